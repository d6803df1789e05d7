"""Searches, blocks, masks and folds."""

import pickle

import numpy as np
import pytest

import bochner as bo
from laws import produced_covariance, reference, scattered, turned

MODEL = bo.Exponential(scale=(4, 2), rotation=turned(2)) + bo.Nugget(variance=0.1)
POINTS = scattered(120, 2, 10)
DATA = bo.Data(POINTS, 2.5 + np.sin(POINTS).sum(axis=1))
GRID = bo.Grid((7, 6), 1.7, -0.4)


def cases(section):
    return pytest.mark.parametrize(
        "case", reference("neighborhoods")[section], ids=lambda case: case["name"]
    )


def kriged(case, **options):
    model, data = eval(case["model"], vars(bo).copy()), bo.Data(case["points"], case["values"])
    return bo.krige(model, data, case["targets"], **case["options"], **options), model


def from_rows(rows, target, model=MODEL, data=DATA, **options):
    some = bo.Data(data.points[rows], data.values[rows])
    found = bo.krige(model, some, [target], **options)
    return found.mean[0], found.variance[0]


@cases("search")
def test_searches_equal_gstat(case):
    found = kriged(case, neighbors=bo.Search(**case["search"]))[0]
    wanted = np.array([case["mean"], case["variance"]], float)
    np.testing.assert_allclose([found.mean, found.variance], wanted, atol=1e-9)
    assert found.report.details.get("targets_without_neighbors", 0) == np.isnan(wanted[0]).sum()


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize(
    ("count", "reach", "per_sector"),
    [(7, None, 2), (None, (5, 3, 4), None), (9, (2, 6, 4), 3), (None, None, 1), (5, 2.5, None)],
)
def test_a_search_keeps_what_its_definition_says(dim, count, reach, per_sector):
    scale, axes = np.array([4, 1, 2][:dim]), np.eye(1) if dim == 1 else np.array(turned(dim))
    model = (
        bo.Exponential(scale=4) if dim == 1 else bo.Exponential(scale=tuple(scale), rotation=axes)
    )
    reach = reach[:dim] if isinstance(reach, tuple) else reach
    data, targets = (
        bo.Data(scattered(300, dim, 10), np.cos(np.arange(300))),
        scattered(25, dim, 16, 1) - 3,
    )
    wanted = []
    for target in targets:
        lags = data.points - target
        rows = np.argsort(np.linalg.norm(lags @ axes.T / scale, axis=1))
        rows = rows[np.linalg.norm(lags[rows] @ axes.T / (reach or np.inf), axis=1) <= 1]
        sectors = (lags[rows] < 0) @ 2 ** np.arange(dim)
        ranks = np.array([(sectors[:i] == s).sum() for i, s in enumerate(sectors)])
        rows = rows[ranks < (per_sector or np.inf)][:count]
        wanted.append(from_rows(rows, target, model, data) if len(rows) > 1 else (np.nan,) * 2)
    found = bo.krige(model, data, targets, neighbors=bo.Search(count, reach, 2, per_sector))
    np.testing.assert_allclose(np.column_stack([found.mean, found.variance]), wanted, atol=1e-9)


def test_a_search_conditions_too_and_leaves_the_unreached_blank():
    options = {"neighbors": bo.Search(6, 1.0, 2), "trend": 0}
    simulator, wanted = (
        bo.Simulator(MODEL, GRID, given=DATA, **options),
        bo.krige(MODEL, DATA, GRID, **options),
    )
    np.testing.assert_allclose(
        np.diag(produced_covariance(simulator)), wanted.variance.ravel(), atol=1e-9
    )
    field = bo.simulate(MODEL, GRID, given=DATA, marginal=bo.LogNormal(), n=2, **options)
    assert (np.isnan(field.values) == np.isnan(wanted.mean)).all()
    assert field.report.details["targets_without_neighbors"] == np.isnan(wanted.mean).sum() > 0
    noise, values = scattered(1, simulator.noise_size)[0], scattered(7, 6)
    linear = simulator.transform(noise) - wanted.mean
    assert np.nansum(linear * values) == pytest.approx(simulator.adjoint(values) @ noise)


def test_a_search_is_a_value():
    for search in (bo.Search(), bo.Search(None, (3, 1), 2, 4)):
        assert eval(repr(search), vars(bo).copy()) == search == pickle.loads(pickle.dumps(search))


