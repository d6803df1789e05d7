"""`bochner demo`."""

import argparse
import time
from typing import Any

import numpy as np

import bochner as bo
from bochner._cli import options, outputs, png
from bochner._cli.console import say
from bochner._plots import new_axes, rasterize
from bochner._support import Array, checks

SUMMARY = "draw exact long-range fields on a 2048 x 2048 grid and at a million points"
EXAMPLES = ("bochner demo",)
SIDE, POINTS = 2048, 10**6


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        default="bochner-demo.png",
        metavar="FILE",
        help="the picture (default: %(default)s)",
    )
    options.add_seed(parser)
    options.add_threads(parser)


def _has_matplotlib() -> bool:
    try:
        checks.optional("matplotlib", "plot")
    except ImportError:
        return False
    return True


def _timed(
    title: str, model: bo.Model, domain: bo.Grid | Array, args: argparse.Namespace
) -> tuple[str, bo.Field]:
    say(f"{title}, {model!r}")
    began = time.perf_counter()
    field = bo.simulate(model, domain, rng=args.seed, threads=args.threads)
    seconds = time.perf_counter() - began
    say(f"{field.report}\n  time: {seconds:.2f} s, with set-up\n")
    assert field.report is not None
    return f"{title}: {field.report.method}, {seconds:.2f} s", field


def _drawn(fields: dict[str, bo.Field]) -> Any:
    axes = new_axes(len(fields), (5.4, 4.8))
    for ax, (title, field) in zip(axes, fields.items(), strict=True):
        field.plot(ax).set_title(title, fontsize="medium")
    return axes


def run(args: argparse.Namespace) -> None:
    labelled = _has_matplotlib()
    if outputs.check_file(args.output, outputs.PICTURES).suffix.lower() != ".png":
        outputs.check_picture(args.output)
    if args.seed is None:
        args.seed = int(np.random.default_rng().integers(2**32))
    model, grid = bo.Matern(nu=1.5, scale=300), bo.Grid((SIDE, SIDE))
    points = np.random.default_rng(args.seed).uniform(0, SIDE, (POINTS, 2))
    fields = dict(
        [
            _timed(f"{SIDE} x {SIDE} grid", model, grid, args),
            _timed(f"{POINTS:,} scattered points", bo.Exponential(scale=150), points, args),
        ]
    )
    if labelled:
        outputs.write_picture(args.output, lambda: _drawn(fields))
        return
    gridded, scattered = (field.values for field in fields.values())
    maps = [gridded[::4, ::4], rasterize(points, scattered, SIDE // 4)[0]]
    outputs.write_file(args.output, lambda file: file.write_bytes(png.side_by_side(maps)))
    say("For axes and colour bars: pip install 'bochner[plot]'")
