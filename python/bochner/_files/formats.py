"""Which suffix names which format, and what each format needs and can hold."""

import dataclasses
import math
import os
import re
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from bochner import _checks
from bochner._checks import Array
from bochner._domain import Grid
from bochner._field import Field
from bochner._files import columns, netcdf, npz, rasters, vtk, zarr_store
from bochner._files.projection import coordinate_system
from bochner._files.stamp import Contents


@dataclasses.dataclass(frozen=True)
class Format:
    """An export has no `opened`. `check` takes a domain, a count of realizations and a crs."""

    write: Callable[[Field, Path], None]
    opened: Callable[[Path], AbstractContextManager[Contents]] | None = None
    check: Callable[[Grid | Array, int, str | None], None] | None = None
    modules: tuple[str, ...] = ()
    extra: str = "io"
    is_folder: bool = False
    holds_crs: bool = True
    crs_suffix: str | None = None

    def require_modules(self) -> None:
        for module in self.modules:
            _checks.optional(module, self.extra)


def _plane_grid(name: str, domain: Grid | Array) -> Grid:
    if isinstance(domain, Grid) and len(domain.shape) == 2:
        return domain
    what = f"a {len(domain.shape)}-D grid" if isinstance(domain, Grid) else "points"
    raise ValueError(f"{name} holds only 2-D grids, got {what}: use .nc, .vtk or .csv")


def _check_geotiff(domain: Grid | Array, n: int, crs: str | None) -> None:
    _plane_grid("GeoTIFF", domain)
    if n > 65535:
        raise ValueError(f"GeoTIFF holds at most 65535 realizations, got {n}: use .nc")
    if crs is not None:
        coordinate_system(crs)


def _check_esri_ascii(domain: Grid | Array, n: int, crs: str | None) -> None:
    spacing = _plane_grid("ESRI ASCII", domain).spacing
    if n > 1:
        raise ValueError(f"ESRI ASCII holds one realization, got {n}: use .tif or .nc")
    if not math.isclose(spacing[0], spacing[1], rel_tol=1e-14):
        raise ValueError(f"ESRI ASCII needs square cells, got the spacing {spacing}: use .tif")
    if crs is not None:
        rasters.esri_wkt(crs)


_GEOTIFF = Format(rasters.write_geotiff, check=_check_geotiff, modules=("rasterio",))
_GSLIB = Format(columns.write_gslib, holds_crs=False)
FORMATS = {
    ".npz": Format(npz.write, npz.opened),
    ".nc": Format(netcdf.write, netcdf.opened, modules=("h5py", "h5netcdf")),
    ".zarr": Format(
        zarr_store.write, zarr_store.opened, modules=("zarr",), extra="dask", is_folder=True
    ),
    ".tif": _GEOTIFF,
    ".tiff": _GEOTIFF,
    ".asc": Format(rasters.write_esri_ascii, check=_check_esri_ascii, crs_suffix=".prj"),
    ".vtk": Format(vtk.write, holds_crs=False),
    ".gslib": _GSLIB,
    ".dat": _GSLIB,
    ".out": _GSLIB,
    ".csv": Format(columns.write_csv, holds_crs=False),
}


def local_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be text or a Path, got {_checks.shown(path)}")
    if re.match(r"\w\w+://", text := os.fsdecode(path)):
        raise ValueError(f"path must be a local file, got {text!r}")
    return Path(os.path.expanduser(text))


def unknown_suffix(path: Path, valid: list[str]) -> str:
    hint = _checks.nearest(path.suffix, valid)
    return f"path must end in one of {', '.join(valid)}, got {str(path)!r}.{hint}"
