"""Finds the header and the data among rows of cells, and hands out columns."""

import dataclasses
import itertools
import operator
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

from bochner._domains import axis_of
from bochner._formats.tables.cells import is_missing, is_number, is_text
from bochner._formats.tables.columns import Header
from bochner._support import warn

Row = tuple[int, list[str]]  # the line's number, from 1, and its cells

_SAMPLE_ROWS, _SAMPLE_CELLS = 500, 10_000
_UNIT = re.compile(r"[(\[].*|[kcm]?m|ft|met(er|re)s|deg(rees)?|\xb0.?|%|pp[mb]|\w{1,4}/\w{1,3}")


def is_comment(cell: str) -> bool:
    """Whether a row that starts so may be a comment, or a fence around pasted text."""
    return cell.lstrip().startswith(("#", "```")) and not is_missing(cell)


def filled_width(cells: Sequence[str]) -> int:
    """The number of cells, without empty ones at the end."""
    return next((i for i in range(len(cells), 0, -1) if cells[i - 1].strip()), 0)


def take_sample(rows: Iterator[Row]) -> list[Row]:
    """The first rows that are not empty: enough to tell the layout, however long the comments."""
    sample, count, size = [], 0, 0
    for row in rows:
        if cells := row[1][: filled_width(row[1])]:
            sample.append(row)
            if not _is_remark(cells):
                count, size = count + 1, size + len(cells)
            if count >= _SAMPLE_ROWS or (count >= 20 and size >= _SAMPLE_CELLS):
                break
    return sample


def _is_remark(cells: list[str]) -> bool:
    """A comment for certain, where "#12" might label a sample."""
    return is_comment(cells[0]) and not cells[0].lstrip()[1:2].isalnum()


def data_rows(sample: Iterable[Row]) -> list[Row]:
    """The rows with room for a coordinate and a value."""
    return [
        (line, cells)
        for line, cells in sample
        if not _is_remark(cells) and sum(map(is_number, cells)) >= 2
    ]


def usual_width(rows: Iterable[Row]) -> int:
    widths = Counter(len(cells) for _, cells in rows)
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _counts_columns(sample: list[Row]) -> bool:
    """Whether the first row is 0, 1, 2, ... above rows with no whole numbers."""
    first, *others = (cells for _, cells in sample)
    counting = first == [str(i) for i in range(len(first))]
    return counting and bool(others) and not any(map(str.isdecimal, itertools.chain(*others)))


@dataclasses.dataclass
class _Layout:
    """What the typical rows look like."""

    typical: list[Row]

    def __post_init__(self) -> None:
        columns = list(zip(*(cells for _, cells in self.typical), strict=True))
        counts = [(sum(map(is_number, cells)), sum(map(is_text, cells))) for cells in columns]
        self.width = len(columns)
        self.filled = max(filled_width(cells) for _, cells in self.typical)
        self.numeric = [i for i, (numbers, texts) in enumerate(counts) if numbers >= max(texts, 1)]
        self.textual = {i for i, (numbers, texts) in enumerate(counts) if texts and not numbers}

    def fits(self, cells: list[str]) -> bool:
        return len(cells) >= self.filled and filled_width(cells) <= self.width

    def in_numeric(self, cells: list[str]) -> list[str]:
        return [cells[i] for i in self.numeric if i < len(cells)]

    def header_rank(self, cells: list[str]) -> tuple[int, int] | None:
        """Higher for names than for titles, groups and units; None for what is no header."""
        names = [cell.strip() for cell in self.in_numeric(cells)]
        axes = len({axis_of(name) for name in names} - {None})
        words = [name for name in names if is_text(name) and not _UNIT.fullmatch(name)]
        if any(map(is_number, names)):
            return (axes, len(set(words))) if axes >= 2 else None  # as in x, y, 2023, 2024
        named = len(words) >= max(2, len(names) / 2)
        return (axes, len(set(words))) if axes or named else None

    def may_be_data(self, cells: list[str], below_header: bool) -> bool:
        """Such a row is never passed over: it is read, or its fault is reported."""
        numbers, texts = sum(map(is_number, cells)), sum(map(is_text, cells))
        if not self.fits(cells):
            return numbers > (0 if below_header else texts)
        own = self.in_numeric(cells)
        if any(map(is_number, own)):
            return True
        units = any(is_text(cell) or cell.strip() == "-" for cell in own)
        return not units and (below_header or not texts)


