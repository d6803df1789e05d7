"""A header and the rows below it, which hands out columns of numbers."""

import contextlib
import csv
import functools
import io
import itertools
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bochner._formats.tables import rows, tokens
from bochner._formats.tables.cells import Notation, is_number
from bochner._formats.tables.columns import Header
from bochner._formats.tables.layout import Layout, Respell
from bochner._support import Array, warn

_Block = tuple[list[NDArray[Any]], Any, bool]  # columns, lines, and if it has the mark


class Table:
    """`lines` are the first of the text, and `rest` gives the others in blocks.

    `names` are given if the format declares them. A header is not always separated like the data,
    hence `respell`.
    """

    def __init__(
        self,
        layout: Layout,
        lines: list[str],
        rest: Callable[[], Iterable[bytes]] = tuple,
        names: list[str] | None = None,
        respell: Respell = lambda line: (),
    ) -> None:
        self.layout, self._rest = layout, rest
        passed, body = list[rows.Row](), layout.sample
        if names is None:
            names, passed, body = layout.split_header(respell)
        elif not layout.fits(names) or len(names) > layout.width:
            raise layout.mismatch("the header", names)
        # The lines that are left out, though they may be data.
        self._doubtful = {n for n, cells in passed if layout.resembles_data(cells, any(names))}
        names = [" ".join(name.split()) for name in (names + [""] * layout.width)[: layout.width]]
        self._least = max(layout.filled, rows.filled_width(names))
        self.header = Header(names, sorted(set(range(self._least)) - layout.textual))
        self._sample = [cell for _, cells in body for cell in layout.in_numeric(cells)]
        for line, _ in passed:
            lines[line - 1] = ""
        self._first = body[0][0]
        self._head = "\n".join(lines[self._first - 1 :]).encode()
        self.line_length = 1 + np.mean([len(lines[line - 1]) for line, _ in layout.typical])
        self._lines: list[Any] = []

    def place(self, row: int) -> str:
        """Where a row of the columns stands in the file."""
        for lines in self._lines:
            if row < len(lines):
                break
            row -= len(lines)
        return f"{self.layout.unit} {lines[row]}"

    def read(
        self, positions: Sequence[int], decimal: str | None = None, words: Collection[str] = ()
    ) -> dict[int, Array]:
        """Columns of numbers, with NaN for a missing entry."""
        notation = Notation(self._sample, self.layout.delimiter, decimal, words)
        numbers, width = {}, self.layout.width
        wanted = tokens.Wanted(width, positions, notation.likely, notation.words)
        for position, parts, marked in self._columns(wanted):
            if all(part.dtype.kind in "iuf" for part in parts):
                column = np.concatenate(parts, dtype=float)
                whole = not marked or all(part.dtype.kind != "f" for part in parts)
                if whole or notation.is_sure(column):
                    numbers[position] = column
        # Text, thousands, or a doubt about the decimal mark: every cell needs a look.
        if others := [position for position in positions if position not in numbers]:
            for position, cells in self.cells(others, wanted.words):
                numbers[position] = notation.read(cells, self.header.label(position), self.place)
        return {position: numbers[position] for position in positions}

    def cells(
        self, positions: Sequence[int], words: Collection[str] = ("",)
    ) -> Iterator[tuple[int, list[str]]]:
        """Each position and its column as text, which is empty for `words`."""
        for at, parts, _ in self._columns(tokens.Wanted(self.layout.width, positions, None, words)):
            yield at, [cell if isinstance(cell, str) else "" for cell in itertools.chain(*parts)]

    def warn_of_doubts(self, source: object) -> None:
        """Names the lines that may have been mistaken, among those that have been read."""
        layout, lines = self.layout, self._doubtful
        if layout.counts_columns() and not any(self.header.names):
            warn(
                f"{layout.unit} {layout.sample[0][0]} is read as data, though it may be a header "
                "of column numbers as pandas writes it: if so, delete it or name the columns"
            )
        if lines:
            more = f" and {len(lines) - 1} more" * (len(lines) > 1)
            warn(
                f"{source}: {layout.unit} {min(lines)}{more}: passed over as a title or a comment, "
                "though it has numbers. If it is data, put it below any header, with the fields of "
                "the other rows and no leading #"
            )

    def _columns(self, wanted: tokens.Wanted) -> Iterator[tuple[int, list[NDArray[Any]], bool]]:
        """Each position, its column in parts, and whether the decimal mark occurs in the text."""
        blocks = list(tokens.in_threads(functools.partial(self._block, wanted), self._texts()))
        self._lines = [lines for _, lines, _ in blocks]
        marked = any(marked for _, _, marked in blocks)
        for position in wanted.positions:
            yield position, [columns.pop(0) for columns, _, _ in blocks], marked

    def _texts(self) -> Iterator[tuple[bytes, range]]:
        """Blocks of text that end with a row, and the numbers of their lines."""
        first = self._first
        texts = itertools.chain([self._head], self._rest())
        for data in rows.whole_rows(texts, self.layout.delimiter):
            data = data.replace(b"\0", "\ufffd".encode()) if 0 in data else data  # ends C's strings
            count = np.count_nonzero(np.frombuffer(data, np.uint8) == 10) + (data[-1:] != b"\n")
            yield data, range(first, first := first + int(count))

    def _block(self, wanted: tokens.Wanted, data: bytes, span: range) -> _Block:
        delimiter, decimal, positions = self.layout.delimiter, wanted.decimal, wanted.positions
        marked, first = decimal is not None and decimal.encode() in data, span.start
        lines: Any = span
        commented = (b"#" in data or b"`" in data) and re.search(rb'\n[ \t"]*+[#`]', b"\n" + data)
        if delimiter.isascii() and not commented:
            with contextlib.suppress(ValueError):  # the tidying finds the line and the cause
                columns, full = tokens.tokenise(data, delimiter, wanted)
                if len(columns[0]) != len(lines):  # pandas passes over empty lines
                    ends = np.flatnonzero(np.frombuffer(b"\n" + data + b"\n", np.uint8) == 10)
                    lines = first + np.flatnonzero(np.diff(ends) > 1)
                if full and len(columns[0]) == len(lines) and not tokens.has_void_row(columns):
                    return columns, lines, marked
        tidy = io.StringIO()
        lines = list(self._tidy(data.decode().split("\n"), first, positions, tidy))
        if not lines:
            return [np.empty(0, int) for _ in positions], lines, False
        data = tidy.getvalue().encode()
        columns, _ = tokens.tokenise(data, "|", wanted)
        return columns, np.array(lines), marked

    def _tidy(
        self, lines: list[str], first: int, used: Sequence[int], out: io.StringIO
    ) -> Iterator[int]:
        """Writes the rows of data alone, all equally wide, and yields their lines' numbers."""
        layout, writer = self.layout, csv.writer(out, delimiter="|", quoting=csv.QUOTE_ALL)
        rows.join_quoted(lines, 0, layout.delimiter, layout.width, first)
        for line, text in enumerate(lines, first):
            cells = rows.split(text, layout.delimiter)
            if not (filled := rows.filled_width(cells)):
                continue
            fits = len(cells) >= self._least and filled <= layout.width
            if rows.is_comment(cells[0]) and (
                rows.is_remark(cells[0]) or not (fits and 0 in layout.textual)
            ):
                labelled = not self._lines and 0 not in used  # a later pass reads fewer columns
                if labelled and fits and all(is_number(cells[i]) for i in used):
                    self._doubtful.add(line)  # the # may belong to a label
            elif fits:
                writer.writerow((cells + [""] * layout.width)[: layout.width])
                yield line
            else:
                raise layout.mismatch(f"{layout.unit} {line}", cells)
