import numpy as np
import pytest
from scipy import stats

import bochner as bo
from laws import reference, scattered, turned

MAP = np.array([740_000.0, 7_220_000.0])


def sample(count=40, dim=2, error=0.0):
    points = scattered(count, dim, 10)
    values = np.sin(points).sum(axis=1) + np.random.default_rng(1).normal(0, 0.2, count)
    return bo.Data(points, values, error)


def polynomial(points, degree):
    powers = [p for p in np.ndindex((degree + 1,) * points.shape[1]) if sum(p) <= degree]
    return np.array([np.prod(points**p, axis=1) for p in powers]).reshape(-1, len(points)).T


def bordered(model, data, target, basis, rows):
    """The textbook system, with Lagrange multipliers."""
    points = data.points[rows]
    errors = np.broadcast_to(data.error_variance, len(data))[rows]
    trend, own = basis(points), basis(target[None])[0]
    system = np.block(
        [[model.matrix(points) + np.diag(errors), trend], [trend.T, np.zeros((len(own),) * 2)]]
    )
    right = np.append(model.matrix(points, [target]), own)
    weights = np.linalg.solve(system, right)
    return weights[: len(points)] @ data.values[rows], model.matrix([target])[
        0, 0
    ] - weights @ right


def read(data_dir, case):
    data = bo.read_data(data_dir / case["file"], value=case["value"])
    return data.replace(values=np.log(data.values)) if case["log"] else data


@pytest.mark.parametrize("case", reference("gstat")["kriging"], ids=lambda case: case["name"])
def test_kriging_equals_gstat(data_dir, case):
    model = eval(case["model"], vars(bo))
    prediction = bo.krige(model, read(data_dir, case), case["targets"], **case["options"])
    np.testing.assert_allclose(prediction.mean, case["mean"], rtol=1e-10, atol=1e-9)
    np.testing.assert_allclose(prediction.variance, case["variance"], rtol=1e-10)


def test_the_variogram_equals_gstat(data_dir):
    (case,) = reference("gstat")["variogram"]
    vario = bo.variogram(read(data_dir, case), bins=case["bins"])
    np.testing.assert_array_equal(vario.counts, case["counts"])
    np.testing.assert_allclose([vario.lags, vario.gamma], [case["lags"], case["gamma"]], rtol=1e-12)


def wave(points):
    return np.cos(points[:, 0] / 3)


@pytest.mark.parametrize("neighbors", ["all", 19])
@pytest.mark.parametrize(
    ("model", "dim", "options", "degree"),
    [
        (bo.Exponential(scale=3), 1, {"mean": 0}, -1),
        (bo.Matern(nu=1.2, scale=2) + bo.Nugget(variance=0.1), 2, {}, 0),
        (bo.Spherical(scale=(9, 3), rotation=turned(2)), 2, {"trend": 2}, 2),
        (bo.Gaussian(scale=(3, 2, 1), rotation=turned(3)), 3, {"trend": 1, "drift": wave}, 1),
        (bo.Power(alpha=1.5), 2, {}, 0),
        (bo.Polynomial(coefficients=(1, 0.2)) + bo.Nugget(), 2, {}, 1),
        (bo.Polynomial(coefficients=(0.5, 0, 0.01)), 3, {}, 2),
    ],
)
def test_kriging_solves_the_textbook_system(model, dim, options, degree, neighbors):
    data = sample(150, dim, np.linspace(0, 0.1, 150))
    targets = scattered(101, dim, 11, seed=5)
    metric = (
        np.eye(dim)
        if np.ndim(model.terms[0].scale) == 0
        else np.array(model.rotation).T / model.scale
    )

    def basis(points):
        return np.column_stack(
            [polynomial(points - 5, degree), *([wave(points)] * ("drift" in options))]
        )

    def nearest(target):
        return np.argsort(np.linalg.norm((data.points - target) @ metric, axis=1))

    count = None if neighbors == "all" else neighbors
    wanted = [bordered(model, data, t, basis, nearest(t)[:count]) for t in targets]
    found = bo.krige(model, data, targets, neighbors=neighbors, **options)
    np.testing.assert_allclose(np.column_stack([found.mean, found.variance]), wanted, atol=1e-8)
    wanted = [bordered(model, data, t, basis, nearest(t)[1:][:count]) for t in data.points]
    left_out = bo.cross_validate(model, data, neighbors=neighbors, **options)
    np.testing.assert_allclose(
        np.column_stack([left_out.mean, left_out.variance - data.error_variance]), wanted, atol=1e-8
    )


