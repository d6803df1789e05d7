"""Writing numbers as rows of text."""

from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bochner._domains import Grid, Sites
from bochner._formats.record import AXES, Record, slabs
from bochner._formats.variables import require_free
from bochner._support import Array

NUMBERS_AT_A_TIME = 2**16


def missing_marker(values: NDArray[Any], usual: int) -> str:
    """The usual marker, with more nines if it is not clearly below all values."""
    if np.isinf(values).any():
        raise ValueError("this format cannot hold infinite values: make them NaN, or use .npz")
    lowest = float(np.fmin.reduce(values, axis=None))
    marker = usual
    while marker >= lowest - 1 and marker > -999_999:  # more digits would not survive float32
        marker = 10 * marker - 9
    while (values == marker).any():
        marker -= 1
    return str(marker)


def check_columns(domain: Grid | Array, names: Collection[str], form: str, located: bool) -> None:
    """`located` says that the coordinates have columns too."""
    for name in names:
        if not name.strip() or not name.isprintable():
            raise ValueError(f"{form} needs names of printable text on one line, got {name!r}")
    if located:
        require_free(names, AXES[: Sites(domain).dim], form)


def write_rows(
    path: Path, header: Iterable[object], blocks: Iterable[NDArray[Any]], between: str, missing: str
) -> None:
    """With the fewest digits that give each number back, even if float32 is read as float64."""
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(f"{line}\n" for line in header)
        for rows in blocks:
            text = "".join(between.join(map(repr, row)) + "\n" for row in rows.tolist())
            file.write(text.replace("nan", missing))


def table_blocks(field: Record, located: bool, x_fastest: bool) -> Iterator[NDArray[Any]]:
    """Blocks of rows, one for each site: its coordinates if `located`, then each realization."""
    values = field.realizations
    axes = list(field.coordinates.values()) if located else []
    for part in slabs((values[0].size, len(axes) + len(values)), NUMBERS_AT_A_TIME):
        sites = np.arange(part.start, part.stop)
        index = np.unravel_index(sites, values.shape[1:], order="F" if x_fastest else "C")
        along = index if isinstance(field.domain, Grid) else (sites,) * 3
        places = [axis[i] for axis, i in zip(axes, along, strict=False)]
        yield np.column_stack([*places, np.moveaxis(values, 0, -1)[index]])