@cases("block")
@pytest.mark.parametrize("neighbors", ["auto", bo.Search(None, 1e3)], ids=["dense", "local"])
def test_blocks_equal_exact_quadrature(case, neighbors):
    found, model = kriged(case, block=case["block"], neighbors=neighbors)
    np.testing.assert_allclose(found.mean, case["mean"], atol=1e-3 * model.variance**0.5)
    np.testing.assert_allclose(found.variance, case["variance"], atol=5e-4 * model.variance)
    assert found.report.details["block_error"] < 1e-3
    assert not found.report.exact


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (MODEL, {"mean": lambda x: x[:, 0] ** 2 / 9}),
        (MODEL, {"trend": 2, "drift": lambda x: np.cos(x[:, 1])}),
        (bo.Power(alpha=1.4), {}),
    ],
)
def test_a_block_has_the_mean_of_its_points(model, options):
    inside = bo.Grid((90, 60), 1 / 30, (3.5 + 1 / 60, 4 + 1 / 60))
    found = bo.krige(model, DATA, [[5, 5]], block=(3, 2), **options)
    assert found.mean[0] == pytest.approx(
        bo.krige(model, DATA, inside, **options).mean.mean(), abs=5e-4
    )


def test_a_block_far_from_the_data_has_its_own_variance():
    for side in (0.1, 3, 500):
        model = bo.Exponential() + bo.Nugget()
        found = bo.krige(model, bo.Data([[-1e4, 0]], [1]), [[0, 0]], block=(side, 0), mean=0)
        assert found.variance[0] == pytest.approx(2 * (side + np.expm1(-side)) / side**2, abs=1e-4)


MASK = np.arange(42).reshape(7, 6) % 5 > 1
RASTER = bo.Field(np.where(MASK, 1.0, np.nan), GRID, crs="EPSG:28992")
MASKED = [(GRID, MASK), (GRID, RASTER), (RASTER, None)]


@pytest.mark.parametrize(("domain", "where"), MASKED)
def test_a_mask_blanks_a_prediction_and_changes_nothing_else(domain, where):
    def height(x):
        return x[:, 0] * x[:, 1]

    for drift in (height, (height(POINTS), height(GRID.points()).reshape(7, 6))):
        whole = bo.krige(MODEL, DATA, GRID, drift=drift, marginal=bo.LogNormal())
        found = bo.krige(MODEL, DATA, domain, where=where, drift=drift, marginal=bo.LogNormal())
        np.testing.assert_allclose(found.mean, np.where(MASK, whole.mean, np.nan))
        np.testing.assert_allclose(found.variance, np.where(MASK, whole.variance, np.nan))
    assert found.domain == GRID
    assert found.crs == (None if where is MASK else RASTER.crs)


@pytest.mark.parametrize(("domain", "where"), MASKED)
@pytest.mark.parametrize("given", [None, DATA])
def test_a_mask_blanks_a_field_and_changes_nothing_else(domain, where, given):
    whole = bo.Simulator(MODEL, GRID, given=given)
    masked = pickle.loads(pickle.dumps(bo.Simulator(MODEL, domain, given=given, where=where)))
    wanted, found = np.where(MASK, whole.sample(2, rng=1).values, np.nan), masked.sample(2, rng=1)
    np.testing.assert_array_equal(found.values, wanted)
    np.testing.assert_array_equal(
        masked.sample(rng=1, window=np.s_[2:, ::2]).values, wanted[0, 2:, ::2]
    )
    np.testing.assert_array_equal(masked.adjoint(wanted), whole.adjoint(np.nan_to_num(wanted)))
    assert found.crs == (None if where is MASK else RASTER.crs)


def test_a_drift_need_not_reach_what_is_masked():
    height = bo.Field(scattered(11, 11), bo.Grid((11, 11)))
    grid, mask = bo.Grid((20, 5), 2), np.arange(100).reshape(20, 5) < 25
    assert np.isfinite(bo.krige(MODEL, DATA, grid, drift=height, where=mask).mean[mask]).all()
    assert np.isfinite(
        bo.simulate(MODEL, grid, given=DATA, drift=height, where=mask).values[mask]
    ).all()


LABELS = np.array(list("abcdefg"))[(POINTS[:, 0] * 0.7).astype(int)]


