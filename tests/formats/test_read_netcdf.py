"""NetCDF and Zarr files that other programs wrote."""

import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bochner as bo
from bochner._formats.crs import is_geographic

h5py, pyproj, xr, _ = map(pytest.importorskip, ["h5py", "pyproj", "xarray", "zarr"])

GRID = bo.Grid((3, 2), 10, (105, 205))
VALUES = np.array([[4, 1], [np.nan, 2.5], [6, 3]])
MAP = xr.DataArray(VALUES, dict(zip("xy", GRID.axes, strict=True)), name="depth")
DATES = np.array(["2020-01-01", "2020-02-01", "2020-03-01"], "M8[ns]")


@pytest.fixture(params=["scipy", "h5netcdf", 2, 3], ids=["classic", "nc4", "zarr2", "zarr3"])
def read(request, tmp_path):
    def read(data, **encoding):
        path, options = tmp_path / "sample", {"encoding": {"depth": encoding} if encoding else {}}
        if isinstance(request.param, str):
            data.to_netcdf(path, engine=request.param, **options)
        else:
            data.to_zarr(path, mode="w", zarr_format=request.param, consolidated=False, **options)
        return bo.read_grid(path)

    return read


def described(array, **attrs):
    array = array.copy()
    for name, entries in attrs.items():
        array[name].attrs = entries
    return array


SAME = {
    "x first": MAP,
    "y first": MAP.T,
    "falling": MAP[::-1, ::-1].T,
    "shuffled": MAP[[1, 2, 0]],
    "other names": MAP.rename(x="Easting", y="Northing"),
    "unknown names": MAP.rename(x="u", y="v").T,
    "axis attributes": described(MAP.rename(x="u", y="v"), u={"axis": "X"}, v={"axis": "Y"}),
    "coordinates beside": MAP.swap_dims(x="i", y="j"),
    "one time and level": MAP.expand_dims(time=DATES[:1], level=[850]),
    "named like an axis": MAP.rename("east"),
    "nodata": MAP.fillna(-1).assign_attrs(nodata=-1),
    "nodatavals": MAP.fillna(-1).assign_attrs(nodatavals=[-1.0]),
    "bounds": described(MAP, x={"bounds": "edges"})
    .to_dataset()
    .assign(edges=(("x", "side"), [[100, 110], [110, 120], [120, 130]])),
}


@pytest.mark.parametrize("name", SAME)
def test_layouts_of_one_map(read, name):
    field = read(SAME[name])
    assert (field.domain, field.crs) == (GRID, None)
    assert_array_equal(field.values, VALUES, strict=True)


def test_lines_volumes_and_ensembles(read):
    line = read(MAP.isel(y=1, drop=True))
    assert (line.domain, line.values.tolist()) == (bo.Grid(3, 10, 105), [1, 2.5, 3])
    layers = xr.concat([MAP, 2 * MAP, 3 * MAP], "z")
    expected = np.array([VALUES, 2 * VALUES, 3 * VALUES])
    volume = read(layers.assign_coords(z=[9, 7, 5]).transpose("y", "z", "x"))
    assert volume.domain == bo.Grid((3, 2, 3), (10, 10, 2), (105, 205, 5))
    assert_array_equal(volume.values, np.moveaxis(expected[::-1], 0, -1))
    for ensemble in (layers.rename(z="time").assign_coords(time=DATES), layers.rename(z="run")):
        field = read(ensemble.T)
        assert field.domain == GRID
        assert_array_equal(field.values, expected)


def test_degrees_in_single_precision(read):
    grid = bo.Grid((700, 3), 0.1, (-20.05, 60.05))
    lon, lat = (axis.astype("f4") for axis in grid.axes)
    field = read(xr.DataArray(np.ones(grid.shape, "f4"), {"lon": lon, "lat": lat}, name="v"))
    assert (field.domain, field.values.dtype) == (grid, "f4")
    assert is_geographic(field.crs)
    assert pyproj.CRS(field.crs).datum.name == "unknown"
    around = MAP.rename(x="lon", y="lat").assign_coords(lon=[350, 0, 10], lat=[0, 10])
    assert read(around).domain == bo.Grid((3, 2), 10, (350, 0))


