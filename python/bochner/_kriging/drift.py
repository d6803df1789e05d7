"""External drifts."""

import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bochner._domains import Grid, Sites
from bochner._results import Field, warn_if_geographic
from bochner._support import Array, checks

Average = Callable[[Callable[[Array], Array], Array], Array]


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
    interpolate = functools.partial(RegularGridInterpolator, [np.arange(n) for n in grid.shape])
    index, known = np.clip(index, 0, last), ~np.isnan(layers)
    if known.all():
        return interpolate(layers)(index)
    # A missing cell is missing out to its own edges, and no further.
    inside = known[*np.rint(index).astype(int).T]
    weights = np.where(inside, interpolate(known.astype(float))(index), np.nan)
    return interpolate(np.where(known, layers, 0))(index) / weights


class Drift:
    """External variables, scaled to a size near 1: from a function of points, a Field on a grid, or
    a pair of arrays (at the data, at the targets). The last two may be missing at targets."""

    def __init__(self, drift: Any, points: Array, targets: Sites | None) -> None:
        self._source, self._targets = drift, targets
        if drift is None:
            self.at_data = np.empty((len(points), 0))
            return
        if isinstance(drift, tuple) and len(drift) == 2 and targets is not None:
            at_data = _columns("drift at the data", drift[0], (len(points),))
            at_targets = _in_order_of(drift[0], drift[1])
            self._source = _columns("drift at the targets", at_targets, targets.shape, gaps=True)
        elif callable(drift) or isinstance(drift, Field):
            warn_if_geographic(getattr(drift, "crs", None))
            at_data = self._at(points)
            if (gaps := np.isnan(at_data).any(axis=1)).any():
                raise ValueError(
                    f"the drift is missing at {gaps.sum()} of the data, first in row "
                    f"{gaps.argmax()} at {tuple(points[gaps][0].tolist())}: leave those data out"
                )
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
        self.measured = at_data
        self.at_data = (at_data - self._centre) / self._radius

    def _at(self, points: Array) -> Array:
        if isinstance(self._source, Field):
            return _columns("drift", _interpolated(self._source, points), (len(points),), gaps=True)
        return _columns("drift", self._source(points), (len(points),))

    @property
    def has_gaps(self) -> bool:
        return isinstance(self._source, Field | np.ndarray) and bool(np.isnan(self._source).any())

    def at_targets(self, numbers: NDArray[np.int64], average: Average = operator.call) -> Array:
        """A row for each of these targets, with NaN where it is missing. `average` takes a function
        and points to its mean around each."""
        assert self._targets is not None
        if isinstance(self._source, np.ndarray):
            values = self._source.reshape(-1, self._source.shape[-1])[numbers]
        else:
            values = average(self._at, self._targets.points(numbers))
        if values.shape[1] != self.at_data.shape[1]:
            raise ValueError(
                f"drift has {self.at_data.shape[1]} variables at the data but {values.shape[1]} at "
                "the targets"
            )
        return (values - self._centre) / self._radius


def _in_order_of(first: Any, second: Any) -> Any:
    """Two data frames of the same columns are matched by their names."""
    names, others = (list(getattr(frame, "columns", ())) for frame in (first, second))
    return second[names] if names != others and set(names) == set(others) else second


def _columns(name: str, values: Any, shape: tuple[int, ...], gaps: bool = False) -> Array:
    """With a last axis of variables. `gaps` allows NaN."""
    array = checks.real_array(name, values)
    checks.finite_array(name, np.where(np.isnan(array), 0, array) if gaps else array)
    flat = (int(np.prod(shape)),)
    if shape not in (array.shape, array.shape[:-1]) and flat not in (array.shape, array.shape[:-1]):
        raise ValueError(
            f"{name} must have the shape {shape}, or one more axis of variables, got {array.shape}"
        )
    return array.reshape(*shape, -1).copy()
