"""Single lines as rows of cells: for the sample that tells a layout, and for irregular lines."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from bochner._formats.tables.cells import is_missing, is_number

Row = tuple[int, list[str]]  # the line's number, from 1, and its cells

_SAMPLE_ROWS, _SAMPLE_CELLS = 500, 10_000
# A no-break space between thousands separates nothing.
_WORD = re.compile(r'"((?:[^"]|"")*+)"(?!\S)|((?:\S|(?<=\d)[\xa0\u202f](?=\d{3}(?!\d)))++)')


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        if line.isascii() and '"' not in line:
            return line.split()
        return [quoted or bare for quoted, bare in _WORD.findall(line)]
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(f"a line is not valid CSV: {error}") from None


def is_comment(cell: str) -> bool:
    """Whether a row that starts so may be a comment, or a fence around pasted text."""
    return cell.lstrip().startswith(("#", "```")) and not is_missing(cell)


def is_remark(cell: str) -> bool:
    """A comment for certain, where "#12" might label a sample."""
    return is_comment(cell) and not cell.lstrip()[1:2].isalnum()


def filled_width(cells: Sequence[str]) -> int:
    """The number of cells, without empty ones at the end."""
    count = len(cells)
    while count and not cells[count - 1].strip():
        count -= 1
    return count


def take_sample(lines: Iterable[str], start: int, delimiter: str) -> list[Row]:
    """The first rows that are not empty: enough to tell the layout, however long the comments."""
    sample, count, size = [], 0, 0
    for number, line in enumerate(itertools.islice(lines, start, None), start + 1):
        if width := filled_width(cells := split(line, delimiter)):
            sample.append((number, cells))
            if not is_remark(cells[0]):
                count, size = count + 1, size + width
            if count >= _SAMPLE_ROWS or (count >= 20 and size >= _SAMPLE_CELLS):
                break
    return sample


def typical_rows(sample: list[Row], numbers: int = 2) -> list[Row]:
    """Of the rows with so many numbers, those of the most usual width."""
    rows = [r for r in sample if not is_remark(r[1][0]) and sum(map(is_number, r[1])) >= numbers]
    widths = Counter(len(cells) for _, cells in rows)
    usual = max(widths, key=lambda width: (widths[width], width), default=0)
    return [row for row in rows if len(row[1]) == usual]


def _opening(delimiter: str) -> re.Pattern[str]:
    """A quote that starts a cell, and is not closed."""
    return re.compile(rf'(?:^|{re.escape(delimiter)}) *+"(?:[^"]|"")*+\Z', re.MULTILINE)


def join_quoted(lines: list[str], start: int, delimiter: str, width: int, first: int = 1) -> None:
    """Puts a row with line breaks in quotes on its first line, so that no line's number changes."""
    if delimiter == " ":
        return
    odd = [i for i, line in enumerate(lines) if '"' in line and line.count('"') % 2 and i >= start]
    opening = _opening(delimiter)
    for top, bottom in itertools.pairwise(odd):
        parts = lines[top : bottom + 1]
        # Stray quotes, such as ditto marks, must not swallow the rows between them.
        whole_rows = sum(part.count(delimiter) >= width - 1 for part in parts)
        if whole_rows < 2 and opening.search(parts[0]):
            joined = " ".join(parts)
            if len(split(joined, delimiter)) >= width:
                lines[top : bottom + 1] = [joined] + [""] * (bottom - top)
    if opening.search(lines[-1]) and lines[-1].count('"') % 2:
        raise ValueError(f"line {first + len(lines) - 1} ends within quotes: the file is cut short")


def whole_rows(blocks: Iterator[bytes], delimiter: str) -> Iterator[bytes]:
    """Blocks of lines, joined where one may end within quotes."""
    for data in blocks:
        while b'"' in (end := data[-5000:]) and _opening(delimiter).search(end.decode("latin-1")):
            if not (more := next(blocks, b"")):
                break
            data += more
        yield data
