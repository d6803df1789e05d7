"""Figures and axes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bochner._support import checks


def new_axes(
    count: int = 1, size: tuple[float, float] = (5.0, 3.8), columns: int = 3, solid: bool = False
) -> NDArray[Any]:
    """A figure with `count` panels of `size` inches each, which are 3-D if `solid`."""
    pyplot = checks.optional("matplotlib.pyplot", "plot")
    columns = min(count, columns)
    rows = -(-count // columns)
    # The compressed layout fits colour bars to their maps, but crushes those of long, thin ones.
    thin = max(size) > 1.8 * min(size)
    layout = "constrained" if solid or thin else "compressed"
    figure = pyplot.figure(figsize=(size[0] * columns + 0.8, size[1] * rows), layout=layout)
    kind = "3d" if solid else None
    panels = [figure.add_subplot(rows, columns, i + 1, projection=kind) for i in range(count)]
    return np.array(panels)


def new_row(widths: list[float], height: float) -> NDArray[Any]:
    """A figure of panels side by side, with these sizes in inches before their labels."""
    pyplot = checks.optional("matplotlib.pyplot", "plot")
    size = (sum(widths) + 0.7 * len(widths) + 0.9, height + 0.9)
    figure = pyplot.figure(figsize=size, layout="constrained")
    return figure.subplots(1, len(widths), width_ratios=widths)


def given_axes(axes: Any, count: int | None = None) -> NDArray[Any]:
    """The caller's axes as a flat array."""
    kind = checks.optional("matplotlib.axes", "plot").Axes
    flat = np.asarray(axes, dtype=object).ravel()
    if not len(flat) or not all(isinstance(ax, kind) for ax in flat):
        raise TypeError(f"ax must be matplotlib axes, got {checks.shown(axes)}")
    if count not in (None, len(flat)):
        raise ValueError(f"ax must hold {count} axes, got {len(flat)}")
    return flat


def one_axes(ax: Any) -> Any:
    return (new_axes() if ax is None else given_axes(ax, 1))[0]


def line_style(defaults: dict[str, Any], options: dict[str, Any]) -> dict[str, Any]:
    """The options over the defaults, even where they use a short name such as `lw`."""
    normalize = checks.optional("matplotlib.cbook", "plot").normalize_kwargs
    return defaults | normalize(options, checks.optional("matplotlib.lines", "plot").Line2D)
