"""Reading the files that the command line names, whatever their kind."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import bochner as bo
from bochner._domains import warn_if_degrees
from bochner._formats import source
from bochner._formats.tables.columns import Header
from bochner._support import Array

if TYPE_CHECKING:
    from bochner._formats.tables.table import Table


def read_field(path: str) -> bo.Field | None:
    """A saved field or a raster; None for what may be a table."""
    if Path(path).suffix.lower() in (".npz", ".nc", ".zarr"):
        return bo.load(path)
    with source.local_file(path) as file, file.open("rb") as stream:
        start = stream.read(256)
    is_esri = re.match(rb"\W*n(cols|rows)\s+\d", start.replace(b"\0", b""), re.IGNORECASE)
    return bo.read_grid(path) if is_esri or start.startswith(source.TIFF) else None


def _table(file: Path, options: dict[str, Any]) -> "Table":
    from bochner._formats.tables.delimited import text_table
    from bochner._formats.tables.workbook import sheet_table

    if source.starts_with(file, source.ZIP):
        return sheet_table(file, options.get("sheet"), lambda table: None)
    return text_table(source.read_lines(file, options.get("encoding"))[0], options.get("delimiter"))


def _columns(
    table: "Table", positions: list[int], options: dict[str, Any]
) -> tuple[Array, list[int]]:
    """One row for each position, and the number of each entry's line."""
    from bochner._formats.tables.cells import Notation

    # A table hands out two columns or more, hence the repeat.
    cells, lines = table.columns([*positions, positions[0]])
    notation = Notation(table.sample, table.delimiter, options.get("decimal"), [])
    columns = [
        notation.read(column, table.header.label(at), lambda row: f"{table.unit} {lines[row]}")
        for at, column in zip(positions, cells, strict=False)
    ]
    return np.array(columns), lines


def _coordinates(header: Header, coords: Any) -> list[int]:
    if coords is not None:
        return [header.find("--target-coords", column) for column in coords]
    if not any(header.names) and len(header.numeric) <= 3:
        return header.numeric
    try:
        return header.coordinates(taken=[], needs_value=False)
    except ValueError as error:
        raise ValueError(str(error).replace("coords=(0, 1)", "--target-coords 0 1")) from None


def _single_column(file: Path, options: dict[str, Any]) -> Array | None:
    """Numbers one to a line, under an optional name. The reader of tables needs two columns."""
    if source.starts_with(file, source.ZIP):
        return None
    lines = [line for line in source.read_lines(file, options.get("encoding"))[0] if line.strip()]
    named = re.fullmatch(r'\s*"?[^\W\d][^,;|\t]*', lines[0])
    try:
        return np.array([[float(line)] for line in lines[bool(named) :]])
    except ValueError:
        return None


def read_points(path: str, coords: Any, options: dict[str, Any]) -> Array:
    """The coordinates in a table. No row is dropped, so results line up with the file."""
    with source.local_file(path) as file:
        if (line := _single_column(file, options)) is not None:
            return line
        table = _table(file, options)
        positions = _coordinates(table.header, coords)
        columns, lines = _columns(table, positions, options)
        if not (known := np.isfinite(columns).all(axis=0)).all():
            raise ValueError(f"{table.unit} {lines[known.argmin()]}: a coordinate is missing")
        warn_if_degrees(table.header.names[position] for position in positions)
        return columns.T


def table_header(path: str, options: dict[str, Any]) -> Header:
    with source.local_file(path) as file:
        return _table(file, options).header
