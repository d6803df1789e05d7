"""Models, domains and methods drawn together: a finite field whose report is true, or a clear
error."""

import warnings

import numpy as np
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

import bochner as bo
from laws import true_error, turned

SHAPES = {
    bo.Exponential: {},
    bo.Gaussian: {},
    bo.Spherical: {},
    bo.Circular: {},
    bo.Matern: {"nu": [0.01, 0.5, 1.0, 150.0]},
    bo.PoweredExponential: {"alpha": [0.05, 1.0, 1.99]},
    bo.Cauchy: {"alpha": [0.3, 2.0], "beta": [0.01, 40.0]},
    bo.Kummer: {"nu": [0.05, 3.0], "mu": [0.01, 200.0]},
    bo.GeneralizedWendland: {"nu": [-0.45, 0.0], "mu": [1.6, 300.0]},
    bo.Hypergeometric: {"nu": [-0.3, 8.0], "mu": [1.0]},
    bo.SingularPower: {"q": [0.01, 0.95]},
    bo.Power: {"alpha": [0.05, 1.0, 1.99]},
}
METHODS = [
    "auto",
    "exact",
    "cholesky",
    bo.Circulant(max_memory=2e7),
    bo.Circulant(stationary=False, tolerance=0.01, max_memory=2e7),
    bo.Circulant("cutoff", max_memory=2e7),
    bo.Spectral(500),
    bo.Spectral(2000, "nufft"),
    bo.MovingAverage(tolerance=0.02),
    bo.MovingAverage(bo.GammaBasis(2), 0.02),
    bo.TurningBands(20, waves_per_line=5),
    bo.Dilution(10),
    bo.Sequential(6),
    bo.Screening(),
]
POINTWISE = ("cholesky", "sequential", "screening")
MARGINALS = [None, None, bo.SinhArcsinh(0.5, 0.7), bo.LogNormal(2, 1), bo.NormalScore(np.arange(9))]


@st.composite
def families(draw, dim, unit):
    family = draw(st.sampled_from(list(SHAPES)))
    options = {name: draw(st.sampled_from(values)) for name, values in SHAPES[family].items()}
    scale = unit * draw(st.sampled_from([1e-9, 0.3, 1.0, 2.0, 4.0, 1e7]))
    if dim > 1 and draw(st.booleans()):
        scale, options["rotation"] = scale * np.array([1, 0.4, 0.02][:dim]), turned(dim)
    return family(scale=scale, variance=draw(st.sampled_from([1.0, 1.0, 1e-12, 1e12])), **options)


@st.composite
def problems(draw):
    dim, unit = draw(st.integers(1, 3)), draw(st.sampled_from([1.0, 0.01, 1e5]))
    model = sum(draw(st.lists(families(dim, unit), min_size=1, max_size=2)))
    if draw(st.booleans()):
        model += bo.Nugget(variance=model.variance / 10)
    shape = draw(st.lists(st.integers(1, (20, 6, 3)[dim - 1]), min_size=dim, max_size=dim))
    grid = bo.Grid(shape, unit, draw(st.sampled_from([0, -2.5 * unit, 7_220_000])))
    points = grid.points() + unit * np.random.default_rng(draw(st.integers(0, 9))).random(
        (np.prod(shape), dim)
    )
    points[-1] = points[0]
    domain = draw(st.sampled_from([grid, grid, points]))
    options = {"method": draw(st.sampled_from(METHODS))}
    if draw(st.booleans()):
        places = [grid.points()[0], points[0], points[0] - 2 * unit]
        options |= {
            "given": draw(
                st.sampled_from([None, bo.Data(places, [1, 2, 4]), bo.Data(places, [1, 2, 4], 0.5)])
            ),
            "marginal": draw(st.sampled_from(MARGINALS)),
            "dtype": draw(st.sampled_from([np.float64, np.float32])),
        }
    return model, domain, options


@settings(max_examples=400, suppress_health_check=list(HealthCheck), phases=[Phase.generate])
@given(problems())
def test_a_finite_field_with_a_true_report_or_a_clear_error(problem):
    model, domain, options = problem
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the kriging system is ill-conditioned")
        try:
            simulator = bo.Simulator(model, domain, **options)
            values = simulator.sample(2, rng=1).values
        except (ValueError, MemoryError) as error:
            causes = (
                "not valid",
                "at most 2",
                "needs a",
                "no circulant",
                "kernel",
                "intrinsic",
                "Gaussian",
                "scale",
                "overflow",
                "the basis must",
                "needs ",
            )
            assert any(cause in str(error) for cause in causes), error  # noqa: PT017
            return
        part = simulator.sample(rng=1, start=1, window=np.s_[-1:]).values
    assert np.isfinite(values).all()
    np.testing.assert_allclose(
        part,
        values[1, -1:],
        rtol=1e-5,
        atol=1e-5 * (np.abs(values).max() + np.sqrt(model.variance)),
    )
    claimed = simulator.report.covariance_error
    assert not simulator.report.exact or claimed <= 1e-10
    if claimed is not None and len(options) == 1 and getattr(simulator, "noise_size", 10**9) < 3000:
        # Lattice methods take lags from the spacing, and a model's matrix from rounded coordinates.
        lags = None if simulator.report.method in POINTWISE else domain.replace(origin=0)
        np.testing.assert_allclose(true_error(simulator, lags), claimed, rtol=1e-6, atol=5e-11)
