"""Curves and estimates against distance."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bochner._plots.canvas import line_style
from bochner._support import Array

LABELS = {"variogram": "semivariance", "covariance": "covariance", "correlation": "correlation"}
DASHES = ("-", "--", ":")  # for the axes of an anisotropy


def draw_curve(
    ax: Any, function: Callable[..., Any], max_lag: float, way: Array | None, style: dict[str, Any]
) -> None:
    """Lags crowd near 0, where models differ most. A dot marks a covariance's nugget."""
    lags = max_lag * np.linspace(1e-4, 1, 400) ** 2
    (line,) = ax.plot(lags, function(lags, direction=way), **style)
    at_zero, beside = function(np.array([0, 1e-200]), direction=way)
    if at_zero > beside + 1e-3 * abs(beside):
        ax.plot(0, at_zero, ".", color=line.get_color(), clip_on=False)


def draw_estimates(ax: Any, lags: Array, estimates: Array, options: dict[str, Any]) -> Any:
    """Returns their colour."""
    style = line_style({"marker": "o", "markersize": 4.5, "linestyle": "none"}, options)
    return ax.plot(lags, estimates, **style)[0].get_color()


def label_lags(ax: Any, label: str, from_zero: bool) -> None:
    ax.set(xlabel="distance", ylabel=label)
    # Unlike set_xlim, this leaves the axes free to grow for the next curve.
    ax.update_datalim([(0, 0)])
    ax.lines[-1].sticky_edges.x.append(0)
    if from_zero:
        ax.lines[-1].sticky_edges.y.append(0)
    ax.autoscale_view()
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small")
