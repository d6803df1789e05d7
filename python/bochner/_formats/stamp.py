"""What .npz, NetCDF and Zarr files share: a format version, a header and a checksum."""

import zlib
from collections.abc import Iterable
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from bochner._formats.header import Header
from bochner._formats.record import BLOCK, Record

FORMAT_VERSION = 1
VERSION, HEADER, CHECKSUM = "bochner_format", "bochner_header", "bochner_checksum"


class Contents(Protocol):
    """An open file. It may raise anything if the file is damaged."""

    def entry(self, name: str) -> Any:
        """An entry of the stamp, or None if it is absent."""

    def coordinate(self, name: str, length: int) -> NDArray[Any]:
        """Reads nothing unless the array has that length."""

    def values(self, header: Header) -> NDArray[Any]:
        """Indexed [x, y, z]. Reads nothing unless the array is as the header says."""


def stamp(field: Record) -> dict[str, int | str]:
    header = Header.of(field).to_json()
    arrays = [field.values, *field.coordinates.values()]
    return {VERSION: FORMAT_VERSION, HEADER: header, CHECKSUM: checksum(header, arrays)}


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
