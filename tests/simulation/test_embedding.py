"""Cut-off and intrinsic embedding, and the search (Gneiting et al.)."""

import numpy as np
import pytest

import bochner as bo
from laws import reference, true_error, turned, variogram_misfit

SIDE = np.sqrt(0.5)  # of the square whose diagonal is 1


def square(intervals, side=1.0):
    return bo.Grid((intervals + 1,) * 2, side / intervals)


@pytest.mark.parametrize("row", reference("models")["embedding_table3"], ids=lambda row: row["c"])
def test_table_3(row):
    torus = bo.Grid((row["torus_size"],) * 2, SIDE / 256)
    eigenvalues = bo.embedding_spectrum(bo.PoweredExponential(alpha=0.5), torus)
    assert eigenvalues.min() == pytest.approx(row["lambda_min"], abs=1e-8)
    assert (eigenvalues < 0).sum() == row["n_negative"]


def test_the_example_of_section_2_2():
    model, grid = bo.PoweredExponential(alpha=0.5), square(256, SIDE)
    with pytest.raises(bo.EmbeddingError, match="standard, torus 512 x 512: smallest eigenvalue -"):
        bo.Simulator(model, grid, method=bo.Circulant("standard", max_memory=80e6))
    cutoff = bo.Simulator(model, grid, method=bo.Circulant(max_memory=80e6)).report
    assert (cutoff.exact, cutoff.stationary, cutoff.details["embedding"]) == (True, True, "cutoff")
    assert cutoff.details["cutoff"] == pytest.approx(4)
    assert max(cutoff.details["torus"]) < 1800  # the paper needs 4096
    intrinsic = bo.Simulator(model, grid, method=bo.Circulant(stationary=False)).report
    assert (intrinsic.exact, intrinsic.stationary, intrinsic.details["cutoff"]) == (True, False, 1)


def test_the_example_of_section_4_3():
    model, grid = bo.PoweredExponential(alpha=1.75), square(512)
    for side, smallest in [(1024, -11371), (2048, -817)]:
        spectrum = bo.embedding_spectrum(model, bo.Grid((side, side), 1 / 512))
        assert spectrum.min() == pytest.approx(smallest, abs=0.5)
    with pytest.raises(bo.EmbeddingError, match=r"(?s)r = 1.336.*r = 1.623"):
        bo.Simulator(model, grid, method=bo.Circulant("cutoff"))
    report = bo.Simulator(model, grid, method=bo.Circulant(stationary=False)).report
    assert (report.exact, report.details["embedding"]) == (True, "intrinsic")
    assert 1.2 < report.details["cutoff"] <= np.sqrt(2)
    assert report.details["smallest_eigenvalue"] == pytest.approx(1.5e-6, rel=0.1)
    assert bo.Simulator(model, grid).report.stationary


LONG = [
    (bo.PoweredExponential(alpha=0.5, variance=3), square(6, SIDE)),
    (bo.Exponential(scale=6) + bo.Nugget(variance=0.1), bo.Grid((7, 4), (1, 1.5))),
    (bo.Matern(nu=0.3, scale=20), bo.Grid(15)),
    (bo.Cauchy(alpha=0.9, beta=1, scale=(6, 3), rotation=turned(2)), bo.Grid((5, 6))),
    (bo.Kummer(nu=0.4, mu=1, scale=4) + bo.Spherical(scale=2), bo.Grid((6, 5))),
    (bo.Exponential(scale=3), bo.Grid((3, 4, 3))),
    (bo.Custom(correlation=lambda x: (1 + x) ** -2.0, scale=5), bo.Grid((6, 6))),
]
FRACTIONAL = [
    (bo.Power(alpha=0.3), bo.Grid(20)),
    (bo.Power(alpha=1.99, scale=3), bo.Grid(17, 0.1)),
    (bo.Power(alpha=1, variance=2) + bo.Nugget(), bo.Grid((8, 5), (1, 2))),
    (bo.Power(alpha=1.5, scale=(3, 1), rotation=turned(2)), bo.Grid((6, 7))),
    (bo.Power(alpha=1.99), square(8)),
    (bo.Power(alpha=0.8) + bo.Gaussian(scale=2), bo.Grid((6, 6))),
    (bo.Power(alpha=1.4), bo.Grid((4, 3, 4))),
    (bo.Custom(variogram=np.log1p), bo.Grid((5, 6))),
]


