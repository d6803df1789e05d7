"""Fisher scoring in a trust region, from one start or many."""

import dataclasses
import math
from collections.abc import Iterable
from typing import Protocol

import numpy as np

from bochner._inference import search
from bochner._inference.chart import Chart
from bochner._inference.parameter_space import LEAST_NUGGET, ParameterSpace
from bochner._inference.parameters import Values
from bochner._inference.starting_values import retreats
from bochner._support import Array

MOST_STEPS, MOST_ROUGH_STEPS = 200, 30
DAMPING = 1e-6  # keeps a step from wandering where the cost is flat


@dataclasses.dataclass
class Point:
    """`values` include what was profiled out. The derivatives are in the chart about them, and
    `spread` is the covariance of the profiled coefficients of the mean."""

    values: Values
    cost: float
    gradient: Array = dataclasses.field(default_factory=lambda: np.empty(0))
    information: Array = dataclasses.field(default_factory=lambda: np.empty((0, 0)))
    spread: Array = dataclasses.field(default_factory=lambda: np.empty((0, 0)))
    converged: bool = True
    on_bound: list[str] = dataclasses.field(default_factory=list)
    chart: Chart | None = None  # once it is settled
    singular: bool = False  # a singular matrix, or its rounding, kept a descent from going on


class Objective(Protocol):
    """`weight` is the information on the logarithm of a common factor on the variances, and
    `profiled` says that the cost is at the best such factor."""

    space: ParameterSpace
    weight: float
    profiled: bool

    def __call__(self, values: Values, derivatives: bool) -> Point: ...


def corrected(information: Array, secants: list[tuple[Array, Array]]) -> Array:
    """The information is the cost's curvature only on average, so the last steps refine it by
    BFGS updates."""
    for step, change in secants:
        pushed = information @ step
        if step @ pushed > 0 and 0.02 < (step @ change) / (step @ pushed) < 50:
            information = information + np.outer(change, change) / (step @ change)
            information -= np.outer(pushed, pushed) / (step @ pushed)
    return information


def _best_step(gradient: Array, curvature: Array, low: Array, high: Array) -> tuple[Array, float]:
    """The minimum of a quadratic in a box, and what it gains."""
    sizes, directions = np.linalg.eigh(curvature)
    roots = np.sqrt(np.abs(sizes) + DAMPING + 1e-14 * np.abs(sizes).max())
    factor, target = roots[:, None] * directions.T, -(gradient @ directions) / roots
    step = directions @ (target / roots)
    if (step < low).any() or (step > high).any():
        from scipy.optimize import lsq_linear

        box = low, np.maximum(high, low + 1e-300)
        step = np.clip(lsq_linear(factor, target, box, "bvls", tol=1e-13).x, low, high)
    reached = factor @ step
    return step, float(reached @ (target - reached / 2))


class _Descent:
    def __init__(self, objective: Objective, start: Point) -> None:
        self._objective, self._secants = objective, list[tuple[Array, Array]]()
        self._radius, self._fall = 1.0, 0.9
        self._met_singular = False
        self._stand_at(start, Chart(objective.space, start.values))

    def _stand_at(self, point: Point, chart: Chart) -> None:
        self.point, self._chart = point, chart
        # A linear variance is measured against the part of the variance that it competes with.
        with np.errstate(divide="ignore"):
            competing = np.sqrt(self._objective.weight / np.abs(np.diag(point.information)))
        self._reach = np.where(chart.linear, np.minimum(competing, 1e6), 1.0)

    @property
    def is_walled(self) -> bool:
        return self._is_vanishing or (self._met_singular and self._radius < 0.02)

    @property
    def _is_vanishing(self) -> bool:
        """A nugget that still matters at this size will go on shrinking into the rounding."""
        chart, free = self._chart, self._objective.space.free
        nuggets = chart.linear & [p.field == "nugget" for p in free]
        return bool((nuggets & (chart.low < 0) & (self._reach < LEAST_NUGGET)).any())

    def noise(self) -> float:
        """How far rounding alone moves the cost: much, if the matrix is nearly singular."""
        scales = [p.kind == "scale" for p in self._objective.space.free]
        moved = self._chart.moved(np.where(self._chart.high > 0, 1e-11, -1e-11) * scales)
        return abs(self._objective(moved, False).cost - self.point.cost)

    def plan(self, radius: float) -> tuple[Array, float]:
        chart, reach = self._chart, self._reach
        low = np.maximum(
            chart.low / reach, -np.where(chart.linear, min(radius, self._fall), radius)
        )
        high = np.minimum(chart.high / reach, radius)
        curvature = corrected(self.point.information, self._secants) * np.outer(reach, reach)
        step, gain = _best_step(self.point.gradient * reach, curvature, low, high)
        return np.where(step <= chart.low / reach + 1e-12, chart.low, step * reach), gain

    def advance(self, tolerance: float) -> bool:
        """False once no step promises a gain."""
        step, promised = self.plan(self._radius)
        if promised < tolerance or self._is_vanishing:
            return False
        space, sizes = self._objective.space, np.abs(step / self._reach)
        values, size = self._chart.moved(step), sizes.max()
        if not space.is_valid(values):
            self._radius = size / 3
            return True
        trial = self._objective(values, True)
        if not math.isfinite(trial.cost):
            fall = (sizes * self._chart.linear * (step < 0)).max()
            if fall > 0.1:
                self._fall = fall / 2
            else:
                self._radius = size / 3
            self._met_singular = True
            return True
        chart, share = Chart(space, trial.values), (self.point.cost - trial.cost) / promised
        if size < 0.7 and chart.resembles(self._chart):
            change = np.where(step == 0, 0, trial.gradient - self.point.gradient)
            self._secants = [*self._secants, (step, change)][-len(step) :]
        else:
            self._secants = []
        if share < 0.25:
            self._radius = size / (2 if share > 0 else 3)
        elif share > 0.6:
            self._radius = min(max(self._radius, 2 * size), 2.0)
        if share > 0:
            self._stand_at(trial, chart)
        return True


