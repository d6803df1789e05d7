"""The mean of cos(w.h) over a sampler's frequencies is the correlation."""

import numpy as np
import pytest

import bochner as bo
from bochner._models.gasper import gasper_table, gasper_weights
from bochner._models.model import term_of
from laws import reference, standard_errors

SCENARIOS = [
    *(
        bo.GeneralizedWendland(nu=nu, mu=mu, scale=a)
        for a in (0.1, 0.5)
        for nu, mu in [(0, 6), (1, 7), (0, 2), (1, 3)]
    ),
    *(
        bo.Kummer(nu=nu, mu=mu, scale=scale)
        for nu, mu, scale in [
            (0.5, 3.5, 0.101),
            (0.5, 0.25, 0.013),
            (1.5, 3.5, 0.059),
            (1.5, 0.25, 0.032),
            (1.5, 3.5, 0.293),
            (0.5, 0.25, 0.064),
        ]
    ),
]
OTHERS = [
    bo.Exponential(),
    bo.Gaussian(),
    bo.Matern(nu=0.05),
    bo.Matern(nu=40),
    bo.PoweredExponential(alpha=0.3),
    bo.PoweredExponential(alpha=1.9),
    bo.Cauchy(alpha=0.7, beta=0.2),
    bo.Cauchy(alpha=2, beta=3),
    bo.KummerMatern(nu=0.2, mu=0.01),
    bo.Spherical(),
    bo.WendlandMatern(nu=0, mu=3),
    bo.GeneralizedWendland(nu=-0.4, mu=6),
    bo.Hypergeometric(nu=300, mu=2, dim=3),
]


def edges(dim):
    """On and next to the boundary of validity."""
    return [
        bo.Hypergeometric(nu=0, mu=1, dim=dim),
        bo.Hypergeometric(nu=-0.4, mu=1, dim=dim),
        bo.GeneralizedWendland(nu=0, mu=(dim + 1) / 2),
        bo.GeneralizedWendland(nu=-0.25, mu=dim / 2 + 0.4),
        bo.GeneralizedWendland(nu=-0.4, mu=dim / 2 + 0.5),
        bo.GeneralizedWendland(nu=60, mu=62),
        bo.GaussHypergeometric(nu=0, mu=np.sqrt(10 + dim) - 3, l=3),
        bo.GaussHypergeometric(nu=0.5, mu=dim / 2 + 1.6, l=0),
    ]


def draw(model, dim, count):
    term = term_of(model)
    solved = () if term.correlation.has_sampler(dim) else term.spectrum(dim).numbers
    drawn = term.component(solved).frequencies(dim, count, 7)
    return drawn[:, :dim] @ np.full(dim, dim**-0.5), drawn[:, dim]


@pytest.mark.parametrize(
    ("model", "dim"), [(m, d) for d in (1, 2, 3) for m in SCENARIOS + OTHERS + edges(d)], ids=repr
)
def test_frequencies_give_the_correlation(model, dim):
    along, _ = draw(model, dim, 60_000)
    lags = model.scale * np.array([1e-9, 1e-4, 0.003, 0.03, 0.1, 0.3, 0.6, 0.95, 1.3, 8])
    wanted = model.correlation(lags)
    # The variance of a cosine is known too, which serves lags that only a few waves can feel.
    error = np.sqrt(np.maximum((1 + model.correlation(2 * lags)) / 2 - wanted**2, 0) / len(along))
    gap = np.abs(np.cos(np.outer(along, lags)).mean(axis=0) - wanted)
    assert (gap < 4.2 * error + 2 / len(along)).all()


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("alpha", [0.2, 1, 1.99])
def test_weighted_frequencies_give_the_power_variogram(alpha, dim):
    along, weight = draw(bo.Power(alpha=alpha), dim, 200_000)
    lags = np.geomspace(1e-3, 1e6, 10)
    terms = 2 * (weight[:, None] * np.sin(np.outer(along, lags) / 2)) ** 2
    assert standard_errors(terms / lags**alpha, 1) < 4.2


def test_gasper_weights_match_the_reference():
    for case in reference("models")["gasper_weights"]:
        weights = gasper_weights(case["nu"], case["mu"], case["l"], case["dim"], case["n"] + 1)
        assert weights[-1] == pytest.approx(case["value"], rel=1e-8, abs=1e-15), case


def test_the_tail_of_the_weights_is_kept():
    table = gasper_table(-0.4, 1.5, 0.5, 2)
    assert 1 - table[:-1].sum() == pytest.approx(table[-1], rel=1e-3)
    assert table[-1] > 0.1


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (bo.Kummer(nu=1, mu=1), "Beta-prime mixture"),
        (bo.GeneralizedWendland(nu=1, mu=7), "Beta mixture"),
        (bo.GeneralizedWendland(nu=1, mu=3), "Gasper mixture"),
        (bo.Spherical() + bo.Gaussian(), "Beta mixture + normal"),
    ],
)
def test_the_report_names_the_sampler(model, name):
    assert bo.Simulator(model, bo.Grid((2, 2)), method="spectral").report.details["sampler"] == name


@pytest.mark.parametrize(
    ("function", "dim", "bound"),
    [
        (lambda x: np.exp(-x), 2, 1e-4),
        (lambda x: np.exp(-x * x), 3, 1e-4),
        (lambda x: (1 + x * x) ** -0.25, 1, 1e-3),
        (lambda x: np.maximum(1 - x, 0) ** 2 * (1 + x / 2), 3, 2e-3),
        (lambda x: np.exp(-x) * np.cos(3 * x), 1, 1e-3),
        (np.sinc, 3, 5e-3),
    ],
)
def test_a_numerical_spectrum_reports_its_error(function, dim, bound):
    model = bo.Custom(correlation=function, scale=2)
    error = bo.Simulator(model, bo.Grid((40,) * dim), method="spectral").report.covariance_error
    assert 0 < error < bound
    along, _ = draw(model, dim, 300_000)
    lags = np.array([0.01, 0.2, 0.7, 1.5, 2.1, 5, 30])
    gap = np.abs(np.cos(np.outer(along, lags)).mean(axis=0) - model.correlation(lags))
    assert (gap < error + 4.2 * np.sqrt(0.6 / len(along))).all()


def test_a_function_without_a_spectrum_is_refused():
    with pytest.raises(ValueError, match="may not be valid"):
        bo.simulate(
            bo.Custom(correlation=lambda x: 1.0 * (x < 1)), bo.Grid((9, 9)), method="spectral"
        )
