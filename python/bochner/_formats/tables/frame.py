"""Data from a data frame or a dict of columns, with no import of the frame's library."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np

from bochner._formats.tables.cells import DATE, DATES_ADVICE
from bochner._formats.tables.columns import Choice, Header
from bochner._formats.tables.missing import complete_rows
from bochner._support import Array, checks


def frame_arrays(
    frame: Any, value: Any, coords: Any, error_variance: Any
) -> tuple[Array, Array, Any]:
    keys = list(frame if isinstance(frame, dict) else frame.columns)
    # By position where possible, since pandas allows repeated names.
    series = [frame.iloc[:, i] if hasattr(frame, "iloc") else frame[k] for i, k in enumerate(keys)]
    numeric = [i for i, column in enumerate(series) if _holds_numbers(column)]
    header = Header([str(key) for key in keys], numeric)

    def read(positions: Sequence[int]) -> dict[int, Array]:
        columns = {i: _numbers(header.label(i), series[i]) for i in positions}
        shapes = {header.label(i): column.shape for i, column in columns.items()}
        if len(set(shapes.values())) > 1 or any(len(shape) != 1 for shape in shapes.values()):
            raise ValueError(f"the columns must be one-dimensional and equally long, got {shapes}")
        return columns

    choice = Choice(value, coords, error_variance)
    return complete_rows(header, read, choice, "row {}".format, "the data frame")[:3]


def _holds_numbers(column: Any) -> bool:
    array = np.asarray(column)
    if array.dtype.kind == "O":
        return any(isinstance(entry, int | float) and entry == entry for entry in array.flat[:1000])
    return array.dtype.kind in "biuf"


def _is_date(entry: object) -> bool:
    if isinstance(entry, str):
        return bool(DATE.match(entry.strip().lower()))
    kinds = datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64
    return isinstance(entry, kinds) and entry == entry  # NaT is merely missing


def _numbers(label: str, column: Any) -> Array:
    if (array := np.asarray(column)).dtype.kind in "MmOU" and any(map(_is_date, array.flat[:1000])):
        raise ValueError(f"{label} holds no numbers: {DATES_ADVICE}")
    if hasattr(column, "isna") and array.dtype.kind == "O":
        column = np.where(column.isna(), np.nan, array)  # pandas' NA is no float
    try:
        return checks.real_array(label, column)
    except TypeError:
        for row, entry in enumerate(checks.entries(column)):
            try:
                float(entry)
            except (TypeError, ValueError):
                raise ValueError(
                    f"row {row}: {checks.shown(entry)} in {label} is not a number"
                ) from None
        raise
