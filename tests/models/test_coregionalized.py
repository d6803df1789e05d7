"""The model of several variables, as a value."""

import pickle

import numpy as np
import pytest

import bochner as bo
from bochner._models import direct_model, parse_model, parse_written
from laws import scattered

TILTED = bo.Matern(nu=1.5, scale=(0.4, 0.1), variance=2, rotation=bo.rotation(angle=30))
NESTED = bo.Spherical(scale=0.3) + bo.Nugget(variance=0.5)
SINGULAR, PARTIAL = np.outer([1, -2, 3], [1, -2, 3]), np.diag([0.5, 0, 1e12])
MODEL = bo.Coregionalized([(TILTED, SINGULAR), (NESTED, PARTIAL)], names=("a #1", "b's", 'c\\"'))
TEMPLATE = bo.Coregionalized([bo.Nugget(), NESTED])


def test_the_matrix_is_in_blocks_by_variable():
    a, b = scattered(5, 2), scattered(8, 2)
    blocks = MODEL.matrix(a, b).reshape(3, 5, 3, 8)
    for i, j in np.ndindex(3, 3):
        wanted = SINGULAR[i, j] * TILTED.matrix(a, b) + PARTIAL[i, j] * NESTED.matrix(a, b)
        np.testing.assert_allclose(blocks[i, :, j], wanted, rtol=1e-14)
    for i, name in enumerate(MODEL.names):
        np.testing.assert_allclose(direct_model(MODEL, name).matrix(a, b), blocks[i, :, i], 1e-13)


@pytest.mark.parametrize("model", [MODEL, TEMPLATE, TEMPLATE.replace(names=["u", "v"])])
def test_it_survives_text_and_pickles(model):
    copies = [eval(repr(model), vars(bo).copy()), pickle.loads(pickle.dumps(model))]
    for copy in [*copies, parse_model(f"{model!r}  # it's a comment")]:
        assert copy == model
        assert hash(copy) == hash(model)
    assert model != model.replace(names=("x", "y", "z"))


def test_the_parser_tells_which_arguments_were_written():
    _, written = parse_written("Coregionalized([Nugget(), Matern(nu=1) + Spherical(scale=2)])")
    assert written == [set(), {"nu"}, {"scale"}]


def test_it_is_immutable():
    given = np.eye(2)
    model = bo.Coregionalized([(NESTED, given)])
    given[0, 0] = 7
    assert (model.names, model.terms[0][1][0, 0]) == (("z1", "z2"), 1)
    with pytest.raises(ValueError, match="read-only"):
        model.terms[0][1][0, 0] = 2
    with pytest.raises(AttributeError):
        model.names = ("a", "b")


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[1e-20, 1.001], [1.001, 1e20]], "eigenvalue -0.001"),
        ([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], "semidefinite"),
        ([[0, 1e-30], [1e-30, 1]], "semidefinite"),
        ([[-1, 0], [0, 1]], "semidefinite"),
        ([[1, 0.5], [0.4, 1]], "symmetric"),
        ([[1, 0, 0], [0, 1, 0]], "square"),
        ([[1, np.nan], [np.nan, 1]], "finite"),
    ],
)
def test_invalid_matrices(matrix, message):
    with pytest.raises(ValueError, match=message):
        bo.Coregionalized([(NESTED, matrix)])


def test_other_bad_input():
    pair = NESTED, np.eye(2)
    for terms, names, message in [
        ([], None, "empty"),
        ([pair, (NESTED, np.eye(3))], None, "one size"),
        ([pair, NESTED], None, "one size"),
        ([(bo.Power(alpha=1), np.eye(2))], None, "stationary"),
        ([pair], "ab", "2 entries"),
        ([pair], ("a", "a"), "differ"),
        ([pair], (1, 2), "strings"),
        (NESTED, None, "list"),
        (pair, None, "pair"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            bo.Coregionalized(terms, names)
    with pytest.raises(ValueError, match="only a template"):
        TEMPLATE.matrix([0, 1])