@pytest.mark.parametrize(("folds", "radius"), [(LABELS, None), (None, 1.5), (LABELS, 2.0)])
@pytest.mark.parametrize(("neighbors", "trend"), [("auto", 1), (9, 0), (bo.Search(12, 6, 1, 4), 0)])
def test_cross_validation_leaves_out_what_it_is_told(folds, radius, neighbors, trend):
    options = {"neighbors": neighbors, "trend": trend}
    wanted = []
    for i, point in enumerate(POINTS):
        kept = np.linalg.norm(POINTS - point, axis=1) > (radius or 0)
        wanted.append(
            from_rows(kept if folds is None else kept & (folds != folds[i]), point, **options)
        )
    found = bo.cross_validate(MODEL, DATA, folds=folds, radius=radius, **options)
    np.testing.assert_allclose(np.column_stack([found.mean, found.variance]), wanted, atol=1e-9)


def test_a_count_of_folds_splits_the_data_whatever_their_order():
    alone = bo.cross_validate(MODEL, DATA)
    np.testing.assert_allclose(bo.cross_validate(MODEL, DATA, folds=120).mean, alone.mean)
    halves = bo.cross_validate(MODEL, DATA, folds=2)
    assert (halves.variance > alone.variance).all()
    turned_round = bo.cross_validate(MODEL, bo.Data(POINTS[::-1], DATA.values[::-1]), folds=2)
    np.testing.assert_array_equal(turned_round.mean[::-1], halves.mean)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bo.Search(0), "count must be at least 1"),
        (lambda: bo.Search(4, min_count=5), "min_count must be"),
        (lambda: bo.Search(max_distance=(1, -1)), "max_distance must be positive"),
        (lambda: bo.Search(radius=3), "radius"),
        (lambda: bo.krige(MODEL, DATA, GRID, neighbors=bo.Search(5, (1, 2, 3))), "one number or 2"),
        (lambda: bo.krige(MODEL, DATA, GRID, block=(1, 2, 3)), "block must be one number or 2"),
        (lambda: bo.krige(MODEL, DATA, GRID, block=-1), "not negative"),
        (lambda: bo.krige(MODEL, DATA, GRID, block=0), "positive side"),
        (lambda: bo.krige(MODEL, DATA, GRID, block=np.nan), "block must be finite"),
        (
            lambda: bo.krige(MODEL, DATA, GRID, block=1, marginal=bo.LogNormal()),
            "cannot be combined",
        ),
        (lambda: bo.krige(MODEL, DATA, GRID, where=MASK.T), r"shape \(7, 6\)"),
        (lambda: bo.krige(MODEL, DATA, GRID, where=1.0 * MASK), "boolean"),
        (lambda: bo.simulate(MODEL, GRID, where=MASK & ~MASK), "no site"),
        (lambda: bo.simulate(MODEL, bo.Grid((7, 6)), where=RASTER), "must lie on the domain"),
        (lambda: bo.cross_validate(MODEL, DATA, folds=121), "folds must be"),
        (lambda: bo.cross_validate(MODEL, DATA, folds=LABELS[1:]), "a label for each of the 120"),
        (lambda: bo.cross_validate(MODEL, DATA, folds=np.ones(120)), "2 different labels"),
        (lambda: bo.cross_validate(MODEL, DATA, folds=[None, *LABELS[1:]]), "no label in row 0"),
        (lambda: bo.cross_validate(MODEL, DATA, radius=-1), "radius must not be negative"),
        (lambda: bo.cross_validate(MODEL, DATA, radius=99), "leave no data"),
        (lambda: bo.cross_validate(MODEL, DATA, folds=np.arange(120) < 2, trend=1), "determine"),
    ],
)
def test_bad_options_are_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_a_neighbourhood_need_not_serve_what_is_not_wanted():
    def slope(x):
        return np.minimum(x[:, 0], 4)

    left = np.arange(42).reshape(7, 6) < 12
    gapped = slope(POINTS), np.where(left, slope(GRID.points()).reshape(7, 6), np.nan)
    assert (np.isnan(bo.krige(MODEL, DATA, GRID, drift=gapped, neighbors=6).mean) == ~left).all()
    field = bo.simulate(MODEL, GRID, given=DATA, drift=slope, neighbors=6, where=left)
    assert (np.isnan(field.values) == ~left).all()
    options = {"neighbors": bo.Search(4, 0.5), "where": MASK}
    reports = (
        bo.krige(MODEL, DATA, GRID, **options),
        bo.simulate(MODEL, GRID, given=DATA, **options),
    )
    assert len({made.report.details["targets_without_neighbors"] for made in reports}) == 1
