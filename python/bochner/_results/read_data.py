"""Reads measurements from a table in a file."""

import functools
import operator
import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bochner._domains import Column
from bochner._results.data import Data, adopted
from bochner._support import checks


@checks.suggesting
def read_data(
    path: str | os.PathLike[str],
    value: Column | None = None,
    *,
    coords: Column | Sequence[Column] | None = None,
    error_variance: ArrayLike = 0.0,
    missing: float | str | Sequence[float | str] | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Data:
    """Reads CSV, TSV, blank-separated text, GSLIB (GeoEAS) or .xlsx, told apart by content.

    `value` and `coords` are columns, by name or by position from 0; they are needed only where the
    names do not tell. `error_variance` is a number or a column's name. Rows with a missing entry in
    these columns are dropped, with a warning.

    The other options settle what a file leaves open. Words in `missing` add to "NA" and its like;
    numbers replace the usual codes (-999, -9999, 1E31, ...), and `missing=()` turns those off.
    `decimal` is "." or ",". `delimiter` is one character, with " " for any run of blanks.
    """
    layout: Any = {"delimiter": delimiter, "encoding": encoding, "sheet": sheet}
    return read_labelled(path, None, value, coords, error_variance, missing, decimal, **layout)[0]


def read_labelled(
    path: str | os.PathLike[str],
    label: str | None,
    value: Any = None,
    coords: Any = None,
    error_variance: Any = 0.0,
    missing: Any = None,
    decimal: str | None = None,
    **layout: Any,
) -> tuple[Data, Any]:
    """The data, and for each datum its text in the column `label`, if that is given."""
    from bochner._formats.tables.missing import complete_rows
    from bochner._formats.tables.opening import open_table

    words, codes = _missing_marks(missing)
    _check_options(decimal, **layout)
    choice = value, coords, error_variance
    with open_table(path, operator.methodcaller("choose", *choice), **layout) as table:
        header, read = table.header, functools.partial(table.read, decimal=decimal, words=words)
        source = os.fsdecode(path)
        points, values, errors, dropped = complete_rows(
            header, read, choice, table.place, source, codes
        )
        data = adopted(points, values, errors)
        if label is None:
            return data, None
        ((position, cells),) = table.cells([header.find("the labels", label)])
        labels = np.char.strip(cells)
        for row in np.flatnonzero((labels == "") & ~dropped)[:1]:
            raise ValueError(f"{table.place(row)}: {header.label(position)} has no label")
        return data, labels[~dropped]


def _missing_marks(missing: Any) -> tuple[list[str], list[float] | None]:
    """The extra words, and the codes (None for the usual ones)."""
    if missing is None:
        return [], None
    words, codes = [], []
    for mark in checks.entries(missing):
        try:
            codes.append(float(mark) if isinstance(mark, str) else checks.number("missing", mark))
        except ValueError:
            words.append(str(mark))
    return words, None if words and not codes else codes


def _check_options(
    decimal: Any, delimiter: Any = None, encoding: Any = None, sheet: Any = None
) -> None:
    if decimal is not None:
        checks.choice("decimal", decimal, (".", ","))
    for name, text in (("delimiter", delimiter), ("encoding", encoding)):
        if not isinstance(text, str | None):
            raise TypeError(f"{name} must be a string, got {checks.shown(text)}")
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n.+-0123456789'):
        raise ValueError(
            f"delimiter must be one character such as ',', ';', '\\t' or ' ', got {delimiter!r}"
        )
    if not isinstance(sheet, str | None):
        checks.integer("sheet", sheet, 0)
