"""Writing GeoTIFF, through rasterio. North is up, and nodes are cell centres."""

import warnings
from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np

from bochner import _core
from bochner._domains import Grid
from bochner._formats.crs import coordinate_system, identified, is_keywords, recognised, same_system
from bochner._formats.record import Record, plane_grid, slabs
from bochner._support import Array, checks, warn


def check(domain: Grid | Array, n: int, crs: str | None) -> None:
    plane_grid("GeoTIFF", domain)
    if n > 65535:
        raise ValueError(f"GeoTIFF holds at most 65535 realizations, got {n}: use .nc")
    if crs is not None and not is_keywords(crs):
        coordinate_system(crs)


def _gdal_text(crs: str | None) -> str | None:
    """A code where there is one, since GeoTIFF's keys are codes, and otherwise WKT."""
    if crs is None or (is_keywords(crs) and recognised(crs) is None):
        return None
    return identified(coordinate_system(crs).to_wkt())


def write(field: Record, path: Path) -> None:
    rasterio = checks.optional("rasterio", "io")
    grid = plane_grid("GeoTIFF", field.domain)
    (width, height), (dx, dy) = grid.shape, grid.spacing
    west, north = grid.origin[0] - dx / 2, grid.origin[1] + (height - 0.5) * dy
    bands = field.realizations.transpose(0, 2, 1)[:, ::-1]
    profile = {
        "driver": "GTiff",
        "width": width,
        "height": height,
        "count": len(bands),
        "dtype": bands.dtype.name,
        "nodata": np.nan,
        "crs": (crs := _gdal_text(field.crs)),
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
            raster.descriptions = field.column_names
            for part in slabs(bands.shape):
                raster.write(bands[part], list(range(part.start + 1, part.stop + 1)))
        path.write_bytes(memory.getbuffer())
        with rasterio.Env(GDAL_PAM_ENABLED="NO"), rasterio.open(path, driver="GTiff") as raster:
            kept = raster.crs.to_wkt(version="WKT2_2019") if raster.crs else ""
    if crs is not None and not same_system(crs, kept):
        beside = path.with_name(f"{path.name}.aux.xml")
        wkt = escape(coordinate_system(crs).to_wkt())
        beside.write_text(f"<PAMDataset><SRS>{wkt}</SRS></PAMDataset>\n", encoding="utf-8")
        warn(f"GeoTIFF cannot hold all of the crs, so {beside.name} does: keep the two together")
