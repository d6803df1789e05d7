"""Conditional simulation, and the sequential methods."""

import pickle

import numpy as np
import pytest

import bochner as bo
from laws import produced_covariance, scattered, standard_errors, true_error

MODEL = bo.Spherical(scale=5, variance=2) + bo.Nugget(variance=0.1)
SHAPES = {1: (30,), 2: (9, 8), 3: (5, 4, 4)}


def setting(dim, on_nodes, error=0.0):
    """A grid, and data of which the last lies outside it."""
    grid = bo.Grid(SHAPES[dim], 0.9, -1.3)
    points = grid.points()[3::11] + (0 if on_nodes else scattered(1, dim, 0.7))
    points = np.vstack([points, grid.points()[0] - (1.8 if on_nodes else 1.1)])
    return grid, bo.Data(points, 3 + np.cos(np.arange(len(points))), error)


@pytest.mark.parametrize("on_nodes", [True, False])
@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize(
    ("method", "options", "error", "gap"),
    [
        ("auto", {"trend": 0}, 0.0, 1e-9),
        ("cholesky", {"mean": 2.5}, 0.2, 1e-9),
        ("circulant", {}, 0.0, 1e-9),
        ("circulant", {"neighbors": 3}, 0.1, 1e-9),
        (bo.MovingAverage(tolerance=1e-2), {}, 0.0, 0.05),
        ("sequential", {}, 0.0, 0.05),
        ("screening", {}, 0.0, 0.3),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_ensemble_has_krigings_mean_and_variance(method, options, error, gap, dim, on_nodes):
    grid, data = setting(dim, on_nodes, error)
    model = MODEL if isinstance(method, str) else bo.Gaussian(scale=1.5) + bo.Nugget(variance=0.1)
    simulator = bo.Simulator(model, grid, method=method, given=data, **options)
    kriged = bo.krige(model, data, grid, **options)
    np.testing.assert_allclose(
        simulator.transform(np.zeros(simulator.noise_size)), kriged.mean, atol=1e-10
    )
    approximated = "off_node_data" in simulator.report.details
    assert approximated == (not on_nodes and method not in ("auto", "cholesky", "sequential"))
    assert not (approximated and simulator.report.exact)
    variance = np.diag(produced_covariance(simulator)).reshape(grid.shape)
    np.testing.assert_allclose(variance, kriged.variance, atol=max(gap, 0.03 * approximated))


@pytest.mark.parametrize(
    "method",
    [
        bo.Spectral(300),
        bo.TurningBands(30, waves_per_line=10),
        bo.Dilution(20),
        "circulant",
        "moving_average",
        "sequential",
    ],
    ids=str,
)
@pytest.mark.parametrize("error", [0.0, 0.3])
def test_sampled_ensembles_agree(method, error):
    grid, data = setting(2, False, error)
    values = bo.simulate(MODEL, grid, given=data, trend=1, method=method, n=2000, rng=1).values
    kriged = bo.krige(MODEL, data, grid, trend=1)
    assert standard_errors(values, kriged.mean) < 4.2
    assert standard_errors((values - kriged.mean) ** 2, kriged.variance) < 4.2


@pytest.mark.parametrize(
    "method", ["cholesky", "circulant", bo.Spectral(300), "sequential"], ids=str
)
def test_intrinsic_models_condition_too(method):
    (grid, data), model = setting(2, True), bo.Power(alpha=1.2)
    values = bo.simulate(model, grid, given=data, method=method, n=2000, rng=1).values
    kriged = bo.krige(model, data, grid)
    assert standard_errors((values - kriged.mean) ** 2, kriged.variance) < 4.2


@pytest.mark.parametrize(
    "method",
    ["auto", "cholesky", "spectral", "moving_average", "sequential", "screening", "dilution"],
)
def test_fields_pass_through_the_data_and_split_into_windows(method):
    grid = bo.Grid((21, 17), 0.1)
    data = bo.Data([[0.3, 0.7], [1.2, 0.1], [0.55, 0.83]], [4.0, 9.0, 5.0])
    model = bo.Spherical(scale=0.6) + bo.Nugget(variance=0.2)
    simulator = bo.Simulator(model, grid, method=method, given=data, marginal=bo.LogNormal())
    values = simulator.sample(3, rng=1).values
    np.testing.assert_allclose(values[:, [3, 12], [7, 1]], [[4, 9]] * 3, rtol=1e-14)
    part = pickle.loads(pickle.dumps(simulator)).sample(rng=1, start=2, window=np.s_[2:9, 5::2])
    np.testing.assert_allclose(part.values, values[2, 2:9, 5::2], rtol=2e-6)


def test_a_window_of_a_huge_conditional_field_costs_its_own_size():
    data = bo.Data([[5, 5], [900_000.5, 3.2], [500_003, 500_004]], [1, 2, 7])
    for method in ("moving_average", "spectral"):
        simulator = bo.Simulator(
            bo.Exponential(scale=4), bo.Grid((10**6, 10**6)), method=method, given=data
        )
        assert (
            simulator.sample(rng=1, window=np.s_[500_000:500_010, 500_000:500_010]).values[3, 4]
            == 7
        )


def test_what_cannot_be_conditioned_says_so():
    grid, data = setting(2, False)
    with pytest.raises(ValueError, match="Gaussian"):
        bo.simulate(MODEL, grid, given=data, method=bo.MovingAverage(bo.GammaBasis(1)))
    custom = bo.Custom(correlation=lambda x: np.exp(-x))
    with pytest.raises(bo.EmbeddingError, match="no exact method serves"):
        bo.simulate(custom, bo.Grid((900, 900)), given=data, method="exact")
    with pytest.raises(ValueError, match="need given"):
        bo.simulate(MODEL, grid, trend=1)


@pytest.mark.parametrize(
    ("method", "errors"),
    [
        (bo.Sequential(16), (0.024, 0.058)),
        (bo.Sequential(), (0.002, 0.030)),
        (bo.Sequential(48), (0.001, 0.024)),
        (bo.Screening(), (0.062, 0.068)),
    ],
    ids=str,
)
def test_the_errors_that_the_manual_states(method, errors):
    models = bo.Exponential().with_practical_range(16), bo.Spherical(scale=16)
    found = [true_error(bo.Simulator(model, bo.Grid((33, 33)), method=method)) for model in models]
    assert found == pytest.approx(errors, abs=1e-3)


@pytest.mark.parametrize("model", [bo.Matern(nu=1, scale=0.2), bo.Power(alpha=0.7)])
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_sequential_is_exact_with_all_neighbours_and_reports_its_error(model, dim):
    points = scattered(150, dim)
    points[9] = points[4]
    assert true_error(bo.Simulator(model, points, method=bo.Sequential(150))) < 1e-10
    few = bo.Simulator(model, points, method=bo.Sequential(12))
    assert few.report.covariance_error == pytest.approx(true_error(few), abs=1e-12)
    assert (
        true_error(bo.Simulator(model, points, method=bo.Sequential(48)))
        < few.report.covariance_error / 2 + 1e-12
    )


def test_an_intrinsic_embedding_serves_only_where_the_variogram_is_enough():
    model, grid, data = bo.Exponential(scale=30), bo.Grid((9, 9)), bo.Data([[0, 0], [1, 1]], [1, 2])
    for options, stationary in [({}, False), ({"mean": 0}, True)]:
        simulator = bo.Simulator(
            model, grid, method=bo.Circulant(stationary=False), given=data, **options
        )
        assert simulator.report.stationary == stationary
        wanted = bo.krige(model, data, grid, **options).variance.ravel()
        np.testing.assert_allclose(np.diag(produced_covariance(simulator)), wanted, atol=1e-10)
    with pytest.raises(ValueError, match="need the covariance"):
        bo.Simulator(model, grid, method=bo.Circulant("intrinsic"), marginal=bo.LogNormal())


@pytest.mark.filterwarnings("ignore:the kriging system")
def test_an_error_that_kriging_amplifies_is_told():
    model, grid = bo.Gaussian(scale=25), bo.Grid((110, 110))
    some = np.random.default_rng(0).choice(110**2, 200, replace=False)
    data = bo.Data(grid.points()[some], bo.simulate(model, grid, rng=1).values.ravel()[some])
    assert "excess_variance" not in bo.simulate(model, grid, given=data, rng=2).report.details
    with pytest.warns(UserWarning, match="times as much as kriging's variance"):
        report = bo.simulate(model, grid, given=data, rng=2, method="moving_average").report
    assert report.covariance_error is None
    assert report.details["unconditional_error"] < 1e-3


def test_local_neighbourhoods_claim_no_error():
    grid, data = setting(2, True)
    whole, local = (bo.Simulator(MODEL, grid, given=data, neighbors=n) for n in ("all", 2))
    assert np.abs(produced_covariance(whole) - produced_covariance(local)).max() > 0.01
    assert whole.report.exact
    assert not local.report.exact
    assert local.report.covariance_error is None
    assert local.report.details["unconditional_error"] <= 1e-10


def test_the_exact_method_approximates_no_kriging():
    grid = bo.Grid((40, 40))
    data = bo.Data(grid.points()[:1100], np.cos(np.arange(1100)))
    simulator = bo.Simulator(MODEL, grid, given=data, method="exact")
    assert pickle.loads(pickle.dumps(simulator)).sample().report.exact

    close = bo.Data(scattered(200, 2), np.cos(np.arange(200)))
    with pytest.raises(bo.EmbeddingError, match=r"ill-conditioned.*add a Nugget"):
        bo.Simulator(bo.Gaussian(), [[0.5, 0.5]], given=close, method="exact")
    report = bo.Simulator(bo.Gaussian(), [[0.5, 0.5]], given=close).report
    assert (report.exact, report.covariance_error) == (False, None)
    assert report.details["kriging_jitter"] > 0


def test_normal_scores_refuse_a_mean_in_the_datas_units():
    scores = bo.NormalScore(np.ma.masked_equal([400, 470, -1, 900], -1))
    assert scores == bo.NormalScore([400, 470, 900])
    with pytest.raises(ValueError, match="mean is that of the normal scores"):
        bo.simulate(MODEL, bo.Grid(9), mean=470, marginal=scores)
