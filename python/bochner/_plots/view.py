"""The part of a domain that one panel shows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bochner._domains import Grid, Sites
from bochner._support import Array, checks

NAMES = "xyz"


class View:
    """A domain without the axes along which it does not extend, and those that `cuts` fixes.

    `cuts` maps an axis of a grid to a coordinate, and selects the nearest layer of nodes.
    """

    def __init__(self, sites: Sites, cuts: dict[int, float] | None = None) -> None:
        self._sites, cuts = sites, cuts or {}
        low, high = sites.bounds
        free = [k for k in range(sites.dim) if k not in cuts]
        if not free:
            raise ValueError("x, y and z must leave at least one axis to draw")
        self.axes = [k for k in free if high[k] > low[k]] or free[:1]
        self._held = {k: float(low[k]) for k in range(sites.dim) if k not in self.axes}
        self._index: list[int | slice] = [slice(None)] * len(sites.shape)
        self._thickness = [0.0] * sites.dim
        self.extent = (high - low)[self.axes]
        self.domain: Grid | Array
        if not isinstance(grid := sites.public, Grid):
            if cuts:
                raise ValueError("x, y and z select a slice of a grid, but these are points")
            self.domain = grid[:, self.axes]
            return
        self._thickness = list(grid.spacing)
        for k in self._held:
            node = _nearest_node(grid, k, cuts.get(k, low[k]))
            self._index[k], self._held[k] = node, grid.origin[k] + node * grid.spacing[k]
        parts = (grid.shape, grid.spacing, grid.origin)
        self.domain = Grid(*([part[k] for k in self.axes] for part in parts))

    @property
    def dim(self) -> int:
        return len(self.axes)

    @property
    def caption(self) -> str:
        return ", ".join(f"{NAMES[k]} = {at:.10g}" for k, at in self._held.items())

    @property
    def panel_size(self) -> tuple[float, float]:
        """In inches, with room for labels."""
        if self.dim != 2:
            return (6.0, 3.4) if self.dim == 1 else (5.4, 4.6)
        width, height = np.maximum(4.2 * self.extent / self.extent.max(), (1.2, 1.6))
        return width + 0.9, height + 0.7

    def take(self, values: NDArray[Any]) -> NDArray[Any]:
        return values[tuple(self._index)]

    def holds(self, points: Array) -> NDArray[np.bool_]:
        """Which points lie within the layer of cells that is shown."""
        inside = np.ones(len(points), bool)
        for k, at in self._held.items():
            inside &= np.abs(points[:, k] - at) <= self._thickness[k] / 2
        return inside


def _nearest_node(grid: Grid, axis: int, at: float) -> int:
    place = (at - grid.origin[axis]) / grid.spacing[axis]
    if not -0.5 <= place <= grid.shape[axis] - 0.5:
        first, last = grid.axes[axis][[0, -1]]
        raise ValueError(f"{NAMES[axis]} must be from {first:.10g} to {last:.10g}, got {at:.10g}")
    return min(round(place), grid.shape[axis] - 1)


def views_of(domain: Grid | Array, options: dict[str, Any]) -> list[View]:
    """One view, or three central slices of a volume. Takes `x`, `y` and `z` out of `options`."""
    sites = Sites(domain)
    cuts = {
        k: checks.finite(name, options.pop(name)) for k, name in enumerate(NAMES) if name in options
    }
    if cuts and max(cuts) >= sites.dim:
        raise ValueError(f"a {sites.dim}-D domain has no axis {NAMES[max(cuts)]} to slice")
    view = View(sites, cuts)
    if view.dim < 3 or not isinstance(domain, Grid):
        return [view]
    return [View(sites, {k: domain.axes[k][domain.shape[k] // 2]}) for k in (2, 1, 0)]
