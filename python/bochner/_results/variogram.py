"""Empirical variograms."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bochner._models import Model, anatomy, checked_model
from bochner._plots import DASHES, LABELS, draw_curve, draw_estimates, label_lags, one_axes
from bochner._support import Array


@dataclasses.dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Variogram:
    """For each bin (low, high] of `edges`: the mean distance `lags` of its pairs, their `counts`,
    and `gamma`, the semivariogram or covariogram. An empty bin has NaN."""

    lags: Array
    gamma: Array
    counts: NDArray[np.int64]
    edges: Array
    estimator: str
    dim: int
    direction: Array | None

    def __repr__(self) -> str:
        name = "covariance" if self.estimator == "covariogram" else "gamma"
        rows = map("{:12.5g} {:12.5g} {:12d}".format, self.lags, self.gamma, self.counts)
        return "\n".join([f"{'lag':>12} {name:>12} {'pairs':>12}", *rows])

    def plot(self, model: Model | None = None, ax: Any = None, **options: Any) -> Any:
        """Draws it, with a model over it if one is given, and returns the axes. Options style the
        markers. An anisotropic model is drawn along the variogram's direction, or along each of
        its axes if the variogram has none."""
        kind = "covariance" if self.estimator == "covariogram" else "variogram"
        directions = {} if model is None else anatomy(checked_model(model)).principal_axes
        if model is not None and self.direction is not None:
            directions = {"": self.direction}
        ax = one_axes(ax)
        colour = draw_estimates(ax, self.lags, self.gamma, options)
        for (name, direction), dashes in zip(directions.items(), DASHES, strict=False):
            style = {"color": colour, "linestyle": dashes, "label": name}
            draw_curve(ax, getattr(model, kind), self.edges[-1], direction, style)
        label_lags(ax, LABELS[kind], kind == "variogram")
        return ax
