"""Notices a third coordinate, such as a depth, that the choice of columns by name left out."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bochner._domains import axis_of, words_of
from bochner._formats.tables.columns import Header
from bochner._support import Array, warn

Reader = Callable[[Sequence[int]], dict[int, Array]]  # from positions to their columns

_THIRD = re.compile(
    r"depth|elev|altit|height|tiefe|h(oe|\xf6)he|profond|profund"
    r"|\b(z|h|(mid|collar|m)?rl|alt|level|cota|md|tvd(ss)?|m?a?msl|masl|from|to|time|day|year)\b"
)
_DRILLED = re.compile(r"\b([bd]hid|(bore|drill)?hole(id)?|well|(mid|collar|m)?rl|tvd(ss)?)\b")


def warn_if_collapsed(
    header: Header, read: Reader, columns: dict[int, Array], dim: int, kept: Any = slice(None)
) -> None:
    """Warns if an unused column tells apart rows that share the first `dim` of the `columns`."""
    names = [" ".join(words_of(name)) for name in header.names]
    unused = [i for i in header.numeric if i not in columns and dim == 2]
    if not (thirds := [i for i in unused if _THIRD.search(names[i]) or _is_z(names[i])]):
        return
    x, y = (column[kept] for column in list(columns.values())[:2])
    drilled = any(map(_DRILLED.search, names))
    if not drilled and np.diff(np.sort(x + np.pi * y)).all():  # quicker than sorting pairs
        return
    order = np.lexsort((y, x))
    repeats = (np.diff(x[order]) == 0) & (np.diff(y[order]) == 0)
    for position in thirds:
        try:
            third = read([position])[position][kept]
        except ValueError:  # such as "0-10": intervals differ as their texts do
            third = np.arange(len(x), dtype=float) * repeats.any()
        # Down a hole that is not quite vertical, no place repeats exactly.
        steep = np.abs(np.diff(third)) > np.hypot(np.diff(x), np.diff(y)) / 2
        if (np.abs(np.diff(third[order]))[repeats] > 0).any() or (
            drilled and 2 * steep.sum() > steep.size
        ):
            warn(
                f"{header.label(position)} is not used, though it tells apart rows at the same or "
                "nearly the same (x, y): name the coordinates, with it or without it"
            )
            return


def _is_z(name: str) -> bool:
    return axis_of(name, loosely=True) == "z"
