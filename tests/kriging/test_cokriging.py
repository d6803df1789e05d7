import numpy as np
import pytest

import bochner as bo
from laws import COUPLED, cokriging, coupled_data, reference, scattered

TARGETS = scattered(40, 2, 1.2, seed=9) - 0.1


def stacked(results):
    return np.array([[own.mean, own.variance] for own in results.values()]).transpose(1, 0, 2)


def standardized(moments):
    sd = np.array([[1], [30], [0.01]])
    return np.array([moments[0] / sd, moments[1] / sd**2])


def assert_equal_moments(found, wanted, tolerance=1e-8):
    np.testing.assert_allclose(standardized(stacked(found)), standardized(wanted), atol=tolerance)


def dense(data, targets, **options):
    mean, covariance = cokriging(COUPLED, data, targets, **options)
    return np.array([mean, np.diag(covariance)]).reshape(2, 3, -1)


@pytest.mark.parametrize("case", reference("cokriging")["cokriging"], ids=lambda case: case["name"])
@pytest.mark.parametrize("neighbors", ["auto", bo.Search(None, 1e4)], ids=["dense", "local"])
def test_cokriging_equals_gstat(case, neighbors):
    data = {name: bo.Data(own["points"], own["values"]) for name, own in case["data"].items()}
    model = eval(case["model"], vars(bo).copy())
    found = bo.krige(model, data, case["targets"], neighbors=neighbors, **case["options"])
    for name in model.names:
        np.testing.assert_allclose(found[name].mean, case["mean"][name], atol=1e-8)
        np.testing.assert_allclose(found[name].variance, case["variance"][name], atol=1e-8)


@pytest.mark.parametrize(
    "options", [{}, {"trend": 1}, {"mean": {"b": 4}, "trend": 1}, {"mean": 0.01}], ids=str
)
@pytest.mark.parametrize("neighbors", ["auto", bo.Search(None, 9)], ids=["dense", "local"])
def test_cokriging_solves_the_textbook_system(options, neighbors):
    data = coupled_data(30)
    targets = np.vstack([TARGETS, data["a"].points[:1], data["c"].points[-1:]])
    found = bo.krige(COUPLED, data, targets, neighbors=neighbors, **options)
    assert_equal_moments(found, dense(data, targets, **options))
    assert found["a"].variance[-2] == 0


def test_a_drift_has_a_coefficient_for_each_variable():
    data = coupled_data(30)
    wanted = stacked(bo.krige(COUPLED, data, TARGETS, trend=1))
    arrays = {name: own.points for name, own in data.items()}, TARGETS
    for drift in (lambda x: x, arrays):
        assert_equal_moments(bo.krige(COUPLED, data, TARGETS, drift=drift), wanted)


def test_a_count_of_neighbours_holds_for_each_variable():
    model = bo.Coregionalized(
        [
            (term.replace(scale=0.3) if k else term, x)
            for k, (term, x) in enumerate(COUPLED.terms[:2])
        ],
        COUPLED.names,
    )
    data = coupled_data(30)
    found = stacked(bo.krige(model, data, TARGETS[:5], neighbors=4))
    for t, target in enumerate(TARGETS[:5]):
        rows = {
            name: np.argsort(np.hypot(*(own.points - target).T))[:4] for name, own in data.items()
        }
        near = {
            name: bo.Data(own.points[rows[name]], own.values[rows[name]], own.error_variance)
            for name, own in data.items()
        }
        assert_equal_moments(bo.krige(model, near, [target]), found[..., [t]])


def test_a_variable_out_of_reach_is_blank_and_the_others_go_on():
    data = coupled_data(30) | {"b": bo.Data([[9, 9]], [1])}
    found = bo.krige(COUPLED, data, TARGETS, neighbors=bo.Search(8, 1))
    assert np.isnan(found["b"].mean).all()
    assert np.isfinite([found["a"].mean, found["c"].mean]).all()


def test_a_variable_without_data_needs_a_mean():
    data = {name: coupled_data(30)[name] for name in "ca"}
    found = bo.krige(COUPLED, data, TARGETS, mean={"b": 4})
    assert_equal_moments(found, dense(data, TARGETS, mean={"b": 4}))
    with pytest.raises(ValueError, match="'b' has no data, so it needs a mean"):
        bo.krige(COUPLED, data, TARGETS)


def test_one_variable_is_the_same_in_either_form():
    data, model = coupled_data(30)["a"], bo.Exponential(scale=0.3)
    found = bo.krige(bo.Coregionalized([(model, [[5]])], ["a"]), {"a": data}, TARGETS)["a"]
    wanted = bo.krige(model.replace(variance=5), data, TARGETS)
    np.testing.assert_allclose(
        [found.mean, found.variance], [wanted.mean, wanted.variance], atol=1e-11
    )


@pytest.mark.parametrize("options", [{}, {"trend": 1, "block": 0.02}], ids=str)
def test_many_data_are_within_their_report(options):
    data = coupled_data(800)
    found, wanted = (
        bo.krige(COUPLED, data, TARGETS, neighbors=n, **options) for n in ("auto", "all")
    )
    means, variances = standardized(stacked(found) - stacked(wanted))
    details = found["a"].report.details
    assert details["kriging_iterations"] > 0
    assert np.abs(means).max() <= details["mean_error"] <= 1e-5
    assert -1e-9 <= variances.min() <= variances.max() <= details["variance_error"] <= 0.04


