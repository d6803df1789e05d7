"""Exports for GIS programs: GeoTIFF and ESRI ASCII. North is up, and nodes are cell centres."""

import warnings
from pathlib import Path

import numpy as np

from bochner import _checks, _core
from bochner._domain import Grid
from bochner._field import Field
from bochner._files.columns import NUMBERS_AT_A_TIME, missing_marker, write_rows
from bochner._files.layout import column_names, realizations, slabs
from bochner._files.projection import coordinate_system, is_wkt


def write_geotiff(field: Field, path: Path) -> None:
    rasterio = _checks.optional("rasterio", "io")
    grid = field.domain
    assert isinstance(grid, Grid)
    (width, height), (dx, dy) = grid.shape, grid.spacing
    west, north = grid.origin[0] - dx / 2, grid.origin[1] + (height - 0.5) * dy
    bands = realizations(field).transpose(0, 2, 1)[:, ::-1]
    profile = {
        "driver": "GTiff",
        "width": width,
        "height": height,
        "count": len(bands),
        "dtype": bands.dtype.name,
        "nodata": np.nan,
        "crs": None if field.crs is None else coordinate_system(field.crs),
        "transform": rasterio.Affine(dx, 0, west, 0, -dy, north),
        "interleave": "band",
    }
    # GDAL only logs an error that comes as it closes a file, such as a full disk. So it writes to
    # memory, and Python to the disk.
    _core.require_memory(float(bands.nbytes), "a GeoTIFF file", "save as .npz or .zarr")
    with rasterio.MemoryFile() as memory, warnings.catch_warnings():
        # It takes unit cells with a corner at 0 for a forgotten transform.
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with memory.open(**profile) as raster:
            raster.descriptions = column_names(field)
            for part in slabs(bands.shape):
                raster.write(bands[part], list(range(part.start + 1, part.stop + 1)))
        path.write_bytes(memory.getbuffer())


def esri_wkt(crs: str) -> str:
    """What a .prj file holds. WKT of the first version needs no rasterio."""
    if is_wkt(crs) and crs.lstrip().startswith(("PROJCS", "GEOGCS", "LOCAL_CS")):
        return crs.strip()
    return coordinate_system(crs).to_wkt(version="WKT1_ESRI")


def write_esri_ascii(field: Field, path: Path) -> None:
    grid = field.domain
    assert isinstance(grid, Grid)
    rows = realizations(field)[0].T[::-1]
    missing = missing_marker(rows, -9999)
    header = {
        "ncols": grid.shape[0],
        "nrows": grid.shape[1],
        "xllcenter": grid.origin[0],
        "yllcenter": grid.origin[1],
        "cellsize": grid.spacing[0],
        "NODATA_value": missing,
    }
    if field.crs is not None:
        path.with_suffix(".prj").write_text(esri_wkt(field.crs), encoding="utf-8")
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.writelines(f"{key} {value}\n" for key, value in header.items())
        for part in slabs(rows.shape, NUMBERS_AT_A_TIME):
            write_rows(file, rows[part], " ", missing)
