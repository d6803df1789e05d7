"""Export as legacy binary VTK, whose numbers are big-endian."""

from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from bochner._domains import Grid
from bochner._formats.record import Record, in_three_dimensions, slabs
from bochner._support import Array

_VERTEX = 1  # VTK's number for that type of cell


def write(field: Record, path: Path) -> None:
    values = field.realizations
    kind = "float" if values.dtype == np.float32 else "double"
    with path.open("wb") as file:
        _lines(file, "# vtk DataFile Version 3.0", "bochner", "BINARY")
        if isinstance(field.domain, Grid):
            _grid(file, in_three_dimensions(field.domain))
        else:
            _points(file, field.domain)
        _lines(file, f"POINT_DATA {values[0].size}")
        for name, realization in zip(field.column_names, values, strict=True):
            _lines(file, f"SCALARS {name} {kind} 1", "LOOKUP_TABLE default")
            _numbers(file, realization.T)


def _grid(file: BinaryIO, grid: Grid) -> None:
    _lines(file, "DATASET STRUCTURED_POINTS")
    parts = {"DIMENSIONS": grid.shape, "ORIGIN": grid.origin, "SPACING": grid.spacing}
    _lines(file, *(f"{key} {x} {y} {z}" for key, (x, y, z) in parts.items()))


def _points(file: BinaryIO, points: Array) -> None:
    """Each point is also a cell, or viewers would draw nothing."""
    count, dim = points.shape
    _lines(file, "DATASET UNSTRUCTURED_GRID", f"POINTS {count} double")
    _numbers(file, np.pad(points, ((0, 0), (0, 3 - dim))))
    _lines(file, f"CELLS {count} {2 * count}")
    _numbers(file, np.column_stack([np.ones(count, "i4"), np.arange(count, dtype="i4")]))
    _lines(file, f"CELL_TYPES {count}")
    _numbers(file, np.full(count, _VERTEX, "i4"))


def _lines(file: BinaryIO, *lines: str) -> None:
    file.writelines(f"{line}\n".encode() for line in lines)


def _numbers(file: BinaryIO, array: NDArray[Any]) -> None:
    for part in slabs(array.shape):
        file.write(array[part].astype(array.dtype.newbyteorder(">"), order="C").tobytes())
    file.write(b"\n")
