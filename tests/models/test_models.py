import pickle

import mpmath
import numpy as np
import pytest
from scipy import integrate, special

import bochner as bo
from bochner._models.model import term_of
from laws import reference, scattered, turned

MODELS = [
    bo.Exponential(scale=2),
    bo.Gaussian(scale=0.5, variance=3),
    bo.Matern(nu=0.3),
    bo.Matern(nu=2.5, scale=0.3),
    bo.PoweredExponential(alpha=1.4),
    bo.Cauchy(alpha=1.5, beta=4),
    bo.Spherical(scale=3),
    bo.Circular(scale=2),
    bo.Kummer(nu=0.7, mu=2.5),
    bo.KummerMatern(nu=1.5, mu=3),
    bo.GaussHypergeometric(nu=0.5, mu=3, l=1, scale=2),
    bo.GeneralizedWendland(nu=1, mu=4, scale=3),
    bo.Hypergeometric(nu=0.5, mu=2, dim=3),
    bo.WendlandMatern(nu=0, mu=3),
]


def from_reference(case):
    if "target" in case:
        return bo.CalibratedAverage(target=getattr(bo, case["target"])(**case["params"]))
    return getattr(bo, case["model"])(**case["params"])


def test_correlations_match_the_reference_directly_and_from_tables():
    for case in reference("models")["correlation"]:
        model = from_reference(case)
        assert model.correlation(case["h"]) == pytest.approx(case["value"], abs=1e-11), case
        tabled = model.correlation(np.full(2000, case["h"]))
        assert tabled[-1] == pytest.approx(case["value"], abs=1e-11), case


@pytest.mark.parametrize(
    ("model", "formula"),
    [
        (bo.Exponential(scale=2), lambda x: np.exp(-x)),
        (bo.Gaussian(scale=2), lambda x: np.exp(-x * x)),
        (bo.Spherical(scale=2), lambda x: (1 - 1.5 * x + 0.5 * x**3) * (x < 1)),
        (bo.Matern(nu=1, scale=2), lambda x: x * special.k1(x)),
        (bo.Matern(nu=3.5, scale=2), lambda x: (1 + x + 0.4 * x**2 + x**3 / 15) * np.exp(-x)),
        (bo.PoweredExponential(alpha=0.7, scale=2), lambda x: np.exp(-(x**0.7))),
        (bo.Custom(correlation=lambda x: 1 / (1 + x), scale=2), lambda x: 1 / (1 + x)),
    ],
)
def test_closed_forms(model, formula):
    h = np.geomspace(1e-12, 100, 3003).reshape(3, -1)
    np.testing.assert_allclose(model.correlation(h), formula(h / 2), atol=1e-13, rtol=0)


@pytest.mark.parametrize("nu", [0.1, 0.5, 0.9, 1, 1.5, 7.5, 35, 150])
def test_matern_is_finite_and_falling_at_extreme_lags(nu):
    values = bo.Matern(nu=nu).correlation([0, 1e-300, 1e-8, 700, 1e6, np.inf])
    assert values[0] == 1
    assert values[-1] == 0
    assert (np.diff(values) <= 0).all()


@pytest.mark.parametrize("model", MODELS)
def test_models_are_values(model):
    assert eval(repr(model), vars(bo)) == model
    assert hash(pickle.loads(pickle.dumps(model))) == hash(model)
    assert model.replace(variance=7).covariance(0) == 7
    assert model.replace(variance=7) != model
    with pytest.raises(AttributeError):
        model.scale = 1


@pytest.mark.parametrize("model", MODELS)
def test_practical_range(model):
    assert model.correlation(model.practical_range) == pytest.approx(0.05, abs=1e-12)
    nested = (model + bo.Gaussian() + bo.Nugget(variance=0.2)).with_practical_range(7)
    assert nested.correlation(7) == pytest.approx(0.05, abs=1e-12)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("dim", [1, 2])
