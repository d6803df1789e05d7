"""Least squares on direct and cross variograms."""

from collections.abc import Mapping, Sequence

import numpy as np

from bochner._inference.bins import Bins
from bochner._inference.joint_scoring import JointObjective, descend_jointly, settled_jointly
from bochner._inference.likelihoods import Tick
from bochner._inference.parameters import Values
from bochner._inference.scoring import Point, descents_needed, promising
from bochner._inference.structures import Structures
from bochner._inference.variogram import error_variance_in
from bochner._models import Model
from bochner._results.variogram_matrix import VariogramMatrix
from bochner._support import Array


def sizes_in(matrices: Sequence[VariogramMatrix]) -> dict[str, float]:
    """Each variable's unit: the root of its mean semivariance."""
    if matrices[0][matrices[0].names[0]].estimator == "covariogram":
        raise ValueError("the fit needs semivariograms, got estimator='covariogram'")
    for a, b in matrices[0]:
        if not any(matrix[a, b].counts.any() for matrix in matrices):
            advice = "raise max_lag" if a == b else "the likelihood needs no shared locations"
            raise ValueError(f"no bin of the variogram [{a!r}, {b!r}] holds a pair: {advice}")
    units = {}
    for name in matrices[0].names:
        own = Bins.of([matrix[name] for matrix in matrices])
        units[name] = float(np.sqrt(np.average(own.gamma, weights=own.counts)))
        if not units[name] > 0:
            raise ValueError(f"the variogram of {name!r} is 0 in every bin: it may be constant")
    return units


class _JointMisfit(JointObjective):
    """Goulard and Voltz's sum of squares, with weights of pairs / lag^2, for variables of unit
    size. Each variogram has its own weights, since each may have its own locations."""

    weight, profiled = 1000.0, False

    def __init__(
        self,
        structures: Structures,
        matrices: Sequence[VariogramMatrix],
        lag_sample: Array | None,
        units: Mapping[str, float],
        tick: Tick,
    ) -> None:
        self.structures, self.space, self._tick = structures, structures.space, tick
        self._bins, gamma, weights = [], [], []
        for i, j in zip(*structures.triangle, strict=True):
            a, b = structures.names[i], structures.names[j]
            own = [matrix[a, b] for matrix in matrices]
            self._bins.append(bins := Bins.of(own, lag_sample))
            lags = np.concatenate([vario.lags[vario.counts > 0] for vario in own])
            gamma.append((bins.gamma - error_variance_in(own[0])) / units[a] / units[b])
            weights.append((1 + (a != b)) * bins.counts / (lags / self.space.lengths.extent) ** 2)
        self._gamma, self._weights = np.concatenate(gamma), np.concatenate(weights)
        self._weights *= self.weight / self._weights.sum()
        self._pairs = np.repeat(np.arange(len(gamma)), [len(each) for each in gamma])
        if len(self._gamma) < (count := len(self.space.free) + len(structures.entries)):
            raise ValueError(
                f"too few bins: {len(self._gamma)} hold pairs, for {count} free parameters"
            )

    def __call__(self, values: Values, derivatives: bool) -> Point:
        structures, execution = self.structures, self._tick(0.002)

        def expected(models: Sequence[Model]) -> Array:
            rows = [np.concatenate([x.expected(m, execution) for x in self._bins]) for m in models]
            return np.reshape(rows, (len(models), len(self._gamma)))

        rises, triangles = expected(structures.models(values)), structures.triangles(values)
        factors = triangles[:, self._pairs]
        misses = np.sum(factors * rises, axis=0) - self._gamma
        point = Point(values, float(self._weights @ misses**2))
        if derivatives:
            moved, steps = structures.moved_models(values)
            member = self._pairs == np.arange(triangles.shape[1])[:, None]
            shapes = [(expected(own) - rises[k]) * factors[k] for k, own in enumerate(moved)]
            slopes = np.vstack([*shapes, *(rise * member for rise in rises)]) / steps[:, None]
            point.gradient = 2 * np.einsum("ji,i", slopes, self._weights * misses)
            point.information = 2 * np.einsum("ji,ki", slopes * self._weights, slopes)
        return point


def joint_least_squares(
    structures: Structures,
    matrices: Sequence[VariogramMatrix],
    lag_sample: Array | None,
    units: Mapping[str, float],
    tick: Tick,
) -> Point:
    """The cost is the weighted mean of the squared misses."""
    misfit = _JointMisfit(structures, matrices, lag_sample, units, tick)
    starts = promising(misfit, structures.starts(), 2 + descents_needed(structures.space))
    ends = [descend_jointly(misfit, start, 1e-4, True) for start in starts]
    best = descend_jointly(misfit, min(ends, key=lambda end: end.cost).values, 1e-8)
    best = settled_jointly(misfit, best, 1e-6)
    best.cost /= misfit.weight
    return best
