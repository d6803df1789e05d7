import pickle

import numpy as np
import pytest

import bochner as bo
from laws import (
    COUPLED,
    cokriging,
    coupled_data,
    covariance_misfit,
    produced_covariance,
    scattered,
    standard_errors,
)

GRID = bo.Grid((6, 5), 0.2)


def scales(sites):
    return np.repeat([1, 30, 0.01], sites)


def relative_error(produced, wanted):
    sd = scales(len(wanted) // 3)
    return np.abs((produced - wanted) / sd / sd[:, None]).max()


def stacked(fields):
    return np.stack([field.values for field in fields.values()], axis=1)


@pytest.mark.parametrize(
    ("method", "domain"),
    [
        ("auto", GRID),
        ("exact", scattered(25, 2)),
        ("circulant", GRID),
        ("multiscale", GRID),
        ("cholesky", GRID),
        ("sequential", GRID),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_the_covariance_is_the_models_with_its_cross_blocks(method, domain):
    simulator = bo.Simulator(COUPLED, domain, method=method)
    error = relative_error(produced_covariance(simulator), COUPLED.matrix(domain))
    assert error <= simulator.report.covariance_error + 1e-14 <= 1e-9
    assert simulator.report.details["independent_fields"] == 3 + 1 + 3
    noise = scattered(1, simulator.noise_size)[0]
    field = simulator.transform(noise)
    values = np.cos(np.arange(field.size)).reshape(field.shape)
    assert simulator.adjoint(values) @ noise == pytest.approx((field * values).sum())


@pytest.mark.parametrize(
    "method",
    ["auto", bo.Spectral(200), bo.TurningBands(20, waves_per_line=10), "moving_average"],
    ids=str,
)
def test_sampled_fields_have_that_covariance(method):
    grid = bo.Grid((3, 2), 0.02)
    values = stacked(bo.simulate(COUPLED, grid, n=1500, rng=1, method=method))
    assert covariance_misfit(values, COUPLED.matrix(grid)) < 4.5


@pytest.mark.parametrize(
    ("method", "options"), [("auto", {}), ("exact", {"trend": 1}), ("cholesky", {"mean": {"a": 1}})]
)
def test_the_conditional_law_is_cokrigings(method, options):
    data = coupled_data(8)
    simulator = bo.Simulator(COUPLED, GRID, given=data, method=method, **options)
    mean, covariance = cokriging(COUPLED, data, GRID.points(), **options)
    centre = simulator.transform(np.zeros(simulator.noise_size)).ravel()
    np.testing.assert_allclose(centre / scales(30), mean / scales(30), atol=1e-9)
    assert simulator.report.exact
    assert (
        relative_error(produced_covariance(simulator), covariance)
        <= simulator.report.covariance_error
    )


@pytest.mark.parametrize(("count", "neighbors"), [(60, "auto"), (800, "auto"), (60, 6)])
def test_a_column_of_the_conditional_covariance_on_a_larger_grid(count, neighbors):
    data, grid = coupled_data(count), bo.Grid((60, 50), 0.02)
    simulator = bo.Simulator(COUPLED, grid, given=data, neighbors=neighbors)
    unit, sites = np.zeros((3, 3000)), np.r_[1525, 1526, np.arange(0, 3000, 97)]
    unit[1, 1525] = 1
    noise = simulator.adjoint(unit.reshape(3, 60, 50))
    column = np.diff(simulator.transform([0 * noise, noise]), axis=0).reshape(3, -1)[:, sites]
    if neighbors != "auto":
        wanted = bo.krige(COUPLED, data, grid.points()[[1525]], neighbors=neighbors)["b"]
        assert column[1, 0] == pytest.approx(wanted.variance[0], rel=1e-5)
        return
    wanted = cokriging(COUPLED, data, grid.points()[sites])[1][len(sites)]
    error = np.abs((column.ravel() - wanted) / scales(len(sites)) / 30).max()
    assert error <= simulator.report.covariance_error + 1e-13 < 1e-6


@pytest.mark.parametrize("method", ["auto", bo.Spectral(200), "circulant"], ids=str)
def test_conditional_ensembles_have_cokrigings_mean_and_variance(method):
    data = coupled_data(8)
    fields, kriged = (
        bo.simulate(COUPLED, GRID, given=data, n=1500, rng=1, method=method),
        bo.krige(COUPLED, data, GRID),
    )
    for name, own in kriged.items():
        assert standard_errors(fields[name].values, own.mean) < 4.5
        assert standard_errors((fields[name].values - own.mean) ** 2, own.variance) < 4.5


@pytest.mark.parametrize("given", [None, {"a": bo.Data([[0.2, 0.4], [0.5, 0.5]], [3, 0.7])}])
def test_the_options_compose(given):
    mask = np.arange(30).reshape(6, 5) != 4
    options = {
        "mean": {"b": 7, "c": 0},
        "marginal": {"a": bo.LogNormal()},
        "where": mask,
        "given": given,
    }
    simulator = bo.Simulator(COUPLED, GRID, **options)
    whole = stacked(simulator.sample(4, rng=1))
    assert (np.isnan(whole) == ~mask).all()
    assert np.nanmin(whole[:, 0]) > 0
    assert given is None or whole[:, 0, 1, 2] == pytest.approx(3)
    part = pickle.loads(pickle.dumps(simulator)).sample(2, rng=1, start=2, window=np.s_[1:, ::2])
    np.testing.assert_array_equal(stacked(part), whole[2:, :, 1:, ::2])
    single = bo.simulate(COUPLED, GRID, rng=1, dtype="float32", threads=1, **options)["b"].values
    np.testing.assert_allclose(single, whole[0, 1], atol=1e-4)
    np.testing.assert_array_equal(simulator.to_dask(4, rng=1)["c"].compute(), whole[:, 2])
    summary = simulator.summarize(4, rng=1, thresholds={"b": [7]})
    np.testing.assert_allclose(summary["c"].variance, whole[:, 2].var(axis=0, ddof=1))
    np.testing.assert_allclose(
        summary["b"].exceedance[0][mask], (whole[:, 1] > 7).mean(axis=0)[mask]
    )
