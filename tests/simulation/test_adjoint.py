"""`adjoint` is the transpose of `transform`, for every linear method, with and without data."""

import pickle

import numpy as np
import pytest

import bochner as bo
from laws import scattered, turned

MODEL = bo.Exponential(scale=3) + bo.Nugget(variance=0.1)
METHODS = ["cholesky", "circulant", "multiscale", "moving_average", "sequential", "screening"]


def assert_transposes(simulator, leading=(2,)):
    rng, size = np.random.default_rng(0), simulator.noise_size
    noise = rng.standard_normal((*leading, size))
    fields = simulator.transform(noise) - simulator.transform(np.zeros(size))
    values = rng.standard_normal(fields.shape)
    before = values.copy()
    back = simulator.adjoint(values)
    assert back.shape == noise.shape
    assert np.array_equal(values, before)
    scale = np.linalg.norm(values) * np.linalg.norm(np.nan_to_num(fields))
    assert abs(np.nansum(fields * values) - np.sum(noise * back)) <= 1e-11 * scale


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(37,), (12, 9), (1, 9), (5, 6, 7), (6, 1, 5), (2, 2)])
def test_on_grids(method, shape):
    assert_transposes(bo.Simulator(MODEL, bo.Grid(shape), method=method, mean=3))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dim", [2, 3])
def test_under_a_turned_anisotropy(method, dim):
    model = bo.Matern(nu=1.5, scale=(2, 1, 0.7)[:dim], rotation=turned(dim))
    assert_transposes(bo.Simulator(model, bo.Grid((9, 8, 7)[:dim]), method=method), (2, 1))


@pytest.mark.parametrize("method", ["cholesky", "circulant", "multiscale", "sequential"])
def test_for_an_intrinsic_model(method):
    assert_transposes(bo.Simulator(bo.Power(alpha=1.3), bo.Grid((14, 11)), method=method), ())


def test_with_the_random_plane_of_a_stationary_model():
    simulator = bo.Simulator(
        bo.Exponential(scale=90), bo.Grid((14, 11)), method=bo.Circulant("intrinsic")
    )
    assert_transposes(simulator)


@pytest.mark.parametrize("method", ["cholesky", "multiscale", "sequential"])
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_at_points_with_repeats(method, dim):
    points = scattered(700, dim, 20)
    assert_transposes(bo.Simulator(MODEL, np.vstack([points, points[:9]]), method=method))


@pytest.mark.parametrize("method", ["auto", *METHODS])
@pytest.mark.parametrize("on_nodes", [True, False])
@pytest.mark.parametrize("options", [{"mean": 1}, {"trend": 1}, {"neighbors": 6}])
def test_with_data(method, on_nodes, options):
    grid, points = bo.Grid((14, 11)), scattered(12, 2, 16) - 1
    data = bo.Data(np.round(points) if on_nodes else points, np.arange(12), [0, 0.2] * 6)
    simulator = bo.Simulator(MODEL, grid, method=method, given=data, **options)
    assert_transposes(simulator)
    fields = [
        each.sample(rng=1).values for each in (simulator, pickle.loads(pickle.dumps(simulator)))
    ]
    assert np.array_equal(*fields)


def test_with_a_drift_that_has_gaps():
    grid = bo.Grid((14, 11))
    terrain = np.add.outer(np.arange(14.0) ** 2, np.where(np.arange(11) < 9, 0, np.nan))
    data = bo.Data(scattered(12, 2, 7), np.arange(12))
    assert_transposes(bo.Simulator(MODEL, grid, given=data, drift=bo.Field(terrain, grid)))


def test_a_conditional_column_is_krigings_covariance():
    grid, points = bo.Grid((120, 100)), scattered(30, 2, 100)
    model = bo.Matern(nu=1.5, scale=40) + bo.Nugget(variance=0.01)
    simulator = bo.Simulator(model, grid, given=bo.Data(points, np.ones(30)), mean=0)
    assert (simulator.report.method, simulator.report.exact) == ("multiscale", True)
    unit = np.zeros(grid.shape)
    unit[-1, 3] = 1
    centre = simulator.transform(np.zeros(simulator.noise_size))
    column = simulator.transform(simulator.adjoint(unit)) - centre
    weights = np.linalg.solve(model.matrix(points), model.matrix(points, [[119.0, 3]]))
    wanted = model.matrix(grid, [[119.0, 3]]) - model.matrix(grid, points) @ weights
    assert np.abs(column.ravel() - wanted.ravel()).max() < 1e-9


def test_refusals():
    grid = bo.Grid((6, 5))
    with pytest.raises(TypeError, match="not a linear map"):
        bo.Simulator(MODEL, grid, method="spectral").adjoint(np.ones((6, 5)))
    with pytest.raises(ValueError, match=r"shape \(6, 5\), got \(5, 6\)"):
        bo.Simulator(MODEL, grid).adjoint(np.ones((5, 6)))
    with pytest.raises(ValueError, match="finite"):
        bo.Simulator(MODEL, grid).adjoint(np.full((6, 5), np.nan))
    varying = bo.Simulator(MODEL, grid, method=bo.MovingAverage(scale_factor=np.linspace(1, 2, 5)))
    with pytest.raises(ValueError, match="varying kernel has no adjoint"):
        varying.adjoint(np.ones((6, 5)))
