"""Grids as text: a header, then numbers, in the forms that people and their programs save."""

import contextlib
import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from bochner._formats.source import read_blocks, read_text
from bochner._formats.tables.cells import is_missing, is_text
from bochner._formats.tables.tokens import Wanted, tokenise
from bochner._support import Array, checks

Rows = Iterator[tuple[int, str]]  # the line's number, from 1, and its text
_MANY_ROWS = 400  # pandas spends as long on setting up a column as Python does on so many cells


def preview(head: bytes) -> str:
    """A file's first bytes as text that is good enough to tell its format, in any encoding."""
    return head.replace(b"\0", b"").replace(b"\r", b"\n").decode("ascii", "ignore")


def has_keys(head: bytes, *keys: str) -> bool:
    """Whether each of these patterns starts a line, and has a number after it."""
    return all(re.search(rf"(?im)^[^\w\n]*{key}[^\w\n]+\d", preview(head)) for key in keys)


def filled_rows(file: Path) -> Rows:
    """Without what a spreadsheet or a paste adds."""
    lines = (line for data, _ in read_blocks(file) for line in data.splitlines())
    bare = (line.decode().replace('"', "").strip(" \t,;\xa0") for line in lines)
    return ((n, line) for n, line in enumerate(bare, 1) if line and not line.startswith("```"))


def keyed_header(file: Path, keys: Mapping[str, str]) -> tuple[dict[str, str], Rows]:
    """The text of each key, and the rows below. `keys` maps every spelling to the usual one."""
    rows = filled_rows(file)
    header: dict[str, str] = {}
    for line, text in rows:
        word, *rest = re.split(r"[\s,;:=]+", text.strip(), maxsplit=1)
        if key := keys.get(word.lower()):
            if key in header:
                raise ValueError(f"line {line} repeats the key {word}")
            header[key] = "".join(rest)
        elif header:
            if word[:1].isalpha() and is_text(word) and not word.lower().startswith("inf"):
                hint = checks.nearest(word[:50], keys)
                raise ValueError(f"line {line}: {checks.shown(word)} is no key or number.{hint}")
            return header, itertools.chain([(line, text)], rows)
    return header, rows


def header_number(name: str, text: str | None) -> float:
    if text is None:
        raise ValueError(f"the header lacks {name}")
    try:
        return _number(text.replace(",", "."))
    except ValueError:
        raise ValueError(f"{name} must be a number, got {checks.shown(text)}") from None


def header_codes(header: Mapping[str, str], key: str) -> list[float]:
    """The missing code, if the header declares one."""
    return [header_number(key, header[key])] if key in header else []


def header_count(name: str, text: str | None) -> int:
    count = header_number(name, text)
    if not (count.is_integer() and 1 <= count < 2**31):
        raise ValueError(f"{name} must be a whole number from 1 to 2^31, got {count:g}")
    return int(count)


def cells(
    file: Path, rows: Rows, shape: Sequence[int], codes: list[float], least: int | None = None
) -> Array:
    """The file's remaining `rows` as an array [y, x], for a `shape` (width, height). Only one of
    the declared `codes` may be infinite. With `least`, so many such blocks or more follow."""
    first = list(itertools.islice(rows, 1))
    values = _plain(file, first[0][0], *shape) if first and shape[1] >= _MANY_ROWS else None
    if values is None or len(values) != shape[1] * _blocks(values.size, shape, least):
        values = untidy_cells([*first, *rows], shape, least)
    if (infinite := np.isinf(values) & ~np.isin(values, codes)).any():
        row, column = np.argwhere(infinite)[0] + 1
        raise ValueError(f"the cell in row {row}, column {column} is infinite")
    return values


def _blocks(count: int, shape: Sequence[int], least: int | None) -> int:
    return 1 if least is None else max(least, count // math.prod(shape))


def _plain(file: Path, start: int, width: int, height: int) -> Array | None:
    """From that line on, by pandas. None unless each line is a row of numbers between blanks."""
    data = read_text(file).split(b"\n", start - 1)[-1]
    if width * height <= len(data) and 0 not in data:  # a 0 would end a number early
        with contextlib.suppress(ValueError):
            columns, full = tokenise(data, " ", Wanted(width, range(width), ".", ["nan"]))
            if full and all(column.dtype.kind in "iuf" for column in columns):
                return np.array(columns, float).T
    return None


def untidy_cells(
    lines: Iterable[tuple[int, str]], shape: Sequence[int], least: int | None = None
) -> Array:
    """Like `cells`. A row may run over several lines, and a footer may follow."""
    rows, (width, height) = list(lines), shape
    while rows and _is_prose(rows[-1][1]):
        rows.pop()
    # A comma is the decimal mark if something else separates the cells.
    pointed = any("." in text or ", " in text for _, text in rows)
    separated = width == 1 or any(re.search(r"[\s;]", text) for _, text in rows)
    comma = "." if separated and not pointed else " "
    parts = [_row(line, text.replace(";", " ").replace(",", comma)) for line, text in rows]
    lengths = [len(part) for part in parts]
    height *= _blocks(sum(lengths), shape, least)
    odd = (f"line {line} has {n}" for (line, _), n in zip(rows, lengths, strict=True) if n != width)
    where = next(odd, None)
    if sum(lengths) != width * height:
        found = f"{sum(lengths)} ({where})" if where else sum(lengths)
        raise ValueError(
            f"the header declares {width} columns and {height} rows, {width * height} cells, but "
            f"the file holds {found}: it is damaged or cut short"
        )
    if 1 < width != height > 1 and set(lengths) == {height}:
        raise ValueError(f"columns and rows seem swapped: {width} lines have {height} cells each")
    if len(parts) == height and where:
        raise ValueError(f"{where} cells, but the header declares {width} columns")
    return np.concatenate(parts).reshape(height, width)


def _is_prose(text: str) -> bool:
    words = re.split(r"[\s,;]+", text)
    return 2 * sum(map(is_text, words)) >= len(words)


def _number(cell: str) -> float:
    if cell and is_missing(cell) and cell != "-":  # a lone sign is a number cut short
        return math.nan
    if "_" in cell:  # float() would accept 1_000
        raise ValueError(cell)
    return float(cell.lower().replace("d", "e").replace("\u2212", "-"))


def _row(line: int, text: str) -> Array:
    with contextlib.suppress(ValueError):
        return np.fromiter(map(float, text.replace("_", "?").split()), float)
    values = []
    for cell in text.split():
        try:
            values.append(_number(cell))
        except ValueError:
            raise ValueError(f"line {line}: {checks.shown(cell)} is not a number") from None
    return np.array(values)