class Table:
    """A header and the rows below it, which can be read once.

    `names` are given if the format declares them. `respell` offers other ways to split the line of
    that number, since a header is not always separated like the data.
    """

    def __init__(
        self,
        rows: Iterator[Row],
        *,
        delimiter: str = "",
        names: list[str] | None = None,
        respell: Callable[[int], Iterable[list[str]]] = lambda line: (),
        unit: str = "line",
    ) -> None:
        self.delimiter, self.unit = delimiter, unit
        sample = take_sample(rows)
        candidates = data_rows(sample) or [row for row in sample if any(map(is_number, row[1]))]
        width = usual_width(candidates)
        if width < 2 and len(names or ()) != 1:
            raise ValueError("found no rows of numbers with a coordinate and a value")
        if not candidates:
            raise ValueError("found no rows of numbers below the header")
        self._layout = _Layout([row for row in candidates if len(row[1]) == width])
        if names is None:
            names, sample = self._split_header(sample, respell)
        elif not self._layout.fits(names) or len(names) > width:
            raise self._mismatch("the header", names)
        names = [" ".join(name.split()) for name in names[:width]] + [""] * (width - len(names))
        self._least = max(self._layout.filled, filled_width(names))
        usable = set(range(self._least)) - self._layout.textual
        self.header = Header(names, sorted(usable))
        self.sample = [cell for _, cells in sample for cell in self._layout.in_numeric(cells)]
        self._rows = itertools.chain(sample, rows)

    def _split_header(
        self, sample: list[Row], respell: Callable[[int], Iterable[list[str]]]
    ) -> tuple[list[str], list[Row]]:
        layout = self._layout
        clean = (row for row in layout.typical if not any(map(is_text, layout.in_numeric(row[1]))))
        start = sample.index(next(clean, layout.typical[-1]))
        names: list[str] = []
        best, first, misfit = (0, 0), 0, None
        for k, (line, cells) in enumerate(sample[:start]):
            spellings = [*respell(line), cells]
            fitting = next(filter(layout.fits, spellings), None)
            if fitting is None:
                if self._resembles_header(cells, is_last=k == start - 1):
                    misfit = self._mismatch(f"the header in {self.unit} {line}", spellings[0])
            elif (rank := layout.header_rank(fitting)) and rank >= best and fitting != names:
                best, names, first = rank, fitting, k + 1
        if misfit and not best[0]:
            raise misfit
        if start == 0 and _counts_columns(sample):
            warn(
                f"{self.unit} {sample[0][0]} is read as data, though it may be a header of column "
                "numbers as pandas writes it: if so, delete it or name the columns"
            )
        body = [row for row in sample[first:start] if layout.may_be_data(row[1], bool(names))]
        return names, body + sample[start:]

    def _resembles_header(self, cells: list[str], is_last: bool) -> bool:
        """Tells a header from a title, for a row that is not as wide as the data."""
        axes = sum(axis_of(cell) is not None for cell in cells)
        words = len(cells) > 1 and all(is_text(cell) and " " not in cell for cell in cells)
        return axes >= 1 + (len(cells) > 2) or (is_last and words and self.delimiter != " ")

    def _mismatch(self, what: str, cells: list[str]) -> ValueError:
        layout = self._layout
        count = filled_width(cells) if len(cells) > layout.width else len(cells)
        cause = {
            ",": "a comma within a number or a text needs quotes",
            " ": "between blanks, a missing entry needs a mark such as NA and a name needs quotes",
        }.get(self.delimiter, "a separator may be missing or stray")
        return ValueError(
            f"{what} has {count} field{'s' * (count != 1)}, but {self.unit} {layout.typical[0][0]} "
            f"has {layout.width}: the file is damaged or cut short, or delimiter= is not "
            f"{self.delimiter!r} ({cause})"
        )

    def columns(self, positions: Sequence[int]) -> tuple[list[list[str]], list[int]]:
        """The cells of two or more columns, and the number of each row's line."""
        width, pick = self._layout.width, operator.itemgetter(*positions)
        labelled = 0 in self._layout.textual
        flat: list[str] = []  # one list, since a million small ones keep the collector busy
        lines = []
        for line, cells in self._rows:
            first = cells[0].lstrip() if cells else ""
            if len(cells) != width or not first or first[0] in "#`":
                if not filled_width(cells):
                    continue
                fits = len(cells) >= self._least and filled_width(cells) <= width
                if _is_remark(cells) or (is_comment(first) and not (labelled and fits)):
                    continue
                if not fits:
                    raise self._mismatch(f"{self.unit} {line}", cells)
                cells = cells + [""] * (width - len(cells))
            flat.extend(pick(cells))
            lines.append(line)
        return [flat[k :: len(positions)] for k in range(len(positions))], lines
