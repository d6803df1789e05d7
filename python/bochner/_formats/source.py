"""Opens a local file for reading, and decodes it if it is text."""

import codecs
import contextlib
import errno
import io
import os
import re
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from bochner._support import checks

ZIP = b"PK\x03\x04"
TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")

HEAD_LINES = 5000  # that are searched for a table's first rows of data
# The blocks of these lines are split in Python. Each further one costs pandas some milliseconds.
_FIRST_BLOCK, _LARGEST_BLOCK, _LINES_A_BLOCK = 2**17, 2**22, 2**17
_BINARY_FORMATS: dict[bytes | tuple[bytes, ...], str] = {
    ZIP: "a workbook, which read_data opens, or a zip archive",
    TIFF: "a TIFF image, which read_grid opens",
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ"): "compressed: unpack it first",
    b"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook: save it as plain .xlsx or CSV",
    (b"\x89HDF", b"CDF\x01", b"CDF\x02"): "netCDF or HDF, not text",
}
# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}


@contextlib.contextmanager
def local_file(path: Any, folders: bool = False) -> Iterator[Path]:
    """Checks the path, and puts it in front of any ValueError raised within."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file's name or a Path, got {checks.shown(path)}")
    name = os.fsdecode(path)
    file = Path(os.path.expanduser(name))
    try:
        if not file.exists():
            cause = "Only local files are read" if "://" in name else "No such file"
            raise FileNotFoundError(errno.ENOENT, cause, name)
        status = file.stat()
        if not (stat.S_ISREG(status.st_mode) or (folders and file.is_dir())):
            raise ValueError("this is a folder or a device, not a file")
        if status.st_size == 0 and file.is_file():
            raise ValueError("the file is empty")
        yield file
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from error.__cause__


def first_bytes(file: Path, count: int = 8) -> bytes:
    with file.open("rb") as stream:
        return stream.read(count)


def read_text(file: Path) -> bytes:
    return b"".join(data for data, _ in read_blocks(file))


def read_blocks(file: Path, encoding: str | None = None) -> Iterator[tuple[bytes, bool]]:
    """Blocks of whole lines in UTF-8, and for each whether a code page had to be assumed."""
    empty, size, lines = True, _FIRST_BLOCK, 0
    with _opened(file, encoding) as stream:
        while data := _whole_lines(stream, size):
            start, guesses = data[: 4096 * empty], 0
            if len(re.findall(rb"[\x00-\x08\x0e-\x19]", start)) > 2 + len(start) / 25:
                raise ValueError("the file is binary, not text")
            if not data.isascii():
                # Numbers are ASCII in every code page, so a wrong guess can only garble names.
                escaped = data.decode("utf-8", "surrogateescape")
                text, guesses = re.subn("[\udc80-\udcff]", _western, escaped)
                data = text.replace("\ufeff", "").encode()  # joined files have marks in the middle
            if b"\r" in data:
                data = _with_newlines(data)
            data = data.removesuffix(b"\x1a")  # DOS ended a file with Ctrl-Z
            empty = empty and not data.strip()
            if lines < HEAD_LINES:
                lines += (count := data.count(10))
                if lines >= HEAD_LINES:
                    size = min(_LINES_A_BLOCK * len(data) // count, _LARGEST_BLOCK)
            yield data, guesses > 0
    if empty:
        raise ValueError("the file is empty")


def _whole_lines(stream: BinaryIO, size: int) -> bytes:
    """So many bytes and the rest of their last line, in one read: joining two would copy them."""
    start = stream.tell()
    stream.seek(start + size)
    rest = stream.readline()
    stream.seek(start)
    return stream.read(size + len(rest))


def _with_newlines(data: bytes) -> bytes:
    codes = np.frombuffer(data, np.uint8)
    if ((codes[:-1] == 13) > (codes[1:] == 10)).any():  # a CR with no LF
        return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.replace(b"\r", b"")  # several times quicker


def _western(escaped: re.Match[str]) -> str:
    return escaped[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _opened(file: Path, encoding: str | None) -> BinaryIO:
    """The file itself, or its text as UTF-8 if it is known to have another encoding."""
    start = first_bytes(file, 1000)
    for signature, description in _BINARY_FORMATS.items():
        if start.startswith(signature):
            raise ValueError(f"the file is {description}")
    if not (encoding := encoding or _wide_encoding(start)):
        return file.open("rb")
    try:
        return io.BytesIO(file.read_bytes().decode(encoding).encode())
    except LookupError:
        raise ValueError(f"encoding must name one such as 'cp1251', got {encoding!r}") from None
    except UnicodeDecodeError as error:
        raise ValueError(
            f"the file is damaged, or is not {encoding} text: {error.reason} at byte {error.start}"
        ) from None


def _wide_encoding(content: bytes) -> str | None:
    for marks, encoding in _MARKS.items():
        if content.startswith(marks):
            return encoding
    even, odd = content[::2], content[1::2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.7 * len(high) and low.count(0) < 0.1 * len(low):
            return encoding
    return None
