"""Where a field lives: a `Grid`, or an array of points."""

import functools
import math
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bochner import _checks, _core
from bochner._checks import Array
from bochner._column_names import warn_if_degrees
from bochner._value import Value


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
        shape = tuple(_checks.integer("shape", n, 1) for n in _checks.entries(self.shape))
        spacing = tuple(_checks.number("spacing", x) for x in _checks.entries(self.spacing))
        origin = tuple(_checks.number("origin", x) for x in _checks.entries(self.origin))
        _core.Domain.grid(shape, spacing, origin)
        self._set(
            shape=shape,
            spacing=spacing * (len(shape) // len(spacing)),
            origin=origin * (len(shape) // len(origin)),
        )

    @classmethod
    def covering(cls, points: ArrayLike, spacing: ArrayLike) -> Self:
        """The smallest grid of that spacing, from the lowest corner, that holds all the points."""
        if isinstance(points, Grid):
            raise TypeError("points must be an array of shape (m, d), got a Grid")
        low, high = Sites(getattr(points, "points", points)).bounds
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
        return np.stack(np.meshgrid(*self.axes, indexing="ij", copy=False), axis=-1).reshape(
            -1, len(self.shape)
        )


class Sites:
    """A checked domain: `public` is a Grid or a read-only copy of the points."""

    def __init__(self, domain: Any, name: str = "points") -> None:
        self.public: Grid | Array
        if isinstance(domain, Grid):
            self.public, self.shape, self.dim = domain, domain.shape, len(domain.shape)
            self.core = _core.Domain.grid(domain.shape, domain.spacing, domain.origin)
            return
        if (
            isinstance(domain, tuple)
            and 0 < len(domain) <= 3
            and all(type(n) is int for n in domain)
        ):
            raise TypeError(f"{name} must be a Grid or an array, got {domain}: use Grid({domain})")
        if hasattr(type(domain), "_is_ensemble"):  # its values would pass for coordinates
            raise TypeError(f"{name} must be a Grid or an array, got a Field: pass its domain")
        warn_if_degrees(getattr(domain, "columns", ()))
        points = _checks.real_array(name, domain)
        if points.ndim == 1:
            points = points[:, None]
        if points.ndim != 2 or not 1 <= points.shape[1] <= 3:
            hint = ": transpose it" if points.ndim == 2 and 1 <= len(points) <= 3 else ""
            raise ValueError(
                f"{name} must have the shape (m, d) with d = 1, 2 or 3, got {points.shape}{hint}"
            )
        self.core = _core.Domain.points(points)
        self.public = self.core.coordinates
        self.public.flags.writeable = False
        self.shape, self.dim = (len(points),), points.shape[1]

    @classmethod
    def of(cls, domain: Any, name: str) -> "Sites":
        return domain if isinstance(domain, Sites) else cls(domain, name)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def points(self) -> Array:
        return self.public.points() if isinstance(self.public, Grid) else self.public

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
        return np.array([x.min() for x in grid.T]), np.array([x.max() for x in grid.T])


class Window:
    """A part of a domain, from a tuple of slices, or all of it."""

    def __init__(self, sites: Sites, window: Any = None) -> None:
        given = () if window is None else (window,) if isinstance(window, slice) else window
        if not isinstance(given, tuple | list) or not all(
            isinstance(part, slice) for part in given
        ):
            raise TypeError(f"window must be a tuple of slices, got {_checks.shown(window)}")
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

    @property
    def domain(self) -> Grid | Array:
        whole = self.sites.public
        if self.shape == self.sites.shape:
            return whole
        if not isinstance(whole, Grid):
            return whole[self.slices]
        spacing = np.array(whole.spacing)
        return Grid(self.shape, spacing * self.step, whole.origin + spacing * self.start)
