"""Reading the NetCDF and Zarr files of any program, through xarray."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bochner._domains import PLACES, Grid, axis_of
from bochner._formats import foreign
from bochner._formats.cf import NAME
from bochner._formats.crs import DEGREES, coordinate_system, identified
from bochner._formats.record import AXES, Record
from bochner._support import checks, warn

_AS_STORED = {"mask_and_scale": False, "decode_times": False, "decode_timedelta": False}
# What a coordinate's name or attributes say of it. Layers are no axis of space.
_ROLES = {
    "layer": r"t|.*time.*|.* since .*|date|year|month|day|step|band|reali[sz]ations?|members?"
    r"|ens(emble)?|number|samples?|draws?|sim(ulation)?s?",
    "lon": r"lon|degrees?_?e(ast)?",
    "lat": r"lat|degrees?_?n(orth)?",
    "x": r"xc?|east|rlon|projection_x.*|grid_longitude|col(umn)?s?",
    "y": r"yc?|north|rlat|projection_y.*|grid_latitude|rows?",
    "z": r"zc?|depth|height|altitude|elevation|p?lev(el)?|up|down",
}
_CODE_KEYS = r"_fillvalue|missing_value|nodata(_value|vals)?"  # CF's, then those of GIS programs
_CRS_KEYS = ("crs_wkt", "spatial_ref", "crs", "epsg_code", "proj4", "proj4_params")


def read(file: Path, **options: Any) -> Record | None:
    """None for a file with no variable at its root, which GDAL may know."""
    xarray, size = checks.optional("xarray", "io"), foreign.size_on_disk(file)
    with foreign.library_errors():
        data = xarray.open_dataset(file.absolute(), decode_coords="all", **_AS_STORED, **options)
    with data:
        if not (names := _variables(data)):
            return None
        foreign.require_room((len(names), *data[names[0]].shape), size)
        with foreign.library_errors():
            first = data[names[0]].load()
            array = data[names].to_dataarray("band").load() if len(names) > 1 else first
            link = str(first.encoding.get("grid_mapping", "spatial_ref")).partition(":")[0]
            mapping = data[link].attrs if link in data.variables else {}
        try:
            array = array.copy(data=_values(array.values, first, file))
            return _record(array, data.attrs | first.attrs | mapping, data, file)
        except (TypeError, LookupError, RuntimeError) as error:
            raise ValueError(f"an attribute is not as CF defines it: {error}") from error


def _variables(data: Any) -> list[str]:
    """The one with the values, or those that GDAL makes of bands."""
    ranks = {
        name: min(variable.ndim, 2)
        for name, variable in data.data_vars.items()
        if variable.ndim and variable.dtype.kind in "biufc"
        if axis_of(name) in (None, "z") or len(data.data_vars) == 1
        if not name.endswith(("_bnds", "_bounds"))
    }
    names = [name for name, rank in ranks.items() if rank == max(ranks.values())]
    if len(names) > 1 and not re.fullmatch(r"(Band\d+)+", "".join(names)):
        raise ValueError(
            f"the file holds the variables {checks.shown(names)}: write one to a file of its own, "
            f"as in xarray.open_dataset(path, decode_coords='all')[{names[0]!r}].to_netcdf(...)"
        )
    return sorted(names, key=lambda name: (len(name), name))


def _values(stored: NDArray[Any], variable: Any, file: Path) -> NDArray[Any]:
    attrs = variable.attrs
    declared = [code for key, code in attrs.items() if re.fullmatch(_CODE_KEYS, key.lower())]
    codes = np.hstack([[], *declared]).astype(float)
    if str(attrs.get("_Unsigned")).lower() == "true" and stored.dtype.kind == "i":
        stored = stored.view(stored.dtype.str.replace("i", "u"))
        codes %= 256**stored.itemsize
    # xarray declares NaN for all floats, so that says something only where it is used.
    if np.isnan(codes).all() and variable.name != NAME and not np.isnan(stored).any():
        codes = codes[:0]
    scale, offset = float(attrs.get("scale_factor", 1)), float(attrs.get("add_offset", 0))
    ends = attrs.get("valid_min", -np.inf), attrs.get("valid_max", np.inf)
    limits = attrs.get("valid_range", ends)
    low, high = np.array(limits, float)
    # Some programs give the range of packed integers after unpacking, as floats.
    if low < high and ((scale, offset) == (1, 0) or np.array(limits).dtype.kind in "iu"):
        stored = np.where((stored < low) | (stored > high), np.nan, stored)
    return foreign.unpacked(stored, codes.tolist(), scale, offset, file)


def _role(coordinate: Any) -> str | None:
    name, said = coordinate.name, coordinate.attrs.get
    words = [said("standard_name"), said("units"), axis_of(name)]
    words += [said("axis"), name, said("positive")]
    pairs = ((role, str(word).lower()) for word in words for role in _ROLES)
    found = next((role for role, word in pairs if re.fullmatch(_ROLES[role], word)), None)
    return found if coordinate.dtype.kind in "iuf" else "layer"


def _record(array: Any, attrs: dict[str, Any], data: Any, file: Path) -> Record:
    roles = {name: _role(array[name]) for name in (*array.dims, *array.coords)}
    spatial = [name for name in array.coords if roles[name] in PLACES and array[name].ndim]
    spatial.sort(key=lambda name: PLACES[roles[name]])
    for dim in set(array.dims) - set(array.coords):
        along = [name for name in spatial if array[name].dims == (dim,)]
        if len(along) > 1 or (along and dim == "point"):
            points = np.column_stack([array[name] for name in along])
            return Record(_ordered(array, [dim]), points, _crs(attrs, array, along, roles))
        if along:
            array = array.swap_dims({dim: along[0]})
        elif roles[dim] != "layer" and any(dim in array[name].dims for name in spatial):
            raise ValueError(
                f"the grid is curvilinear, with the coordinates {checks.shown(spatial)}: "
                "interpolate to a regular grid, or take the nodes as points with Data"
            )
    dims = _axes(array, roles)
    if bare := [dim for dim in dims if dim not in array.coords]:
        warn(f"{file}: {', '.join(bare)} have no coordinates, so coordinates count cells")
    crs, places = _crs(attrs, array, dims, roles), []
    for k, dim in enumerate(dims):
        nodes = array[dim].values
        if roles[dim] == "lon" and len(set(np.sign(np.diff(nodes)))) > 1:
            nodes = np.unwrap(nodes, period=360)
        origin, spacing = foreign.even_axis(dim, np.sort(nodes))
        if len(nodes) == 1 and (bounds := array[dim].encoding.get("bounds")):
            spacing = float(np.ptp(data[bounds].values))
        elif len(nodes) == 1 and k < 2 and "GeoTransform" in attrs:
            spacing = abs(float(str(attrs["GeoTransform"]).split()[1 + 4 * k]))
        unit = 1000 if k < 2 and _in_kilometres(array[dim]) and _in_metres(crs) else 1
        places.append((len(nodes), unit * spacing, unit * origin))
        if (np.diff(nodes) < 0).any():
            array = array.isel({dim: np.argsort(nodes)})
    return Record(_ordered(array, dims), Grid(*zip(*places, strict=True)), crs)


def _axes(array: Any, roles: dict[str, str | None]) -> list[str]:
    """The dimensions of space, as x, y and z. Unknown ones are taken in CF's order: z, y, x."""
    places: dict[int, str] = {}
    backwards = array.dims[::-1]
    for dim in sorted(backwards, key=lambda dim: roles[dim] is None):
        free = [k for k in range(len(AXES)) if k not in places]
        place = PLACES.get(roles[dim], free[0] if free and roles[dim] is None else None)
        # A third axis needs coordinates, and one level makes no volume.
        is_level = place == 2 and (dim not in array.coords or array.sizes[dim] == 1)
        if place in free and not (is_level and dim != "z" and len(places) == 2):
            places[place] = dim
    return [places[k] for k in sorted(places)] or [array.dims[-1]]


