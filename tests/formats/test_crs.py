"""A coordinate system is the same after a trip through a file, and GDAL agrees on the place."""

import sys
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bochner as bo
from bochner._formats.crs import identified, is_geographic, same_system

pyproj, rasterio, xr, _ = map(pytest.importorskip, ["pyproj", "rasterio", "xarray", "zarr"])

SHIFTED = "+proj=utm +zone=32 +ellps=intl +towgs84=-87,-98,-121"
ROTATED = "+proj=ob_tran +o_proj=longlat +o_lat_p=40 +o_lon_p=0 +lon_0=10 +datum=WGS84"
KEYWORDS = "Projection UTM\nZone 10\nDatum NAD83\nUnits METERS\nSpheroid GRS1980\nParameters"
PLACES = {
    "EPSG:32632": (500_000, 5_400_000),
    "EPSG:2263": (980_000, 190_000),  # US feet
    "EPSG:2222": (700_000, 900_000),  # international feet
    "EPSG:4326": (8, 60),
    "EPSG:31467": (3_500_000, 5_400_000),  # northing first
    "EPSG:3035": (4_321_000, 3_210_000),
    "EPSG:3857": (900_000, 6_000_000),  # no name in CF
    "EPSG:7415": (178_000, 329_000),  # compound
    "ESRI:54009": (1000, 2000),
    SHIFTED: (500_000, 5_400_000),
    "+proj=utm +zone=32 +ellps=intl": (500_000, 5_400_000),
    "+proj=laea +lat_0=50 +lon_0=10 +R=6371000 +units=km": (30, 40),
    None: (105, 205),
}
SUFFIXES = [".tif", ".asc", ".nc", ".zarr"]


def assert_gdal_places(path, field):
    sites = field.domain.points()
    with rasterio.open(path) as image:
        rows, columns = np.indices(image.shape).reshape(2, -1)
        found, values = np.array(image.xy(rows, columns)), image.read()[:, rows, columns]
        wkt = image.crs and image.crs.to_wkt(version="WKT2_2019")
    order = np.lexsort(found[::-1])
    assert_allclose(found.T[order], sites, rtol=1e-12)
    assert_array_equal(values[:, order], field.values.reshape(-1, len(sites)))
    assert bool(wkt) == bool(field.crs)
    if wkt:
        ours, theirs = (
            pyproj.Transformer.from_crs(c, 4326, always_xy=True) for c in (field.crs, wkt)
        )
        assert_allclose(theirs.transform(*sites.T), ours.transform(*sites.T), rtol=0, atol=1e-8)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("crs", PLACES)
def test_there_and_back(crs, suffix, tmp_path):
    values = np.arange(12.0).reshape(2, 3, 2)
    grid = bo.Grid((3, 2), 0.5, PLACES[crs])
    field = bo.Field(values[0] if suffix == ".asc" else values, grid, crs=crs)
    field.save(path := tmp_path / f"a{suffix}")
    assert_gdal_places(path, field)
    found = bo.read_grid(path).crs
    if crs is not None and crs.startswith("+") and found != crs:
        assert "[" in found  # no code, however like it
        assert same_system(found, crs)
    else:
        assert found == crs


@pytest.mark.parametrize("suffix", SUFFIXES[:3])
@pytest.mark.parametrize("shape", [(1, 3), (3, 1), (1, 1)])
@pytest.mark.parametrize("crs", ["EPSG:2263", "EPSG:4326", None])
def test_grids_one_cell_wide(crs, shape, suffix, tmp_path):
    values = np.arange(2.0 * np.prod(shape)).reshape(2, *shape)
    grid = bo.Grid(shape, 0.5, PLACES[crs])
    field = bo.Field(values[1] if suffix == ".asc" else values, grid, crs=crs)
    field.save(tmp_path / f"a{suffix}")
    assert_gdal_places(tmp_path / f"a{suffix}", field)


