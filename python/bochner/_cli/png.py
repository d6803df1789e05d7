"""Maps as a plain PNG, for installations without matplotlib."""

import struct
import zlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bochner._support import Array

_RAMP = np.array([(40, 20, 90), (40, 100, 145), (45, 170, 130), (250, 230, 60)])
_GAP = 16


def _coloured(values: Array) -> NDArray[np.uint8]:
    """Rows from north to south, white where a value is missing."""
    stops = np.linspace(np.nanmin(values), np.nanmax(values), len(_RAMP))
    channels = [np.interp(values.T[::-1], stops, channel) for channel in _RAMP.T]
    return np.nan_to_num(np.stack(channels, axis=-1), nan=255).astype(np.uint8)


def _chunk(kind: bytes, body: bytes) -> bytes:
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))


def side_by_side(maps: Sequence[Array]) -> bytes:
    """The maps are indexed [x, y]."""
    height = max(values.shape[1] for values in maps)
    margins = [((0, height - values.shape[1]), (0, _GAP), (0, 0)) for values in maps]
    parts = zip(map(_coloured, maps), margins, strict=True)
    pixels = np.hstack([np.pad(rgb, margin, constant_values=255) for rgb, margin in parts])
    pixels = pixels[:, :-_GAP]
    rows = np.pad(pixels.reshape(height, -1), ((0, 0), (1, 0)))  # each starts with its filter, 0
    header = struct.pack(">IIBBBBB", pixels.shape[1], height, 8, 2, 0, 0, 0)  # 8-bit RGB
    chunks = {b"IHDR": header, b"IDAT": zlib.compress(rows.tobytes()), b"IEND": b""}
    return b"\x89PNG\r\n\x1a\n" + b"".join(_chunk(*chunk) for chunk in chunks.items())
