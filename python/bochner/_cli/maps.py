"""What `krige` and `simulate` share: the search, the mask, and the maps that they write."""

import argparse
from collections.abc import Callable
from typing import Any

import numpy as np

import bochner as bo
from bochner._cli import files, inputs, options, outputs, several
from bochner._domains import Grid, Sites, is_ensemble
from bochner._formats.crs import same_system
from bochner._results import checked_data
from bochner._support import Array, checks, warn


def lone(numbers: list[float] | None) -> Any:
    """One number stands for every axis."""
    return numbers and (numbers[0] if len(numbers) == 1 else tuple(numbers))


def apply_search(args: argparse.Namespace) -> None:
    """Makes `args.neighbors` a Search, if any flag asks for one."""
    if not (limits := options.given(args, *options.SEARCH)):
        return
    if args.neighbors == "all":
        limits["count"] = None
    elif isinstance(args.neighbors, str):
        options.refuse(args, options.SEARCH, "needs --neighbors to be a count, or all")
    elif args.neighbors is not None:
        limits["count"] = args.neighbors
    args.neighbors = bo.Search(**(limits | {"max_distance": lone(args.max_distance)}))


def place_of(args: argparse.Namespace, data: Any) -> tuple[Grid | Array, str | None, Any]:
    """The domain, its coordinate system, and where on it values are wanted (None for all over)."""
    if args.where is None:
        return *inputs.domain_of(args, data), None
    if (mask := files.read_field(args.where)) is None:
        raise ValueError(f"--where takes a raster or a saved field, but {args.where} is neither")
    if not options.given(args, "shape", "spacing", "origin", "targets"):
        args = argparse.Namespace(**(vars(args) | {"targets": args.where}))
    domain, crs = inputs.domain_of(args, data)
    if not _coincide(domain, mask.domain):
        raise ValueError(
            f"--where must have the sites of the result, {_worded(domain)}, but has "
            f"{_worded(mask.domain)}: give it alone, and it sets them"
        )
    if crs and mask.crs and args.targets != args.where and not same_system(crs, mask.crs):
        warn(f"--where has another coordinate system ({checks.shown(mask.crs)}) than the result")
    values = mask.values[0] if is_ensemble(mask.values, mask.domain) else mask.values
    is_boolean = values.any() and np.isin(values, (0, 1)).all()
    return domain, crs or mask.crs, values == 1 if is_boolean else ~np.isnan(values)


def _worded(domain: Grid | Array) -> str:
    return repr(domain) if isinstance(domain, Grid) else f"{len(domain)} points"


def _coincide(first: Grid | Array, second: Grid | Array) -> bool:
    if isinstance(first, Grid) and isinstance(second, Grid) and first.shape == second.shape:
        apart = np.subtract(Sites(first).bounds, Sites(second).bounds)
        return bool((np.abs(apart) <= 1e-3 * np.array(first.spacing)).all())  # files round them
    return type(first) is type(second) is np.ndarray and np.array_equal(first, second)


def constant_field(
    args: argparse.Namespace, data: Any, domain: Any, where: Any, n: int | None = None
) -> bo.Field | None:
    field = inputs.constant_field(args, data, domain, n)
    if field is not None and where is not None:
        field.values[..., ~where] = np.nan
    return field


def certain(field: bo.Field, data: Any) -> bo.Prediction:
    """A constant field as a prediction."""
    mean = field.values[0] if is_ensemble(field.values, field.domain) else field.values
    parts: Any = {"domain": field.domain, "report": field.report, "data": checked_data(data)}
    return bo.Prediction(mean=mean.astype(float), variance=0.0 * mean, **parts)


def write(
    args: argparse.Namespace,
    result: Any,
    model: Any,
    crs: str | None,
    **makers: Callable[[Any, Any], Array],
) -> None:
    """`makers` has, for a flag's name, a function from one variable's result and the flag's number
    to its map. A file holds all variables, or those that have a number."""
    results = several.by_name(result)
    for flag, number, path in outputs.map_files(args):
        if flag in makers:
            fields = {}
            numbers = number if isinstance(number, dict) else dict.fromkeys(results, number)
            for name, level in numbers.items():
                own = results[name]
                values = makers[flag](own, level)
                fields[name] = bo.Field(values, own.domain, report=own.report, model=model)
            outputs.write_result(path, several.gathered(fields), crs)


def mean_of(result: Any, _: None) -> Array:
    return result.mean


def variance_of(result: Any, _: None) -> Array:
    return result.variance
