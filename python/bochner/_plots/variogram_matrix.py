"""The panels of a matrix of variograms."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bochner._plots.canvas import given_axes
from bochner._support import checks


def triangle_of_axes(count: int, ax: Any) -> NDArray[Any]:
    """A square of panels, new or the caller's, of which those above the diagonal are hidden."""
    if ax is None:
        pyplot = checks.optional("matplotlib.pyplot", "plot")
        side = min(3.2, 15 / count)
        figure = pyplot.figure(
            figsize=(side * count + 0.8, 0.8 * side * count), layout="constrained"
        )
        ax = figure.subplots(count, count, sharex=True)
    axes = given_axes(ax, count * count).reshape(count, count)
    for panel in axes[np.triu_indices(count, 1)]:
        panel.set_visible(False)
    return axes


def label_triangle(axes: NDArray[Any], names: tuple[str, ...]) -> None:
    """Titles each panel, and keeps only the outer labels and the first legend."""
    for i, j in zip(*np.tril_indices(len(names)), strict=True):
        panel = axes[i, j]
        panel.set_title(names[i] if i == j else f"{names[j]} and {names[i]}", fontsize="medium")
        if i < len(names) - 1:
            panel.set_xlabel("")
        if j > 0:
            panel.set_ylabel("")
        if i != j:
            panel.axhline(0, color="0.7", linewidth=0.8, zorder=0)
        if i > 0 and panel.get_legend():
            panel.get_legend().remove()
