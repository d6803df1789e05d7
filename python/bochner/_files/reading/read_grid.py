"""Reads a raster from a file."""

import os

from bochner import _checks
from bochner._field import Field


@_checks.suggesting
def read_grid(path: str | os.PathLike[str]) -> Field:
    """Reads an ESRI ASCII grid or a GeoTIFF, told apart by content.

    The field is indexed [x, y] with y increasing, and its origin is the centre of the lower-left
    cell. Cells without data are NaN. Several bands make an ensemble.
    """
    from bochner._files.reading import source
    from bochner._files.reading.esri import read_esri
    from bochner._files.reading.geotiff import read_geotiff

    with source.local_file(path) as file:
        return read_geotiff(file) if source.starts_with(file, source.TIFF) else read_esri(file)
