"""`bochner krige`."""

import argparse
from typing import Any

import numpy as np

import bochner as bo
from bochner._cli import inputs, options, outputs
from bochner._cli.console import UsageError, say
from bochner._results import checked_data

SUMMARY = "predict from data on a grid or at points, or cross-validate a model"
EXAMPLES = (
    "bochner krige --data meuse.csv --value zinc --spacing 40 -o mean.tif "
    "--variance-output variance.tif",
    'bochner krige --model "Spherical(scale=900, variance=0.6) + Nugget(variance=0.05)" '
    '--marginal "LogNormal()" --data meuse.csv --value zinc --cross-validate',
)
_FOR_A_MAP = ("shape", "spacing", "origin", "targets", "target_coords")


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser, "without it, one is fitted")
    options.add_margin(parser)
    options.add_neighbors(parser)
    text = "predict each datum from the others, and print the errors' size"
    parser.add_argument("--cross-validate", action="store_true", help=text)
    options.add_threads(parser)
    options.add_output(parser, "the prediction")
    parser.add_argument("--variance-output", metavar="FILE", help="write its variance likewise")
    options.add_plot(parser, "both")
    options.add_domain(parser)
    options.add_data(parser)


def run(args: argparse.Namespace) -> None:
    model, paths = inputs.model_of(args), options.given(args, "output", "variance_output")
    predicts = bool(paths) or args.plot is not None
    if not predicts and not args.cross_validate:
        raise UsageError("give -o FILE, --variance-output FILE, --plot FILE or --cross-validate")
    if not predicts:
        options.refuse(args, _FOR_A_MAP, "needs -o, --variance-output or --plot")
    if not paths:
        options.refuse(args, ("crs",), "needs -o or --variance-output")
    outputs.require_distinct(args)
    outputs.check_picture(args.plot)
    data = inputs.read_data(args.data, args)
    if predicts:
        domain, crs = inputs.domain_of(args, data)
        outputs.check_fields(args, domain, None, crs)
        if (flat := inputs.constant_field(args, data, domain)) and flat.report:
            parts: Any = {"domain": domain, "report": flat.report, "data": checked_data(data)}
            flat_map = bo.Prediction(mean=flat.values, variance=np.zeros_like(flat.values), **parts)
            return _write(args, flat_map, None, crs)
    marginal = inputs.marginal_of(args.marginal, data)
    if model is None:
        model, marginal = inputs.fit_default(args, data, marginal)
    shared = options.given(args, "mean", "trend", "neighbors", "threads")
    if args.cross_validate:
        say(bo.cross_validate(model, data, marginal=marginal, **shared))
    if predicts:
        _write(args, bo.krige(model, data, domain, marginal=marginal, **shared), model, crs)


def _write(
    args: argparse.Namespace, prediction: bo.Prediction, model: bo.Model | None, crs: str | None
) -> None:
    say(prediction)
    for path, values in (args.output, prediction.mean), (args.variance_output, prediction.variance):
        field = bo.Field(values, prediction.domain, report=prediction.report, model=model)
        outputs.write_field(path, field, crs)
    outputs.write_picture(args.plot, prediction.plot)
