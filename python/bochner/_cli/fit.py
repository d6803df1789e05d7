"""`bochner fit`."""

import argparse
from typing import Any

import bochner as bo
from bochner._cli import inputs, options, outputs
from bochner._cli.console import UsageError, say
from bochner._inference.fit import METHODS
from bochner._inference.fit_plan import LIKELIHOODS

SUMMARY = "estimate a model's parameters from data"
EXAMPLES = (
    'bochner fit --data meuse.csv --value zinc --marginal "LogNormal()" -o fit.json',
    'bochner fit --model "Spherical() + Nugget()" --data meuse.csv --value zinc --plot fit.png',
    'bochner fit --model "Matern(nu=1.5) + Nugget()" --fixed nu --marginal "LogNormal()" '
    "--data meuse.csv --value zinc --bootstrap 20 --seed 1",
)


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser, "free values are only a hint (default: auto, which chooses one)")
    text = f"{', '.join(METHODS)} (default: auto, the likelihood)"
    parser.add_argument("--method", choices=METHODS, metavar="NAME", help=text)
    text = "parameters to hold at their values in --model, such as nu or nugget"
    parser.add_argument("--fixed", nargs="+", action="extend", metavar="NAME", help=text)
    options.add_margin(parser)
    text = "of each datum, for the vecchia and pairwise methods; alone it means pairwise"
    options.add_count(parser, "--neighbors", 1, text)
    options.add_count(parser, "--bootstrap", 2, "standard errors from N refits")
    options.add_seed(parser)
    options.add_threads(parser)
    text = "write the fit and its data to a .json, which --model takes"
    parser.add_argument("-o", "--output", metavar="FILE", help=text)
    options.add_plot(parser, "the histogram and the variogram against the fit")
    options.add_data(parser)


def _model(args: argparse.Namespace) -> Any:
    """Only likelihoods can compare models, and only with all parameters free: else it is None."""
    model = inputs.written_model(args)
    if args.saved_fit is not None:
        raise UsageError(f"--model {args.model} is a finished fit, for krige and simulate")
    method = args.method or ("auto" if args.neighbors is None else "pairwise")
    chooses = method in ("auto", *LIKELIHOODS) and args.fixed is None
    return model or ("auto" if chooses else None)


def run(args: argparse.Namespace) -> None:
    model = _model(args)
    if args.bootstrap is None:
        options.refuse(args, ("seed",), "needs --bootstrap")
    outputs.require_distinct(args)
    outputs.check_picture(args.plot)
    if args.output is not None:
        outputs.check_file(args.output, [".json"])
    data = inputs.read_data(args.data, args)
    if args.names:
        options.refuse(args, ("bootstrap",), "takes one variable, not several")
    terms = [bo.Exponential(), bo.Nugget()]
    model = model or (bo.Coregionalized(terms) if args.names else terms[0] + terms[1])
    chosen = options.given(args, "method", "fixed", "mean", "trend", "neighbors", "threads")
    fit = bo.fit(model, data, marginal=inputs.marginal_of(args, data), **chosen)
    say(inputs.described(fit))
    if args.output is not None:
        fit.save(args.output)
        say(f"wrote {args.output}")
    outputs.write_picture(args.plot, fit.plot)
    if args.bootstrap is not None:
        bootstrap = fit.bootstrap(args.bootstrap, rng=args.seed, threads=args.threads)
        say(f"{bootstrap}\n  seed: {bootstrap.report.seed}")
