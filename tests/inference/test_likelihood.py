"""The likelihoods and their derivatives, against dense NumPy."""

import numpy as np
import pytest
from scipy import stats

import bochner as bo
from bochner._domains import Sites
from bochner._inference.chart import Chart
from bochner._inference.likelihoods import Exact, Vecchia, ticking
from bochner._inference.objectives import GaussianCost, SinhArcsinhCost
from bochner._inference.parameter_space import Lengths, ParameterSpace
from bochner._inference.parameters import Parameter, Parametrization
from bochner._inference.sample import Sample
from bochner._support import Job
from inference.samples import drawn
from laws import reference, run_python, scattered

NOISE = bo.Nugget(variance=0.1)
TILTED = bo.rotation(azimuth=30, dip=20, roll=10)


@pytest.mark.parametrize("case", reference("likelihood"), ids=lambda case: case["name"])
def test_reference_values(case):
    model, data = eval(case["model"], vars(bo).copy()), bo.Data(case["points"], case["values"])
    found = bo.log_likelihood(model, data, **case["options"])
    assert found == pytest.approx(case["log_likelihood"], abs=1e-9)


def test_drift_errors_and_a_mean_function():
    model = bo.Exponential(scale=0.2) + NOISE
    data = drawn(model, scattered(70, 2)).replace(error_variance=np.linspace(0, 0.3, 70))
    matrix = model.matrix(data.points) + np.diag(data.error_variance)
    basis = np.column_stack([np.ones(70), np.sin(5 * data.points[:, 0])])
    weights = np.linalg.solve(matrix, basis)
    mean = basis @ np.linalg.solve(weights.T @ basis, weights.T @ data.values)
    wanted = stats.multivariate_normal(mean, matrix).logpdf(data.values)
    for drift in (basis[:, 1], lambda x: np.sin(5 * x[:, 0])):
        assert bo.log_likelihood(model, data, drift=drift) == pytest.approx(wanted, abs=1e-9)
    wanted = stats.multivariate_normal(data.points[:, 1], matrix).logpdf(data.values)
    assert bo.log_likelihood(model, data, mean=lambda x: x[:, 1]) == pytest.approx(wanted, abs=1e-9)


def test_vecchia_is_exact_for_a_markov_process_and_close_under_a_strong_anisotropy():
    # In maximin order a datum has an earlier one on each side, among its nearest few.
    markov = drawn(bo.Exponential(scale=20), np.arange(257.0)[:, None])
    assert bo.log_likelihood(bo.Exponential(scale=20), markov, neighbors=6) == pytest.approx(
        bo.log_likelihood(bo.Exponential(scale=20), markov), abs=1e-8
    )
    model = bo.Exponential(scale=(0.5, 0.02), rotation=bo.rotation(angle=35))
    data = drawn(model, scattered(1001, 2))
    exact = bo.log_likelihood(model, data)
    gaps = [abs(bo.log_likelihood(model, data, neighbors=m) - exact) for m in (3, 30, 100)]
    np.testing.assert_array_less([3, *gaps[1:]], [gaps[0], 0.5, 0.05])


def set_up(model, dim, kind, count=37):
    points = scattered(count, dim)
    points[-1] = points[0]  # it shares the nugget, but not the error
    naming, sites, tick = Parametrization(model), Sites(points), ticking(Job(""))
    space = ParameterSpace(naming, naming.free(()), dim, Lengths.of(points), 1.0)
    values = np.random.default_rng(1).normal(size=count)
    sample = Sample(values, np.full(count, 0.05), np.vstack([np.ones(count), points.T]), 0.0)
    likelihood = Exact(sites) if kind == "exact" else Vecchia(sites, model, count - 1, tick)
    return points, space, sample, likelihood, tick


def slopes(function, chart):
    steps = 1e-5 * np.eye(len(chart.names))
    return np.array([(function(chart.moved(h)) - function(chart.moved(-h))) / 2e-5 for h in steps])


@pytest.mark.parametrize("restricted", [False, True])
@pytest.mark.parametrize("kind", ["exact", "vecchia"])
@pytest.mark.parametrize(
    ("model", "dim"),
    [
        (bo.Exponential(scale=0.3) + NOISE, 1),
        (bo.Matern(nu=1.2, scale=(0.3, 0.1), rotation=bo.rotation(angle=25)) + NOISE, 2),
        (bo.Spherical(scale=(0.9, 0.6, 0.3), rotation=TILTED) + bo.Gaussian(scale=0.2) + NOISE, 3),
        (bo.Custom(correlation=lambda x: 1 / (1 + x * x), scale=0.2), 2),
        (bo.Power(alpha=1.9) + NOISE, 2),
        (bo.Polynomial(coefficients=(1, 2)) + NOISE, 2),
    ],
)
def test_cost_gradient_and_information_equal_the_dense_ones(model, dim, kind, restricted):
    restricted = restricted or isinstance(model.terms[0], bo.Power | bo.Polynomial)
    points, space, sample, likelihood, tick = set_up(model, dim, kind)
    basis, chart = sample.basis.T, Chart(space, space.initial)
    kept = np.linalg.svd(basis)[0][:, dim + 1 :] if restricted else np.eye(len(points))

    def matrix(values):
        return kept.T @ (space.model(values).matrix(points) + np.diag(sample.errors)) @ kept

    def cost(values):
        rest = sample.values
        if not restricted:
            weights = np.linalg.solve(matrix(values), basis)
            rest = rest - basis @ np.linalg.solve(weights.T @ basis, weights.T @ rest)
        return -stats.multivariate_normal(cov=matrix(values)).logpdf(rest @ kept)

    point = GaussianCost(likelihood, space, sample, restricted, tick)(space.initial, True)
    assert point.cost == pytest.approx(cost(space.initial), abs=1e-7)
    shaped = np.linalg.solve(matrix(space.initial), slopes(matrix, chart))
    information = np.einsum("jab,kba->jk", shaped, shaped) / 2
    sizes = np.sqrt(np.diag(information))
    np.testing.assert_allclose(point.gradient / sizes, slopes(cost, chart) / sizes, 3e-3, 3e-3)
    if kind == "exact" or not restricted:
        units = np.outer(sizes, sizes)
        np.testing.assert_allclose(point.information / units, information / units, atol=3e-3)