@pytest.mark.parametrize(
    ("model", "grid", "method"),
    [(*case, bo.Circulant("cutoff")) for case in LONG]
    + [(*case, bo.Circulant("intrinsic")) for case in LONG]
    + [(*case, method) for case in FRACTIONAL for method in (bo.Circulant(), bo.Cholesky())],
)
def test_the_covariance_or_the_variogram_is_the_models(model, grid, method):
    simulator = bo.Simulator(model, grid, method=method)
    assert simulator.report.stationary == (method == bo.Circulant("cutoff"))
    assert simulator.report.exact
    assert true_error(simulator) < 1e-10


def test_fractional_brownian_surfaces_start_at_zero():
    model, grid = bo.Power(alpha=1.8), bo.Grid((5, 6))
    values = bo.simulate(model, grid, n=4000, rng=2).values
    assert (values[:, 0, 0] == 0).all()
    assert variogram_misfit(values, model, grid) < 4.5
    assert bo.Simulator(bo.Power(alpha=1.99), square(512)).report.exact


@pytest.mark.parametrize(
    ("model", "grid", "embedding", "tolerance"),
    [
        (bo.Gaussian(scale=6), bo.Grid((10, 9)), "standard", 0.05),
        (bo.Matern(nu=2.5, scale=(3, 1), rotation=turned(2)), bo.Grid((9, 8)), "standard", 0.01),
        (bo.Exponential(scale=2), bo.Grid((24, 20)), "standard", 0.02),
        (bo.Gaussian(scale=(3, 9)), bo.Grid((30, 6)), "standard", 0.1),
        (bo.Matern(nu=1.5, scale=5), bo.Grid((8, 8)), "cutoff", 0.1),
        (bo.Power(alpha=1.9), bo.Grid((12, 12)), "intrinsic", 0.05),
    ],
)
def test_a_loose_tolerance_reports_the_true_error(model, grid, embedding, tolerance):
    loose = bo.Simulator(model, grid, method=bo.Circulant(embedding, tolerance=tolerance))
    assert 1e-6 < loose.report.covariance_error <= tolerance
    assert not loose.report.exact
    assert loose.report.covariance_error == pytest.approx(true_error(loose), abs=1e-12)
    tight = bo.Simulator(model, grid, method="circulant")
    assert np.prod(loose.report.details["torus"]) < np.prod(tight.report.details["torus"])


@pytest.mark.parametrize(
    "model",
    [bo.Gaussian(scale=0.1), bo.Matern(nu=4.5, scale=0.02), bo.Gaussian(scale=0.5)],
)
def test_round_off_is_no_failure(model):
    field = bo.simulate(model, square(255 if model.scale < 0.5 else 49), rng=1, method="circulant")
    assert field.report.exact
    assert np.isfinite(field.values).all()


def test_a_negative_slope_variance_rules_out_that_cutoff():
    model = bo.PoweredExponential(alpha=1.75, scale=1 / 3)
    simulator = bo.Simulator(model, square(12, SIDE), method=bo.Circulant("intrinsic"))
    assert true_error(simulator) < 1e-10
    rising = bo.Custom(variogram=lambda x: x * x * np.exp(-x))
    with pytest.raises(bo.EmbeddingError, match="the random slope would have a negative variance"):
        bo.Simulator(rising, bo.Grid((9, 9)), method="circulant")


def test_a_hopeless_case_says_what_it_tried():
    model = bo.Custom(correlation=lambda x: (1 + x * x) ** -0.25, scale=3000)
    grid = bo.Grid((2048, 2048))
    with pytest.raises(
        bo.EmbeddingError, match=r"(?s)standard.*eigenvalue -.*max_memory.*spectral"
    ):
        bo.Simulator(model, grid, method="exact")
    report = bo.Simulator(model, grid).report
    assert (report.method, report.exact) == ("spectral", False)
    assert "no exact method serves" in report.details["reason"]
    assert bo.Simulator(model, bo.Grid((30, 30))).report.method == "cholesky"


def test_max_memory_is_honoured():
    with pytest.raises(bo.EmbeddingError, match="over max_memory of 1 MB") as caught:
        bo.Simulator(bo.Exponential(), bo.Grid((1000, 1000)), method=bo.Circulant(max_memory=1e6))
    assert isinstance(caught.value, MemoryError)
