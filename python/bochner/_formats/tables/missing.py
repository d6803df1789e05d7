"""Turns a table's chosen columns into data, without the rows where an entry is missing."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bochner._domains import warn_if_degrees
from bochner._formats.tables.columns import Choice, Header
from bochner._formats.tables.heights import Reader, warn_if_collapsed
from bochner._support import Array, checks, warn

_CODES = (
    *(-999, -999.25, -999.9, -999.99, -999.999, -9999, -9999.9, -9999.99, -9999.999),
    *(-99999, -99999.9, -99999.99, -999999, -999999.9, -9999999, -9966699),
    *(1e20, -1e20, 1e21, -1e21),
)
_HUGE = 0.99e30  # 1E30, 1E31, and the fill values of Surfer, netCDF and single precision
# Real measurements take these values too, so they are codes only where they stand out.
_DOUBTFUL_CODES = (
    *(-99, -99.9, -99.99, -99999999, -999999999, 9999, 9999.9, 9999.99, 99999, 999999),
    *(-32767, -32768, 32767, 65535, -(2**31), 1 - 2**31),  # the ends of integers
)


def coded(
    values: NDArray[Any], codes: Sequence[float] | None = None, *, doubtful: bool = True
) -> NDArray[np.bool_]:
    """Marks the missing codes in an array of any shape, also those that went through float32.

    Declared `codes` are the only ones. Otherwise the usual ones count, and if `doubtful` also
    such as -99 and 9999 where they stand out.
    """
    least, most = (float(each.reduce(values, axis=None)) for each in (np.fmin, np.fmax))
    marks = _matches(values, _CODES if codes is None else codes, least, most)
    if codes is not None:
        return marks
    if max(-least, most) >= _HUGE:
        marks |= np.isfinite(values) & (np.abs(values) >= _HUGE)
    if doubtful and (maybe := _matches(values, _DOUBTFUL_CODES, least, most)).any():
        others = values[np.isfinite(values) & ~marks & ~maybe].astype(float)
        if others.size:
            far = np.abs(values.astype(float)) > 3 * np.abs(others).max()
            marks |= maybe & (far | ((values < 0) & (others.min() >= 0)))
    return marks


def _matches(values: Any, codes: Sequence[float], least: float, most: float) -> NDArray[np.bool_]:
    marks = np.zeros(values.shape, bool)
    # A long code is still unmistakable in the six digits of %g, as in -9.9667e+06.
    for code in {*codes, *(float(f"{code:g}") for code in codes if abs(code) > 2e6)}:
        # No rounding of the float32 lies further from it than the code itself does.
        single = float(np.float32(code)) if abs(code) < 3.4028235e38 else code
        low, high = sorted([code, 2 * single - code if single != code else code])
        if low <= most and high >= least:
            marks |= (values >= low) & (values <= high)
    return marks


def _coded_axes(
    axes: list[tuple[str, Array]], codes: Sequence[float] | None, source: str
) -> list[NDArray[np.bool_]]:
    """Marks the codes among coordinates, except those that lie among their neighbours."""
    marks = [coded(column, codes, doubtful=False) for _, column in axes]
    if not any(map(np.any, marks)):
        return marks
    alone = np.sum(marks, axis=0) == 1
    for (label, column), marked in zip(axes, marks, strict=True):
        if not marked.any():
            continue
        levels, counts = np.unique(column[~marked & np.isfinite(column)], return_counts=True)
        found = np.unique(column[marked & (np.abs(column) < _HUGE)])
        for code in found if levels.size else ():
            rows, k = column == code, int(np.searchsorted(levels, code))
            if rows.sum() > 2 * counts.max():  # a code is the one number that keeps coming back
                continue
            below, above = levels[:k][-5:], levels[k:][:5]
            run = np.sort([*below, *found, *above])  # -999 and -999.25 may both be in it
            steps = np.diff([*run[run < code][-2:], code, *run[run > code][:2]])
            in_step = np.isclose(steps[1:], steps[:-1], rtol=1e-4, atol=0).any()
            usual = max([*np.diff(below), *np.diff(above)], default=np.inf)
            near = np.abs(levels - code).min() <= min(3 * usual, abs(code) / 4)
            if in_step or (near and alone[rows].any()):
                marked[rows] = False
                if not in_step:
                    warn(
                        f"{source}: {code:g} in {label} is taken as a coordinate, since others lie "
                        f"near it: if it is a code, leave such rows out or pass missing={code:.10g}"
                    )
    return marks


def _ends_in_total(column: Array) -> bool:
    if np.isnan(total := column[:-1].sum()):
        total = np.nansum(column[:-1])
    return column[-1] != 0 and math.isclose(total, column[-1], rel_tol=1e-4)


def complete_rows(
    header: Header,
    read: Reader,
    choice: Choice,
    place: Callable[[int], str],
    source: str,
    codes: Sequence[float] | None = None,
) -> tuple[Array, Array, Any, NDArray[np.bool_]]:
    """The points, values and error variance for a `choice`, and which rows they lack.

    NaN is missing, and so are the user's `codes`, or else the file's own or the usual ones.
    `place` names a row.
    """
    columns, (_, coords, error_variance, _) = read(header.choose(*choice)), choice
    positions, arrays = list(columns), list(columns.values())
    named_errors = isinstance(error_variance, str)
    count, dim = len(arrays[0]), len(arrays) - 1 - named_errors
    if not count:
        raise ValueError("found no rows with a coordinate and a value")
    if codes is None:
        axes = [(header.label(i), columns[i]) for i in positions[:dim]]
        codes = header.declared or None
        all_marks = _coded_axes(axes, [] if header.located else codes, source)
    else:
        codes = codes and [*codes, *header.declared]
        all_marks = [coded(column, codes) for column in arrays[:dim]]
    all_marks += [coded(column, codes) for column in arrays[dim:]]
    dropped, causes = np.zeros(count, bool), []
    for k, (position, column, marks) in enumerate(zip(positions, arrays, all_marks, strict=True)):
        if not marks.any() and np.isfinite(column).all() and k <= dim:
            continue
        absent = marks | np.isnan(column)
        negative = (column < 0) & (k > dim)
        if (bad := (np.isinf(column) | negative) & ~absent).any():
            row, rule = int(bad.argmax()), "finite and at least 0" if k > dim else "finite"
            raise ValueError(
                f"{place(row)}: {header.label(position)} must be {rule}, got {column[row]}"
            )
        if absent.any():
            found = ", ".join(f"{code:g}" for code in np.unique(column[marks])[:4])
            named = f" (code {found})" if found else ""
            causes.append(f"{absent.sum()} in {header.label(position)}{named}")
            dropped |= absent
    if dropped.all():
        advice = ". If a code is a real number here, pass missing=()" * bool(np.any(all_marks))
        raise ValueError(f"no row is complete; entries missing: {', '.join(causes)}{advice}")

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
    warn_if_degrees(header.names[position] for position in positions[:dim])
    if coords is None:
        warn_if_collapsed(header, read, columns, dim, ~dropped)
    if count > 4 and not dropped[-1] and all(map(_ends_in_total, arrays[: dim + 1])):
        warn(f"{source}: {place(count - 1)} is read as a datum, but is the total of the other rows")
    if causes:
        warn(
            f"{source}: dropped {dropped.sum()} of {count} rows with missing entries: "
            f"{', '.join(causes)}; the first is {place(int(dropped.argmax()))}"
        )
        arrays = [column[~dropped] for column in arrays]
    return np.column_stack(arrays[:dim]), arrays[dim], error_variance, dropped
