import socket
import struct
import sys
import warnings

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import bochner as bo

HEADER = "ncols 3\nnrows 2\nxllcorner 100\nyllcorner 200\ncellsize 10\nNODATA_value -1\n"
CLEAN = HEADER + "1 2.5 3\n4 -1 6\n"
GRASS = "north: 220\nsouth: 200\neast: 130\nwest: 100\nrows: 2\ncols: 3\n"
VTK = "# vtk DataFile Version 2.0\nmap\nASCII\nDATASET STRUCTURED_POINTS\n"
GRID = bo.Grid((3, 2), 10, (105, 205))
VALUES = np.array([[4, 1], [np.nan, 2.5], [6, 3]])
IMAGE = np.array([[1, 2.5, 3], [4, -1, 6]])
NORTH_UP = (10, 0, 100, 0, -10, 220)

SAME = {
    "clean": CLEAN,
    "capitals": CLEAN.upper(),
    "utf-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "centres": CLEAN.replace("corner 100", "center 105").replace("corner 200", "centre 205"),
    "dx and dy": CLEAN.replace("cellsize 10", "dx 10\ndy 10"),
    "wrapped": HEADER + "1 2.5\n3\n4 -1\n\n6",
    "one line": HEADER + "1 2.5 3 4 -1 6",
    "decimal commas": CLEAN.replace(".", ",").replace("size 10", "size 10,0"),
    "commas": CLEAN.replace(" ", ","),
    "title": "Terrain\n\n" + CLEAN.replace(" ", "\t"),
    "footer": CLEAN + "END\nExported on 2024-01-31, 6 cells.\n",
    "byte order": CLEAN.replace("NODATA", "byteorder LSBFIRST\nNODATA"),
    "code through float32": HEADER.replace("-1", "-9999.9") + "1 2.5 3\n4 -9999.900390625 6",
    "grass": GRASS + "1 2.5 3\n4 * 6\n",
    "grass with options": GRASS + "null: -1\ntype: int\nmultiplier: 0.5\n2 5 6\n8 -1 12\n",
    "surfer": "DSAA\r\n3 2\r\n105 125\r\n205 215\r\n1 6\r\n4 1.70141e+038\r\n6\r\n\r\n1 2.5 3\r\n",
    "gslib": "run\n1 3 2 1 105 205 0 10 10 1 1\nvalue\n4\nnan\n6\n1\n2.5\n3\n",
    "xyz": "105 215 1\n115 215 2.5\n125 215 3\n105 205 4\n125 205 6\n",
    "csv": "id;Y;X;depth\n1;215;105;1\n2;215;115;2,5\n3;215;125;3\n4;205;105;4\n5;205;125;6\n",
    "vtk": VTK + "DIMENSIONS 4 3 1\nORIGIN 100 200 0\nSPACING 10 10 1\nCELL_DATA 6\n"
    "SCALARS v double\nLOOKUP_TABLE default\n4 nan 6\n1 2.5 3\n",
    "nan of windows": HEADER + "1 2.5 3\n4 -1.#IND 6",
    "gslib nodes with a code": "map missing=-1\n3\nx\ny\nv\n105 205 4\n115 205 -1\n125 205 6\n"
    "105 215 1\n115 215 2.5\n125 215 3\n",
    "nan": CLEAN.replace("-1", "nan"),
    "infinite code": CLEAN.replace("-1", "-inf"),
    "single precision": HEADER.replace("-1", "-3.40282e38") + "1 2.5 3\n4 -3.4028234663e38 6",
}


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "sample.grd"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return bo.read_grid(path)

    return read


@pytest.fixture
def geotiff(tmp_path):
    rasterio = pytest.importorskip("rasterio")

    def write(bands, transform=NORTH_UP, scales=None, offsets=None, **profile):
        bands = np.array(bands, ndmin=3)
        profile |= dict(zip(("count", "height", "width"), bands.shape, strict=True))
        profile |= {"dtype": bands.dtype, "transform": transform and rasterio.Affine(*transform)}
        path = tmp_path / "image.dat"
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.open(path, "w", driver="GTiff", **profile) as image,
        ):
            image.write(bands)
            if scales:
                image.scales, image.offsets = scales, offsets
        return path

    return write


