"""Scattered points, from an array or from the columns of a data frame."""

import re
from typing import Any

import numpy as np

from bochner import _core
from bochner._domains.axis_names import PLACES, axis_of, warn_if_degrees
from bochner._support import Array, checks, warn

_THIRD_AXIS = r"dep|elev|alt|height|level|time|day|year|^(rl|tvd|[tzh])(?![a-z])"


def core_points(given: Any, name: str) -> _core.Domain:
    """A checked copy."""
    if isinstance(given, tuple) and 0 < len(given) <= 3 and all(type(n) is int for n in given):
        raise TypeError(f"{name} must be a Grid or an array, got {given}: use Grid({given})")
    if "domain" in getattr(given, "__dict__", ()):  # its values would pass for coordinates
        kind = type(given).__name__
        raise TypeError(f"{name} must be a Grid or an array, got a {kind}: pass its domain")
    points = in_axis_order(checks.real_array(name, given), given)
    if points.ndim == 1:
        points = points[:, None]
    if points.ndim != 2 or not 1 <= points.shape[1] <= 3:
        hint = ": transpose it" if points.ndim == 2 and 1 <= len(points) <= 3 else ""
        raise ValueError(
            f"{name} must have the shape (m, d) with d = 1, 2 or 3, got {points.shape}{hint}"
        )
    return _core.Domain.points(points)


def in_axis_order(points: Array, source: Any) -> Array:
    """The columns as (x, y, z), if the data frame that they come from names them so."""
    names = [str(name) for name in getattr(source, "columns", ())]
    if not 1 <= len(names) <= 3 or points.shape[1:] != (len(names),):
        return points
    places = [PLACES.get(axis_of(name, loosely=True)) for name in names]
    free = (k for k in range(len(names)) if k not in places)
    order = np.argsort([next(free) if k is None else k for k in places], kind="stable")
    ordered = [names[k] for k in order]
    if ordered != names:
        warn(
            f"the columns ({', '.join(names)}) are taken by their names, in the order "
            f"({', '.join(ordered)}): pass an array to take them by position"
        )
    if {*places} == {0, 1, None} and not re.search(_THIRD_AXIS, ordered[2], re.IGNORECASE):
        warn(
            f"the column {ordered[2]!r} is taken as a third coordinate: leave it out if it is none"
        )
    warn_if_degrees(ordered)
    return points[:, order]


def corners(points: Array) -> tuple[Array, Array]:
    """The lowest and the highest."""
    return np.array([x.min() for x in points.T]), np.array([x.max() for x in points.T])
