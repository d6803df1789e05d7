"""The law of each predicted value: Gaussian, or a margin's transform of a Gaussian."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bochner._models import Margin
from bochner._support import Array, checks

_ROUNDING = 1e-12  # a datum comes back from kriging this near, and does not exceed itself
_TAIL = 40  # standard deviations beyond which a double holds no probability


def checked_levels(name: str, given: ArrayLike) -> Array:
    levels = checks.finite_array(name, given)
    if levels.ndim > 1:
        raise ValueError(f"{name} must be a number or a list of them, got the shape {levels.shape}")
    return levels


def checked_shares(name: str, given: ArrayLike) -> Array:
    shares = checked_levels(name, given)
    for share in shares[(shares <= 0) | (shares >= 1)][:1]:
        raise ValueError(f"{name} must lie between 0 and 1, both excluded, got {share:g}")
    return shares


class Distributions:
    """`means` and `variances` are on the Gaussian scale, and NaN where nothing is predicted. The
    margin's mean is the location: a number, or an array of their shape."""

    def __init__(self, means: Array, variances: Array, margin: Margin) -> None:
        self.means, self.variances, self.margin = means, variances, margin

    def moments(self) -> tuple[Array, Array]:
        """On the data's scale."""
        known = ~np.isnan(self.means + self.variances)
        location = np.broadcast_to(self.margin.mean, known.shape)[known]
        means, variances = np.full(known.shape, np.nan), np.full(known.shape, np.nan)
        means[known], variances[known] = self.margin.moments(
            self.means[known], self.variances[known], location
        )
        return means, variances

    def quantile(self, shares: Array) -> Array:
        from scipy.special import ndtri

        return self._observed(self.means + np.multiply.outer(ndtri(shares), self._spread))

    def exceedance(self, thresholds: Array) -> Array:
        from scipy.special import ndtr

        levels = thresholds.reshape(thresholds.shape + (1,) * self.means.ndim)
        spread, size = self._spread, np.abs(self.means) + np.abs(self.margin.mean) + self.margin.sd
        certain = self._observed(self.means - _ROUNDING * size) > levels
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return np.where(spread == 0, certain, ndtr((self.means - self._cut(levels)) / spread))

    def scores(self, values: Array) -> Array:
        """How many standard deviations the values lie above the means, on the Gaussian scale."""
        latent = self.margin.latent_about(values, self.margin.mean)
        return (latent - self.means) / np.maximum(self._spread, 1e-150)

    @property
    def _spread(self) -> Array:
        return np.where(np.isnan(self.means), np.nan, np.sqrt(self.variances))

    def _observed(self, latent: Array) -> Array:
        with np.errstate(over="ignore"):
            return self.margin.observed(latent, self.margin.mean)

    def _cut(self, levels: Array) -> Array:
        """The highest Gaussian value that gives no more than each level.

        By bisection, since a margin may be flat or bounded, and then has no inverse.
        """
        if self.margin.marginal is None:
            return levels - self.margin.mean
        reach = np.nanmax(np.abs(self.means) + _TAIL * self._spread, initial=0)
        cut: Any = np.zeros(np.broadcast_shapes(levels.shape, np.shape(self.margin.mean)))
        for step in reach * 0.5 ** np.arange(56):
            cut += np.where(self._observed(cut) > levels, -step, step)
        return cut


def on_both_scales(
    means: Array, variances: Array, margin: Margin, location: float | Array
) -> dict[str, Any]:
    """The `mean`, `variance` and `_gaussian` of a result. The last has only what a pickle may name,
    and is None without a marginal."""
    if margin.marginal is None:
        means += location
        return {"mean": means, "variance": variances, "_gaussian": None}
    lowest = float(np.min(location))
    place = lowest if lowest == np.max(location) else np.array(location)
    gaussian = (means, variances, margin.marginal, place, margin.sd)
    mean, variance = _unpacked(gaussian).moments()
    return {"mean": mean, "variance": variance, "_gaussian": gaussian}


def _unpacked(gaussian: tuple[Any, ...]) -> Distributions:
    return Distributions(gaussian[0], gaussian[1], Margin(*gaussian[2:]))


def distributions_of(result: Any) -> Distributions:
    """Of a Prediction or a CrossValidation."""
    if (gaussian := vars(result).get("_gaussian")) is not None:
        return _unpacked(gaussian)
    if "marginal" in result.report.details:
        raise ValueError(
            f"this {type(result).__name__} holds only the mean and variance under its marginal, "
            "as those of release 0.1.0 do, and they give no probabilities: compute it again"
        )
    size = np.abs(result.data.values).max()
    return Distributions(result.mean, result.variance, Margin(None, 0.0, size))
