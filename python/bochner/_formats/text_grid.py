"""Grids as text: a header, then numbers, in the forms that people and their programs save."""

import contextlib
import math
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from bochner._formats.source import read_lines
from bochner._formats.tables.cells import is_missing, is_text
from bochner._support import Array, checks

Rows = list[tuple[int, str]]  # the line's number, from 1, and its text


def preview(head: bytes) -> str:
    """A file's first bytes as text that is good enough to tell its format, in any encoding."""
    return head.replace(b"\0", b"").replace(b"\r", b"\n").decode("ascii", "ignore")


def filled_rows(file: Path) -> Rows:
    """Without what a spreadsheet or a paste adds."""
    bare = (line.replace('"', "").strip(" \t,;\xa0") for line in read_lines(file)[0])
    return [(n, line) for n, line in enumerate(bare, 1) if line and not line.startswith("```")]


def keyed_header(file: Path, keys: Mapping[str, str]) -> tuple[dict[str, str], Rows]:
    """The text of each key, and the rows below. `keys` maps every spelling to the usual one."""
    rows = filled_rows(file)
    header: dict[str, str] = {}
    for index, (line, text) in enumerate(rows):
        word, *rest = re.split(r"[\s,;:=]+", text.strip(), maxsplit=1)
        if key := keys.get(word.lower()):
            if key in header:
                raise ValueError(f"line {line} repeats the key {word}")
            header[key] = "".join(rest)
        elif header:
            if word[:1].isalpha() and is_text(word) and not word.lower().startswith("inf"):
                hint = checks.nearest(word[:50], keys)
                raise ValueError(f"line {line}: {checks.shown(word)} is no key or number.{hint}")
            return header, rows[index:]
    return header, []


def header_number(name: str, text: str | None) -> float:
    if text is None:
        raise ValueError(f"the header lacks {name}")
    try:
        return _number(text.replace(",", "."))
    except ValueError:
        raise ValueError(f"{name} must be a number, got {checks.shown(text)}") from None


def header_count(name: str, text: str | None) -> int:
    count = header_number(name, text)
    if not (count.is_integer() and 1 <= count < 2**31):
        raise ValueError(f"{name} must be a whole number from 1 to 2^31, got {count:g}")
    return int(count)


def cells(rows: Rows, width: int, height: int) -> Array:
    """As a (height, width) array. A row may run over several lines, and a footer may follow."""
    rows = rows.copy()
    while rows and _is_prose(rows[-1][1]):
        rows.pop()
    # A comma is the decimal mark if something else separates the cells.
    decimal_comma = not any("." in text or ", " in text for _, text in rows) and (
        width == 1 or any(re.search(r"[\s;]", text) for _, text in rows)
    )
    comma = "." if decimal_comma else " "
    texts = [text.replace(";", " ").replace(",", comma) for _, text in rows]
    try:  # plain rows of one length, at NumPy's speed
        parts = list(np.loadtxt(texts, comments=None, ndmin=2)) if texts else []
    except ValueError:
        parts = [_row(line, text) for (line, _), text in zip(rows, texts, strict=True)]
    lengths = [len(part) for part in parts]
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
    values = np.concatenate(parts).reshape(height, width)
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0] + 1
        raise ValueError(f"the cell in row {row}, column {column} is infinite")
    return values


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
