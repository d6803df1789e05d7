"""Several variables in one file, and from one table."""

import csv
import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bochner as bo
from bochner._models import Margin
from bochner._results import Variables, predicted

_, rasterio, xr, _ = map(pytest.importorskip, ["h5py", "rasterio", "xarray", "zarr"])

V2 = Path(__file__).parent / "v2"
GRID, CRS = bo.Grid((3, 2), 40, (178440, 329600)), "EPSG:28992"
MEANS = np.array([[0.25, -1], [np.nan, 0], [0.5, 2]])
REPORT = bo.Report(method="kriging", exact=True, stationary=True, covariance_error=None)
MODEL = bo.Coregionalized([(bo.Spherical(scale=900), [[4, -1], [-1, 2]])], names=("Cd", "Ni"))
ODD = ["x", "crs", "a/b", "a b", "A b", "a_b_mean", "..", 'µg, "dry"', "7", "bochner_header", ""]
formats = pytest.mark.parametrize("suffix", [".npz", ".nc", ".zarr"])


def fields(names=MODEL.names, n=None, domain=GRID):
    values = MEANS if domain is GRID else MEANS.ravel()
    values = values if n is None else np.array([values + k / 8 for k in range(n)], "f4")
    about = {"report": REPORT, "model": MODEL, "crs": CRS}
    return Variables({x: bo.Field(values + 10 * k, domain, **about) for k, x in enumerate(names)})


def predictions(names=MODEL.names):
    def made(k):
        data = bo.Data(GRID.points()[: 2 + k % 3] + 1, [1, 4, 2.5, 3][: 2 + k % 3], k / 4)
        margin = Margin(None if k % 2 else bo.NormalScore([1, 4, 2.5]), None, 2.0)
        about = {"domain": GRID, "report": REPORT, "data": data, "model": MODEL, "crs": CRS}
        return predicted(MEANS + k, np.abs(MEANS), margin, 0.5, **about)

    return Variables({name: made(k) for k, name in enumerate(names)})


def arrays(result):
    if isinstance(result, bo.Field):
        return [result.values]
    return [result.mean, result.variance, result.quantile(0.8), *vars(result.data).values()]


def assert_same(loaded, saved, rtol=0):
    assert type(loaded) is Variables
    assert list(loaded) == list(saved)
    for found, expected in zip(loaded.values(), saved.values(), strict=True):
        assert (found.report, found.model, found.crs) == (REPORT, MODEL, CRS)
        assert_array_equal(found.domain, expected.domain)
        for one, other in zip(arrays(found), arrays(expected), strict=True):
            assert_allclose(one, other, rtol, strict=True)


def test_it_is_an_ordered_mapping_that_pickles():
    both = fields(["Ni", "Cd"])
    assert_same(pickle.loads(pickle.dumps(both)), both)
    assert b"_results" not in pickle.dumps(both)
    assert repr(both).startswith("Ni:\n  Field of float64")
    assert "Zn" not in both
    with pytest.raises(KeyError, match="no variable 'Zn', only 'Ni', 'Cd'"):
        both["Zn"]
    with pytest.raises(TypeError):
        both["Zn"] = both["Cd"]


@formats
@pytest.mark.parametrize(
    "saved",
    [fields(["Cd"]), fields(n=3, domain=GRID.points()), fields(ODD), predictions(ODD[2:6])],
    ids=["one", "ensembles", "names", "predictions"],
)
def test_round_trip(saved, suffix, tmp_path):
    saved.save(path := tmp_path / f"all{suffix}")
    assert_same(bo.load(path), saved)
    with pytest.raises(ValueError, match=r"holds the variables .* load\(path\)"):
        bo.read_grid(path)


@pytest.mark.parametrize("suffix", [".npz", ".nc"])
def test_the_examples_of_version_2_open(suffix):
    assert_same(bo.load(V2 / f"variables{suffix}"), predictions(), rtol=1e-12)


def test_a_change_to_any_variable_is_noticed(tmp_path):
    fields().save(path := tmp_path / "all.npz")
    with np.load(path) as file:
        contents = dict(file)
    for name in MODEL.names:
        np.savez(path, **(contents | {name: contents[name] + 1}))
        with pytest.raises(ValueError, match="checksum"):
            bo.load(path)


def test_xarray_and_netcdf_have_an_array_for_each(tmp_path):
    saved = fields(["Cd", "Ni (mg/kg)"], n=2)
    dataset = saved.to_xarray()
    assert list(dataset) == list(saved)
    assert dataset["Cd"].dims == ("realization", "x", "y")
    assert np.shares_memory(dataset["Cd"].values, saved["Cd"].values)
    assert dataset.attrs["model"] == repr(MODEL)
    saved.save(tmp_path / "all.nc")
    with xr.open_dataset(tmp_path / "all.nc") as file:
        assert file["Ni_mg_kg"].long_name == "Ni (mg/kg)"
        assert_array_equal(file["Ni_mg_kg"].transpose(..., "x", "y"), saved["Ni (mg/kg)"].values)
    dataset = predictions().to_xarray()
    assert list(dataset) == ["Cd_mean", "Cd_variance", "Ni_mean", "Ni_variance"]
    assert_array_equal(dataset["Ni_mean"], predictions()["Ni"].mean)