def test_a_secondary_variable_on_a_whole_raster():
    """Under one structure, collocated data make the primary a regression plus a kriged residual."""
    shape, grid = bo.Exponential(scale=12), bo.Grid((150, 120))
    model = bo.Coregionalized([(shape, [[1, 1.6], [1.6, 4]])], ("assay", "survey"))
    truth = bo.simulate(model, grid, rng=1)
    rows = np.random.default_rng(0).choice(18_000, 60, replace=False)
    assay, survey = (truth[name].values.ravel() for name in model.names)
    data = {"assay": bo.Data(grid.points()[rows], assay[rows]), "survey": truth["survey"]}
    found = bo.krige(model, data, grid, mean=0)
    rest = bo.Data(grid.points()[rows], (assay - 0.4 * survey)[rows])
    residual = bo.krige(shape.replace(variance=0.36), rest, grid, mean=0)
    np.testing.assert_allclose(
        found["assay"].mean, 0.4 * truth["survey"].values + residual.mean, atol=1e-5
    )
    assert (
        -1e-9
        < (found["assay"].variance - residual.variance).min()
        <= (found["assay"].variance - residual.variance).max()
        < 0.04
    )
    np.testing.assert_array_equal(found["survey"].mean, truth["survey"].values)


@pytest.mark.parametrize("neighbors", ["auto", bo.Search(None, 9)], ids=["dense", "local"])
def test_a_block_has_the_moments_of_its_points(neighbors):
    data, inside = coupled_data(30), bo.Grid((24, 24), 0.1 / 24, 0.45 + 0.05 / 24).points()
    mean, covariance = cokriging(COUPLED, data, inside)
    nugget = np.diag(COUPLED.terms[0][1]) / 576
    variance = np.diag(covariance.reshape(3, 576, 3, 576).mean(axis=(1, 3))) - nugget
    found = bo.krige(COUPLED, data, [[0.5, 0.5]], block=0.1, neighbors=neighbors)
    assert_equal_moments(
        found, np.array([mean.reshape(3, -1).mean(axis=1), variance])[..., None], 1e-3
    )


def test_masks_and_margins_are_by_variable():
    data, grid = coupled_data(30), bo.Grid((6, 5), 0.2)
    mask, plain = np.arange(30).reshape(6, 5) % 3 > 0, bo.krige(COUPLED, data, grid)
    data["a"] = data["a"].replace(values=np.exp(data["a"].values))
    found = bo.krige(COUPLED, data, grid, where=mask, marginal={"a": bo.LogNormal()})
    np.testing.assert_allclose(
        found["a"].quantile(0.5), np.where(mask, np.exp(plain["a"].mean), np.nan)
    )
    np.testing.assert_allclose(found["b"].mean, np.where(mask, plain["b"].mean, np.nan))


@pytest.mark.parametrize("radius", [None, 0, 0.2])
@pytest.mark.parametrize("neighbors", ["auto", bo.Search(None, 9)], ids=["dense", "local"])
def test_cross_validation_hides_one_datum_or_all_that_are_near(radius, neighbors):
    data = coupled_data(12)
    found = bo.cross_validate(COUPLED, data, radius=radius, neighbors=neighbors)
    for name in data:
        point, rest = data[name].points[2], {}
        for other, own in data.items():
            kept = np.hypot(*(own.points - point).T) > (
                radius if radius is not None else -1 + (other == name)
            )
            rest[other] = bo.Data(own.points[kept], own.values[kept], own.error_variance)
        wanted = bo.krige(COUPLED, rest, [point])[name]
        assert found[name].mean[2] == pytest.approx(wanted.mean[0])
        assert found[name].variance[2] == pytest.approx(
            wanted.variance[0] + data[name].error_variance
        )


@pytest.mark.parametrize("by_strips", [False, True])
def test_cross_validation_of_many_data(by_strips):
    data = coupled_data(600)
    folds = {name: own.points[:, 0] // 0.5 for name, own in data.items()} if by_strips else None
    found, wanted = (
        bo.cross_validate(COUPLED, data, neighbors=n, folds=folds) for n in ("auto", "all")
    )
    for name, sd in zip("abc", (1, 30, 0.01), strict=True):
        np.testing.assert_allclose(found[name].mean, wanted[name].mean, atol=1e-5 * sd)
        np.testing.assert_allclose(found[name].variance, wanted[name].variance, atol=0.04 * sd**2)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"data": bo.Data([[0, 0]], [1])}, "must be a mapping from the names"),
        ({"model": bo.Exponential()}, "take one variable, or use a Coregionalized"),
        ({"model": bo.Coregionalized([bo.Nugget()])}, "only a template"),
        ({"mean": {"d": 0}}, "a name in mean"),
        ({"data": {"a": bo.Data([0], [1]), "b": bo.Data([[0, 0]], [1])}}, "one dimension"),
        ({"data": {}}, "must hold data"),
        ({"drift": ({"a": [1]}, np.ones(40))}, "a row for each of its"),
    ],
)
def test_bad_options_are_named(changes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        bo.krige(**{"model": COUPLED, "data": coupled_data(9), "targets": TARGETS} | changes)
