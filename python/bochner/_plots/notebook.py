"""HTML for notebooks. Every cell passes through `_table`, which escapes it."""

import html
from collections.abc import Iterable, Sequence

import numpy as np

from bochner._data import Data
from bochner._field import Field
from bochner._report import Report
from bochner._summaries import field_rows

MOST_ROWS = 8


def _table(caption: str, rows: Iterable[Sequence[str]], head: Sequence[str] = ()) -> str:
    """With a `head` it holds columns of numbers; without, each row is a name and some text."""
    side = "right" if head else "left"

    def cell(tag: str, text: str) -> str:
        style = f"text-align:{side};vertical-align:top;white-space:pre-wrap"
        return f'<{tag} style="{style}">{html.escape(text)}</{tag}>'

    lines = ["".join(cell("th", name) for name in head)] if head else []
    for first, *others in rows:
        lines.append(cell("td" if head else "th", first) + "".join(cell("td", x) for x in others))
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    return f"<div><b>{html.escape(caption)}</b><table>{body}</table></div>"


def report_html(report: Report) -> str:
    return _table(report._verdict, report._rows(in_full=True))


def field_html(field: Field) -> str:
    return _table("Field", field_rows(field))


def data_html(data: Data) -> str:
    columns = dict(zip("xyz", data.points.T, strict=False)) | {"value": data.values}
    if np.any(data.error_variance):
        columns["error variance"] = np.broadcast_to(data.error_variance, len(data))
    first = zip(*(column[:MOST_ROWS] for column in columns.values()), strict=True)
    rows = [[f"{x:.10g}" for x in row] for row in first]
    rows += [["…"] * len(columns)] * (len(data) > MOST_ROWS)
    return _table(repr(data).strip("<>"), rows, list(columns))
