"""Tells titles, the header, units and data apart among the first rows of a table."""

import itertools
import re
from collections.abc import Callable, Iterable

from bochner._domains import axis_of
from bochner._formats.tables.cells import is_number, is_text
from bochner._formats.tables.rows import Row, filled_width, is_remark, typical_rows

Respell = Callable[[int], Iterable[list[str]]]  # other ways to split the line of that number

_UNIT = re.compile(r"[(\[].*|[kcm]?m|ft|met(er|re)s|deg(rees)?|\xb0.?|%|pp[mb]|\w{1,4}/\w{1,3}")


class Layout:
    """What the typical rows of a `sample` look like. `unit` is "line", or "row" in a workbook."""

    def __init__(self, sample: list[Row], delimiter: str, unit: str = "line") -> None:
        self.sample, self.delimiter, self.unit = sample, delimiter, unit
        self.typical = typical_rows(sample) or typical_rows(sample, 1)
        if not self.typical:
            raise ValueError("found no rows of numbers with a coordinate and a value")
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

    def split_header(self, respell: Respell) -> tuple[list[str], list[Row], list[Row]]:
        """The names, the rows that are passed over, and those of the sample that remain."""
        sample = self.sample
        clean = (row for row in self.typical if not any(map(is_text, self.in_numeric(row[1]))))
        start = sample.index(next(clean, self.typical[-1]))
        names: list[str] = []
        best, first, misfit = (0, 0), 0, None
        for k, (line, cells) in enumerate(sample[:start]):
            spellings = [*respell(line), cells]
            fitting = next(filter(self.fits, spellings), None)
            if fitting is None:
                if self._resembles_header(cells, is_last=k == start - 1):
                    misfit = self.mismatch(f"the header in {self.unit} {line}", spellings[0])
            elif (rank := self._header_rank(fitting)) and rank >= best and fitting != names:
                best, names, first = rank, fitting, k + 1
        if misfit and not best[0]:
            raise misfit
        body = [row for row in sample[first:start] if self._may_be_data(row[1], bool(names))]
        passed = [row for k, row in enumerate(sample[:start]) if k != first - 1 and row not in body]
        return names, passed, body + sample[start:]

    def _header_rank(self, cells: list[str]) -> tuple[int, int] | None:
        """Higher for names than for titles, groups and units; None for what is no header."""
        names = [cell.strip() for cell in self.in_numeric(cells)]
        axes = len({axis_of(name) for name in names} - {None})
        words = [name for name in names if is_text(name) and not _UNIT.fullmatch(name)]
        if any(map(is_number, names)):
            return (axes, len(set(words))) if axes >= 2 else None  # as in x, y, 2023, 2024
        named = len(words) >= max(min(2, len(names)), len(names) / 2)
        return (axes, len(set(words))) if axes or named else None

    def _resembles_header(self, cells: list[str], is_last: bool) -> bool:
        """Tells a header from a title, for a row that is not as wide as the data."""
        axes = sum(axis_of(cell) is not None for cell in cells)
        words = len(cells) > 1 and all(is_text(cell) and " " not in cell for cell in cells)
        return axes >= 1 + (len(cells) > 2) or (is_last and words and self.delimiter != " ")

    def _may_be_data(self, cells: list[str], below_header: bool) -> bool:
        """Such a row is never passed over: it is read, or its fault is reported."""
        numbers, texts = sum(map(is_number, cells)), sum(map(is_text, cells))
        if not self.fits(cells):
            return numbers > (0 if below_header else texts)
        own = self.in_numeric(cells)
        if any(map(is_number, own)):
            return True
        units = any(is_text(cell) or cell.strip() == "-" for cell in own)
        return not units and (below_header or not texts)

    def resembles_data(self, cells: list[str], above_header: bool) -> bool:
        """Whether a row that is taken as a title has enough numbers to deserve a warning."""
        numbers = sum(map(is_number, cells))
        begins_well = self.fits(cells) and any(map(is_number, self.in_numeric(cells)[:1]))
        enough = not above_header or begins_well or numbers >= len(self.numeric)
        return numbers >= 2 and enough and not is_remark(cells[0])

    def counts_columns(self) -> bool:
        """Whether the first row is 0, 1, 2, ... above rows with no whole numbers."""
        first, *others = (cells for _, cells in self.sample)
        counting = self.width > 1 and first == [str(i) for i in range(self.width)]
        return counting and bool(others) and not any(map(str.isdecimal, itertools.chain(*others)))

    def mismatch(self, what: str, cells: list[str]) -> ValueError:
        count = filled_width(cells) if len(cells) > self.width else len(cells)
        cause = {
            ",": "a comma within a number or a text needs quotes",
            " ": "between blanks, a missing entry needs a mark such as NA and a name needs quotes",
        }.get(self.delimiter, "a separator may be missing or stray")
        return ValueError(
            f"{what} has {count} field{'s' * (count != 1)}, but {self.unit} {self.typical[0][0]} "
            f"has {self.width}: the file is damaged or cut short, or delimiter= is not "
            f"{self.delimiter!r} ({cause})"
        )
