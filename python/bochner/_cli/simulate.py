"""`bochner simulate`."""

import argparse

import bochner as bo
from bochner._cli import inputs, options, outputs
from bochner._cli.console import UsageError, say
from bochner._simulation import METHODS_BY_NAME

SUMMARY = "simulate fields on a grid or at points, conditional on data if there are any"
EXAMPLES = (
    'bochner simulate --model "Matern(nu=1.5, scale=40) + Nugget(variance=0.1)" '
    "--shape 1024 1024 --seed 1 -o field.tif",
    'bochner simulate --model "Spherical(scale=900, variance=130000)" '
    "--data meuse.csv --value zinc --spacing 40 -n 100 --seed 1 -o zinc.nc",
    'bochner simulate --model "Exponential(scale=300)" --targets meuse.csv '
    '--method "Spectral(waves=1000)" -o points.csv --plot points.png',
)


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser, "without it, one is fitted to --data")
    options.add_count(parser, "-n", 1, "the size of an ensemble", None)
    options.add_seed(parser)
    names = ", ".join(sorted(METHODS_BY_NAME))
    text = f'{names}; or with options, as in "Spectral(waves=1000)" (default: auto)'
    parser.add_argument("--method", default="auto", help=text)
    options.add_margin(parser)
    options.add_neighbors(parser)
    parser.add_argument("--dtype", choices=("float64", "float32"), help="default: float64")
    options.add_threads(parser)
    options.add_output(parser, "the fields")
    options.add_plot(parser, "them")
    options.add_domain(parser)
    options.add_data(parser, required=False)


def _check_usage(args: argparse.Namespace) -> None:
    if args.data is None:
        if args.model is None:
            raise UsageError("give --model, or --data to fit one to")
        for_targets = options.LAYOUT if args.targets is not None else ()
        unused = tuple(name for name in options.READING if name not in for_targets)
        options.refuse(args, (*unused, "trend", "neighbors"), "needs --data")
    if args.output is None:
        if args.plot is None:
            raise UsageError("give -o FILE or --plot FILE, or the result would be lost")
        options.refuse(args, ("crs",), "needs -o")
    outputs.require_distinct(args)


def run(args: argparse.Namespace) -> None:
    model, method = inputs.model_of(args), inputs.method_of(args.method)
    _check_usage(args)
    outputs.check_picture(args.plot)
    data = None if args.data is None else inputs.read_data(args.data, args)
    domain, crs = inputs.domain_of(args, data)
    outputs.check_fields(args, domain, args.n, crs)
    if (field := inputs.constant_field(args, data, domain, args.n)) is None:
        marginal = inputs.marginal_of(args.marginal, data)
        if model is None:
            assert data is not None
            model, marginal = inputs.fit_default(args, data, marginal)
        chosen = options.given(args, "n", "mean", "trend", "neighbors", "dtype", "threads")
        field = bo.simulate(
            model, domain, rng=args.seed, method=method, given=data, marginal=marginal, **chosen
        )
    say(field)
    outputs.write_field(args.output, field, crs)
    outputs.write_picture(args.plot, field.plot)