def test_universal_and_intrinsic_kriging_agree():
    data, targets = sample(), bo.Grid((6, 5), 2)
    universal = bo.krige(bo.Exponential(scale=3), data, targets, trend=1)
    # A variogram that differs by a square has the same increments of order 1.
    shifted = bo.Custom(variogram=lambda x: 1 - np.exp(-x / 3) + 0.3 * x * x)
    intrinsic = bo.krige(shifted, data, targets, trend=1)
    np.testing.assert_allclose(
        [intrinsic.mean, intrinsic.variance], [universal.mean, universal.variance], atol=1e-9
    )
    linear = bo.krige(bo.Power(alpha=1, variance=2), data, targets, trend=1)
    np.testing.assert_allclose(
        bo.krige(bo.Polynomial(coefficients=(2, 0)), data, targets).mean, linear.mean
    )


def test_a_drift_may_be_a_function_arrays_or_a_field():
    data, grid, model = sample(), bo.Grid((11, 11)), bo.Exponential()
    height = lambda p: 3e5 + p[:, 0] * p[:, 1]  # noqa: E731
    on_grid = height(grid.points()).reshape(grid.shape)
    wanted = bo.krige(model, data, grid, drift=height).mean
    for drift in ((height(data.points), on_grid), bo.Field(on_grid, grid)):
        np.testing.assert_allclose(bo.krige(model, data, grid, drift=drift).mean, wanted, atol=1e-9)


def test_a_nugget_is_not_a_measurement_error():
    model, targets = bo.Exponential(variance=0.7), [0, 1e-9]
    nugget = bo.krige(model + bo.Nugget(variance=0.3), bo.Data([0], [1]), targets, mean=0)
    np.testing.assert_allclose([nugget.mean, nugget.variance], [[1, 0.7], [0, 0.51]], atol=1e-8)
    error = bo.krige(model, bo.Data([0], [1], error_variance=0.3), targets, mean=0)
    np.testing.assert_allclose([error.mean, error.variance], [[0.7, 0.7], [0.21, 0.21]], atol=1e-8)


@pytest.mark.filterwarnings("ignore:the kriging system is ill-conditioned")
@pytest.mark.parametrize("model", [bo.Exponential(), bo.Gaussian(), bo.Matern(nu=1.5)])
def test_repeats(model):
    points, values, grid = (
        np.array([[0, 0], [0, 0], [1, 0], [0, 1], [1, 1.0]]),
        [1, 3, 2, 0, 1],
        bo.Grid((5, 5), 0.25),
    )
    with pytest.raises(ValueError, match=r"rows 0 and 1.*average.*error_variance"):
        bo.krige(model, bo.Data(points, values), grid)
    averaged = bo.Data(points[1:], [2, 2, 0, 1], [0.05, 0.1, 0.1, 0.1])
    np.testing.assert_allclose(
        bo.krige(model, bo.Data(points, values, 0.1), grid).mean,
        bo.krige(model, averaged, grid).mean,
    )
    merged = bo.krige(model, bo.Data(points, [3, 3, 2, 0, 1]), grid)
    np.testing.assert_array_equal(
        merged.mean, bo.krige(model, bo.Data(points[1:], values[1:]), grid).mean
    )
    points[1, 0] = 1e-12
    for neighbors in ("all", 4):
        assert (
            np.abs(bo.krige(model, bo.Data(points, values), grid, neighbors=neighbors).mean).max()
            < 4
        )