def test_spectral_density_is_the_transform_of_the_correlation(model, dim):
    end = (
        1000
        if model.correlation(50) > 0
        else 1.001 * term_of(model).correlation.support * model.scale
    )
    for omega in (0.3, 4.0):
        wave = (lambda x: np.cos(x) / np.pi, lambda x: special.j0(x) / (2 * np.pi))[dim - 1]
        h = np.linspace(0, 1, 200_001) ** 2 * min(end, 1000)
        wanted = integrate.simpson(model.correlation(h) * wave(omega * h) * h ** (dim - 1), x=h)
        assert model.spectral_density(omega, dim) == pytest.approx(wanted, abs=2e-8)


def test_spectral_densities_against_closed_forms_in_three_dimensions():
    omega = np.array([0, 0.5, 7, 60])
    numerical = bo.PoweredExponential(alpha=1, scale=2).spectral_density(omega, 3)
    np.testing.assert_allclose(numerical, 8 / (np.pi * (1 + 4 * omega**2)) ** 2, rtol=1e-7)
    delta, beta, gamma = 3, 5, 5.5  # eq. 17 for nu = 1, mu = 4
    ratios = [special.gamma(x) / special.gamma(x - 1.5) for x in (delta, beta, gamma)]
    constant = ratios[0] / (ratios[1] * ratios[2] * 8 * np.pi**1.5)
    wanted = [constant * float(mpmath.hyp1f2(delta, beta, gamma, -w * w / 4)) for w in omega]
    density = bo.GeneralizedWendland(nu=1, mu=4).spectral_density(omega, 3)
    np.testing.assert_allclose(density, wanted, rtol=1e-7)


def test_power_density_gives_its_variogram():
    model = bo.Power(alpha=0.8, scale=2, variance=3)
    body = integrate.quad(
        lambda w: (1 - np.cos(w)) * model.spectral_density(w, 1), 0, 50, limit=200
    )
    tail = integrate.quad(lambda w: model.spectral_density(w, 1), 50, np.inf)
    assert 2 * (body[0] + tail[0]) == pytest.approx(model.variogram(1), rel=1e-3)


@pytest.mark.parametrize(
    ("flexible", "nu"),
    [(bo.KummerMatern, 0.5), (bo.KummerMatern, 2), (bo.WendlandMatern, 0), (bo.WendlandMatern, 1)],
)
def test_matern_limits(flexible, nu):
    h = np.linspace(0, 12, 100)
    limit = bo.Matern(nu=nu + (0.5 if flexible is bo.WendlandMatern else 0)).correlation(h)
    gaps = [np.abs(flexible(nu=nu, mu=mu).correlation(h) - limit).max() for mu in (100, 10_000)]
    assert gaps[1] < min(gaps[0] / 80, 2e-4)


@pytest.mark.parametrize("dim", [2, 3])
def test_anisotropy_runs_along_the_rows_of_the_rotation(dim):
    scale, rows = (5.0, 2.0, 0.5)[:dim], turned(dim)
    model = bo.Exponential(scale=scale, rotation=rows)
    for length, row in zip(scale, rows, strict=True):
        assert model.correlation(length, direction=row) == pytest.approx(np.exp(-1))
        along = model.spectral_density(1 / length, dim, direction=row)
        assert along == pytest.approx(np.prod(scale) * bo.Exponential().spectral_density(1, dim))
    a, b = scattered(7, dim, 4), scattered(5, dim, 4, seed=1)
    distance = np.linalg.norm((a[:, None] - b) @ rows.T / scale, axis=-1)
    np.testing.assert_allclose(model.matrix(a, b), np.exp(-distance), atol=1e-14)
    assert eval(repr(model), vars(bo)) == model


def test_rotation_conventions():
    np.testing.assert_allclose(bo.rotation(angle=30)[0], [np.sqrt(0.75), 0.5])
    np.testing.assert_allclose(bo.rotation(azimuth=60), bo.rotation(angle=30), atol=1e-15)
    np.testing.assert_array_equal(bo.rotation(azimuth=90, dip=0), np.eye(3))
    np.testing.assert_allclose(bo.rotation(azimuth=0, dip=30)[0], [0, np.sqrt(0.75), 0.5])
    np.testing.assert_array_equal(
        bo.rotation(azimuth=90, dip=0, roll=90)[1:], [[0, 0, 1], [0, -1, 0]]
    )


