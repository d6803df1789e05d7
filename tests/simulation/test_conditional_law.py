"""The whole conditional covariance, against the textbook's and against the report."""

import pickle

import numpy as np
import pytest

import bochner as bo
from laws import layout, produced_covariance, scattered, turned

NUGGET = bo.Nugget(variance=0.1)


def conditional_covariance(model, data, first, second):
    """Given an unknown constant mean."""
    count = len(data)
    system = np.ones((count + 1, count + 1))
    system[:-1, :-1] = model.matrix(data.points) + data.error_variance * np.eye(count)
    system[-1, -1] = 0
    a, b = (np.vstack([model.matrix(data.points, x), np.ones(len(x))]) for x in (first, second))
    return model.matrix(first, second) - np.linalg.solve(system, a).T @ b


def around(grid, count, error=0.0):
    """Data off the nodes, some of them outside the grid, and one on a node."""
    extent = (np.array(grid.shape) - 1) * grid.spacing
    points = grid.origin + extent * (scattered(count, len(extent), 1.04) - 0.02)
    points[-1] = grid.origin
    return bo.Data(points, 50 + np.cos(points.sum(axis=1) / 20), error)


def column_error(simulator, data):
    """At the site next to a datum and at one in the open, against sites near both and all over."""
    domain = simulator.domain
    points, shape = (
        (domain.points(), domain.shape) if isinstance(domain, bo.Grid) else (domain, (-1,))
    )
    near = np.argsort(np.linalg.norm(points - data.points[5], axis=1))[:400]
    sites, rows = near[[0, 60]], np.union1d(near, np.arange(0, len(points), len(points) // 900 + 1))
    units = (np.arange(len(points)) == sites[:, None]).reshape(2, *shape)
    noise = np.vstack([simulator.adjoint(1.0 * units), np.zeros(simulator.noise_size)])
    fields = simulator.transform(noise).reshape(3, -1)[:, rows]
    wanted = conditional_covariance(simulator.model, data, points[sites], points[rows])
    unit = simulator.model.variance if simulator.report.stationary else wanted.max()
    return np.abs(fields[:2] - fields[2] - wanted).max() / unit


@pytest.mark.parametrize(
    "model", [bo.Matern(nu=1.5, scale=30), bo.Spherical(scale=40) + NUGGET], ids=str
)
def test_data_off_the_nodes_of_a_large_grid(model):
    grid = bo.Grid((500, 400))
    data = around(grid, 1500)
    simulator = bo.Simulator(model, grid, given=data)
    assert column_error(simulator, data) <= simulator.report.covariance_error < 1e-6


@pytest.mark.parametrize(
    ("model", "grid", "count", "error"),
    [
        (bo.Exponential(scale=300), bo.Grid(20_000, 0.7, 740_000), 100, 0),
        (
            bo.Exponential(scale=(60, 9), rotation=turned(2)) + bo.Spherical(scale=7),
            bo.Grid((90, 70), (1, 2)),
            80,
            0.1,
        ),
        (bo.Gaussian(scale=15) + NUGGET, bo.Grid((80, 80)), 80, 0),
        (bo.Gaussian(scale=2), bo.Grid((80, 80)), 80, 0),
        (bo.Power(alpha=1.2), bo.Grid((80, 80)), 80, 0),
        (bo.Spherical(scale=(9, 5, 4), rotation=turned(3)), bo.Grid((24, 22, 20)), 150, 0),
        (bo.Exponential(scale=4), bo.Grid((24, 22, 20)), 60, 0),
        (bo.Exponential(scale=9) + NUGGET, bo.Grid((60, 50)), 3300, 0),
        (bo.Power(alpha=0.7), bo.Grid((60, 50)), 3300, 0.01),
    ],
    ids=lambda x: type(x).__name__ if isinstance(x, bo.Model) else "",
)
def test_the_default_is_within_its_report(model, grid, count, error):
    data = around(grid, count, error)
    simulator = bo.Simulator(model, grid, given=data)
    assert column_error(simulator, data) <= simulator.report.covariance_error + 1e-13 < 1e-6
    values = simulator.sample(3, rng=1).values
    again = pickle.loads(pickle.dumps(simulator))
    np.testing.assert_array_equal(again.sample(rng=1, start=2).values, values[2])
    assert error or (values[:, *[0] * len(grid.shape)] == data.values[-1]).all()


def test_many_data_at_scattered_targets():
    model, points, targets = (
        bo.Exponential(scale=0.1),
        layout("holes", 3300),
        scattered(500, 3, 0.3),
    )
    data = bo.Data(points, np.sin(9 * points).sum(axis=1))
    simulator = bo.Simulator(model, targets, given=data, threads=3)
    assert simulator.report.details["kriging_iterations"] > 0
    assert column_error(simulator, data) <= simulator.report.covariance_error < 1e-6
    mean = simulator.transform(np.zeros(simulator.noise_size))
    dense = bo.krige(model, data, targets, neighbors="all").mean
    assert np.abs(mean - dense).max() <= simulator.report.details["mean_error"] <= 1e-5
    alone = bo.simulate(model, targets, given=data, threads=1, rng=1, start=1).values
    np.testing.assert_array_equal(simulator.sample(2, rng=1).values[1], alone)


def test_sampled_fields_have_the_law_of_transformed_ones():
    model, grid = bo.Exponential(scale=6) + NUGGET, bo.Grid((60, 50))
    data = around(grid, 200, 0.05)
    simulator, kriged = bo.Simulator(model, grid, given=data), bo.krige(model, data, grid)
    scores = (simulator.sample(300, rng=1).values - kriged.mean) / np.sqrt(kriged.variance)
    squares = (scores**2).mean(axis=(1, 2))
    assert abs(squares.mean() - 1) < 4 * squares.std() / 300**0.5
    assert abs((scores[1:] * scores[:-1]).mean()) < 0.01


def test_the_exact_method_meets_its_threshold_with_many_data():
    model, grid = bo.Exponential(scale=3), bo.Grid((90, 80))
    data = bo.Data(grid.points()[100:6300], np.cos(np.arange(6200)))
    simulator = pickle.loads(pickle.dumps(bo.Simulator(model, grid, given=data, method="exact")))
    assert simulator.report.exact
    assert simulator.report.details["mean_error"] < 1e-8
    unit = np.zeros(grid.shape)
    unit[85, 3] = 1
    variance = bo.krige(model, data, [[85, 3]], neighbors="all").variance[0]
    assert (simulator.adjoint(unit) ** 2).sum() == pytest.approx(variance, abs=1e-10)


@pytest.mark.filterwarnings("ignore:.*(ill-conditioned|the means may be)")
@pytest.mark.parametrize("seed", range(24))
def test_close_data_under_smooth_models_give_a_right_answer_or_own_the_error(seed):
    import mpmath

    rng = np.random.default_rng(seed)
    scale, count = rng.uniform(0.1, 0.5), rng.integers(3, 11)
    points = np.sort(rng.uniform(0, 10 ** rng.uniform(-1.3, 0), count))
    model = [bo.Gaussian(scale=scale), bo.Matern(nu=2.5, scale=scale)][seed % 2]
    grid, data = bo.Grid(24, 1 / 23), bo.Data(points, np.sin(3 * points))

    def matrix(a, b):
        lags = [[abs(mpmath.mpf(x) - mpmath.mpf(y)) / scale for y in b] for x in a]
        shape = [lambda h: mpmath.exp(-h * h), lambda h: (1 + h + h * h / 3) * mpmath.exp(-h)]
        return mpmath.matrix([[shape[seed % 2](h) for h in row] for row in lags])

    with mpmath.workdps(80):
        nodes, cross = grid.axes[0], matrix(points, grid.axes[0])
        wanted = matrix(nodes, nodes) - cross.T * matrix(points, points) ** -1 * cross
    wanted = np.array(wanted.tolist(), float)
    simulator = bo.Simulator(model, grid, given=data, mean=0)
    error, stated = (
        np.abs(produced_covariance(simulator) - wanted).max(),
        simulator.report.covariance_error,
    )
    assert "kriging_jitter" in simulator.report.details if stated is None else error <= stated
    try:
        exact = bo.Simulator(model, grid, given=data, mean=0, method="exact")
    except bo.EmbeddingError as refusal:
        assert "add a Nugget" in str(refusal)  # noqa: PT017
    else:
        assert exact.report.exact
        assert np.abs(produced_covariance(exact) - wanted).max() <= 1e-10


def test_a_method_that_knows_only_grids_measures_its_approximation():
    model, grid = bo.Exponential(scale=5), bo.Grid((14, 12))
    data = around(grid, 30)
    simulator = bo.Simulator(model, grid, given=data, method="circulant")
    wanted = conditional_covariance(model, data, grid.points(), grid.points())
    error = np.abs(produced_covariance(simulator) - wanted).max()
    assert simulator.report.covariance_error is None
    assert error / 10 < simulator.report.details["sampled_error"] <= error * 1.001


@pytest.mark.filterwarnings("ignore:.*ill-conditioned")
@pytest.mark.parametrize("count", [0, 3300])
@pytest.mark.parametrize("as_points", [False, True])
def test_a_few_close_data_on_a_large_domain_do_not_escape_the_report(count, as_points):
    model, grid = bo.Matern(nu=2.5, scale=2), bo.Grid(20_000)
    points = np.r_[7000.3 + np.linspace(0, 0.04, 3), 9000.5 + 3 * np.arange(count)]
    data, near = bo.Data(points, np.zeros(len(points))), np.arange(6997, 7005)
    simulator = bo.Simulator(model, grid.points() if as_points else grid, given=data, mean=0)
    variances = (simulator.adjoint(1.0 * (near[:, None] == np.arange(20_000))) ** 2).sum(axis=1)
    wanted = bo.krige(model, bo.Data(points[:3], np.zeros(3)), 1.0 * near, mean=0).variance
    assert np.abs(variances - wanted).max() <= simulator.report.covariance_error
    assert not simulator.report.exact
