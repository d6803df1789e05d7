"""Reads measurements from a table in a file."""

import operator
import os
from collections.abc import Mapping, Sequence, Set
from typing import Any, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from bochner._domains import Column
from bochner._results.data import Data, adopted
from bochner._results.variables import Variables
from bochner._support import Array, checks


class _Options(TypedDict, total=False):
    coords: Column | Sequence[Column] | None
    error_variance: ArrayLike | Mapping[str, ArrayLike]
    missing: float | str | Sequence[float | str] | None
    decimal: str | None
    delimiter: str | None
    encoding: str | None
    sheet: str | int | None


@overload
def read_data(
    path: str | os.PathLike[str], value: Column | None = None, **options: Unpack[_Options]
) -> Data: ...
@overload
def read_data(
    path: str | os.PathLike[str], value: list[Any] | tuple[Column, ...], **options: Unpack[_Options]
) -> Variables[Data]: ...
@checks.suggesting
def read_data(
    path: str | os.PathLike[str],
    value: Column | Sequence[Column] | None = None,
    *,
    coords: Column | Sequence[Column] | None = None,
    error_variance: ArrayLike | Mapping[str, ArrayLike] = 0.0,
    missing: float | str | Sequence[float | str] | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Data | Variables[Data]:
    """Reads CSV, TSV, blank-separated text, GSLIB (GeoEAS) or .xlsx, told apart by content.

    `value` and `coords` are columns, by name or by position from 0; they are needed only where the
    names do not tell. `error_variance` is a number or a column's name. Rows with a missing entry in
    these columns are dropped, with a warning.

    A list as `value` gives a mapping from each column's name to its Data, which has all the rows
    where that column has an entry. `error_variance` may then be a dict by name.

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
) -> tuple[Any, Any]:
    """The data, and for each datum its text in the column `label`, if that is given. Both are by
    name if `value` is a list."""
    from bochner._formats.tables.columns import Choice
    from bochner._formats.tables.missing import complete_rows
    from bochner._formats.tables.opening import open_table

    words, codes = _missing_marks(missing)
    _check_options(decimal, **layout)
    several = np.iterable(value) and not isinstance(value, str | bytes)
    if isinstance(value, Set | Mapping):
        raise TypeError(f"value must be a column or a list of them, got {checks.shown(value)}")
    if isinstance(error_variance, Mapping) and not several:
        raise TypeError("error_variance can be given by name only if value is a list of columns")
    lone = Choice(list(value) if several else value, coords, error_variance)
    check = operator.methodcaller("choices" if several else "choose", *lone[:3])
    with open_table(path, check, **layout) as table:
        header, columns = table.header, dict[int, Array]()

        def read(positions: Sequence[int]) -> dict[int, Array]:
            if new := [at for at in dict.fromkeys(positions) if at not in columns]:
                columns.update(table.read(new, decimal, words))
            return {at: columns[at] for at in positions}

        choices = check(header) if several else {"": lone}
        read([at for choice in choices.values() for at in header.choose(*choice)])  # in one pass
        data, dropped = {}, {}
        for name, choice in choices.items():
            points, values, errors, dropped[name] = complete_rows(
                header, read, choice, table.place, os.fsdecode(path), codes
            )
            data[name] = adopted(points, values, errors)
        labels = None if label is None else _labels(table, label, dropped)
    return (Variables(data), labels) if several else (data[""], labels and labels[""])


def _labels(table: Any, label: str, dropped: dict[str, Any]) -> dict[str, Any]:
    ((position, cells),) = table.cells([table.header.find("the labels", label)])
    labels = np.char.strip(cells)
    for row in np.flatnonzero((labels == "") & ~np.all([*dropped.values()], axis=0))[:1]:
        raise ValueError(f"{table.place(row)}: {table.header.label(position)} has no label")
    return {name: labels[~own] for name, own in dropped.items()}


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
