"""Pictures of a cross-validation."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from bochner._plots.canvas import given_axes, line_style, new_axes
from bochner._plots.layers import MOST_MARKERS, entitle, sample_of
from bochner._support import Array

_IDEAL = {"color": "0.3", "linewidth": 0.8, "linestyle": "--"}
_EDGE = 5  # standard deviations; the outer bars hold all errors beyond


def plot_validation(
    values: Array,
    means: Array,
    scores: Array,
    coverage: Callable[[float], float],
    axes: Any,
    options: dict[str, Any],
) -> Any:
    """See `CrossValidation.plot`. Dashes show what a right model gives."""
    known = np.flatnonzero(~np.isnan(means))
    if not known.size:
        raise ValueError("no datum has a prediction, so there is nothing to draw")
    axes = given_axes(new_axes(3, (3.6, 3.7)) if axes is None else axes, 3)
    some = known[sample_of(known.size, MOST_MARKERS)]
    size = float(np.clip(60 / math.sqrt(some.size), 1, 4))
    dots = {"marker": "o", "markersize": size, "markeredgewidth": 0, "linestyle": "none"}
    axes[0].plot(means[some], values[some], **line_style(dots, options))
    ends = [min(means[some].min(), values[some].min()), max(means[some].max(), values[some].max())]
    axes[0].plot(ends, ends, **_IDEAL)
    axes[0].set(xlabel="predicted", ylabel="measured")
    entitle(axes[0], f"{some.size:,} of {len(values):,} data" * (some.size < len(values)))

    edges = np.linspace(-_EDGE, _EDGE, 21 if known.size < 1000 else 41)
    axes[1].hist(np.clip(scores[known], -_EDGE, _EDGE), edges, density=True, alpha=0.7)
    z = np.linspace(-_EDGE, _EDGE, 200)
    axes[1].plot(z, np.exp(-z * z / 2) / math.sqrt(2 * math.pi), **_IDEAL)
    axes[1].set(xlabel="standardized error", ylabel="density")

    levels = [0.01, *np.arange(1, 20) / 20, 0.99]
    axes[2].plot(levels, [coverage(level) for level in levels], ".-")
    axes[2].plot([0, 1], [0, 1], **_IDEAL)
    axes[2].set(xlabel="probability of the interval", ylabel="share of the data inside")
    for ax in axes:
        ax.set_box_aspect(1)
    return axes
