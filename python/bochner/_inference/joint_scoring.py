"""Fisher scoring for a coregionalization, in which every step ends at a valid model."""

import dataclasses
import math
from typing import Protocol

import numpy as np

from bochner._inference.chart import Chart
from bochner._inference.cone_step import cone_step
from bochner._inference.parameters import Values
from bochner._inference.scoring import (
    DAMPING,
    MOST_ROUGH_STEPS,
    MOST_STEPS,
    Objective,
    Point,
    corrected,
    regular_start,
)
from bochner._inference.structures import Structures
from bochner._support import Array

DUST = 1e-5  # of a variable's variance: what an interior method may leave of an eigenvalue of 0


class JointObjective(Objective, Protocol):
    """Its derivatives are along the chart of the shapes, and then along the matrices' entries."""

    structures: Structures


class _Plan:
    """A step from a point. Data tell a structure's slope at 0 far better than its range or its
    matrix, so the matrix grows with the range by the power that changes the fit least."""

    def __init__(
        self, objective: JointObjective, point: Point, curvature: Array, radius: float, gap: float
    ) -> None:
        self._structures = structures = objective.structures
        self._chart = chart = Chart(structures.space, point.values)
        self._triangles = triangles = structures.triangles(point.values)
        shapes, width = len(chart.names), triangles.shape[1]
        self._powers, tangents = np.zeros((len(structures), shapes)), np.eye(len(point.gradient))
        for j, k in enumerate(structures.owners):
            own = slice(shapes + k * width, shapes + (k + 1) * width)
            pull = triangles[k] @ point.information[own]
            power = -pull[j] / max(pull[own] @ triangles[k], 1e-100)
            self._powers[k, j] = min(max(power, -6), 6)
            tangents[own, j] = self._powers[k, j] * triangles[k]

        # A variance is measured against the part of the variance that it competes with.
        rows, columns = structures.triangle
        known = np.diag(point.information)[shapes:].reshape(triangles.shape)[:, rows == columns]
        roots = np.minimum(objective.weight / np.maximum(known, 1e-100), 1e12) ** 0.25
        sizes = roots[:, rows] * roots[:, columns]
        reach = np.append(np.ones(shapes), sizes)
        tangents *= reach
        gradient = point.gradient @ tangents
        spectrum, axes = np.linalg.eigh(tangents.T @ curvature @ tangents)
        curvature = axes * (np.abs(spectrum) + DAMPING) @ axes.T
        low, high = np.maximum(chart.low, -radius), np.minimum(chart.high, radius)
        step = cone_step(gradient, curvature, low, high, structures.squares(triangles / sizes), gap)
        self.gain = -float(step @ (gradient + curvature @ step / 2))
        self._shapes, self._entries = step[:shapes], step[shapes:].reshape(sizes.shape) * sizes
        self.size = float(np.abs(self._shapes).max(initial=0))

    def taken(self, share: float) -> tuple[Values, Array]:
        """The values after a share of the step, and the change of each coordinate."""
        shapes = share * self._shapes
        growth = np.exp(self._powers @ shapes)[:, None]
        triangles = (self._triangles + share * self._entries) * growth
        values = self._structures.with_triangles(self._chart.moved(shapes), triangles)
        return values, np.append(shapes, triangles - self._triangles)


def descend_jointly(
    objective: JointObjective, values: Values, tolerance: float, rough: bool = False
) -> Point:
    """Until a step promises to lower the cost by less than `tolerance`. A `rough` one gives up
    where the going is slow."""
    space, point = objective.space, regular_start(objective, values)
    radius, secants = 0.7, list[tuple[Array, Array]]()
    for _ in range(MOST_ROUGH_STEPS if rough else MOST_STEPS):
        curvature = corrected(point.information, secants)
        plan = _Plan(objective, point, curvature, radius, min(tolerance / 10, 1e-4))
        if plan.gain < tolerance:
            return point
        for share in 0.4 ** np.arange(7):
            values, step = plan.taken(share)
            trial = objective(values, share == 1) if space.is_valid(values) else None
            if trial is not None and trial.cost < point.cost:
                break
        else:
            if not secants and radius <= 0.02:
                # Difference quotients leave a promise that no step can keep.
                arrived = plan.gain < 30 * tolerance + 1e-8 * objective.weight
                return dataclasses.replace(point, converged=arrived)
            radius, secants = 0.02, []
            continue
        trial = trial if share == 1 else objective(values, True)
        if not math.isfinite(trial.cost):  # so near to singular that rounding decides
            break
        kept = (point.cost - trial.cost) / plan.gain
        if share < 1 or kept < 0.25:
            radius = max(min(radius, plan.size) / 2, 0.02)
        elif kept > 0.6:
            radius = min(max(radius, 2 * plan.size), 1.5)
        alike = Chart(space, trial.values).resembles(Chart(space, point.values))
        near = alike and step @ point.information @ step < 0.02 * objective.weight
        secants = [*secants, (step, trial.gradient - point.gradient)][-6:] if near else []
        point = trial
    return dataclasses.replace(point, converged=False)


def settled_jointly(objective: JointObjective, point: Point, tolerance: float) -> Point:
    """With singular matrices where they are as good, and the names of the shapes on a bound."""
    structures, ended = objective.structures, point
    if (values := structures.without_dust(point.values, DUST)) != point.values:
        cleaned = objective(values, False)
        if cleaned.cost < point.cost + tolerance:
            ended = dataclasses.replace(point, values=cleaned.values, cost=cleaned.cost)
    chart = Chart(structures.space, ended.values)
    present = structures.triangles(ended.values)[structures.owners].any(axis=1)
    at_end = present & (np.minimum(-chart.low, chart.high) < 1e-3)
    names = [name for name, at in zip(chart.names, at_end, strict=True) if at]
    return dataclasses.replace(ended, on_bound=names, chart=chart)
