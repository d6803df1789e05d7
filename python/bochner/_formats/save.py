"""Writing a field in the format that the path's suffix names."""

import dataclasses
import os
from collections.abc import Collection
from pathlib import Path

from numpy.typing import ArrayLike

from bochner._domains import Grid, Sites
from bochner._formats import side_files
from bochner._formats.atomic import replacing
from bochner._formats.record import MOMENTS, Record, Saved, members
from bochner._formats.suffixes import FORMATS, local_path
from bochner._formats.variables import side_by_side, with_stems
from bochner._support import checks


def save(saved: Saved, path: str | os.PathLike[str]) -> None:
    """See `Field.save`."""
    field, names = members(saved)[0], () if isinstance(saved, Record) else list(saved)
    count = len(MOMENTS if field.layers else field.realizations)
    check_target(path, field.domain, count, field.crs, names)
    target = local_path(path, FORMATS)
    form, stale = FORMATS[target.suffix.lower()], list[Path]()
    if not isinstance(saved, Record):
        saved = with_stems(saved) if form.opened else side_by_side(saved)
    elif field.layers and form.opened is None:
        saved = dataclasses.replace(field, values=field.values[: len(MOMENTS)], layers=MOMENTS)
    with replacing(target, stale) as temporary:
        form.write(saved, temporary)
        stale += side_files.settle(target, temporary.parent)


def check_target(
    path: str | os.PathLike[str],
    domain: Grid | ArrayLike,
    n: int | None = None,
    crs: str | None = None,
    names: Collection[str] = (),
) -> None:
    """Raises what saving `n` realizations of each variable would, and writes nothing."""
    target = local_path(path, FORMATS)
    form = FORMATS[target.suffix.lower()]
    if not isinstance(crs, str | None):
        raise TypeError(f"crs must be text such as 'EPSG:28992', got {checks.shown(crs)}")
    count = 1 if n is None else checks.integer("the number of realizations", n, 1)
    check_place(target, form.is_folder)
    for module in form.modules:
        checks.optional(module, form.extra)
    if names and form.check_names is not None:
        form.check_names(Sites.of(domain, "domain").public, names)
    if form.check is not None:
        form.check(Sites.of(domain, "domain").public, count * max(len(names), 1), crs)


def check_place(target: Path, is_folder: bool) -> None:
    folder = target.resolve().parent
    if not folder.is_dir():
        raise FileNotFoundError(f"cannot write {target}: there is no folder {folder}")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise PermissionError(f"cannot write {target}: the folder {folder} is read-only")
    if not target.exists():
        return
    if is_folder and not _is_store_or_empty(target):
        raise FileExistsError(f"cannot write {target}: it exists, and is not a Zarr store")
    if not is_folder and not target.is_file():
        error = IsADirectoryError if target.is_dir() else FileExistsError
        raise error(f"cannot write {target}: it exists, and is not a file")
    if not os.access(target, os.W_OK):  # a rename would not respect this
        raise PermissionError(f"cannot write {target}: it is read-only")


def _is_store_or_empty(path: Path) -> bool:
    marked = any((path / name).is_file() for name in (".zgroup", ".zarray", "zarr.json"))
    return marked or (path.is_dir() and not any(path.iterdir()))
