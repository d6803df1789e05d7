"""The estimators that need no full likelihood: pairwise, and least squares on a variogram."""

import math

import numpy as np

from bochner._inference.bins import Bins
from bochner._inference.chart import Chart
from bochner._inference.likelihoods import Tick
from bochner._inference.objectives import GaussianCost, SinhArcsinhCost
from bochner._inference.parameter_space import ParameterSpace
from bochner._inference.parameters import Values
from bochner._inference.scoring import (
    Objective,
    Point,
    descend,
    descents_needed,
    promising,
    settled,
)
from bochner._inference.search import SingularError, minimize
from bochner._inference.starting_values import rearranged, spread_starts, warm_starts
from bochner._models import Model, anatomy
from bochner._support import Array


def pairwise(cost: GaussianCost | SinhArcsinhCost, warm: bool) -> Point:
    space, count = cost.space, cost.likelihood.count
    starts = warm_starts(space) if warm else spread_starts(space)
    negligible = max(1e-4 / count, 1e-8) if isinstance(cost, GaussianCost) else 1e-3 / count
    found = minimize(
        space, lambda at: cost(at, False).cost / count, starts, cost.profiled, negligible
    )
    point = cost(found.values, False)
    if not math.isfinite(point.cost):
        raise SingularError
    return Point(point.values, point.cost, converged=found.converged, on_bound=found.on_bound)


class _Misfit(Objective):
    """Cressie's sum of pairs times squared relative errors, with Gauss and Newton's curvature."""

    def __init__(self, bins: Bins, space: ParameterSpace, error: float, tick: Tick) -> None:
        self.space, self._bins, self._error, self._tick = space, bins, error, tick
        self.weight, self.profiled = 2 * bins.counts.sum(), space.can_profile() and error == 0

    def _ratios(self, model: Model) -> Array:
        expected = self._bins.expected(model, self._tick(0.001)) + self._error
        return self._bins.gamma / self.space.unit**2 / np.maximum(expected, 1e-30)

    def __call__(self, values: Values, derivatives: bool) -> Point:
        ratios, counts = self._ratios(self.space.model(values)), self._bins.counts
        factor = float(counts @ ratios**2 / (counts @ ratios)) if self.profiled else 1.0
        misses = ratios / factor - 1
        point = Point(self.space.times(values, factor), float(counts @ misses**2))
        if derivatives and self.space.free:
            _, moved, steps = Chart(self.space, values).moved_models()
            # The model's own change is linear in a variance, where the ratio's is not.
            shares = [ratios / np.maximum(self._ratios(model), 1e-300) - 1 for model in moved]
            slopes = -np.array(shares) * ratios / factor / steps[:, None]
            point.gradient = 2 * slopes @ (counts * misses)
            point.information = 2 * (slopes * counts) @ slopes.T
        return point


def least_squares(bins: Bins, space: ParameterSpace, error: float, warm: bool, tick: Tick) -> Point:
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
    misfit = _Misfit(bins, space, error, tick)
    starts, tolerance = [space.initial], 1e-10 * misfit.weight
    if not warm:
        starts = promising(misfit, spread_starts(space, 12), descents_needed(space))
    ends = [descend(misfit, start, tolerance) for start in starts]
    for start in [] if warm else rearranged(space, min(ends, key=lambda end: end.cost).values):
        ends.append(descend(misfit, start, tolerance))
    return settled(misfit, min(ends, key=lambda end: end.cost), tolerance)
