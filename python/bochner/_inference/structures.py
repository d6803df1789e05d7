"""The parameters of a coregionalization: the shapes of its structures, and their matrices."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bochner._inference.chart import Chart, tidied
from bochner._inference.parameter_space import Lengths, ParameterSpace
from bochner._inference.parameters import Parametrization, Values
from bochner._inference.starting_values import spread_starts
from bochner._models import Coregionalized, Model, anatomy, summed
from bochner._support import Array, checks


class Structures:
    """`space` is that of the sum of all the structures. In each the leading variance is held at 1,
    and its matrix stands for it. Values also hold the `entries` of the matrices' lower triangles,
    for variables of unit size."""

    def __init__(
        self, model: Coregionalized, names: Sequence[str], fixed: Any, dim: int, lengths: Lengths
    ) -> None:
        parts = [structure.terms for structure, _ in model.terms]
        self.names, self._ends = tuple(names), [0, *itertools.accumulate(map(len, parts))]
        self._spans = list(itertools.starmap(range, itertools.pairwise(self._ends)))
        naming = Parametrization(summed([term for part in parts for term in part]))
        anatomy(naming.model).require_valid(dim)
        free, self._leads = naming.free(fixed), list[str]()
        for span in self._spans:
            own = [p for p in naming.parameters if p.term in span and p.kind == "variance"]
            lead = min(own, key=lambda p: p.field == "nugget")
            if lead not in free:
                raise ValueError(
                    f"fixed={checks.shown(fixed)} would hold a matrix, but those are always "
                    "fitted: hold only scales, rotations and shapes"
                )
            size = naming.values[lead.name] or 1.0
            naming.values |= {p.name: naming.values[p.name] / size for p in own} | {lead.name: 1.0}
            self._leads.append(lead.name)
        free = [p for p in free if p.name not in self._leads]
        self.space = ParameterSpace(naming, free, dim, lengths, 1.0)
        self.owners = np.array([self.owner(p.term) for p in free], int)
        self.triangle = np.tril_indices(len(names))
        places = itertools.product(range(len(parts)), range(len(self.triangle[0])))
        self.entries = [f"entry {k} {i}" for k, i in places]

    def __len__(self) -> int:
        return len(self._spans)

    def owner(self, place: int) -> int:
        """The structure that has this place in the sum."""
        return next(k for k, span in enumerate(self._spans) if place in span)

    def triangles(self, values: Values) -> Array:
        return np.reshape([values[name] for name in self.entries], (len(self), -1))

    def with_triangles(self, values: Values, triangles: Array) -> Values:
        return values | dict(zip(self.entries, triangles.ravel().tolist(), strict=True))

    def squares(self, triangles: Array) -> Array:
        rows, columns = self.triangle
        matrices = np.empty((len(self), len(self.names), len(self.names)))
        matrices[:, rows, columns] = matrices[:, columns, rows] = triangles
        return matrices

    def _part(self, whole: Model, k: int) -> Model:
        return summed(whole.terms[self._ends[k] : self._ends[k + 1]])

    def models(self, values: Values) -> list[Model]:
        return [self._part(self.space.model(values), k) for k in range(len(self))]

    def moved_models(self, values: Values) -> tuple[list[list[Model]], Array]:
        """Each structure with each of its parameters moved, and the steps of all the moves."""
        _, wholes, steps = Chart(self.space, values).moved_models()
        moved = [
            [self._part(wholes[i], k) for i in np.flatnonzero(self.owners == k)]
            for k in range(len(self))
        ]
        return moved, np.append(steps, np.ones(len(self.entries)))

    def starts(self) -> list[Values]:
        """A spread of shapes, with independent variables."""
        shares = np.array(
            [1.0 if anatomy(x).families else 0.3 for x in self.models(self.space.initial)]
        )
        triangles = np.outer(shares / shares.sum(), np.equal(*self.triangle))
        shapes = spread_starts(self.space, 12 if self.space.is_rugged else 5)
        return [self.with_triangles(values, triangles) for values in shapes]

    def stretched(self, values: Values, place: int, factor: float) -> Values:
        """With one term's range multiplied, and its matrix too, which keeps its slope at 0."""
        triangles = self.triangles(values)
        triangles[self.owner(place)] *= factor
        scales = (p.name for p in self.space.free if p.term == place and p.kind == "scale")
        return self.with_triangles(values | {n: values[n] * factor for n in scales}, triangles)

    def without_dust(self, values: Values, least: float) -> Values:
        """With the matrices' eigenvalues below `least` at 0."""
        sizes, axes = np.linalg.eigh(self.squares(self.triangles(values)))
        factors = axes * np.sqrt(np.where(sizes < least, 0, sizes))[:, None]
        return self.with_triangles(values, (factors @ factors.swapaxes(1, 2))[:, *self.triangle])

    def variance_names(self, k: int) -> list[str]:
        """As `reported` has those of one structure."""
        return [f"{self._leads[k]}[{name}]" for name in self.names]

    def reported(self, values: Values, units: Mapping[str, float]) -> Values:
        """The shapes, and then the entries in the data's units, as in "nugget[Cd,Ni]"."""
        shapes = tidied(self.space, values)[0]
        own = (p.name for p in self.space.naming.parameters if p.name not in self._leads)
        pairs = [(self.names[j], self.names[i]) for i, j in zip(*self.triangle, strict=True)]
        entries = zip(self.entries, itertools.product(self._leads, pairs), strict=True)
        return {name: shapes[name] for name in own} | {
            f"{lead}[{a if a == b else f'{a},{b}'}]": values[entry] * units[a] * units[b]
            for entry, (lead, (a, b)) in entries
        }

    def build(self, values: Values, units: Mapping[str, float]) -> Coregionalized:
        sizes = np.array([units[name] for name in self.names])
        matrices = self.squares(self.triangles(values)) * np.outer(sizes, sizes)
        models = self.models(tidied(self.space, values)[0])
        return Coregionalized(list(zip(models, matrices, strict=True)), self.names)
