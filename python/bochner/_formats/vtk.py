"""Legacy VTK, with structured points or scattered ones. Its binary numbers are big-endian."""

import math
from pathlib import Path
from typing import Any, BinaryIO
from urllib.parse import quote

import numpy as np
from numpy.typing import NDArray

from bochner._domains import Grid
from bochner._formats.foreign import stacked, unpacked
from bochner._formats.record import Record, in_three_dimensions, slabs, title, used_axes
from bochner._support import Array, checks

_PLAIN = "/()[]+:,"  # VTK reads %20 and its like in a name
_VERTEX = 1  # VTK's number for that type of cell
_TYPES = {"double": "f8", "float": "f4", "int": "i4", "short": "i2", "char": "i1"}
_TYPES |= {"unsigned_int": "u4", "unsigned_short": "u2", "unsigned_char": "u1"}
_KEYWORDS = ("", "ASCII", "BINARY", "DATASET", "DIMENSIONS", "ORIGIN", "SPACING")


def read(file: Path, head: bytes) -> Record | None:
    if not head.startswith(b"# vtk DataFile"):
        return None
    try:
        with file.open("rb") as stream:
            _, heading = stream.readline(), stream.readline().decode("latin-1")
            said, points, arrays = _sections(stream, file.stat().st_size)
        if points is None:
            on_cells = int("CELL_DATA" in said)
            shape = [max(1, int(n) - on_cells) for n in said["DIMENSIONS"]]
            spacing, origin = np.array([said["SPACING"], said["ORIGIN"]], float)
            origin += spacing / 2 * on_cells * (np.array(said["DIMENSIONS"], int) > 1)
            dim = used_axes(Grid(shape, spacing, origin), heading)
            domain = Grid(shape[:dim], spacing[:dim], origin[:dim])
        else:
            shape, dim, domain = [len(points)], 1, points[:, : used_axes(points, heading)]
        if {len(array) for array in arrays.values()} != {math.prod(shape)}:
            raise ValueError("the scalars are absent, or do not fit the points")
    except (LookupError, OverflowError) as error:
        raise ValueError(f"the VTK file is damaged or cut short: {error!r}") from error
    layers = np.array([array.reshape(shape[:dim], order="F") for array in arrays.values()])
    values = unpacked(layers, [np.nan] if heading.startswith("bochner") else [], 1, 0, file)
    return Record(stacked(values, list(arrays), file), domain)


def _sections(stream: BinaryIO, size: int) -> tuple[dict[str, list[str]], Any, dict[str, Any]]:
    """The words after each keyword, the points or None, and the scalars by name."""
    said: dict[str, list[str]] = {}
    points, arrays = None, {}

    def numbers(count: int, kind: str) -> NDArray[Any]:
        order, separator = (">", "") if "BINARY" in said else ("=", " ")
        found = np.fromfile(stream, order + _TYPES[kind], max(0, min(count, size)), separator)
        if len(found) != count:
            raise ValueError(f"{len(found)} of {count} numbers follow: it is damaged or cut short")
        return found

    while line := stream.readline():
        key, *words = line.decode("latin-1").split() or [""]
        said[key := key.upper()] = words
        if key == "POINTS":
            points = numbers(3 * int(words[0]), words[1]).reshape(-1, 3)
        elif key in ("CELLS", "CELL_TYPES", "VERTICES"):
            numbers(int(words[-1]), "int")
        elif key == "LOOKUP_TABLE":
            name, kind, *_ = said["SCALARS"]
            arrays[name] = numbers(int((said.get("CELL_DATA") or said["POINT_DATA"])[0]), kind)
        elif key not in (*_KEYWORDS, "POINT_DATA", "CELL_DATA", "SCALARS"):
            raise ValueError(
                f"only scalars on a regular grid or at points are read, got {checks.shown(key)}"
            )
    return said, points, arrays


def write(field: Record, path: Path) -> None:
    values = field.realizations
    kind = "float" if values.dtype == np.float32 else "double"
    with path.open("wb") as file:
        _lines(file, "# vtk DataFile Version 3.0", title(field), "BINARY")
        if isinstance(field.domain, Grid):
            _grid(file, in_three_dimensions(field.domain))
        else:
            _points(file, field.domain)
        _lines(file, f"POINT_DATA {values[0].size}")
        for name, realization in zip(field.column_names, values, strict=True):
            _lines(file, f"SCALARS {quote(name, _PLAIN) or '%20'} {kind} 1", "LOOKUP_TABLE default")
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
