"""Regular grids."""

import math
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from bochner import _core
from bochner._domains.points import core_points, corners
from bochner._support import Array, Value, checks, store


class Grid(Value):
    """A regular grid whose node (i, j) lies at `origin + (i, j) * spacing`.

    `spacing` and `origin` are one number, or one for each axis. Fields are indexed [x, y, z].
    """

    shape: tuple[int, ...]
    spacing: tuple[float, ...] = 1.0  # type: ignore[assignment]
    origin: tuple[float, ...] = 0.0  # type: ignore[assignment]

    if TYPE_CHECKING:

        def __init__(
            self, shape: ArrayLike, spacing: ArrayLike = 1.0, origin: ArrayLike = 0.0
        ) -> None: ...

    def __post_init__(self) -> None:
        shape = tuple(checks.integer("shape", n, 1) for n in checks.entries(self.shape))
        spacing = tuple(checks.number("spacing", x) for x in checks.entries(self.spacing))
        origin = tuple(checks.number("origin", x) for x in checks.entries(self.origin))
        _core.Domain.grid(shape, spacing, origin)
        dim = len(shape)
        store(self, shape=shape, spacing=spacing * (dim // len(spacing)))
        store(self, origin=origin * (dim // len(origin)))

    @classmethod
    def covering(cls, points: ArrayLike, spacing: ArrayLike) -> Self:
        """The smallest grid of that spacing, from the lowest corner, that holds all the points."""
        if isinstance(points, Grid):
            raise TypeError("points must be an array of shape (m, d), got a Grid")
        given = points if hasattr(points, "columns") else getattr(points, "points", points)
        low, high = corners(core_points(given, "points").coordinates)
        step = np.array(cls((1,) * len(low), spacing).spacing)
        cells = np.floor((high - low) / step)
        cells += low + cells * step < high
        return cls([int(n) + 1 for n in cells], step, low)

    @property
    def axes(self) -> tuple[Array, ...]:
        """The coordinates along each axis."""
        parts = zip(self.shape, self.spacing, self.origin, strict=True)
        return tuple(start + np.arange(n) * step for n, step, start in parts)

    def points(self) -> Array:
        """All nodes as an (m, d) array, in the order of `values.ravel()`."""
        size = 8.0 * len(self.shape) * math.prod(self.shape)
        _core.require_memory(size, "the list of the grid's nodes", "use its `axes`")
        nodes = np.meshgrid(*self.axes, indexing="ij", copy=False)
        return np.stack(nodes, axis=-1).reshape(-1, len(self.shape))
