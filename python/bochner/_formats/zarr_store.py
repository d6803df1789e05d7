"""Zarr folders, in version 2 of Zarr's specification, which most programs read."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bochner._formats.cf import NAME, CfContents, Variable, cf_variables
from bochner._formats.foreign import library_errors, require_room, size_on_disk
from bochner._formats.record import BLOCK, Record
from bochner._formats.stamp import Contents, require_array, stamp
from bochner._support import checks, deferred_interrupts


def write(field: Record, path: Path) -> None:
    zarr = checks.optional("zarr", "dask")
    variables, attrs = cf_variables(field), {"Conventions": "CF-1.8"} | stamp(field)
    # Zarr writes on its own threads, which would go on after Ctrl-C and refill the folder that is
    # being removed.
    with deferred_interrupts() as allow_interrupt:
        store = zarr.storage.LocalStore(path)
        group = zarr.create_group(store, zarr_format=2, attributes=attrs)
        for name, variable in variables.items():
            array = group.create_array(name, **_array_options(name, variable))
            for index in np.ndindex(array.cdata_shape if variable.dims else ()):
                part = tuple(
                    slice(i * n, (i + 1) * n) for i, n in zip(index, array.chunks, strict=True)
                )
                allow_interrupt()
                array[part] = variable.data[part]
        zarr.consolidate_metadata(store, zarr_format=2)


def _array_options(name: str, variable: Variable) -> dict[str, Any]:
    return {
        "shape": variable.data.shape,
        "dtype": variable.data.dtype,
        "chunks": _chunks(variable),
        "compressors": None,  # random digits hardly compress
        "fill_value": np.nan if name == NAME else None,
        "attributes": variable.attrs | {"_ARRAY_DIMENSIONS": variable.dims},
        "config": {"write_empty_chunks": True},
    }


def _chunks(variable: Variable) -> tuple[int, ...]:
    """Whole realizations where they fit, and otherwise squarish tiles of one."""
    sides = list(variable.data.shape)
    while math.prod(sides) > BLOCK:
        several = variable.dims[0] == "realization" and sides[0] > 1
        axis = 0 if several else sides.index(max(sides))
        sides[axis] = (sides[axis] + 1) // 2
    return tuple(sides)


@contextlib.contextmanager
def opened(path: Path) -> Iterator[Contents]:
    zarr = checks.optional("zarr", "dask")
    with zarr.storage.LocalStore(path, read_only=True) as store:
        # A later format may be in a later version of Zarr, and must still show its own version.
        yield _Group(zarr.open_group(store, mode="r", use_consolidated=False))


def check_arrays(path: Path) -> None:
    """For any program's store, before a chunk of it is read."""
    zarr, size = checks.optional("zarr", "dask"), size_on_disk(path)
    with library_errors():
        arrays = list(zarr.open_group(path.absolute(), mode="r", use_consolidated=False).arrays())
    for name, array in arrays:
        if "pickle" in repr(array.metadata.to_dict() | {"attributes": None}).lower():
            raise ValueError(f"{name} holds pickled objects, which are never loaded")
        require_room(array.shape, size)
        require_room(array.chunks, size)


class _Group(CfContents):
    def __init__(self, group: Any) -> None:
        self.group = group

    def entry(self, name: str) -> Any:
        return self.group.attrs.get(name)

    def _read(self, name: str, shape: tuple[int, ...], dtype: str) -> NDArray[Any]:
        array = self.group[name]
        # One of Zarr's codecs is pickle.
        if array.metadata.zarr_format != 2 or array.filters or array.compressors:
            raise ValueError(f"{name} is encoded in a way that save never uses")
        require_array(name, array.shape, array.dtype, shape, dtype)
        return array[...]
