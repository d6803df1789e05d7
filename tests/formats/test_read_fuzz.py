"""Whatever a file holds, a reader returns sound data or a ValueError that names the file."""

import io
import warnings
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bochner as bo

TEXTS = [
    b'Survey\n"x","y","v",note\n1.5,2,3,"a, b"\n4,5.25,NA,c\n7,8,9,\n',
    b"x;y;v\r\n1,5;2;1.003,5\r\n4;5;6\r\n",
    b"title\n3\nXloc\nYloc\nv\n1 2 3\n4\t5 1E31\n7 8 9\n",
    b"# lat, lon, v\n1 2 3\n4 5 6\n",
    b"ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value -1\n1 2\n-1 4.5\n",
]
PIECES = st.binary(max_size=3) | st.sampled_from(
    [*(bytes([c]) for c in b'\n\r\t ,;."#-e09\0\xff'), b"9" * 30, b"1e999", b"nan", b"\xff\xfe"]
)


def edits(size):
    """Places to cut some bytes and put others in."""
    edit = st.tuples(st.sampled_from(range(size)), st.sampled_from([0, 1, 1, 4, 10**6]), PIECES)
    return st.lists(edit, min_size=1, max_size=4)


def damaged(content, changes):
    for start, cut, piece in changes:
        content = content[:start] + piece + content[start + cut :]
    return content


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "sample"


def check(path, content):
    path.write_bytes(content)
    for reader in (bo.read_data, bo.read_grid, lambda path: bo.read_data(path, 1, coords=0)):
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                result = reader(path)
        except ValueError as error:
            result = str(error)
        if isinstance(result, str):
            assert result.startswith(f"{path}: ")
        elif isinstance(result, bo.Data):
            assert np.isfinite(result.values).all()
            assert len(result.points) == len(result) > 0
        else:
            assert result.values.shape[-2:] == result.domain.shape


@settings(max_examples=300)
@given(st.sampled_from(TEXTS), edits(80))
def test_damaged_text(path, content, changes):
    check(path, damaged(content, changes))


@given(st.lists(PIECES, max_size=40).map(b"".join))
def test_noise(path, content):
    check(path, content)


@pytest.fixture(scope="module")
def workbook():
    book, stream = pytest.importorskip("openpyxl").Workbook(), io.BytesIO()
    for row in (["x", "y", "v"], [1, 2, 3.5], [4, 5, 6]):
        book.active.append(row)
    book.save(stream)
    return stream


@settings(max_examples=40)
@given(edits(800), st.sampled_from(["xl/worksheets/sheet1.xml", "xl/workbook.xml"]))
def test_damaged_workbook(path, workbook, changes, member):
    stream = io.BytesIO()
    with zipfile.ZipFile(workbook) as source, zipfile.ZipFile(stream, "w") as target:
        for name in source.namelist():
            target.writestr(name, damaged(source.read(name), changes if name == member else []))
    check(path, stream.getvalue())
    check(path, damaged(workbook.getvalue(), changes))


@pytest.fixture(scope="module")
def geotiff():
    rasterio = pytest.importorskip("rasterio")
    profile = {"width": 3, "height": 2, "count": 2, "dtype": "float32", "crs": "EPSG:28992"}
    place = rasterio.Affine(10, 0, 100, 0, -10, 220)
    with rasterio.MemoryFile() as memory:
        with memory.open(driver="GTiff", transform=place, nodata=-1, **profile) as image:
            image.write(np.ones((2, 2, 3), np.float32))
        return memory.read()


@given(edits(450))
def test_damaged_geotiff(path, geotiff, changes):
    # Overwriting keeps the file's offsets valid, so the damage reaches further in.
    check(path, damaged(geotiff, [(start, len(piece), piece) for start, _, piece in changes]))
    check(path, damaged(geotiff, changes))


@given(
    st.lists(st.tuples(*[st.floats(-90, 900) | st.integers(-90, 900)] * 3), min_size=1, max_size=6),
    st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    st.sampled_from(["{!r}", "{:.3f}", "{:.6e}", "{:g}"]),
    st.sampled_from(["", "x y v\n", "Survey of 2024\n\nx y v\n"]),
)
def test_a_table_is_read_rightly_or_asks_for_its_decimal_mark(path, rows, marks, form, header):
    delimiter, decimal = marks
    cells = [[form.format(number) for number in row] for row in rows]
    body = "\n".join(delimiter.join(row).replace(".", decimal) for row in cells)
    path.write_text(header.replace("x y v", delimiter.join("xyv")) + body)
    try:
        data = bo.read_data(path, 2, coords=(0, 1), missing=())
    except ValueError as error:
        if "pass decimal=" not in str(error):
            raise
        data = bo.read_data(path, 2, coords=(0, 1), missing=(), decimal=decimal)
    assert np.array_equal(np.column_stack([data.points, data.values]), np.array(cells, float))
