"""A domain of either kind, and a part of one."""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bochner import _core
from bochner._domains.grid import Grid
from bochner._domains.points import core_points, corners
from bochner._support import Array, checks


class Sites:
    """A checked domain: `public` is a Grid or a read-only copy of the points."""

    def __init__(self, domain: Any, name: str = "points") -> None:
        self.public: Grid | Array
        if isinstance(domain, Grid):
            self.public, self.shape, self.dim = domain, domain.shape, len(domain.shape)
            self.core = _core.Domain.grid(domain.shape, domain.spacing, domain.origin)
            return
        self.core = core_points(domain, name)
        self.public = self.core.coordinates
        self.public.flags.writeable = False
        self.shape, self.dim = self.public.shape[:1], self.public.shape[1]

    @classmethod
    def of(cls, domain: Any, name: str) -> "Sites":
        return domain if isinstance(domain, Sites) else cls(domain, name)

    def __str__(self) -> str:
        return repr(self.public) if isinstance(self.public, Grid) else f"{self.size} points"

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @classmethod
    def of_core(cls, domain: _core.Domain) -> "Sites":
        return cls(Grid(*zip(*domain.layout, strict=True)) if domain.layout else domain.coordinates)

    def points(self, numbers: NDArray[np.int64] | None = None) -> Array:
        """All of them, or those with these numbers."""
        if not isinstance(grid := self.public, Grid):
            return grid if numbers is None else grid[numbers]
        if numbers is None:
            return grid.points()
        return grid.origin + np.column_stack(np.unravel_index(numbers, grid.shape)) * grid.spacing

    def broadcast(self, name: str, values: ArrayLike) -> Array:
        """A read-only view with one value for each site."""
        try:
            return np.broadcast_to(np.asarray(values, float), self.shape)
        except ValueError:
            raise ValueError(
                f"{name} must be a number or fit the domain's shape {self.shape}, got "
                f"{np.shape(values)}"
            ) from None

    @functools.cached_property
    def bounds(self) -> tuple[Array, Array]:
        """The lowest and the highest corner."""
        if isinstance(grid := self.public, Grid):
            return np.array(grid.origin), grid.origin + (np.array(grid.shape) - 1) * grid.spacing
        return corners(grid)


class Window:
    """A part of a domain, from a tuple of slices, or all of it."""

    def __init__(self, sites: Sites, window: Any = None) -> None:
        given = () if window is None else (window,) if isinstance(window, slice) else window
        if not isinstance(given, tuple | list) or not all(isinstance(x, slice) for x in given):
            raise TypeError(f"window must be a tuple of slices, got {checks.shown(window)}")
        if len(given) > len(sites.shape):
            raise ValueError(
                f"window has {len(given)} slices, but the domain's shape is {sites.shape}"
            )
        parts = (*given, *[slice(None)] * (len(sites.shape) - len(given)))
        ranges = [range(n)[part] for n, part in zip(sites.shape, parts, strict=True)]
        if any(len(part) == 0 or part.step < 0 for part in ranges):
            raise ValueError(
                f"window must run forward over at least one site of {sites.shape}, got {window}"
            )
        self.sites = sites
        self.shape = tuple(map(len, ranges))
        self.start = tuple(part.start for part in ranges)
        self.step = tuple(part.step if len(part) > 1 else 1 for part in ranges)
        self.slices = tuple(slice(part.start, part.stop, part.step) for part in ranges)

    @property
    def core(self) -> _core.Window:
        unused = 3 - len(self.shape)
        return _core.Window(
            self.start + (0,) * unused, self.shape + (1,) * unused, self.step + (1,) * unused
        )

    def numbers(self) -> NDArray[np.int64]:
        """Those of its sites in the whole domain, in its own shape."""
        spans = [np.arange(part.start, part.stop, part.step) for part in self.slices]
        return np.asarray(np.ravel_multi_index(np.ix_(*spans), self.sites.shape))

    @property
    def domain(self) -> Grid | Array:
        whole = self.sites.public
        if self.shape == self.sites.shape:
            return whole
        if not isinstance(whole, Grid):
            return whole[self.slices]
        spacing = np.array(whole.spacing)
        return Grid(self.shape, spacing * self.step, whole.origin + spacing * self.start)


def is_ensemble(values: NDArray[Any], domain: Grid | Array) -> bool:
    """Whether the values have an axis of realizations in front of the domain's."""
    return values.ndim > (len(domain.shape) if isinstance(domain, Grid) else 1)
