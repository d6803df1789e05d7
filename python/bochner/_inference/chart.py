"""Coordinates about one point of a parameter space, in which a likelihood is nearly quadratic."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from bochner._inference.parameter_space import ParameterSpace
from bochner._inference.parameters import Values
from bochner._models import Model, angles_of, rotation
from bochner._support import Array

STEP = 2e-4  # of a difference quotient: rounding harms a fit far more than a smooth error does


def axes_of(values: Values, angles: list[str]) -> Array:
    return rotation(**{name.rpartition(".")[2]: values[name] for name in angles})


def _deformed(values: Values, scales: list[str], angles: list[str], step: Values) -> Values:
    """An ellipsoid, stretched along its axes and sheared between them. Angles would fail as
    coordinates: they mean nothing for a sphere, and too much for a needle."""
    strain = np.diag([step[name] for name in scales])
    for (i, j), name in zip(itertools.combinations(range(len(scales)), 2), angles, strict=True):
        strain[i, j] = strain[j, i] = step[name]
    sizes, directions = np.linalg.eigh(strain)
    old = axes_of(values, angles)
    metric = old / np.array([values[name] for name in scales])[:, None]
    _, inverse, axes = np.linalg.svd(np.exp(-sizes)[:, None] * directions.T @ metric)
    likeness = np.abs(old @ axes.T)
    orders = map(list, itertools.permutations(range(len(scales))))
    order = max(orders, key=lambda each: np.trace(likeness[:, each]))
    axes = axes[order] * np.copysign(1, np.sum(axes[order] * old, axis=1))[:, None]
    found = [*(1 / inverse[order]).tolist(), *angles_of(axes).values()]
    return dict(zip(scales + angles, found, strict=True))


class Chart:
    """A step has an entry for each free parameter, from `low` to `high`. Most are logarithmic, but
    a variance that may be 0 is `linear`. No step depends on a common factor on the variances."""

    def __init__(self, space: ParameterSpace, values: Values) -> None:
        self.space, self.values, self.names = space, values, [p.name for p in space.free]
        self._axes = [space.axis(p) for p in space.free]
        level = space.level(values)
        self._units = {
            p.name: level * space.natural_variance(p)
            for p, axis in zip(space.free, self._axes, strict=True)
            if p.kind == "variance" and axis.low == 0
        }
        self.linear = np.array([name in self._units for name in self.names], bool)
        ends = np.zeros((len(self.names), 2))
        for end, name, axis in zip(ends, self.names, self._axes, strict=True):
            if name in self._units:
                end[:] = -values[name] / self._units[name], math.inf
            else:
                end[:] = [axis.encode(x) - axis.encode(values[name]) for x in (axis.low, axis.high)]
        self.low, self.high = ends.T
        self._ellipsoids = space.ellipsoids

    def moved(self, step: Array) -> Values:
        named, result = dict(zip(self.names, step.tolist(), strict=True)), dict(self.values)
        for (name, by), axis, low in zip(named.items(), self._axes, self.low, strict=True):
            if name in self._units:
                result[name] = 0.0 if by <= low else result[name] + by * self._units[name]
            elif by:
                result[name] = axis.decode(axis.encode(result[name]) + by)
        for scales, angles in self._ellipsoids:
            if any(named[name] for name in angles):
                result |= _deformed(self.values, scales, angles, named)
                axis = self._axes[self.names.index(scales[0])]
                result |= {name: min(max(result[name], axis.low), axis.high) for name in scales}
        return self.space.tied(result)

    def _nudges(self, size: float) -> Array:
        return np.diag(np.where(self.high >= size, size, -size))

    def moved_models(self) -> tuple[list[int], list[Model], Array]:
        """The places of the model's own parameters, a model with each one moved, and the steps."""
        own = [i for i, p in enumerate(self.space.free) if p.term >= 0]
        nudges, space, model = self._nudges(STEP), self.space, self.space.model(self.values)
        models = [
            space.naming.build(self.moved(nudges[i]))
            if space.tied_nuggets
            else space.naming.rebuild(model, self.moved(nudges[i]), space.free[i].term)
            for i in own
        ]
        return own, models, np.diag(nudges)[own]

    def jacobian(self, function: Callable[[Values], list[float]]) -> Array:
        """A row for each of the function's results, and a column for each entry of a step."""
        base, nudges = np.array(function(self.values)), self._nudges(1e-7)
        columns = [(function(self.moved(nudge)) - base) / nudge.sum() for nudge in nudges]
        return np.reshape(columns, (len(nudges), len(base))).T

    def resembles(self, other: "Chart") -> bool:
        """Whether a step means about the same in both."""
        return all(
            np.sum(axes_of(self.values, angles) * axes_of(other.values, angles), axis=1).min()
            > 0.98
            for _, angles in self._ellipsoids
        )


def tidied(space: ParameterSpace, values: Values) -> tuple[Values, dict[str, str]]:
    """With the axes of each free anisotropy from long to short, the first pointing toward rising x.
    Also gives the new names of the scales."""
    result, renamed = dict(values), dict[str, str]()
    for scales, angles in space.ellipsoids:
        order = sorted(range(len(scales)), key=lambda i: -values[scales[i]])
        axes = axes_of(values, angles)[order]
        turned = angles_of(axes * math.copysign(1, axes[0, 0])).values()
        result |= dict(zip(angles, turned, strict=True))
        renamed |= {scales[old]: scales[new] for new, old in enumerate(order)}
    result |= {new: values[old] for old, new in renamed.items()}
    halved = (p.name for p in space.free if p.field in ("angle", "roll"))
    return result | {name: (result[name] + 90) % 180 - 90 for name in halved}, renamed
