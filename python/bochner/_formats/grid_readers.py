"""Which reader takes a file. Each looks at its first bytes, and passes on what is not its own."""

from pathlib import Path

from bochner._formats import (
    cf_reader,
    esri,
    grass,
    gslib,
    netcdf,
    node_table,
    raster,
    surfer,
    vtk,
    zarr_store,
)
from bochner._formats.record import Record
from bochner._formats.restore import ChangedError, NewerFormatError, UnreadableError, read_saved
from bochner._formats.source import ZIP
from bochner._formats.suffixes import FORMATS
from bochner._support import warn

_HEAD = 2**16  # bytes


def _npz(file: Path, head: bytes) -> Record | None:
    is_npz = file.suffix.lower() == ".npz" or (head.startswith(ZIP) and b".npy" in head[:100])
    return read_saved(file, FORMATS[".npz"]) if is_npz else None


def _netcdf(file: Path, head: bytes) -> Record | None:
    if head.startswith((b"CDF\1", b"CDF\2")):
        return cf_reader.read(file, engine="scipy", mmap=False)
    if not head.startswith(b"\x89HDF"):
        return None
    if saved := _as_saved(file, ".nc"):
        return saved
    netcdf.check_metadata(file)
    return cf_reader.read(file, engine="h5netcdf", phony_dims="sort")


def _zarr(file: Path, head: bytes) -> Record | None:
    if not ((file / ".zgroup").is_file() or (file / "zarr.json").is_file()):
        return None
    if saved := _as_saved(file, ".zarr"):
        return saved
    zarr_store.check_arrays(file)
    return cf_reader.read(file, engine="zarr", consolidated=False)


def _as_saved(file: Path, suffix: str) -> Record | None:
    try:
        return read_saved(file, FORMATS[suffix])
    except ChangedError:
        warn(f"{file} has been changed or damaged since it was saved, and is read as it is now")
    except UnreadableError as refusal:
        if isinstance(refusal, NewerFormatError):
            raise
    return None


_READERS = (
    _npz,
    _netcdf,
    _zarr,
    vtk.read,
    esri.read,
    grass.read,
    surfer.read,
    gslib.read,
    raster.read,
)


def read_unless_table(file: Path) -> Record | None:
    """None for what may be a table of points."""
    head = b""
    if file.is_file():
        with file.open("rb") as stream:
            head = stream.read(_HEAD)
    try:
        return next(filter(None, (read(file, head) for read in _READERS)), None)
    except UnreadableError as refusal:
        raise ValueError(f"the file {refusal}") from refusal.__cause__


def read_any(file: Path) -> Record:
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
