"""Numbers as people write them: decimal marks, thousands, and words for a missing entry."""

import contextlib
import functools
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable

import numpy as np

from bochner._support import Array, checks

_MISSING_WORDS = frozenset(
    (
        *("", "na", "n/a", "n.a.", "nan", "-nan", "<na>", "null", "none", "missing", "nodata"),
        *("-", "--", "---", "\u2014", ".", "?", "*", "\\n", "#n/a", "#na", "#nv"),
        *("#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"),
        *("1.#qnan", "-1.#qnan", "1.#ind", "-1.#ind", "-nan(ind)"),  # C's NaN on Windows
    )
)
_OTHER = {".": ",", ",": "."}
_EXPONENT = r"(?:[ed][+-]?\d++)?"  # Fortran writes 1D3
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)(?:[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})++(?![^{mark}\n])|\d*+)"
        rf"(?:[{mark}]\d*+)?{_EXPONENT}"
    )
    for mark, other in _OTHER.items()
}
_AMBIGUOUS = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"  # a fraction, or thousands
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
DATE = re.compile(
    r"(?:19|20)\d\d[-/.][01]?\d(?:[-/.]\d|$)|[0-3]?\d([-/.])[0-3]?\d\1(?:19|20)?\d\d\b|\d\d?:\d\d"
    rf"|(?:\d{{1,4}}\W{{0,2}})?{_MONTH}\W{{0,2}}\d"
)
DATES_ADVICE = "dates and times must become numbers first, such as days since the earliest"
# A line that is a number only with this decimal mark.
_PROOF = {
    mark: re.compile(
        rf"^(?!{_AMBIGUOUS}$)(?=.*[{mark}]|.*[{other}].*[{other}]){_NUMBER[mark].pattern}$", re.M
    )
    for mark, other in _OTHER.items()
}


def _plain(cell: str) -> str:
    """In lower case, with ordinary digits, blanks and signs."""
    if not cell.isascii():
        # Not NFKC throughout, which would turn a raised digit into an ordinary one.
        cell = "".join(c if c.isnumeric() else unicodedata.normalize("NFKC", c) for c in cell)
        cell = cell.replace("\u2212", "-").replace("\u2013", "-").replace("\u2019", "'")
    return cell.strip().lower()


@functools.lru_cache(2**12)  # the sample is judged several times over
def is_number(cell: str) -> bool:
    plain = _plain(cell)
    return any(pattern.fullmatch(plain) for pattern in _NUMBER.values())


def is_missing(cell: str) -> bool:
    return _plain(cell) in _MISSING_WORDS


@functools.lru_cache(2**12)
def is_text(cell: str) -> bool:
    return not is_number(cell) and not is_missing(cell)


def _proofs(text: str) -> dict[str, re.Match[str]]:
    """For each decimal mark, the first line that shows it to be in use."""
    found = {
        mark: _PROOF[mark].search(text)
        for mark, other in _OTHER.items()
        if mark in text or re.search(rf"\{other}\d{{3}}\{other}", text)
    }
    return {mark: match for mark, match in found.items() if match}


class Notation:
    """Reads the columns of one table, whose `sample` of cells may settle the decimal mark."""

    def __init__(
        self, sample: Iterable[str], delimiter: str, decimal: str | None, words: Collection[str]
    ) -> None:
        text = "\n".join(map(_plain, sample))
        self.marks = set(_proofs(text))
        self.groups_thousands = bool(re.search(r"^[+-]?\d{1,3}[.,]\d{3}[.,]\d+$", text, re.M))
        self.delimiter, self.decimal = delimiter, decimal
        self.words = _MISSING_WORDS.union(map(_plain, words))
        commas = self.marks == {","} or (not self.marks and delimiter != "," and "," in text)
        self.likely = decimal or ("," if commas else ".")

    def is_sure(self, column: Array) -> bool:
        """Whether numbers that were read with the `likely` mark cannot have marked thousands."""
        if self.decimal or self.marks == {self.likely}:
            return True
        if self.likely == "." and not self.marks and self.delimiter not in ";\t":
            return True
        fractions = np.abs(column[column > np.floor(column)])
        return bool(((fractions < 1) | (fractions > 1000)).any())

    def read(self, cells: list[str], label: str, place: Callable[[int], str]) -> Array:
        """The numbers of a column, with NaN for the words that mean a missing entry."""
        cells = ["nan" if cell in self.words else cell for cell in map(_plain, cells)]
        text = "\n".join(cells)

        def describe(match: re.Match[str]) -> str:
            return f"{checks.shown(match[0])} in {place(text.count(chr(10), 0, match.start()))}"

        mark = self.decimal or self._mark(text, label, describe)
        if _OTHER[mark] not in text and "_" not in text:  # float() would accept 1_000
            with contextlib.suppress(ValueError):
                pointed = cells if mark == "." else text.replace(",", ".").split("\n")
                return np.fromiter(map(float, pointed), np.float64, len(cells))
        numbers = np.empty(len(cells))
        ordinary = str.maketrans({mark: ".", "d": "e", _OTHER[mark]: "", " ": "", "'": ""})
        for row, cell in enumerate(cells):
            if cell == "nan" or _NUMBER[mark].fullmatch(cell):
                numbers[row] = float(cell.translate(ordinary))
            else:
                advice = ": correct it, or list it in missing= to drop such rows"
                if is_number(cell):
                    advice = f" with decimal={mark!r}"
                elif DATE.match(cell):
                    advice = f": {DATES_ADVICE}"
                raise ValueError(
                    f"{place(row)}: {checks.shown(cell)} in {label} is not a number{advice}"
                )
        return numbers

    def _mark(self, text: str, label: str, describe: Callable[[re.Match[str]], str]) -> str:
        proofs = _proofs(text)
        if len(proofs) == 2:
            raise ValueError(
                f"{label} mixes decimal points and commas: "
                f"{describe(proofs['.'])}, {describe(proofs[','])}"
            )
        if proofs:
            return next(iter(proofs))
        doubt = re.search(rf"^{_AMBIGUOUS}$", text, re.M) if "." in text or "," in text else None
        if doubt is None:
            return "."
        written = doubt[0][-4]
        if _OTHER[written] not in text:
            # Thousands leave small numbers bare, while three fixed decimals never do.
            bare = re.search(r"^[+-]?\d{1,3}$", text, re.M)
            if self.marks == {written}:
                return written
            if self.marks == {_OTHER[written]}:
                # Without more evidence, the column may have been pasted from elsewhere.
                if self.groups_thousands or (written == self.delimiter == ","):
                    return _OTHER[written]
            elif written == "." and self.delimiter != ";" and not (bare and self.delimiter == "\t"):
                return "."
        raise ValueError(
            f"{describe(doubt)}, {label}, may be a fraction or have its thousands marked: "
            "pass decimal='.' or decimal=','"
        )
