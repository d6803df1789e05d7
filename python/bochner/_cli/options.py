"""Flags that several commands share, so that each is spelt and explained once."""

import argparse
import math
from collections.abc import Callable
from typing import Any

from bochner._cli.console import UsageError

COLUMN = "a COLUMN is a name, or a position from 0"
BY_NAME = "for all variables, or by name, as in"
LAYOUT = ("decimal", "delimiter", "encoding", "sheet")
READING = ("value", "coords", "error_variance", "missing", *LAYOUT)
SEARCH = ("max_distance", "min_count", "per_sector")
# For the examples. Concentrations are positive and skewed, so the model is of their logarithm.
ZINC = (
    '--model "Spherical(scale=900, variance=0.6) + Nugget(variance=0.05)" '
    '--marginal "LogNormal()" --data meuse.csv --value zinc'
)


def _either(kind: type) -> Callable[[str], Any]:
    def convert(text: str) -> Any:
        try:
            return kind(text)
        except ValueError:
            return text

    return convert


integer_or_word, number_or_word = _either(int), _either(float)


def finite(text: str) -> float:
    if isinstance(value := number_or_word(text), str) or not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"needs a finite number, got {text!r}")
    return value


def threshold(text: str) -> float | dict[str, float]:
    """A number, or numbers by name as in Cd=0.8,Ni=30."""
    if "=" not in text:
        return finite(text)
    pairs = [part.rpartition("=") for part in text.split(",")]
    if len(levels := {name.strip(): finite(level) for name, _, level in pairs}) < len(pairs):
        raise argparse.ArgumentTypeError(f"needs each name once, got {text!r}")
    return levels


def probability(text: str) -> float:
    if not 0 < (value := finite(text)) < 1:
        raise argparse.ArgumentTypeError(f"needs a probability between 0 and 1, got {text!r}")
    return value


def add_count(parser: Any, flag: str, low: int, text: str, metavar: Any = "N", **more: Any) -> None:
    def convert(given: str) -> int:
        value = integer_or_word(given)
        if isinstance(value, str) or value < low:
            raise argparse.ArgumentTypeError(f"must be an integer from {low} up, got {given!r}")
        return value

    parser.add_argument(flag, type=convert, metavar=metavar, help=text, **more)


def add_list(parser: Any, flag: str, metavar: str, text: str, kind: Any = float) -> None:
    parser.add_argument(flag, type=kind, nargs="+", metavar=metavar, help=text)


def add_numbered_file(parser: Any, flag: str, metavar: str, text: str, kind: Any) -> None:
    """A flag that gathers pairs of a number and a file."""

    class Gather(argparse.Action):
        def __call__(self, _: Any, args: argparse.Namespace, words: Any, *__: Any) -> None:
            try:
                pair = kind(words[0]), words[1]
            except argparse.ArgumentTypeError as error:
                raise argparse.ArgumentError(self, str(error)) from None
            setattr(args, self.dest, [*(getattr(args, self.dest) or []), pair])

    text += "; may be repeated"
    parser.add_argument(flag, action=Gather, nargs=2, metavar=(metavar, "FILE"), help=text)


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
    example = "Matern(nu=1.5, scale=40) + Nugget(variance=0.1)"
    parser.add_argument("--model", help=f'as in Python, such as "{example}"; {default}')


def add_seed(parser: argparse.ArgumentParser) -> None:
    add_count(parser, "--seed", 0, "default: a new one, which is printed")


def add_threads(parser: argparse.ArgumentParser) -> None:
    add_count(parser, "--threads", 1, "default: OMP_NUM_THREADS, or all cores")


def add_plot(parser: Any, what: str) -> None:
    parser.add_argument("--plot", metavar="FILE", help=f"draw {what} to a .png, .pdf or .svg")


def add_output(parser: Any, what: str) -> None:
    suffixes = ".npz, .nc, .zarr, .tif, .asc, .vtk, .gslib or .csv"
    parser.add_argument("-o", "--output", metavar="FILE", help=f"write {what} to a {suffixes}")
    text = "the coordinate system, such as EPSG:28992 (default: that of an input grid)"
    parser.add_argument("--crs", help=text)


def add_trend(parser: argparse.ArgumentParser) -> None:
    add_count(parser, "--trend", 0, "of the data's polynomial mean", "DEGREE")


def add_margin(parser: argparse.ArgumentParser) -> None:
    text = f"a known mean (default: from the data, or 0); {BY_NAME} Cd=1.3 Ni=20"
    add_list(parser, "--mean", "MEAN", text, str)
    add_trend(parser)
    text = '"LogNormal()", "SinhArcsinh(skew=0.5, tail=1)", or "NormalScore()" of the data'
    add_list(parser, "--marginal", "TEXT", f'{text}; {BY_NAME} "Cd=LogNormal()"', str)


def add_neighbors(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("data used at each target (default: all)")
    text = "a count of the nearest (32 with the flags below), all, or auto"
    group.add_argument("--neighbors", type=integer_or_word, metavar="N", help=text)
    text = "only those within this radius, or these semi-axes along the model's axes"
    add_list(group, "--max-distance", "D", text)
    add_count(group, "--per-sector", 1, "at most so many from each quadrant or octant")
    add_count(group, "--min-count", 1, "a target with fewer gets no value")


def add_data(parser: argparse.ArgumentParser, required: bool = True) -> None:
    group = parser.add_argument_group(f"data ({COLUMN})")
    text = "a table (CSV, text, GSLIB, .xlsx), a raster, or a saved field"
    group.add_argument("--data", metavar="FILE", required=required, help=text)
    text = "the measured variable, or several"
    add_list(group, "--value", "COLUMN", text, integer_or_word)
    text = f"of the measurements: a number or a column's name; {BY_NAME} Cd=0.01"
    add_list(group, "--error-variance", "V", text, str)
    _add_layout(group)
    text = "make one datum of those at the same place"
    group.add_argument("--average-repeats", action="store_const", const=True, help=text)


def add_reading(group: Any) -> None:
    """For one variable, so that a FILE may follow these flags."""
    add = group.add_argument
    add("--value", type=integer_or_word, metavar="COLUMN", help="the measured variable")
    text = "of the measurements: a number, or a column's name"
    add("--error-variance", type=number_or_word, metavar="V", help=text)
    _add_layout(group)


def _add_layout(group: Any) -> None:
    add = group.add_argument
    add_list(group, "--coords", "COLUMN", "x [y [z]]", integer_or_word)
    add("--missing", nargs="*", metavar="MARK", help="words and codes that mean a missing entry")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    text = "one character; \\t for a tab, ' ' for any run of blanks"
    add("--delimiter", type=lambda given: given.replace("\\t", "\t"), metavar="CHAR", help=text)
    add("--encoding", metavar="NAME", help="such as cp1251")
    add("--sheet", type=integer_or_word, help="a workbook's sheet, by name or position")


def add_domain(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("where")
    add_count(group, "--shape", 1, "a grid's nodes along x [y [z]]", nargs="+")
    text = "of the nodes (default: 1); without --shape, the grid covers the data"
    add_list(group, "--spacing", "D", text)
    add_list(group, "--origin", "X", "the first node (default: 0)")
    text = "a table of points, or a raster or saved field to match"
    group.add_argument("--targets", metavar="FILE", help=text)
    text = "the coordinates in that table, where their names do not tell"
    add_list(group, "--target-coords", "COLUMN", text, integer_or_word)
    text = "a raster or saved field, whose empty cells stay empty; alone, it gives the grid too"
    group.add_argument("--where", metavar="FILE", help=text)
