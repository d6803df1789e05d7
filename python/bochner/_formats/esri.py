"""ESRI's ASCII grid: lines of keys and values, then rows of cells from north to south."""

import math
import re
from pathlib import Path

import numpy as np

from bochner._domains import Grid
from bochner._formats.crs import coordinate_system, is_wkt
from bochner._formats.record import Record, slabs
from bochner._formats.source import read_lines
from bochner._formats.tables.cells import is_missing
from bochner._formats.text_columns import NUMBERS_AT_A_TIME, missing_marker, write_rows
from bochner._support import Array, checks, warn

_KEYS = (
    *("ncols", "nrows", "xllcorner", "yllcorner", "xllcenter", "yllcenter"),
    *("cellsize", "dx", "dy", "nodata_value"),
)
_SYNONYMS = {
    "xllcentre": "xllcenter",
    "yllcentre": "yllcenter",
    "nodata": "nodata_value",
    "xdim": "dx",
    "ydim": "dy",
}
_DEFAULT_NO_DATA = -9999.0


def read_esri(file: Path) -> Record:
    lines = [line.replace('"', "").strip(" \t,;") for line in read_lines(file)[0]]
    rows = [(n, line) for n, line in enumerate(lines, 1) if line and not line.startswith("```")]
    header, start = _header(rows)
    grid = _grid(header)
    values = _cells(rows[start:], *grid.shape)

    code = header.get("nodata_value", _DEFAULT_NO_DATA)
    # The largest single-precision number is printed with varying numbers of digits.
    absent = np.abs(values / code - 1) < 1e-5 if 1e30 <= abs(code) < math.inf else values == code
    if "nodata_value" not in header and absent.any():
        warn(f"{file}: took {absent.sum()} cells of -9999 as missing, the format's default code")
    values[absent] = np.nan
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0] + 1
        raise ValueError(f"the cell in row {row}, column {column} is infinite")
    return Record(np.ascontiguousarray(values[::-1].T), grid, _projection(file))


def _header(rows: list[tuple[int, str]]) -> tuple[dict[str, float], int]:
    """The keys' values, and the index of the first row of cells."""
    header: dict[str, float] = {}
    start = 0
    for index, (number, line) in enumerate(rows[:100]):
        word, *rest = re.split(r"[\s,;:=]+", line.strip(), maxsplit=1)
        key = _SYNONYMS.get(word.lower(), word.lower())
        if key in header:
            raise ValueError(f"line {number} repeats the key {word}")
        if key in _KEYS:
            text = "".join(rest)
            try:
                header[key] = _number(text.replace(",", "."))
            except ValueError:
                raise ValueError(
                    f"line {number}: {word} must be a number, got {checks.shown(text)}"
                ) from None
            start = index + 1
        elif (
            header
            and word[:1].isalpha()
            and key not in ("inf", "infinity")
            and not is_missing(word)
        ):
            hint = checks.nearest(word[:50], _KEYS)
            raise ValueError(f"line {number}: {checks.shown(word)} is no key or number.{hint}")
        elif header:
            break
    if not header:
        raise ValueError(
            "the file is neither a GeoTIFF nor an ESRI ASCII grid, which begins with ncols and "
            "nrows; read_data opens tables of points"
        )
    return header, start


def _grid(header: dict[str, float]) -> Grid:
    def one_of(*keys: str) -> str:
        present = [key for key in keys if key in header]
        if len(present) != 1:
            fault = f"has both {' and '.join(keys)}" if present else f"lacks {' or '.join(keys)}"
            raise ValueError(f"the header {fault}")
        return present[0]

    shape, spacing, origin = [], [], []
    for axis, count in (("x", "ncols"), ("y", "nrows")):
        size = header[one_of(count)]
        if not (size.is_integer() and 1 <= size < 2**31):
            raise ValueError(f"{count} must be a whole number from 1 to 2^31, got {size:g}")
        step = one_of("cellsize", f"d{axis}")
        anchor = one_of(f"{axis}llcorner", f"{axis}llcenter")
        shape.append(int(size))
        spacing.append(checks.positive(step, header[step]))
        shift = spacing[-1] / 2 if anchor.endswith("corner") else 0.0
        origin.append(checks.finite(anchor, header[anchor]) + shift)
    return Grid(shape, spacing, origin)


