import struct
import warnings

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import bochner as bo

HEADER = "ncols 3\nnrows 2\nxllcorner 100\nyllcorner 200\ncellsize 10\nNODATA_value -1\n"
CLEAN = HEADER + "1 2.5 3\n4 -1 6\n"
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
    "nan": CLEAN.replace("-1", "nan"),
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
def test_esri_as_people_save_it(read, name):
    field = read(SAME[name])
    assert (field.domain, field.crs) == (GRID, None)
    assert_array_equal(field.values, VALUES)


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
def test_esri_errors_name_the_file_and_the_cause(read, content, message):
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
