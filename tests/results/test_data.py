import copy
import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import bochner as bo
from bochner._domains.axis_names import axis_of

POINTS = np.array([[0.0, 1.0], [2.0, 3.0], [4.0, 5.0], [0.0, 1.0]])
VALUES = np.array([1.0, 2.0, 3.0, 4.0])


@pytest.fixture
def frame():
    pandas = pytest.importorskip("pandas")
    return pandas.DataFrame(
        {"site": list("abcd"), "X": POINTS[:, 0], "Y": POINTS[:, 1], "elev": 7, "zinc": VALUES},
        index=[10, 7, 8, 3],
    )


@pytest.mark.parametrize(
    "convert",
    [np.ndarray.tolist, np.asfortranarray, np.int64, np.float32, np.ma.array],
    ids=lambda convert: convert.__name__,
)
def test_any_array_gives_the_same_data_with_repeats_kept(convert):
    data = bo.Data(convert(POINTS), convert(VALUES))
    assert_array_equal(data.points, POINTS, strict=True)
    assert_array_equal(data.values, VALUES, strict=True)
    assert data.points.flags.c_contiguous
    assert (len(data), data.error_variance) == (4, 0.0)


def test_one_dimension():
    assert bo.Data([3, 1], [5, 6]).points.tolist() == [[3], [1]]
    assert repr(bo.Data([3], [5], 0.5)) == "<Data: 1 point in 1-D, values 5, error variance 0.5>"


@pytest.mark.parametrize("clone", [copy.copy, lambda data: pickle.loads(pickle.dumps(data))])
def test_data_is_an_immutable_copy(clone):
    given = [POINTS.copy(), VALUES.copy(), VALUES / 10]
    original = bo.Data(*given)
    for array in given:
        array[:] = -1
    for data in (original, clone(original)):
        held = (data.points, data.values, data.error_variance)
        for array, expected in zip(held, (POINTS, VALUES, VALUES / 10), strict=True):
            assert_array_equal(array, expected)
            assert not array.flags.writeable
        with pytest.raises(AttributeError, match="replace"):
            data.values = VALUES


def test_replace():
    data = bo.Data(POINTS, VALUES, 0.5)
    logs = data.replace(values=np.log(data.values))
    assert_array_equal(logs.values, np.log(VALUES))
    assert logs.error_variance == 0.5
    with pytest.raises(TypeError, match="Did you mean 'values'"):
        data.replace(value=VALUES)


def test_masked_rows_never_count():
    points = np.ma.masked_equal(POINTS, 3.0)
    data = bo.Data(points, np.ma.masked_invalid([np.nan, 2, 3, 4]), [-1, 0.2, 0.3, 0.4])
    assert data.values.tolist() == [3, 4]
    assert data.error_variance.tolist() == [0.3, 0.4]
    assert_array_equal(data.points, POINTS[2:])


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((POINTS, [1, 2, np.nan, 4]), ValueError, "values must be finite, got NaN in row 2"),
        (([0, np.inf], [1, 2]), ValueError, "points must be finite, got inf in row 1"),
        (([0, 1, 2], np.ma.masked_equal([0, 1, np.nan], 0)), ValueError, "in row 2"),
        (([0, 1], [1, 10**400]), ValueError, "values must be finite"),
        (([0], np.ma.masked_all(1)), ValueError, "masked"),
        (([], []), ValueError, "empty"),
        ((POINTS.T, VALUES), ValueError, "transpose"),
        ((POINTS, VALUES[:3]), ValueError, r"shape \(4,\)"),
        ((POINTS, VALUES, -1), ValueError, "error_variance must be at least 0"),
        ((POINTS, VALUES, [0, 0, 0, -1]), ValueError, "at least 0, got -1.0 in row 3"),
        ((POINTS, VALUES, [1, 2]), ValueError, "error_variance must have the shape"),
        ((POINTS, VALUES * 1j), TypeError, "real numbers"),
        (("meuse.csv", "zinc"), TypeError, "read_data"),
    ],
)
def test_bad_arrays(arguments, error, message):
    with pytest.raises(error, match=message):
        bo.Data(*arguments)


def test_data_frames(frame):
    for data in (
        bo.Data(frame, "zinc"),
        bo.Data(frame, 4, coords=("x", 2)),
        bo.Data(frame.drop(columns="elev")),
        bo.Data(frame.convert_dtypes(), "Zinc"),
        bo.Data(frame.to_dict("list"), "zinc"),
        bo.Data(frame[["X", "Y"]], frame["zinc"]),
        bo.Data(frame[["X", "Y"]], frame[["zinc"]]),
    ):
        assert_array_equal(data.points, POINTS)
        assert_array_equal(data.values, VALUES)
    with pytest.raises(ValueError, match="row 0: 'a' in column 'site' is not a number"):
        bo.Data(frame, "site")


@pytest.mark.parametrize("dtype", ["float64", "Float64", "object"])
def test_a_frames_missing_rows_are_dropped(frame, dtype):
    frame["zinc"] = [1, None, 3, -999]
    frame["zinc"] = frame["zinc"].astype("Float64").astype(dtype)
    with pytest.warns(UserWarning, match="dropped 2 of 4 rows"):
        assert bo.Data(frame, "zinc", "elev").error_variance.tolist() == [7, 7]
    with pytest.warns(UserWarning, match="dropped 2 of 4 rows"):
        assert bo.Data(frame, "zinc", VALUES).error_variance.tolist() == [1, 3]


def test_a_frames_dates_never_become_numbers():
    pandas = pytest.importorskip("pandas")
    days = pandas.date_range("2020-01-01", periods=3)
    boxed = np.array(list(days.to_numpy()), object)
    for column in (
        days,
        days.tz_localize("UTC"),
        days - days[0],
        days.date,
        days.astype(str),
        boxed,
    ):
        for kind in (dict, pandas.DataFrame):
            with pytest.raises(ValueError, match=r"'when'.*dates and times must become numbers"):
                bo.Data(kind({"when": column, "v": [1, 2, 3]}), "v", coords="when")


def test_degrees_are_never_planar_without_a_word(frame):
    frame = frame.rename(columns={"X": "lat", "Y": "lon"})
    with pytest.warns(UserWarning, match=r"\(lon, lat\).*planar") as caught:
        assert_array_equal(bo.Data(frame, "zinc").points, POINTS[:, ::-1])
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match=r"\(lon, lat\).*planar"):
        assert_array_equal(bo.Data(frame[["lon", "lat"]], frame["zinc"]).points, POINTS[:, ::-1])


@pytest.mark.parametrize(
    ("axis", "names"),
    [
        ("x", ["X", "Xloc", "Xlocation in meter", "x_coord", "POINT_X", "x (km)", "UTM X"]),
        ("north", ["Northing", "NORTH", "northing [m]", "UTMN"]),
        ("lon", ["Longitude", "lon (\xb0E)", "decimalLongitude", "lon (degrees_east)"]),
        (None, ["elev", "Zn", "zinc", "Y (ppm)", "x error", "year", "latent", "long term", ""]),
    ],
)
def test_names_of_axes(axis, names):
    assert {name: axis_of(name) for name in names} == dict.fromkeys(names, axis)


def test_text_is_read_without_the_extras(tmp_path):
    (tmp_path / "a.csv").write_text("x,y,v\n1,2,3\n")
    code = (
        "import sys, bochner; bochner.read_data(sys.argv[1]);"
        "print({'openpyxl', 'rasterio', 'scipy'} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", code, tmp_path / "a.csv"], text=True)
    assert printed.strip() == "set()"
