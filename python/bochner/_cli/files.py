"""Reading the files that the command line names, whatever their kind."""

import dataclasses
from typing import Any

import numpy as np

import bochner as bo
from bochner._domains import warn_if_degrees
from bochner._formats import source
from bochner._formats.record import MOMENTS, Record
from bochner._results.read_field import field_of
from bochner._support import Array


def read_fields(path: str) -> dict[Any, dict[str, bo.Field]]:
    """For each variable its "values", or a prediction's "mean" and "variance". A lone variable has
    the name None. Empty for what may be a table."""
    from bochner._formats.grid_readers import read_unless_table

    with source.local_file(path, folders=True) as file:
        saved = read_unless_table(file)
        records: Any = {None: saved} if isinstance(saved, Record) else saved or {}
        return {name: _maps(record, path) for name, record in records.items()}


def _maps(record: Record, path: str) -> dict[str, bo.Field]:
    maps = dict(zip(MOMENTS, record.values, strict=False)) if record.layers else {}
    return {
        name: field_of(dataclasses.replace(record, values=values), path)
        for name, values in (maps or {"values": record.values}).items()
    }


def read_variables(path: str) -> dict[Any, bo.Field]:
    """As `read_fields`, where a prediction stands for its mean."""
    return {name: next(iter(maps.values())) for name, maps in read_fields(path).items()}


def read_field(path: str) -> bo.Field | None:
    """The first, if there are several."""
    return next(iter(read_variables(path).values()), None)


def read_points(path: str, coords: Any, decimal: str | None = None, **options: Any) -> Array:
    """The coordinates in a table. No row is dropped, so results line up with the file."""
    from bochner._formats.tables.heights import warn_if_collapsed
    from bochner._formats.tables.opening import open_table

    with open_table(path, **options) as table:
        header = table.header
        if coords is not None:
            positions = [header.find("--target-coords", column) for column in coords]
        elif len(header.names) == 1 or (not any(header.names) and len(header.numeric) <= 3):
            positions = header.numeric
        else:
            positions = header.coordinates([], needs_value=False, example="--target-coords 0 1")
        columns = table.read(sorted({*positions}), decimal)
        points = np.column_stack([columns[position] for position in positions])
        if not (known := np.isfinite(points).all(axis=1)).all():
            raise ValueError(f"{table.place(int(known.argmin()))}: a coordinate is missing")
        warn_if_degrees(header.names[position] for position in positions)
        if coords is None:
            warn_if_collapsed(header, lambda at: table.read(at, decimal), columns, len(columns))
        return points
