"""No linear method understates its error, however hostile the model."""

import numpy as np
import pytest
from scipy import stats

import bochner as bo
from laws import produced_covariance, standard_errors, true_error

DRAWS = 12  # for each method

METHODS = [
    bo.Cholesky(),
    bo.Circulant(max_memory=2e6),
    bo.Circulant(tolerance=0.3, stationary=False, max_memory=2e6),
    bo.Circulant("standard", tolerance=0.1, max_memory=2e6),
    bo.Circulant("cutoff", tolerance=0.1, max_memory=2e6),
    bo.Circulant("intrinsic", tolerance=0.1, max_memory=2e6),
    bo.MovingAverage(tolerance=0.01),
    bo.MovingAverage(tolerance=0.3),
    bo.Sequential(3),
    bo.Sequential(12),
    bo.Screening(),
    bo.Multiscale(),
    bo.Multiscale(0.01),
]


def returning(dim, period, sharpness, fading):
    """A correlation with later peaks or holes that is valid in `dim` dimensions."""
    if dim == 1:
        return lambda x: np.exp(-sharpness * np.sin(np.pi * x / period) ** 2 - (x / fading) ** 2)
    return lambda x: np.sinc(2 * x / period) * np.exp(-((x / fading) ** 2))


def hostile_term(rng, dim):
    scale = rng.uniform(0.5, (6, 2.5, 1.2)[dim - 1])
    options = {"scale": scale, "variance": rng.choice([0.2, 1, 30])}
    if dim > 1 and rng.random() < 0.7:  # thin, or zonal
        options["scale"] = scale * rng.choice(
            [0.1, 0.4, 1, 2, 1e9], dim, p=[0.3, 0.2, 0.2, 0.25, 0.05]
        )
        if rng.random() < 0.8:
            options["rotation"] = stats.special_ortho_group.rvs(dim, random_state=rng)
    custom = returning(
        dim, rng.uniform(2, 12), rng.choice([1, 20]), rng.choice([3, (40, 8, 4)[dim - 1]])
    )
    family, shape = [
        (bo.Exponential, {}),
        (bo.Gaussian, {}),
        (bo.Spherical, {}),
        (bo.Matern, {"nu": 2.5}),
        (bo.Power, {"alpha": rng.uniform(0.3, 1.9)}),
        (bo.Custom, {"correlation": custom}),
        (bo.Custom, {"correlation": custom}),
    ][rng.integers(7)]
    return family(**options, **shape)


def hostile_problem(rng):
    dim = rng.integers(1, 4)
    model = sum(hostile_term(rng, dim) for _ in range(rng.choice([1, 1, 2])))
    if rng.random() < 0.3:
        model += bo.Nugget(variance=0.1)
    shape = rng.integers(1, (150, 14, 6)[dim - 1], dim)
    return model, bo.Grid(shape, rng.choice([0.7, 1, 1.3], dim))


def feasible_simulators(method, count, seed=0):
    """Those that the method accepts, and whose map is small enough to write out."""
    rng = np.random.default_rng([seed, *repr(method).encode()])
    for _ in range(30 * count):
        model, grid = hostile_problem(rng)
        try:
            simulator = bo.Simulator(model, grid, method=method)
        except (ValueError, MemoryError):
            continue
        if simulator.noise_size <= 2500:
            yield simulator
            if (count := count - 1) == 0:
                return
    pytest.fail("the method refuses nearly every model")


@pytest.mark.parametrize("method", METHODS, ids=repr)
def test_the_true_error_is_at_most_the_reported_one(method):
    for simulator in feasible_simulators(method, DRAWS):
        reported, true = simulator.report.covariance_error, true_error(simulator)
        problem = simulator.model, simulator.domain
        assert true <= reported + 1e-12, problem
        # The multiscale method adds up bounds, where the others measure.
        assert reported <= (
            method.tolerance if isinstance(method, bo.Multiscale) else 2 * true + 1e-8
        ), problem


@pytest.mark.parametrize("method", [bo.Sequential(6), bo.Screening()], ids=repr)
@pytest.mark.parametrize("family", [bo.Spherical(), bo.Power(alpha=1)])
def test_sampled_columns_bound_the_error_from_below(method, family):
    model = family.replace(scale=(30, 5), rotation=bo.rotation(angle=20))
    simulator = bo.Simulator(model, bo.Grid((37, 35)), method=method)
    true = true_error(simulator)
    assert simulator.report.covariance_error is None
    assert true / 5 < simulator.report.details["sampled_error"] <= true + 1e-12


def test_a_moving_average_holds_the_peaks_that_fade():
    model = bo.Custom(correlation=returning(1, period=30, sharpness=25, fading=70))
    simulator = bo.Simulator(model, bo.Grid(250), method="moving_average")
    assert simulator.report.covariance_error == pytest.approx(true_error(simulator), abs=1e-13)
    assert simulator.report.covariance_error <= 1e-3


@pytest.mark.parametrize("nodes", [700, 10**6, 10**12])
def test_a_moving_average_reports_the_peaks_that_it_leaves_out(nodes):
    model = bo.Custom(correlation=returning(1, period=300, sharpness=2000, fading=np.inf))
    report = bo.Simulator(model, bo.Grid(nodes), method="moving_average").report
    assert report.covariance_error == pytest.approx(1)


@pytest.mark.parametrize(
    "family", [bo.Gaussian(), bo.Spherical(), bo.Exponential() + bo.Nugget(variance=0.3)]
)
@pytest.mark.parametrize(("factor", "angle"), [(1.05, 0), (1, 2), (1.07, 3)])
def test_the_kernel_error_covers_a_node_between_two_kernels(family, factor, angle):
    def stretched(by, degrees):
        terms = getattr(family, "terms", [family])
        turn = {"scale": (3 * by, 0.8 * by), "rotation": bo.rotation(angle=degrees)}
        return sum(t if isinstance(t, bo.Nugget) else t.replace(**turn) for t in terms)

    grid = bo.Grid((6, 6))
    factors, angles = np.full(grid.shape, float(factor)), np.full(grid.shape, float(angle))
    factors[0, 0], factors[-1, -1] = 1, 1.12 if factor > 1 else 1
    angles[0, 0], angles[-1, -1] = 0, 5 if angle else 0
    method = bo.MovingAverage(scale_factor=factors, angle=angles)
    simulator = bo.Simulator(stretched(1, 0), grid, method=method)
    gaps = produced_covariance(simulator) - stretched(factor, angle).matrix(grid)
    true = np.abs(gaps[1:-1, 1:-1]).max() / family.variance
    assert true <= simulator.report.details["kernel_error"] < 4 * true


@pytest.mark.parametrize("family", [bo.Spherical(scale=3), bo.Circular(scale=3)])
@pytest.mark.parametrize("varying", [{}, {"scale_factor": 1.0}])
def test_a_nugget_adds_no_skewness_at_any_spacing(family, varying):
    method = bo.MovingAverage(bo.GammaBasis(1), 0.01, **varying)
    grid = bo.Grid((300, 300), 0.25)
    nugget = bo.simulate(family.replace(variance=1e-8) + bo.Nugget(), grid, method=method, rng=1)
    powers = nugget.values.reshape(-1, 1) ** np.arange(1, 5)
    assert standard_errors(powers, [0, 1, 0, 3]) < 4
    mixed = bo.simulate(family + bo.Nugget(variance=1e-8), grid, method=method, rng=1)
    assert stats.skew(mixed.values, axis=None) > 0.3
