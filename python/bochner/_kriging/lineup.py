"""A model's variables side by side, so that one code serves one of them or several."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bochner import _core
from bochner._domains import Sites
from bochner._models import (
    Coregionalized,
    Margin,
    anatomy,
    checked_model,
    direct_model,
    require_complete,
)
from bochner._results import Data, Variables, checked_data
from bochner._support import checks


class Lineup:
    """`own` has each variable's model, and `terms` the models that are drawn independently. The
    core sees several variables over their `scales`: powers of 2, so that no digit is lost."""

    def __init__(self, model: Any) -> None:
        self.model = model
        self.names: tuple[str, ...] = ()
        if not isinstance(model, Coregionalized):
            self.own = self.terms = [checked_model(model)]
            self.scales, self.core = [1.0], _core.Coregionalization(anatomy(model).core)
            return
        require_complete(model)
        self.names = model.names
        self.own = [direct_model(model, name) for name in self.names]
        for name, own in zip(self.names, self.own, strict=True):
            if anatomy(own).sill == 0:
                raise ValueError(f"the variance of {name!r} must be positive, got 0")
        self.scales = [2.0 ** round(math.log2(anatomy(own).sill) / 2) for own in self.own]
        used = [(term, x) for term, x in model.terms if x.any() and anatomy(term).sill > 0]
        self.terms = [term for term, _ in used]
        matrices = [(x / self.scales / np.c_[self.scales]).ravel().tolist() for _, x in used]
        self.core = _core.Coregionalization([anatomy(term).core for term in self.terms], matrices)

    @property
    def order(self) -> int:
        return anatomy(self.own[0]).order

    @property
    def axis(self) -> tuple[int, ...]:
        """The variables' part of an array's shape."""
        return (len(self.names),) if self.names else ()

    def require_valid(self, dim: int) -> None:
        for term in self.terms:
            anatomy(term).require_valid(dim)

    def each(self, name: str, option: Any) -> list[Any]:
        """An option for each variable: one for all, or a mapping with None for those it lacks."""
        if not (self.names and isinstance(option, Mapping)):
            return [option] * len(self.own)
        for key in option:
            checks.choice(f"a name in {name}", key, self.names)
        return [option.get(key) for key in self.names]

    def margins(self, sites: Sites, mean: Any, marginal: Any) -> list[Margin]:
        options = zip(
            self.own, self.each("mean", mean), self.each("marginal", marginal), strict=True
        )
        return [Margin.checked(own, sites, *pair) for own, *pair in options]

    def data(self, name: str, given: Any) -> list[Data]:
        """A variable that has none gets data without rows."""
        if bool(self.names) != isinstance(given, Mapping):
            wanted = f"a mapping from the names {self.names} to Data" if self.names else "Data"
            hint = "" if self.names else ": take one variable, or use a Coregionalized model"
            raise TypeError(f"{name} must be {wanted}, got {checks.shown(given)}{hint}")
        if not self.names:
            return [checked_data(given, name)]
        known = {key: checked_data(x, f"{name}[{key!r}]") for key, x in given.items()}
        dims = {data.points.shape[1] for data in known.values()}
        if len(dims) != 1:
            raise ValueError(f"{name} must hold data of one dimension, got {sorted(dims)}")
        nothing = Data.__new__(Data)
        vars(nothing).update(points=np.empty((0, *dims)), values=np.empty(0), error_variance=0.0)
        return [nothing if data is None else data for data in self.each(name, known)]

    def joined(self, name: str, option: Any, data: Sequence[Data]) -> Any:
        """One array for all the data, if the option is a mapping with one for each variable's."""
        if not (self.names and isinstance(option, Mapping)):
            return option
        parts = []
        for key, part, own in zip(self.names, self.each(name, option), data, strict=True):
            if len(own) and np.shape(part)[:1] != (len(own),):
                raise ValueError(f"{name}[{key!r}] must have a row for each of its {len(own)} data")
            parts += [np.asarray(part, object if name == "folds" else float)] if len(own) else []
        return np.concatenate(parts)

    def gathered(self, results: Sequence[Any]) -> Any:
        """The one result, or all of them by name."""
        return Variables(dict(zip(self.names, results, strict=True))) if self.names else results[0]
