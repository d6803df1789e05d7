"""Opens the table in a file of any kind."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from bochner import _core
from bochner._formats import source
from bochner._formats.tables.columns import Header
from bochner._formats.tables.delimited import text_table
from bochner._formats.tables.table import Table
from bochner._formats.tables.workbook import sheet_table

_BYTES_A_ROW = 70  # measured at the peak, for two coordinates and a value
_WAY_OUT = "split the file, or thin out its rows"


@contextlib.contextmanager
def open_table(
    path: Any,
    check: Callable[[Header], object] = lambda header: None,
    *,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Iterator[Table]:
    """`check` refuses a workbook's other sheets. Errors raised within get the file's name."""
    with source.local_file(path) as file:
        size = file.stat().st_size
        need = 30.0 * size  # if the text cannot be taken in blocks
        try:
            if source.first_bytes(file).startswith(source.ZIP):
                table = sheet_table(file, sheet, check)
            elif sheet is not None:
                raise ValueError(f"sheet={sheet!r} is given, but the file is no .xlsx workbook")
            else:
                table = text_table(file, delimiter, encoding)
                need = _BYTES_A_ROW * size / float(table.line_length)
                _core.require_memory(need, "the table", _WAY_OUT)
            yield table
        except MemoryError as error:
            raise MemoryError(
                f"{path}: the table needs about {need / 1e6:,.0f} MB of memory, and less is "
                f"available: {_WAY_OUT}"
            ) from error
    table.warn_of_doubts(path)
