"""Tables with a row for each node of a grid: CSV, and the XYZ files of GIS programs."""

import math
import re
from pathlib import Path

import numpy as np

from bochner._domains import Grid, axis_of
from bochner._formats.crs import DEGREES
from bochner._formats.foreign import blanked, even_axis, stacked
from bochner._formats.record import Record
from bochner._formats.source import read_lines
from bochner._formats.tables.cells import Notation
from bochner._formats.tables.delimited import text_table
from bochner._formats.text_columns import table_blocks, write_rows

_MOST_NODES_PER_ROW = 100  # any emptier, and these are scattered points with round coordinates


def read(file: Path) -> Record:
    table = text_table(read_lines(file)[0], None)
    names, numeric = table.header.names, table.header.numeric
    layers = [k for k, name in enumerate(names) if re.fullmatch(r"(?i)value([ _]\d+)?", name)]
    is_ours = bool(layers)
    if is_ours:
        axes = table.header.coordinates(layers, needs_value=False)
    else:
        *axes, last = table.header.choose(None, None, 0.0) if any(names) else numeric
        layers = [last]
    if not 1 <= len(axes) <= 3:
        raise ValueError("it needs one to three columns of coordinates, and one of values")
    texts, lines = table.columns(axes + layers)
    notation = Notation(table.sample, table.delimiter, None, [])
    columns = np.array(
        [
            notation.read(text, table.header.label(k), lambda row: f"line {lines[row]}")
            for k, text in zip(axes + layers, texts, strict=True)
        ]
    )
    if not np.isfinite(columns[: len(axes)]).all():
        raise ValueError("a coordinate is missing")
    nodes, index = zip(
        *(np.unique(x, return_inverse=True) for x in columns[: len(axes)]), strict=True
    )
    count, lengths = columns.shape[1], [len(x) for x in nodes]
    numbers = [np.arange(n) for n in lengths]
    if count < math.prod(lengths):  # rows without data are left out, perhaps whole lines of them
        gaps = [np.diff(x) for x in nodes]
        numbers = [np.r_[0, np.rint(gap / gap.min(initial=np.inf))].cumsum() for gap in gaps]
    shape = [last + 1 for *_, last in numbers]
    too_few = count < (sum(lengths) if count < math.prod(lengths) else 2 - is_ours)
    if too_few or math.prod(shape) > _MOST_NODES_PER_ROW * count:
        raise ValueError("its rows do not fill a grid")
    origin, spacing = zip(*map(even_axis, "xyz", nodes, numbers), strict=True)
    grid = Grid([int(n) for n in shape], spacing, origin)
    at = np.ravel_multi_index(
        [k.astype(int)[i] for k, i in zip(numbers, index, strict=True)], grid.shape
    )
    if np.bincount(at).max() > 1:
        raise ValueError("a node has several rows")
    values = np.full((len(layers), *grid.shape), np.nan)
    values.reshape(len(layers), -1)[:, at] = blanked(columns[len(axes) :], [], file)
    crs = DEGREES if axis_of(names[axes[0]]) == "lon" else None
    return Record(stacked(values, [names[k] for k in layers], file), grid, crs)


def write(field: Record, path: Path) -> None:
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.write(",".join([*field.coordinates, *field.column_names]) + "\n")
        for rows in table_blocks(field, located=True, x_fastest=False):
            write_rows(file, rows, ",", "")
