"""A field in rows of a name and some text, for notebooks and the command line."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bochner._domain import Grid
from bochner._field import Field

MOST_SUMMARIZED = 10**8  # a display must not take seconds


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
        rows += [("method", field.report._verdict), *field.report._rows(in_full=True)]
    return rows
