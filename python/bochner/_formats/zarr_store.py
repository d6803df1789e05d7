"""Zarr folders, in version 2 of Zarr's specification, which most programs read."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bochner._formats import cf_reader
from bochner._formats.cf import cf_variables
from bochner._formats.foreign import library_errors, require_room, size_on_disk
from bochner._formats.record import BLOCK, Saved
from bochner._formats.restore import if_saved
from bochner._formats.stamp import Contents, require_array, stamp
from bochner._support import checks, deferred_interrupts


def write(saved: Saved, path: Path) -> None:
    zarr = checks.optional("zarr", "dask")
    variables, entries = cf_variables(saved), {"Conventions": "CF-1.8"} | stamp(saved)
    # Zarr writes on its own threads, which would go on after Ctrl-C and refill the folder that is
    # being removed.
    with deferred_interrupts() as allow_interrupt:
        store = zarr.storage.LocalStore(path)
        group = zarr.create_group(store, zarr_format=2, attributes=entries)
        for name, (dims, data, attrs, fill) in variables.items():
            array = group.create_array(
                name,
                shape=data.shape,
                dtype=data.dtype,
                chunks=_chunks(dims, data.shape),
                compressors=None,  # random digits hardly compress
                fill_value=fill,
                attributes=attrs | {"_ARRAY_DIMENSIONS": dims},
                config={"write_empty_chunks": True},
            )
            for index in np.ndindex(array.cdata_shape if dims else ()):
                sides = zip(index, array.chunks, strict=True)
                part = tuple(slice(i * n, (i + 1) * n) for i, n in sides)
                allow_interrupt()
                array[part] = data[part]
        zarr.consolidate_metadata(store, zarr_format=2)


def _chunks(dims: tuple[str, ...], shape: tuple[int, ...]) -> tuple[int, ...]:
    """Whole realizations where they fit, and otherwise squarish tiles of one."""
    sides = list(shape)
    while math.prod(sides) > BLOCK:
        several = dims[0] == "realization" and sides[0] > 1
        axis = 0 if several else sides.index(max(sides))
        sides[axis] = (sides[axis] + 1) // 2
    return tuple(sides)


@contextlib.contextmanager
def opened(path: Path) -> Iterator[Contents]:
    def array(name: str, shape: tuple[int, ...], dtype: str) -> NDArray[Any]:
        stored = group[name]
        # One of Zarr's codecs is pickle.
        if stored.metadata.zarr_format != 2 or stored.filters or stored.compressors:
            raise ValueError(f"{name} is encoded in a way that save never uses")
        require_array(name, stored.shape, stored.dtype, shape, dtype)
        return stored[...]

    zarr = checks.optional("zarr", "dask")
    with zarr.storage.LocalStore(path, read_only=True) as store:
        # A later format may be in a later version of Zarr, and must still show its own version.
        group = zarr.open_group(store, mode="r", use_consolidated=False)
        yield Contents(group.attrs.get, array)


def read(file: Path, head: bytes) -> Saved | None:
    if not ((file / ".zgroup").is_file() or (file / "zarr.json").is_file()):
        return None
    if saved := if_saved(file, opened):
        return saved
    # Another program's store is checked before a chunk of it is read.
    zarr, size = checks.optional("zarr", "dask"), size_on_disk(file)
    with library_errors():
        arrays = list(zarr.open_group(file.absolute(), mode="r", use_consolidated=False).arrays())
    for name, array in arrays:
        if "pickle" in repr(array.metadata.to_dict() | {"attributes": None}).lower():
            raise ValueError(f"{name} holds pickled objects, which are never loaded")
        require_room(array.shape, size)
        require_room(array.chunks, size)
    return cf_reader.read(file, engine="zarr", consolidated=False)
