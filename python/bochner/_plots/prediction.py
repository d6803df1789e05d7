"""Pictures of predictions."""

from typing import Any

import numpy as np

from bochner._domains import Grid
from bochner._plots import layers
from bochner._plots.canvas import given_axes, new_axes
from bochner._plots.view import View, views_of
from bochner._support import Array, checks

MOST_DATA_SHOWN = 2000  # more would hide the map


def plot_prediction(
    moments: tuple[Array, Array],
    domain: Grid | Array,
    data: tuple[Array, Array] | None,
    axes: Any,
    options: dict[str, Any],
) -> Any:
    """Two panels: the mean and the standard deviation. A volume is cut at its middle height, or at
    `x`, `y` or `z`. Other options are those of a field, and style the mean."""
    colorbar = checks.flag("colorbar", options.pop("colorbar", True))
    view = views_of(domain, options)[0]
    if axes is None:
        width, height = view.panel_size
        axes = new_axes(2, (width + 0.4 * (view.dim > 1), height), solid=view.dim == 3)
    axes = given_axes(axes, 2)
    mean, spread = view.take(moments[0]), np.sqrt(view.take(moments[1]))
    if view.dim == 1:
        line = layers.draw_line(axes[0], view, mean, options)
        x, low = layers.along_line(view, mean - 2 * spread)
        high = layers.along_line(view, mean + 2 * spread)[1]
        axes[0].fill_between(x, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
        layers.draw_line(axes[1], view, spread, {})
        axes[1].set_ylim(bottom=0)
    else:
        plain = {"cmap": "magma", "aspect": options.get("aspect", "equal")}
        for ax, values, style in zip(axes, (mean, spread), (options, plain), strict=True):
            drawn = layers.draw_map(ax, view, values, layers.shared_colours([values], style))
            if colorbar:
                layers.add_colour_bar(drawn, [ax], view)
    if data is not None:
        _mark_data(axes, view, *data)
    titles = ("mean ± 2 standard deviations" if view.dim == 1 else "mean", "standard deviation")
    for ax, title in zip(axes, titles, strict=True):
        layers.entitle(ax, title, view.caption)
    return axes


def _mark_data(axes: Any, view: View, points: Array, values: Array) -> None:
    """Those in the layer that is shown. Data beyond the targets do not widen the picture."""
    shown = view.holds(points)
    if not 0 < shown.sum() <= MOST_DATA_SHOWN:
        return
    places = points[shown][:, view.axes].T
    if view.dim == 1:
        axes[0].plot(places[0], values[shown], "k.", scalex=False)
        axes[0].set_xlim(axes[1].get_xlim())
        return
    for ax in axes:
        ax.autoscale_view()
        ax.set_autoscale_on(False)
        own = places if ax.name == "3d" else places[:2]
        ax.plot(*own, "o", markersize=2.8, color="black", markeredgecolor="white", mew=0.4)
