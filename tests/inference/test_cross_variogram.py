"""Cross variograms, against gstat's and against sums over all pairs."""

import pickle

import numpy as np
import pytest

import bochner as bo
from laws import reference, scattered

EDGES = np.array([0, 0.13, 0.27, 0.44])


@pytest.mark.parametrize("case", reference("cross_variogram"), ids=lambda case: case["name"])
def test_reference_values(case):
    data, (a, b) = {name: bo.Data(**own) for name, own in case["data"].items()}, case["pair"]
    matrix = pickle.loads(pickle.dumps(bo.variogram(data, case["bins"])))
    assert matrix[a, b] is matrix[b, a]
    assert matrix[a, b].counts.tolist() == case["counts"]
    np.testing.assert_allclose(matrix[a, b].gamma, case["gamma"], atol=1e-9)
    np.testing.assert_allclose(matrix[a, b].lags, case["lags"], atol=1e-9)
    np.testing.assert_array_equal(matrix[a].gamma, bo.variogram(data[a], case["bins"]).gamma)


def test_a_direction_and_trends_in_very_different_units():
    points, rng = scattered(90, 2), np.random.default_rng(1)
    a = 1e-9 * (rng.normal(size=90) + 5 * points[:, 0])
    b = 1e9 * rng.normal(size=90) - 1e18 * a + 1e11
    data = {"a": bo.Data(points[:70], a[:70]), "b": bo.Data(points[20:], b[20:])}
    found = bo.variogram(data, EDGES, direction=90, angle_tolerance=45, trend=1)["a", "b"]
    basis = np.column_stack([np.ones(90), points])
    a = a - basis @ np.linalg.lstsq(basis[:70], a[:70], rcond=None)[0]
    b = b - basis @ np.linalg.lstsq(basis[20:], b[20:], rcond=None)[0]
    i, j = np.add(np.triu_indices(50, 1), 20)
    dx, dy = np.abs(points[i] - points[j]).T
    slots = np.where(dy >= dx, np.searchsorted(EDGES, np.hypot(dx, dy)), 0)
    halves = (a[i] - a[j]) * (b[i] - b[j]) / 2
    np.testing.assert_allclose(found.gamma, [halves[slots == k].mean() for k in (1, 2, 3)], 1e-9)


@pytest.mark.parametrize("estimator", ["classical", "cressie", "covariogram"])
def test_fields_with_gaps_equal_their_points(estimator):
    grid, rng = bo.Grid((14, 11), spacing=0.05), np.random.default_rng(2)
    values = np.cumsum(rng.normal(size=(2, 14, 11)), axis=0)
    values[rng.random(values.shape) < 0.2] = np.nan
    fields = {name: bo.Field(x, grid) for name, x in zip("ab", values, strict=True)}
    points = {
        name: bo.Data(grid.points(), np.ma.masked_invalid(field.values.ravel()))
        for name, field in fields.items()
    }
    wanted = bo.variogram(points, EDGES, estimator=estimator, trend=1)["a", "b"]
    for data in (fields, {"a": fields["a"], "b": points["b"]}):
        found = bo.variogram(data, EDGES, estimator=estimator, trend=1)["a", "b"]
        np.testing.assert_array_equal(found.counts, wanted.counts)
        np.testing.assert_allclose(found.gamma, wanted.gamma, atol=1e-10)


def test_the_picture_has_each_entry_of_the_model():
    plt = pytest.importorskip("matplotlib.pyplot")
    points, structure = scattered(80, 2), bo.Spherical(scale=0.3)
    data = {"a": bo.Data(points[:40], points[:40, 0]), "b": bo.Data(points[40:], points[40:, 1])}
    matrix = bo.variogram(data)
    assert not matrix["a", "b"].counts.any()
    axes = matrix.plot(bo.Coregionalized([(structure, [[4, -1], [-1, 1]])], names=("b", "a")))
    for place, sill in {(0, 0): 1, (1, 0): -1, (1, 1): 4}.items():
        x, y = axes[place].lines[1].get_data()
        np.testing.assert_allclose(y, sill * structure.variogram(x))
    assert axes[1, 0].get_ylim()[0] < -1
    assert not axes[0, 1].get_visible()
    plt.close("all")
    with pytest.raises(KeyError, match="'a', 'b'"):
        matrix["c"]
    with pytest.raises(ValueError, match="no shared locations"):
        bo.fit(bo.Coregionalized([structure]), matrix)
