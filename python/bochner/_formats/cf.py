"""Fields with named dimensions: for xarray, and in the CF layout of NetCDF and Zarr files."""

import contextlib
import math
import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bochner._domains import Grid
from bochner._formats.crs import recognised
from bochner._formats.record import (
    AXES,
    Record,
    Saved,
    Several,
    reversed_axes,
    reversed_order,
    stored_maps,
    stored_name,
)
from bochner._formats.variables import require_free, row_dimension
from bochner._support import checks

NAME = "field"  # not "values", which a Dataset has as a method
_METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "US_survey_foot": 1200 / 3937}  # by CF's names


class Variable(NamedTuple):
    dims: tuple[str, ...]
    data: NDArray[Any]
    attrs: dict[str, Any]
    fill: Any = None  # for a missing value


def to_xarray(field: Record) -> Any:
    """A DataArray that shares the field's values, in their order, or a Dataset of its layers."""
    xarray = checks.optional("xarray", "io")
    coords = {name: variable[:3] for name, variable in _coordinates(field).items()}
    dims, attrs = _dims(field), _description(field)
    if field.layers:
        layers = {name: (dims, values, attrs) for name, values in field.maps.items()}
        return xarray.Dataset(layers, coords, attrs)
    return xarray.DataArray(field.values, coords, dims, NAME, attrs)


def to_dataset(variables: Several) -> Any:
    """It shares their values. Its own attributes are those that all have in common."""
    xarray, arrays = checks.optional("xarray", "io"), dict[str, Any]()
    for name, field in variables.items():
        maps = {f"{name}_{layer}": x for layer, x in field.maps.items()} or {name: field.values}
        arrays |= {key: (_dims(field), x, _description(field)) for key, x in maps.items()}
    coords = {name: variable[:3] for name, variable in _coordinates(field).items()}
    require_free(arrays, [*coords, *_dims(field)], "a Dataset")
    first, *others = map(_description, variables.values())
    common = {key: x for key, x in first.items() if all(x == other.get(key) for other in others)}
    return xarray.Dataset(arrays, coords, common)


def cf_variables(saved: Saved) -> dict[str, Variable]:
    """With the dimensions in the order (realization, z, y, x), which GIS programs expect."""
    if isinstance(saved, Record):
        return _cf_variables(saved, None)
    return {k: x for name, field in saved.items() for k, x in _cf_variables(field, name).items()}


def _cf_variables(field: Record, long_name: str | None) -> dict[str, Variable]:
    variables = _coordinates(field)
    dims, attrs, system = _dims(field), _description(field), recognised(field.crs)
    if "y" in variables:
        for name, labels in zip("xy", _horizontal_labels(system), strict=True):
            variables[name].attrs.update(labels)
    if mapping := _grid_mapping(system, field.domain):
        variables["crs"] = Variable((), np.array(0, "i4"), mapping)
        attrs["grid_mapping"] = "crs"
        attrs.pop("crs", None)  # GDAL would prefer it, and then takes feet for metres
    if auxiliary := [name for name in variables if name not in dims]:
        attrs["coordinates"] = " ".join(auxiliary)
    dims, fill = reversed_order(dims, field.is_ensemble), field.values.dtype.type(np.nan)
    for name, values in stored_maps(field, NAME).items():
        own = {} if long_name is None else {"long_name": long_name + name[len(field.stem) :]}
        stored = reversed_axes(values, field.is_ensemble)
        variables[name] = Variable(dims, stored, attrs | own, fill)
    for name, vector in field.vectors.items():
        rows = stored_name(field.stem, row_dimension(name))
        variables[stored_name(field.stem, name)] = Variable((rows,), vector, {})
    return variables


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
        name, numbers = "realization", np.arange(len(field.values), dtype="i4")
        variables[name] = Variable((name,), numbers, {"standard_name": name})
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


def _grid_mapping(system: Any, domain: Any) -> dict[str, Any]:
    mapping = {}
    if system is not None:
        # CF has no name for some projections, and lacks a parameter of others. The WKT is whole.
        with contextlib.suppress(KeyError), warnings.catch_warnings(action="ignore"):
            mapping = system.to_cf()
        mapping |= dict.fromkeys(("crs_wkt", "spatial_ref"), system.to_wkt())
    if isinstance(domain, Grid) and len(domain.shape) > 1 and 1 in domain.shape[:2]:
        # One coordinate gives no spacing. GDAL then goes by this, if there is a spatial_ref.
        (dx, dy), (x, y) = domain.spacing[:2], domain.origin[:2]
        mapping["GeoTransform"] = f"{x - dx / 2} {dx} 0 {y - dy / 2} 0 {dy}"
        mapping.setdefault("spatial_ref", "")
    return mapping


def _horizontal_labels(system: Any) -> list[dict[str, str]]:
    labels = [{"standard_name": f"projection_{name}_coordinate"} for name in "xy"]
    if system is None:
        return labels
    size = system.axis_info[0].unit_conversion_factor
    if not system.is_geographic:
        named = (name for name, metres in _METRES.items() if math.isclose(size, metres))
        units = next(named, f"{size} m")
        return [label | {"units": units} for label in labels]
    if not math.isclose(size, math.radians(1)):
        return [label | {"units": f"{size} radian"} for label in labels]
    if system.is_derived:  # about a rotated pole
        names = ("grid_longitude", "grid_latitude")
        return [{"standard_name": name, "units": "degrees"} for name in names]
    return [
        {"standard_name": "longitude", "units": "degrees_east"},
        {"standard_name": "latitude", "units": "degrees_north"},
    ]