def regular_start(objective: Objective, values: Values) -> Point:
    for each in retreats(objective.space, values):
        if math.isfinite((point := objective(each, True)).cost):
            return point
    raise search.SingularError


def descend(objective: Objective, values: Values, tolerance: float, rough: bool = False) -> Point:
    """Until a step promises to lower the cost by less than `tolerance`. A `rough` one gives up
    where the going is slow."""
    space, start = objective.space, regular_start(objective, values)
    if not space.free:
        return start
    descent = _Descent(objective, start)
    if all(descent.advance(tolerance) for _ in range(MOST_ROUGH_STEPS if rough else MOST_STEPS)):
        return dataclasses.replace(descent.point, converged=False, singular=descent.is_walled)
    # Difference quotients leave a promise in proportion to the weight, which no step can keep.
    arrived = descent.plan(0.05)[1] < 30 * tolerance + 1e-8 * objective.weight
    noise = 0.0 if arrived else descent.noise()
    if descent.is_walled or noise > 0.02:
        sizes = [p.name for p in space.free if p.kind == "scale"]
        return dataclasses.replace(descent.point, on_bound=sizes, singular=True)
    if rough or arrived or noise > tolerance / 100:
        return descent.point
    # A kink, or the edge of the valid region, has stopped the gradients.
    found = search.minimize(
        space,
        lambda at: objective(at, False).cost / objective.weight,
        [descent.point.values],
        objective.profiled,
        max(30 * tolerance / objective.weight, 1e-9),
    )
    point = objective(found.values, True)
    return dataclasses.replace(point, converged=found.converged, on_bound=found.on_bound)


def error_factor(point: Point) -> Array:
    """A root of the estimates' covariance in the chart: vast where the data determine nothing."""
    sizes = np.sqrt(np.maximum(np.abs(np.diag(point.information)), 1e-100))
    spectrum, directions = np.linalg.eigh(point.information / np.outer(sizes, sizes))
    return directions / np.sqrt(np.maximum(np.abs(spectrum), 1e-14)) / sizes[:, None]


def settled(objective: Objective, point: Point, tolerance: float) -> Point:
    """The cost flattens toward a bound, so a descent stops short of it. This goes the rest of the
    way where that costs nothing, and names the parameters that end there."""
    space, ended = objective.space, point
    chart, vague = Chart(space, point.values), np.sum(error_factor(point) ** 2, axis=1) > 1
    for i in np.flatnonzero(vague & ~chart.linear):
        for end in filter(math.isfinite, (chart.low[i], chart.high[i])):
            values = chart.moved(end * np.eye(len(vague))[i])
            if end and space.is_valid(values):
                if (there := objective(values, False)).cost > point.cost + 30 * tolerance:
                    continue
                ended, chart = there, Chart(space, there.values)
            break
    if ended is not point:
        ended = objective(ended.values, True)
    slack = np.where(chart.linear, 0, 0.05 * vague + 1e-9)  # the profiled factor moves a variance
    at_end = np.minimum(-chart.low, chart.high) <= slack
    names = [n for n, at in zip(chart.names, at_end, strict=True) if at or n in point.on_bound]
    ended.converged, ended.singular = point.converged, point.singular
    return dataclasses.replace(ended, on_bound=names, chart=Chart(space, ended.values))


def _distance(space: ParameterSpace, a: Values, b: Values) -> float:
    """By the ranges, shapes and angles alone."""
    axes = {p.name: space.axis(p) for p in space.free if p.kind != "variance"}
    return max((abs(x.encode(a[name]) - x.encode(b[name])) for name, x in axes.items()), default=0)


def distinct(space: ParameterSpace, points: Iterable[Point], apart: float) -> list[Point]:
    """From the lowest cost up, without those that lie near a better one."""
    kept: list[Point] = []
    for point in sorted(points, key=lambda each: each.cost):
        if all(_distance(space, point.values, other.values) > apart for other in kept):
            kept.append(point)
    return kept


def promising(objective: Objective, starts: list[Values], count: int) -> list[Values]:
    """The best few starts. Neighbouring ones would end in the same place."""
    points = (objective(start, False) for start in starts)
    regular = [point for point in points if math.isfinite(point.cost)]
    return [point.values for point in distinct(objective.space, regular, 0.6)[:count]] or starts[:1]


def descents_needed(space: ParameterSpace) -> int:
    """More terms and more shapes give more local minima."""
    nested = len({p.term for p in space.free if p.kind == "scale"}) - 1
    several = len([p for p in space.free if p.term >= 0]) > 3
    return 2 + several + 2 * space.is_rugged + 4 * max(nested, 0)
