"""Splits lines of text into a table: CSV and its relatives, and GSLIB's GeoEAS format."""

import csv
import itertools
import re
from collections.abc import Iterator

from bochner._formats.tables.cells import is_number, is_text
from bochner._formats.tables.table import Row, Table, data_rows, take_sample, usual_width

# In order of preference: commas and blanks also occur within cells.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_SEPARATORS = re.compile(r"[\s,;|]+")
_COUNT = re.compile(r"(\d{1,18})(\s+(?:var|col|[!#=]).*)?", re.IGNORECASE)  # "5" or "5 variables"
# A no-break space between thousands separates nothing.
_WORD = re.compile(r'"((?:[^"]|"")*+)"(?!\S)|((?:\S|(?<=\d)[\xa0\u202f](?=\d{3}(?!\d)))++)')


def text_table(lines: list[str], delimiter: str | None) -> Table:
    if declared := re.fullmatch(r'"?sep=(.)"?\W*', lines[0], re.IGNORECASE):  # a hint for Excel
        delimiter, lines[0] = delimiter or declared[1], ""
    if re.match(r"\s*ncols\s+\d", lines[0], re.IGNORECASE):
        raise ValueError("the file is an ESRI ASCII grid, which read_grid opens")
    names, start = _geoeas_header(lines)
    separator = delimiter or max(_DELIMITERS, key=lambda each: _merit(lines, start, each))
    _join_quoted(lines, start, separator)
    return Table(
        _rows(lines, start, separator),
        delimiter=separator,
        names=names,
        respell=lambda number: _header_spellings(lines, number, separator),
    )


def _split(line: str, delimiter: str) -> list[str]:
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


def _rows(lines: list[str], start: int, delimiter: str) -> Iterator[Row]:
    cells = map(_split, itertools.islice(lines, start, None), itertools.repeat(delimiter))
    return enumerate(cells, start + 1)


def _only_numbers(text: str) -> list[str]:
    """The numbers in a text that has nothing else but separators."""
    parts = [part for part in _SEPARATORS.split(text.replace('"', "")) if part]
    return parts if all(map(is_number, parts)) else []


def _merit(lines: list[str], start: int, delimiter: str) -> tuple[int, int]:
    """How many of the first lines split into equally many cells, with no numbers left joined."""
    rows = data_rows(take_sample(_rows(lines[: start + 5000], start, delimiter)))
    width = usual_width(rows)
    regular = [cells for _, cells in rows if len(cells) == width]

    def is_single(cell: str) -> bool:
        # Who separates thousands by blanks does not separate cells by commas.
        whole = is_number(cell) and not (delimiter == "," and " " in cell.strip())
        return whole or len(_only_numbers(cell)) < 2

    return sum(all(map(is_single, cells)) for cells in regular), len(regular)


def _join_quoted(lines: list[str], start: int, delimiter: str) -> None:
    """Puts a row with line breaks in quotes on its first line, so that no line's number changes."""
    if delimiter == " ":
        return
    odd = [i for i, line in enumerate(lines) if '"' in line and line.count('"') % 2 and i >= start]
    if not odd:
        return
    width = usual_width(data_rows(take_sample(_rows(lines, start, delimiter))))
    opening = re.compile(rf'(?:^|{re.escape(delimiter)}) *+"(?:[^"]|"")*+$')
    for first, last in itertools.pairwise(odd):
        parts = lines[first : last + 1]
        # Stray quotes, such as ditto marks, must not swallow the rows between them.
        whole_rows = sum(part.count(delimiter) >= width - 1 for part in parts)
        if whole_rows < 2 and opening.search(parts[0]):
            joined = " ".join(parts)
            if len(_split(joined, delimiter)) >= width:
                lines[first : last + 1] = [joined] + [""] * (last - first)
    if opening.search(lines[-1]) and lines[-1].count('"') % 2:
        raise ValueError(f"line {len(lines)} ends within quotes: the file is cut short")


def _header_spellings(lines: list[str], number: int, delimiter: str) -> Iterator[list[str]]:
    line = lines[number - 1]
    bare = re.sub(r"^ *(?:#+|%|//) *", "", line)
    if bare != line or delimiter == " ":
        yield from (_split(bare, other) for other in _DELIMITERS[:-1] if other in bare)
        yield _split(bare, " ")
        yield re.split(r"(?<!\s)\s++(?![(\[])", bare.strip())  # as in "x (m) y (m)"
        yield re.split(r"\s{2,}", bare.strip())  # aligned names that contain blanks
    cells = _split(line, delimiter)
    yield cells
    if line.startswith('"') and all(below[:1] in '"' for below in lines[number : number + 20]):
        yield ["", *cells]  # R quotes its row names, and gives their column no header


def _geoeas_header(lines: list[str]) -> tuple[list[str] | None, int]:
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
        if len(names) == count or _is_record(line):
            break
        names.append(line)
        end = position + 1
    if len(names) < 2:
        return None, 0  # an ordinary row, or a count of rows above an ordinary header
    if len(names) == count:
        return (names, end) if index > 0 or len(numbers) == 1 else (None, 0)
    if len(numbers) == 1 and all(len(_SEPARATORS.split(name)) == 1 for name in names[-2:]):
        raise ValueError(
            f"line {index + 1} declares {count} columns, but {len(names)} names follow: "
            "the GeoEAS header is damaged or cut short"
        )
    return None, 0


def _is_record(line: str) -> bool:
    """Whether a line is a row of data, where a name such as "Layer 2" is none."""
    words = _SEPARATORS.split(line)
    numbers = sum(map(is_number, words))
    return len(words) > 1 and (2 * numbers > len(words) or not any(map(is_text, words)))
