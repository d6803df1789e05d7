"""`bochner krige`."""

import argparse
from typing import Any

import numpy as np

import bochner as bo
from bochner._cli import files, inputs, maps, options, outputs, several
from bochner._cli.console import UsageError, say
from bochner._results.read_data import read_labelled

SUMMARY = "predict from data on a grid or at points, or cross-validate a model"
EXAMPLES = (
    'bochner krige --marginal "LogNormal()" --data meuse.csv --value zinc --spacing 40 '
    "-o mean.tif --variance-output variance.tif",
    f"bochner krige {options.ZINC} --spacing 40 --max-distance 900 --min-count 3 "
    "--quantile 0.9 high.tif --exceedance 500 risk.tif --save kriged.nc",
    f"bochner krige {options.ZINC} --cross-validate --folds 10 --plot check.png",
)
_PLACING = ("shape", "spacing", "origin", "targets", "target_coords", "where", "block")


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser, "without it, one is fitted")
    options.add_margin(parser)
    text = "predict the mean over a box of this size: one number, or one for each axis"
    options.add_list(parser, "--block", "D", text)
    options.add_threads(parser)
    options.add_neighbors(parser)

    group = parser.add_argument_group("output")
    options.add_output(group, "the predicted mean")
    group.add_argument("--variance-output", metavar="FILE", help="write its variance likewise")
    text = "write the value that the field stays below with probability Q"
    options.add_numbered_file(group, "--quantile", "Q", text, options.probability)
    text = "write the probability that the field is above T, such as 500 or Cd=0.8,Ni=30"
    options.add_numbered_file(group, "--exceedance", "T", text, options.threshold)
    text = "write the whole prediction to a .npz, .nc or .zarr, or its mean and variance to another"
    group.add_argument("--save", metavar="FILE", help=text)
    options.add_plot(group, "the prediction, or without a domain the cross-validation,")

    group = parser.add_argument_group("cross-validation")
    text = "predict each datum from the others, and print the errors' size"
    group.add_argument("--cross-validate", action="store_true", help=text)
    text = "leave out a fold at a time: their number, or the name of a column of labels (holes)"
    group.add_argument("--folds", type=options.integer_or_word, metavar="N|NAME", help=text)
    group.add_argument("--radius", type=float, metavar="R", help="also leave out data this near")
    text = "print the share of the data inside intervals of these probabilities (default: 0.95)"
    options.add_list(group, "--coverage", "LEVEL", text, options.probability)
    options.add_domain(parser)
    options.add_data(parser, required=False)


def _check_usage(args: argparse.Namespace) -> bool:
    """Returns whether a map is wanted."""
    writes = bool(outputs.map_files(args))
    draws = args.plot is not None and (not args.cross_validate or options.given(args, *_PLACING))
    if not args.cross_validate:
        options.refuse(args, ("folds", "radius", "coverage"), "needs --cross-validate")
        if not writes and not draws:
            raise UsageError("give -o FILE or another output, --plot FILE, or --cross-validate")
    if not writes and not draws:
        options.refuse(args, _PLACING, "needs -o or another output, or --plot")
    if not writes:
        options.refuse(args, ("crs",), "needs -o or another output")
    outputs.require_distinct(args)
    return bool(writes or draws)


def _data_and_folds(args: argparse.Namespace) -> tuple[Any, Any]:
    if not isinstance(args.folds, str):
        return inputs.read_data(args.data, args), args.folds
    if args.data in (None, args.model) or files.read_field(args.data) is not None:
        raise UsageError(f"--folds {args.folds} names a column, so --data must be a table")
    data, labels = read_labelled(args.data, args.folds, **inputs.reading(args))
    several.check_names(args, labels if isinstance(labels, dict) else ())
    if not args.average_repeats:
        return data, labels
    labels = several.by_name(labels)
    for name, own in several.by_name(data).items():
        labels[name] = labels[name][np.sort(np.unique(own.points, return_index=True, axis=0)[1])]
    return several.each(bo.Data.average_repeats, data), several.gathered(labels)


def run(args: argparse.Namespace) -> None:
    model, predicts = inputs.model_of(args), _check_usage(args)
    maps.apply_search(args)
    outputs.check_picture(args.plot)
    data, folds = _data_and_folds(args)
    if predicts:
        domain, crs, where = maps.place_of(args, data)
        outputs.check_fields(args, domain, None, crs)
        if flat := maps.constant_field(args, data, domain, where):
            return _write(args, maps.certain(flat, data), None, crs)
    marginal = inputs.marginal_of(args, data)
    if model is None:
        model, marginal = inputs.fit_default(args, data, marginal)
    shared = options.given(args, "mean", "trend", "drift", "neighbors", "threads")
    shared["marginal"] = marginal
    if args.cross_validate:
        check = bo.cross_validate(model, data, folds=folds, radius=args.radius, **shared)
        for name, own in several.by_name(check).items():
            say(own if name is None else f"{name}: {own}")
            for level in args.coverage or [0.95]:
                say(f"  {100 * level:g}% intervals hold {own.coverage(level):.1%} of the data")
        outputs.write_picture(None if predicts else args.plot, check.plot)
    if predicts:
        shared |= {"where": where, "block": maps.lone(args.block)}
        _write(args, bo.krige(model, data, domain, **shared), model, crs)


def _write(args: argparse.Namespace, prediction: Any, model: Any, crs: str | None) -> None:
    say(prediction)
    moments: Any = {"output": maps.mean_of, "variance_output": maps.variance_of}
    laws: Any = {"quantile": bo.Prediction.quantile, "exceedance": bo.Prediction.exceedance}
    maps.write(args, prediction, model, crs, **moments, **laws)
    outputs.write_result(args.save, prediction, crs)
    outputs.write_picture(args.plot, prediction.plot)
