"""The likelihood of several variables, and the search for its maximum."""

import copy
import dataclasses
import math
from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bochner._domains import Sites
from bochner._inference.chart import Chart
from bochner._inference.joint_scoring import JointObjective, descend_jointly, settled_jointly
from bochner._inference.likelihoods import (
    Exact,
    Likelihood,
    Linked,
    Sums,
    Tick,
    Vecchia,
    default_neighbors,
)
from bochner._inference.maximum_likelihood import (
    RIVALS_WITHIN,
    VECCHIA_TOLERANCE,
    descend_renewing,
    pilot_rows,
    scanned,
)
from bochner._inference.objectives import GaussianCost
from bochner._inference.parameter_space import LEAST_NUGGET
from bochner._inference.parameters import Values
from bochner._inference.sample import Sample
from bochner._inference.scoring import Point, descents_needed, distinct, promising
from bochner._inference.structures import Structures
from bochner._inference.variogram import location_numbers
from bochner._models import anatomy
from bochner._support import Array

JOINT_EXACT_UP_TO = 1200  # values in all: Vecchia's is no cheaper below, with enough neighbours
INFORMED_UP_TO = 250  # values: the exact information costs a product of matrices for each entry
PILOT_SIZE = 1000  # locations of each variable
MOST_DESCENTS = 6


def joint_neighbors(sizes: Sequence[int]) -> int:
    """Of each variable."""
    return max(12, round(1.5 * default_neighbors(max(sum(sizes), 500)) / max(len(sizes), 1.5)))


@dataclasses.dataclass
class Stack:
    """The data of all the variables, one after another."""

    sites: Sites
    sizes: list[int]
    sample: Sample

    @classmethod
    def of(cls, points: Sequence[Array], samples: Sequence[Sample]) -> Self:
        sizes = [len(each) for each in points]
        errors, blocks = np.zeros(sum(sizes)), []
        for sample, end, size in zip(samples, np.cumsum(sizes), sizes, strict=True):
            errors[end - size : end] = 0 if sample.errors is None else sample.errors
            blocks.append(np.pad(sample.basis, [(0, 0), (end - size, sum(sizes) - end)]))
        values = np.concatenate([sample.values for sample in samples])
        whole = Sample(values, errors if errors.any() else None, np.vstack(blocks), 0.0)
        return cls(Sites(np.concatenate(points)), sizes, whole)

    def pilot(self) -> Self:
        """Some locations of each variable, with all that was measured there."""
        if max(self.sizes) <= 1.5 * PILOT_SIZE:
            return self
        points, ends = self.sites.points(), np.cumsum(self.sizes)
        places = location_numbers(points)
        spans = zip(ends - self.sizes, ends, strict=True)
        chosen = [places[a:b][pilot_rows(points[a:b], PILOT_SIZE)] for a, b in spans]
        rows: NDArray[np.intp] = np.flatnonzero(np.isin(places, np.concatenate(chosen)))
        sizes = np.diff(np.searchsorted(rows, ends), prepend=0).tolist()
        return type(self)(Sites(points[rows]), sizes, self.sample.part(rows))


class JointCost(GaussianCost, JointObjective):
    def __init__(
        self,
        likelihood: Likelihood,
        structures: Structures,
        stack: Stack,
        restricted: bool,
        tick: Tick,
    ) -> None:
        super().__init__(likelihood, structures.space, stack.sample, restricted, tick)
        self.structures, self.profiled, self.sizes = structures, False, stack.sizes

    def sums_at(self, values: Values, derivatives: bool) -> tuple[Sums, Array]:
        own = self.structures
        moved, steps = own.moved_models(values) if derivatives else (None, np.empty(0))
        linked = Linked(own.models(values), own.triangles(values), self.sizes, moved)
        return self.likelihood.sums(linked, [], self.errors, self.rows, self.tick), steps


@dataclasses.dataclass
class JointMaximizer:
    """`neighbors` counts those of each variable, and is None for the exact likelihood."""

    stack: Stack
    neighbors: int | None
    restricted: bool
    tick: Tick

    def __post_init__(self) -> None:
        self._pilot = self.stack.pilot()

    def _cost(
        self, structures: Structures, stack: Stack, at: Values, neighbors: int | None, share: float
    ) -> JointCost:
        likelihood: Likelihood = Exact(stack.sites)
        if stack.sites.size > INFORMED_UP_TO or (neighbors and self.neighbors):
            count, model = neighbors or self._some(36), structures.space.model(at)
            likelihood = Vecchia(stack.sites, model, count, self.tick, share, stack.sizes)
            likelihood = likelihood if neighbors else Exact(stack.sites, likelihood)
        return JointCost(likelihood, structures, stack, self.restricted, self.tick)

    def _some(self, total: int) -> int:
        """Each variable's share of so many neighbours."""
        return max(total // len(self.stack.sizes), total // 5)

    def explore(self, structures: Structures) -> Point:
        """The highest maximum of a cheaper likelihood, which is the same for any structures."""
        space, starts = structures.space, structures.starts()
        cost = self._cost(structures, self._pilot, starts[-1], self._some(20), 0.001)
        chosen = promising(cost, starts, min(descents_needed(space), MOST_DESCENTS))
        ends = [descend_renewing(cost, start, 0.05, True, descend_jointly) for start in chosen]
        ends = distinct(space, ends, 0.1)
        rivals = [end.values for end in ends if end.cost < ends[0].cost + RIVALS_WITHIN][:3]
        cost = self._cost(structures, self._pilot, rivals[0], self._some(45), 0.003)
        ends = [descend_jointly(cost, start, 0.02, True) for start in rivals]
        best = min(ends, key=lambda end: end.cost)
        if not space.is_rugged:
            return best
        return scanned(cost, best, 0.01, descend_jointly, structures.stretched)

    def finish(self, structures: Structures, start: Values) -> tuple[Point, JointCost]:
        size = self.stack.sites.size
        tolerance = VECCHIA_TOLERANCE * min(1, size / 5000) if self.neighbors else 1e-4
        cost = self._cost(
            structures, self.stack, start, self.neighbors, 0.2 if self.neighbors else 0.01
        )
        point = descend_renewing(cost, start, tolerance, False, descend_jointly)
        return settled_jointly(cost, point, tolerance), cost


def with_least_nugget(cost: JointCost, point: Point) -> Point:
    """For data so smooth that the likelihood rises until the matrix is singular. The nugget's floor
    is an error variance during the descent. Any other point is left as it is."""
    structures = cost.structures
    nuggets = [k for k, x in enumerate(structures.models(point.values)) if not anatomy(x).families]
    matrices = structures.squares(structures.triangles(point.values))
    least = LEAST_NUGGET * np.diag(matrices.sum(axis=0))
    if not nuggets or np.linalg.eigvalsh(matrices[nuggets].sum(axis=0) - np.diag(least))[0] > 0:
        return point
    floored = copy.copy(cost)
    floored.errors = np.repeat(least, cost.sizes) + (0 if cost.errors is None else cost.errors)
    bare = structures.without_dust(point.values, least.max())
    end = descend_jointly(floored, bare, 0.01)  # rounding allows no better
    triangles = structures.triangles(end.values)
    triangles[nuggets[0]] += np.diag(least)[structures.triangle]
    lifted = cost(structures.with_triangles(end.values, triangles), True)
    if not math.isfinite(lifted.cost):
        return point
    chart, names = Chart(cost.space, lifted.values), structures.variance_names(nuggets[0])
    return dataclasses.replace(lifted, converged=end.converged, on_bound=names, chart=chart)
