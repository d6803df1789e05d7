"""GRASS's ASCII grid: the outer edges, then rows from north to south. GDAL reads its * as 0."""

import re
from pathlib import Path

from bochner._domains import Grid
from bochner._formats.crs import DEGREES
from bochner._formats.foreign import unpacked
from bochner._formats.prj import crs_beside
from bochner._formats.record import Record
from bochner._formats.text_grid import cells, header_count, header_number, keyed_header, preview
from bochner._support import checks

_EDGES = ("west", "east", "south", "north")
_KEYS = {key: key for key in (*_EDGES, "rows", "cols", "null", "type", "multiplier")}
_ANGLE = re.compile(r"(?i)([\d.]+(?::[\d.]+){0,2}) ?([NSEW])")  # as in 45:30:15N


def read(file: Path, head: bytes) -> Record | None:
    keys = ("north", "cols")
    if not all(re.search(rf"(?im)^[^\w\n]*{key}[^\w\n]+\d", preview(head)) for key in keys):
        return None
    header, rows = keyed_header(file, _KEYS)
    width, height = (header_count(key, header.get(key)) for key in ("cols", "rows"))
    west, east, south, north = (_edge(key, header.get(key)) for key in _EDGES)
    dx = checks.positive("east - west", east - west) / width
    dy = checks.positive("north - south", north - south) / height
    declared = [header_number("null", header["null"])] if "null" in header else []
    scale = header_number("multiplier", header.get("multiplier", "1"))
    values = unpacked(cells(rows, width, height), declared, scale, 0, file)
    grid = Grid((width, height), (dx, dy), (west + dx / 2, south + dy / 2))
    crs = crs_beside(file) or (DEGREES if _ANGLE.fullmatch(header["north"]) else None)
    return Record(values[::-1].T, grid, crs)


def _edge(key: str, text: str | None) -> float:
    if not (angle := _ANGLE.fullmatch(text or "")):
        return header_number(key, text)
    degrees = sum(header_number(key, part) / 60.0**k for k, part in enumerate(angle[1].split(":")))
    return -degrees if angle[2] in "SWsw" else degrees
