import numpy as np
import pytest
from scipy import stats

import bochner as bo
from laws import covariance_misfit, scattered, turned, variogram_misfit

MAP = np.array([740_000.0, 7_220_000.0, 0.0])


def waves(model, domain, summation="auto", count=5000, **options):
    return bo.simulate(model, domain, method=bo.Spectral(count, summation), rng=3, **options).values


@pytest.mark.parametrize(
    ("model", "domain"),
    [
        (bo.Exponential(scale=2, variance=3), bo.Grid(12)),
        (bo.Gaussian(scale=(3, 1), rotation=turned(2)) + bo.Nugget(variance=0.4), bo.Grid((4, 5))),
        (bo.Matern(nu=1.5, scale=(2, 1, 0.5), rotation=turned(3)), bo.Grid((2, 3, 4))),
        (bo.Matern(nu=0.05, scale=1e-3), bo.Grid(10, 4096)),
        (bo.Spherical(scale=0.6) + bo.Cauchy(alpha=1, beta=1, variance=2), scattered(20, 2)),
        (bo.GeneralizedWendland(nu=0, mu=2.5), scattered(20, 3) + MAP),
        (bo.Custom(correlation=lambda x: np.exp(-x) * np.cos(x)), scattered(15, 2, 3)),
    ],
    ids=lambda value: type(value).__name__,
)
def test_ensembles_match_the_model(model, domain):
    values = waves(model, domain, count=200, n=6000)
    assert covariance_misfit(values, model.matrix(domain)) < 4.5
    assert (
        stats.kstest(values.reshape(6000, -1)[:, 1] / np.sqrt(model.variance), "norm").pvalue > 1e-3
    )


@pytest.mark.parametrize("alpha", [0.3, 1.0, 1.95])
def test_intrinsic_ensembles_match_the_variogram(alpha):
    model = bo.Power(alpha=alpha, scale=2) + bo.Exponential()
    for domain in (bo.Grid((3, 4), origin=MAP[:2]), scattered(12, 3, 500)):
        assert variogram_misfit(waves(model, domain, count=600, n=3000), model, domain) < 4.5
    assert waves(bo.Power(alpha=alpha), bo.Grid((5, 5), origin=-2))[2, 2] == pytest.approx(
        0, abs=1e-6
    )


MODELS = [
    bo.Exponential(scale=0.05),
    bo.Gaussian(scale=0.03) + bo.Nugget(),
    bo.Matern(nu=0.1, scale=0.3),
    bo.Custom(correlation=np.sinc, scale=0.05),
    bo.Power(alpha=1.5),
]


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
@pytest.mark.parametrize("shift", [0, 1])
def test_every_route_gives_a_location_one_value(model, dim, shift):
    shape = [(3001,), (70, 45), (14, 17, 12)][dim - 1]
    grid = bo.Grid(shape, [1 / n for n in shape], shift * MAP[:dim] - 0.3)
    wanted = waves(model, grid.points(), "direct")
    for summation in ("direct", "nufft", "auto"):
        np.testing.assert_allclose(waves(model, grid, summation).ravel(), wanted, atol=1e-6, rtol=0)
        np.testing.assert_allclose(
            waves(model, grid.points(), summation), wanted, atol=1e-6, rtol=0
        )
    np.testing.assert_allclose(waves(model, grid.points()[[77]]), wanted[77], atol=1e-6, rtol=0)


@pytest.mark.parametrize(
    "points",
    [
        np.vstack([scattered(30_000, 2), [[1e9, -3e8]]]),
        np.vstack(
            [scattered(4000, 2, 0.5, seed) + 1e4 * scattered(1, 2, 1, seed) for seed in range(8)]
        ),
        scattered(20_000, 2, 1e6),
        np.column_stack([scattered(20_000, 1), np.zeros(20_000)]),
        np.repeat(scattered(3, 3), 5000, axis=0),
        scattered(300_000, 3),
    ],
    ids=["outlier", "clusters", "huge", "line", "repeats", "many"],
)
def test_awkward_layouts_equal_the_direct_sum(points):
    model = bo.Exponential(scale=0.05) + bo.Nugget(variance=0.1)
    some = np.r_[0 : len(points) : len(points) // 200, -1]
    wanted = waves(model, points[some], "direct", 20_000)
    np.testing.assert_allclose(waves(model, points, count=20_000)[some], wanted, atol=1e-6, rtol=0)


def test_windows_and_tiles_join_without_seams():
    model = bo.Matern(nu=0.4, scale=30) + bo.Nugget(variance=0.2)
    simulator = bo.Simulator(model, bo.Grid((10**6, 10**6), 0.7), method=bo.Spectral(3000))
    wide = simulator.sample(rng=1, window=np.s_[999_900:, 5000:9500])
    part = simulator.sample(rng=1, window=np.s_[999_950:999_990:3, 7000:7400:7])
    np.testing.assert_allclose(part.values, wide.values[50:90:3, 2000:2400:7], atol=1e-6, rtol=0)
    assert part.domain == bo.Grid((14, 58), (0.7 * 3, 0.7 * 7), (0.7 * 999_950, 0.7 * 7000))
    line = simulator.sample(rng=1, window=np.s_[999_999:, 5000:9500]).values
    np.testing.assert_allclose(line, wide.values[-1:], atol=1e-6, rtol=0)


def test_repeated_points_share_their_nugget():
    values = waves(bo.Nugget(), [[0.0, 1.0], [2.0, 3.0], [-0.0, 1.0]])
    assert values[0] == values[2] != values[1]


def test_the_default_leaves_no_stripes():
    model, grid = bo.Exponential(scale=100), bo.Grid((128, 128))
    fields = bo.simulate(model, grid, method="spectral", n=12, rng=1)
    steps = np.mean(np.diff(fields.values, axis=1) ** 2, axis=(1, 2)) / 2
    assert np.std(steps / model.variogram(1)) < 0.08
    assert (fields.report.exact, fields.report.details["waves"]) == (False, 100_000)
