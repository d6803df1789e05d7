"""Flags that several commands share, so that each is spelt and explained once."""

import argparse
from collections.abc import Callable
from typing import Any

from bochner._cli.console import UsageError

COLUMN = "a COLUMN is a name, or a position from 0"
READING = (
    "value",
    "coords",
    "error_variance",
    "missing",
    "decimal",
    "delimiter",
    "encoding",
    "sheet",
)


def _either(kind: type) -> Callable[[str], Any]:
    def convert(text: str) -> Any:
        try:
            return kind(text)
        except ValueError:
            return text

    return convert


integer_or_word, number_or_word = _either(int), _either(float)


def at_least(low: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        value = integer_or_word(text)
        if isinstance(value, str) or value < low:
            raise argparse.ArgumentTypeError(f"must be an integer from {low} up, got {text!r}")
        return value

    return convert


def given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Those of these options that were given, so that the defaults stay the library's."""
    return {name: value for name in names if (value := getattr(args, name, None)) is not None}


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def refuse(args: argparse.Namespace, names: tuple[str, ...], reason: str) -> None:
    """No flag is ignored in silence."""
    for name in given(args, *names):
        raise UsageError(f"{flag(name)} {reason}")


def add_model(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--model",
        help=f'as in Python, such as "Matern(nu=1.5, scale=40) + Nugget(variance=0.1)"; {default}',
    )


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seed", type=at_least(0), metavar="N", help="default: a new one, which is printed"
    )


def add_threads(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--threads", type=at_least(1), metavar="N", help="default: OMP_NUM_THREADS, or all cores"
    )


def add_plot(parser: argparse.ArgumentParser, what: str) -> None:
    parser.add_argument("--plot", metavar="FILE", help=f"draw {what} to a .png, .pdf or .svg")


def add_output(parser: argparse.ArgumentParser, what: str) -> None:
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help=f"write {what} to a .npz, .nc, .zarr, .tif, .asc, .vtk, .gslib or .csv",
    )
    parser.add_argument(
        "--crs", help="the coordinate system, such as EPSG:28992 (default: that of an input grid)"
    )


def add_trend(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--trend", type=at_least(0), metavar="DEGREE", help="of the data's polynomial mean"
    )


def add_margin(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--mean", type=float, help="a known mean (default: from the data, or 0)")
    add_trend(parser)
    parser.add_argument(
        "--marginal",
        help='"LogNormal()", "SinhArcsinh(skew=0.5, tail=1)", or "NormalScore()" of the data',
    )


def add_neighbors(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--neighbors",
        type=integer_or_word,
        metavar="N",
        help="data used at each target: a count, all, or auto (the default)",
    )


def add_data(parser: argparse.ArgumentParser, required: bool = True) -> None:
    group = parser.add_argument_group(f"data ({COLUMN})")
    group.add_argument(
        "--data",
        metavar="FILE",
        required=required,
        help="a table (CSV, text, GSLIB, .xlsx), a raster, or a saved field",
    )
    add_reading(group)


def add_reading(group: Any) -> None:
    add = group.add_argument
    add("--value", type=integer_or_word, metavar="COLUMN", help="the measured variable")
    add("--coords", type=integer_or_word, nargs="+", metavar="COLUMN", help="x [y [z]]")
    add(
        "--error-variance",
        type=number_or_word,
        metavar="V",
        help="of the measurements: a number, or a column's name",
    )
    add("--missing", nargs="*", metavar="MARK", help="words and codes that mean a missing entry")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add(
        "--delimiter",
        type=lambda text: text.replace("\\t", "\t"),
        metavar="CHAR",
        help="one character; \\t for a tab, ' ' for any run of blanks",
    )
    add("--encoding", metavar="NAME", help="such as cp1251")
    add("--sheet", type=integer_or_word, help="a workbook's sheet, by name or position")


def add_domain(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("where").add_argument
    add("--shape", type=at_least(1), nargs="+", metavar="N", help="a grid's nodes along x [y [z]]")
    add(
        "--spacing",
        type=float,
        nargs="+",
        metavar="D",
        help="of the nodes (default: 1); without --shape, the grid covers the data",
    )
    add("--origin", type=float, nargs="+", metavar="X", help="the first node (default: 0)")
    add("--targets", metavar="FILE", help="a table of points, or a raster or saved field to match")
    add(
        "--target-coords",
        type=integer_or_word,
        nargs="+",
        metavar="COLUMN",
        help="the coordinates in that table, where their names do not tell",
    )
