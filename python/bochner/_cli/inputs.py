"""From flags to the library's values: data, domains, methods and marginals."""

import argparse
import itertools
from typing import Any

import numpy as np

import bochner as bo
from bochner._cli import files
from bochner._cli.console import UsageError, say
from bochner._cli.options import LAYOUT, READING, given, refuse
from bochner._domains import Sites
from bochner._formats.crs import same_system
from bochner._models import Grammar, Marginal, parse, parse_model
from bochner._results import checked_data, warn_if_geographic
from bochner._simulation import Basis, Method, checked_method
from bochner._support import Array, checks, public_subclasses, warn

Source = bo.Data | bo.Field
Placed = tuple[bo.Grid | Array, str | None]  # a domain and its coordinate system
DEFAULT_MODEL = "Exponential() + Nugget()"
FULL_LIKELIHOOD_UP_TO = 500  # data; it takes a few seconds there, and pairs say less about few data


def read_data(path: str, args: argparse.Namespace) -> Source:
    field = files.read_field(path)
    if field is None:
        data = bo.read_data(path, **given(args, *READING))
        return data.average_repeats() if args.average_repeats else data
    refuse(args, (*READING, "average_repeats"), f"is for tables, but {path} holds a field")
    return field


def model_of(args: argparse.Namespace) -> bo.Model | None:
    return None if args.model is None else parse_model(args.model)


def method_of(text: str) -> Method:
    if "(" not in text:
        return checked_method(text)
    constructors = public_subclasses(Method) | public_subclasses(Basis)
    return parse(text, Grammar("method", Method, "Spectral(waves=1000)", constructors, True))


def marginal_of(text: str | None, data: Source | None) -> Marginal | None:
    def normal_score(values: Any = None, **options: Any) -> bo.NormalScore:
        if values is None and data is None:
            raise UsageError("NormalScore() takes its values from --data")
        return bo.NormalScore(checked_data(data).values if values is None else values, **options)

    constructors = public_subclasses(Marginal) | {"NormalScore": normal_score}
    grammar = Grammar("marginal", Marginal, "LogNormal()", constructors, True)
    return None if text is None else parse(text, grammar)


def domain_of(args: argparse.Namespace, data: Source | None) -> Placed:
    """Where to simulate or predict, and in which coordinate system."""
    domain, of_targets = _sites(args, data)
    of_data = data.crs if isinstance(data, bo.Field) else None
    systems = {"--crs": args.crs, "--targets": of_targets, "--data": of_data}
    named = [(flag, crs) for flag, crs in systems.items() if crs]
    for (flag, crs), (other, theirs) in itertools.pairwise(named):
        if not same_system(crs, theirs):
            warn(
                f"the coordinate systems of {flag} and {other} differ ({checks.shown(crs)} and "
                f"{checks.shown(theirs)}), and no coordinate is transformed"
            )
    warn_if_geographic(args.crs)
    warn_if_geographic(of_targets)
    return domain, named[0][1] if named else None


def _sites(args: argparse.Namespace, data: Source | None) -> Placed:
    """The domain, and the system that --targets declares."""
    if args.targets is not None:
        refuse(args, ("shape", "spacing", "origin"), "does not go with --targets")
        if (field := files.read_field(args.targets)) is not None:
            refuse(args, ("target_coords",), f"is for tables, but {args.targets} holds a field")
            return field.domain, field.crs
        layout = given(args, *LAYOUT) if data is None else {}
        return files.read_points(args.targets, args.target_coords, **layout), None
    refuse(args, ("target_coords",), "needs --targets")
    if args.shape is not None:
        return bo.Grid(args.shape, **given(args, "spacing", "origin")), None
    refuse(args, ("origin",), "needs --shape")
    if data is None or args.spacing is None:
        raise UsageError("say where: give --shape, --targets, or --spacing with --data")
    return bo.Grid.covering(checked_data(data).points, args.spacing), None


def described(fit: bo.Fit) -> str:
    return repr(fit) if fit.marginal is None else f"{fit}\n  {fit.marginal!r}"


def constant_field(
    args: argparse.Namespace, data: Source | None, domain: Any, n: int | None = None
) -> bo.Field | None:
    """The answer where no model is given, and none can be fitted since all data are equal."""
    if data is None or args.model is not None or np.ptp(values := checked_data(data).values) > 0:
        return None
    warn(f"all the data are {values[0]:g}, so that is the result everywhere, with no variance")
    report = bo.Report(method="constant", exact=False, stationary=True, covariance_error=None)
    shape = (() if n is None else (n,)) + Sites(domain).shape
    return bo.Field(np.full(shape, values[0], getattr(args, "dtype", None)), domain, report=report)


def fit_default(
    args: argparse.Namespace, data: Source, marginal: Marginal | None
) -> tuple[bo.Model, Marginal | None]:
    """For commands that were given data but no model. Prints what it found."""
    method = "ml" if len(checked_data(data)) <= FULL_LIKELIHOOD_UP_TO else "pairwise"
    options = given(args, "mean", "trend", "threads")
    fit = bo.fit(parse_model(DEFAULT_MODEL), data, method=method, marginal=marginal, **options)
    say(described(fit))
    if isinstance(fit.marginal, bo.SinhArcsinh) and callable(fit.mean):
        # The fitted trend is on the data's scale, where kriging's own would be on the Gaussian one.
        args.mean, args.trend = fit.mean, None
    return fit.model, fit.marginal
