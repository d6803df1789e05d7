"""Opens a local file for reading, and decodes it if it is text."""

import codecs
import contextlib
import errno
import os
import re
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bochner._support import checks

ZIP = b"PK\x03\x04"
TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")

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
def local_file(path: Any) -> Iterator[Path]:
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
        if not stat.S_ISREG(status.st_mode):
            raise ValueError("this is a folder or a device, not a file")
        if status.st_size == 0:
            raise ValueError("the file is empty")
        yield file
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from error.__cause__


def starts_with(file: Path, signature: bytes | tuple[bytes, ...]) -> bool:
    with file.open("rb") as stream:
        return stream.read(8).startswith(signature)


def read_lines(file: Path, encoding: str | None = None) -> tuple[list[str], bool]:
    """The lines, and whether a code page had to be assumed, which may garble names."""
    content = file.read_bytes()
    for signature, description in _BINARY_FORMATS.items():
        if content.startswith(signature):
            raise ValueError(f"the file is {description}")
    text, assumed = _decode(content, encoding)
    start = text[:4096]
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", start)) > 2 + len(start) / 25:
        raise ValueError("the file is binary, not text")
    # Joined files have marks in the middle; DOS ended a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    if not text or text.isspace():
        raise ValueError("the file is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n").split("\n"), assumed


def _decode(content: bytes, encoding: str | None) -> tuple[str, bool]:
    encoding = encoding or _wide_encoding(content)
    try:
        return content.decode(encoding or "utf-8"), False
    except LookupError:
        raise ValueError(f"encoding must name one such as 'cp1251', got {encoding!r}") from None
    except UnicodeDecodeError as error:
        if encoding:
            raise ValueError(
                f"the file is damaged, or is not {encoding} text: "
                f"{error.reason} at byte {error.start}"
            ) from None
    # Numbers are ASCII in every code page, so a wrong guess here can only garble names.
    western = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
    return content.decode("utf-8", "surrogateescape").translate(western), True


def _wide_encoding(content: bytes) -> str | None:
    for marks, encoding in _MARKS.items():
        if content.startswith(marks):
            return encoding
    even, odd = content[:1000:2], content[1:1000:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.7 * len(high) and low.count(0) < 0.1 * len(low):
            return encoding
    return None
