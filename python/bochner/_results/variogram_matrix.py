"""The direct and cross variograms of several variables."""

import functools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from bochner._models import Coregionalized, anatomy, require_complete, summed
from bochner._plots import DASHES, LABELS, draw_curve, draw_estimates, label_lags
from bochner._plots.variogram_matrix import label_triangle, triangle_of_axes
from bochner._results.variogram import Variogram
from bochner._support import Array, checks


class VariogramMatrix(Mapping[Any, Variogram]):
    """A `Variogram` for every two of `names`, all with the same bins. `["a", "b"]` is the cross
    variogram, in either order, and `["a"]` is `["a", "a"]`."""

    def __init__(self, pairs: Mapping[tuple[str, str], Variogram]) -> None:
        self._pairs = dict(pairs)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(a for a, b in self._pairs if a == b)

    def plot(self, model: Coregionalized | None = None, ax: Any = None, **options: Any) -> Any:
        """Draws the lower triangle, with a model over it if one is given, and returns the square
        array of axes. Options style the markers."""
        first, directions = self[self.names[0]], {}
        if model is not None:
            directions = _directions(model, self.names, first)
        kind = "covariance" if first.estimator == "covariogram" else "variogram"
        axes = triangle_of_axes(len(self.names), ax)
        for (a, b), vario in self._pairs.items():
            panel = axes[self.names.index(b), self.names.index(a)]
            colour = draw_estimates(panel, vario.lags, vario.gamma, options)
            for (name, direction), dashes in zip(directions.items(), DASHES, strict=False):
                style = {"color": colour, "linestyle": dashes, "label": name}
                curve = functools.partial(_entry, model, a, b, kind)
                draw_curve(panel, curve, vario.edges[-1], direction, style)
            if not vario.counts.any():
                panel.text(0.5, 0.5, "no pairs", ha="center", transform=panel.transAxes)
            label_lags(panel, LABELS[kind], kind == "variogram")
        label_triangle(axes, self.names)
        return axes

    def __getitem__(self, key: str | tuple[str, str]) -> Variogram:
        pair: Any = (key, key) if isinstance(key, str) else key
        for each in (pair, pair[::-1]) if isinstance(pair, tuple) else ():
            if each in self._pairs:
                return self._pairs[each]
        listed = ", ".join(map(repr, self.names))
        raise KeyError(f"index it by one or two of {listed}, not by {checks.shown(key)}")

    def __iter__(self) -> Iterator[tuple[str, str]]:
        return iter(self._pairs)

    def __len__(self) -> int:
        return len(self._pairs)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._pairs,)

    def __repr__(self) -> str:
        titles = (a if a == b else f"{a} and {b}" for a, b in self)
        return "\n".join(map("{}:\n{!r}".format, titles, self.values()))


def _directions(model: Any, names: tuple[str, ...], first: Variogram) -> dict[str, Array | None]:
    if not isinstance(model, Coregionalized):
        raise TypeError(f"model must be a Coregionalized, got {checks.shown(model)}")
    require_complete(model)
    for name in names:
        checks.choice("each variable", name, model.names)
    whole = anatomy(summed([term for structure, _ in model.terms for term in structure.terms]))
    whole.require_valid(first.dim)
    return whole.principal_axes if first.direction is None else {"": first.direction}


def _entry(model: Any, a: str, b: str, kind: str, lags: Array, direction: Any) -> Array:
    at = model.names.index(a), model.names.index(b)
    parts = [x[at] * getattr(term, kind)(lags, direction=direction) for term, x in model.terms]
    return np.sum(parts, axis=0)
