"""Fields with named dimensions: for xarray, and in the CF layout of NetCDF and Zarr files."""

import abc
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bochner._domains import Grid
from bochner._formats.crs import coordinate_system
from bochner._formats.header import Header
from bochner._formats.record import AXES, Record, reversed_axes
from bochner._support import checks, warn

NAME = "field"  # not "values", which a Dataset has as a method


class Variable(NamedTuple):
    dims: tuple[str, ...]
    data: NDArray[Any]
    attrs: dict[str, Any]


class CfContents(abc.ABC):
    """The arrays of an open file in the CF layout."""

    def coordinate(self, name: str, length: int) -> NDArray[Any]:
        return self._read(name, (length,), "float64")

    def values(self, header: Header) -> NDArray[Any]:
        stored = self._read(NAME, _cf_shape(header), header.dtype)
        return reversed_axes(stored, header.realizations is not None)

    @abc.abstractmethod
    def _read(self, name: str, shape: tuple[int, ...], dtype: str) -> NDArray[Any]: ...


def to_xarray(field: Record) -> Any:
    """A DataArray that shares the field's values, in their order."""
    xarray = checks.optional("xarray", "io")
    coords = {name: tuple(variable) for name, variable in _coordinates(field).items()}
    return xarray.DataArray(field.values, coords, _dims(field), NAME, _description(field))


def cf_variables(field: Record) -> dict[str, Variable]:
    """With the dimensions in the order (realization, z, y, x), which GIS programs expect."""
    variables = _coordinates(field)
    dims, leading = _dims(field), int(field.is_ensemble)
    attrs = _description(field)
    system = _recognised(field.crs)
    if "y" in variables:
        for name, labels in zip("xy", _horizontal_labels(system), strict=True):
            variables[name].attrs.update(labels)
    if system is not None:
        wkt = system.to_wkt()
        variables["crs"] = Variable((), np.array(0, "i4"), {"crs_wkt": wkt, "spatial_ref": wkt})
        attrs["grid_mapping"] = "crs"
    if auxiliary := [name for name in variables if name not in dims]:
        attrs["coordinates"] = " ".join(auxiliary)
    values = reversed_axes(field.values, field.is_ensemble)
    return variables | {NAME: Variable(dims[:leading] + dims[leading:][::-1], values, attrs)}


def _cf_shape(header: Header) -> tuple[int, ...]:
    leading = int(header.realizations is not None)
    return header.shape[:leading] + header.shape[leading:][::-1]


def _dims(field: Record) -> tuple[str, ...]:
    sites = AXES[: len(field.domain.shape)] if isinstance(field.domain, Grid) else ("point",)
    return ("realization", *sites) if field.is_ensemble else sites


def _coordinates(field: Record) -> dict[str, Variable]:
    on_grid = isinstance(field.domain, Grid)
    variables = {
        name: Variable((name if on_grid else "point",), column, {"axis": name.upper()})
        for name, column in field.coordinates.items()
    }
    if field.is_ensemble:
        numbers = np.arange(len(field.values), dtype="i4")
        variables["realization"] = Variable(
            ("realization",), numbers, {"standard_name": "realization"}
        )
    return variables


def _description(field: Record) -> dict[str, Any]:
    """Only what NetCDF takes as an attribute: no None, no bool, no integer beyond 64 bits."""
    attrs: dict[str, Any] = {"crs": field.crs, "model": field.model}
    if report := field.report:
        attrs |= {
            "report": field.report_text,
            "method": report["method"],
            "exact": int(report["exact"]),
            "covariance_error": report["covariance_error"],
            "seed": None if report["seed"] is None else str(report["seed"]),
        }
    return {name: value for name, value in attrs.items() if value is not None}


def _recognised(crs: str | None) -> Any:
    """The header keeps the text in any case, so this is no reason to lose a field."""
    try:
        return None if crs is None else coordinate_system(crs)
    except (ImportError, ValueError) as error:
        warn(f"the crs is saved, but GIS programs will not see it: {error}")
        return None


def _horizontal_labels(system: Any) -> list[dict[str, str]]:
    if system is not None and system.is_geographic:
        return [
            {"standard_name": "longitude", "units": "degrees_east"},
            {"standard_name": "latitude", "units": "degrees_north"},
        ]
    units = {"units": "m"} if system is not None and system.linear_units == "metre" else {}
    return [{"standard_name": f"projection_{name}_coordinate"} | units for name in "xy"]
