"""Standard circulant embedding and Cholesky."""

import numpy as np
import pyfftw.interfaces.numpy_fft as fftw
import pytest

import bochner as bo
from laws import covariance_misfit, produced_covariance, scattered, true_error, turned

CASES = [
    (bo.Exponential(scale=3, variance=2), bo.Grid(17)),
    (bo.Gaussian(scale=4), bo.Grid(16, 0.7)),
    (bo.Matern(nu=1.5, scale=1.5) + bo.Nugget(variance=0.3), bo.Grid((7, 9))),
    (bo.Matern(nu=0.8, scale=2), bo.Grid((8, 6), (1, 2.5), (740_000, 7_220_000))),
    (bo.Spherical(scale=3.5), bo.Grid((14, 11))),
    (bo.Spherical(scale=30), bo.Grid((6, 5))),
    (bo.Gaussian(scale=0.3), bo.Grid((30, 9), 0.5)),
    (bo.Cauchy(alpha=1, beta=2), bo.Grid((6, 7))),
    (bo.Exponential(scale=(4, 1), rotation=turned(2)), bo.Grid((7, 8))),
    (bo.Spherical(scale=(5, 2), rotation=turned(2)) + bo.Gaussian(), bo.Grid((13, 10))),
    (bo.Gaussian(scale=(6, 2), rotation=turned(2)), bo.Grid((5, 6))),
    (bo.PoweredExponential(alpha=1.3), bo.Grid((4, 5, 3), (1, 1.5, 2))),
    (bo.Spherical(scale=(4, 3, 2), rotation=turned(3)), bo.Grid((6, 5, 4))),
    (bo.Exponential(scale=(1, 0.7, 0.5), rotation=turned(3)), bo.Grid((3, 4, 2))),
    (bo.Exponential(scale=(3, 2, 1), rotation=turned(3)), bo.Grid((5, 1, 6))),
    (bo.Kummer(nu=0.5, mu=3), bo.Grid((1, 12))),
    (bo.GeneralizedWendland(nu=1, mu=3, scale=5), bo.Grid((2, 9))),
    (bo.Custom(correlation=lambda x: np.exp(-x) * np.cos(x), scale=0.8), bo.Grid((8, 7))),
    (bo.Nugget(variance=2), bo.Grid((3, 4))),
    (bo.Exponential(), bo.Grid((1, 1))),
]


@pytest.mark.parametrize("method", [bo.Cholesky(), bo.Circulant("standard")])
@pytest.mark.parametrize(("model", "grid"), CASES)
def test_the_covariance_is_the_models(model, grid, method):
    simulator = bo.Simulator(model, grid, method=method)
    error = true_error(simulator)
    assert error < 1e-10
    assert simulator.report.exact
    assert simulator.report.covariance_error == pytest.approx(error, abs=5e-13)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("method", ["cholesky", "circulant"])
@pytest.mark.parametrize(("model", "grid"), [CASES[0], CASES[8], CASES[13]])
def test_ensembles_have_that_covariance(model, grid, method, dtype):
    values = bo.simulate(model, grid, n=4000, rng=1, method=method, dtype=dtype).values
    assert values.dtype == dtype
    assert covariance_misfit(values, model.matrix(grid)) < 4.5


@pytest.mark.parametrize(
    ("model", "torus"),
    [
        (bo.Matern(nu=1.2, scale=3), bo.Grid(40)),
        (bo.Exponential(scale=(9, 4)) + bo.Nugget(variance=0.1), bo.Grid((12, 15), (1, 0.5))),
        (bo.Gaussian(scale=(4, 2), rotation=turned(2)), bo.Grid((10, 14))),
        (bo.Cauchy(alpha=1, beta=1, scale=(4, 2, 1), rotation=turned(3)), bo.Grid((7, 6, 9))),
    ],
)
def test_eigenvalues_match_pyfftw(model, torus):
    lags = np.meshgrid(
        *[np.fft.fftfreq(n) * n * h for n, h in zip(torus.shape, torus.spacing, strict=True)],
        indexing="ij",
    )
    lags = np.stack(lags, axis=-1).reshape(-1, len(torus.shape))
    half = np.isclose(lags, -np.multiply(torus.shape, torus.spacing) / 2)
    # A lag of half a period has two images, which a rotated model tells apart.
    flips = np.array(list(np.ndindex((2,) * lags.shape[1])), bool)
    row = np.mean(
        [model.matrix(np.where(half & flip, -lags, lags), 0 * lags[:1]) for flip in flips], axis=0
    )
    wanted = fftw.fftn(row.reshape(torus.shape))
    np.testing.assert_allclose(bo.embedding_spectrum(model, torus), wanted, atol=1e-12)


def test_a_short_range_needs_little_padding_and_a_long_one_more():
    short = bo.Simulator(bo.Spherical(scale=20), bo.Grid((300, 100))).report
    assert short.details["torus"] == (320, 120)
    smooth = bo.Simulator(bo.Gaussian(scale=25, variance=4), bo.Grid((64, 32))).report
    assert smooth.exact
    assert min(smooth.details["torus"]) > 128
    assert "smallest eigenvalue -" in smooth.details["tried"][0]


def test_a_large_field_has_the_models_increments_everywhere():
    model = bo.Exponential(scale=(1000, 8), rotation=bo.rotation(angle=1.8))
    field = bo.simulate(model, bo.Grid((1024, 128)), rng=1)
    z = field.values
    assert field.report.exact
    for lag, steps in [
        ((1, 0), z[1:] - z[:-1]),
        ((0, 1), np.diff(z)),
        ((1, 1), z[1:, 1:] - z[:-1, :-1]),
    ]:
        wanted = model.variogram(np.hypot(*lag), direction=lag)
        assert np.mean(steps**2) / 2 == pytest.approx(wanted, rel=0.08)


def test_cholesky_copes_with_repeats_and_semidefinite_matrices():
    points = scattered(400, 2)
    points[[7, 300]] = points[2]
    simulator = bo.Simulator(bo.Gaussian(scale=1), points, method="cholesky")
    assert true_error(simulator) <= simulator.report.covariance_error < 1e-10
    assert simulator.report.details["jitter"] > 0
    noisy = bo.simulate(bo.Gaussian() + bo.Nugget(), points, rng=1).values
    assert noisy[2] == noisy[7] == noisy[300] != noisy[3]


def test_cholesky_across_many_panels():
    model, points = bo.Matern(nu=1, scale=0.2), scattered(901, 3)
    produced = produced_covariance(bo.Simulator(model, points))
    np.testing.assert_allclose(produced, model.matrix(points), atol=1e-13, rtol=0)


def test_an_invalid_model_is_refused():
    with pytest.raises(ValueError, match="not positive semidefinite"):
        bo.simulate(bo.Custom(correlation=lambda x: 1.0 * (x < 3)), bo.Grid((9, 9)))


@pytest.mark.parametrize(
    ("name", "options", "model"),
    [
        ("sic_full.dat", {"skiprows": 6, "usecols": (1, 2)}, bo.Matern(nu=1.5, scale=20_000)),
        ("meuse.csv", {"skiprows": 1, "usecols": (0, 1)}, bo.Exponential(scale=300) + bo.Nugget()),
    ],
)
def test_real_stations(data_dir, name, options, model):
    points = np.loadtxt(data_dir / name, delimiter=",", **options)
    assert true_error(bo.Simulator(model, points)) < 1e-10
    waves = bo.simulate(model, points, n=2000, rng=1, method=bo.Spectral(500)).values
    assert covariance_misfit(waves[:, :30], model.matrix(points[:30])) < 4.5
