"""NetCDF-4 files.

HDF5 can crash or hang on damaged metadata. So files are written in its 1.8 layout, where metadata
has checksums, and reading avoids the one part that has none: the heap of variable-length data,
which holds the links to dimensions. That is why h5py reads what h5netcdf writes.
"""

import contextlib
import io
import mmap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bochner import _core
from bochner._formats import cf_reader
from bochner._formats.cf import cf_variables
from bochner._formats.foreign import library_errors
from bochner._formats.record import Saved, members, slabs
from bochner._formats.restore import if_saved
from bochner._formats.source import first_bytes
from bochner._formats.stamp import Contents, require_array, stamp
from bochner._support import checks, deferred_interrupts


def write(saved: Saved, path: Path) -> None:
    h5netcdf = checks.optional("h5netcdf", "io")
    variables, size = cf_variables(saved), sum(field.values.nbytes for field in members(saved))
    # HDF5 crashes when the disk is full. So it writes to memory, and Python to the disk.
    _core.require_memory(float(size), "a NetCDF file", "save as .npz or .zarr")
    memory = io.BytesIO()
    with (
        deferred_interrupts() as allow_interrupt,  # h5py's clean-up would swallow it
        h5netcdf.File(memory, "w", libver=("v108", "v108")) as file,
    ):
        _annotate(file, {"Conventions": "CF-1.8"} | stamp(saved))
        widest = sorted(variables.values(), key=lambda variable: -variable.data.ndim)
        file.dimensions = {x: n for v in widest for x, n in zip(v.dims, v.data.shape, strict=True)}
        for name, (dims, data, attrs, fill) in variables.items():
            variable = file.create_variable(name, dims, data.dtype, fillvalue=fill)
            _annotate(variable, attrs)
            for part in slabs(data.shape) if dims else [...]:
                allow_interrupt()
                variable[part] = data[part]
    path.write_bytes(memory.getbuffer())


def _annotate(owner: Any, attrs: dict[str, Any]) -> None:
    for name, value in attrs.items():
        # Text of fixed length is NetCDF's classic kind, and stays out of the heap.
        if isinstance(value, str):
            text, code = value.encode(errors="replace"), "ascii" if value.isascii() else "utf-8"
            value = np.array(text, checks.optional("h5py", "io").string_dtype(code, len(text) or 1))
        owner.attrs[name] = value


@contextlib.contextmanager
def opened(path: Path) -> Iterator[Contents]:
    def entry(name: str) -> Any:
        if name not in file.attrs:
            return None
        if file.attrs.get_id(name).dtype.kind not in "iS":
            raise ValueError(f"another program has rewritten {name}")
        return file.attrs[name].item()

    def array(name: str, shape: tuple[int, ...], dtype: str) -> NDArray[Any]:
        if not isinstance(file.get(name, getlink=True), h5py.HardLink):
            raise ValueError(f"{name} is not in the file")
        stored = file[name]
        if stored.external or stored.is_virtual:
            raise ValueError(f"{name} refers to other files")
        require_array(name, stored.shape, stored.dtype, shape, dtype)
        return stored[...]

    h5py = checks.optional("h5py", "io")
    if first_bytes(path, 3) == b"CDF":
        raise ValueError("it is a classic NetCDF file, which save never writes")
    with h5py.File(path, "r") as file:
        yield Contents(entry, array)


def read(file: Path, head: bytes) -> Saved | None:
    if head.startswith((b"CDF\1", b"CDF\2")):
        return cf_reader.read(file, engine="scipy", mmap=False)
    if not head.startswith(b"\x89HDF"):
        return None
    if saved := if_saved(file, opened):
        return saved
    checks.optional("h5netcdf", "io")
    _check_metadata(file)
    return cf_reader.read(file, engine="h5netcdf", phony_dims="sort")


def _check_metadata(path: Path) -> None:
    """For any program's file. Its heaps must be read, and HDF5 loops for ever on a damaged one."""
    with path.open("rb") as raw, mmap.mmap(raw.fileno(), 0, access=mmap.ACCESS_READ) as data:
        start = 0
        while (start := data.find(b"GCOL\1\0\0\0", start + 1)) > 0:
            at, end = start + 16, start + int.from_bytes(data[start + 8 : start + 16], "little")
            while at + 16 <= end:
                size = int.from_bytes(data[at + 8 : at + 16], "little")
                # An object has a header and is padded. Number 0 is the free space, header and all.
                step = size if data[at : at + 2] == b"\0\0" else 16 + size + -size % 8
                if step < 16 or (at := at + step) > end or end > len(data):
                    raise ValueError("the file is damaged or cut short, in a heap of its metadata")
    with library_errors(), checks.optional("h5py", "io").File(path, "r") as file:
        list(file.attrs)  # if h5netcdf fails at this, it prints a traceback as it cleans up
