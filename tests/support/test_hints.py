import re

import pytest

import bochner as bo


@pytest.mark.parametrize(
    ("option", "hint"),
    [
        *((name, "'scale'?") for name in ("range", "len_scale", "length_scale", "Scale", "scal")),
        *((name, "'variance'?") for name in ("sill", "psill", "var")),
        ("angles", "'rotation'?"),
        ("smoothness", "'nu'?"),
        ("nugget", "+ Nugget("),
    ],
)
def test_other_programs_words_point_to_ours(option, hint):
    with pytest.raises(TypeError, match=re.escape(hint)):
        bo.Matern(nu=1, **{option: 1})


def test_a_seed_is_rng():
    with pytest.raises(TypeError, match="mean 'rng'"):
        bo.simulate(bo.Exponential(), bo.Grid(4), seed=1)
