"""Surfer's text grid: DSAA, counts, the limits of nodes and values, then rows from the south."""

import itertools
import re
from pathlib import Path

from bochner._domains import Grid
from bochner._formats.foreign import blanked
from bochner._formats.prj import crs_beside
from bochner._formats.record import Record
from bochner._formats.text_grid import cells, filled_rows, header_count, preview, untidy_cells
from bochner._support import checks

_BLANK = 1.70141e38
_MARK = re.compile(r"(?im)^[^\w\n]*DSAA[^\w\n]*$")


def read(file: Path, head: bytes) -> Record | None:
    if not _MARK.search(preview(head)):
        return None
    rows = itertools.dropwhile(lambda row: not _MARK.match(row[1]), filled_rows(file))
    counts, *limits, _ = untidy_cells(itertools.islice(rows, 1, 5), (2, 4)).tolist()
    shape = [header_count("a count of nodes", str(count)) for count in counts]
    spacing = [
        checks.positive("the spacing", (high - low) / (n - 1)) if n > 1 else 1.0
        for (low, high), n in zip(limits, shape, strict=True)
    ]
    values = blanked(cells(file, rows, shape, []), [_BLANK], file)
    return Record(values.T, Grid(shape, spacing, [low for low, _ in limits]), crs_beside(file))
