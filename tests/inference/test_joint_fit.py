"""The likelihood and the fits of several variables, against dense NumPy and slow searches."""

import pickle
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

import bochner as bo
from bochner._inference.chart import Chart
from bochner._inference.cone_step import cone_step
from bochner._inference.joint_likelihood import JointCost, Stack
from bochner._inference.likelihoods import Exact, Vecchia, ticking
from bochner._inference.parameter_space import Lengths
from bochner._inference.sample import Sample
from bochner._inference.saved_fit import load_fit
from bochner._inference.structures import Structures
from bochner._support import Job

NUGGET, SILL = np.array([[0.2, 0.1], [0.1, 0.3]]), np.array([[1, -1.1], [-1.1, 2]])
TRUTH = bo.Coregionalized([(bo.Nugget(), NUGGET), (bo.Exponential(scale=0.15), SILL)], ("a", "b"))
TEMPLATE = bo.Coregionalized([bo.Nugget(), bo.Exponential()])
POINTS = np.random.default_rng(5).random((1000, 2))


def dense(model, places):
    points = np.concatenate(places)
    rows = np.repeat(np.arange(len(places)), [len(each) for each in places])
    rows = rows * len(points) + np.arange(len(points))
    return model.matrix(points)[np.ix_(rows, rows)]


def drawn(model, places, seed=0, factor=None):
    factor = np.linalg.cholesky(dense(model, places)) if factor is None else factor
    values = factor @ np.random.default_rng(seed).normal(size=len(factor))
    parts = np.split(values, np.cumsum([len(each) for each in places])[:-1])
    return dict(zip(model.names, map(bo.Data, places, parts), strict=True))


DATA = drawn(TRUTH, [POINTS[:70], POINTS[30:120]])


def scaled(data, units, shift=0.0):
    pairs = zip(data.items(), units, strict=True)
    return {name: x.replace(values=(x.values + shift) * unit) for (name, x), unit in pairs}


def model_of(x):
    """From Cholesky factors and the logarithm of the scale."""
    factors = np.zeros((2, 2, 2))
    factors[:, *np.tril_indices(2)] = np.reshape(x[:6], (2, 3))
    nugget, sill = factors @ factors.swapaxes(1, 2)
    return TRUTH.replace(terms=[(bo.Nugget(), nugget), (bo.Exponential(scale=np.exp(x[6])), sill)])


def slow_minimum(cost):
    return optimize.minimize(lambda x: cost(model_of(x)), [0.4, 0.1, 0.4, 1, -1, 1, -2]).fun


@pytest.mark.parametrize("neighbors", ["all", 89])
def test_the_likelihood_with_errors_a_trend_and_a_known_mean(neighbors):
    data = {"b": DATA["b"], "a": DATA["a"].replace(error_variance=np.linspace(0, 0.3, 70))}
    matrix = dense(TRUTH, [data["a"].points, data["b"].points])
    matrix[:70, :70] += np.diag(data["a"].error_variance)
    values = np.append(data["a"].values, data["b"].values - 0.5)
    basis = np.pad(np.column_stack([np.ones(70), data["a"].points]), [(0, 90), (0, 0)])
    weights = np.linalg.solve(matrix, basis)
    mean = basis @ np.linalg.solve(weights.T @ basis, weights.T @ values)
    found = bo.log_likelihood(TRUTH, data, mean={"b": 0.5}, trend=1, neighbors=neighbors)
    wanted = stats.multivariate_normal(mean, matrix).logpdf(values)
    assert found == pytest.approx(wanted, abs=1e-9 if neighbors == "all" else 1e-3)


def test_a_dense_variable_does_not_hide_a_sparse_one_from_itself():
    apart = bo.Coregionalized([(bo.Exponential(scale=0.5), np.eye(2))])
    data = drawn(apart, [POINTS[:12], POINTS[:400]])
    alone = [bo.log_likelihood(apart.terms[0][0], x, mean=0, neighbors=12) for x in data.values()]
    assert bo.log_likelihood(apart, data, mean=0, neighbors=12) == pytest.approx(sum(alone))


