"""Values together with where they are."""

import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bochner._domains import Grid, Sites, is_ensemble
from bochner._formats.crs import is_geographic
from bochner._formats.record import Record
from bochner._models import Model, rebuilds
from bochner._plots import html_table, plot_field
from bochner._results.report import Report, report_rows, verdict
from bochner._support import Array, checks, warn

MOST_SUMMARIZED = 10**8  # a display must not take seconds


class Field:
    """`values` on a `domain`: a Grid, indexed [x, y, z], or an (m, d) array of points.

    An ensemble has one more axis in front. NaN marks a missing value. `report` and `model` are None
    unless the field was simulated. `crs` names the coordinate system, as in "EPSG:28992".
    """

    values: NDArray[Any]
    domain: Grid | Array

    @checks.suggesting
    def __init__(
        self,
        values: ArrayLike,
        domain: Grid | ArrayLike,
        *,
        report: Report | None = None,
        model: Model | None = None,
        crs: str | None = None,
    ) -> None:
        sites = Sites.of(domain, "domain")
        single = type(values) is np.ndarray and values.dtype == np.float32
        array = np.asarray(values) if single else checks.real_array("values", values)
        if sites.shape not in (array.shape, array.shape[1:]):
            raise ValueError(
                f"values must have the domain's shape {sites.shape}, or one more axis in front, "
                f"got {array.shape}"
            )
        self.values, self.domain = array, sites.public
        self.report, self.model, self.crs = report, model, crs

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.values, dtype) if copy else np.asarray(self.values, dtype)

    def __repr__(self) -> str:
        grid = isinstance(self.domain, Grid)
        where = f"on {self.domain!r}" if grid else f"at {self.domain.shape[0]} points"
        several = is_ensemble(self.values, self.domain)
        what = f"{len(self.values)} realizations" if several else "Field"
        lines = [f"{what} of {self.values.dtype} {where}", self.model, self.report]
        return "\n".join(str(line) for line in lines if line is not None)

    def _repr_html_(self) -> str:
        return html_table("Field", field_rows(self))

    def save(self, path: str | os.PathLike[str], *, crs: str | None = None) -> None:
        """Writes the format that the suffix names. A failed write leaves an existing file whole.

        .npz, .nc and .zarr keep everything, and `load` reads them back. .tif, .asc, .vtk, .gslib
        and .csv are exports for other programs.
        """
        from bochner._formats.save import save

        save(record_of(self, crs or self.crs), path)

    def to_xarray(self) -> Any:
        """A DataArray with coordinates, and with the model and the report among its attributes."""
        from bochner._formats.cf import to_xarray

        return to_xarray(record_of(self, self.crs))

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draws it with matplotlib, and returns the axes: an array of them for the slices of a
        volume or the maps of an ensemble.

        `ax` may hold several axes, and limits the panels to their number. `realization` picks one
        of an ensemble, and `x`, `y` or `z` the slice of a grid at that coordinate. `colorbar=False`
        omits the bar. Other options go to matplotlib's `plot`, `imshow` or `scatter`.
        """
        return plot_field(self.values, self.domain, ax, options)


def simulated(
    values: NDArray[Any], domain: Grid | Array, report: Report, model: Model, crs: str | None
) -> Field:
    """Spares a copy of points that are already read-only."""
    field = Field.__new__(Field)
    vars(field).update(values=values, domain=domain, report=report, model=model, crs=crs)
    return field


def record_of(field: Field, crs: str | None) -> Record:
    # Attributes can be assigned, so they are checked again: a bad file would show only on loading.
    checked = Field(np.asarray(field.values), field.domain)
    model, report = field.model, field.report
    text, parses = (None, False) if model is None else (repr(model), rebuilds(model))
    entries = None if report is None else vars(report)
    return Record(checked.values, checked.domain, crs, text, parses, entries, repr(report))


def warn_if_geographic(crs: str | None) -> None:
    if isinstance(crs, str) and is_geographic(crs):
        warn(
            f"the coordinates are degrees of longitude and latitude (crs={checks.shown(crs)}) but "
            "are treated as planar, which distorts distances: project them first, to UTM say"
        )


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
    if is_ensemble(field.values, field.domain):
        rows.append(("realizations", str(len(field.values))))
    rows.append(("dtype", str(field.values.dtype)))
    if field.values.size <= MOST_SUMMARIZED:
        rows.append(("values", value_summary(field.values)))
    known = {"crs": field.crs, "model": field.model}
    rows += [(name, str(value)) for name, value in known.items() if value is not None]
    if field.report is not None:
        rows += [("method", verdict(field.report)), *report_rows(field.report, in_full=True)]
    return rows
