"""How the writers see a field: named axes, realizations, and blocks of bounded size."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bochner._checks import Array
from bochner._domain import Grid
from bochner._field import Field

AXES = ("x", "y", "z")
BLOCK = 2**20  # values at a time: bounds the copies, and lets Ctrl-C through


def coordinates(field: Field) -> dict[str, Array]:
    """A grid's axes, or the columns of the points."""
    columns = field.domain.axes if isinstance(field.domain, Grid) else field.domain.T
    return dict(zip(AXES, columns, strict=False))


def realizations(field: Field) -> NDArray[Any]:
    """The values with a leading axis, even for a single field."""
    return field.values if field._is_ensemble else field.values[None]


def column_names(field: Field) -> list[str]:
    return [f"value_{k}" for k in range(len(field.values))] if field._is_ensemble else ["value"]


def reversed_axes(values: NDArray[Any], ensemble: bool) -> NDArray[Any]:
    """A view that turns [x, y, z] into [z, y, x], or back. Realizations stay in front."""
    return np.moveaxis(values.T, -1, 0) if ensemble else values.T


def slabs(shape: tuple[int, ...], size: int = BLOCK) -> Iterator[slice]:
    """Slices of the first axis that each hold about `size` values, or one entry of that axis."""
    step = max(1, size // math.prod(shape[1:]))
    return (slice(start, min(start + step, shape[0])) for start in range(0, shape[0], step))


def in_three_dimensions(grid: Grid) -> Grid:
    unused = 3 - len(grid.shape)
    return Grid(
        grid.shape + (1,) * unused, grid.spacing + (1.0,) * unused, grid.origin + (0.0,) * unused
    )
