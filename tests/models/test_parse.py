import inspect

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bochner as bo
from bochner._models.parse import MAX_DEPTH, MAX_LENGTH, MAX_TERMS, parse_model
from bochner._support.value import options_of

MODELS = [
    bo.Nugget(variance=0.1),
    bo.Exponential(scale=1e-7, variance=1 / 3),
    bo.Gaussian(scale=(3, 2), rotation=bo.rotation(angle=200)),
    bo.Spherical(scale=(3, 2, 1), rotation=bo.rotation(azimuth=157, dip=-20, roll=5)),
    bo.Matern(nu=1.5, scale=40) + bo.Circular() + bo.Nugget(),
    bo.Cauchy(alpha=1, beta=2) + bo.PoweredExponential(alpha=0.5),
    bo.Power(alpha=1.2),
    bo.Kummer(nu=1, mu=2) + bo.KummerMatern(nu=1, mu=2),
    bo.GaussHypergeometric(nu=-0.25, mu=4, l=1) + bo.Hypergeometric(nu=0, mu=2, dim=3),
    bo.GeneralizedWendland(nu=1, mu=4) + bo.WendlandMatern(nu=1, mu=4),
]


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model.terms[0]).__name__)
def test_repr_is_parsed(model):
    assert parse_model(repr(model)) == model


@pytest.mark.parametrize(
    ("text", "model"),
    [
        ("  bo.Exponential( scale = 100/3, )\n", bo.Exponential(scale=100 / 3)),
        ("bochner.Gaussian(scale=2*(3+4)-10**-1, rotation=None)", bo.Gaussian(scale=13.9)),
        ("Circular(scale=+1_000) # long\r\n  + Nugget()", bo.Circular(scale=1e3) + bo.Nugget()),
        ("Nugget() + (Gaussian() + Circular())", bo.Nugget() + bo.Gaussian() + bo.Circular()),
        (
            "Spherical(scale=[9, 3], rotation=bo.rotation(azimuth=157))",
            bo.Spherical(scale=(9, 3), rotation=bo.rotation(azimuth=157)),
        ),
        (
            "Spherical(scale=(9, 3), rotation=rotation(-30))",
            bo.Spherical(scale=(9, 3), rotation=bo.rotation(-30)),
        ),
    ],
)
def test_what_people_write(text, model):
    assert parse_model(text) == model


def test_new_public_classes_take_models_and_positional_arguments(monkeypatch):
    class Wrapper(bo.Model):
        target: bo.Model
        weights: tuple

    monkeypatch.setattr(Wrapper, "__module__", "bochner")
    parsed = parse_model("Wrapper(Spherical(scale=2) + Nugget(), weights=[1, -2])")
    assert parsed == Wrapper(bo.Spherical(scale=2) + bo.Nugget(), (1, -2))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Matren(nu=1)", "Did you mean 'Matern'"),
        ("spherical()", "Did you mean 'Spherical'"),
        ("Matern(nu=1, scal=2)", "Did you mean 'scale'"),
        ("Matern()", "nu"),
        ("Matern(nu=-1)", "nu"),
        ("Matern(nu=1, nu=2)", "once"),
        ("Matern(nu=1", "never closed"),
        ("Exponential", "parentheses"),
        ("Exponential(scale=10^2)", r"\*\*"),
        ("Exponential(scale=1/0)", "'1/0'.*finite"),
        ("Exponential(scale=9**9**9**9)", "finite"),
        ("Exponential(scale=(-1)**0.5)", "finite"),
        ("Exponential(scale=1e999)", "finite"),
        ("Exponential(scale=(1,) * 10**9)", "arithmetic is for numbers"),
        ("Exponential(scale=True)", "only models, numbers"),
        ("Exponential(scale='é')", "é"),
        ("2 * Exponential()", "arithmetic is for numbers"),
        ("Nugget() - Nugget()", "arithmetic is for numbers"),
        ("Custom(correlation=lambda h: h)", "only models, numbers"),
        ("Model()", "unknown name"),
        ("Grid(3)", "unknown name"),
        ("rotation(30)", "must be like"),
        ("", "cannot read"),
        ("Nugget()\0", "cannot read"),
        ("Nugget(variance=1if 1else 2)", "only models, numbers"),
        (None, "must be text"),
    ],
)
def test_mistakes_are_explained(text, message):
    with pytest.raises((ValueError, TypeError), match=message):
        parse_model(text)


@pytest.mark.parametrize(
    "template",
    ["{}", "Nugget(variance={})", "Nugget(**{})", "Nugget(*{})", "[{} for _ in (1,)]", "{}.x()"],
)
def test_nothing_is_run(template, tmp_path):
    witness = tmp_path / "ran"
    with pytest.raises(ValueError):
        parse_model(template.format(f"open({str(witness)!r}, 'w')"))
    assert not witness.exists()


@pytest.mark.parametrize(
    "text",
    [
        "Nugget()" + " " * MAX_LENGTH,
        "Nugget(variance=" + "-" * 2 * MAX_DEPTH + "1)",
        "+".join(["Nugget()"] * (MAX_TERMS + 1)),
        "(" * 20_000 + ")" * 20_000,
        "-" * 90_000 + "1",
        "1+" * 45_000 + "1",
        "1**" * 30_000 + "1",
        "Nugget" + "()" * 45_000,
    ],
    ids=range(8),
)
def test_limits(text):
    with pytest.raises(ValueError, match=r"at most|nested|too many"):
        parse_model(text)


def test_a_long_sum_is_not_nesting():
    model = sum(bo.Exponential(scale=scale) for scale in np.geomspace(1, 99, 100))
    assert parse_model(repr(model)) == model


def model_or_refusal(text):
    try:
        model = parse_model(text)
    except (ValueError, TypeError) as error:
        outcome = str(error)
        assert outcome
    else:
        assert parse_model(repr(model)) == model


CLASSES = [
    item
    for item in map(vars(bo).get, bo.__all__)
    if inspect.isclass(item) and issubclass(item, bo.Model)
]
NUMBERS = st.one_of(st.floats(0.1, 3), st.floats(), st.integers(), st.just(10**400)).map(repr)


def calls(values):
    def of(cls):
        options = st.fixed_dictionaries({}, optional=dict.fromkeys(options_of(cls), values))
        return options.map(
            lambda given: f"{cls.__name__}({', '.join(map('='.join, given.items()))})"
        )

    return st.sampled_from(CLASSES).flatmap(of)


EXPRESSIONS = st.recursive(
    NUMBERS,
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from(["+", "-", "*", "/", "**", "%"]), inner).map(" ".join),
        st.lists(inner, max_size=3).map(lambda items: f"[{', '.join(items)}]"),
        inner.map("rotation({})".format),
        calls(inner),
    ),
    max_leaves=4,
)


@settings(max_examples=150)
@given(calls(NUMBERS | EXPRESSIONS))
def test_fuzz_with_valid_syntax(text):
    model_or_refusal(text)


@settings(max_examples=200)
@given(
    st.sampled_from(MODELS).map(repr),
    st.integers(0, 100),
    st.integers(0, 5),
    st.text("()[],=+-*/.e019 \n#'\\", max_size=4)
    | st.binary(max_size=3).map(lambda b: b.decode(errors="surrogateescape")),
)
def test_fuzz_with_typing_errors(text, at, removed, inserted):
    at %= len(text)
    model_or_refusal(text[:at] + inserted + text[at + removed :])
