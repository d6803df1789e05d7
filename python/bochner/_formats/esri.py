"""ESRI's ASCII grid: lines of keys and values, then rows of cells from north to south."""

import re
from pathlib import Path

from bochner._domains import Grid
from bochner._formats.foreign import blanked
from bochner._formats.prj import crs_beside, prj_text
from bochner._formats.record import Record, slabs
from bochner._formats.text_columns import NUMBERS_AT_A_TIME, missing_marker, write_rows
from bochner._formats.text_grid import cells, header_count, header_number, keyed_header, preview
from bochner._support import checks, warn

_KEYS = {
    **{key: key for key in ("ncols", "nrows", "cellsize", "dx", "dy", "nodata_value", "byteorder")},
    **{key: key for key in ("xllcorner", "yllcorner", "xllcenter", "yllcenter")},
    **{"xllcentre": "xllcenter", "yllcentre": "yllcenter"},
    **{"nodata": "nodata_value", "xdim": "dx", "ydim": "dy"},
}


def read(file: Path, head: bytes) -> Record | None:
    keys = ("n(cols|rows)", "([xy]llc[a-z]+|cellsize)")  # other formats have the first alone
    if not all(re.search(rf"(?im)^[^\w\n]*{key}[^\w\n]+\d", preview(head)) for key in keys):
        return None
    header, rows = keyed_header(file, _KEYS)
    grid = _grid(header)
    declared = [header_number(key, header[key]) for key in header.keys() & {"nodata_value"}]
    values = blanked(cells(rows, *grid.shape), declared, file)
    return Record(values[::-1].T, grid, crs_beside(file))


def _grid(header: dict[str, str]) -> Grid:
    def one_of(*keys: str) -> tuple[str, float]:
        present = [key for key in keys if key in header]
        if len(present) != 1:
            fault = f"has both {' and '.join(keys)}" if present else f"lacks {' or '.join(keys)}"
            raise ValueError(f"the header {fault}")
        return present[0], header_number(present[0], header[present[0]])

    shape = [header_count(key, header.get(key)) for key in ("ncols", "nrows")]
    spacing = [checks.positive(*one_of("cellsize", f"d{axis}")) for axis in "xy"]
    anchors = [one_of(f"{axis}llcorner", f"{axis}llcenter") for axis in "xy"]
    origin = [
        checks.finite(key, start) + step / 2 * key.endswith("corner")
        for (key, start), step in zip(anchors, spacing, strict=True)
    ]
    return Grid(shape, spacing, origin)


def write(field: Record, path: Path) -> None:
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
        text, whole = prj_text(field.crs)
        if not whole:
            warn(f"a .prj file holds only part of the crs {checks.shown(field.crs)}: use .nc")
        path.with_suffix(".prj").write_text(text, encoding="utf-8")
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.writelines(f"{key} {value}\n" for key, value in header.items())
        for part in slabs(rows.shape, NUMBERS_AT_A_TIME):
            write_rows(file, rows[part], " ", missing)
