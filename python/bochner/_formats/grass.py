"""GRASS's ASCII grid: the outer edges, then rows from north to south. GDAL reads its * as 0."""

import re
from pathlib import Path

from bochner._domains import Grid
from bochner._formats import text_grid as text
from bochner._formats.crs import DEGREES
from bochner._formats.foreign import unpacked
from bochner._formats.prj import crs_beside
from bochner._formats.record import Record
from bochner._support import checks

_EDGES = ("west", "east", "south", "north")
_KEYS = {key: key for key in (*_EDGES, "rows", "cols", "null", "type", "multiplier")}
_ANGLE = re.compile(r"(?i)([\d.]+(?::[\d.]+){0,2}) ?([NSEW])")  # as in 45:30:15N


def read(file: Path, head: bytes) -> Record | None:
    if not text.has_keys(head, "north", "cols"):
        return None
    header, rows = text.keyed_header(file, _KEYS)
    width, height = shape = [text.header_count(key, header.get(key)) for key in ("cols", "rows")]
    west, east, south, north = (_edge(key, header.get(key)) for key in _EDGES)
    dx = checks.positive("east - west", east - west) / width
    dy = checks.positive("north - south", north - south) / height
    codes = text.header_codes(header, "null")
    scale = text.header_number("multiplier", header.get("multiplier", "1"))
    values = unpacked(text.cells(file, rows, shape, codes), codes, scale, 0, file)
    grid = Grid(shape, (dx, dy), (west + dx / 2, south + dy / 2))
    crs = crs_beside(file) or (DEGREES if _ANGLE.fullmatch(header["north"]) else None)
    return Record(values[::-1].T, grid, crs)


def _edge(key: str, given: str | None) -> float:
    if not (angle := _ANGLE.fullmatch(given or "")):
        return text.header_number(key, given)
    parts = [text.header_number(key, part) for part in angle[1].split(":")]
    degrees = sum(part / 60.0**k for k, part in enumerate(parts))
    return -degrees if angle[2] in "SWsw" else degrees