def test_sums_and_the_nugget():
    model = sum([bo.Exponential(variance=2), bo.Nugget(variance=0.5), bo.Spherical(scale=4)])
    assert model.variance == model.covariance(0) == 3.5
    np.testing.assert_allclose(model.variogram([0, 1e-14, 1e3]), [0, 0.5, 3.5], atol=1e-12)
    assert eval(repr(model), vars(bo)) == model == pickle.loads(pickle.dumps(model))
    assert model.matrix([[0, 0], [0, 0]])[0, 1] == 3.5


def test_fractal_dimensions():
    assert bo.Matern(nu=0.25).fractal_dimension(2) == 2.75
    assert bo.Gaussian().fractal_dimension(3) == 3
    assert bo.Power(alpha=1.5).fractal_dimension(1) == 1.25
    assert (bo.Gaussian() + bo.Spherical()).fractal_dimension(2) == 2.5
    custom = bo.Custom(correlation=lambda x: np.exp(-(x**1.2)))
    assert custom.fractal_dimension(2) == pytest.approx(2.4, abs=1e-3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bo.Exponential(scale=-1), "scale must be positive.*-1"),
        (lambda: bo.Exponential(scale=np.nan), "scale must be positive"),
        (lambda: bo.Exponential(scale="3"), "scale must be a number"),
        (lambda: bo.Exponential(scale=(1, 2, 3, 4)), "1, 2 or 3 entries"),
        (lambda: bo.Exponential(variance=0), "variance must be positive"),
        (lambda: bo.Nugget(variance=-1), "variance.*-1"),
        (lambda: bo.Exponential(sclae=1), "Did you mean 'scale'"),
        (lambda: bo.Exponential(3), "positional"),
        (lambda: bo.Matern(nu=0), "nu must be greater than 0"),
        (lambda: bo.Matern(), "nu"),
        (lambda: bo.Cauchy(alpha=2.5, beta=1), "alpha.*at most 2, got 2.5"),
        (lambda: bo.Power(alpha=2), "between 0 and 2"),
        (lambda: bo.Power(alpha=1).covariance(1), "only a variogram"),
        (lambda: bo.Gaussian(scale=(2, 1), rotation=[[1, 1], [0, 1]]), "orthogonal"),
        (lambda: bo.Gaussian(scale=(2, 1), rotation=30), r"rotation\(angle=30\)"),
        (lambda: bo.Gaussian(scale=(2, 1, 1), rotation=np.eye(2)), "scale has 3"),
        (lambda: bo.Gaussian(scale=(2, 1)).correlation(1), "direction"),
        (lambda: bo.Gaussian(scale=(2, 1)).matrix(np.eye(3)), "used in 3 dimensions"),
        (lambda: bo.Gaussian().correlation([1, np.nan]), "h must not be negative or NaN"),
        (lambda: bo.rotation(angle=3, azimuth=4), "either"),
        (lambda: bo.Custom(correlation=lambda x: 2 + x), "must be 1 at distance 0"),
        (lambda: bo.Custom(correlation=lambda x: np.sqrt(1 - x)).correlation(2), "must be finite"),
        (lambda: bo.Circular().matrix(np.eye(3)), "at most 2 dimensions"),
        (lambda: bo.GeneralizedWendland(nu=1, mu=1.9), "needs mu >= 2 "),
        (lambda: bo.GeneralizedWendland(nu=1, mu=2.7).matrix(np.eye(3)), "3 dimensions.*mu >= 3 "),
        (lambda: bo.Hypergeometric(nu=0, mu=0.9), "mu >= 1 "),
        (
            lambda: bo.GaussHypergeometric(nu=0, mu=0.4, l=3).matrix(np.eye(2)),
            "not supported.*0.464",
        ),
    ],
)
def test_bad_models_are_named(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()


def test_a_misspelt_model_gets_the_nearest_name():
    with pytest.raises(AttributeError, match="Did you mean 'Matern'"):
        _ = bo.Matren