def _number(cell: str) -> float:
    if cell and is_missing(cell) and cell != "-":  # a lone sign is a number cut short
        return math.nan
    if "_" in cell:  # float() would accept 1_000
        raise ValueError(cell)
    return float(cell.lower().replace("d", "e").replace("\u2212", "-"))


def _cells(rows: list[tuple[int, str]], width: int, height: int) -> Array:
    """As a (height, width) array. The format lets a row run over several lines."""
    # A comma is the decimal mark if something else separates the cells.
    decimal_comma = not any("." in line or ", " in line for _, line in rows) and (
        width == 1 or any(re.search(r"[\s;]", line) for _, line in rows)
    )
    comma = "." if decimal_comma else " "
    parts = [_row(number, line.replace(";", " ").replace(",", comma)) for number, line in rows]
    lengths = [len(part) for part in parts]
    if sum(lengths) != width * height:
        odd = next((k for k, length in enumerate(lengths) if length != width), None)
        where = "" if odd is None else f" (line {rows[odd][0]} has {lengths[odd]})"
        raise ValueError(
            f"the header declares {width} columns and {height} rows, {width * height} cells, but "
            f"the file holds {sum(lengths)}{where}: it is damaged or cut short"
        )
    if 1 < width != height > 1 and set(lengths) == {height}:
        raise ValueError(f"ncols and nrows seem swapped: {width} lines have {height} cells each")
    if len(parts) == height and set(lengths) != {width}:
        odd = next(k for k, length in enumerate(lengths) if length != width)
        raise ValueError(f"line {rows[odd][0]} has {lengths[odd]} cells, but ncols is {width}")
    return np.concatenate(parts).reshape(height, width)


def _row(number: int, line: str) -> Array:
    cells = line.split()
    try:
        return np.fromiter(map(_number if "_" in line else float, cells), np.float64)
    except ValueError:
        values = np.empty(len(cells))
    for k, cell in enumerate(cells):
        try:
            values[k] = _number(cell)
        except ValueError:
            raise ValueError(f"line {number}: {checks.shown(cell)} is not a number") from None
    return values


def _projection(file: Path) -> str | None:
    """From the .prj file beside the grid: a code if rasterio knows one, else the text."""
    beside = [file.with_suffix(suffix) for suffix in (".prj", ".PRJ")]
    found = next((path for path in beside if path.is_file() and path != file), None)
    text = found.read_bytes().decode("utf-8-sig", "replace").strip() if found else ""
    if not text:
        return None
    try:
        rasterio = checks.optional("rasterio", "io")
        with rasterio.Env():
            authority = rasterio.crs.CRS.from_wkt(text).to_authority()
    except (ImportError, ValueError):
        return text
    return ":".join(authority) if authority else text


def esri_wkt(crs: str) -> str:
    """What a .prj file holds. WKT of the first version needs no rasterio."""
    if is_wkt(crs) and crs.lstrip().startswith(("PROJCS", "GEOGCS", "LOCAL_CS")):
        return crs.strip()
    return coordinate_system(crs).to_wkt(version="WKT1_ESRI")


def write_esri_ascii(field: Record, path: Path) -> None:
    grid = field.domain
    assert isinstance(grid, Grid)
    rows = field.realizations[0].T[::-1]
    missing = missing_marker(rows, -9999)
    header = {
        "ncols": grid.shape[0],
        "nrows": grid.shape[1],
        "xllcenter": grid.origin[0],
        "yllcenter": grid.origin[1],
        "cellsize": grid.spacing[0],
        "NODATA_value": missing,
    }
    if field.crs is not None:
        path.with_suffix(".prj").write_text(esri_wkt(field.crs), encoding="utf-8")
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.writelines(f"{key} {value}\n" for key, value in header.items())
        for part in slabs(rows.shape, NUMBERS_AT_A_TIME):
            write_rows(file, rows[part], " ", missing)
