"""Turns a table's chosen columns into data, without the rows where an entry is missing."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bochner._domains import warn_if_degrees
from bochner._formats.tables.columns import Header
from bochner._support import Array, checks, warn

_CODES = (
    *(-999, -999.25, -999.9, -999.99, -999.999, -9999, -9999.9, -9999.99, -99999, -999999),
    *(-9999999, -9966699, 1e20, -1e20, 1e21, -1e21),
)
_HUGE = 0.99e30  # 1E30, 1E31, and the fill values of Surfer, netCDF and single precision
# Real measurements take these values too, so they are codes only where they stand out.
_DOUBTFUL_CODES = (-99, -99.9, -99.99, -32767, -32768, 9999, 9999.9, 9999.99, 99999, 999999)


def coded(
    values: NDArray[Any], codes: Sequence[float] | None = None, *, doubtful: bool = True
) -> NDArray[np.bool_]:
    """Marks the missing codes in an array of any shape, also those that went through float32.

    Declared `codes` are the only ones. Otherwise the usual ones count, and if `doubtful` also
    such as -99 and 9999 where they stand out.
    """
    if codes is not None:
        return _matches(values, codes)
    finite = np.isfinite(values)
    marks = _matches(values, _CODES) | (finite & (np.abs(values) >= _HUGE))
    if doubtful and (maybe := _matches(values, _DOUBTFUL_CODES)).any():
        others = values[finite & ~marks & ~maybe].astype(float)
        if others.size:
            far = np.abs(values.astype(float)) > 3 * np.abs(others).max()
            marks |= maybe & (far | ((values < 0) & (others.min() >= 0)))
    return marks


def _matches(values: NDArray[Any], codes: Sequence[float]) -> NDArray[np.bool_]:
    marks = np.zeros(values.shape, bool)
    least, most = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    # A long code is still unmistakable in the six digits of %g, as in -9.9667e+06.
    for code in {*codes, *(float(f"{code:g}") for code in codes if abs(code) > 2e6)}:
        # No rounding of the float32 lies further from it than the code itself does.
        single = float(np.float32(code)) if abs(code) < 3.4028235e38 else code
        low, high = np.sort([code, 2 * single - code if single != code else code])
        if low <= most and high >= least:
            marks |= (values >= low) & (values <= high)
    return marks


def complete_rows(
    header: Header,
    columns: dict[int, Array],
    error_variance: Any,
    place: Callable[[int], str],
    source: str,
    codes: Sequence[float] | None = None,
) -> tuple[Array, Array, Any]:
    """The points, values and error variance, from columns in the order of `Header.choose`.

    NaN is missing, and so are `codes` (None for the usual ones). `place` names a row.
    """
    arrays = list(columns.values())
    named_errors = isinstance(error_variance, str)
    count, dim = len(arrays[0]), len(arrays) - 1 - named_errors
    dropped, causes = np.zeros(count, bool), []
    for k, (position, column) in enumerate(columns.items()):
        marks = coded(column, codes, doubtful=k >= dim)
        absent = marks | np.isnan(column)
        negative = (column < 0) & (k > dim)
        if (bad := (np.isinf(column) | negative) & ~absent).any():
            row, rule = int(bad.argmax()), "finite and at least 0" if k > dim else "finite"
            raise ValueError(
                f"{place(row)}: {header.label(position)} must be {rule}, got {column[row]}"
            )
        if absent.any():
            found = ", ".join(f"{code:g}" for code in np.unique(column[marks])[:4])
            causes.append(
                f"{absent.sum()} in {header.label(position)}" + f" (code {found})" * bool(found)
            )
            dropped |= absent
    if dropped.all():
        raise ValueError(f"no row is complete; entries missing: {', '.join(causes) or 'all'}")

    if named_errors:
        error_variance = arrays[-1][~dropped]
    elif np.iterable(error_variance):
        error_variance = np.asanyarray(error_variance)
        if error_variance.shape != (count,):
            raise ValueError(
                "error_variance must be a number, a column's name, or one number for each of the "
                f"{count} rows, got {checks.shown(error_variance)}"
            )
        error_variance = error_variance[~dropped]
    warn_if_degrees(header.names[position] for position in list(columns)[:dim])
    if causes:
        warn(
            f"{source}: dropped {dropped.sum()} of {count} rows with missing entries: "
            f"{', '.join(causes)}; the first is {place(int(dropped.argmax()))}"
        )
    return np.column_stack(arrays[:dim])[~dropped], arrays[dim][~dropped], error_variance