def test_packed_values_and_codes(read):
    packed = read(MAP, dtype="i2", scale_factor=0.5, add_offset=500.5, _FillValue=-1)
    assert_array_equal(packed.values, VALUES)  # 1 is stored as -999
    single = MAP.fillna(-9999.9).astype("f4")
    assert_array_equal(read(single.assign_attrs(missing_value=-9999.9)).values, VALUES)
    assert_array_equal(read(MAP.fillna(50).assign_attrs(valid_max=10.0)).values, VALUES)
    assert read(MAP.fillna(-999), _FillValue=-1).values[1, 0] == -999
    assert read(MAP - 1000).values[0, 1] == -999
    for code in (-9999, 9.96921e36):
        with pytest.warns(UserWarning, match="took 1 cells"):
            assert_array_equal(read(MAP.fillna(code)).values, VALUES)


def test_grid_mapping_without_wkt(read):
    def mapped(attrs, array=MAP):
        return array.assign_attrs(grid_mapping="m").to_dataset().assign(m=((), 0, attrs))

    attrs = pyproj.CRS("EPSG:32632").to_cf()
    assert read(mapped(attrs)).crs == "EPSG:32632"
    bare = {key: value for key, value in attrs.items() if not isinstance(value, str)}
    bare |= {"grid_mapping_name": "transverse_mercator", "false_easting": 500.0}
    field = read(mapped(bare, described(MAP, x={"units": "km"}, y={"units": "km"})))
    assert field.domain == bo.Grid((3, 2), 10_000, (105_000, 205_000))
    assert not field.crs.startswith("EPSG")
    assert_allclose(pyproj.Proj(field.crs)(9, 0), (500_000, 0), atol=1e-6)


def test_no_coordinates(read):
    with pytest.warns(UserWarning, match="count cells"):
        assert read(MAP.drop_vars(["x", "y"])).domain == bo.Grid((3, 2))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (xr.Dataset({"depth": MAP, "speed": MAP}), r"\['depth', 'speed'\]|\['speed', 'depth'\]"),
        (MAP.assign_coords(x=[0, 10, 30]), "x is not evenly spaced: interpolate"),
        (MAP.expand_dims(time=DATES, member=2), "time and member.*isel"),
        (xr.DataArray(VALUES, {"lon": (("i", "j"), VALUES)}, ("i", "j"), "v"), "curvilinear"),
    ],
)
def test_refusals_give_a_way_out(read, data, message):
    with pytest.raises(ValueError, match=rf"sample: .*({message})"):
        read(data)


@pytest.mark.parametrize(
    "field",
    [
        bo.Field([VALUES - 1000], GRID, crs="EPSG:2263"),
        bo.Field(VALUES[:1], GRID.replace(shape=(1, 2), spacing=(7, 10))),
        bo.Field(VALUES, [[0, 1], [5, 3]], crs="EPSG:4326"),
    ],
)
def test_a_saved_file_that_xarray_rewrote(read, field, tmp_path):
    field.save(tmp_path / "a.nc")
    with xr.open_dataset(tmp_path / "a.nc", engine="h5netcdf") as data:
        found = read(data.drop_encoding().drop_attrs(deep=False).assign_attrs(data.attrs))
    assert found.crs == field.crs
    assert_array_equal(found.domain, field.domain)
    assert_array_equal(found.values, field.values)


def test_a_saved_file_that_was_changed_in_place(tmp_path):
    bo.Field(VALUES, GRID).save(path := tmp_path / "a.nc")
    with h5py.File(path, "r+") as file:
        file["field"][0, 0] = 7
    with pytest.raises(ValueError, match=r"checksum.*read_grid"):
        bo.load(path)
    with pytest.warns(UserWarning, match="changed or damaged since it was saved"):
        assert bo.read_grid(path).values[0, 0] == 7


@pytest.mark.parametrize("name", ["x", "depth"])
@pytest.mark.parametrize(
    ("change", "message"),
    [({"filters": [{"id": "pickle"}]}, "pickle"), ({"shape": [10**13]}, "damaged")],
)
def test_a_store_that_is_pickled_or_absurd(name, change, message, tmp_path):
    MAP[:, 0].to_zarr(path := tmp_path / "a.zarr", zarr_format=2)
    metadata = path / name / ".zarray"
    entries = json.loads(metadata.read_text()) | {"compressor": None} | change
    metadata.write_text(json.dumps(entries))
    (path / name / "0").write_bytes(pickle.dumps(np.arange(3.0)))
    with pytest.raises(ValueError, match=rf"a\.zarr: .*{message}"):
        bo.read_grid(path)


def test_a_system_as_a_proj_string(read):
    assert is_geographic(read(MAP.assign_attrs(proj4="+proj=longlat +datum=WGS84")).crs)
