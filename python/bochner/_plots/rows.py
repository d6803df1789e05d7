"""Pictures of several variables: a panel for each, or a row of panels."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bochner._domains import Grid, is_ensemble
from bochner._plots.canvas import given_axes, new_axes
from bochner._plots.layers import entitle
from bochner._plots.view import View, views_of
from bochner._support import Array

_MOST_REALIZATIONS = 3


class Row(NamedTuple):
    """The panels of one variable, and the inches of each."""

    panels: int
    size: tuple[float, float]
    solid: bool = False


VALIDATION_ROW = Row(3, (3.6, 3.5))


def _row(panels: int, view: View, bar: float) -> Row:
    width, height = view.panel_size
    return Row(panels, (0.8 * width + bar * (view.dim > 1), 0.8 * height), view.dim == 3)


def field_row(values: NDArray[Any], domain: Grid | Array, options: dict[str, Any]) -> Row:
    views = views_of(domain, dict(options))
    panels, shows_all = len(views), options.get("realization") is None
    if panels == 1 and views[0].dim > 1 and shows_all and is_ensemble(values, domain):
        panels = min(len(values), _MOST_REALIZATIONS)
    return _row(panels, views[0], 0.6 * (panels == 1))


def prediction_row(domain: Grid | Array, options: dict[str, Any]) -> Row:
    return _row(2, views_of(domain, dict(options))[0], 0.6)


def plot_rows(draws: dict[str, Callable[[Any], Any]], row: Row, ax: Any) -> Any:
    """Each of `draws` takes its variable's axes. Returns them all, indexed [variable, panel], or by
    variable alone if each has one."""
    count = len(draws)
    if ax is None:
        columns = row.panels if row.panels > 1 else 2 if count == 4 else 3
        ax = new_axes(count * row.panels, row.size, columns, row.solid)
    axes = given_axes(ax)
    if len(axes) % count:
        raise ValueError(
            f"ax must hold equally many axes for each of {count} variables, got {len(axes)}"
        )
    drawn = [
        np.ravel(draw(own))
        for draw, own in zip(draws.values(), axes.reshape(count, -1), strict=True)
    ]
    for name, own in zip(draws, drawn, strict=True):
        for panel in own:
            entitle(panel, name.replace("$", r"\$"), panel.get_title())
    return np.array(drawn) if len(drawn[0]) > 1 else np.concatenate(drawn)
