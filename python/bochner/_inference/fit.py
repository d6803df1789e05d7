"""`fit`."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from bochner._domains import Grid
from bochner._inference import estimators
from bochner._inference.bins import Bins
from bochner._inference.by_name import refuse_drift
from bochner._inference.fit_plan import LIKELIHOODS, FitPlan, Outcome
from bochner._inference.fitted import Fit, outcome_of, result_of
from bochner._inference.joint_fit import JointPlan, checked_joint_method, fit_variograms
from bochner._inference.likelihoods import Tick, ticking
from bochner._inference.parameter_space import Lengths, ParameterSpace
from bochner._inference.parameters import Parametrization
from bochner._inference.roughness import fractal_dimension, one_cell_moments
from bochner._inference.search import SingularError
from bochner._inference.selection import choose_model
from bochner._inference.variogram import error_variance_in
from bochner._kriging import checked_degree
from bochner._models import (
    Coregionalized,
    Marginal,
    Model,
    SingularPower,
    anatomy,
    checked_model,
    term_of,
)
from bochner._models.marginals import checked_marginal
from bochner._results import Data, Field, Variogram, checked_data, warn_if_geographic
from bochner._results.variogram_matrix import VariogramMatrix
from bochner._support import Job, checks, warn

METHODS = ("auto", *LIKELIHOODS, "pairwise", "minq", "variogram", "fractal")


def _from_variogram(model: Model, vario: Variogram, fixed: Any, tick: Tick) -> Outcome:
    used = vario.counts > 0
    if vario.estimator == "covariogram":
        raise ValueError("the fit needs a semivariogram, got estimator='covariogram'")
    if not used.any():
        raise ValueError(
            f"no bin of the variogram holds a pair: raise max_lag from {vario.edges[-1]:g}, in the "
            "unit of the coordinates, or widen any angle_tolerance"
        )
    if not (vario.gamma[used] > 0).any():
        raise ValueError("the semivariogram is 0 in every bin: the values may be constant")
    if anatomy(model).major_axis is not None:
        raise ValueError("one variogram cannot determine an anisotropy: pass the data instead")
    anatomy(model).require_valid(vario.dim)
    naming = Parametrization(model)
    free, lags = naming.free(fixed), vario.lags[used]
    lengths, unit = Lengths(lags[0] / 2, 3 * lags[-1]), math.sqrt(vario.gamma[used].max())
    space = ParameterSpace(naming, free, vario.dim, lengths, unit)
    found = estimators.least_squares(
        Bins.of([vario]), space, error_variance_in(vario) / unit**2, False, tick
    )
    estimates = {p.name: space.times(found.values, space.unit**2)[p.name] for p in free}
    values = naming.values | estimates
    model = naming.build(values)
    return Outcome(values, found.cost, found.converged, found.on_bound, estimates, model)


def _from_roughness(model: Model, field: Any, fixed: Any) -> Outcome:
    """q from the fractal dimension, and the variance by moments (Hansen and Thorarinsdottir, 3)."""
    on_grid = isinstance(field, Field) and isinstance(field.domain, Grid)
    if not (isinstance(model, SingularPower) and on_grid):
        raise ValueError("method='fractal' fits a SingularPower model to a Field on a Grid")
    warn_if_geographic(field.crs)
    naming = Parametrization(model)
    free = [p.name for p in naming.free(fixed) if p.kind in ("shape", "variance")]
    values = dict(naming.values)
    dim, (low, high) = len(field.domain.shape), term_of(model).searched["q"]
    anatomy(model).require_valid(dim)
    estimate = min(max(fractal_dimension(field) - dim, low), high)
    values["q"] = estimate if "q" in free else values["q"]
    if "variance" in free:
        shape = naming.build(values | {"variance": 1.0})
        axes = zip(field.domain.spacing, np.eye(dim), strict=True)
        steps = [shape.variogram(step, direction=way) for step, way in axes]
        values["variance"] = float(np.nanmean(one_cell_moments(field, 1, 1) / 2 / steps))
    on_bound = ["q"] if "q" in free and estimate in (low, high) else []
    estimates, mean = {name: values[name] for name in free}, float(np.nanmean(field.values))
    return Outcome(values, 0.0, True, on_bound, estimates, naming.build(values), mean)


def _checked_method(model: Any, data: Any, method: Any, fixed: Any, neighbors: Any) -> str:
    chooses = isinstance(model, str) and model == "auto"
    if not chooses:
        checked_model(model)
    method = checks.choice("method", method or "auto", METHODS)
    counted = not (isinstance(neighbors, str) and checks.choice("neighbors", neighbors, ["auto"]))
    if isinstance(data, Variogram):
        checks.choice("method, for a Variogram,", method, ["auto", "variogram"])
        method = "variogram"
    elif method == "auto" and counted:
        method = "vecchia" if chooses else "pairwise"
    if counted and method not in ("pairwise", "vecchia"):
        raise ValueError(
            f"neighbors applies to method='pairwise' and 'vecchia' only, not to {method!r}"
        )
    if chooses and (method not in ("auto", *LIKELIHOODS) or checks.entries(fixed)):
        raise ValueError(
            "model='auto' compares the likelihoods of data, with every parameter free: name a "
            "model for fixed=, for a Variogram, or for a method other than 'ml', 'reml' and "
            "'vecchia'"
        )
    return method


def _warn_of_doubts(outcome: Outcome, method: str) -> None:
    if not outcome.converged:
        warn(
            "the fit did not converge: hold some parameters with fixed=, or try a simpler model or "
            "another method"
        )
    # To the default a nugget of 0 is an answer like any other.
    answers = method in ("auto", "vecchia")
    doubtful = [
        n for n in outcome.on_bound if not (answers and outcome.values[n] == 0 and "nugget" in n)
    ]
    if doubtful:
        ended = ", ".join(f"{name} = {outcome.values[name]:.4g}" for name in doubtful)
        warn(
            f"an estimate ended on its bound ({ended}): the data do not determine it, or that part "
            "of the model is not needed"
        )


def _fit_several(model: Any, data: Any, method: str, options: dict[str, Any], job: Job) -> Fit:
    tick, fixed = ticking(job), options["fixed"]
    if isinstance(data, VariogramMatrix):
        return fit_variograms(model, data, fixed, tick)
    plan = JointPlan(model, data, method, options, tick)
    if method == "variogram":
        return plan.by_variograms(model, fixed, job.threads or None)
    return plan.by_likelihood(model, fixed, options["neighbors"])


@checks.suggesting
def fit(
    model: Model | Coregionalized | str,
    data: Data | Field | Variogram | Mapping[Any, Any],
    *,
    method: str | None = None,
    fixed: Any = (),
    neighbors: int | str = "auto",
    trend: int = 0,
    drift: Any = None,
    mean: float | Mapping[str, float] | None = None,
    marginal: Marginal | Mapping[str, Marginal] | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Fit:
    """Estimates a model's parameters, with a mean that is a polynomial of degree `trend` plus a
    multiple of each `drift` (as in `krige`, or its values at the data). The model "auto" also
    chooses the family, the nugget and any anisotropy.

    The default `method`, "auto", maximises the likelihood: exactly for up to 500 data, and by
    "vecchia" beyond; restricted if the mean has three or more terms or the model is intrinsic. The
    others are "ml", "reml", "pairwise", "minq" (variances only), "variogram" (weighted least
    squares; the default for a Variogram) and "fractal" (SingularPower's q and variance, from a
    gridded Field). "vecchia" and "pairwise" take each point with its nearest `neighbors`; a count
    without a method means "pairwise".

    `fixed` names the parameters to hold, such as ["nu", "nugget"], or maps them to values; a known
    `mean` is held too. The other values in `model` are only a hint. A `SinhArcsinh` margin is
    fitted along with the model; under another `marginal` the model is that of the transformed
    values.

    Several variables take a `Coregionalized` or "auto", and a mapping of names to data, or its
    `variogram`. Their methods are "auto" (exact for up to 1200 values), "ml", "reml", "vecchia"
    (with `neighbors` of each variable) and "variogram". `mean` and `marginal` may be dicts by name.
    """
    several = isinstance(model, Coregionalized) or isinstance(data, Mapping)
    check = checked_joint_method if several else _checked_method
    method = check(model, data, method, fixed, neighbors)
    summary = isinstance(data, Variogram | VariogramMatrix) or method == "fractal"
    if summary and ((trend, mean, marginal) != (0, None, None) or drift is not None):
        raise ValueError("trend, drift, mean and marginal need a fit to the data themselves")
    if isinstance(model, Coregionalized) or isinstance(data, Mapping):
        refuse_drift(drift)
        own: dict[str, Any] = {"trend": trend, "mean": mean, "marginal": marginal}
        with Job("fitting", threads, progress) as job:
            own |= {"fixed": fixed, "neighbors": neighbors}
            result = _fit_several(model, data, method, own, job)
        _warn_of_doubts(outcome_of(result), method)
        return result
    plan, notes = None, list[str]()
    with Job("fitting", threads, progress) as job:
        tick = ticking(job)
        if isinstance(data, Variogram):
            outcome = _from_variogram(checked_model(model), data, fixed, tick)
        elif method == "fractal":
            outcome = _from_roughness(checked_model(model), data, fixed)
        else:
            given, marginal = checked_data(data), checked_marginal(marginal)
            options: dict[str, Any] = {
                "method": method,
                "fixed": fixed,
                "neighbors": None if isinstance(neighbors, str) else neighbors,
                "mean": None if mean is None else checks.finite("mean", mean),
                "degree": checked_degree(trend),
                "drift": drift,
            }
            start = None
            if isinstance(model, str):
                model, options["fixed"], start, notes = choose_model(given, marginal, options, tick)
            plan = FitPlan(model, given, marginal, tick, **options)
            try:
                outcome = plan.run(plan.data.values, tick, threads, start)
            except SingularError as error:
                if method != "auto" or anatomy(model).order >= 0:
                    raise
                options["method"] = "pairwise"
                plan = FitPlan(model, given, marginal, tick, **options)
                outcome = plan.run(plan.data.values, tick, threads)
                warn(f"this fit is by pairs, and less to be trusted, since {error}")
    _warn_of_doubts(outcome, method)
    if plan is None:
        return result_of(outcome, data, method)
    label = plan.method
    if plan.method == "vecchia":
        label += f" ({plan.neighbors} neighbours{', restricted' * plan.restricted})"
    return result_of(outcome, data, plan.method, plan.options, label, notes)