def _ordered(array: Any, dims: list[str]) -> NDArray[Any]:
    """With any other dimension in front, as realizations."""
    others = [d for d in array.dims if d not in dims and (array.sizes[d] > 1 or d == "realization")]
    if len(others) > 1:
        raise ValueError(
            f"the values vary along {' and '.join(others)} besides {', '.join(dims)}: pick one "
            "layer with xarray's isel, and write that to a file"
        )
    return array.squeeze(set(array.dims) - {*others, *dims}).transpose(*others, *dims).values


def _in_kilometres(coordinate: Any) -> bool:
    return re.fullmatch(r"km|kilomet(er|re)s?", str(coordinate.attrs.get("units"))) is not None


def _in_metres(crs: str | None) -> bool:
    return crs is not None and coordinate_system(crs).axis_info[0].unit_name == "metre"


def _crs(attrs: dict[str, Any], array: Any, names: list[str], roles: dict[str, Any]) -> str | None:
    texts = map(attrs.get, _CRS_KEYS)
    for text in (*texts, attrs.get("_CRS", {}).get("wkt")):  # the last is GDAL's, in Zarr
        if isinstance(text, str) and text:
            return identified(text.encode(errors="surrogateescape").decode(errors="replace"))
    if "grid_mapping_name" in attrs:
        unit = 1000 if _in_kilometres(array[names[0]]) else 1
        keys = attrs.keys() & {"false_easting", "false_northing"}
        shifts = {key: unit * attrs[key] for key in keys}
        wkt = checks.optional("pyproj", "io").CRS.from_cf(attrs | shifts).to_wkt()
        return identified(wkt) if "horizontal_datum_name" in attrs else wkt  # else it is a guess
    return DEGREES if {"lon", "lat"} & {roles[name] for name in names} else None
