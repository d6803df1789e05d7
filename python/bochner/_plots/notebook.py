"""HTML for notebooks. Every cell passes through `_table`, which escapes it."""

import html
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bochner._data import Data
from bochner._domain import Grid
from bochner._field import Field
from bochner._report import Report, _worded

MOST_ROWS = 8
MOST_SUMMARIZED = 10**8  # a display must not take seconds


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


def _verdict(report: Report) -> str:
    return repr(report).partition("\n")[0]


def _report_rows(report: Report) -> list[tuple[str, str]]:
    """Unlike the plain text, they list everything that was tried."""
    rows = []
    if report.covariance_error is not None:
        measure = "covariance" if report.stationary else "variogram"
        rows.append((f"{measure} error", f"{report.covariance_error:.2g}"))
    seed: dict[str, Any] = {} if report.seed is None else {"seed": report.seed}
    for name, value in (report.details | seed).items():
        listed = isinstance(value, tuple) and all(isinstance(item, str) for item in value)
        if name != "key":
            rows.append((name.replace("_", " "), "\n".join(value) if listed else _worded(value)))
    return rows


def value_summary(values: NDArray[Any]) -> str:
    known = values[np.isfinite(values)]
    if not known.size:
        return "all missing"
    missing = f", {values.size - known.size} missing" if known.size < values.size else ""
    moments = f"mean {known.mean(dtype=float):.6g}, standard deviation {known.std(dtype=float):.6g}"
    return f"{known.min():.6g} to {known.max():.6g}, {moments}{missing}"


def field_rows(field: Field) -> list[tuple[str, str]]:
    domain = field.domain
    grid = isinstance(domain, Grid)
    rows = [("domain", repr(domain) if grid else "{} points in {}-D".format(*domain.shape))]
    if field._is_ensemble:
        rows.append(("realizations", str(len(field.values))))
    rows.append(("dtype", str(field.values.dtype)))
    if field.values.size <= MOST_SUMMARIZED:
        rows.append(("values", value_summary(field.values)))
    known = {"crs": field.crs, "model": field.model}
    rows += [(name, str(value)) for name, value in known.items() if value is not None]
    if field.report is not None:
        rows += [("method", _verdict(field.report)), *_report_rows(field.report)]
    return rows


def report_html(report: Report) -> str:
    return _table(_verdict(report), _report_rows(report))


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
