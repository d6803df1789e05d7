"""Reading back what `Field.save` wrote, and refusing anything else."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numpy as np

from bochner import _core
from bochner._formats import stamp
from bochner._formats.cf import NAME
from bochner._formats.foreign import size_on_disk
from bochner._formats.header import Header, headers_of
from bochner._formats.record import AXES, Record, Saved, reversed_axes, reversed_order, stored_name
from bochner._support import checks, warn

Opener = Callable[[Path], AbstractContextManager[stamp.Contents]]

_BEST_COMPRESSION = 1032  # of deflate, in case an archive has been packed again
OTHER_READERS = "Read other files with read_grid or read_data, and put bare arrays in a Field."


class UnreadableError(Exception):
    """A file that `load` does not read. The message goes on from the file's name."""


class _NewerFormatError(UnreadableError):
    """One that a later release saved."""


class _ChangedError(UnreadableError):
    """One whose numbers are no longer those that were saved."""


def read_saved(source: Path, opened: Opener) -> Saved:
    size = size_on_disk(source)
    try:
        with opened(source) as contents:
            return _read(contents, size)
    except (UnreadableError, ImportError, MemoryError, PermissionError, BlockingIOError):
        raise
    except Exception as error:  # the libraries raise a dozen kinds on damaged input
        reason = f"it lacks {error}" if type(error) is KeyError else str(error) or repr(error)
        raise UnreadableError(
            f"is damaged, or is not as Field.save wrote it: {reason[:300]}. {OTHER_READERS}"
        ) from error


def if_saved(source: Path, opened: Opener) -> Saved | None:
    """None for a file that another program wrote or changed."""
    try:
        return read_saved(source, opened)
    except _ChangedError:
        warn(f"{source} has been changed or damaged since it was saved, and is read as it is now")
    except UnreadableError as refusal:
        if isinstance(refusal, _NewerFormatError):
            raise
    return None


def _read(contents: stamp.Contents, size: int) -> Saved:
    _check_version(contents.entry(stamp.VERSION))
    text = _text(contents, stamp.HEADER)
    found = headers_of(text)
    headers = [found] if isinstance(found, Header) else list(found.values())
    if (needed := sum(header.bytes_needed for header in headers)) > _BEST_COMPRESSION * size:
        raise ValueError(f"{size} bytes cannot hold values of shape {headers[0].shape}")
    _core.require_memory(float(needed), "the saved field", "open it in parts with xarray")
    arrays: list[Any] = []
    records = [_record(contents, header, arrays) for header in headers]
    if stamp.checksum(text, arrays) != _text(contents, stamp.CHECKSUM):
        raise _ChangedError(
            f"is damaged or has been changed: its checksum does not match. {OTHER_READERS}"
        )
    return records[0] if isinstance(found, Header) else dict(zip(found, records, strict=True))


def _record(contents: stamp.Contents, header: Header, arrays: list[Any]) -> Record:
    """Adds to `arrays` those that the checksum takes."""
    shape, dtype, lengths, stem = header.shape, header.dtype, header.lengths, header.stem
    names = [stored_name(stem, layer) for layer in header.layers]
    names = names or [stem or (NAME if contents.is_cf else "values")]
    if contents.is_cf:
        several = header.realizations is not None
        stored = reversed_order(shape, several)
        maps = [reversed_axes(contents.array(name, stored, dtype), several) for name in names]
    else:
        maps = [contents.array(name, shape, dtype) for name in names]
    values = np.ascontiguousarray(maps if header.layers else maps[0], dtype)
    columns = [contents.array(x, (n,), "float64") for x, n in zip(AXES, lengths, strict=False)]
    vectors = {
        name: contents.array(stored_name(stem, name), (n,), "float64")
        for name, n in header.vectors.items()
    }
    arrays += [values, *columns, *vectors.values()]
    domain = header.grid or np.column_stack(columns)
    return Record(
        values, domain, **header.about, layers=header.layers, parts=header.scalars | vectors
    )


def _check_version(version: Any) -> None:
    if version is None:
        raise UnreadableError(
            f"has no format version, so it is damaged or Field.save did not write it. "
            f"{OTHER_READERS}"
        )
    if checks.integer("the format version", version, 1) > stamp.FORMAT_VERSION:
        raise _NewerFormatError(
            f"has the newer format version {version}, and this release reads up to version "
            f"{stamp.FORMAT_VERSION}. To upgrade: pip install --upgrade bochner"
        )


def _text(contents: stamp.Contents, name: str) -> str:
    value = contents.entry(name)
    if not isinstance(value, str | bytes):
        raise ValueError(f"{name} should be text, but is {checks.shown(value)}")
    return value if isinstance(value, str) else value.decode("ascii")
