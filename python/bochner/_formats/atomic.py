"""Replacing a file or a folder so that a failure leaves the old one whole."""

import contextlib
import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path


@contextlib.contextmanager
def replacing(target: Path, stale: Sequence[Path] = ()) -> Iterator[Path]:
    """Yields the path to write to. On success it takes the place of `target`, and any file written
    next to it, such as a .prj, moves next to `target`. The files of that folder which `stale`
    lists by then go in the same step."""
    target = target.resolve()  # a link stays a link
    # Only this folder is private: what is made inside it gets the usual permissions.
    staging = Path(tempfile.mkdtemp(prefix=".bochner-", suffix=".tmp", dir=target.parent))
    new, old = staging / "new", staging / "old"
    written = new / target.name
    moving = False
    try:
        new.mkdir()
        old.mkdir()
        yield written
        _flush(new)
        if target.exists():
            shutil.copymode(target, written)
        sidecars = [path for path in new.iterdir() if path != written]
        moving = True
        for path in stale:
            os.replace(path, old / path.name)
        for path in (*sidecars, written):
            place = target.with_name(path.name)
            # A rename cannot replace a folder, and a sidecar may have to be put back.
            if place.is_dir() if path == written else place.is_file():
                os.replace(place, old / path.name)
            os.replace(path, place)
        shutil.rmtree(staging, ignore_errors=True)  # in here, so that it ends even after Ctrl-C
    except BaseException:
        if moving and written.exists():
            _restore(sidecars, old, target.parent)  # if this fails too, `old` is kept
        shutil.rmtree(staging, ignore_errors=True)
        raise


def _restore(sidecars: list[Path], old: Path, folder: Path) -> None:
    for path in sidecars:
        if not path.exists():
            (folder / path.name).unlink()
    for path in old.iterdir():
        os.replace(path, folder / path.name)


def _flush(folder: Path) -> None:
    """Otherwise a power cut could keep the rename and lose the contents."""
    for path in folder.rglob("*"):
        if path.is_file():
            with path.open("r+b") as file:
                os.fsync(file.fileno())