@pytest.mark.parametrize("kind", ["exact", "vecchia"])
def test_the_gradient_and_the_information(kind):
    places = [POINTS[:20], POINTS[10:35], POINTS[30:45]]
    tilted = bo.Matern(nu=1.2, scale=(0.3, 0.1), rotation=bo.rotation(angle=20))
    template = bo.Coregionalized([tilted, bo.Nugget(variance=0.4) + bo.Exponential(scale=0.2)])
    structures = Structures(template, "abc", (), 2, Lengths(0.05, 1))
    rng, units = np.random.default_rng(3), dict.fromkeys("abc", 1.0)
    roots = rng.normal(size=(2, 3, 5))
    triangles = (roots @ roots.swapaxes(1, 2))[:, *structures.triangle]
    values = structures.with_triangles(structures.space.initial, triangles)
    samples = [Sample(rng.normal(size=len(x)), None, np.empty((0, len(x))), 0) for x in places]
    stack = Stack.of(places, samples)
    with Job("test") as job:
        likelihood, tick = Exact(stack.sites), ticking(job)
        if kind == "vecchia":
            likelihood = Vecchia(stack.sites, tilted, 25, tick, sizes=stack.sizes)
        point = JointCost(likelihood, structures, stack, False, tick)(values, True)
    chart, matrix = Chart(structures.space, values), dense(structures.build(values, units), places)
    inverse, shaped = np.linalg.inv(matrix), []
    for step in 1e-6 * np.eye(len(point.gradient)):
        shapes, entries = np.split(step, [len(chart.names)])
        moved = structures.with_triangles(chart.moved(shapes), triangles + entries.reshape(2, 6))
        shaped.append(inverse @ (dense(structures.build(moved, units), places) - matrix) / 1e-6)
    z = stack.sample.values
    gradient = [(np.trace(x) - z @ x @ inverse @ z) / 2 for x in shaped]
    information = np.einsum("jab,kba->jk", shaped, shaped) / 2
    np.testing.assert_allclose(point.gradient, gradient, 2e-3, 2e-3)
    np.testing.assert_allclose(point.information, information, 2e-3, 2e-3)


def test_a_step_under_the_plain_metric_clips_eigenvalues():
    rng, (rows, columns) = np.random.default_rng(0), np.tril_indices(4)
    wanted = rng.normal(size=(4, 4))
    wanted += wanted.T
    sizes, axes = np.linalg.eigh(wanted)
    weights = np.append([1, 1], 2.0 - (rows == columns))
    gradient = -weights * np.append([3, 0.2], wanted[rows, columns])
    step = cone_step(gradient, np.diag(weights), np.zeros(2), np.ones(2), np.zeros((1, 4, 4)), 1e-9)
    clipped = axes * np.maximum(sizes, 0) @ axes.T
    np.testing.assert_allclose(step, [1, 0.2, *clipped[rows, columns]], atol=1e-4)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_it_finds_the_maximum_even_where_matrices_are_singular(seed):
    truth = model_of([0.4, 0.1, 0.3, 1, -1.4, 0, -2])
    data = drawn(truth, [POINTS[:40], POINTS[15:60]], seed)
    fit = bo.fit(TEMPLATE, data)
    assert (fit.converged, fit.method) == (True, "ml")
    assert fit.log_likelihood == pytest.approx(bo.log_likelihood(fit.model, data), abs=1e-8)
    assert fit.log_likelihood > -slow_minimum(lambda m: -bo.log_likelihood(m, data)) - 2e-3
    assert fit.aic == pytest.approx(2 * 9 - 2 * fit.log_likelihood)


def test_the_variogram_fit_has_the_least_squares():
    matrix = bo.variogram(DATA)
    sizes = [np.average(matrix[name].gamma, weights=matrix[name].counts) ** 0.5 for name in "ab"]

    def misfit(model):
        squares = total = 0
        for i, j in np.ndindex(2, 2):
            own = matrix["ab"[i], "ab"[j]]
            curve = sum(x[i, j] * term.variogram(own.lags) for term, x in model.terms)
            weights = own.counts / own.lags**2
            squares += weights @ ((own.gamma - curve) / sizes[i] / sizes[j]) ** 2
            total += weights.sum()
        return squares / total

    least = slow_minimum(misfit)
    for fit in (bo.fit(TEMPLATE, matrix), bo.fit(TEMPLATE, DATA, method="variogram")):
        assert fit.objective == pytest.approx(misfit(fit.model), rel=1e-9)
        assert fit.objective < least * (1 + 1e-5)
        assert fit.log_likelihood is None


@pytest.mark.parametrize("method", ["ml", "reml", "vecchia", "variogram"])
def test_units_change_nothing_else(method):
    units = np.array([1e-7, -1e9])
    plain = bo.fit(TEMPLATE, DATA, method=method)
    other = bo.fit(TEMPLATE, scaled(DATA, units, 100), method=method)
    for (term, x), (same, y) in zip(plain.model.terms, other.model.terms, strict=True):
        np.testing.assert_allclose(y / np.outer(units, units), x, atol=1e-5)
        assert same.variogram(0.1) == pytest.approx(term.variogram(0.1), rel=1e-5)
    assert other.mean["b"] / units[1] - 100 == pytest.approx(plain.mean["b"], abs=1e-5)


