"""Checking and writing the files that a command makes."""

import argparse
import os
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import numpy as np

from bochner._cli.console import UsageError, say
from bochner._cli.options import flag, given
from bochner._domains import Grid
from bochner._formats.atomic import replacing
from bochner._results import Field
from bochner._support import Array, checks, warn

PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


def require_distinct(args: argparse.Namespace) -> None:
    """An output must replace neither an input nor another output."""

    def place(path: str) -> str:
        return os.path.realpath(os.path.expanduser(path))

    taken = {place(path): name for name, path in given(args, "data", "targets").items()}
    for name, path in given(args, "output", "variance_output", "plot").items():
        if (other := taken.setdefault(place(path), name)) != name:
            raise UsageError(f"{flag(name)} and {flag(other)} are the same file, {path}")


def check_file(path: str, suffixes: Collection[str]) -> Path:
    from bochner._formats.save import check_place
    from bochner._formats.suffixes import local_path, unknown_suffix

    target = local_path(path)
    if target.suffix.lower() not in suffixes:
        raise ValueError(unknown_suffix(target, list(suffixes)))
    check_place(target, is_folder=False)
    return target


def check_fields(
    args: argparse.Namespace, domain: Grid | Array, n: int | None, crs: str | None
) -> None:
    from bochner._formats.save import check_target
    from bochner._formats.suffixes import FORMATS

    for path in given(args, "output", "variance_output").values():
        check_target(path, domain, n, crs)
        if args.crs is not None and not FORMATS[Path(path).suffix.lower()].holds_crs:
            warn(f"{path} cannot hold the coordinate system of --crs: use .tif or .nc for that")


def check_picture(path: str | None) -> None:
    if path is not None:
        check_file(path, PICTURES)
        checks.optional("matplotlib", "plot")


def write_file(path: str, write: Callable[[Path], object]) -> None:
    with replacing(Path(path).expanduser()) as temporary:
        write(temporary)
    say(f"wrote {path}")


def write_picture(path: str | None, draw: Callable[[], Any]) -> None:
    """`draw` returns the axes of a new figure."""
    if path is None:
        return
    checks.optional("matplotlib", "plot").use("agg")  # no window, and no display needed
    figure = np.ravel(draw())[0].figure
    try:
        write_file(path, lambda file: figure.savefig(file, dpi=150, bbox_inches="tight"))
    finally:
        checks.optional("matplotlib.pyplot", "plot").close(figure)


def write_field(path: str | None, field: Field, crs: str | None) -> None:
    if path is not None:
        field.save(path, crs=crs)
        say(f"wrote {path}")
