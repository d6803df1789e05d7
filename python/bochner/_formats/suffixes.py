"""Which suffix names which format, and what each format needs and can hold."""

import dataclasses
import os
import re
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

from bochner._domains import Grid
from bochner._formats import esri, geotiff, gslib, netcdf, node_table, npz, vtk, zarr_store
from bochner._formats.restore import Opener
from bochner._support import Array, checks


@dataclasses.dataclass(frozen=True)
class Format:
    """An export has no `opened`, and its `write` takes only a Record. `check` takes a domain, a
    count of realizations and a crs, and `check_names` a domain and the names of variables.
    `beside` lists the side files that GIS programs look for under the same stem."""

    write: Callable[[Any, Path], None]
    opened: Opener | None = None
    check: Callable[[Grid | Array, int, str | None], None] | None = None
    check_names: Callable[[Grid | Array, Collection[str]], None] | None = None
    modules: tuple[str, ...] = ()
    extra: str = "io"
    is_folder: bool = False
    holds_crs: bool = True
    beside: tuple[str, ...] = ()


_AUX = (".aux", ".rrd")  # Erdas's statistics and overviews
_WORLD = (".tfw", ".tifw", ".tiffw", ".wld")
_GEOTIFF = Format(geotiff.write, check=geotiff.check, modules=("rasterio",), beside=_WORLD + _AUX)
_GSLIB = Format(gslib.write, check_names=gslib.check_names, holds_crs=False)
FORMATS = {
    ".npz": Format(npz.write, npz.opened),
    ".nc": Format(netcdf.write, netcdf.opened, modules=("h5py", "h5netcdf"), beside=_AUX),
    ".zarr": Format(
        zarr_store.write, zarr_store.opened, modules=("zarr",), extra="dask", is_folder=True
    ),
    ".tif": _GEOTIFF,
    ".tiff": _GEOTIFF,
    ".asc": Format(
        esri.write, check=esri.check, check_names=esri.check_names, beside=(".prj", *_AUX)
    ),
    ".vtk": Format(vtk.write, holds_crs=False),
    ".gslib": _GSLIB,
    ".dat": _GSLIB,
    ".out": _GSLIB,
    ".csv": Format(node_table.write, check_names=node_table.check_names, holds_crs=False),
}


def local_path(path: Any, suffixes: Collection[str], advice: str = "") -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be text or a Path, got {checks.shown(path)}")
    if re.match(r"\w\w+://", text := os.fsdecode(path)):
        raise ValueError(f"path must be a local file, got {text!r}")
    file = Path(os.path.expanduser(text))
    if file.suffix.lower() not in suffixes:
        listed, hint = ", ".join(suffixes), checks.nearest(file.suffix, suffixes)
        raise ValueError(f"path must end in one of {listed}, got {str(file)!r}.{hint}{advice}")
    return file
