"""From flags to the library's values: data, domains, methods and marginals."""

import argparse
import contextlib
import itertools
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

import bochner as bo
from bochner._cli import files, several
from bochner._cli.console import UsageError, say
from bochner._cli.options import LAYOUT, READING, given, refuse
from bochner._domains import Sites
from bochner._formats.crs import same_system
from bochner._inference.fitted import predictor_of
from bochner._inference.likelihoods import EXACT_UP_TO, default_neighbors
from bochner._inference.log_likelihood import whitened_misfit
from bochner._inference.parameters import Parametrization
from bochner._inference.saved_fit import Predictor, load_fit
from bochner._inference.search import SingularError
from bochner._models import (
    Family,
    Grammar,
    Margin,
    Marginal,
    anatomy,
    direct_model,
    is_template,
    parse,
    parse_model,
    parse_written,
    summed,
    term_of,
)
from bochner._results import checked_data, warn_if_geographic
from bochner._simulation import Basis, Method, checked_method
from bochner._support import Array, Job, checks, public_subclasses, warn

Source = Any  # Data, a Field, or a mapping of them by name
Placed = tuple[bo.Grid | Array, str | None]  # a domain and its coordinate system
FOR_TABLES = (*READING, "average_repeats")


def read_data(path: str | None, args: argparse.Namespace) -> Source:
    data = _source(path, args)
    several.check_names(args, data if isinstance(data, Mapping) else ())
    return data


def _source(path: str | None, args: argparse.Namespace) -> Source:
    if path is None:
        raise UsageError("give --data, or a saved fit as --model")
    if (
        path == getattr(args, "model", None)
        and (saved := _saved_fit(args))
        and saved.data is not None
    ):
        refuse(args, FOR_TABLES, f"is for tables, but {path} holds a fit")
        return saved.data
    if not (fields := files.read_variables(path)):
        data = bo.read_data(path, **reading(args))
        return several.each(bo.Data.average_repeats, data) if args.average_repeats else data
    unused = tuple(name for name in FOR_TABLES if name != "value" or None in fields)
    refuse(args, unused, f"is for tables, but {path} holds a field")
    if args.value is None:
        return several.gathered(fields)
    chosen = args.value if isinstance(args.value, list) else [args.value]
    picked = {name: fields[checks.choice("--value", name, list(fields))] for name in chosen}
    return several.gathered(picked) if chosen is args.value else picked[args.value]


def reading(args: argparse.Namespace) -> dict[str, Any]:
    """The options of `read_data`. A model of several variables names their columns."""
    model = written_model(args)
    columns = list(model.names) if isinstance(model, bo.Coregionalized) else []
    return ({"value": columns} if columns else {}) | given(args, *READING)


def _saved_fit(args: argparse.Namespace) -> Predictor | None:
    if "saved_fit" not in args:
        is_file = args.model is not None and args.model.lower().endswith(".json")
        args.saved_fit = load_fit(args.model) if is_file else None
    return args.saved_fit


def written_model(args: argparse.Namespace) -> Any:
    """That of --model as it stands, or None for "auto"."""
    if args.model == "auto":
        args.model = None
    if saved := _saved_fit(args):
        return several.named_like_the_columns(saved.model, args)
    return several.named_like_the_columns(
        None if args.model is None else parse_model(args.model), args
    )


def model_of(args: argparse.Namespace) -> Any:
    """For a command that predicts. With data it is None, and `fit_default` gives the model."""
    model = written_model(args)
    if (saved := _saved_fit(args)) and saved.data is not None:
        refuse(args, ("mean", "trend", "marginal"), f"is settled by the fit in {args.model}")
        elsewhere = given(args, "data", "shape", "spacing", "targets")
        if elsewhere and isinstance(saved.drift, np.ndarray):
            raise UsageError(
                f"{args.model} knows its drift only at its own data, and so can only "
                "cross-validate: fit with the drift as a Field"
            )
        args.data = args.data or args.model
    if args.data is not None:
        return None
    is_joint = isinstance(model, bo.Coregionalized)
    if is_joint and is_template(model):
        raise UsageError("--model has no matrices: give them, or --data to fit them to")
    several.check_names(args, model.names if is_joint else ())
    return model


def method_of(text: str) -> Method:
    if "(" not in text:
        return checked_method(text)
    constructors = public_subclasses(Method) | public_subclasses(Basis)
    return parse(text, Grammar("method", Method, "Spectral(waves=1000)", constructors, True))


def marginal_of(args: argparse.Namespace, data: Source | None) -> Any:
    """A dict by name for several variables."""
    if not args.names or args.marginal is None:
        return _marginal(args.marginal, data)
    texts = args.marginal
    texts = texts if isinstance(texts, dict) else dict.fromkeys(args.names, texts)
    return {name: _marginal(text, data and data[name]) for name, text in texts.items()}


def _marginal(text: str | None, data: Source | None) -> Marginal | None:
    def normal_score(values: Any = None, **options: Any) -> bo.NormalScore:
        if values is None and data is None:
            raise UsageError("NormalScore() takes its values from --data")
        return bo.NormalScore(checked_data(data).values if values is None else values, **options)

    constructors = public_subclasses(Marginal) | {"NormalScore": normal_score}
    grammar = Grammar("marginal", Marginal, "LogNormal()", constructors, True)
    # A NormalScore prints only the count of its values.
    return None if text is None else parse(re.sub(r"<\d+ values>,?", "", text), grammar)


