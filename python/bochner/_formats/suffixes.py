"""Which suffix names which format, and what each format needs and can hold."""

import dataclasses
import math
import os
import re
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from bochner._domains import Grid
from bochner._formats import esri, geotiff, gslib, netcdf, node_table, npz, vtk, zarr_store
from bochner._formats.crs import coordinate_system, is_keywords
from bochner._formats.prj import prj_text
from bochner._formats.record import Record
from bochner._formats.stamp import Contents
from bochner._support import Array, checks


@dataclasses.dataclass(frozen=True)
class Format:
    """An export has no `opened`. `check` takes a domain, a count of realizations and a crs.
    `beside` lists the side files that GIS programs look for under the same stem."""

    write: Callable[[Record, Path], None]
    opened: Callable[[Path], AbstractContextManager[Contents]] | None = None
    check: Callable[[Grid | Array, int, str | None], None] | None = None
    modules: tuple[str, ...] = ()
    extra: str = "io"
    is_folder: bool = False
    holds_crs: bool = True
    beside: tuple[str, ...] = ()

    def require_modules(self) -> None:
        for module in self.modules:
            checks.optional(module, self.extra)


def _plane_grid(name: str, domain: Grid | Array) -> Grid:
    if isinstance(domain, Grid) and len(domain.shape) == 2:
        return domain
    what = f"a {len(domain.shape)}-D grid" if isinstance(domain, Grid) else "points"
    raise ValueError(f"{name} holds only 2-D grids, got {what}: use .nc, .vtk or .csv")


def _check_geotiff(domain: Grid | Array, n: int, crs: str | None) -> None:
    _plane_grid("GeoTIFF", domain)
    if n > 65535:
        raise ValueError(f"GeoTIFF holds at most 65535 realizations, got {n}: use .nc")
    if crs is not None and not is_keywords(crs):
        coordinate_system(crs)


def _check_esri_ascii(domain: Grid | Array, n: int, crs: str | None) -> None:
    spacing = _plane_grid("ESRI ASCII", domain).spacing
    if n > 1:
        raise ValueError(f"ESRI ASCII holds one realization, got {n}: use .tif or .nc")
    if not math.isclose(spacing[0], spacing[1], rel_tol=1e-14):
        raise ValueError(f"ESRI ASCII needs square cells, got the spacing {spacing}: use .tif")
    if crs is not None:
        prj_text(crs)


_GEOTIFF = Format(
    geotiff.write,
    check=_check_geotiff,
    modules=("rasterio",),
    beside=(".tfw", ".tifw", ".tiffw", ".wld", ".aux", ".rrd"),
)
_GSLIB = Format(gslib.write, holds_crs=False)
FORMATS = {
    ".npz": Format(npz.write, npz.opened),
    ".nc": Format(
        netcdf.write, netcdf.opened, modules=("h5py", "h5netcdf"), beside=(".aux", ".rrd")
    ),
    ".zarr": Format(
        zarr_store.write, zarr_store.opened, modules=("zarr",), extra="dask", is_folder=True
    ),
    ".tif": _GEOTIFF,
    ".tiff": _GEOTIFF,
    ".asc": Format(esri.write, check=_check_esri_ascii, beside=(".prj", ".aux", ".rrd")),
    ".vtk": Format(vtk.write, holds_crs=False),
    ".gslib": _GSLIB,
    ".dat": _GSLIB,
    ".out": _GSLIB,
    ".csv": Format(node_table.write, holds_crs=False),
}


def local_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be text or a Path, got {checks.shown(path)}")
    if re.match(r"\w\w+://", text := os.fsdecode(path)):
        raise ValueError(f"path must be a local file, got {text!r}")
    return Path(os.path.expanduser(text))


def unknown_suffix(path: Path, valid: list[str]) -> str:
    hint = checks.nearest(path.suffix, valid)
    return f"path must end in one of {', '.join(valid)}, got {str(path)!r}.{hint}"
