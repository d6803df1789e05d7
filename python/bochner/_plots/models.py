"""The curves of a model."""

from typing import Any

import numpy as np

from bochner import _checks
from bochner._checks import Array
from bochner._models.model import Model
from bochner._plots.canvas import line_style, one_axes

LABELS = {"variogram": "semivariance", "covariance": "covariance", "correlation": "correlation"}


def principal_axes(model: Model) -> dict[str, Array | None]:
    """The directions of its first anisotropic term by name, or one nameless None."""
    for family in model._families:
        if (dim := len(family._scales)) > 1:
            rows = np.eye(dim) if family.rotation is None else np.array(family.rotation)
            return dict(zip(("major axis", "minor axis", "third axis"), rows, strict=False))
    return {"": None}


def draw_curve(
    ax: Any,
    model: Model,
    kind: str,
    max_lag: float,
    direction: Array | None,
    style: dict[str, Any],
) -> None:
    """Lags crowd near 0, where models differ most. A dot marks a covariance's nugget."""
    lags = max_lag * np.linspace(1e-4, 1, 400) ** 2
    function = getattr(model, kind)
    (line,) = ax.plot(lags, function(lags, direction=direction), **style)
    if model._nugget > 0 and kind != "variogram":
        ax.plot(0, function(0.0, direction=direction), ".", color=line.get_color(), clip_on=False)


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


def _reach(model: Model) -> float:
    """Somewhat past the range, unless a heavy tail puts that out of sight."""
    scale = max((max(family._scales) for family in model._families), default=1.0)
    if model._core.order >= 0 or model._sill == 0:
        return scale
    # A large nugget would hide the range of the rest.
    ranges = [family.practical_range for family in model._families if family.variance > 0]
    return min(1.5 * max(ranges, default=scale), 60 * scale)


def plot_model(
    model: Model, ax: Any, kind: str | None, max_lag: float | None, **options: Any
) -> Any:
    """See `Model.plot`."""
    usual = "covariance" if model._core.order > 0 else "variogram"
    kind = _checks.choice("kind", usual if kind is None else kind, LABELS)
    reach = _reach(model) if max_lag is None else _checks.positive("max_lag", max_lag)
    directions = principal_axes(model)
    getattr(model, kind)(0.0, direction=next(iter(directions.values())))  # fails before any figure
    ax = one_axes(ax)
    for (name, direction), dashes in zip(directions.items(), ("-", "--", ":"), strict=False):
        style = line_style({"linestyle": dashes}, options)
        style["label"] = ", ".join(filter(None, [options.get("label"), name]))
        draw_curve(ax, model, kind, reach, direction, style)
    generalized = kind == "covariance" and model._core.order >= 0
    label_lags(ax, "generalized covariance" if generalized else LABELS[kind], kind == "variogram")
    return ax
