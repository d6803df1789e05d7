"""Reading back what `Field.save` wrote, and refusing anything else."""

import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from bochner import _core
from bochner._formats import stamp
from bochner._formats.foreign import size_on_disk
from bochner._formats.header import Header
from bochner._formats.record import AXES, Record
from bochner._formats.suffixes import FORMATS, Format, local_path, unknown_suffix
from bochner._support import checks

_BEST_COMPRESSION = 1032  # of deflate, in case an archive has been packed again
_OTHER_READERS = "Read other files with read_grid or read_data, and put bare arrays in a Field."


class UnreadableError(Exception):
    """A file that `load` does not read. The message goes on from the file's name."""


class NewerFormatError(UnreadableError):
    """One that a later release saved."""


class ChangedError(UnreadableError):
    """One whose numbers are no longer those that were saved."""


def restore(path: str | os.PathLike[str]) -> Record:
    """See `load`."""
    source = local_path(path)
    form = FORMATS.get(source.suffix.lower())
    if form is None:
        valid = [suffix for suffix, known in FORMATS.items() if known.opened]
        raise ValueError(f"{unknown_suffix(source, valid)} {_OTHER_READERS}")
    if form.opened is None:
        raise ValueError(
            f"{source} is an export, and load takes only .npz, .nc and .zarr. {_OTHER_READERS}"
        )
    try:
        return read_saved(source, form)
    except UnreadableError as refusal:
        raise ValueError(f"{source} {refusal}") from refusal.__cause__


def read_saved(source: Path, form: Format) -> Record:
    assert form.opened is not None
    size = size_on_disk(source)
    form.require_modules()
    try:
        with form.opened(source) as contents:
            return _read(contents, size)
    except (UnreadableError, MemoryError, PermissionError, BlockingIOError):
        raise
    except Exception as error:  # the libraries raise a dozen kinds on damaged input
        reason = f"it lacks {error}" if type(error) is KeyError else str(error) or repr(error)
        raise UnreadableError(
            f"is damaged, or is not as Field.save wrote it: {reason[:300]}. {_OTHER_READERS}"
        ) from error


def _read(contents: stamp.Contents, size: int) -> Record:
    _check_version(contents.entry(stamp.VERSION))
    text = _text(contents, stamp.HEADER)
    header = Header.from_json(text)
    needed = math.prod(header.shape) * np.dtype(header.dtype).itemsize + 8 * sum(header.lengths)
    if needed > _BEST_COMPRESSION * size:
        raise ValueError(f"{size} bytes cannot hold values of shape {header.shape}")
    _core.require_memory(float(needed), "the saved field", "open it in parts with xarray")
    values = np.ascontiguousarray(contents.values(header), header.dtype)
    columns = [contents.coordinate(*axis) for axis in zip(AXES, header.lengths, strict=False)]
    if stamp.checksum(text, [values, *columns]) != _text(contents, stamp.CHECKSUM):
        raise ChangedError(
            f"is damaged or has been changed: its checksum does not match. {_OTHER_READERS}"
        )
    domain = header.grid or np.column_stack(columns)
    return Record(values, domain, header.crs, header.model, header.model_rebuilds, header.report)


def _check_version(version: Any) -> None:
    if version is None:
        raise UnreadableError(
            f"has no format version, so it is damaged or Field.save did not write it. "
            f"{_OTHER_READERS}"
        )
    if checks.integer("the format version", version, 1) > stamp.FORMAT_VERSION:
        raise NewerFormatError(
            f"has the newer format version {version}, and this release reads up to version "
            f"{stamp.FORMAT_VERSION}. To upgrade: pip install --upgrade bochner"
        )


def _text(contents: stamp.Contents, name: str) -> str:
    value = contents.entry(name)
    if not isinstance(value, str | bytes):
        raise ValueError(f"{name} should be text, but is {checks.shown(value)}")
    return value if isinstance(value, str) else value.decode("ascii")