@pytest.mark.parametrize("options", [{}, {"trend": 1}, {"mean": 0.3}], ids=str)
def test_one_variable_is_the_special_case(options):
    data = DATA["b"].replace(error_variance=0.05)
    alone = bo.fit(bo.Nugget() + bo.Exponential(), data, **options)
    joint = bo.fit(TEMPLATE, {"b": data}, **options)
    assert joint.method == alone.method
    assert joint.objective == pytest.approx(alone.objective, abs=1e-3)
    assert joint.log_likelihood == pytest.approx(alone.log_likelihood, abs=0.05)
    for name, error in alone.standard_errors.items():
        own = name if name == "scale" else f"{name}[b]"
        assert joint.estimates[own] == pytest.approx(alone.estimates[name], abs=0.03 * error)
        assert joint.standard_errors[own] == pytest.approx(error, rel=0.03)


def test_the_standard_errors_are_those_of_an_ensemble():
    places = [POINTS[:120], POINTS[40:160]]
    factor = np.linalg.cholesky(dense(TRUTH, places))
    factor[120:] *= 50
    truth = {"nugget[a,b]": 5, "variance[a,b]": -55, "variance[b]": 5000, "mean[b]": 0}
    model, fixed = TEMPLATE, {"scale": 0.15}
    fits = [bo.fit(model, drawn(TRUTH, places, k, factor), fixed=fixed) for k in range(60)]
    for name, value in truth.items():
        misses = np.array([fit.estimates[name] - value for fit in fits])
        error = np.sqrt(np.mean([fit.standard_errors[name] ** 2 for fit in fits]))
        assert abs(misses.mean()) < 3.5 * error / np.sqrt(60)
        assert misses.std() / error == pytest.approx(1, abs=3.5 / np.sqrt(120))


def test_many_data_with_an_anisotropy_on_any_number_of_threads():
    tilted = bo.Exponential(scale=(0.2, 0.05), rotation=bo.rotation(angle=30))
    truth = TRUTH.replace(terms=[(bo.Nugget(), NUGGET / 4), (tilted, SILL)])
    data = drawn(truth, [POINTS[:400], POINTS[100:]])
    template = bo.Coregionalized([bo.Nugget(), bo.Exponential(scale=(1, 1))])
    fit, again = (bo.fit(template, data, threads=count) for count in (1, 2))
    assert (fit.method, fit.converged, fit.model) == ("vecchia", True, again.model)
    for name, x in {"angle": 30, "scale_minor": 0.05, "variance[a,b]": -1.1}.items():
        assert abs(fit.estimates[name] - x) < 3.5 * fit.standard_errors[name]
    assert bo.log_likelihood(fit.model, data) > bo.log_likelihood(truth, data)
    rough = bo.fit(template, data, method="variogram")
    assert rough.estimates["angle"] == pytest.approx(30, abs=15)


def test_a_raster_with_a_few_points():
    grid, structure = bo.Grid((70, 60), spacing=0.02), TRUTH.terms[1][0]
    fields = bo.simulate(structure, grid, n=2, rng=1).values.reshape(2, -1)
    a, b = np.linalg.cholesky(SILL) @ fields
    rows = np.random.default_rng(0).choice(len(a), 100, replace=False)
    data = {"a": bo.Data(grid.points()[rows], a[rows]), "b": bo.Field(b.reshape(70, 60), grid)}
    fit = bo.fit(bo.Coregionalized([structure]), data, fixed="scale")
    for name, x in {"variance[a]": 1, "variance[a,b]": -1.1, "variance[b]": 2}.items():
        assert abs(fit.estimates[name] - x) < 3.5 * fit.standard_errors[name] < 0.4


def test_variables_that_share_no_location():
    fit = bo.fit(TEMPLATE, drawn(TRUTH, [POINTS[:110], POINTS[110:230]]))
    assert abs(fit.estimates["variance[a,b]"] + 1.1) < 3 * fit.standard_errors["variance[a,b]"]
    assert "nugget[a,b]" not in fit.estimates
    assert fit.model.terms[0][1][0, 1] == pytest.approx(0, abs=1e-9)
    assert "to tell nugget[a,b]" in repr(fit)


def test_data_without_noise_get_the_least_nugget():
    x, y = POINTS[:90].T
    data = {"a": np.sin(3 * x) + y * y, "b": np.cos(2 * x + 2 * y)}
    data = {name: bo.Data(POINTS[:90], values) for name, values in data.items()}
    with pytest.warns(UserWarning, match=r"on its bound \(nugget\[a\]"):
        fit = bo.fit(bo.Coregionalized([bo.Nugget(), bo.Gaussian()]), data)
    assert 1e-11 < fit.estimates["nugget[b]"] < 1e-8
    assert bo.log_likelihood(fit.model, data) == pytest.approx(fit.log_likelihood, abs=0.02)


def test_auto_has_a_nugget_and_two_structures():
    fit = bo.fit("auto", DATA)
    assert [isinstance(term, bo.Nugget) for term, _ in fit.model.terms] == [True, False, False]
    assert fit.log_likelihood > bo.fit(TEMPLATE, DATA).log_likelihood - 0.05
    assert repr(fit.model) in repr(fit)
    assert "chosen" in repr(fit)


