"""Many points as an image, which is far quicker to draw than their markers."""

import math

import numpy as np

from bochner._domains import Grid, Sites
from bochner._support import Array


def rasterize(points: Array, values: Array, side: int = 600) -> tuple[Array, Grid]:
    """The mean in each square pixel, with `side` of them along the longer extent of the points.

    Small gaps take their nearest pixel's value, as if the points were markers; others are NaN.
    """
    from scipy.ndimage import distance_transform_edt

    low, high = Sites(points).bounds
    step = float((high - low).max()) / (side - 1)
    grid = Grid(np.rint((high - low) / step).astype(int) + 1, step, low)
    known = np.isfinite(values)
    index = np.rint((points[known] - low) / step).astype(int)
    cells, size = index[:, 0] * grid.shape[1] + index[:, 1], math.prod(grid.shape)
    counts = np.bincount(cells, minlength=size).reshape(grid.shape)
    sums = np.bincount(cells, values[known], size).reshape(grid.shape)
    means = sums / np.where(counts > 0, counts, np.nan)
    distance, nearest = distance_transform_edt(counts == 0, return_indices=True)
    radius = max(1.5, 1.2 * math.sqrt(size / len(points)))
    return np.where(distance <= radius, means[tuple(nearest)], np.nan), grid
