"""How the formats see a field: named axes, realizations, and blocks of bounded size."""

import dataclasses
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bochner._domains import Grid, is_ensemble
from bochner._support import Array

AXES = ("x", "y", "z")
MOMENTS = ("mean", "variance")  # the first layers of a prediction, and all that exports hold
BLOCK = 2**20  # values at a time: bounds the copies, and lets Ctrl-C through


@dataclasses.dataclass(frozen=True)
class Record:
    """A field as files hold it. `model` is text, which parses to the model if `model_rebuilds`.
    `report` maps the names of a Report's fields to their values, and `report_text` words them.

    A prediction has `layers`, which name the leading axis of its values. Its other `parts` are
    numbers, text and vectors. Vectors whose names share their first word share their length.
    One of several variables has a `stem`, with which the names of its arrays start.
    """

    values: NDArray[Any]
    domain: Grid | Array
    crs: str | None = None
    model: str | None = None
    model_rebuilds: bool = False
    report: dict[str, Any] | None = None
    report_text: str = ""
    layers: tuple[str, ...] = ()
    parts: dict[str, Any] = dataclasses.field(default_factory=dict)
    stem: str = ""

    @property
    def is_ensemble(self) -> bool:
        return not self.layers and is_ensemble(self.values, self.domain)

    @property
    def maps(self) -> dict[str, NDArray[Any]]:
        """The layers by name. A field has none."""
        return dict(zip(self.layers, self.values, strict=False))

    @property
    def vectors(self) -> dict[str, Array]:
        return {name: part for name, part in self.parts.items() if isinstance(part, np.ndarray)}

    @property
    def coordinates(self) -> dict[str, Array]:
        """A grid's axes, or the columns of the points."""
        columns = self.domain.axes if isinstance(self.domain, Grid) else self.domain.T
        return dict(zip(AXES, columns, strict=False))

    @property
    def realizations(self) -> NDArray[Any]:
        """The values with a leading axis, even for a single field."""
        return self.values if self.layers or self.is_ensemble else self.values[None]

    @property
    def column_names(self) -> list[str]:
        if self.is_ensemble:
            return [f"value_{k}" for k in range(len(self.values))]
        return list(self.layers or ["value"])


Several = dict[str, Record]  # by name, all of one kind, on one domain and with one crs
Saved = Record | Several


def members(saved: Saved) -> list[Record]:
    return [saved] if isinstance(saved, Record) else list(saved.values())


def stored_name(stem: str, part: str) -> str:
    return f"{stem}_{part}" if stem else part


def stored_maps(field: Record, lone: str) -> dict[str, NDArray[Any]]:
    """The arrays over the domain, by their names in a file. `lone` is that of a field alone."""
    maps = {stored_name(field.stem, name): layer for name, layer in field.maps.items()}
    return maps or {field.stem or lone: field.values}


def reversed_axes(values: NDArray[Any], ensemble: bool) -> NDArray[Any]:
    """A view that turns [x, y, z] into [z, y, x], or back. Realizations stay in front."""
    return np.moveaxis(values.T, -1, 0) if ensemble else values.T


def reversed_order(axes: tuple[Any, ...], ensemble: bool) -> tuple[Any, ...]:
    """The same for the names or the lengths of the axes."""
    return axes[:ensemble] + axes[ensemble:][::-1]


def plane_grid(name: str, domain: Grid | Array) -> Grid:
    """For the format of that name, which holds nothing else."""
    if isinstance(domain, Grid) and len(domain.shape) == 2:
        return domain
    what = f"a {len(domain.shape)}-D grid" if isinstance(domain, Grid) else "points"
    raise ValueError(f"{name} holds only 2-D grids, got {what}: use .nc, .vtk or .csv")


def slabs(shape: tuple[int, ...], size: int = BLOCK) -> Iterator[slice]:
    """Slices of the first axis that each hold about `size` values, or one entry of that axis."""
    step = max(1, size // math.prod(shape[1:]))
    return (slice(start, min(start + step, shape[0])) for start in range(0, shape[0], step))


def in_three_dimensions(grid: Grid) -> Grid:
    unused = 3 - len(grid.shape)
    return Grid(
        grid.shape + (1,) * unused, grid.spacing + (1.0,) * unused, grid.origin + (0.0,) * unused
    )


def used_axes(domain: Grid | Array, heading: str = "") -> int:
    """How many axes are more than padding to three, unless a heading from `title` says."""
    if declared := re.search(r"\bdim=([123])\b", heading):
        return int(declared[1])
    if isinstance(domain, Grid):
        axes = zip(domain.shape, domain.spacing, domain.origin, strict=True)
        used = [axis != (1, 1, 0) for axis in axes]
    else:
        used = [column.any() for column in domain.T]
    return max((k for k, is_used in enumerate(used, 1) if is_used), default=1)


def title(field: Record) -> str:
    """For formats that always have three axes. It counts the field's if one looks like padding."""
    dim = len(field.coordinates)
    return "bochner" if used_axes(field.domain) == dim else f"bochner dim={dim}"
