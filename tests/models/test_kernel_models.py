import numpy as np
import pytest

import bochner as bo
from laws import reference


def test_calibration_matches_the_reference():
    for case in reference("models")["calibration"]:
        model = bo.CalibratedAverage(target=getattr(bo, case["target"])(**case["params"]))
        assert (model.a, model.b) == pytest.approx((case["a"], case["b"]), rel=1e-9)
    paper = bo.CalibratedAverage(target=bo.Spherical(scale=5, variance=4))
    assert (round(paper.a, 6), round(paper.b, 6)) == (4.493325, -11.671961)


@pytest.mark.parametrize(
    "target",
    [
        bo.Spherical(scale=3),
        bo.Exponential(),
        bo.GeneralizedWendland(nu=0, mu=4),
        bo.Hypergeometric(nu=0, mu=1, dim=1),
        bo.Custom(correlation=lambda x: (1 + x) ** -3.0),
    ],
    ids=lambda target: type(target).__name__,
)
def test_any_finite_slope_is_matched(target):
    model = bo.CalibratedAverage(target=target)
    assert model.variogram(1e-6) == pytest.approx(target.variogram(1e-6), rel=1e-4)


def test_it_is_a_model_of_its_own():
    target, h = bo.Spherical(), np.linspace(0, 1, 201)
    model = bo.CalibratedAverage(target=target)
    assert np.abs(model.correlation(h) - target.correlation(h)).max() == pytest.approx(
        0.0802, abs=1e-4
    )
    assert eval(repr(model), vars(bo)) == model
    assert model.replace(target=bo.Spherical(scale=2)).scale == 2


@pytest.mark.parametrize(
    "target", [bo.Gaussian(), bo.Matern(nu=0.4), bo.Matern(nu=1), bo.Circular()], ids=repr
)
def test_a_target_without_a_calibration_says_what_to_use(target):
    with pytest.raises(ValueError, match=r"MovingAverage|use Circular"):
        bo.CalibratedAverage(target=target)


def test_spectral_densities_match_the_reference():
    for case in reference("models")["spectral_density"]:
        density = getattr(bo, case["model"])(**case["params"]).spectral_density(
            case["omega"], case["dim"]
        )
        assert density == pytest.approx(case["value"], rel=1e-7, abs=1e-14), case


def test_theorem_2_1():
    for case in reference("models")["a_q"]:
        q, h = case["q"], 1e-3
        two_terms = case["value"] * h ** (2 - 2 * q) - (2 - q) * (1 - q) * h * h / (4 * q)
        model = bo.SingularPower(q=q, scale=2)
        assert model.variogram(h) == pytest.approx(two_terms, rel=1e-4)
        assert model.fractal_dimension(2) == pytest.approx(2 + q)


@pytest.mark.parametrize(
    ("kernel", "known"),
    [
        (lambda r: r**-0.6 - 1, bo.SingularPower(q=0.6)),
        (np.ones_like, bo.Circular()),
        (lambda r: 1 - r * r, bo.Hypergeometric(nu=1, mu=1)),
    ],
)
def test_a_kernel_of_ones_own(kernel, known):
    model, h = bo.KernelModel(kernel=kernel), np.linspace(0, 1.1, 1500)
    np.testing.assert_allclose(model.correlation(h), known.correlation(h), atol=1e-10)
    assert model.fractal_dimension(2) == pytest.approx(known.fractal_dimension(2), abs=2e-3)


def test_the_short_quadrature_of_a_gentle_kernel_loses_nothing():
    model, h = bo.CalibratedAverage(target=bo.Spherical()), np.linspace(0, 1, 301)
    same = bo.KernelModel(kernel=lambda r: 1 / (r / 2 + model.b))
    np.testing.assert_allclose(model.correlation(h), same.correlation(h), atol=1e-11, rtol=0)


def test_bad_kernels():
    with pytest.raises(ValueError, match="finite integral"):
        bo.KernelModel(kernel=lambda r: 1 / r)
    with pytest.raises(ValueError, match="at most 2 dimensions"):
        bo.simulate(bo.BoundedPower(q=2), bo.Grid((3, 3, 3)))
