import numpy as np
import pytest

import bochner as bo
from laws import (
    covariance_misfit,
    produced_covariance,
    reference,
    scattered,
    standard_errors,
    true_error,
    turned,
)

CALIBRATED = bo.CalibratedAverage(target=bo.Spherical(scale=5, variance=4))


def test_the_lattice_covariance_is_that_of_eq_4_3():
    for case in reference("models")["calibrated_lattice_covariance"]:
        model = bo.CalibratedAverage(
            target=bo.Spherical(scale=case["range"], variance=case["sill"])
        )
        shape = tuple(abs(lag) + 1 for lag in case["lag_cells"])
        simulator = bo.Simulator(model, bo.Grid(shape, case["spacing"]), method="moving_average")
        if simulator.noise_size < 1200:
            assert produced_covariance(simulator)[0, -1] == pytest.approx(
                case["value"], abs=1e-11
            ), case
        # One impulse shows the whole kernel, which serves the fine lattices too.
        width = simulator.report.details["kernel_cells"][0]
        wide = bo.Simulator(
            model, bo.Grid((width, width), case["spacing"]), method="moving_average"
        )
        kernel = wide.transform(np.arange(wide.noise_size) == wide.noise_size // 2)
        i, j = np.abs(case["lag_cells"])
        overlap = np.sum(kernel[i:, j:] * kernel[: max(width - i, 0), : max(width - j, 0)])
        assert overlap == pytest.approx(case["value"], abs=1e-11), case


@pytest.mark.parametrize(
    ("model", "grid", "tolerance"),
    [
        (bo.Exponential(scale=6, variance=2), bo.Grid(90), 1e-6),
        (bo.Gaussian(scale=2) + bo.Nugget(variance=0.2), bo.Grid((12, 9), (1, 1.5)), 1e-11),
        (bo.Matern(nu=1.5, scale=(2, 0.7), rotation=turned(2)), bo.Grid((14, 11), origin=-5), 1e-3),
        (bo.Spherical(scale=4), bo.Grid((20, 1)), 1e-3),
        (bo.SingularPower(q=0.6, scale=10), bo.Grid((12, 12)), 1e-3),
        (bo.Gaussian(scale=(1.5, 1, 0.8), rotation=turned(3)), bo.Grid((5, 4, 6)), 1e-2),
        (bo.Exponential(scale=0.9), bo.Grid((4, 3, 5)), 1e-3),
        (bo.Nugget(), bo.Grid((3, 3)), 1e-3),
        (CALIBRATED + bo.Nugget() + bo.Gaussian(), bo.Grid((9, 8)), 0.1),
    ],
)
def test_the_reported_error_is_the_true_one(model, grid, tolerance):
    simulator = bo.Simulator(model, grid, method=bo.MovingAverage(tolerance=tolerance))
    assert simulator.report.covariance_error == pytest.approx(true_error(simulator), abs=1e-13)
    assert simulator.report.covariance_error <= tolerance
    assert simulator.report.exact == (simulator.report.covariance_error <= 1e-10)


@pytest.mark.parametrize(
    ("model", "dim", "convolution"),
    [
        (CALIBRATED, 2, "direct"),
        (bo.Exponential(scale=3), 2, "FFT along rows"),
        (bo.Exponential(scale=(3, 2), rotation=turned(2)), 2, "tiled FFT"),
        (bo.Gaussian(scale=90), 1, "tiled FFT"),
        (bo.Gaussian(scale=2), 3, "FFT along rows"),
        (bo.Gaussian(scale=(3, 2, 2), rotation=turned(3)), 3, "tiled FFT"),
    ],
)
@pytest.mark.parametrize("basis", [None, bo.GammaBasis(0.3)])
def test_windows_join_exactly(model, dim, convolution, basis):
    method = bo.MovingAverage(basis)
    simulator = bo.Simulator(
        model + bo.Nugget(), bo.Grid((10**5 if dim == 3 else 10**6,) * dim), method=method
    )
    assert simulator.report.details["convolution"] == convolution
    side = (9000, 600, 70)[dim - 1]
    wide = simulator.sample(rng=1, window=(slice(70_000, 70_000 + side),) * dim).values
    part = simulator.sample(rng=1, window=(slice(70_013, 70_000 + side - 4, 3),) * dim).values
    np.testing.assert_array_equal(part, wide[(slice(13, side - 4, 3),) * dim])
    shifted = bo.simulate(
        model + bo.Nugget(), bo.Grid((9,) * dim, origin=70_002), method=method, rng=1
    )
    np.testing.assert_allclose(shifted.values, wide[(slice(2, 11),) * dim], atol=1e-13, rtol=0)


@pytest.mark.parametrize("q", [0.1, 0.5, 0.8])
@pytest.mark.parametrize("basis", [None, bo.GammaBasis(10)])
def test_singular_kernels_keep_variance_and_roughness(q, basis):
    model = bo.SingularPower(q=q, scale=200)
    z = bo.simulate(model, bo.Grid((1500, 1500)), method=bo.MovingAverage(basis), rng=1).values
    assert np.mean(np.diff(z) ** 2) / 2 == pytest.approx(model.variogram(1), rel=0.05)
    # Second differences drop the variogram's quadratic term, which biases first ones at small q.
    one, two = (np.mean(np.diff(z[:, ::lag], 2) ** 2) for lag in (1, 2))
    assert 3 - np.log2(two / one) / 2 == pytest.approx(2 + q, abs=0.05)


@pytest.mark.parametrize("spacing", [0.5, 0.125])
@pytest.mark.parametrize(
    ("basis", "skewness", "kurtosis"),
    [
        (bo.GammaBasis(0.5), 2 / np.sqrt(0.5), 12),
        (bo.PoissonBasis(0.2), 1 / np.sqrt(0.2), 5),
        (bo.PoissonBasis(90), 1 / np.sqrt(90), 1 / 90),
        (bo.InverseGaussianBasis(mean=2, shape=3), 3 * np.sqrt(2 / 3), 10),
        (bo.NormalInverseGaussianBasis(alpha=1, beta=-0.6, delta=1), -1.8 / np.sqrt(0.8), 9.15),
    ],
)
def test_cumulants_do_not_depend_on_the_spacing(basis, skewness, kurtosis, spacing):
    model = bo.BoundedPower(q=2, scale=4, variance=3)
    grid = bo.Grid((int(40 / spacing),) * 2, spacing)
    field = bo.simulate(model, grid, method=bo.MovingAverage(basis), n=100, rng=1, mean=5)
    z = (field.values.reshape(100, -1) - 5) / np.sqrt(3)
    integral = [4 * np.pi / (n + 1) for n in range(5)]  # of the kernel's powers
    third, fourth = (
        skewness * integral[3] / integral[2] ** 1.5,
        kurtosis * integral[4] / integral[2] ** 2,
    )
    moments = np.stack(
        [power.mean(axis=1) for power in (z, z * z, z * z * z, (z * z) ** 2)], axis=1
    )
    assert standard_errors(moments, [0, 1, third, 3 + fourth]) < 4
    assert not field.report.exact


def test_a_varying_kernel_keeps_the_variance_and_follows_its_arrays():
    model, grid = bo.Gaussian(scale=(2.5, 1), variance=2), bo.Grid((30, 7))
    x = grid.axes[0][:, None]
    factor, angle = np.clip(x / 12, 0.7, 1.5), np.clip(6 * x - 40, 0, 75)
    simulator = bo.Simulator(model, grid, method=bo.MovingAverage(scale_factor=factor, angle=angle))
    produced = produced_covariance(simulator)
    np.testing.assert_allclose(np.diag(produced), 2, atol=1e-12)
    for rows, scale, degrees in [
        (slice(0, 35), 0.7, 0),
        (slice(175, 210), 1.5, 75),
        (slice(91, 98), 13 / 12, 38),
    ]:
        local = model.replace(scale=(2.5 * scale, scale), rotation=bo.rotation(angle=degrees))
        np.testing.assert_allclose(
            produced[rows, rows], local.matrix(grid.points()[rows]), atol=0.04
        )
    assert not simulator.report.stationary
    whole = simulator.sample(rng=1).values
    np.testing.assert_array_equal(
        simulator.sample(rng=1, window=np.s_[9:20, 2:]).values, whole[9:20, 2:]
    )


@pytest.mark.parametrize(
    ("method", "model", "domain"),
    [
        ("moving_average", bo.Matern(nu=1, scale=1.5), bo.Grid((4, 5))),
        (
            bo.TurningBands(9, waves_per_line=20),
            bo.Exponential(scale=(2, 0.6), rotation=turned(2)),
            bo.Grid((4, 5)),
        ),
        (bo.TurningBands(7, waves_per_line=20), bo.Spherical() + bo.Nugget(), scattered(15, 3)),
        (bo.TurningBands(1, waves_per_line=50), bo.SingularPower(q=0.4), scattered(15, 1)),
        (
            bo.Dilution(20),
            bo.Spherical(scale=(4, 2), rotation=turned(2)) + bo.Nugget(),
            bo.Grid((4, 5)),
        ),
        (bo.Dilution(5), bo.Spherical(), scattered(15, 3) - 0.5),
        (bo.Dilution(), CALIBRATED + bo.SingularPower(q=0.2), scattered(15, 2, 4)),
        (bo.Dilution(30), bo.KernelModel(kernel=lambda r: np.cos(4 * r), scale=6), bo.Grid(12)),
        (bo.Spectral(200), bo.BoundedPower(q=1, scale=3), bo.Grid((4, 4))),
        ("circulant", bo.SingularPower(q=0.5, scale=5), bo.Grid((4, 4))),
    ],
    ids=lambda value: type(value).__name__,
)
def test_ensembles_match_their_models(method, model, domain):
    field = bo.simulate(model, domain, method=method, n=5000, rng=1)
    assert covariance_misfit(field.values, model.matrix(domain)) < 4.5
    if not isinstance(method, str):
        assert "only approximately Gaussian" in str(field.report)


def test_one_turning_band_is_a_process_along_one_direction():
    z = bo.simulate(
        bo.Gaussian(scale=30), bo.Grid((60, 60)), method=bo.TurningBands(1), rng=1
    ).values
    slopes = np.stack([np.gradient(z, axis=k)[1:-1, 1:-1].ravel() for k in (0, 1)])
    small, large = np.linalg.eigvalsh(slopes @ slopes.T)
    assert small < 1e-5 * large


@pytest.mark.parametrize(
    ("model", "domain", "method", "message"),
    [
        (CALIBRATED, bo.Grid((9, 9), 6), "moving_average", "under one cell wide.*circulant"),
        (bo.SingularPower(q=0.5, scale=0.5), bo.Grid((9, 9)), "moving_average", "under one cell"),
        (bo.Power(alpha=1), bo.Grid((9, 9)), "moving_average", "use the circulant"),
        (bo.Cauchy(alpha=1, beta=0.2), bo.Grid((9, 9)), "moving_average", "too many cells"),
        (CALIBRATED, scattered(5, 2), "moving_average", "needs a Grid"),
        (bo.Gaussian(), bo.Grid((9, 9)), "dilution", "compact kernel.*turning bands"),
        (CALIBRATED, bo.Grid((9, 9)), bo.MovingAverage(angle=np.ones((9, 9))), "isotropic"),
        (CALIBRATED, bo.Grid((9, 9)), bo.MovingAverage(scale_factor=np.ones(4)), "shape"),
    ],
)
def test_errors_say_what_to_use(model, domain, method, message):
    with pytest.raises(ValueError, match=message):
        bo.simulate(model, domain, method=method)
