"""The roughness of a gridded field, from its differences."""

from typing import Any

import numpy as np

from bochner._domains import Grid
from bochner._results import Field
from bochner._support import Array


def one_cell_moments(field: Any, order: int, lag: int) -> Array:
    """The mean square of a gridded field's differences along each axis; NaN if there are none."""
    if not isinstance(field, Field) or not isinstance(field.domain, Grid):
        raise TypeError(f"field must be a Field on a Grid, got {type(field).__name__}")
    moments = []
    for axis in range(-len(field.domain.shape), 0):
        steps = np.moveaxis(field.values, axis, 0).astype(float)
        for _ in range(order):
            steps = steps[lag:] - steps[:-lag]
        known = steps[np.isfinite(steps)]
        moments.append(np.mean(known * known) if len(known) else np.nan)
    return np.array(moments)


def fractal_dimension(field: Field) -> float:
    """Estimates the fractal dimension of the graph of a gridded field, from d (smooth) to d + 1.

    It compares second differences over one cell and two, which a linear trend and the smooth part
    of the variogram do not disturb, and averages over the axes and an ensemble.
    """
    near, far = one_cell_moments(field, 2, 1), one_cell_moments(field, 2, 2)
    usable = (near > 0) & (far > 0)
    if not usable.any():
        raise ValueError(
            "the field needs five values in a row along some axis, and must not be constant or "
            "linear"
        )
    roughness = np.mean(np.log2(far[usable] / near[usable]))
    return len(near) + 1 - float(np.clip(roughness, 0, 2)) / 2
