"""Minimising without derivatives, over a box and within the valid region."""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterable

import numpy as np

from bochner._inference.parameter_space import ParameterSpace
from bochner._inference.parameters import Axis, Values
from bochner._support import Array

INFEASIBLE = 1e6  # stands for infinity, which a line search cannot back away from


class SingularError(ValueError):
    def __str__(self) -> str:
        return (
            "the covariance matrix is singular: add a Nugget to the model, or an error_variance to "
            "the data"
        )


@dataclasses.dataclass
class Minimum:
    values: Values
    converged: bool
    on_bound: list[str]


class Search:
    """`cost` is of a size near 1, and changes in it below `negligible` mean nothing.

    Where `valid` fails, the search falls back along the way to `anchor`, a valid point.
    """

    def __init__(
        self,
        axes: dict[str, Axis],
        cost: Callable[[Values], float],
        valid: Callable[[Values], bool],
        anchor: Values,
        negligible: float,
    ) -> None:
        self._axes, self._cost, self._valid, self._negligible = axes, cost, valid, negligible
        self._anchor = self._encode(anchor)
        self._known: dict[tuple[float, ...], float] = {}
        self._met_wall = False
        self._bounds = [(axis.encode(axis.low), axis.encode(axis.high)) for axis in axes.values()]

    def _encode(self, values: Values) -> Array:
        return np.array([axis.encode(values[name]) for name, axis in self._axes.items()])

    def _decode(self, x: Array) -> Values:
        pairs = zip(self._axes.items(), x, strict=True)
        return {name: axis.decode(float(at)) for (name, axis), at in pairs}

    def _allows(self, x: Array) -> bool:
        return self._valid(self._decode(x))

    def _is_walled(self, x: Array) -> bool:
        return not (self._allows(x) and math.isfinite(self._cost(self._decode(x))))

    def _inside(self, x: Array) -> Array:
        if self._allows(x):
            return x
        alone = np.where(np.eye(len(x), dtype=bool), x, self._anchor)
        movable = np.array([not self._allows(point) for point in alone])
        if not self._allows(np.where(movable, self._anchor, x)):
            movable[:] = True
        good, bad = np.where(movable, self._anchor, x), x
        for _ in range(40):
            middle = (good + bad) / 2
            good, bad = (middle, bad) if self._allows(middle) else (good, middle)
        return good

    def _penalized(self, x: Array) -> float:
        if (point := tuple(x)) not in self._known:
            inside = self._inside(x)
            cost = self._cost(self._decode(inside)) + float(np.sum((x - inside) ** 2))
            self._met_wall |= inside is not x or not math.isfinite(cost)
            self._known[point] = cost if math.isfinite(cost) else INFEASIBLE
        return self._known[point]

    def _descend_line(self, start: float) -> tuple[Array, float, bool]:
        """For one parameter: walks downhill to a bracket, and closes it by Brent's method."""
        from scipy.optimize import minimize_scalar

        def cost(at: float) -> float:
            return self._penalized(np.clip([round(at, 11)], *self._bounds[0]))

        step = 0.3 if cost(start + 0.3) < cost(start) else -0.3
        behind, best = start - step, start
        while cost(best + step) < cost(best):
            behind, best, step = best, best + step, 2 * step
        if cost(behind) > cost(best) < cost(best + step):
            # Brent's tolerance is relative, so the line is moved away from 0.
            bracket = [at - best + 100 for at in (behind, best, best + step)]
            best += minimize_scalar(lambda at: cost(best + (at - 100)), bracket, tol=3e-6).x - 100
        return np.clip([best], *self._bounds[0]), cost(best), True

    def _descend(self, start: Array) -> tuple[Array, float, bool]:
        from scipy.optimize import minimize

        if len(start) == 1:
            return self._descend_line(start[0])
        descend = functools.partial(minimize, self._penalized, bounds=self._bounds)
        ftol, most = max(1e-3 * self._negligible, 1e-14), 300 * (len(start) + 1)
        options: dict[str, object] = {"ftol": ftol, "gtol": 1e-8, "eps": 1e-6, "maxfun": most}
        found = descend(start, method="L-BFGS-B", options=options)
        if found.success and self._is_minimum(found.x, found.fun):
            return found.x, found.fun, True
        # A kink, a wall or rounding stopped the gradients.
        inward = np.where(found.x + 0.2 < [high for _, high in self._bounds], 0.2, -0.2)
        options = {"xatol": 1e-3, "fatol": 0.1 * self._negligible, "maxfev": 400 * len(start)}
        options["initial_simplex"] = np.vstack([found.x, found.x + np.diag(inward)])
        found = descend(found.x, method="Nelder-Mead", options=options)
        return found.x, found.fun, bool(found.success)

    def _steps(self, x: Array, size: float) -> Iterable[tuple[str, Array]]:
        for i, name in enumerate(self._axes):
            for step in (-size, size):
                moved = x.copy()
                moved[i] = np.clip(x[i] + step, *self._bounds[i])
                yield name, moved

    def _is_minimum(self, x: Array, cost: float) -> bool:
        around = (self._penalized(moved) for _, moved in self._steps(x, 0.01))
        return all(there > cost - self._negligible for there in around)

    def _rises_toward(self, x: Array, end: Array, cost: float) -> bool:
        """Whether a point already seen on the way from `x` to `end` is clearly worse."""
        low, high = np.minimum(x, end), np.maximum(x, end)
        worse = (at for at, there in self._known.items() if there > cost + 100 * self._negligible)
        return any(((low <= point) & (point <= high)).all() for point in worse)

    def run(self, starts: Iterable[Values], descents: int) -> Minimum:
        if not self._axes:
            return Minimum({}, True, [])
        points = {tuple(self._encode(start)) for start in starts}
        ranked = sorted((self._penalized(np.array(point)), point) for point in points)
        if ranked[0][0] >= INFEASIBLE:
            raise SingularError
        chosen: list[Array] = []
        for point in (np.array(point) for cost, point in ranked if cost < INFEASIBLE):
            # Neighbouring starts would end in the same place.
            apart = all(np.abs(point - other).max() > 0.25 for other in chosen)
            if len(chosen) < descents and apart:
                chosen.append(point)
        x, cost, converged = min(map(self._descend, chosen), key=lambda end: end[1])
        on_bound = []
        for i, name in enumerate(self._axes):
            # The cost flattens toward a bound, so the descent stops short of it.
            for bound in filter(math.isfinite, self._bounds[i]):
                moved = np.where(np.arange(len(x)) == i, bound, x)
                if self._rises_toward(x, moved, cost):
                    continue
                if (there := self._penalized(moved)) <= cost + self._negligible:
                    x, cost = moved, there
                    on_bound.append(name)
                    break
        x = self._inside(x)
        for name, moved in self._steps(x, 2e-3) if self._met_wall else ():
            if name not in on_bound and self._is_walled(moved):
                on_bound.append(name)
        return Minimum(self._decode(x), converged, on_bound)


def minimize(
    space: ParameterSpace,
    cost: Callable[[Values], float],
    starts: list[Values],
    profiled: bool,
    negligible: float,
) -> Minimum:
    """Over the free parameters. If `profiled`, the cost ignores a common factor on the variances,
    and the first of them is held."""
    held = space.initial
    moving = [p for p in space.free if not (profiled and p == space.variances[0])]
    if profiled:
        first, size = space.variances[0].name, space.natural_variance(space.variances[0])
        held[first] = size
        starts = [space.times(s, size / s[first]) if s[first] > 0 else s for s in starts]
    amplitudes = {p.field for p in moving if p.kind == "variance"} - {"variance", "nugget"}
    constrained = bool(amplitudes) or any(p.kind == "shape" for p in moving)
    search = Search(
        {p.name: space.axis(p) for p in moving},
        lambda values: cost(held | values),
        lambda values: not constrained or space.is_valid(held | values),
        starts[0],
        negligible,
    )
    several = len([p for p in moving if p.term >= 0]) > 2
    found = search.run(starts, 2 if several or len(starts) == 2 else 1)
    found.values = held | found.values
    return found
