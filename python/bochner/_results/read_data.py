"""Reads measurements from a table in a file."""

import os
from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from bochner._domains import Column
from bochner._results.data import Data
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

    from bochner._formats import source
    from bochner._formats.tables.cells import Notation
    from bochner._formats.tables.delimited import text_table
    from bochner._formats.tables.missing import complete_rows

    words, codes = _missing_marks(missing)
    _check_options(decimal, delimiter, encoding, sheet)
    with source.local_file(path) as file:
        if source.starts_with(file, source.ZIP):
            from bochner._formats.tables.workbook import sheet_table

            table = sheet_table(
                file, sheet, lambda table: table.header.choose(value, coords, error_variance)
            )
        elif sheet is not None:
            raise ValueError(f"sheet={sheet!r} is given, but the file is no .xlsx workbook")
        else:
            lines, assumed_code_page = source.read_lines(file, encoding)
            table = text_table(lines, delimiter)
            if assumed_code_page:
                table.header.advice = " The file is not UTF-8: if names look wrong, pass encoding=."
        header = table.header
        positions = header.choose(value, coords, error_variance)
        cells, numbers = table.columns(positions)

        def place(row: int) -> str:
            return f"{table.unit} {numbers[row]}"

        notation = Notation(table.sample, table.delimiter, decimal, words)
        columns = {
            position: notation.read(column, header.label(position), place)
            for position, column in zip(positions, cells, strict=True)
        }
        return Data(*complete_rows(header, columns, error_variance, place, str(file), codes))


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


def _check_options(decimal: Any, delimiter: Any, encoding: Any, sheet: Any) -> None:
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
