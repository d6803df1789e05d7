import numpy as np
import pytest

import bochner as bo
from laws import scattered


def slow(data, edges, estimator, direction=None):
    i, j = np.triu_indices(len(data), 1)
    steps = data.points[i] - data.points[j]
    lags, z = np.linalg.norm(steps, axis=1), data.values - data.values.mean()
    if direction is not None:
        lags *= np.abs(steps @ direction) >= np.cos(np.pi / 8) * lags * np.linalg.norm(direction)
    rows = []
    for low, high in zip(edges[:-1], edges[1:], strict=True):  # noqa: RUF007
        inside = (lags > low) & (lags <= high)
        a, b, n = z[i[inside]], z[j[inside]], inside.sum()
        robust = np.mean(np.abs(a - b) ** 0.5) ** 4 / (0.457 + 0.494 / n) / 2
        gamma = {
            "classical": np.mean((a - b) ** 2) / 2,
            "cressie": robust,
            "covariogram": np.mean(a * b),
        }
        rows.append((n, lags[inside].mean(), gamma[estimator]))
    return np.transpose(rows)


@pytest.mark.parametrize("estimator", ["classical", "cressie", "covariogram"])
@pytest.mark.parametrize(
    ("shape", "direction"),
    [((700,), None), ((31, 24), None), ((31, 24), (2, 1)), ((9, 10, 8), (0, 0, 1))],
)
def test_points_and_grids_equal_the_slow_sum(shape, direction, estimator):
    grid, edges = (
        bo.Grid(shape, [1, 1.5, 0.5][: len(shape)]),
        np.array([0, 2.5, 3, 3.5 + (len(shape) < 3), 6]),
    )
    values = 50 + bo.simulate(bo.Exponential(scale=3), grid, rng=1).values
    values.flat[::7] = np.nan
    known = np.isfinite(values.ravel())
    data = bo.Data(grid.points()[known], values.ravel()[known])
    edges = edges[[0, 1, 4]] if direction else edges
    wanted = slow(data, edges, estimator, direction)
    for given in (data, bo.Field(values, grid)):
        vario = bo.variogram(given, edges, estimator=estimator, direction=direction)
        np.testing.assert_allclose([vario.counts, vario.lags, vario.gamma], wanted, atol=1e-11)


@pytest.mark.parametrize("estimator", ["classical", "cressie"])
def test_white_noise_of_variance_2_gives_2(estimator):
    for domain in (scattered(3000, 2), bo.Grid((50, 50))):
        vario = bo.variogram(
            bo.simulate(bo.Nugget(variance=2), domain, n=5, rng=1), estimator=estimator
        )
        np.testing.assert_allclose(vario.gamma, 2, rtol=0.05)


def test_a_trend_is_removed_at_map_coordinates():
    points, noise = (
        scattered(500, 2, 100) + np.array([740_000, 7_220_000]),
        np.random.default_rng(0).normal(size=500),
    )
    plain = bo.variogram(bo.Data(points, noise), trend=1)
    tilted = bo.variogram(bo.Data(points, noise + points @ [0.3, -0.1]), trend=1)
    np.testing.assert_allclose(tilted.gamma, plain.gamma, rtol=1e-8)
    assert len(plain.lags) == 15


def test_empty_bins_and_bad_input():
    data = bo.Data([0, 1, 10], [1, 2, 4])
    assert np.isnan(bo.variogram(data, [0, 1, 2]).gamma).tolist() == [False, True]
    assert bo.variogram(data).counts.tolist() == [1]
    with pytest.raises(ValueError, match="rising edges"):
        bo.variogram(data, [0, 2, 1])
    with pytest.raises(ValueError, match="two or more locations"):
        bo.variogram(bo.Data([3], [1]))


@pytest.mark.parametrize(
    ("alpha", "shape"), [(0.4, (20_000,)), (1, (300, 300)), (1.8, (300, 300)), (1, (40, 40, 40))]
)
def test_fractal_dimension(alpha, shape):
    field = bo.simulate(bo.Power(alpha=alpha), bo.Grid(shape), rng=1)
    assert bo.fractal_dimension(field) == pytest.approx(len(shape) + 1 - alpha / 2, abs=0.02)


@pytest.mark.parametrize("estimator", ["classical", "cressie"])
@pytest.mark.parametrize("edges", [[0, 0.1, 0.2, 0.3, 0.4], np.arange(5) * 0.1])
def test_rounding_moves_no_pair_into_the_next_bin(estimator, edges):
    field = bo.simulate(bo.Nugget(), bo.Grid((20, 20), 0.1, 740_000), rng=1)
    assert bo.variogram(field, edges, estimator=estimator).counts.tolist() == [
        760,
        1442,
        2696,
        3156,
    ]


@pytest.mark.parametrize(("direction", "tolerance"), [(0, 45), (45, 0), (90, 0), (45, 45)])
def test_pairs_on_a_cones_edge_count_from_any_origin(direction, tolerance):
    def counts(origin, gridded):
        field = bo.Field(np.ones((9, 9)), bo.Grid((9, 9), 0.1, origin))
        data = field if gridded else bo.Data(field.domain.points(), np.ones(81))
        options = {"direction": direction, "angle_tolerance": tolerance}
        return bo.variogram(data, 0.1 * np.arange(6), **options).counts.tolist()

    far = (512345.6, 5412345.7)
    assert counts(far, False) == counts(far, True) == counts(0, False) == counts(0, True)


def test_a_fit_to_empty_bins_blames_the_bins():
    data = bo.Data([0, 1000, 3000], [1, 2, 4])
    with pytest.raises(ValueError, match=r"no bin .* max_lag from 1\.5"):
        bo.fit(bo.Spherical(), bo.variogram(data, 10, max_lag=1.5))
