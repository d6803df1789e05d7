"""Which reader takes a file: for `load` by its suffix, and otherwise by its contents."""

import os
from pathlib import Path

from bochner._formats import (
    esri,
    grass,
    gslib,
    netcdf,
    node_table,
    npz,
    raster,
    surfer,
    vtk,
    zarr_store,
)
from bochner._formats.record import Saved
from bochner._formats.restore import OTHER_READERS, UnreadableError, read_saved
from bochner._formats.source import first_bytes
from bochner._formats.suffixes import FORMATS, local_path

_HEAD = 2**16  # bytes
# The `read` of each looks at a file's first bytes, and passes on what is not its own.
_READERS = (npz, netcdf, zarr_store, vtk, esri, grass, surfer, gslib, raster)


def restore(path: str | os.PathLike[str]) -> Saved:
    """See `load`."""
    openers = {suffix: form.opened for suffix, form in FORMATS.items() if form.opened}
    source = local_path(path, openers, f" {OTHER_READERS}")
    try:
        return read_saved(source, openers[source.suffix.lower()])
    except UnreadableError as refusal:
        raise ValueError(f"{source} {refusal}") from refusal.__cause__


def read_unless_table(file: Path) -> Saved | None:
    """None for what may be a table of points."""
    head = first_bytes(file, _HEAD) if file.is_file() else b""
    try:
        return next(filter(None, (reader.read(file, head) for reader in _READERS)), None)
    except UnreadableError as refusal:
        raise ValueError(f"the file {refusal}") from refusal.__cause__


def read_any(file: Path) -> Saved:
    if record := read_unless_table(file):
        return record
    if file.is_dir():
        raise ValueError("this folder is neither a Zarr store nor an ArcInfo grid")
    try:
        return node_table.read(file)
    except ValueError as error:
        raise ValueError(
            "the file is neither a GeoTIFF nor an ESRI ASCII grid, nor another grid that can be "
            "read (most need the extra 'io'), and read_data opens tables of points. As a table "
            f"of a grid's nodes it fails too: {error}"
        ) from error
