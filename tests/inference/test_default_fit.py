"""The default fit finds the maximum, and its intervals cover."""

import numpy as np
import pytest
from scipy import linalg, optimize, spatial

import bochner as bo
from inference.samples import drawn
from laws import scattered

NOISE = bo.Nugget(variance=0.1)
CORRELATIONS = {
    bo.Exponential: lambda x: np.exp(-x),
    bo.Gaussian: lambda x: np.exp(-x * x),
    bo.Spherical: lambda x: np.where(x < 1, 1 - 1.5 * x + 0.5 * x**3, 0),
}
quietly = pytest.mark.filterwarnings("ignore:an estimate ended")


def random_problem(seed, count):
    """Families to fit, and data from others, in odd units."""
    rng = np.random.default_rng(seed)
    true, fitted = (rng.choice([*CORRELATIONS], 1 + seed % 2) for _ in range(2))
    scales = rng.uniform(0.2, 0.5) * np.array([1, 0.2])
    truth = sum(family(scale=scale) for family, scale in zip(true, scales, strict=False))
    data = drawn(truth + bo.Nugget(variance=rng.uniform(0, 0.3)), rng.random((count, 2)), seed)
    length, size = 10 ** rng.uniform(-4, 5, 2)
    return fitted, bo.Data(length * data.points, size * data.values), length


def global_minimum(cost, terms):
    """Over the logarithm of each scale, and each term's share against the nugget's."""
    box = [(-4.5, 1.5)] * terms + [(0, 1)] * (terms + 1)
    return optimize.differential_evolution(cost, box, popsize=12, maxiter=40, tol=1e-4, rng=1).fun


def correlations(families, x, distances):
    parts = zip(families, np.exp(x), x[len(families) :], strict=False)
    return sum(share * CORRELATIONS[family](distances / scale) for family, scale, share in parts)


@quietly
@pytest.mark.parametrize("seed", range(10))
def test_no_slow_global_search_finds_a_higher_likelihood(seed):
    families, data, length = random_problem(seed, 60)
    distances = spatial.distance.cdist(data.points, data.points) / length

    def cost(x):
        matrix = correlations(families, x, distances) + (x[-1] + 1e-8) * np.eye(60)
        lower = np.linalg.cholesky(matrix)
        z, one = linalg.solve_triangular(lower, np.c_[data.values, np.ones(60)], lower=True).T
        variance = (z @ z - (z @ one) ** 2 / (one @ one)) / 60
        return np.log(np.diag(lower)).sum() + 30 * (np.log(2 * np.pi * variance) + 1)

    fit = bo.fit(sum(family() for family in families) + bo.Nugget(), data)
    assert fit.converged
    assert fit.objective < global_minimum(cost, len(families)) + 0.02


@quietly
@pytest.mark.parametrize("seed", range(10))
def test_no_slow_global_search_fits_a_variogram_better(seed):
    families, data, length = random_problem(seed, 400)
    vario = bo.variogram(data)

    def cost(x):
        gamma = sum(x[len(families) :]) - correlations(families, x, vario.lags / length)
        ratios = vario.gamma / vario.gamma.max() / (gamma + 1e-12)
        return vario.counts.sum() - (vario.counts @ ratios) ** 2 / (vario.counts @ ratios**2)

    fit = bo.fit(sum(family() for family in families) + bo.Nugget(), vario)
    assert fit.objective < 1.01 * global_minimum(cost, len(families))


def test_nothing_jumps_where_the_exact_likelihood_ends():
    data = drawn(bo.Matern(nu=1.5, scale=0.06) + NOISE, scattered(501, 2))
    hint = bo.Matern(nu=1) + bo.Nugget()
    default, exact = bo.fit(hint, data), bo.fit(hint, data, method="ml")
    assert default.method == "vecchia"
    assert bo.fit(hint, bo.Data(data.points[:500], data.values[:500])).method == "ml"
    for name, error in exact.standard_errors.items():
        assert default.estimates[name] == pytest.approx(exact.estimates[name], abs=0.03 * error)