@pytest.mark.parametrize("name", SAME)
def test_text_as_people_save_it_needs_no_extra(read, name, monkeypatch):
    for module in ("rasterio", "pyproj", "xarray"):
        monkeypatch.setitem(sys.modules, module, None)
    field = read(SAME[name])
    assert (field.domain, field.crs) == (GRID, None)
    assert_array_equal(field.values, VALUES)


@pytest.fixture
def tall(read):
    """A grid with enough rows for pandas, of which the last is given."""
    start = HEADER.replace("nrows 2", "nrows 500") + f"1 {np.pi!r} 3\n" * 499
    return lambda last: read(start + last)


@pytest.mark.parametrize("last", ["4 -1 6", " 4\tnan 6 \n\n", "4 NA 6\nEND", "4 -1\n6"])
def test_a_tall_grid(tall, last):
    assert_array_equal(tall(last).values.T, [[4, np.nan, 6]] + [[1, np.pi, 3]] * 499)


@pytest.mark.parametrize("last", ["", "4 5", "4 5 6 7", "4 5 6\n7 8 9", "4 5\0.5 6", "4 inf 6"])
def test_a_fault_in_a_tall_grid(tall, last):
    with pytest.raises(ValueError, match=r"cut short|line 506|row 500"):
        tall(last)


def test_esri_default_code(read):
    with pytest.warns(UserWarning, match="1 cells of -9999"):
        field = read(CLEAN.replace("NODATA_value -1\n", "").replace("-1", "-9999"))
    assert_array_equal(field.values, VALUES)


def test_esri_projection(read, tmp_path):
    crs = pytest.importorskip("rasterio").crs.CRS.from_epsg(32632)
    (tmp_path / "sample.prj").write_text(crs.to_wkt(version="WKT1_ESRI"))
    assert read(CLEAN).crs == "EPSG:32632"
    (tmp_path / "sample.prj").write_text("Projection LOCAL\n")
    assert read(CLEAN).crs == "Projection LOCAL"


def test_public_grids(data_dir):
    volcano = bo.read_grid(data_dir / "volcano_maungawhau.asc")
    assert volcano.domain == bo.Grid((61, 87), 10, (2667405, 6478705))
    assert (volcano.values[0, 0], volcano.values[0, -1], volcano.values.max()) == (103, 94, 195)
    terrain = bo.read_grid(data_dir / "sic_demstd.grd").values
    assert (terrain.shape, terrain.min(), terrain.max()) == ((376, 253), 81, 4469)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\n", "empty"),
        ("x,y,v\n1,2,3\n", "neither a GeoTIFF nor an ESRI"),
        (HEADER, "holds 0"),
        (CLEAN[:-3], r"holds 5 \(line 8 has 2\)"),
        (CLEAN + "7", "holds 7"),
        (CLEAN + "7 8 9\nEND", "holds 9"),
        (CLEAN + "END\n7 8 9", "'END' is not a number"),
        (GRASS + "1 2 3", "holds 3"),
        (GRASS.replace("130", "90") + "1 2 3\n4 5 6", "east - west must be positive"),
        ("DSAA\n3 2\n0 2\n0 1\n1 6\n1 2 3\n4 5", "holds 5"),
        ("a (3x2x1)\n1\nv\n" + "1\n" * 7, "holds 7"),
        ("a\n1 3 2 1 0 0 0 1 1 1 2\nv\n" + "1\n" * 6, "12 cells, but the file holds 6"),
        (CLEAN.replace("2.5", "2\0.5"), "line 7: .* is not a number"),
        (HEADER + "1 True 3\n4 False 6", "line 7: 'True' is not a number"),
        (VTK + "DIMENSIONS 3 2 1\nVECTORS v float\n", "only scalars.*VECTORS"),
        ("x,y,v\n0,0,1\n9,0,2\n0,9,3\n", "read_data.*do not fill a grid"),
        ("x,v\n0,1\n10,2\n30,3\n", "read_data.*not evenly spaced"),
        ("x,v\n0,1\n10,2\n10,3\n", "several rows"),
        (HEADER + "1 2 3 4\n5 6", "line 7 has 4 cells"),
        (HEADER + "1 2\n3 4\n5 6", "swapped"),
        (CLEAN.replace("s 3", "s 1000000").replace("s 2", "s 1000000"), "1000000000000 cells"),
        (CLEAN.replace("ncols 3", "ncols 2.5"), "ncols must be a whole number"),
        (CLEAN.replace("size 10", "size 0"), "cellsize must be positive"),
        (CLEAN.replace("cellsize 10\n", ""), "lacks cellsize"),
        (CLEAN.replace("cellsize", "celsize"), "Did you mean 'cellsize'"),
        ("xllcenter 1\n" + CLEAN, "both xllcorner and xllcenter"),
        (CLEAN.replace("2.5", "2.5m"), "line 7: '2.5m' is not a number"),
        (CLEAN.replace("2.5", "inf"), "row 1, column 2 is infinite"),
    ],
)
def test_errors_name_the_file_and_the_cause(read, content, message):
    with pytest.raises(ValueError, match=rf"sample\.grd: .*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("image", "transform"),
    [
        (IMAGE, NORTH_UP),
        (IMAGE.astype(np.float32), NORTH_UP),
        (IMAGE[::-1], (10, 0, 100, 0, 10, 200)),
        (IMAGE[:, ::-1], (-10, 0, 130, 0, -10, 220)),
    ],
)
def test_geotiff_in_any_direction(geotiff, image, transform):
    field = bo.read_grid(geotiff(image, transform, nodata=-1, crs="EPSG:28992"))
    assert (field.domain, field.crs) == (GRID, "EPSG:28992")
    assert_array_equal(field.values, VALUES.astype(image.dtype), strict=True)


