"""Blocks of text as columns, by pandas."""

import collections
import functools
import io
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from bochner import _core

_Result = TypeVar("_Result")


class Wanted(NamedTuple):
    """Which of `width` columns to take, and how numbers and missing entries are written."""

    width: int
    positions: Sequence[int]
    decimal: str | None
    words: Collection[str]


class _Undecoded:
    """pandas would decode a BytesIO and encode it again, while it holds the interpreter's lock."""

    def __init__(self, data: bytes) -> None:
        self.read = io.BytesIO(data).read

    def __iter__(self) -> Iterator[bytes]:
        return iter(self.read().splitlines(keepends=True))


def tokenise(data: bytes, delimiter: str, wanted: Wanted) -> tuple[list[NDArray[Any]], bool]:
    """Columns of numbers with NaN for `words`, or else of text; always text if `decimal` is None.

    A row that is too long is a ValueError. The flag says that none was too short.
    """
    import pandas as pd  # only here, so that saving a field does not wait for it

    # Before pandas 3.1, only this slower parser rounds correctly.
    is_old = [int(part) for part in pd.__version__.split(".")[:2]] < [3, 1]
    width, positions, decimal, words = wanted
    types: dict[int, Any] = {i: "S1" for i in range(width) if i not in positions}
    types |= dict.fromkeys(() if decimal else positions, object)
    if b"#" not in data:  # or every number that starts with 1 would be compared with "1.#IND"
        words = [word for word in words if "#" not in word]
    frame = pd.read_csv(
        _Undecoded(data),
        sep=r"\s+" if delimiter == " " else delimiter,
        header=None,
        dtype=types or None,
        decimal=decimal or ".",
        na_values={spell(word) for word in words for spell in (str, str.upper, str.title)},
        keep_default_na=False,
        skipinitialspace=b" " in data and f"{delimiter} ".encode() in data,  # it is slower
        low_memory=False,
        **({"float_precision": "round_trip"} if is_old else {}),
    )
    if frame.shape[1] != width:
        raise ValueError(f"the first row has {frame.shape[1]} fields, not {width}")
    arrays = {i: frame[i].to_numpy() for i in {*positions, width - 1}}
    columns, last = [arrays[i] for i in positions], arrays[width - 1]
    may_be_short = (pd.isna(last) if width - 1 in positions else last == b"").any()
    short = may_be_short and _count_cells(data, delimiter, len(last)) != len(last) * width
    return columns, not short


def has_void_row(columns: list[NDArray[Any]]) -> bool:
    """Whether a row is missing in all these columns."""
    from pandas import isna

    void = isna(columns[0])
    return bool(void.any() and functools.reduce(np.logical_and, map(isna, columns)).any())


def _count_cells(data: bytes, delimiter: str, rows: int) -> int:
    """In so many rows. It shows whether pandas had to fill one up."""
    codes = np.frombuffer(data, np.uint8)
    between = codes == ord(delimiter)
    if delimiter == " ":
        between |= (codes == ord("\t")) | (codes == ord("\n"))
    if b'"' in data:
        between &= ~np.logical_xor.accumulate(codes == ord('"'))
    if delimiter == " ":
        return int(np.count_nonzero(between[:-1] > between[1:]) + (not between[0]))
    return int(np.count_nonzero(between)) + rows


def in_threads(function: Callable[..., _Result], jobs: Iterable[Any]) -> Iterator[_Result]:
    """Like `itertools.starmap`. Few jobs are taken ahead, so that memory stays small."""
    threads = min(_core.default_threads(), 4)  # more would wait for the interpreter's lock
    pending: collections.deque[Callable[[], _Result]] = collections.deque()
    with ThreadPoolExecutor(threads) as pool:
        for job in jobs:
            try:
                pending.append(pool.submit(function, *job).result)
            except RuntimeError:  # no thread can be started
                pending.append(functools.partial(function, *job))
            if len(pending) > threads:
                yield pending.popleft()()
        yield from (result() for result in pending)
