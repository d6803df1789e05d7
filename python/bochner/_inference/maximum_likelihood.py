"""The search for the maximum of a likelihood: widely where it is cheap, and then closely."""

import copy
import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bochner._domains import Sites
from bochner._inference.likelihoods import EXACT_UP_TO, Exact, Likelihood, Tick, Vecchia
from bochner._inference.objectives import GaussianCost, SinhArcsinhCost
from bochner._inference.parameter_space import ParameterSpace
from bochner._inference.parameters import Values
from bochner._inference.sample import Sample
from bochner._inference.scoring import Point, descend, descents_needed, distinct, promising, settled
from bochner._inference.starting_values import rearranged, spread_starts, stretched
from bochner._support import Array

Cost = GaussianCost | SinhArcsinhCost
Descend = Callable[[Any, Values, float, bool], Point]
ALL_EXACT_UP_TO = 120  # data: up to here Python's own share of a step is the larger
PILOT_SIZE, PILOT_NEIGHBORS = 400, 16  # the size is for each parameter
SCANNED_UP_TO = 50_000  # data
# In units of log-likelihood: a gain of 0.005 is a tenth of a standard error.
EXACT_TOLERANCE, VECCHIA_TOLERANCE = 1e-5, 5e-3
RIVALS_WITHIN = 8.0  # of the best under an approximation, which may have misjudged them


