"""A model's parameters by name, and the coordinates in which an optimiser moves them."""

import dataclasses
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from bochner._models import Family, Model, Nugget, anatomy, angles_of, rotation, summed, term_of
from bochner._support import checks

Values = dict[str, float]
SCALES = ("scale_major", "scale_minor", "scale_third")
_GROUPS = {"scale": "scale", "angle": "rotation"}  # the name that holds all parameters of a kind


@dataclasses.dataclass(frozen=True)
class Parameter:
    """`kind` is "scale", "variance", "angle", "shape" or "margin"; `term` is a place in the sum."""

    name: str
    kind: str
    term: int = -1
    field: str = ""


@dataclasses.dataclass(frozen=True)
class Axis:
    """A parameter's range. With an `offset` it is searched as log(value + offset), and otherwise in
    steps of `unit`."""

    low: float
    high: float
    offset: float | None = None
    unit: float = 1.0

    def encode(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        return value / self.unit if self.offset is None else math.log(value + self.offset)

    def decode(self, coordinate: float) -> float:
        if coordinate <= self.encode(self.low) or coordinate >= self.encode(self.high):
            return self.low if coordinate <= self.encode(self.low) else self.high
        if self.offset is None:
            return coordinate * self.unit
        return max(math.exp(coordinate) - self.offset, self.low)


def _own_values(term: Family | Nugget) -> list[tuple[str, str, float]]:
    """The field, the kind and the value of each of a term's parameters."""
    if isinstance(term, Nugget):
        return [("nugget", "variance", term.variance)]
    own = term_of(term)
    found = [(name, "shape", own.shape[name]) for name in own.searched]
    found += [(name, "variance", value) for name, value in own.amplitudes().items()]
    scales = own.scales
    named = list(zip(SCALES if len(scales) > 1 else ["scale"], scales, strict=False))
    found += [(name, "scale", scale) for name, scale in named[own.scale_free :]]
    if len(scales) > 1:
        matrix = np.eye(len(scales)) if term.rotation is None else np.array(term.rotation)
        found += [(name, "angle", angle) for name, angle in angles_of(matrix).items()]
    return found


class Parametrization:
    """Names the parameters of a model, and builds the model from their values.

    With several terms of a kind, a name starts with its term's place in the sum, as in "1.scale".
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.parameters: list[Parameter] = []
        self.values: Values = {}
        nuggets = [isinstance(term, Nugget) for term in model.terms]
        for place, term in enumerate(model.terms):
            prefix = f"{place}." if nuggets.count(nuggets[place]) > 1 else ""
            for field, kind, value in _own_values(term):
                self.add(Parameter(prefix + field, kind, place, field), value)

    def add(self, parameter: Parameter, value: float) -> None:
        self.parameters.append(parameter)
        self.values[parameter.name] = value

    def free(self, fixed: Any) -> list[Parameter]:
        """Those not named in `fixed`, by name or by group. A mapping also gives their values."""
        names = [fixed] if isinstance(fixed, str) else fixed
        if not isinstance(names, Iterable):
            raise TypeError(f"fixed must be a list of parameter names, got {checks.shown(fixed)}")
        aliases = {p: {p.name, p.field, _GROUPS.get(p.kind, "")} - {""} for p in self.parameters}
        always = {"scale"} if anatomy(self.model).families else set()
        valid = sorted(always.union(*aliases.values()))
        held = set()
        for name in names:
            checks.choice("fixed", name, valid)
            for parameter in (p for p in self.parameters if name in aliases[p]):
                held.add(parameter)
                if isinstance(fixed, Mapping):
                    self.values[parameter.name] = checks.finite(name, fixed[name])
        return [p for p in self.parameters if p not in held]

    def rebuild(self, model: Model, values: Values, place: int) -> Model:
        """A model of `build`'s, with new values for one term alone."""
        terms = list(model.terms)
        own = {p.field: values[p.name] for p in self.parameters if p.term == place}
        terms[place] = _rebuilt(self.model.terms[place], own)
        return summed(terms)

    def build(self, values: Values) -> Model:
        """Raises ValueError outside the valid region."""
        terms = []
        for place, term in enumerate(self.model.terms):
            own = {p.field: values[p.name] for p in self.parameters if p.term == place}
            terms.append(_rebuilt(term, own))
        return summed(terms)


def _rebuilt(family: Family | Nugget, own: Values) -> Family | Nugget:
    if isinstance(family, Nugget):
        return Nugget(variance=own["nugget"])
    term = term_of(family)
    changes = {name: own[name] for name in term.searched} | term.from_amplitudes(own)
    names = SCALES if len(term.scales) > 1 else ["scale"]
    changes["scale"] = list(map(own.get, names, term.scales))
    if angles := {name: own[name] for name in ("angle", "azimuth", "dip", "roll") if name in own}:
        turned = rotation(**angles)
        if term.rotation is not None or not np.array_equal(turned, np.eye(len(turned))):
            changes["rotation"] = turned
    return family.replace(**changes)