def test_margins_and_means_by_name_also_in_files_and_pictures(tmp_path):
    plt = pytest.importorskip("matplotlib.pyplot")
    data = DATA | {"a": DATA["a"].replace(values=np.exp(DATA["a"].values))}
    options = {"mean": {"b": 0.1}, "trend": 1}
    fit = bo.fit(TEMPLATE, data, marginal={"a": bo.LogNormal()}, **options)
    plain = bo.fit(TEMPLATE, DATA, **options)
    assert fit.estimates == pytest.approx(plain.estimates, abs=1e-5)
    assert fit.log_likelihood == pytest.approx(plain.log_likelihood - DATA["a"].values.sum())
    assert plain.log_likelihood == pytest.approx(bo.log_likelihood(plain.model, DATA, **options))
    assert pickle.loads(pickle.dumps(fit)).model == fit.model
    fit.save(path := tmp_path / "fit.json")
    saved = load_fit(str(path))
    assert (saved.model, saved.marginal) == (fit.model, {"a": bo.LogNormal()})
    assert (saved.mean, saved.trend) == ({"b": 0.1}, 1)
    np.testing.assert_array_equal(saved.data["a"].values, data["a"].values)
    wanted = bo.variogram(DATA | {"a": residuals(DATA["a"], fit.mean["a"])})["a", "b"].gamma
    np.testing.assert_allclose(fit.plot()[1, 0].lines[0].get_ydata(), wanted, atol=1e-9)
    plt.close("all")


def residuals(data, trend):
    return data.replace(values=data.values - trend(data.points))


@pytest.mark.parametrize(
    ("model", "data", "options", "message"),
    [
        (bo.Exponential(), DATA, {}, "for one, pass data"),
        (TEMPLATE, DATA["a"], {}, "must map names"),
        (TEMPLATE, {}, {}, "at least one"),
        (TRUTH, {"a": DATA["a"]}, {}, "the model's variables"),
        (TEMPLATE, DATA | {"c": bo.Data([0, 1], [0, 1])}, {}, "number of coordinates"),
        (TEMPLATE, DATA | {"c": bo.Data(POINTS[:9], np.ones(9))}, {}, "'c': the values are const"),
        (TEMPLATE, {"a": DATA["a"], **scaled({"c": DATA["a"]}, [2])}, {}, "determine each other"),
        (TEMPLATE, DATA, {"mean": {"c": 0}}, "each name in mean"),
        (TEMPLATE, DATA, {"mean": 0, "trend": 1}, "rules out a trend"),
        (TEMPLATE, DATA, {"method": "minq"}, "for several variables"),
        (TEMPLATE, DATA, {"method": "ml", "neighbors": 5}, "neighbors applies"),
        (TEMPLATE, DATA, {"fixed": "nugget"}, "would hold a matrix"),
        (TEMPLATE, DATA, {"drift": np.sin}, "no drift"),
        (TEMPLATE, DATA, {"marginal": bo.SinhArcsinh()}, "one variable only"),
        ("auto", DATA, {"method": "variogram"}, "name a Coregionalized"),
    ],
)
def test_refusals(model, data, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        bo.fit(model, data, **options)


def test_the_fit_predicts_as_the_functions_do():
    options, targets = {"mean": {"b": 0.1}, "trend": 1}, POINTS[200:205]
    data = DATA | {"a": DATA["a"].replace(values=np.exp(DATA["a"].values))}
    options["marginal"] = {"a": bo.LogNormal()}
    fit = bo.fit(TEMPLATE, data, **options)
    for name in "ab":
        wanted = bo.krige(fit.model, data, targets, **options)[name]
        np.testing.assert_array_equal(fit.krige(targets)[name].mean, wanted.mean)
        wanted = bo.simulate(fit.model, targets, given=data, rng=1, **options)[name]
        np.testing.assert_array_equal(fit.simulate(targets, rng=1)[name].values, wanted.values)
        wanted = bo.cross_validate(fit.model, data, **options)[name]
        np.testing.assert_array_equal(fit.cross_validate()[name].standardized, wanted.standardized)
    with pytest.raises(ValueError, match="takes one variable"):
        fit.bootstrap()
    with pytest.raises(ValueError, match="holds no data"):
        bo.fit(TEMPLATE, bo.variogram(DATA)).krige(targets)


def test_the_jura_example(data_dir, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["jura_cokriging.py", str(data_dir)])
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / sys.argv[0]), run_name="__main__")
    alone, *joint = (float(line.split()[-2]) for line in capsys.readouterr().out.splitlines()[-4:])
    assert max(joint) < 0.49 < 0.55 < alone
