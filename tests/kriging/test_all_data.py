"""The default, beyond the sizes that it solves densely."""

import numpy as np
import pytest
from scipy import linalg

import bochner as bo
from laws import layout, scattered, turned

NOISY = bo.Matern(nu=1.5, scale=0.3, variance=0.9) + bo.Nugget(variance=0.1)


def problem(kind, model, count, targets, error=0.0):
    points = layout(kind, count)
    drawn = NOISY if isinstance(model, bo.Polynomial) else model
    values = bo.simulate(drawn, points, method=bo.Spectral(2000), rng=1).values
    low, size = points.min(axis=0), np.ptp(points, axis=0)
    around = low + size * (scattered(targets, points.shape[1], 1.2, seed=2) - 0.1)
    return bo.Data(points, values, error), np.vstack([around, points[:2]])


def assert_within_its_report(found, mean, variance, unit):
    details, excess = found.report.details, (found.variance - variance) / unit
    assert details["kriging_iterations"] > 0
    assert not found.report.exact
    assert np.abs(found.mean - mean).max() / unit**0.5 <= details["mean_error"] <= 1e-5
    assert -1e-9 <= excess.min() <= excess.max() <= details["variance_error"] <= 0.04


@pytest.mark.parametrize(
    ("kind", "model"),
    [("lines", NOISY), ("holes", bo.Exponential(scale=0.1)), ("clusters", bo.Spherical(scale=0.3))],
)
def test_seven_thousand_data_give_the_answer_of_lapack(kind, model):
    data, targets = problem(kind, model, 7000, 150)
    lower = linalg.cholesky(model.matrix(data.points).T, lower=True, overwrite_a=True)
    columns = np.column_stack([data.values, np.ones(7000), model.matrix(data.points, targets)])
    z, one, k = np.split(linalg.solve_triangular(lower, columns, lower=True), [1, 2], axis=1)
    missed, level = 1 - one.T @ k, one.T @ z / (one**2).sum()
    variance = model.variance - (k**2).sum(axis=0) + missed**2 / (one**2).sum()
    found = bo.krige(model, data, targets)
    assert_within_its_report(found, z.T @ k + missed * level, variance, model.variance)


def ridge(points):
    return np.column_stack([np.cos(5 * points[:, 0]), points[:, -1] ** 3])


