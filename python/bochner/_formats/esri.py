"""ESRI's ASCII grid: lines of keys and values, then rows of cells from north to south."""

import math
from collections.abc import Collection
from pathlib import Path

from bochner._domains import Grid
from bochner._formats import text_grid as text
from bochner._formats.foreign import blanked
from bochner._formats.prj import crs_beside, prj_text
from bochner._formats.record import Record, plane_grid, slabs
from bochner._formats.text_columns import NUMBERS_AT_A_TIME, missing_marker, write_rows
from bochner._support import Array, checks, warn

_KEYS = {
    **{key: key for key in ("ncols", "nrows", "cellsize", "dx", "dy", "nodata_value", "byteorder")},
    **{key: key for key in ("xllcorner", "yllcorner", "xllcenter", "yllcenter")},
    **{"xllcentre": "xllcenter", "yllcentre": "yllcenter"},
    **{"nodata": "nodata_value", "xdim": "dx", "ydim": "dy"},
}


def read(file: Path, head: bytes) -> Record | None:
    # Other formats have the first key alone.
    if not text.has_keys(head, "n(cols|rows)", "([xy]llc[a-z]+|cellsize)"):
        return None
    header, rows = text.keyed_header(file, _KEYS)
    grid, codes = _grid(header), text.header_codes(header, "nodata_value")
    values = blanked(text.cells(file, rows, grid.shape, codes), codes, file)
    return Record(values[::-1].T, grid, crs_beside(file))


def _grid(header: dict[str, str]) -> Grid:
    def one_of(*keys: str) -> tuple[str, float]:
        present = [key for key in keys if key in header]
        if len(present) != 1:
            fault = f"has both {' and '.join(keys)}" if present else f"lacks {' or '.join(keys)}"
            raise ValueError(f"the header {fault}")
        return present[0], text.header_number(present[0], header[present[0]])

    shape = [text.header_count(key, header.get(key)) for key in ("ncols", "nrows")]
    spacing = [checks.positive(*one_of("cellsize", f"d{axis}")) for axis in "xy"]
    anchors = [one_of(f"{axis}llcorner", f"{axis}llcenter") for axis in "xy"]
    origin = [
        checks.finite(key, start) + step / 2 * key.endswith("corner")
        for (key, start), step in zip(anchors, spacing, strict=True)
    ]
    return Grid(shape, spacing, origin)


def check(domain: Grid | Array, n: int, crs: str | None) -> None:
    spacing = plane_grid("ESRI ASCII", domain).spacing
    if n > 1:
        raise ValueError(f"ESRI ASCII holds one realization or map, got {n}: use .tif or .nc")
    if not math.isclose(spacing[0], spacing[1], rel_tol=1e-14):
        raise ValueError(f"ESRI ASCII needs square cells, got the spacing {spacing}: use .tif")
    if crs is not None:
        prj_text(crs)


def check_names(domain: Grid | Array, names: Collection[str]) -> None:
    if len(names) > 1:
        raise ValueError(f"ESRI ASCII holds one variable, got {len(names)}: use .tif or .nc")


def write(field: Record, path: Path) -> None:
    grid, rows = plane_grid("ESRI ASCII", field.domain), field.realizations[0].T[::-1]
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
        wkt, whole = prj_text(field.crs)
        if not whole:
            warn(f"a .prj file holds only part of the crs {checks.shown(field.crs)}: use .nc")
        path.with_suffix(".prj").write_text(wkt, encoding="utf-8")
    blocks = (rows[part] for part in slabs(rows.shape, NUMBERS_AT_A_TIME))
    write_rows(path, (f"{key} {value}" for key, value in header.items()), blocks, " ", missing)
