"""`bochner variogram`."""

import argparse
import itertools
from typing import Any

import bochner as bo
from bochner._cli import inputs, options, outputs
from bochner._cli.console import say
from bochner._inference.variogram import ESTIMATORS

SUMMARY = "print the empirical semivariogram of data or of a field"
EXAMPLES = (
    "bochner variogram --data meuse.csv --value zinc --plot variogram.png",
    "bochner variogram --data meuse.csv --value zinc --bins 10 --max-lag 1500 --direction 45 "
    "-o variogram.csv",
)


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    text = "their number (default: 15), or the edges of bins (low, high]"
    options.add_list(parser, "--bins", "N", text)
    add("--max-lag", type=float, metavar="H", help="default: a third of the diagonal")
    add("--estimator", choices=ESTIMATORS, help="default: classical")
    options.add_list(parser, "--direction", "X", "degrees counter-clockwise from x, or a vector")
    add("--angle-tolerance", type=float, metavar="DEGREES", help="about it (default: 22.5)")
    options.add_trend(parser)
    options.add_threads(parser)
    add("-o", "--output", metavar="FILE", help="write the table to a .csv")
    options.add_plot(parser, "it")
    options.add_model(parser, "it is drawn over the plot")
    options.add_data(parser)


def _lone(numbers: list[float] | None) -> Any:
    """One number stands for itself rather than for a list: a count, or an angle."""
    if numbers is None or len(numbers) > 1:
        return numbers
    return int(numbers[0]) if numbers[0].is_integer() else numbers[0]


def _csv(vario: Any, names: list[str]) -> str:
    """Several variables have a run of rows for each pair, which two columns in front name."""
    from bochner._formats.node_table import quoted

    pairs = itertools.combinations_with_replacement(names, 2)
    tables = {f"{quoted(a)},{quoted(b)},": vario[a, b] for a, b in pairs} or {"": vario}
    body = ""
    for lead, own in tables.items():
        columns = (own.edges[:-1], own.edges[1:], own.lags, own.gamma, own.counts)
        rows = zip(*(column.tolist() for column in columns), strict=True)
        body += "".join(lead + ",".join(map(repr, row)).replace("nan", "") + "\n" for row in rows)
    name = "covariance" if own.estimator == "covariogram" else "gamma"
    return f"{'first,second,' * bool(names)}low,high,lag,{name},pairs\n{body}"


def run(args: argparse.Namespace) -> None:
    model = inputs.written_model(args)
    if args.plot is None:
        options.refuse(args, ("model",), "needs --plot")
    if args.direction is None:
        options.refuse(args, ("angle_tolerance",), "needs --direction")
    outputs.require_distinct(args)
    outputs.check_picture(args.plot)
    if args.output is not None:
        outputs.check_file(args.output, [".csv"])
    data = inputs.read_data(args.data, args)
    chosen = options.given(args, "max_lag", "estimator", "angle_tolerance", "trend", "threads")
    vario = bo.variogram(data, _lone(args.bins), direction=_lone(args.direction), **chosen)
    say(vario)
    if args.output is not None:
        table = _csv(vario, args.names)
        outputs.write_file(args.output, lambda file: file.write_text(table, "utf-8"))
    outputs.write_picture(args.plot, lambda: vario.plot(model))
