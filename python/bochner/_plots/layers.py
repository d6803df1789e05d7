"""One array of values on one axes: a line, a map or a cloud of points."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bochner._domains import Grid
from bochner._plots.canvas import line_style
from bochner._plots.pixels import rasterize
from bochner._plots.view import NAMES, View
from bochner._support import Array, checks

MOST_MARKERS = 20_000


def shared_colours(layers: Sequence[NDArray[Any]], options: dict[str, Any]) -> dict[str, Any]:
    """The options with one `norm` that spans all the layers, in place of `vmin` and `vmax`."""
    scale = checks.optional("matplotlib.cm", "plot").ScalarMappable(options.get("norm"))
    scale.set_clim(options.get("vmin"), options.get("vmax"))
    finite = (layer[np.isfinite(layer)] for layer in layers)
    ends = [end for known in finite if known.size for end in _ends(known)]
    scale.norm.autoscale_None(np.array(ends or [0.0, 1.0], float))
    rest = {name: value for name, value in options.items() if name not in ("vmin", "vmax")}
    return rest | {"norm": scale.norm}


def _ends(values: NDArray[Any]) -> tuple[float, float, float]:
    """With the least positive value, where a logarithmic scale starts."""
    high = values.max()
    return values.min(), values.min(where=values > 0, initial=high), high


def along_line(view: View, values: NDArray[Any]) -> tuple[Array, NDArray[Any]]:
    """The coordinates of a 1-D view in rising order, and their values."""
    if isinstance(view.domain, Grid):
        return view.domain.axes[0], values
    order = np.argsort(view.domain[:, 0], kind="stable")
    return view.domain[order, 0], values[order]


def draw_line(ax: Any, view: View, values: NDArray[Any], options: dict[str, Any]) -> Any:
    x, y = along_line(view, values)
    known = np.pad(np.isfinite(y), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]  # a line would leave these out
    dots = {"marker": ".", "markevery": alone} if alone.any() and "marker" not in options else {}
    (line,) = ax.plot(x, y, **line_style({"linewidth": 1.0} | dots, options))
    _label(ax, view)
    return line


def draw_map(ax: Any, view: View, values: NDArray[Any], options: dict[str, Any]) -> Any:
    """Returns what a colour bar needs. Flat axes show points in space from above."""
    options, domain = dict(options), view.domain
    aspect = options.pop("aspect", "equal")
    solid = ax.name == "3d"
    if solid and view.dim != 3:
        raise ValueError("3-D axes are for points in space: pass ordinary axes for a map")
    if isinstance(domain, Grid):
        drawn = _image(ax, domain, values, options)
    elif len(domain) > MOST_MARKERS and not solid and not options.keys() & {"s", "marker"}:
        image, grid = rasterize(domain[:, :2], values)
        drawn = _image(ax, grid, image, options)
    else:
        drawn = _markers(ax, domain if solid else domain[:, :2], values, options)
    if solid:
        ax.set_box_aspect(view.extent if aspect == "equal" else None, zoom=0.85)
    else:
        ax.set_aspect(aspect)
    _label(ax, view)
    return drawn


def _image(ax: Any, grid: Grid, values: NDArray[Any], options: dict[str, Any]) -> Any:
    sides = zip(grid.origin, grid.spacing, grid.shape, strict=True)
    extent = [start + step * end for start, step, n in sides for end in (-0.5, n - 0.5)]
    return ax.imshow(values.T, origin="lower", extent=extent, **options)


def _markers(ax: Any, points: Array, values: NDArray[Any], options: dict[str, Any]) -> Any:
    count = len(points)
    style: dict[str, Any] = {"s": float(np.clip(40_000 / count, 3, 36))}
    if not options.keys() & {"lw", "linewidth", "edgecolor", "edgecolors", "ec"}:
        style["linewidths"] = 0
    if points.shape[1] == 3:
        style["depthshade"] = False  # shading would falsify the colours
        if count > MOST_MARKERS:
            some = sample_of(count, MOST_MARKERS)
            points, values = points[some], values[some]
            ax.text2D(0, 0, f"{MOST_MARKERS:,} of {count:,} points", transform=ax.transAxes)
    return ax.scatter(*points.T, c=values, **(style | options))


def sample_of(count: int, most: int) -> NDArray[np.intp]:
    """At most `most` indices, the same each time. A stride could fall in step with a lattice."""
    if count <= most:
        return np.arange(count)
    return np.sort(np.random.default_rng(0).choice(count, most, replace=False))


def _label(ax: Any, view: View) -> None:
    for own, k in zip(NAMES if ax.name == "3d" else "xy", view.axes, strict=False):
        axis = getattr(ax, f"{own}axis")
        axis.set_label_text(NAMES[k])
        if axis.get_scale() == "linear":
            # Map coordinates are read in full, and are too long to stand close together.
            ax.ticklabel_format(axis=own, useOffset=False, scilimits=(-5, 8))
            if view.dim > 1:
                share = view.extent[view.axes.index(k)] / view.extent.max()
                bins = max(3, round(5 * share)) if share > 0.1 else 1
                ax.locator_params(axis=own, nbins=bins, min_n_ticks=min(bins, 2))


def entitle(ax: Any, *parts: str) -> None:
    if any(parts):
        ax.set_title(", ".join(filter(None, parts)), fontsize="medium")


def add_colour_bar(drawn: Any, axes: Sequence[Any], view: View) -> None:
    """Under a long, low map: beside it the bar would be too short to read."""
    low = view.dim == 2 and view.extent[0] > 4 * view.extent[1]
    place = {"location": "bottom", "aspect": 35 * min(len(axes), 3)} if low else {"aspect": 25}
    axes[0].figure.colorbar(drawn, ax=list(axes), **place)