def test_packed_bands_are_an_ensemble(geotiff):
    bands = np.array([2 * IMAGE] * 2, np.int16)
    field = bo.read_grid(geotiff(bands, nodata=-2, scales=(0.5, 1), offsets=(0, 7)))
    assert_array_equal(field.values, [VALUES, 2 * VALUES + 7])
    assert field.crs is None


def test_plain_tiff_is_upright_with_a_warning(geotiff):
    with pytest.warns(UserWarning, match="not georeferenced"):
        field = bo.read_grid(geotiff(IMAGE, None, nodata=-1))
    assert field.domain == bo.Grid((3, 2), 1, 0.5)
    assert_array_equal(field.values, VALUES)


def test_geotiff_errors(geotiff, read):
    with pytest.raises(ValueError, match=r"image\.dat: .*rotated"):
        bo.read_grid(geotiff(IMAGE, (10, 1, 100, 1, -10, 220)))
    with pytest.raises(ValueError, match="complex"):
        bo.read_grid(geotiff(IMAGE * 1j))
    path = geotiff(IMAGE)
    content = path.read_bytes()
    with pytest.raises(ValueError, match="damaged or cut short"):
        read(content[:-10])
    for tag, size in ((256, 3), (257, 2), (278, 2)):  # width, height and rows in a strip
        entry = struct.pack("<HHII", tag, 3, 1, size)
        content = content.replace(entry, struct.pack("<HHII", tag, 4, 1, 10**6))
    with pytest.raises(ValueError, match="1000000 x 1000000 cells"):
        read(content)
    path.with_name("image.dat.msk").write_text("text")
    with pytest.raises(ValueError, match="beside it is no TIFF"):
        bo.read_grid(path)


@pytest.mark.parametrize("code", [-9999, -9966699, -3.4028235e38, 9.96921e36, 1.70141e38])
def test_undeclared_codes(code, read, geotiff):
    image = np.where(IMAGE == -1, code, IMAGE)
    rows = "\n".join(" ".join(map(str, row)) for row in image)
    for load, source in (
        (read, HEADER.replace("NODATA_value -1\n", "") + rows),
        (read, GRASS + rows),
        (read, SAME["gslib"].replace("nan", str(code))),
        (read, SAME["vtk"].replace("nan", str(code))),
        (read, SAME["xyz"] + f"115 205 {code}"),
        (bo.read_grid, geotiff(image.astype("f4"))),
    ):
        with pytest.warns(UserWarning, match="took 1 cells of"):
            assert_array_equal(load(source).values, VALUES)


