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
from bochner._formats.cf import NAME, CfContents, cf_variables
from bochner._formats.foreign import library_errors
from bochner._formats.record import Record, slabs
from bochner._formats.stamp import Contents, require_array, stamp
from bochner._support import checks, deferred_interrupts


def write(field: Record, path: Path) -> None:
    h5netcdf = checks.optional("h5netcdf", "io")
    variables = cf_variables(field)
    # HDF5 crashes when the disk is full. So it writes to memory, and Python to the disk.
    _core.require_memory(float(field.values.nbytes), "a NetCDF file", "save as .npz or .zarr")
    memory = io.BytesIO()
    with (
        deferred_interrupts() as allow_interrupt,  # h5py's clean-up would swallow it
        h5netcdf.File(memory, "w", libver=("v108", "v108")) as file,
    ):
        _annotate(file, {"Conventions": "CF-1.8"} | stamp(field))
        file.dimensions = dict(zip(variables[NAME].dims, variables[NAME].data.shape, strict=True))
        for name, (dims, data, attrs) in variables.items():
            missing = data.dtype.type(np.nan) if name == NAME else None
            variable = file.create_variable(name, dims, data.dtype, fillvalue=missing)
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
    h5py = checks.optional("h5py", "io")
    with path.open("rb") as raw:
        if raw.read(3) == b"CDF":
            raise ValueError("it is a classic NetCDF file, which save never writes")
    with h5py.File(path, "r") as file:
        yield _File(file, h5py)


def check_metadata(path: Path) -> None:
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


class _File(CfContents):
    def __init__(self, file: Any, h5py: Any) -> None:
        self.file, self.h5py = file, h5py

    def entry(self, name: str) -> Any:
        if name not in self.file.attrs:
            return None
        if self.file.attrs.get_id(name).dtype.kind not in "iS":
            raise ValueError(f"another program has rewritten {name}")
        return self.file.attrs[name].item()

    def _read(self, name: str, shape: tuple[int, ...], dtype: str) -> NDArray[Any]:
        if not isinstance(self.file.get(name, getlink=True), self.h5py.HardLink):
            raise ValueError(f"{name} is not in the file")
        array = self.file[name]
        if array.external or array.is_virtual:
            raise ValueError(f"{name} refers to other files")
        require_array(name, array.shape, array.dtype, shape, dtype)
        return array[...]
