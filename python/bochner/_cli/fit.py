"""`bochner fit`."""

import argparse

import bochner as bo
from bochner._cli import inputs, options, outputs
from bochner._cli.console import say
from bochner._inference.fit import METHODS
from bochner._models import parse_model

SUMMARY = "estimate a model's parameters from data"
EXAMPLES = (
    'bochner fit --model "Spherical() + Nugget()" --data meuse.csv --value zinc --plot fit.png',
    'bochner fit --model "Matern(nu=1.5) + Nugget()" --fixed nu --marginal "LogNormal()" '
    "--data meuse.csv --value zinc --bootstrap 20 --seed 1",
)


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser, f'free values are only a hint (default: "{inputs.DEFAULT_MODEL}")')
    text = f"{', '.join(METHODS)} (default: pairwise)"
    parser.add_argument("--method", choices=METHODS, metavar="NAME", help=text)
    text = "parameters to hold at their values in --model, such as nu or nugget"
    parser.add_argument("--fixed", nargs="+", action="extend", metavar="NAME", help=text)
    options.add_margin(parser)
    text = "with which each datum is paired by the pairwise method"
    options.add_count(parser, "--neighbors", 1, text)
    options.add_count(parser, "--bootstrap", 2, "standard errors from N refits")
    options.add_seed(parser)
    options.add_threads(parser)
    options.add_plot(parser, "the histogram and the variogram against the fit")
    options.add_data(parser)


def run(args: argparse.Namespace) -> None:
    model = inputs.model_of(args) or parse_model(inputs.DEFAULT_MODEL)
    if args.bootstrap is None:
        options.refuse(args, ("seed",), "needs --bootstrap")
    outputs.require_distinct(args)
    outputs.check_picture(args.plot)
    data = inputs.read_data(args.data, args)
    chosen = options.given(args, "method", "fixed", "mean", "trend", "neighbors", "threads")
    fit = bo.fit(model, data, marginal=inputs.marginal_of(args.marginal, data), **chosen)
    say(inputs.described(fit))
    outputs.write_picture(args.plot, fit.plot)
    if args.bootstrap is not None:
        bootstrap = fit.bootstrap(args.bootstrap, rng=args.seed, threads=args.threads)
        say(f"{bootstrap}\n  seed: {bootstrap.report.seed}")
