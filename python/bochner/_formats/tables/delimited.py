"""Finds the table in a text: CSV and its relatives, and GSLIB's GeoEAS format."""

import functools
import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from bochner._formats.source import HEAD_LINES, read_blocks
from bochner._formats.tables.cells import is_number, is_text
from bochner._formats.tables.layout import Layout
from bochner._formats.tables.rows import join_quoted, split, take_sample, typical_rows
from bochner._formats.tables.table import Table

_DECLARED = re.compile(r"\bmissing *= *([+-]?\d+\.?\d*(?:e[+-]?\d+)?)", re.IGNORECASE)
# In order of preference: commas and blanks also occur within cells.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_SEPARATORS = re.compile(r"[\s,;|]+")
_COUNT = re.compile(r"(\d{1,18})(\s+(?:var|col|[!#=]).*)?", re.IGNORECASE)  # "5" or "5 variables"


def text_table(file: Path, delimiter: str | None, encoding: str | None) -> Table:
    lines, taken, assumed_code_page = [""], 0, False
    for data, assumed in read_blocks(file, encoding):
        lines[-1:] = data.decode().split("\n")
        taken, assumed_code_page = taken + 1, assumed_code_page or assumed
        if len(lines) > HEAD_LINES:
            break

    def rest() -> Iterator[bytes]:
        return (data for data, _ in itertools.islice(read_blocks(file, encoding), taken, None))

    if hint := re.fullmatch(r'"?sep=(.)"?\W*', lines[0], re.IGNORECASE):  # for Excel
        delimiter, lines[0] = delimiter or hint[1], ""
    if re.match(r"\s*ncols\s+\d", lines[0], re.IGNORECASE):
        raise ValueError("the file is an ESRI ASCII grid, which read_grid opens")
    names, start = geoeas_header(lines)
    delimiter = delimiter or _delimiter(lines[: start + HEAD_LINES], start)
    if '"' in "".join(lines):
        typical = typical_rows(take_sample(lines, start, delimiter))
        join_quoted(lines, start, delimiter, len(typical[0][1]) if typical else 0)
    layout = Layout(take_sample(lines, start, delimiter), delimiter)
    table = Table(layout, lines, rest, names, functools.partial(_spellings, lines, delimiter))
    if names and (declared := _DECLARED.search(" ".join(lines[: start - len(names)]))):
        table.header.declared = [float(declared[1])]
        table.header.located = lines[0].startswith("bochner ")
    if assumed_code_page:
        table.header.advice = " The file is not UTF-8: if names look wrong, pass encoding=."
    return table


def _only_numbers(text: str) -> list[str]:
    """The numbers in a text that has nothing else but separators."""
    parts = [part for part in _SEPARATORS.split(text.replace('"', "")) if part]
    return parts if all(map(is_number, parts)) else []


def _delimiter(lines: list[str], start: int) -> str:
    text = "\n".join(lines[start:])
    blanks = " " * ("\t" in text or not text.isascii())
    present = [each for each in _DELIMITERS if each in text + blanks]
    if len(present) == 1:
        return present[0]
    for numbers in (2, 1):  # one, as beside a column of dates
        merits = {each: _merit(lines, start, each, numbers) for each in present}
        if any(map(any, merits.values())):
            return max(merits, key=merits.__getitem__)
    return ","


def _merit(lines: list[str], start: int, delimiter: str, numbers: int) -> tuple[int, int]:
    """How many of the first lines split into equally many cells, with no numbers left joined."""
    regular = typical_rows(take_sample(lines, start, delimiter), numbers)

    def is_single(cell: str) -> bool:
        # Who separates thousands by blanks does not separate cells by commas.
        whole = is_number(cell) and not (delimiter == "," and " " in cell.strip())
        return whole or len(_only_numbers(cell)) < 2

    rows = [cells for _, cells in regular if len(cells) > 1]
    return sum(all(map(is_single, cells)) for cells in rows), len(rows)


def _spellings(lines: list[str], delimiter: str, number: int) -> Iterator[list[str]]:
    """The ways to split a line that may be the header."""
    line = lines[number - 1]
    bare = re.sub(r"^ *(?:#+|%|//) *", "", line)
    if bare != line or delimiter == " ":
        yield from (split(bare, other) for other in _DELIMITERS[:-1] if other in bare)
        yield split(bare, " ")
        yield re.split(r"(?<!\s)\s++(?![(\[])", bare.strip())  # as in "x (m) y (m)"
        yield re.split(r"\s{2,}", bare.strip())  # aligned names that contain blanks
    cells = split(line, delimiter)
    yield cells
    if line.startswith('"') and all(below[:1] in '"' for below in lines[number : number + 20]):
        yield ["", *cells]  # R quotes its row names, and gives their column no header


def geoeas_header(lines: list[str]) -> tuple[list[str] | None, int]:
    """The names and the index of the first line after them, or None and 0 for another format.

    The header is a title, the number of columns (perhaps with a grid's size), and a name a line.
    """
    filled = ((i, line.strip(' \t,;"')) for i, line in enumerate(lines))
    filled = (entry for entry in filled if entry[1])
    for index, line in itertools.islice(filled, 20):
        counted = _COUNT.fullmatch(line)
        numbers = [counted[1]] if counted else _only_numbers(line)
        is_title = index == 0 and len(lines) > 1 and _COUNT.fullmatch(lines[1].strip())
        if numbers and not is_title:
            break
    else:
        return None, 0
    if not re.fullmatch(r"\d{1,18}", numbers[0]):
        return None, 0
    names: list[str] = []
    count, end = int(numbers[0]), index + 1
    for position, line in filled:
        if len(names) == count or is_record(line):
            break
        names.append(line)
        end = position + 1
    if len(names) < 2 or all(map(is_number, [*names, line])):
        return None, 0  # an ordinary row, a count of rows above a header, or a single column
    if len(names) == count:
        return (names, end) if index > 0 or len(numbers) == 1 else (None, 0)
    if len(numbers) == 1 and all(len(_SEPARATORS.split(name)) == 1 for name in names[-2:]):
        raise ValueError(
            f"line {index + 1} declares {count} columns, but {len(names)} names follow: "
            "the GeoEAS header is damaged or cut short"
        )
    return None, 0


def is_record(line: str) -> bool:
    """Whether a line is a row of data, where a name such as "Layer 2" is none."""
    words = _SEPARATORS.split(line)
    numbers = sum(map(is_number, words))
    return len(words) > 1 and (2 * numbers > len(words) or not any(map(is_text, words)))