@pytest.mark.parametrize(
    ("saved", "columns"),
    [
        (fields(["a/b", 'µg, "dry"']), ["a/b", 'µg, "dry"']),
        (fields(["z1", "z2"], 2), ["z1_0", "z1_1", "z2_0", "z2_1"]),
        (predictions(), ["Cd_mean", "Cd_variance", "Ni_mean", "Ni_variance"]),
    ],
)
def test_exports(saved, columns, tmp_path):
    layers = np.concatenate([np.reshape(arrays(x)[:2], (-1, 3, 2)) for x in saved.values()])
    for suffix in (".tif", ".vtk", ".gslib"):
        saved.save(path := tmp_path / f"all{suffix}")
        with pytest.warns(UserWarning, match="read as one ensemble"):
            assert_array_equal(bo.read_grid(path).values, layers)
    with rasterio.open(tmp_path / "all.tif") as raster:
        assert list(raster.descriptions) == columns
    assert (tmp_path / "all.gslib").read_text("utf-8").splitlines()[2:][: len(columns)] == columns
    saved.save(path := tmp_path / "all.csv")
    assert next(csv.reader(path.read_text("utf-8").splitlines())) == ["x", "y", *columns]
    with pytest.warns(UserWarning, match="dropped 1 of 6"):
        table = bo.read_data(path, columns)
    for data, layer in zip(table.values(), layers, strict=True):
        assert_array_equal(data.values, layer[~np.isnan(layer)])


def mixed(other):
    return Variables({"Cd": fields()["Cd"], "Ni": other})


@pytest.mark.parametrize(
    ("saved", "suffix", "message"),
    [
        (fields(), ".asc", "holds one variable, got 2"),
        (fields(["Cd", "y"]), ".csv", "named 'y' beside the coordinate"),
        (fields(["Cd", "x"], domain=GRID.points()), ".gslib", "named 'x' beside the coordinate"),
        (fields(["Cd", "a\nb"]), ".csv", "on one line"),
        (fields(["7", "Cd"]), ".gslib", "is a number"),
        (mixed(bo.Field(MEANS, bo.Grid((3, 2)), crs=CRS)), ".npz", "same domain"),
        (mixed(fields(domain=GRID.points())["Ni"]), ".npz", "same domain"),
        (mixed(fields(n=2)["Ni"]), ".nc", "same number of realizations"),
        (mixed(bo.Field(MEANS, GRID)), ".tif", "same crs"),
        (mixed(predictions()["Ni"]), ".npz", "got Field and Prediction"),
        (Variables({"Cd": predictions()["Cd"].data}), ".csv", "all Field or all Prediction"),
    ],
)
def test_a_refusal_leaves_the_old_file(saved, suffix, message, tmp_path):
    (path := tmp_path / f"all{suffix}").write_text("old")
    with pytest.raises((ValueError, TypeError), match=message):
        saved.save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_dataset_refuses_the_name_of_a_coordinate():
    with pytest.raises(ValueError, match="named 'x' beside the coordinate"):
        fields(["Cd", "x"]).to_xarray()


@pytest.fixture
def table(tmp_path):
    rows = ["x,y,z,Cd (ppm),Ni,sd", "0,0,5,1.5,,0.1", "1,0,6,-999,20,", "2,1,7,2.5,30,0.3"]
    (path := tmp_path / "soil.csv").write_text("\n".join([*rows, ",2,8,3.5,40,0.4\n"]))
    return path


def read(*arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return bo.read_data(*arguments, **options), [str(each.message) for each in caught]


def test_each_column_is_read_as_it_is_alone(table):
    both, said = read(table, ["Cd", 4], error_variance={"Cd": "sd"})
    cadmium, first = read(table, "Cd", error_variance="sd")
    nickel, second = read(table, "Ni")
    assert list(both) == ["Cd", "Ni"]
    assert said == first + second
    assert both["Cd"].points.tolist() == [[0, 0, 5], [2, 1, 7]]
    assert both["Ni"].values.tolist() == [20, 30]
    for found, expected in zip(both.values(), (cadmium, nickel), strict=True):
        np.testing.assert_equal(vars(found), vars(expected))


def test_a_variable_is_no_coordinate_of_another(table):
    assert [x.points.shape[1] for x in read(table, ("Ni", "z"))[0].values()] == [2, 2]
    assert list(read(table, ["Ni"])[0]) == ["Ni"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"value": []}, "at least one column"),
        ({"value": ["Ni", 4]}, "'Ni' is chosen twice"),
        ({"value": ["Ni", "y"], "coords": ["x", "y"]}, "'y' is chosen twice"),
        ({"value": ["Ni", "Zn"]}, "no column 'Zn'"),
        ({"value": {"Ni", "Cd"}}, "a column or a list"),
        ({"value": ["Ni", None]}, "name or position, got None"),
        ({"value": ["Ni"], "error_variance": {"Cd": 1}}, "names 'Cd', but the variables"),
        ({"value": "Ni", "error_variance": {"Ni": 1}}, "only if value is a list"),
    ],
)
def test_bad_choices(table, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        bo.read_data(table, **options)