def test_the_gradient_under_a_sinh_arcsinh_margin():
    points, space, sample, _, tick = set_up(bo.Exponential(scale=0.3) + NOISE, 2, "exact")
    margin = {"skew": 0.3, "tail": 0.8, "mean": 0.1, "trend_1": -0.2, "trend_2": 0.4}
    space.free += [Parameter(name, "margin") for name in margin]
    points[-1] += 0.1
    cost, values = (
        SinhArcsinhCost(Exact(Sites(points)), space, sample, tick),
        space.initial | margin,
    )
    wanted = slopes(lambda at: cost(at, False).cost, Chart(space, values))
    np.testing.assert_allclose(cost(values, True).gradient, wanted, rtol=3e-3)


@pytest.mark.parametrize(("count", "tolerance"), [(200, 2e-3), (900, 0.03)])
def test_standard_errors_are_those_of_the_dense_information(count, tolerance):
    def model(x):
        turned = {"scale": x[1:3], "rotation": bo.rotation(angle=x[3])}
        return bo.Exponential(variance=x[0], **turned) + bo.Nugget(variance=x[4])

    data = drawn(model([50, 300, 80, 30, 8]), 1000 * scattered(count, 2))
    drift = 40 + 7 * np.cos(data.points[:, 0] / 99)
    fit = bo.fit(model([1, 1, 1, 0, 1]), data.replace(values=data.values + 2 * drift), drift=drift)
    x = np.array([*fit.estimates.values()][:5])
    matrix = fit.model.matrix(data.points)
    changes = [(model(x + h).matrix(data.points) - matrix) / h.sum() for h in np.diag(1e-6 * x)]
    shaped = np.linalg.inv(matrix) @ changes
    basis = np.column_stack([np.ones(count), drift])
    blocks = np.einsum("jab,kba->jk", shaped, shaped) / 2, basis.T @ np.linalg.solve(matrix, basis)
    wanted = np.sqrt(np.concatenate([np.diag(np.linalg.inv(block)) for block in blocks]))
    np.testing.assert_allclose([*fit.standard_errors.values()], wanted, rtol=tolerance)
    mean = np.linalg.solve(blocks[1], basis.T @ np.linalg.solve(matrix, fit.data.values))
    assert np.abs(([*fit.estimates.values()][5:] - mean) / wanted[5:]).max() < 5 * tolerance
    exact = bo.log_likelihood(fit.model, fit.data, drift=drift)
    assert fit.log_likelihood == pytest.approx(exact, abs=1e-8 if count < 500 else 0.2)
    assert fit.aic == 14 - 2 * fit.log_likelihood


@pytest.mark.parametrize("count", [300, 2500])
def test_the_bits_depend_on_neither_the_threads_nor_the_order_of_the_rows(count):
    data = drawn(bo.Exponential(scale=0.1) + NOISE, scattered(count, 2))
    backward = bo.Data(data.points[::-1], data.values[::-1])
    hint = bo.Exponential(scale=(1, 1)) + NOISE
    one, three = bo.fit(hint, data, threads=1), bo.fit(hint, backward, threads=3)
    assert (one.estimates, one.standard_errors) == (three.estimates, three.standard_errors)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (bo.Gaussian(scale=5), {}, "singular"),
        (bo.Gaussian(scale=5), {"neighbors": 30}, "singular"),
        (bo.Power(alpha=1), {}, "intrinsic"),
        (NOISE, {"neighbors": 0}, "at least 1"),
        (NOISE, {"neighbors": "auto"}, "'all'"),
        (NOISE, {"mean": 0, "trend": 1}, "known mean"),
        (NOISE, {"drift": lambda x: x[:, 0], "trend": 1}, "combination"),
    ],
)
def test_refusals(model, options, message):
    with pytest.raises(ValueError, match=message):
        bo.log_likelihood(model, drawn(NOISE, scattered(60, 2)), **options)


def test_ctrl_c_stops_each_likelihood():
    """Each would run for many seconds, so finishing at all is the failure."""
    code = """
import os, signal, threading
points = np.random.default_rng(0).random((200_000, 2))
data = bo.Data(points, np.sin(9 * points[:, 0]) + np.random.default_rng(1).random(200_000))
model, part = bo.Exponential(scale=0.1), bo.Data(points[:12_000], data.values[:12_000])
for call in (
    lambda: bo.log_likelihood(model, part),
    lambda: bo.fit(model, data, method="vecchia", neighbors=200),
    lambda: bo.fit("auto", data),
):
    threading.Timer(0.4, os.kill, [os.getpid(), signal.SIGINT]).start()
    try:
        call()
    except KeyboardInterrupt:
        print("stopped")
"""
    assert run_python(code).split() == ["stopped"] * 3
