"""What .npz, NetCDF and Zarr files share: a format version, a header and a checksum."""

import zlib
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bochner._formats.header import header_text
from bochner._formats.record import BLOCK, Record, Saved, members

FORMAT_VERSION = 2
FIELD_VERSION = 1  # a field needs no later one, so every release opens it
VERSION, HEADER, CHECKSUM = "bochner_format", "bochner_header", "bochner_checksum"


class Contents(NamedTuple):
    """An open file. Its functions may raise anything if the file is damaged."""

    entry: Callable[[str], Any]  # of the stamp, or None if it is absent
    # Reads nothing unless the array of that name has that shape and dtype.
    array: Callable[[str, tuple[int, ...], str], NDArray[Any]]
    is_cf: bool = True  # whether the values are in the CF layout


def stamp(saved: Saved) -> dict[str, int | str]:
    header, arrays = header_text(saved), []
    for field in members(saved):
        arrays += [field.values, *field.coordinates.values(), *field.vectors.values()]
    version = FIELD_VERSION if isinstance(saved, Record) and not saved.layers else FORMAT_VERSION
    return {VERSION: version, HEADER: header, CHECKSUM: checksum(header, arrays)}


def checksum(header: str, arrays: Iterable[NDArray[Any]]) -> str:
    """CRC-32 of the header and the arrays, whatever their byte order and layout in memory."""
    crc = zlib.crc32(header.encode("ascii"))
    for array in arrays:
        blocks: Any = np.nditer(array, ["external_loop", "buffered"], order="C", buffersize=BLOCK)
        for block in blocks:
            plain = block.astype(array.dtype.newbyteorder("<"))
            plain[np.isnan(plain)] = np.nan  # containers need not keep a NaN's sign and payload
            crc = zlib.crc32(plain, crc)
    return f"{crc:08x}"


def require_array(
    name: str, shape: tuple[int, ...], dtype: Any, wanted_shape: tuple[int, ...], wanted_dtype: str
) -> None:
    if shape != wanted_shape or np.dtype(dtype).name != wanted_dtype:
        raise ValueError(
            f"{name} should be {wanted_dtype} of shape {wanted_shape}, but is {dtype} of {shape}"
        )
