"""The estimators. Each takes a parameter space and a sample, and gives an Estimate."""

import dataclasses
import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bochner import _core
from bochner._inference.bins import Bins
from bochner._inference.likelihoods import Dense, Likelihood, Sample, minq_step
from bochner._inference.parameter_space import ParameterSpace
from bochner._inference.parameters import Values
from bochner._models import anatomy, normal_scores
from bochner._support import Array

Tick = Callable[[], _core.Execution]
"""Called for each evaluation: it reports progress, may cancel, and gives the threads."""


@dataclasses.dataclass
class Estimate:
    """On the sample's scale. `values` has the trend's coefficients as "mean", "trend_1", ..."""

    values: Values
    objective: float
    converged: bool
    on_bound: list[str]


def coefficient_names(count: int) -> list[str]:
    return ["mean", *(f"trend_{i}" for i in range(1, count))][:count]


def named_coefficients(coefficients: NDArray[Any]) -> Values:
    return dict(zip(coefficient_names(len(coefficients)), coefficients.tolist(), strict=True))


def negative_log_likelihood(
    likelihood: Likelihood, space: ParameterSpace, sample: Sample, values: Values, tick: Tick
) -> float:
    """With every parameter given."""
    model = space.model(values)
    coefficients = np.array([values[name] for name in coefficient_names(len(sample.basis))])
    centred = sample.values - coefficients @ sample.basis
    log_slope = 0.0
    if "tail" in values:
        sd = math.sqrt(anatomy(model).sill)
        scores, slopes = normal_scores(values["skew"], values["tail"], centred / sd)
        centred, log_slope = sd * scores, float(np.einsum("i,i", slopes, likelihood.multiplicities))
    log_determinant, gram = likelihood.forms(model, sample.errors, centred[None], tick())
    return (log_determinant + gram[0, 0] + likelihood.count * math.log(2 * math.pi)) / 2 - log_slope


def _profile(
    likelihood: Likelihood,
    space: ParameterSpace,
    sample: Sample,
    rows: Array,
    values: Values,
    scaled: bool,
    tick: Tick,
) -> tuple[float, Values]:
    """The Gaussian likelihood at the best trend, and if `scaled` at the best common factor."""
    log_determinant, gram = likelihood.forms(space.model(values), sample.errors, rows, tick())
    if not math.isfinite(log_determinant):
        return math.inf, values
    coefficients = np.linalg.lstsq(gram[1:, 1:], gram[1:, 0], rcond=None)[0]
    misfit, count = max(gram[0, 0] - coefficients @ gram[1:, 0], 1e-300), likelihood.count
    factor = float(misfit / count) if scaled else 1.0
    objective = (log_determinant + misfit / factor + count * math.log(2 * math.pi * factor)) / 2
    return float(objective), space.times(values, factor) | named_coefficients(coefficients)


def maximum_likelihood(
    likelihood: Likelihood,
    space: ParameterSpace,
    sample: Sample,
    restricted: bool,
    warm: bool,
    tick: Tick,
) -> Estimate:
    """For a Gaussian margin."""
    scaled = space.can_profile() and sample.errors is None
    rows = sample.values[None] if restricted else np.vstack([sample.values, sample.basis])

    def cost(values: Values) -> float:
        return _profile(likelihood, space, sample, rows, values, scaled, tick)[0] / likelihood.count

    supports = [family.correlation.support for family in anatomy(space.naming.model).families]
    rugged = any(map(math.isfinite, supports)) and isinstance(likelihood, Dense)
    found = space.minimize(cost, scaled, max(1e-4 / likelihood.count, 1e-8), warm, rugged)
    objective, values = _profile(likelihood, space, sample, rows, found.values, scaled, tick)
    if not math.isfinite(objective):
        raise ValueError(
            "the covariance matrix is singular: add a Nugget to the model, or an error_variance to "
            "the data"
        )
    return Estimate(values, objective, found.converged, found.on_bound)


def transformed_likelihood(
    likelihood: Likelihood, space: ParameterSpace, sample: Sample, tick: Tick
) -> Estimate:
    """For a sinh-arcsinh margin, from the space's own start."""
    count = likelihood.count

    def cost(values: Values) -> float:
        with np.errstate(all="ignore"):
            return negative_log_likelihood(likelihood, space, sample, values, tick) / count

    found = space.minimize(cost, False, 1e-3 / count, True)
    return Estimate(found.values, cost(found.values) * count, found.converged, found.on_bound)


def minq(dense: Dense, space: ParameterSpace, sample: Sample, tick: Tick) -> Estimate:
    """Iterated until the first guess no longer matters."""
    names = [p.name for p in space.variances]
    if not names:
        raise ValueError("MINQ estimates variances, but all of them are fixed")

    def matrix(values: Values, errors: Array | None = None) -> Array:
        return dense.matrix(space.model(values), errors, tick())

    # The covariance is linear in the variances, so differences give its parts.
    guess = np.array([space.natural_variance(p) for p in space.variances])
    start = space.initial | dict(zip(names, guess.tolist(), strict=True))
    base = matrix(start)
    parts = [(matrix(start | {name: 2 * start[name]}) - base) / start[name] for name in names]
    known = matrix(start, sample.errors) - sum(map(np.multiply, guess, parts))
    floor, converged = 1e-12 * guess, False
    for round_ in range(200):
        tick()
        step = minq_step(dense, parts, known, np.maximum(guess, floor), sample.values) - guess
        guess = guess + step / (1 if round_ < 10 else 2)  # halving stops a cycle between two values
        if converged := bool((np.abs(step) <= 1e-7 * guess + floor).all()):
            break
    vanished = list(itertools.compress(names, guess <= 10 * floor))
    values = start | dict(zip(names, np.maximum(guess, floor).tolist(), strict=True))
    objective = _profile(dense, space, sample, sample.values[None], values, False, tick)[0]
    return Estimate(values, objective, converged, vanished)


def least_squares(
    bins: Bins, space: ParameterSpace, error: float, warm: bool, tick: Tick
) -> Estimate:
    """`error` is the data's mean error variance, which lifts the variogram."""
    if (order := anatomy(space.naming.model).order) > 0:
        raise ValueError(
            f"a model of order {order} has no variogram: fit it to the data by method='reml' or "
            "'minq'"
        )
    if len(bins.counts) < len(space.free):
        raise ValueError(
            f"too few bins: {len(bins.counts)} hold pairs, for {len(space.free)} free parameters"
        )
    pairs = bins.counts.sum()
    scaled = space.can_profile() and error == 0

    def misfit(values: Values) -> tuple[float, float]:
        return bins.misfit(space.model(values), space.unit**2, error, scaled, tick())

    found = space.minimize(lambda at: math.log(misfit(at)[0] / pairs + 1e-6), scaled, 1e-7, warm)
    objective, factor = misfit(found.values)
    return Estimate(space.times(found.values, factor), objective, found.converged, found.on_bound)