def test_a_turned_anisotropy_on_survey_lines():
    truth = bo.Exponential(scale=(200, 50), rotation=bo.rotation(angle=35)) + bo.Nugget(
        variance=0.05
    )
    points = bo.Grid((400, 15), (2.5, 70)).points()
    data = bo.Data(points, bo.simulate(truth, points, rng=1).values)
    fit = bo.fit(bo.Exponential(scale=(1, 1)) + bo.Nugget(), data)
    assert bo.log_likelihood(fit.model, data) >= bo.log_likelihood(truth, data)
    assert abs(fit.estimates["angle"] - 35) < 3 * fit.standard_errors["angle"] < 10


def test_tilted_layers_in_three_dimensions():
    truth = bo.Exponential(
        scale=(0.6, 0.3, 0.04), rotation=bo.rotation(azimuth=60, dip=25, roll=-15)
    )
    data = drawn(truth + bo.Nugget(variance=0.02), scattered(1200, 3))
    fit = bo.fit(bo.Exponential(scale=(1, 1, 1)) + bo.Nugget(), data)
    for name, true in {"scale_third": 0.04, "azimuth": 60, "dip": 25, "roll": -15}.items():
        assert abs(fit.estimates[name] - true) < 3 * fit.standard_errors[name] < abs(true)


@quietly
def test_an_intrinsic_model_and_a_mean_of_many_terms_take_the_restricted_form():
    power = bo.Power(alpha=1.3, variance=9)
    points = scattered(700, 2)
    values = bo.simulate(power + NOISE, points, rng=1).values
    for model, trend in (power + NOISE, 0), (bo.Polynomial(coefficients=(1, 1)) + NOISE, 1):
        default = bo.fit(model, bo.Data(points, values), trend=trend)
        exact = bo.fit(model, bo.Data(points, values), trend=trend, method="reml")
        assert "restricted" in repr(default)
        assert default.objective == pytest.approx(exact.objective, abs=0.3)
        held = bo.fit(model, exact.data, trend=trend, method="reml", fixed=default.estimates)
        assert 0 <= held.objective - exact.objective < 0.1
    few = drawn(bo.Exponential(scale=0.1), points[:90])
    fit = bo.fit(bo.Exponential(), few, trend=1)
    assert fit.method == "reml"
    assert fit.log_likelihood == pytest.approx(bo.log_likelihood(fit.model, few, trend=1))


def test_a_nugget_may_be_exactly_zero():
    truth = bo.Matern(nu=1.5, scale=0.1)
    samples = (drawn(truth, scattered(150, 2), seed) for seed in range(12))
    fits = [bo.fit(truth + NOISE, data, fixed="nu") for data in samples]
    assert 3 <= sum(fit.estimates["nugget"] == 0 for fit in fits) <= 10


def test_values_with_no_noise_at_all_are_still_predicted():
    points, targets = scattered(150, 2), 0.1 + 0.8 * scattered(50, 2, seed=5)
    with pytest.warns(UserWarning, match="on its bound"):
        fit = bo.fit(bo.Gaussian() + NOISE, bo.Data(points, np.sin(4 * points).prod(axis=1)))
    np.testing.assert_allclose(fit.krige(targets).mean, np.sin(4 * targets).prod(axis=1), atol=1e-4)


def test_what_only_pairs_can_fit_is_still_fitted():
    data = drawn(bo.Exponential(scale=0.1), scattered(200, 2))
    with pytest.warns(UserWarning, match="by pairs"):
        assert bo.fit(bo.Gaussian(scale=0.5), data, fixed="scale").method == "pairwise"


def test_a_sinh_arcsinh_margin_at_a_size_beyond_the_exact_likelihood():
    truth, margin = bo.Exponential(scale=0.02, variance=4), bo.SinhArcsinh(0.4, 0.8)
    field = bo.simulate(truth, scattered(6000, 2), mean=5, marginal=margin, rng=1)
    fit = bo.fit(bo.Exponential(), field, marginal=bo.SinhArcsinh())
    for name, true in {"variance": 4, "scale": 0.02, "skew": 0.4, "tail": 0.8, "mean": 5}.items():
        assert abs(fit.estimates[name] - true) < 3 * fit.standard_errors[name] < 0.3 * true
    assert fit.bootstrap(2, rng=1).claic == fit.aic