def test_beside_a_declared_code_only_fill_values_are_codes(read, geotiff):
    assert read(CLEAN.replace("2.5", "-999")).values[1, 1] == -999
    assert bo.read_grid(geotiff(IMAGE - 1000, nodata=np.nan)).values[0, 1] == -999
    with pytest.warns(UserWarning, match=r"1 cells of 9.96921e\+36"):
        assert_array_equal(read(HEADER + "1 2.5 3\n4 9.96921e36 6").values, VALUES)
    through_float32 = np.where(IMAGE == -1, np.float32(-9999.9), IMAGE)
    assert_array_equal(bo.read_grid(geotiff(through_float32, nodata=-9999.9)).values, VALUES)


@pytest.mark.parametrize(
    "start", ["reservoir (3x2x1)\n1", "3 2 1\n1", "SGSIM\n1 3 2 1", "nx=3, ny=2\n1"]
)
def test_gslib_grids_that_give_only_their_size(start, read):
    with pytest.warns(UserWarning, match="count cells"):
        field = read(f"{start}\nporosity\n" + "4\nnan\n6\n1\n2.5\n3\n" * 2)
    assert field.domain == bo.Grid((3, 2))
    assert_array_equal(field.values, [VALUES, VALUES])


def test_gslib_realizations_with_several_cells_a_line(read):
    field = read("SGSIM\n1 3 2 1 105 205 0 10 10 1 2\nv\n" + "4 nan 6\n1 2.5 3\n" * 2)
    assert_array_equal(field.values, [VALUES, VALUES])


def test_gslib_volume_without_its_levels(read):
    with pytest.warns(UserWarning, match="count cells"):
        read("nx=1 ny=1 nz=2 xmn=5 ymn=5 xsiz=2 ysiz=2\n1\nv\n1\n2\n")


def test_columns_of_different_variables_are_named(read):
    with pytest.warns(UserWarning, match="'Estimate', 'Variance'.*one ensemble"):
        field = read("KT3D\n2 2 1 1 0 0 0 1 1 1 1\nEstimate\nVariance\n1 2\n3 4\n")
    assert field.values.tolist() == [[1, 3], [2, 4]]


def test_a_node_that_is_passed_over_is_named(read):
    with pytest.warns(UserWarning, match="line 3: passed over"):
        field = read("id,x,y,v\n1,0,0,1\n#2,1,0,2\n3,0,1,3\n4,1,1,4\n5,2,0,5\n6,2,1,6\n")
    assert_array_equal(field.values, [[1, 3], [np.nan, 4], [5, 6]])


def test_nodes_in_degrees(read):
    assert read("site_lat,site_lon,v\n0,0,1\n1,0,2\n0,1,3\n1,1,4\n").crs.startswith("GEOGCS")


def test_vtk_of_unsigned_integers(read):
    start = VTK + "DIMENSIONS 2 1 1\nORIGIN 0 0 0\nSPACING 1 1 1\nPOINT_DATA 2\n"
    field = read(start + "SCALARS v unsigned_short\nLOOKUP_TABLE default\n1 40000\n")
    assert field.values.tolist() == [1, 40000]


def test_text_keeps_all_digits(read):
    for name in ("clean", "grass", "surfer", "gslib", "xyz", "vtk"):
        assert read(SAME[name].replace("2.5", repr(np.pi))).values[1, 1] == np.pi


def test_grass_in_degrees_and_minutes(read):
    edges = "north: 1:30N\nsouth: 0:30S\neast: 7W\nwest: 10:00:00W\nrows: 2\ncols: 3\n"
    field = read(edges + "1 2 3\n4 5 6")
    assert (field.domain, field.crs[:6]) == (bo.Grid((3, 2), 1, (-9.5, 0)), "GEOGCS")


DRIVERS = {
    **{"GSAG": "grd", "GSBG": "grd", "GS7BG": "grd", "ENVI": "dat", "HFA": "img", "EHdr": "bil"},
    **{"GPKG": "gpkg", "SAGA": "sdat", "RST": "rst", "RRASTER": "grd", "ERS": "ers", "VRT": "vrt"},
    **{"netCDF": "nc", "Zarr": "zarr", "COG": "tif", "AAIGrid": "asc"},
}


@pytest.fixture
def translated(geotiff, tmp_path):
    def translate(driver, bands=IMAGE):
        source = geotiff(np.float32(bands), nodata=-1, crs="EPSG:32632")
        path = tmp_path / f"copy.{DRIVERS[driver]}"
        pytest.importorskip("rasterio.shutil").copy(source, path, driver=driver)
        return path

    return translate