@pytest.mark.parametrize(
    ("crs", "name", "units"),
    [
        ("EPSG:2263", "lambert_conformal_conic", "US_survey_foot"),
        ("EPSG:31467", "transverse_mercator", "m"),
        ("EPSG:4326", "latitude_longitude", "degrees_east"),
        (ROTATED, "rotated_latitude_longitude", "degrees"),
    ],
)
@pytest.mark.parametrize(("suffix", "engine"), [(".nc", "h5netcdf"), (".zarr", "zarr")])
def test_cf_grid_mapping(crs, name, units, suffix, engine, tmp_path):
    bo.Field(np.ones((3, 2)), bo.Grid((3, 2))).save(tmp_path / f"a{suffix}", crs=crs)
    with xr.open_dataset(tmp_path / f"a{suffix}", engine=engine) as data:
        mapping = data[data["field"].grid_mapping]
        assert (mapping.grid_mapping_name, data["x"].units) == (name, units)
        assert mapping.crs_wkt == pyproj.CRS(crs).to_wkt()


@pytest.mark.parametrize("suffix", [".tif", ".asc"])
@pytest.mark.parametrize(
    "crs", [ROTATED, "EPSG:4979", "EPSG:8857", "EPSG:2053", "EPSG:32632+5773", f"{SHIFTED},1,2,3,4"]
)
def test_nothing_is_lost_in_silence(crs, suffix, tmp_path):
    path = tmp_path / f"a{suffix}"
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            bo.Field(np.ones((3, 2)), bo.Grid((3, 2))).save(path, crs=crs)
        except ValueError as error:
            caught.append(error)
    if suffix == ".tif" or not caught:
        assert same_system(bo.read_grid(path).crs, crs)
    assert all("hold" in str(notice) for notice in caught)


def test_a_code_is_given_only_for_the_very_system():
    wkt = pyproj.CRS("EPSG:32632").to_wkt("WKT1_GDAL")
    assert identified(wkt) == "EPSG:32632"
    ed50 = pyproj.CRS("EPSG:23032").to_wkt("WKT1_GDAL")
    for other in (
        wkt.replace("500000", "400000"),
        ed50.replace('AUTHORITY["EPSG","6230"]', "TOWGS84[-80,-90,-100,0,0,0,0]"),
        pyproj.CRS("EPSG:32632+5773").to_wkt(),
        pyproj.CRS("EPSG:32632").to_3d().to_wkt(),
        pyproj.CRS("+proj=utm +zone=32 +a=6378388 +rf=297").to_wkt(),
    ):
        assert identified(other) == other


def test_keywords_of_arcinfo(tmp_path):
    field = bo.Field(np.ones((3, 2)), bo.Grid((3, 2), 10, 5))
    field.save(tmp_path / "a.asc", crs=KEYWORDS)
    assert bo.read_grid(tmp_path / "a.asc").crs == "EPSG:26910"
    no_datum = "Projection UTM\nZone 10\nUnits METERS"
    field.save(tmp_path / "a.asc", crs=no_datum)
    field = bo.read_grid(tmp_path / "a.asc")
    assert field.crs == no_datum
    with pytest.warns(UserWarning, match="will not see it"):
        field.save(tmp_path / "b.tif")
    assert bo.read_grid(tmp_path / "b.tif").crs is None


@pytest.mark.parametrize("plain", [False, True])
def test_degrees_in_every_form(plain, monkeypatch):
    degrees = ["epsg:4269", "EPSG:4979", "EPSG:4326+5773", "OGC:CRS84", "WGS84", "4326"]
    degrees += ["urn:ogc:def:crs:EPSG::4258", "+init=epsg:4326", "+datum=WGS84 +proj=longlat"]
    degrees += [ROTATED, "Projection GEOGRAPHIC\nUnits DD"]
    planar = ["EPSG:32632", "EPSG:4647", "EPSG:43260", SHIFTED, KEYWORDS, "mine grid", ""]
    for forms, codes in ((degrees, (4326, "4326+5773")), (planar, (32632, 7415))):
        for system in (pyproj.CRS(f"EPSG:{code}") for code in codes):
            forms += [
                system.to_json(),
                *map(system.to_wkt, ("WKT2_2015", "WKT2_2019", "WKT1_ESRI")),
            ]
    planar += [
        f"EPSG:{code}" for code in pyproj.get_codes("EPSG", "PROJECTED_CRS") if code[0] == "4"
    ]
    if plain:
        monkeypatch.setitem(sys.modules, "pyproj", None)
    assert [crs for crs in degrees if not is_geographic(crs)] == []
    assert list(filter(is_geographic, planar)) == []