def test_intervals_for_parameters_and_predictions_cover():
    truth = {"variance": 1, "scale": 0.06, "nugget": 0.2, "mean": 0}
    model = bo.Exponential(scale=0.06) + bo.Nugget(variance=0.2)
    points, hits, predicted = scattered(700, 2), [], []
    root = np.linalg.cholesky(model.matrix(points))
    for values in np.random.default_rng(1).standard_normal((100, 700)) @ root.T:
        fit = bo.fit(model, bo.Data(points[:600], values[:600]), method="vecchia", neighbors=30)
        hits.append([abs(fit.estimates[n] - x) / fit.standard_errors[n] for n, x in truth.items()])
        found = fit.krige(points[600:], neighbors=32)
        predicted.append(np.abs(found.mean - values[600:]) < 1.96 * np.sqrt(found.variance))
    # Of 100, a share of 0.9 has the standard error 0.03.
    np.testing.assert_allclose(np.mean(np.array(hits) < 1.645, axis=0), 0.9, atol=0.08)
    assert np.mean(predicted) == pytest.approx(0.95, abs=0.01)


def test_bootstrap_intervals_cover_with_few_data():
    """Percentiles double the bias of the variance, and would cover it in under half."""
    model, points, hits = bo.Exponential(scale=0.2), scattered(12, 2), []
    for seed in range(60):
        fit = bo.fit(model, drawn(model, points, seed), method="ml", trend=1, fixed="scale")
        found = fit.bootstrap(19, rng=seed, threads=1).intervals(0.8)
        hits.append([low <= (name == "variance") <= high for name, (low, high) in found.items()])
    np.testing.assert_allclose(np.mean(hits, axis=0), 0.8, atol=0.14)


def test_the_bootstrap_carries_a_drift():
    data = drawn(bo.Exponential(scale=0.1), scattered(80, 2))
    drift = 100 + np.sin(7 * data.points[:, 0])
    logs = data.values + 3 * drift - 298
    fit = bo.fit(
        bo.Exponential(), data.replace(values=np.exp(logs)), drift=drift, marginal=bo.LogNormal()
    )
    refits, error = fit.bootstrap(30, rng=1).estimates["drift_1"], fit.standard_errors["drift_1"]
    assert refits.mean() == pytest.approx(fit.estimates["drift_1"], abs=0.6 * error)
    assert refits.std() == pytest.approx(error, rel=0.4)


@pytest.mark.parametrize("method", ["pairwise", "variogram", "minq"])
def test_the_other_estimators_take_a_drift(method):
    model = bo.Exponential(scale=0.03)
    data = drawn(model, scattered(300, 2))
    drift = np.sin(9 * data.points[:, 0])
    fit = bo.fit(model, data.replace(values=data.values + 10 * drift), drift=drift, method=method)
    assert (fit.estimates["drift_1"], fit.model.variance) == pytest.approx((10, 1), abs=0.35)
    assert fit.standard_errors == {}


def test_a_variogram_removes_a_drift_and_remembers_the_error_variance():
    grid, model = bo.Grid((40, 40)), bo.Exponential(scale=3)
    plain, terrain = bo.simulate(model, grid, rng=1), bo.simulate(bo.Gaussian(scale=9), grid, rng=2)
    plain.values[0, :5] = np.nan
    field, known = bo.Field(plain.values + 50 * terrain.values, grid), np.isfinite(plain.values)
    data = bo.Data(grid.points()[known.ravel()], field.values[known])
    wanted = bo.variogram(plain, 5).gamma
    for source, drift in (field, terrain), (field, terrain.values), (data, terrain.values[known]):
        np.testing.assert_allclose(bo.variogram(source, 5, drift=drift).gamma, wanted, rtol=0.05)
    noisy = bo.Data(
        data.points, plain.values[known] + np.random.default_rng(1).normal(size=1595), 0.6
    )
    fit = bo.fit(model + NOISE, bo.variogram(noisy))
    assert fit.estimates["nugget"] == pytest.approx(0.4, abs=0.2)