def pilot_rows(points: Array, size: int) -> NDArray[np.intp]:
    """About `size` of the points: half spread over all, for the long lags, and half in patches at
    their full density, for the short ones."""
    if len(points) <= 1.5 * size:
        return np.arange(len(points))
    spread = np.random.default_rng(0).choice(len(points), size // 2, replace=False)
    parts, columns, patches = [spread], np.ascontiguousarray(points.T), 8
    for centre in points[spread[:patches]]:
        squares = sum((column - x) ** 2 for column, x in zip(columns, centre, strict=True))
        parts.append(np.argpartition(squares, count := size // 2 // patches)[:count])
    return np.unique(np.concatenate(parts))


def descend_renewing(
    cost: Cost, values: Values, tolerance: float, rough: bool, descend: Descend = descend
) -> Point:
    """The neighbours are held during a descent, or the cost would jump, and renewed after."""
    for renewals in range(4):
        suited = cost.likelihood.suited_to(cost.space.model(values), cost.tick)
        if renewals and suited is cost.likelihood:
            break
        cost.likelihood = suited
        values = (point := descend(cost, values, tolerance, rough)).values
    return point


def scanned(
    cost: Cost,
    best: Point,
    tolerance: float,
    descend: Descend,
    stretch: Callable[[Values, int, float], Values],
) -> Point:
    """Descends from the other dips along each range, until none is lower."""
    factors = np.exp(np.linspace(-1.4, 1.4, 29))
    places = sorted({p.term for p in cost.space.free if p.kind == "scale"})
    for _ in range(4):
        before, dips = best, []
        for place in places:
            line = [cost(stretch(best.values, place, f), False) for f in factors]
            dips += [
                line[k]
                for k in range(1, len(line) - 1)
                if k != len(line) // 2 and line[k - 1].cost > line[k].cost < line[k + 1].cost
            ]
        for dip in sorted(dips, key=lambda point: point.cost)[:3]:
            if dip.cost < best.cost + 3:
                end = descend(cost, dip.values, 0.01, True)
                if end.cost < best.cost + 0.05:
                    best = min(
                        best, descend(cost, end.values, tolerance, False), key=lambda p: p.cost
                    )
        if best.cost > before.cost - 0.01:
            break
    return best


@dataclasses.dataclass
class Maximizer:
    """`neighbors` is None for the exact likelihood."""

    sites: Sites
    neighbors: int | None
    restricted: bool
    tick: Tick

    def _explore(self, space: ParameterSpace, sample: Sample) -> list[Values]:
        """The local maxima that may be the highest, by a cheap likelihood."""
        sites, starts = self.sites, spread_starts(space, 12 if space.is_rugged else 5)
        rows = pilot_rows(sites.points(), PILOT_SIZE * max(len(space.free), 3))
        if partial := len(rows) < sites.size:
            sites, sample = Sites(sites.points()[rows]), sample.part(rows)
        likelihood: Likelihood = Exact(sites)
        if sites.size > ALL_EXACT_UP_TO:
            likelihood = Vecchia(sites, space.model(starts[-1]), PILOT_NEIGHBORS, self.tick)
        cost = GaussianCost(likelihood, space, sample, self.restricted, self.tick)
        chosen = promising(cost, starts, descents_needed(space) - partial)
        ends = distinct(space, (descend_renewing(cost, start, 0.01, True) for start in chosen), 0.1)
        if not partial or descents_needed(space) > 4:
            others = (
                descend_renewing(cost, each, 0.01, True)
                for each in rearranged(space, ends[0].values)
            )
            ends = distinct(space, [*ends, *others], 0.1)
        rivals = [end.values for end in ends if end.cost < ends[0].cost + RIVALS_WITHIN]
        return rivals[: 1 if self.sites.size > SCANNED_UP_TO else 4]

    def _finish(
        self, costing: Callable[[Likelihood], Cost], space: ParameterSpace, starts: list[Values]
    ) -> tuple[Point, Likelihood]:
        size, exact = self.sites.size, self.neighbors is None
        if exact and size <= EXACT_UP_TO:
            cost, tolerance = costing(Exact(self.sites)), EXACT_TOLERANCE
        else:
            neighbors, model = self.neighbors or 60, space.model(starts[0])
            vecchia = Vecchia(self.sites, model, neighbors, self.tick, 0.02 if exact else 0.35)
            cost, tolerance = costing(vecchia), VECCHIA_TOLERANCE * min(1, size / 5000)
            if size > 5000 and neighbors > 2 * (few := 10):
                sketch = copy.copy(vecchia)
                sketch.used = few
                starts = [
                    descend(costing(sketch), start, 0.5, rough=True).values for start in starts
                ]
        if space.tied_nuggets:
            tolerance = 0.01  # rounding allows no better
        ends = [
            (descend_renewing(cost, start, tolerance, False), cost.likelihood) for start in starts
        ]
        best, cost.likelihood = min(ends, key=lambda end: end[0].cost)
        if space.is_rugged and size <= SCANNED_UP_TO and not best.singular:
            best = scanned(cost, best, tolerance, descend, functools.partial(stretched, space))
        if exact and size > EXACT_UP_TO:
            cost, tolerance = costing(Exact(self.sites, cost.likelihood)), 1e-4
            best = descend(cost, best.values, tolerance)
        return settled(cost, best, tolerance), cost.likelihood

    def gaussian(
        self, space: ParameterSpace, sample: Sample, warm: bool
    ) -> tuple[Point, Likelihood]:
        """With `warm`, the space's own values are the only start."""

        def costing(likelihood: Likelihood) -> Cost:
            return GaussianCost(likelihood, space, sample, self.restricted, self.tick)

        starts = [space.initial] if warm else self._explore(space, sample)
        point, likelihood = self._finish(costing, space, starts)
        nuggets = [p.name for p in space.free if p.field == "nugget"]
        if not (nuggets and point.singular):
            return point, likelihood
        # The likelihood rises until the matrix is singular, unless it can do with no nugget at all.
        bare = point.values | dict.fromkeys(nuggets, 0.0)
        if math.isfinite(costing(likelihood)(bare, False).cost):
            without = self._finish(costing, space, [bare])
            if not without[0].singular:
                return without
        space = space.with_least_nugget()
        point, likelihood = self._finish(costing, space, [point.values])
        point.on_bound.append(nuggets[0])
        return point, likelihood

    def sinh_arcsinh(self, space: ParameterSpace, sample: Sample) -> tuple[Point, Likelihood]:
        """From the space's own values."""

        def costing(likelihood: Likelihood) -> Cost:
            return SinhArcsinhCost(likelihood, space, sample, self.tick)

        return self._finish(costing, space, [space.initial])
