"""Measurements at scattered points."""

from collections.abc import Sequence
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from bochner._domains import Column, Sites, in_axis_order, is_ensemble
from bochner._plots import html_table, plot_data
from bochner._results.field import Field, warn_if_geographic
from bochner._support import Array, checks

MOST_ROWS = 8  # in a notebook
_ORDINARY = 1e30  # coordinates up to here are far within the limit of the core


class Data:
    """`values` (m,) measured at `points` (m, d), with an `error_variance` for all or for each.

    `Data(frame, "zinc")` takes a data frame's columns as `read_data` takes a file's: `coords` names
    the coordinates, `error_variance` may name a column, and rows with a missing entry are dropped
    with a warning. In arrays NaN is an error, and rows with a masked entry are left out.
    """

    points: Array
    values: Array
    error_variance: float | Array

    @checks.suggesting
    def __init__(
        self,
        points: Any,
        values: ArrayLike | None = None,
        error_variance: ArrayLike = 0.0,
        *,
        coords: Column | Sequence[Column] | None = None,
    ) -> None:
        names_column = values is None or isinstance(values, str | int | np.integer)
        if names_column and (hasattr(points, "columns") or isinstance(points, dict)):
            from bochner._formats.tables.frame import frame_arrays

            points, values, error_variance = frame_arrays(points, values, coords, error_variance)
        elif values is None or isinstance(values, str) or coords is not None:
            raise TypeError(
                "Data takes arrays, as in Data(points, values), or a data frame and the names of "
                'its columns, as in Data(frame, "zinc", coords=("x", "y")); read_data opens a file'
            )
        points, values, error_variance = _checked(points, values, error_variance)
        vars(self).update(points=points, values=values, error_variance=error_variance)

    def replace(self, **changes: Any) -> Self:
        """A copy with other `points`, `values` or `error_variance`."""
        checks.known_options("Data.replace", changes, vars(self))
        return type(self)(**(vars(self) | changes))

    def average_repeats(self) -> Self:
        """One datum for each location, in the order of their first rows.

        Repeats are weighted by the inverse of their error variances, and the average has the
        smaller error that this gives, so kriging is unchanged. Where some have no error, they alone
        count, and equally.
        """
        _, first, place = np.unique(self.points, return_index=True, return_inverse=True, axis=0)
        if len(first) == len(self):
            return self
        first, place = np.unique(first[place.ravel()], return_inverse=True)
        errors, least = np.broadcast_to(self.error_variance, len(self)), np.full(len(first), np.inf)
        np.minimum.at(least, place, errors)
        weights = np.divide(least[place], errors, out=np.ones(len(self)), where=errors > 0)
        total, base = np.bincount(place, weights), self.values[first]
        values = base + np.bincount(place, weights * (self.values - base[place])) / total
        return type(self)(self.points[first], values, least / total if least.any() else 0.0)

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draws the values at their points, with the options of `Field.plot`; returns the axes."""
        return plot_data(self.values, self.points, ax, options)

    def __len__(self) -> int:
        return len(self.values)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"Data is immutable: use replace({name}=...) for a changed copy")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("Data is immutable")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.points, self.values, self.error_variance)

    def __repr__(self) -> str:
        count = f"{len(self)} point{'s' * (len(self) > 1)} in {self.points.shape[1]}-D"
        noisy = np.any(self.error_variance)
        errors = f", error variance {_span(self.error_variance)}" if noisy else ""
        return f"<Data: {count}, values {_span(self.values)}{errors}>"

    def _repr_html_(self) -> str:
        columns = dict(zip("xyz", self.points.T, strict=False)) | {"value": self.values}
        if np.any(self.error_variance):
            columns["error variance"] = np.broadcast_to(self.error_variance, len(self))
        first = zip(*(column[:MOST_ROWS] for column in columns.values()), strict=True)
        rows = [[f"{x:.10g}" for x in row] for row in first]
        rows += [["…"] * len(columns)] * (len(self) > MOST_ROWS)
        return html_table(repr(self).strip("<>"), rows, list(columns))


def adopted(points: Array, values: Array, error_variance: Any) -> Data:
    """Spares the copies of finite arrays that nothing else holds."""
    if np.iterable(error_variance) or max(-points.min(), points.max()) > _ORDINARY:
        return Data(points, values, error_variance)
    data = Data(points[:1], values[:1], error_variance)
    points.flags.writeable = values.flags.writeable = False
    vars(data).update(points=points, values=values)
    return data


def _span(values: float | Array) -> str:
    low, high = np.min(values), np.max(values)
    return f"{low:.4g}" if low == high else f"{low:.4g} to {high:.4g}"


def _checked(points: Any, values: Any, error_variance: Any) -> tuple[Array, Array, float | Array]:
    """Read-only copies, without the rows that have a masked entry."""
    given = {"points": points, "values": values}
    if np.iterable(error_variance) and not isinstance(error_variance, str):
        given["error_variance"] = error_variance
    else:
        error_variance = checks.finite("error_variance", error_variance)
        if error_variance < 0:
            raise ValueError(f"error_variance must be at least 0, got {error_variance}")
    arrays = {name: _real(name, array) for name, array in given.items()}
    _check_shapes(arrays)

    count = len(arrays["points"])
    kept = np.ones(count, bool)
    for array in given.values():
        if hasattr(array, "_mask") and isinstance(array, np.ndarray):
            kept &= ~np.ma.getmaskarray(array).reshape(count, -1).any(axis=1)
    if not kept.any():
        raise ValueError(f"all {count} rows are masked: at least one datum is needed")
    for name, array in arrays.items():
        _check_entries(name, array.reshape(count, -1), kept)

    rows = slice(None) if kept.all() else kept
    if "error_variance" in arrays:
        error_variance = checks.frozen(arrays["error_variance"].reshape(count)[rows])
    values = checks.frozen(arrays["values"].reshape(count)[rows])
    ordered = in_axis_order(arrays["points"], points)
    return Sites(ordered[rows]).points(), values, error_variance


def _real(name: str, given: Any) -> Array:
    try:
        return checks.real_array(name, given)
    except OverflowError:
        raise ValueError(f"{name} must be finite, got {checks.shown(given)}") from None


def _check_shapes(arrays: dict[str, Array]) -> None:
    shape = arrays["points"].shape
    transposed = len(shape) == 2 and shape[0] <= 3 and shape[0] != shape[1] == arrays["values"].size
    hint = ": transpose points" if transposed else ""
    if len(shape) not in (1, 2) or (len(shape) == 2 and not 1 <= shape[1] <= 3):
        raise ValueError(f"points must have the shape (m, d) with d = 1, 2 or 3, got {shape}{hint}")
    if shape[0] == 0:
        raise ValueError("points is empty: at least one datum is needed")
    for name, array in arrays.items():
        if name != "points" and array.shape not in (shape[:1], (shape[0], 1)):
            raise ValueError(
                f"{name} must have the shape {shape[:1]}, one for each point, "
                f"got {array.shape}{hint}"
            )


def _check_entries(name: str, rows: Array, kept: Any) -> None:
    bad, rule = ~np.isfinite(rows), "finite"
    if name == "error_variance":
        bad, rule = bad | (rows < 0), "finite and at least 0"
    if bad.any() and (bad := bad & kept[:, None]).any():
        row, column = np.argwhere(bad)[0]
        entry = rows[row, column]
        advice = ": drop or mask the rows that are missing" if np.isnan(entry) else ""
        shown = "NaN" if np.isnan(entry) else entry
        raise ValueError(f"{name} must be {rule}, got {shown} in row {row}{advice}")


def checked_data(data: Any, name: str = "data") -> Data:
    """From Data, or from one field without its missing values."""
    if isinstance(data, Field):
        if is_ensemble(data.values, data.domain):
            raise ValueError(f"{name} must be one field, got an ensemble of {len(data.values)}")
        warn_if_geographic(data.crs)
        return Data(Sites(data.domain).points(), np.ma.masked_invalid(data.values.ravel()))
    if not isinstance(data, Data):
        raise TypeError(f"{name} must be Data(points, values) or a Field, got {checks.shown(data)}")
    return data
