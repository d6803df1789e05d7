"""Values together with where they are."""

import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bochner import _checks
from bochner._checks import Array
from bochner._domain import Grid, Sites
from bochner._models.model import Model
from bochner._report import Report


class Field:
    """`values` on a `domain`: a Grid, indexed [x, y, z], or an (m, d) array of points.

    An ensemble has one more axis in front. NaN marks a missing value. `report` and `model` are None
    unless the field was simulated. `crs` names the coordinate system, as in "EPSG:28992".
    """

    values: NDArray[Any]
    domain: Grid | Array

    @_checks.suggesting
    def __init__(
        self,
        values: ArrayLike,
        domain: Grid | ArrayLike,
        *,
        report: Report | None = None,
        model: Model | None = None,
        crs: str | None = None,
    ) -> None:
        sites = Sites(domain, "domain")
        single = type(values) is np.ndarray and values.dtype == np.float32
        array = np.asarray(values) if single else _checks.real_array("values", values)
        if sites.shape not in (array.shape, array.shape[1:]):
            raise ValueError(
                f"values must have the domain's shape {sites.shape}, or one more axis in front, "
                f"got {array.shape}"
            )
        self.values, self.domain = array, sites.public
        self.report, self.model, self.crs = report, model, crs

    @classmethod
    def _unchecked(
        cls, values: NDArray[Any], domain: Grid | Array, report: Report, model: Model
    ) -> "Field":
        """Spares a copy of points that are already read-only."""
        field = cls.__new__(cls)
        vars(field).update(values=values, domain=domain, report=report, model=model, crs=None)
        return field

    @property
    def _is_ensemble(self) -> bool:
        return self.values.ndim > (len(self.domain.shape) if isinstance(self.domain, Grid) else 1)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.values, dtype) if copy else np.asarray(self.values, dtype)

    def __repr__(self) -> str:
        grid = isinstance(self.domain, Grid)
        where = f"on {self.domain!r}" if grid else f"at {self.domain.shape[0]} points"
        what = f"{len(self.values)} realizations" if self._is_ensemble else "Field"
        lines = [f"{what} of {self.values.dtype} {where}", self.model, self.report]
        return "\n".join(str(line) for line in lines if line is not None)

    def _repr_html_(self) -> str:
        from bochner._plots.notebook import field_html

        return field_html(self)

    def save(self, path: str | os.PathLike[str], *, crs: str | None = None) -> None:
        """Writes the format that the suffix names. A failed write leaves an existing file whole.

        .npz, .nc and .zarr keep everything, and `load` reads them back. .tif, .asc, .vtk, .gslib
        and .csv are exports for other programs.
        """
        from bochner._files.save import save

        save(self, path, crs or self.crs)

    def to_xarray(self) -> Any:
        """A DataArray with coordinates, and with the model and the report among its attributes."""
        from bochner._files.labelled import to_xarray

        return to_xarray(self)

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draws it with matplotlib, and returns the axes: an array of them for the slices of a
        volume or the maps of an ensemble.

        `ax` may hold several axes, and limits the panels to their number. `realization` picks one
        of an ensemble, and `x`, `y` or `z` the slice of a grid at that coordinate. `colorbar=False`
        omits the bar. Other options go to matplotlib's `plot`, `imshow` or `scatter`.
        """
        from bochner._plots.fields import plot_field

        return plot_field(self, ax, **options)