def domain_of(args: argparse.Namespace, data: Source | None) -> Placed:
    """Where to simulate or predict, and in which coordinate system."""
    domain, of_targets = _sites(args, data)
    first = next(iter(several.by_name(data).values()))
    of_data = first.crs if isinstance(first, bo.Field) else None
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
    points = np.concatenate([checked_data(own).points for own in several.by_name(data).values()])
    return bo.Grid.covering(points, args.spacing), None


def described(fit: bo.Fit) -> str:
    """With the flags that give its map, where --model alone does not."""
    own, flags = predictor_of(fit), []
    if marginals := _words(own.marginal):
        flags += ["--marginal", *marginals]
    if own.trend:
        flags.append(f"--trend {own.trend}")
    elif means := _words(own.mean):
        flags += ["--mean", *means]
    if callable(own.mean) or isinstance(own.trend, dict):
        return f"{fit}\nNo flags can give its trend: use the file that 'fit -o fit.json' writes."
    return f"{fit}\nUse its model with: {' '.join(flags)}" if flags else repr(fit)


def _words(values: Any) -> list[str]:
    """As --mean and --marginal take them in a shell."""
    known = {name: x for name, x in several.by_name(values).items() if x is not None}
    words = [
        f"{name}=" * (name is not None) + re.sub(r"<.*>, ", "", repr(x))
        for name, x in known.items()
    ]
    return [word if re.fullmatch(r"[\w=.+-]+", word) else f'"{word}"' for word in words]


def constant_field(
    args: argparse.Namespace, data: Source | None, domain: Any, n: int | None = None
) -> bo.Field | None:
    """The answer where a model is to be fitted, but cannot be since all data are equal."""
    if data is None or args.names or np.ptp(values := checked_data(data).values) > 0:
        return None
    if args.model is not None and (_saved_fit(args) or _numbers_to_hold(args.model) is None):
        return None
    warn(f"all the data are {values[0]:g}, so that is the result everywhere, with no variance")
    report = bo.Report(method="constant", exact=False, stationary=True, covariance_error=None)
    shape = (() if n is None else (n,)) + Sites(domain).shape
    return bo.Field(np.full(shape, values[0], getattr(args, "dtype", None)), domain, report=report)


def _numbers_to_hold(text: str) -> list[str] | None:
    """The parameters that a model's text gives, if it leaves out a scale that must be fitted."""
    model, written = parse_written(text)
    joint = model if isinstance(model, bo.Coregionalized) else None
    if joint is not None:
        model = summed([term for structure, _ in joint.terms for term in structure.terms])
        written = [own - {"variance"} for own in written]  # the matrices are always fitted
    unsized = (
        isinstance(term, Family) and not term_of(term).scale_free and not own & {"scale", "target"}
        for term, own in zip(model.terms, written, strict=True)
    )
    if joint is None or not is_template(joint):
        if not any(unsized):
            return None
        if joint is not None:
            raise UsageError(
                "--model has matrices but lacks a scale: give it, or leave them out too"
            )
    arguments = {"scale": "scale", "angle": "rotation", "variance": "variance"}
    parameters = Parametrization(model).parameters
    return [p.name for p in parameters if arguments.get(p.kind, p.field) in written[p.term]]


def _as_fitted(args: argparse.Namespace, model: Any, data: Source, marginal: Any) -> Any:
    """`NormalScore()` takes a model as a correlation, but a fit gives the scores' covariance. A
    model is known for a fitted one by its variance, which is the likeliest for these scores."""
    for name, own in marginal.items() if isinstance(marginal, dict) else ():
        if isinstance(own, bo.NormalScore) and own.standardize:
            _warn_if_rescaled(anatomy(direct_model(model, name)).sill, f"the variance of {name}")
    if not isinstance(marginal, bo.NormalScore) or "standardize" in args.marginal:
        return marginal
    sill, points = anatomy(model).sill, checked_data(data)
    if anatomy(model).order >= 0 or abs(sill - 1) < 1e-3:
        return marginal
    unscaled = marginal.replace(standardize=False)
    scores = points.replace(values=Margin(unscaled, 0, 1).latent_about(points.values, 0))
    with contextlib.suppress(SingularError), Job("likelihood", args.threads) as job:
        near = default_neighbors(len(points)) if len(points) > EXACT_UP_TO else None
        _, misfit, count, terms = whitened_misfit(
            model, scores, args.mean, args.trend or 0, None, near, job
        )
        if min(abs(misfit / count - 1), abs(misfit / max(count - terms, 1) - 1)) < 2e-3:
            warn(
                "the model was fitted to these normal scores, so it keeps its variance, as with "
                "NormalScore(standardize=False)"
            )
            return unscaled
    _warn_if_rescaled(sill, "the model's variance")
    return marginal


def _warn_if_rescaled(sill: float, what: str) -> None:
    if abs(sill - 1) > 0.05:
        warn(
            f"NormalScore() scales {what} from {sill:.3g} to 1; for a model that was "
            "fitted to normal scores use NormalScore(standardize=False)"
        )


def fit_default(args: argparse.Namespace, data: Source, marginal: Any) -> tuple[Any, Any]:
    """The model and the margin of a command that has data. It fits what --model leaves open, prints
    that, and puts a fit's mean, trend and drift in `args`."""
    model, own = written_model(args), _saved_fit(args)
    if own is None or own.data is None:
        fixed = None if own or model is None else _numbers_to_hold(args.model)
        if model is not None and fixed is None:
            return model, _as_fitted(args, model, data, marginal)
        options = given(args, "mean", "trend", "threads")
        fit = bo.fit(model or "auto", data, fixed=fixed or (), marginal=marginal, **options)
        say(described(fit))
        own = predictor_of(fit)
    args.mean, args.trend, args.drift = own.mean, own.trend, own.drift
    return own.model, own.marginal
