"""A model's free parameters and their ranges."""

import copy
import dataclasses
import math

import numpy as np

from bochner._inference.parameters import SCALES, Axis, Parameter, Parametrization, Values
from bochner._models import Model, Term, anatomy, term_of
from bochner._support import Array

LEAST_NUGGET = 1e-10  # of the variance, where a smooth model cannot do without: below is rounding
MARGIN_AXES = {"skew": Axis(-5, 5), "tail": Axis(0.05, 20, 0.0)}


@dataclasses.dataclass(frozen=True)
class Lengths:
    """The typical distance between neighbouring data, and their extent."""

    spacing: float
    extent: float

    @classmethod
    def of(cls, points: Array) -> "Lengths":
        sides = np.ptp(points[:: max(1, len(points) // 2000)], axis=0)
        sides = sides[sides > 1e-3 * sides.max()]
        if not len(sides):
            raise ValueError("all data are at one location, so no range can be fitted")
        return cls(float(np.prod(sides) / len(points)) ** (1 / len(sides)) / 2, math.hypot(*sides))


@dataclasses.dataclass
class ParameterSpace:
    """Parameters are in the data's own units, except variances, which are over `unit`^2."""

    naming: Parametrization
    free: list[Parameter]
    dim: int
    lengths: Lengths
    unit: float
    tied_nuggets: tuple[Parameter, ...] = ()

    def __post_init__(self) -> None:
        self._built: tuple[Values, Model] | None = None

    @property
    def initial(self) -> Values:
        return self.times(self.naming.values, self.unit**-2)

    def times(self, values: Values, factor: float) -> Values:
        """With every variance multiplied."""
        variances = {p.name for p in self.naming.parameters if p.kind == "variance"}
        return values | {name: values[name] * factor for name in variances & values.keys()}

    def level(self, values: Values) -> float:
        """The model's size against the data's spread."""
        variances = (p for p in self.naming.parameters if p.kind == "variance")
        return sum(values[p.name] / self.natural_variance(p) for p in variances) or 1.0

    def with_least_nugget(self) -> "ParameterSpace":
        """Its free nuggets become a fixed share of the variance, which `tied` gives them."""
        nuggets = tuple(p for p in self.free if p.field == "nugget")
        free = [p for p in self.free if p not in nuggets]
        return dataclasses.replace(self, free=free, tied_nuggets=nuggets)

    def tied(self, values: Values) -> Values:
        if not self.tied_nuggets:
            return values
        bare = values | {p.name: 0.0 for p in self.tied_nuggets}
        return bare | {self.tied_nuggets[0].name: LEAST_NUGGET * self.level(bare)}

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
        sized = (self.naming.values[p.name] for p in held if p not in self.tied_nuggets)
        return bool(self.variances) and not any(sized)

    @property
    def ellipsoids(self) -> list[tuple[list[str], list[str]]]:
        """The names of the scales and of the angles of each anisotropy that is wholly free."""
        found = []
        for place in sorted({p.term for p in self.free if p.field == SCALES[0]}):
            own = [p for p in self.naming.parameters if p.term == place]
            scales, angles = ([p for p in own if p.kind == kind] for kind in ("scale", "angle"))
            if all(p in self.free for p in scales + angles):
                found.append(([p.name for p in scales], [p.name for p in angles]))
        return found

    @property
    def is_rugged(self) -> bool:
        """A range that ends sharply gives the likelihood many local maxima."""
        scales = (p for p in self.free if p.kind == "scale")
        return any(math.isfinite(self.family(p).correlation.support) for p in scales)

    def family(self, parameter: Parameter) -> Term:
        return term_of(self.naming.model.terms[parameter.term])

    def natural_variance(self, parameter: Parameter) -> float:
        """The value at which a term is about as large as the data's spread."""
        if parameter.field == "nugget" or self.family(parameter).order < 0:
            return 1.0
        return self.family(parameter).amplitude_at(parameter.field, self.lengths.extent / 3)

    def axis(self, parameter: Parameter) -> Axis:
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
        family = self.family(parameter)
        if parameter.kind == "shape":
            low, high = family.searched[parameter.field]
            return Axis(low, high, 0.0 if low > 0 else 1.0)
        if family.order >= 0 and len(family.scales) > 1:
            return Axis(family.scales[0] / 1e3, family.scales[0] * 1e3, 0.0)
        return Axis(self.lengths.spacing / 1e3, self.lengths.extent * 1e3, 0.0)

    def restarted(self, values: Values) -> "ParameterSpace":
        """With other starting values, in the data's units."""
        naming = copy.copy(self.naming)
        naming.values = values
        return dataclasses.replace(self, naming=naming)
