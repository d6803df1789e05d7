"""GSLIB (GeoEAS): a title, the number of columns, their names, then rows with x running fastest."""

import itertools
import math
import re
from collections.abc import Collection
from pathlib import Path

from bochner._domains import Grid, axis_of
from bochner._formats import text_grid as text
from bochner._formats.foreign import blanked, stacked
from bochner._formats.record import Record, in_three_dimensions, title, used_axes
from bochner._formats.tables.cells import is_number
from bochner._formats.tables.delimited import is_record
from bochner._formats.tables.rows import is_comment
from bochner._formats.text_columns import check_columns, missing_marker, table_blocks, write_rows
from bochner._support import Array, warn

_RUNS = "the number of realizations"
_KEYS = ("nx", "ny", "nz", "xmn", "ymn", "zmn", "xsiz", "ysiz", "zsiz", _RUNS)
# As SGeMS writes the size in the title, and as training images have it.
_SIZE = re.compile(r"(?m)\((\d+) ?x ?(\d+) ?x ?(\d+)\)|^(\d+)[ \t]+(\d+)[ \t]+(\d+)(?!\S)")


def _header(lines: list[str]) -> tuple[dict[str, str], list[str], int] | None:
    """What is said of the grid, the names, and the index of the first row. None for points."""
    words = [re.split(r"[\s,;]+", line) for line in lines[:20]]
    numeric = [k for k, row in enumerate(words) if all(map(is_number, row))]
    first = 1 if numeric[:2] == [0, 1] else min(numeric, default=0)  # a title may be numbers
    if not numeric or first + 1 in numeric or not re.fullmatch(r"[1-9]\d{0,5}", words[first][0]):
        return None
    count, *numbers = words[first]
    above, end = "\n".join(lines[:first]), first + 1 + int(count)
    names = lines[first + 1 : end]
    is_last = len(lines) <= min(end, 1000)
    if numbers and (len(numbers) < 3 or is_last or any(map(_is_no_name, names))):
        return None  # a row of a table
    size = _SIZE.search(above)
    keys = dict(zip(_KEYS, numbers or filter(None, size.groups() if size else ()), strict=False))
    keys |= dict(re.findall(r"(\w+) ?= ?([^\s;]*[^\s,;])", above.lower()))
    axes = {axis_of(name, loosely=True) for name in names} - {None, "z"}
    return (keys, names, end) if {"nx", "ny"} <= keys.keys() and not axes else None


def _is_no_name(line: str) -> bool:
    return is_record(line) or is_comment(line) or len(re.findall("[,;\t]", line)) >= 3


def read(file: Path, head: bytes) -> Record | None:
    start = [line.strip(' \t,;"') for line in text.preview(head).split("\n")]
    if (header := _header(list(filter(None, start)))) is None:
        return None
    top = itertools.islice(text.filled_rows(file), header[2] + 20)  # now properly decoded
    if (header := _header([line for _, line in top])) is None:
        return None
    keys, names, end = header
    *shape, runs = (text.header_count(key, keys.get(key, "1")) for key in (*_KEYS[:3], _RUNS))
    origin = [text.header_number(key, keys.get(key, "0")) for key in _KEYS[3:6]]
    spacing = [text.header_number(key, keys.get(key, "1")) for key in _KEYS[6:9]]
    codes, size = text.header_codes(keys, "missing"), (len(names), math.prod(shape))
    rows = itertools.islice(text.filled_rows(file), end, None)
    values = blanked(text.cells(file, rows, size, codes, least=runs), codes, file)
    if not keys.keys() >= set(_KEYS[3:9]) - ({"zmn", "zsiz"} if shape[2] == 1 else set()):
        warn(f"{file}: the grid's place and spacing are not given, so coordinates count cells")
    dim = used_axes(Grid(shape, spacing, origin), f"dim={keys.get('dim')}")
    grid = Grid(shape[:dim], spacing[:dim], origin[:dim])
    layers = values.reshape(-1, *shape[::-1], len(names)).transpose(0, 4, 3, 2, 1)
    return Record(stacked(layers.reshape(-1, *grid.shape), names, file), grid)


def check_names(domain: Grid | Array, names: Collection[str]) -> None:
    check_columns(domain, names, "GSLIB", located=not isinstance(domain, Grid))
    for name in filter(is_number, names):  # it would pass for the first row
        raise ValueError(f"GSLIB cannot hold a name that is a number, got {name!r}: use .nc")


def write(field: Record, path: Path) -> None:
    missing = missing_marker(field.values, -999)
    first, names = "bochner", [*field.coordinates, *field.column_names]
    if on_grid := isinstance(field.domain, Grid):
        first, names, grid = title(field), field.column_names, in_three_dimensions(field.domain)
        for axis, n, start, step in zip("xyz", grid.shape, grid.origin, grid.spacing, strict=True):
            first += f" n{axis}={n} {axis}mn={start} {axis}siz={step}"
    blocks = table_blocks(field, located=not on_grid, x_fastest=True)
    write_rows(path, (f"{first} missing={missing}", len(names), *names), blocks, " ", missing)
