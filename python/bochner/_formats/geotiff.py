"""GeoTIFF, through rasterio. North is up, and nodes are cell centres."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bochner import _core
from bochner._domains import Grid
from bochner._formats.crs import coordinate_system
from bochner._formats.record import Record, slabs
from bochner._formats.source import TIFF, starts_with
from bochner._support import checks, warn

_MOST_CELLS_PER_BYTE = 20_000  # beyond what compression reaches on a constant image
_MOST_CELLS = 10**11


def read_geotiff(file: Path) -> Record:
    rasterio = checks.optional("rasterio", "io")
    _check_companions(file)
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.open(file.absolute(), driver="GTiff") as image,
        ):
            placed = not image.transform.is_identity or image.crs is not None
            if image.transform.is_identity and (image.gcps[0] or image.rpcs):
                raise ValueError("the image is placed by control points: warp it to a grid first")
            transform = tuple(image.transform)[:6] if placed else (1, 0, 0, 0, -1, image.height)
            grid, flipped = _grid(transform, image.width, image.height)
            values = _bands(image, file.stat().st_size)
            crs = image.crs.to_string() if image.crs else None
    except Exception as error:  # GDAL's errors share no public base class
        if type(error) in (ValueError, MemoryError):
            raise
        raise ValueError(f"the TIFF is damaged or cut short: {error.__cause__ or error}") from error
    if not placed:
        warn(f"{file}: the image is not georeferenced, so coordinates count cells from its corner")
    values = np.ascontiguousarray(np.flip(values.transpose(0, 2, 1), flipped))
    return Record(values[0] if len(values) == 1 else values, grid, crs)


def _check_companions(file: Path) -> None:
    """GDAL opens masks and overviews in any format, and some formats refer to remote data."""
    for suffix in (".msk", ".MSK", ".ovr", ".OVR"):
        companion = file.with_name(file.name + suffix)
        if companion.is_file() and not starts_with(companion, TIFF):
            raise ValueError(f"{companion.name} beside it is no TIFF: move it away")


def _grid(transform: tuple[float, ...], width: int, height: int) -> tuple[Grid, tuple[int, ...]]:
    """The grid, and the axes of a [band, x, y] array along which the file runs backwards."""
    dx, x_shear, left, y_shear, dy, top = transform
    if abs(x_shear) * height > 1e-6 * abs(dx) or abs(y_shear) * width > 1e-6 * abs(dy):
        raise ValueError("the image is rotated or sheared: warp it to north-up, as gdalwarp does")
    origin = [
        start + step * (0.5 if step > 0 else count - 0.5)
        for start, step, count in ((left, dx, width), (top, dy, height))
    ]
    flipped = tuple(axis for axis, step in ((1, dx), (2, dy)) if step < 0)
    return Grid((width, height), (abs(dx), abs(dy)), origin), flipped


def _bands(image: Any, file_size: int) -> NDArray[Any]:
    """Indexed [band, row, column], in single precision if the file's own numbers are."""
    cells = image.count * image.width * image.height
    if cells > min(_MOST_CELLS, 10**6 + _MOST_CELLS_PER_BYTE * file_size):
        raise ValueError(
            f"the header declares {image.count} x {image.width} x {image.height} cells, too many "
            f"for a file of {file_size} bytes: it is damaged"
        )
    if any("complex" in dtype for dtype in image.dtypes):
        raise ValueError("the image holds complex numbers")
    _core.require_memory(17.0 * cells, "the raster", "crop or resample it first")
    bands = [k for k, role in enumerate(image.colorinterp) if k == 0 or role.name != "alpha"]
    scales, offsets = (np.array(each)[bands, None, None] for each in (image.scales, image.offsets))
    if not np.isfinite([scales, offsets]).all():
        raise ValueError("the image's scale or offset is not finite")
    packed = (scales != 1).any() or offsets.any()
    dtype = np.float32 if image.dtypes[0] == "float32" and not packed else np.float64
    indexes = [k + 1 for k in bands]
    values = image.read(indexes, out_dtype=dtype)
    values[image.read_masks(indexes) == 0] = np.nan
    if packed:
        values *= scales
        values += offsets
    return values


def write_geotiff(field: Record, path: Path) -> None:
    rasterio = checks.optional("rasterio", "io")
    grid = field.domain
    assert isinstance(grid, Grid)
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
            raster.descriptions = field.column_names
            for part in slabs(bands.shape):
                raster.write(bands[part], list(range(part.start + 1, part.stop + 1)))
        path.write_bytes(memory.getbuffer())