@pytest.mark.parametrize("driver", DRIVERS)
def test_what_gdal_writes(driver, translated):
    field = bo.read_grid(translated(driver))
    assert field.domain == GRID
    assert_array_equal(field.values, VALUES)
    assert "NUTM32" in field.crs if driver == "ERS" else field.crs == "EPSG:32632"  # a shift of 0


@pytest.mark.parametrize("driver", ["netCDF", "ENVI"])
def test_bands_that_gdal_writes(driver, translated):
    scales = np.arange(1, 12)[:, None, None]
    field = bo.read_grid(translated(driver, np.where(IMAGE == -1, -1, scales * IMAGE)))
    assert_array_equal(field.values, scales * VALUES)


def test_arcinfo_folder(tmp_path):
    pytest.importorskip("rasterio")
    header = bytearray(b"GRID1.2\0".ljust(308, b"\0"))
    struct.pack_into(">i", header, 16, 2)  # floats
    struct.pack_into(">2d", header, 256, 10, 10)
    struct.pack_into(">5i", header, 288, 1, 1, 3, 1, 2)  # one tile of 3 x 2
    cells = np.where(IMAGE == -1, np.finfo("f4").min, IMAGE).astype(">f4").tobytes()
    start = struct.pack(">2i16xi72x", 0x270A, -1004, 54)
    for name, content in {
        "hdr": header,
        "dblbnd": struct.pack(">4d", 100, 200, 130, 220),
        "sta": struct.pack(">4d", 1, 6, 3, 2),
        "w001001": start + struct.pack(">h", 12) + cells,
        "w001001x": start + struct.pack(">2i", 50, 12),
    }.items():
        (tmp_path / f"{name}.adf").write_bytes(content)
    for path in (tmp_path, tmp_path / "hdr.adf"):
        field = bo.read_grid(path)
        assert field.domain == GRID
        assert_array_equal(field.values, VALUES)


@pytest.mark.parametrize("driver", ["ENVI", "EHdr", "SAGA", "RST", "GSBG", "GS7BG", "netCDF"])
def test_a_raster_cut_short(driver, translated):
    path = translated(driver)
    path.write_bytes(path.read_bytes()[:-4])
    with pytest.raises(ValueError, match=rf"{path.name}: .*cut short"):
        bo.read_grid(path)


def test_a_table_beside_the_header_of_a_raster(translated, tmp_path):
    translated("ENVI", np.zeros((2, 3)))
    (tmp_path / "copy.txt").write_text(SAME["xyz"])
    assert_array_equal(bo.read_grid(tmp_path / "copy.txt").values, VALUES)


@pytest.mark.parametrize(
    ("driver", "module", "extra"),
    [("HFA", "rasterio", "io"), ("netCDF", "xarray", "io"), ("Zarr", "zarr", "dask")],
)
def test_a_missing_extra_is_named(driver, module, extra, translated, monkeypatch):
    path = translated(driver)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf"bochner\[{extra}\]"):
        bo.read_grid(path)


def virtual(source):
    return (
        '<VRTDataset rasterXSize="3" rasterYSize="2"><VRTRasterBand dataType="Byte" band="1">'
        f'<SimpleSource><SourceFilename relativeToVRT="1">{source}</SourceFilename>'
        "</SimpleSource></VRTRasterBand></VRTDataset>"
    )


def test_remote_data_is_refused_unfetched(read, tmp_path):
    pytest.importorskip("rasterio")
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/a.tif"
        service = (
            f'<GDAL_WMS><Service name="TiledWMS"><ServerUrl>{url}</ServerUrl></Service></GDAL_WMS>'
        )
        (tmp_path / "service.xml").write_text(service)
        (tmp_path / "inner.vrt").write_text(virtual(f"/vsicurl/{url}"))
        sources = (url, f"/vsicurl/{url}", f'NETCDF:"{url}":v', "inner.vrt", "service.xml")
        for content in (service, *map(virtual, sources)):
            with pytest.raises(ValueError, match=r"sample\.grd: .*local file"):
                read(content)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
    with pytest.raises(ValueError, match=r"sample\.grd"):
        read(virtual("sample.grd"))
