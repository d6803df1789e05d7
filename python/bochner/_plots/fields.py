"""Pictures of fields, ensembles and data."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bochner._domains import Grid, is_ensemble
from bochner._plots.canvas import given_axes, line_style, new_axes, new_row, one_axes
from bochner._plots.layers import add_colour_bar, draw_line, draw_map, entitle, shared_colours
from bochner._plots.view import View, views_of
from bochner._support import Array, checks

Members = list[tuple[str, NDArray[Any]]]  # realizations, with their titles
MOST_LINES = 10  # the length of matplotlib's cycle of colours
MOST_MAPS = 6


def plot_field(values: NDArray[Any], domain: Grid | Array, ax: Any, options: dict[str, Any]) -> Any:
    """See `Field.plot`."""
    members = _members(values, is_ensemble(values, domain), options.pop("realization", None))
    colorbar = checks.flag("colorbar", options.pop("colorbar", True))
    views = views_of(domain, options)
    if views[0].dim == 1:
        return _lines(one_axes(ax), views[0], members, options)
    if len(views) > 1:
        panels = [(view, *members[0]) for view in views]
    else:
        panels = [(views[0], *member) for member in members]
    if ax is None:
        axes = _slice_axes(views) if len(views) > 1 else _map_axes(views[0], len(panels))
    else:
        axes = given_axes(ax)[: len(panels)]
    panels = panels[: len(axes)]
    style = shared_colours([view.take(layer) for view, _, layer in panels], options)
    for own, (view, name, layer) in zip(axes, panels, strict=True):
        drawn = draw_map(own, view, view.take(layer), style)
        entitle(own, name, view.caption)
    if colorbar:
        add_colour_bar(drawn, list(axes), views[0])
    return axes[0] if len(axes) == 1 else axes


def plot_data(values: Array, points: Array, ax: Any, options: dict[str, Any]) -> Any:
    """As a field at points, but along a line the data are not joined."""
    if views_of(points, {})[0].dim == 1:
        options = line_style({"marker": "o", "markersize": 3, "linestyle": "none"}, options)
    return plot_field(values, points, ax, options)


def _members(values: NDArray[Any], ensemble: bool, realization: Any) -> Members:
    """The realizations that may be drawn."""
    if not ensemble:
        if realization is not None:
            raise ValueError("realization picks one of an ensemble, but this is a single field")
        return [("", values)]
    count = len(values)
    chosen: Sequence[int] = range(count)
    if realization is not None:
        chosen = [checks.integer("realization", realization, 0, count - 1)]
    return [(f"realization {i} of {count}", values[i]) for i in chosen]


def _slice_axes(views: list[View]) -> NDArray[Any]:
    """To one scale, as far as the narrowest stays readable."""
    extents = np.array([view.extent for view in views])
    inches = np.maximum(3.2 * extents / extents.max(), 1.2)
    return new_row(inches[:, 0].tolist(), inches[:, 1].max())


def _map_axes(view: View, members: int) -> NDArray[Any]:
    count, (width, height) = min(members, MOST_MAPS), view.panel_size
    shrink = 1.0 if count == 1 else 0.75
    return new_axes(count, (shrink * width, shrink * height), 2 if count == 4 else 3, view.dim == 3)


def _lines(ax: Any, view: View, members: Members, options: dict[str, Any]) -> Any:
    for _, values in members[:MOST_LINES]:
        draw_line(ax, view, view.take(values), options)
    count = len(members)
    several = f"{min(count, MOST_LINES)} of {count} realizations"
    entitle(ax, several if count > 1 else members[0][0], view.caption)
    ax.set_ylabel("value")
    return ax
