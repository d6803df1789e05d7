"""A data frame's columns are coordinates by their names, wherever points are taken."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import bochner as bo
from laws import scattered

POINTS = scattered(12, 3) * (10, 20, 5)
MODEL = bo.Exponential(scale=(9, 3, 1))
DATA = bo.Data(POINTS + 0.5, np.arange(12))
USES = {
    "Data": lambda points: bo.Data(points, np.arange(12)).points,
    "Field": lambda points: bo.Field(np.arange(12), points).domain,
    "covering": lambda points: bo.Grid.covering(points, 1).shape,
    "matrix": lambda points: MODEL.matrix(DATA.points, points),
    "krige": lambda points: bo.krige(MODEL, DATA, points).mean,
    "simulate": lambda points: bo.simulate(MODEL, points, rng=1).values,
}


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("names", [["x", "y", "z"], ["Easting", "Northing", "depth"]])
def test_names_decide_the_order(use, names):
    frame = pd.DataFrame(POINTS, columns=names)
    assert_array_equal(USES[use](frame), USES[use](POINTS))
    for order in [1, 0, 2], [2, 0, 1]:
        with pytest.warns(UserWarning, match="taken by their names"):
            assert_array_equal(USES[use](frame.iloc[:, order]), USES[use](POINTS))


def test_other_names_keep_their_order_and_a_measurement_is_no_silent_coordinate():
    assert_array_equal(USES["Field"](pd.DataFrame(POINTS, columns=["c", "b", "a"])), POINTS)
    with pytest.warns(UserWarning, match="'zinc' is taken as a third coordinate"):
        USES["covering"](pd.DataFrame(POINTS, columns=["x", "y", "zinc"]))


def test_frames_of_drifts_are_matched_by_their_names():
    near, far = (pd.DataFrame(scattered(12, 2, seed=k), columns=["a", "b"]) for k in (1, 2))
    means = [bo.krige(MODEL, DATA, POINTS, drift=(near, x)).mean for x in (far, far[["b", "a"]])]
    assert_array_equal(*means)


@pytest.mark.parametrize(
    "use",
    [
        bo.variogram,
        lambda field: bo.krige(bo.Exponential(), field, [[8.0, 60.0]]),
        lambda field: bo.simulate(bo.Exponential(), field.domain, given=field),
        lambda field: bo.fit(bo.Exponential(), field, fixed=["scale"]),
        lambda field: bo.cross_validate(
            bo.Exponential(), bo.Data(field.domain.points(), np.arange(30)), drift=field
        ),
    ],
)
def test_a_raster_in_degrees_is_not_silently_planar(use):
    values, grid = scattered(30, 1).reshape(6, 5), bo.Grid((6, 5), 0.1, (8, 60))
    use(bo.Field(values, grid, crs="EPSG:28992"))
    with pytest.warns(UserWarning, match="degrees of longitude"):
        use(bo.Field(values, grid, crs="EPSG:4326"))
