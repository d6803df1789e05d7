"""A model's free parameters: their ranges, their starting values, and the search over them."""

import copy
import dataclasses
import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from bochner._inference.parameters import Axis, Parameter, Parametrization, Values
from bochner._inference.search import Minimum, Search
from bochner._models import Model, Term, anatomy, term_of

MARGIN_AXES = {"skew": Axis(-5, 5), "tail": Axis(0.05, 20, 0.0)}


@dataclasses.dataclass(frozen=True)
class Lengths:
    """The typical distance between neighbouring data, and their extent."""

    spacing: float
    extent: float


@dataclasses.dataclass
class ParameterSpace:
    """Parameters are in the data's own units, except variances, which are over `unit`^2."""

    naming: Parametrization
    free: list[Parameter]
    dim: int
    lengths: Lengths
    unit: float

    def __post_init__(self) -> None:
        self._built: tuple[Values, Model] | None = None

    @property
    def initial(self) -> Values:
        return self.times(self.naming.values, self.unit**-2)

    def times(self, values: Values, factor: float) -> Values:
        """With every variance multiplied."""
        variances = {p.name for p in self.naming.parameters if p.kind == "variance"}
        return values | {name: values[name] * factor for name in variances & values.keys()}

    def model(self, values: Values) -> Model:
        """The last one is kept: steps in the mean or the margin need no new one."""
        own = {p.name: values[p.name] for p in self.naming.parameters if p.term >= 0}
        built = self._built
        if built is None or built[0] != own:
            built = self._built = own, self.naming.build(own)
        return built[1]

    def is_valid(self, values: Values) -> bool:
        try:
            anatomy(self.model(values)).require_valid(self.dim)
        except ValueError:
            return False
        return True

    @property
    def variances(self) -> list[Parameter]:
        """A nugget comes last, since it may vanish."""
        free = (p for p in self.free if p.kind == "variance")
        return sorted(free, key=lambda p: p.field == "nugget")

    def can_profile(self) -> bool:
        """Whether one factor on all variances is free, and so has a closed form."""
        held = [p for p in self.naming.parameters if p.kind == "variance" and p not in self.free]
        return bool(self.variances) and not any(self.naming.values[p.name] for p in held)

    def _family(self, parameter: Parameter) -> Term:
        return term_of(self.naming.model.terms[parameter.term])

    def natural_variance(self, parameter: Parameter) -> float:
        """The value at which a term is about as large as the data's spread."""
        if parameter.field == "nugget" or self._family(parameter).order < 0:
            return 1.0
        return self._family(parameter).amplitude_at(parameter.field, self.lengths.extent / 3)

    def _axis(self, parameter: Parameter) -> Axis:
        if parameter.kind == "margin":
            return MARGIN_AXES.get(parameter.name, Axis(-math.inf, math.inf))
        if parameter.kind == "angle":
            return Axis(-math.inf, math.inf, unit=57.3)
        if parameter.kind == "variance":
            size = self.natural_variance(parameter)
            # A power law's variance swings widely with its exponent.
            span = 1e7 if size == 1 else 1e14
            if parameter.field == "variance":
                return Axis(size / span, span * size, 0.0)
            return Axis(0.0, span * size, size * (1e-4 if size == 1 else 1 / span))  # may vanish
        family = self._family(parameter)
        if parameter.kind == "shape":
            low, high = family.searched[parameter.field]
            return Axis(low, high, 0.0 if low > 0 else 1.0)
        if family.order >= 0 and len(family.scales) > 1:
            return Axis(family.scales[0] / 1e3, family.scales[0] * 1e3, 0.0)
        return Axis(self.lengths.spacing / 1e3, self.lengths.extent * 1e3, 0.0)

    def _feasible(self, hint: Values) -> Values:
        """A held value can make the hint for a free one invalid: that one then moves."""
        shapes = [p for p in self.free if p.kind == "shape"]
        for step, p in itertools.product((0, 0.5, -0.5, 1, -1, 2, -2, 4, -4, 8, -8), shapes):
            axis = self._axis(p)
            moved = hint | {p.name: axis.decode(axis.encode(hint[p.name]) + step)} if step else hint
            if self.is_valid(moved):
                return moved
        anatomy(self.naming.build(self.naming.values)).require_valid(self.dim)
        return hint

    def _starts(self, count: int, nuggets: tuple[float, ...]) -> Iterator[Values]:
        """The user's values, and a spread of ranges, nuggets and angles at the data's scales."""
        hint = self._feasible(self.initial)
        yield hint
        spacing, extent = self.lengths.spacing, self.lengths.extent
        ranges = np.geomspace(2 * spacing, 2 * max(extent, spacing), count)
        turns = (0, 45, 90, 135) if any(p.kind == "angle" for p in self.free) else (0,)
        families = anatomy(self.naming.model).families
        for reach, nugget, turn in itertools.product(ranges, nuggets, turns):
            start = dict(hint)
            for p in self.free:
                if p.kind == "variance":
                    share = nugget if p.field == "nugget" else 1 / len(families)
                    start[p.name] = self.natural_variance(p) * share
                elif p.field in ("angle", "azimuth"):
                    start[p.name] += turn
                elif p.kind == "scale" and (family := self._family(p)).order < 0:
                    # Nested terms start far apart, in the order of the user's scales.
                    own = family.scales[0], families.index(family)
                    longer = sum((other.scales[0], i) > own for i, other in enumerate(families))
                    ratio = hint[p.name] / family.scales[0]
                    if p.field in ("scale_minor", "scale_third") and len(set(family.scales)) == 1:
                        ratio = 0.5
                    stretch = np.clip(family.correlation.reach(0.3), 0.01, 100)
                    start[p.name] = reach * ratio / 5**longer / stretch
            yield start

    def minimize(
        self,
        cost: Callable[[Values], float],
        profiled: bool,
        negligible: float,
        warm: bool,
        rugged: bool = False,
    ) -> Minimum:
        """Over the free parameters. If `profiled`, the cost ignores a common factor on the
        variances, and the first of them is held. With `warm`, the hint is the only start. A
        `rugged` cost has local minima along the range."""
        held = self.initial
        moving = [p for p in self.free if not (profiled and p == self.variances[0])]
        spread = self._starts(32, (0.15,)) if rugged else self._starts(5, (0.02, 0.5))
        starts = list(itertools.islice(spread, 1 if warm else None))
        vanished = [p for p in self.variances if held[p.name] == 0]
        if warm and vanished:  # a descent barely feels the way off that bound
            starts.append(starts[0] | {p.name: self.natural_variance(p) / 20 for p in vanished})
        if profiled:
            first, size = self.variances[0].name, self.natural_variance(self.variances[0])
            held[first] = size
            starts = [self.times(s, size / s[first]) if s[first] > 0 else s for s in starts]
        amplitudes = {p.field for p in moving if p.kind == "variance"} - {"variance", "nugget"}
        constrained = bool(amplitudes) or any(p.kind == "shape" for p in moving)
        search = Search(
            {p.name: self._axis(p) for p in moving},
            lambda values: cost(held | values),
            lambda values: not constrained or self.is_valid(held | values),
            starts[0],
            negligible,
        )
        several = len([p for p in moving if p.term >= 0]) > 2
        found = search.run(starts, len(starts) if warm else 5 if rugged else 2 if several else 1)
        found.values = held | found.values
        return found

    def restarted(self, values: Values) -> "ParameterSpace":
        """With other starting values, in the data's units."""
        naming = copy.copy(self.naming)
        naming.values = values
        return dataclasses.replace(self, naming=naming)
