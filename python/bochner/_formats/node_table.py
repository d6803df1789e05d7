"""Tables with a row for each node of a grid: CSV, and the XYZ files of GIS programs."""

import math
import re
from collections.abc import Collection
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bochner._domains import Grid, axis_of
from bochner._formats.crs import DEGREES
from bochner._formats.foreign import blanked, even_axis, stacked
from bochner._formats.record import MOMENTS, Record
from bochner._formats.tables.delimited import text_table
from bochner._formats.text_columns import check_columns, table_blocks, write_rows
from bochner._support import Array

_MOST_NODES_PER_ROW = 100  # any emptier, and these are scattered points with round coordinates


def read(file: Path) -> Record:
    table = text_table(file, None, None)
    names = table.header.names
    exported = [k for k, name in enumerate(names) if re.fullmatch(r"(?i)value([ _]\d+)?", name)]
    if not exported and tuple(names[-2:]) == MOMENTS:
        exported = [len(names) - 2, len(names) - 1]
    if exported:
        chosen = table.header.coordinates(exported, needs_value=False) + exported
    else:
        chosen = table.header.choose(None, None, 0.0) if any(names) else table.header.numeric
    if not 1 <= (dim := len(chosen) - (len(exported) or 1)) <= 3:
        raise ValueError("it needs one to three columns of coordinates, and one of values")
    found = table.read(sorted(chosen))
    columns = [found[k] for k in chosen]
    if len(columns[0]) == 1 and not exported:
        raise ValueError("one row makes no grid")
    grid, places = _lattice(columns[:dim])
    values = np.full((len(chosen) - dim, *grid.shape), np.nan)
    codes = table.header.declared
    values.reshape(len(values), -1)[:, places] = blanked(np.array(columns[dim:]), codes, file)
    table.warn_of_doubts(file)
    crs = DEGREES if axis_of(names[chosen[0]], loosely=True) == "lon" else None
    return Record(stacked(values, [names[k] for k in chosen[dim:]], file), grid, crs)


def _lattice(columns: list[Array]) -> tuple[Grid, NDArray[np.intp]]:
    """The grid, and the flat index of each row in it."""
    if not np.isfinite(columns).all():
        raise ValueError("a coordinate is missing")
    count, nodes = len(columns[0]), [np.unique(column) for column in columns]
    numbers = [np.arange(len(axis)) for axis in nodes]
    if count < math.prod(map(len, nodes)):  # rows without data are left out, even whole lines
        gaps = map(np.diff, nodes)
        numbers = [np.r_[0, np.rint(gap / gap.min(initial=np.inf))].cumsum() for gap in gaps]
        size = math.prod(float(number[-1]) + 1 for number in numbers)
        if count < sum(map(len, nodes)) or size > _MOST_NODES_PER_ROW * count:
            raise ValueError("its rows do not fill a grid")
    origin, spacing = zip(*map(even_axis, "xyz", nodes, numbers), strict=True)
    grid = Grid([int(number[-1]) + 1 for number in numbers], spacing, origin)
    parts = zip(numbers, nodes, columns, strict=True)
    index = [number.astype(int)[axis.searchsorted(column)] for number, axis, column in parts]
    places = np.ravel_multi_index(index, grid.shape)
    if np.bincount(places).max() > 1:
        raise ValueError("a node has several rows")
    return grid, places


def check_names(domain: Grid | Array, names: Collection[str]) -> None:
    check_columns(domain, names, "CSV", located=True)


def quoted(name: str) -> str:
    return '"{}"'.format(name.replace('"', '""')) if re.search('[",;]', name) else name


def write(field: Record, path: Path) -> None:
    names = ",".join([*field.coordinates, *map(quoted, field.column_names)])
    write_rows(path, [names], table_blocks(field, located=True, x_fastest=False), ",", "")
