"""A numerical spectrum, for models that have no frequency sampler of their own."""

import dataclasses
import functools
import math

import numpy as np

from bochner import _core
from bochner._support import Array, quietly

LARGEST_ERROR = 0.05


@dataclasses.dataclass(frozen=True)
class Solved:
    """Numbers for the core's sampler, and the error of the correlation they give at some lags."""

    numbers: Array
    lags: Array | None = None
    errors: Array | None = None

    def error(self, longest: float) -> float | None:
        if self.lags is None or self.errors is None:
            return None
        return float(self.errors[: np.searchsorted(self.lags, longest) + 1].max())


def mean_cosine(dim: int, phase: Array) -> Array:
    """Over the directions of a frequency."""
    from scipy.special import j0

    return np.cos(phase) if dim == 1 else j0(phase) if dim == 2 else np.sinc(phase / np.pi)


def _shells(dim: int, lags: Array, radius: Array, blur: Array) -> Array:
    """The correlation of each blurred shell of frequencies."""
    damping = np.exp(-0.5 * np.minimum(np.outer(lags, blur) ** 2, 200))
    return mean_cosine(dim, np.outer(lags, radius)) * damping


@functools.lru_cache(maxsize=32)
def shell_mixture(correlation: _core.Correlation, dim: int) -> Solved:
    """Fits the correlation by a nonnegative mixture of Gaussians and blurred shells.

    The mixture can be sampled exactly and has a closed form, so its error is known at every lag.
    """
    from scipy.optimize import nnls

    unit = min(correlation.reach(0.3), 1e6)
    span = min(correlation.reach(1e-3), 60 * unit)
    radii = [0.0]
    while radii[-1] < 80 / unit:
        radii.append(radii[-1] + max(0.12 / span, 0.025 * radii[-1]))
    spacing = np.diff(radii)
    widths = np.geomspace(1e-7, 1e10, 103) / unit
    # Each shell comes sharp and blurred: sharp ones follow oscillations, and broad ones decay.
    radius = np.concatenate([radii[:-1], radii[:-1], np.zeros(len(widths))])
    blur = np.concatenate([0.7 * spacing, np.full(len(spacing), 0.02 / span), widths])

    def lags(density: int) -> Array:
        near = np.geomspace(1e-10 * unit, 0.1 * unit, 100 * density)
        middle = np.geomspace(0.1 * unit, 200 * span, 600 * density)
        far = np.geomspace(200 * span, 1e8 * unit, 40 * density)
        return np.concatenate([[0.0], near, middle[1:], far[1:]])

    x = lags(1)
    target = correlation.values(x, quietly())
    # Short lags count for more, so that the field is as rough as it should be.
    emphasis = 1 / np.sqrt(np.abs(1 - target) + 1e-4)
    emphasis[0] *= 100
    design = _shells(dim, x, radius, blur) * emphasis[:, None]
    ridge = 1e-5 * np.eye(len(radius))  # keeps the active-set method from cycling
    wanted = np.append(target * emphasis, 0 * radius)
    weights = nnls(np.vstack([design, ridge]), wanted, maxiter=50 * len(radius))[0]
    used = weights > 0
    weights, radius, blur = weights[used] / weights.sum(), radius[used], blur[used]

    x = lags(16)
    errors = np.abs(_shells(dim, x, radius, blur) @ weights - correlation.values(x, quietly()))
    if not math.isfinite(errors.max()) or errors.max() > LARGEST_ERROR:
        raise ValueError(
            f"no spectrum in {dim} dimensions was found within {errors.max():.2g} of this "
            f"correlation, so it may not be valid there: see check_validity"
        )
    return Solved(np.column_stack([weights, radius, blur]).ravel(), x, errors)