@pytest.mark.parametrize("neighbors", ["all", 32])
def test_ill_conditioning_is_told(neighbors):
    data = bo.Data(scattered(200, 2), np.random.default_rng(0).normal(size=200))
    with pytest.warns(UserWarning, match="ill-conditioned.*jitter of 1e-10"):
        prediction = bo.krige(bo.Gaussian(), data, bo.Grid((20, 20), 0.05), neighbors=neighbors)
    assert (prediction.variance >= 0).all()
    assert np.isfinite(prediction.mean).all()
    assert not prediction.report.exact


@pytest.mark.parametrize("neighbors", ["all", 12])
def test_the_form_and_order_of_the_input_change_nothing(neighbors):
    import pandas as pd

    points = np.array(list(np.ndindex(7, 6))) * 2
    values, targets, model = (
        np.sin(points @ [1, 2.0]),
        scattered(30, 2, 12),
        bo.Exponential(scale=4),
    )
    wanted = bo.krige(model, bo.Data(points, values), targets, trend=1, neighbors=neighbors).mean
    frame = pd.DataFrame(points, columns=["x", "y"])
    for form, order in [
        (points.tolist(), 1),
        (np.asfortranarray(points, np.float32), 1),
        (frame, 1),
        (points[::-1], -1),
    ]:
        found = bo.krige(
            model, bo.Data(form, values[::order]), targets, trend=1, neighbors=neighbors
        )
        np.testing.assert_array_equal(found.mean, wanted)
    moved = bo.krige(
        model, bo.Data(points + MAP, values), targets + MAP, trend=1, neighbors=neighbors
    )
    np.testing.assert_allclose(moved.mean, wanted, atol=1e-8)
    with pytest.warns(UserWarning, match="planar"):
        bo.krige(model, bo.Data(points, values), frame.set_axis(["lon", "lat"], axis=1))


def test_kriging_under_a_marginal_gives_its_conditional_moments():
    data, targets, model = (
        sample(),
        scattered(4, 2, 10, seed=3),
        bo.Exponential(scale=2, variance=0.5),
    )
    latent = bo.krige(model, data, targets)
    found = bo.krige(
        model, data.replace(values=np.exp(data.values)), targets, marginal=bo.LogNormal()
    )
    law = stats.lognorm(np.sqrt(latent.variance), scale=np.exp(latent.mean))
    np.testing.assert_allclose([found.mean, found.variance], [law.mean(), law.var()])

    def skewed(z):
        return 7 + 0.5**0.5 * np.sinh((np.arcsinh(z / 0.5**0.5) + 0.4) / 0.8)

    latent = bo.krige(model, data, targets, mean=0)
    found = bo.krige(
        model,
        data.replace(values=skewed(data.values)),
        targets,
        mean=7,
        marginal=bo.SinhArcsinh(0.4, 0.8),
    )
    assert found.mean[0] == pytest.approx(
        stats.norm(latent.mean[0], latent.variance[0] ** 0.5).expect(skewed), abs=1e-7
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"neighbors": 0}, "neighbors must be at least 1"),
        ({"neighbors": "al"}, "Did you mean 'all'"),
        ({"neighbours": 3}, "Did you mean 'neighbors'"),
        ({"neighbors": 2, "trend": 1}, "do not determine the trend"),
        ({"mean": 0, "trend": 1}, "known mean"),
        ({"mean": np.zeros((3, 3))}, "number or a function"),
        ({"drift": np.ones(40)}, "drift must be"),
        ({"marginal": bo.LogNormal()}, "positive data"),
        ({"targets": bo.Grid(4)}, "2 coordinates but the targets have 1"),
        ({"data": np.ones((3, 3))}, "data must be Data"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        bo.krige(
            **{"model": bo.Exponential(), "data": sample(), "targets": bo.Grid((3, 3))} | options
        )
