"""NumPy's .npz archives, without pickle."""

import contextlib
import math
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from bochner._formats.record import Saved, members, stored_maps, stored_name
from bochner._formats.restore import read_saved
from bochner._formats.source import ZIP
from bochner._formats.stamp import Contents, require_array, stamp

_LARGEST_ENTRY = 2**28  # bytes


def write(saved: Saved, path: Path) -> None:
    entries = {
        name: np.array(value, "S" if isinstance(value, str) else "<i4")
        for name, value in stamp(saved).items()
    }
    arrays: dict[str, NDArray[Any]] = {}
    for field in members(saved):
        arrays |= stored_maps(field, "values") | field.coordinates
        arrays |= {stored_name(field.stem, name): x for name, x in field.vectors.items()}
    # Unlike np.savez, this stores no time, so that equal fields give equal files.
    with zipfile.ZipFile(path, "w") as archive:
        for name, array in (entries | arrays).items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                npy.write_array(member, array, version=(1, 0), allow_pickle=False)


def read(file: Path, head: bytes) -> Saved | None:
    is_npz = file.suffix.lower() == ".npz" or (head.startswith(ZIP) and b".npy" in head[:100])
    return read_saved(file, opened) if is_npz else None


@contextlib.contextmanager
def opened(path: Path) -> Iterator[Contents]:
    def entry(name: str) -> Any:
        if f"{name}.npy" not in archive.namelist():
            return None
        shape, dtype = _declared(archive, name)
        if math.prod(shape) != 1 or dtype.itemsize > _LARGEST_ENTRY:
            raise ValueError(f"{name} should be one number or text, but is {dtype} of {shape}")
        return array(name, shape, dtype.name).item()

    def array(name: str, shape: tuple[int, ...], dtype: str) -> NDArray[Any]:
        stored_shape, stored_dtype = _declared(archive, name)
        require_array(name, stored_shape, stored_dtype, shape, dtype)
        with archive.open(f"{name}.npy") as member:
            return npy.read_array(member, allow_pickle=False)

    with zipfile.ZipFile(path) as archive:
        yield Contents(entry, array, is_cf=False)


def _declared(archive: zipfile.ZipFile, name: str) -> tuple[tuple[int, ...], np.dtype[Any]]:
    """NumPy allocates what a member declares before it reads any of it."""
    with archive.open(f"{name}.npy") as member:
        if npy.read_magic(member) != (1, 0):
            raise ValueError(f"{name} is not in version 1.0 of the .npy format")
        shape, _, dtype = npy.read_array_header_1_0(member)
    if dtype.hasobject:
        raise ValueError(f"{name} holds pickled objects, which are never loaded")
    return shape, dtype
