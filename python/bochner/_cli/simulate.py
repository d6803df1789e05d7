"""`bochner simulate`."""

import argparse
import functools
from typing import Any

import bochner as bo
from bochner._cli import inputs, maps, options, outputs, several
from bochner._cli.console import UsageError, say
from bochner._plots import plot_prediction, plot_rows, prediction_row
from bochner._simulation import METHODS_BY_NAME
from bochner._simulation.seeds import seed_and_key

SUMMARY = "simulate fields on a grid or at points, conditional on data if there are any"
EXAMPLES = (
    'bochner simulate --model "Matern(nu=1.5, scale=40) + Nugget(variance=0.1)" '
    "--shape 1024 1024 --seed 1 -o field.tif",
    f"bochner simulate {options.ZINC} --spacing 40 -n 100 --seed 1 -o zinc.nc",
    'bochner simulate --model "Exponential(scale=20)" --shape 100 100 -n 500 --seed 1 '
    "--mean-output average.tif --exceedance 1.5 above.tif",
    'bochner simulate --model "Exponential(scale=300)" --targets meuse.csv '
    '--method "Spectral(waves=1000)" -o points.csv --plot points.png',
)
_SUMMARIES = ("mean_output", "variance_output", "exceedance")


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser, "without it, one is fitted to --data")
    options.add_count(parser, "-n", 1, "the size of an ensemble", None)
    options.add_seed(parser)
    names = ", ".join(sorted(METHODS_BY_NAME))
    text = f'{names}; or with options, as in "Spectral(waves=1000)" (default: auto)'
    parser.add_argument("--method", default="auto", help=text)
    options.add_margin(parser)
    parser.add_argument("--dtype", choices=("float64", "float32"), help="default: float64")
    options.add_threads(parser)
    options.add_neighbors(parser)
    group = parser.add_argument_group("output (without -o, summaries never hold the ensemble)")
    options.add_output(group, "the fields")
    group.add_argument("--mean-output", metavar="FILE", help="write the ensemble's mean")
    group.add_argument("--variance-output", metavar="FILE", help="write the ensemble's variance")
    text = "write the share of the realizations above T, such as 500 or Cd=0.8,Ni=30"
    options.add_numbered_file(group, "--exceedance", "T", text, options.threshold)
    options.add_plot(group, "the fields, or their summary if only that is written,")
    options.add_domain(parser)
    options.add_data(parser, required=False)


def _check_usage(args: argparse.Namespace) -> None:
    if args.data is None:
        if args.model is None:
            raise UsageError("give --model, or --data to fit one to")
        for_targets = options.LAYOUT if args.targets is not None else ()
        unused = tuple(name for name in options.READING if name not in for_targets)
        conditioning = ("average_repeats", "trend", "neighbors", *options.SEARCH)
        options.refuse(args, (*unused, *conditioning), "needs --data")
    if (args.n or 1) < 2:
        options.refuse(args, _SUMMARIES, "needs -n of at least 2")
    if not outputs.map_files(args):
        if args.plot is None:
            raise UsageError("give -o FILE or --plot FILE, or the result would be lost")
        options.refuse(args, ("crs",), "needs -o")
    outputs.require_distinct(args)


def run(args: argparse.Namespace) -> None:
    model, method = inputs.model_of(args), inputs.method_of(args.method)
    _check_usage(args)
    maps.apply_search(args)
    outputs.check_picture(args.plot)
    data = None if args.data is None else inputs.read_data(args.data, args)
    domain, crs, where = maps.place_of(args, data)
    outputs.check_fields(args, domain, args.n, crs)
    summarizes = bool(options.given(args, *_SUMMARIES))
    keeps = args.output is not None or not summarizes
    if flat := maps.constant_field(args, data, domain, where, args.n if keeps else None):
        if keeps:
            _write_fields(args, flat, crs)
        if summarizes:
            _write_summary(args, maps.certain(flat, data), bo.Prediction.exceedance, None, crs)
        return
    marginal = inputs.marginal_of(args, data)
    if model is None:
        assert data is not None
        model, marginal = inputs.fit_default(args, data, marginal)
    chosen = options.given(args, "mean", "trend", "drift", "neighbors", "dtype", "threads")
    chosen |= {"method": method, "given": data, "marginal": marginal, "where": where}
    seed = seed_and_key(args.seed)[0]  # so that the summary is that of the fields
    if keeps:
        _write_fields(args, bo.simulate(model, domain, n=args.n, rng=seed, **chosen), crs)
    if summarizes:
        levels = [x for own, _ in args.exceedance or () for x in several.by_name(own).values()]
        simulator = bo.Simulator(model, domain, **chosen)
        summary = simulator.summarize(args.n, rng=seed, thresholds=levels)
        _write_summary(args, summary, lambda own, x: own.exceedance[levels.index(x)], model, crs)


def _write_fields(args: argparse.Namespace, field: Any, crs: str | None) -> None:
    say(field)
    outputs.write_result(args.output, field, crs)
    outputs.write_picture(args.plot, field.plot)


def _write_summary(
    args: argparse.Namespace, summary: Any, shares: Any, model: Any, crs: str | None
) -> None:
    if args.output is None:
        say(summary)
    makers: Any = dict(zip(_SUMMARIES, (maps.mean_of, maps.variance_of, shares), strict=True))
    maps.write(args, summary, model, crs, **makers)
    if args.output is None:
        outputs.write_picture(args.plot, lambda: _plot_summary(summary))


def _plot_summary(summary: Any) -> Any:
    draws: Any = {}
    for name, own in several.by_name(summary).items():
        both = own.mean, own.variance
        draws[name] = functools.partial(plot_prediction, both, own.domain, None, options={})
    if None in draws:
        return draws[None](None)
    return plot_rows(draws, prediction_row(own.domain, {}), None)
