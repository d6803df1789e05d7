"""External drifts."""

from typing import Any

import numpy as np

from bochner._domains import Grid, Sites, Window
from bochner._results import Field, warn_if_geographic
from bochner._support import Array, checks


def _interpolated(field: Field, points: Array) -> Array:
    from scipy.interpolate import RegularGridInterpolator

    grid = field.domain
    if not isinstance(grid, Grid) or len(grid.shape) != points.shape[1]:
        raise ValueError(f"a drift Field must lie on a Grid of {points.shape[1]} dimensions")
    # A raster's values hold out to the edges of its cells.
    index = (points - grid.origin) / grid.spacing
    last = np.array(grid.shape) - 1
    outside = ((index < -0.5) | (index > last + 0.5)).any(axis=1)
    if outside.any():
        raise ValueError(
            f"the drift's grid does not reach the point {tuple(points[outside][0].tolist())}"
        )
    layers = np.moveaxis(field.values.reshape(-1, *grid.shape), 0, -1).astype(float)
    return RegularGridInterpolator([np.arange(n) for n in grid.shape], layers)(
        np.clip(index, 0, last)
    )


class Drift:
    """External variables, scaled to a size near 1: from a function of points, a Field on a grid, or
    a pair of arrays (at the data, at the targets)."""

    def __init__(self, drift: Any, points: Array, targets: Sites | None) -> None:
        self._source = drift
        if drift is None:
            self.at_data = np.empty((len(points), 0))
            return
        if isinstance(drift, tuple) and len(drift) == 2 and targets is not None:
            at_data = _columns("drift at the data", drift[0], (len(points),))
            self._source = _columns("drift at the targets", drift[1], targets.shape)
        elif callable(drift) or isinstance(drift, Field):
            warn_if_geographic(getattr(drift, "crs", None))
            at_data = self._at(points)
        elif targets is None:
            at_data = _columns("drift", drift, (len(points),))
        else:
            raise TypeError(
                "drift must be a function of points, a Field, or a tuple of two arrays: its values "
                f"at the data and at the targets; got {checks.shown(drift)}"
            )
        low, high = at_data.min(axis=0), at_data.max(axis=0)
        if (low == high).any():
            raise ValueError(
                "a drift is constant over the data, so it cannot be told from the mean"
            )
        self._centre, self._radius = (low + high) / 2, (high - low) / 2
        self.at_data = (at_data - self._centre) / self._radius

    def _at(self, points: Array) -> Array:
        values = (
            _interpolated(self._source, points)
            if isinstance(self._source, Field)
            else self._source(points)
        )
        return _columns("drift", values, (len(points),))

    def over(self, part: Window) -> Array:
        """One row for each site of a window."""
        if self._source is None:
            return np.empty(0)
        if isinstance(self._source, np.ndarray):
            values = self._source[part.slices].reshape(-1, self._source.shape[-1])
        else:
            values = self._at(Sites(part.domain).points())
        if values.shape[1] != self.at_data.shape[1]:
            raise ValueError(
                f"drift has {self.at_data.shape[1]} variables at the data but {values.shape[1]} at "
                "the targets"
            )
        return (values - self._centre) / self._radius


def _columns(name: str, values: Any, shape: tuple[int, ...]) -> Array:
    """With a last axis of variables."""
    array = checks.finite_array(name, values)
    flat = (int(np.prod(shape)),)
    if shape not in (array.shape, array.shape[:-1]) and flat not in (array.shape, array.shape[:-1]):
        raise ValueError(
            f"{name} must have the shape {shape}, or one more axis of variables, got {array.shape}"
        )
    return array.reshape(*shape, -1).copy()