@pytest.mark.parametrize(
    ("kind", "model", "options", "error"),
    [
        ("line", bo.Matern(nu=0.8, scale=0.01), {"mean": 0.3}, 0),
        ("uniform", bo.Spherical(scale=(1e4, 0.3)) + bo.Spherical(scale=0.2), {}, 0),
        ("uniform", bo.Exponential(scale=0.003), {"trend": 2}, 0),
        (
            "lines",
            bo.Cauchy(alpha=1, beta=1, scale=(0.5, 0.05), rotation=turned(2)),
            {"drift": ridge},
            0,
        ),
        ("clusters", bo.Gaussian(scale=0.2), {"trend": 1}, 0.01),
        ("holes", NOISY, {"trend": 1}, np.linspace(0, 0.2, 1600)),
        ("clusters", bo.Power(alpha=1.3), {}, 0),
        ("lines", bo.Power(alpha=0.6) + bo.Nugget(variance=0.01), {"trend": 1, "drift": ridge}, 0),
        ("uniform", bo.Polynomial(coefficients=(1, 0.5)), {}, 0),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_every_kind_of_kriging_is_within_its_report(kind, model, options, error):
    data, targets = problem(kind, model, 1600, 3500, error)
    found, dense = (bo.krige(model, data, targets, neighbors=n, **options) for n in ("auto", "all"))
    unit = model.variance if found.report.stationary else dense.variance.max()
    assert_within_its_report(found, dense.mean, dense.variance, unit)
    if not np.any(error):
        np.testing.assert_allclose(found.mean[-2:], data.values[:2], atol=1e-15)
        assert not found.variance[-2:].any()


def test_two_hundred_thousand_data_reproduce_a_sum_of_their_own_covariances():
    model, points = bo.Exponential(scale=0.05), scattered(200_000, 2)
    weights, targets = (
        np.tile([3.0, -3.0], 20),
        np.vstack([scattered(400, 2, seed=1), points[:40] + 1e-3]),
    )

    def surface(x):
        return 7 + model.matrix(x, points[:40]) @ weights

    found = bo.krige(model, bo.Data(points, surface(points)), targets)
    assert np.abs(found.mean - surface(targets)).max() <= found.report.details["mean_error"] <= 1e-5


def test_two_hundred_thousand_data_of_a_markov_process_give_its_bridges():
    x, model = np.sort(scattered(200_000, 1, 2e5)[:, 0]), bo.Exponential(scale=2)
    z, targets = np.sin(x) + np.cos(x * x), 10 + scattered(2000, 1, 1.9e5, seed=1)[:, 0]
    right = np.searchsorted(x, targets)
    a, b = (targets - x[right - 1]) / 2, (x[right] - targets) / 2
    mean = (np.sinh(b) * z[right - 1] + np.sinh(a) * z[right]) / np.sinh(a + b)
    found = bo.krige(model, bo.Data(x, z), targets, mean=0)
    assert_within_its_report(found, mean, 2 * np.sinh(a) * np.sinh(b) / np.sinh(a + b), 1)


def test_threads_order_origin_and_units_change_nothing():
    data, targets = problem("clusters", NOISY, 3300, 300)
    wanted = bo.krige(NOISY, data, targets, trend=1, threads=1)
    found = bo.krige(
        NOISY, bo.Data(data.points[::-1], data.values[::-1]), targets, trend=1, threads=3
    )
    np.testing.assert_array_equal([found.mean, found.variance], [wanted.mean, wanted.variance])
    model = bo.Matern(nu=1.5, scale=30, variance=0.9e-12) + bo.Nugget(variance=0.1e-12)
    moved = bo.Data(100 * data.points + [740_000, 7_220_000], 5 + 1e-6 * data.values)
    found = bo.krige(model, moved, 100 * targets + [740_000, 7_220_000], trend=1)
    np.testing.assert_allclose(1e6 * (found.mean - 5), wanted.mean, atol=2e-5)
    np.testing.assert_allclose(1e12 * found.variance, wanted.variance, atol=0.04)


def test_an_iteration_that_fails_says_so_and_names_the_way_out():
    points = scattered(12_500, 2)
    data, model = bo.Data(points, np.sin(3 * points[:, 0])), bo.Gaussian(scale=0.1)
    with pytest.warns(UserWarning, match="does not converge.*nearest 32 stand in.*add a Nugget"):
        found = bo.krige(model, data, [[0.5, 0.5]])
    assert found.mean[0] == pytest.approx(np.sin(1.5), abs=1e-4)
    assert found.report.details["mean_error"] == np.inf
    assert found.report.details["kriging_neighbors"] == 32


def test_a_trend_that_the_data_leave_open_is_refused_only_where_it_matters():
    x = scattered(3300, 1)
    data, model = bo.Data(np.hstack([x, 2 * x]), np.sin(9 * x[:, 0])), bo.Exponential(scale=0.1)
    assert bo.krige(model, data, [[0.5, 1]], trend=1).mean[0] == pytest.approx(
        np.sin(4.5), abs=1e-4
    )
    with pytest.raises(ValueError, match="do not determine the trend"):
        bo.krige(model, data, [[0.5, 0.9]], trend=1)


def test_blocks_are_within_their_report_too():
    data, targets = problem("lines", NOISY, 3300, 60)
    found, dense = (
        bo.krige(NOISY, data, targets, block=0.05, trend=2, neighbors=n) for n in ("auto", "all")
    )
    assert_within_its_report(found, dense.mean, dense.variance, 1)


@pytest.mark.parametrize(
    ("kind", "model", "options"),
    [
        ("uniform", bo.Exponential(scale=0.05), {"trend": 1}),
        ("lines", NOISY, {}),
        ("holes", bo.Power(alpha=0.8), {"folds": 3}),
        ("clusters", NOISY, {"folds": np.arange(2700) % 25, "drift": ridge}),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_cross_validation_has_the_answer_of_all_the_data(kind, model, options):
    data = problem(kind, model, 2700, 1)[0]
    found, dense = (bo.cross_validate(model, data, neighbors=n, **options) for n in ("auto", "all"))
    unit = model.variance if found.report.stationary else dense.variance.max()
    details, excess = found.report.details, (found.variance - dense.variance) / unit
    slack = dense.report.details["mean_error"]
    assert (
        np.abs(found.mean - dense.mean).max() / unit**0.5 - slack <= details["mean_error"] <= 1e-5
    )
    assert -1e-8 <= excess.min() <= excess.max() <= details["variance_error"] + 1e-8 <= 0.04


def test_a_datum_that_the_trend_hangs_on_is_cross_validated_rightly():
    points, model = scattered(2600, 2), bo.Exponential(scale=0.1)
    points[-1] = 1e3
    values = np.sin(7 * points[:, 0])
    found = bo.cross_validate(model, bo.Data(points, values), trend=1)
    wanted = bo.krige(model, bo.Data(points[:-1], values[:-1]), points[-1:], trend=1)
    np.testing.assert_allclose(
        [found.mean[-1:], found.variance[-1:]], [wanted.mean, wanted.variance], rtol=1e-5
    )


def test_equal_data_do_not_make_bounds_pass_for_exact_variances():
    data = bo.Data(scattered(3300, 2), np.zeros(3300))
    assert not bo.krige(NOISY, data, [[0.5, 0.5]]).report.exact
