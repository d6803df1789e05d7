"""The sheets of an .xlsx workbook as tables."""

import csv
import io
import math
import re
import warnings
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from bochner._formats.tables.columns import Header
from bochner._formats.tables.layout import Layout
from bochner._formats.tables.rows import filled_width, take_sample
from bochner._formats.tables.table import Table
from bochner._support import checks

_MOST_ROWS = 2**20  # the format's limit
_MOST_CELLS = 50_000_000
_STRICT = re.compile(rb"purl\.oclc\.org/ooxml/(\w+)/")


def sheet_table(file: Path, sheet: str | int | None, check: Callable[[Header], object]) -> Table:
    """The sheet asked for, or else the only visible one whose header passes `check`."""
    tables, faults = {}, {}
    for title, rows in _read_sheets(file, sheet).items():
        try:
            width = max(map(len, rows), default=0)
            if width * sum(map(bool, rows)) > _MOST_CELLS:
                raise ValueError(f"{len(rows)} rows of {width} columns are too many: save as CSV")
            text = io.StringIO()
            padded = (cells and cells + [""] * (width - len(cells)) for cells in rows)
            csv.writer(text, delimiter="|", lineterminator="\n").writerows(padded)
            lines = text.getvalue().split("\n")
            table = Table(Layout(take_sample(lines, 0, "|"), "|", "row"), lines)
            check(table.header)
            tables[title] = table
        except ValueError as error:
            faults[title] = f"sheet {title!r}: {error}"
    if len(tables) > 1:
        raise ValueError(f"several sheets hold such data: pass sheet= with one of {list(tables)}")
    if not tables:
        raise ValueError("\n".join(faults.values()) or "the workbook has no visible sheet")
    return next(iter(tables.values()))


def _read_sheets(file: Path, sheet: str | int | None) -> dict[str, list[list[str]]]:
    openpyxl = checks.optional("openpyxl", "io")
    # As a stream, since openpyxl judges a path by its suffix. Its warnings concern styles.
    with file.open("rb") as stream, warnings.catch_warnings(action="ignore"):
        try:
            unpacked = sum(member.file_size for member in zipfile.ZipFile(stream).infolist())
            if unpacked > 10**7 + 200 * file.stat().st_size:
                raise ValueError(f"it would unpack to {unpacked} bytes")
            book = openpyxl.load_workbook(_transitional(stream), read_only=True, data_only=True)
            pages = book.worksheets
            titles = [page.title for page in pages]
            sheets = {
                page.title: _read_rows(page)
                for position, page in enumerate(pages)
                if _is_wanted(page, position, sheet)
            }
        except MemoryError:
            raise
        except Exception as error:  # openpyxl lets its parsers' errors through, of any type
            raise ValueError(f"the file is damaged, or is no .xlsx workbook: {error}") from error
    if sheet is not None and not sheets:
        raise ValueError(f"there is no sheet {sheet!r}. The sheets are {titles}")
    return sheets


def _transitional(stream: IO[bytes]) -> IO[bytes]:
    """A strict workbook with the usual XML namespaces, which alone openpyxl knows."""
    archive, copy = zipfile.ZipFile(stream), io.BytesIO()
    if not any(_STRICT.search(archive.read(n)) for n in archive.namelist() if "workbook.xml" in n):
        return stream
    with zipfile.ZipFile(copy, "w") as target:
        for name in archive.namelist():
            usual = _STRICT.sub(rb"schemas.openxmlformats.org/\1/2006/", archive.read(name))
            target.writestr(name, usual)
    return copy


def _is_wanted(page: Any, position: int, sheet: str | int | None) -> bool:
    if isinstance(sheet, str):
        return page.title.strip().casefold() == sheet.strip().casefold()
    return page.sheet_state == "visible" if sheet is None else position == sheet


def _read_rows(page: Any) -> list[list[str]]:
    page.reset_dimensions()  # some programs declare a wrong size
    rows, size = [], 0
    for number, entries in enumerate(page.iter_rows(values_only=True), 1):
        size += len(entries)
        if number > _MOST_ROWS or size > _MOST_CELLS:
            raise ValueError(f"sheet {page.title!r} has too many rows or cells")
        cells = list(map(_as_text, entries))
        rows.append(cells[: filled_width(cells)])
    return rows


def _as_text(entry: object) -> str:
    if isinstance(entry, float) and math.isfinite(entry):
        # Exact, and with no decimal mark to be confused with that of numbers stored as text.
        digits, exponent = f"{entry:.16e}".split("e")
        return f"{digits.replace('.', '')}e{int(exponent) - 16}"
    return "" if entry is None else " ".join(str(entry).split())
