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
from bochner._support import Array, checks, warn

PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


def map_files(args: argparse.Namespace) -> list[tuple[str, Any, str]]:
    """For each file of values: the name of its flag, any number that goes with it, and its path."""
    single = given(args, "output", "mean_output", "variance_output", "save")
    files: list[Any] = [(name, None, path) for name, path in single.items()]
    for name, pairs in given(args, "quantile", "exceedance").items():
        files += [(name, *pair) for pair in pairs]
    return files


def require_distinct(args: argparse.Namespace) -> None:
    """An output must replace neither an input nor another output."""

    def place(path: str) -> str:
        return os.path.realpath(os.path.expanduser(path))

    taken = {place(path): name for name, path in given(args, "data", "targets", "where").items()}
    written = [(name, path) for name, _, path in map_files(args)]
    for name, path in (*written, *given(args, "plot").items()):
        if other := taken.get(place(path)):
            raise UsageError(f"{flag(name)} and {flag(other)} are the same file, {path}")
        taken[place(path)] = name


def check_file(path: str, suffixes: Collection[str]) -> Path:
    from bochner._formats.save import check_place
    from bochner._formats.suffixes import local_path

    check_place(target := local_path(path, suffixes), is_folder=False)
    return target


def check_fields(
    args: argparse.Namespace, domain: Grid | Array, n: int | None, crs: str | None
) -> None:
    from bochner._formats.save import check_target
    from bochner._formats.suffixes import FORMATS

    for name, number, path in map_files(args):
        variables = number if isinstance(number, dict) else args.names
        check_target(path, domain, {"output": n, "save": 2}.get(name), crs, variables)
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


def write_result(path: str | None, result: Any, crs: str | None) -> None:
    if path is not None:
        result.save(path, crs=crs)
        say(f"wrote {path}")
