"""Non-Gaussian margins, as monotone transforms of a Gaussian field."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bochner import _core
from bochner._domains import Sites, Window
from bochner._models.model import Model, anatomy, require_stationary
from bochner._support import Array, Value, checks, store

Mean = ArrayLike | Callable[[Array], ArrayLike] | None
Moments = tuple[Array, Array]  # means and variances
BLOCK = 2**16  # values transformed at a time, which bounds the memory of temporaries


class Marginal(Value):
    """Maps a Gaussian field z of mean 0 and standard deviation `sd` to observed values, and back.
    `location` is what `mean=` gives."""

    _needs_sill = True

    def _observed(self, z: Array, location: Any, sd: float) -> Array:
        raise TypeError("marginal must be one of Marginal's subclasses")

    def _latent(self, y: Array, location: Any, sd: float) -> Array:
        raise TypeError("marginal must be one of Marginal's subclasses")

    def _require_mean(self, mean: Any, sd: float) -> None:
        """Refuses a mean that was plainly given on the wrong scale."""

    def _location(self, y: Array, sd: float) -> float:
        """Where the mean is unknown: any location that kriging's own constant can correct."""
        return 0.0

    def _moments(self, mean: Array, variance: Array, location: Any, sd: float) -> Moments:
        """Of the observed value, given those of z."""
        nodes, weights = np.polynomial.hermite_e.hermegauss(128)
        centre, spread = self._observed(mean, location, sd), np.sqrt(variance)
        first, second = np.zeros_like(mean), np.zeros_like(mean)
        for node, weight in zip(nodes, weights / weights.sum(), strict=True):
            if weight > 1e-24:
                step = self._observed(mean + node * spread, location, sd) - centre
                first += weight * step
                second += weight * step * step
        return centre + first, np.maximum(second - first * first, 0.0)


class SinhArcsinh(Marginal):
    """mean + sd sinh((asinh(Z) + `skew`) / `tail`), where Z is standard normal with the model's
    correlation and sd^2 is the model's variance (Bevilacqua et al., eq. 38).

    A positive `skew` leans right, and a `tail` below 1 gives heavy tails. `mean` and the model's
    variance are then a location and a squared scale, not the field's own moments.
    """

    skew: float = 0.0
    tail: float = 1.0

    def __post_init__(self) -> None:
        store(self, skew=checks.finite("skew", self.skew), tail=checks.positive("tail", self.tail))

    def _observed(self, z: Array, location: Any, sd: float) -> Array:
        standardized = _core.sinh_arcsinh(z / sd, 1 / self.tail, self.skew / self.tail)[0]
        return location + sd * standardized.reshape(z.shape)

    def _latent(self, y: Array, location: Any, sd: float) -> Array:
        return sd * normal_scores(self.skew, self.tail, (y - location) / sd)[0]

    def _location(self, y: Array, sd: float) -> float:
        """That at which the scores average 0."""
        from scipy.optimize import brentq

        centred = y - self._observed(np.zeros(1), 0.0, sd)
        low, high = centred.min() - sd, centred.max() + sd
        return brentq(lambda at: self._latent(y, at, sd).mean(), low, high, xtol=1e-13 * sd)


def normal_scores(skew: float, tail: float, standardized: Array) -> Array:
    """Two rows: a sinh-arcsinh margin's standard normal values, and their log slope."""
    return _core.sinh_arcsinh(standardized, tail, -skew)


class LogNormal(Marginal):
    """exp(mean + Z), where Z has the model's covariance.

    With a `mean` and a `variance` of its own, the field has those moments, and the model gives only
    the correlation of its logarithm.
    """

    mean: float | None = None
    variance: float | None = None

    def __post_init__(self) -> None:
        if (self.mean is None) != (self.variance is None):
            raise ValueError("LogNormal takes both the field's mean and its variance, or neither")
        if self.mean is not None:
            store(self, mean=checks.positive("mean", self.mean))
            store(self, variance=checks.positive("variance", self.variance))
        store(self, _needs_sill=self.mean is not None)

    def _affine(self, location: Any, sd: float) -> tuple[Any, float]:
        """The logarithm is the first of these plus z times the second."""
        if self.mean is None or self.variance is None:
            return location, 1.0
        log_variance = math.log1p(self.variance / self.mean / self.mean)
        return math.log(self.mean) - log_variance / 2, math.sqrt(log_variance) / sd

    def _observed(self, z: Array, location: Any, sd: float) -> Array:
        shift, factor = self._affine(location, sd)
        return np.exp(shift + factor * z)

    def _latent(self, y: Array, location: Any, sd: float) -> Array:
        if y.min() <= 0:
            raise ValueError(f"LogNormal needs positive data, got {y.min()}")
        shift, factor = self._affine(location, sd)
        return (np.log(y) - shift) / factor

    def _moments(self, mean: Array, variance: Array, location: Any, sd: float) -> Moments:
        log_variance = self._affine(location, sd)[1] ** 2 * variance
        expected = self._observed(mean, location, sd) * np.exp(log_variance / 2)
        return expected, expected**2 * np.expm1(log_variance)


def _sorted_with_weights(given: Any, weights: ArrayLike | None) -> tuple[Array, Array]:
    """Without the masked values."""
    masked = isinstance(given, np.ma.MaskedArray)
    values = checks.finite_array("values", given.compressed() if masked else given).ravel()
    if weights is None:
        return np.sort(values), np.ones(len(values))
    shares = checks.real_array("weights", weights).ravel()
    if masked and shares.size == given.size:
        shares = shares[~np.ma.getmaskarray(given).ravel()]
    if shares.size != values.size:
        raise ValueError(
            f"weights must have one entry for each of {values.size} values, got {shares.size}"
        )
    if not (good := (shares > 1e-100) & (shares < 1e100)).all():
        raise ValueError(f"weights must be positive and finite, got {shares[~good][0]}")
    order = np.lexsort((shares, values))
    return values[order], shares[order]


class NormalScore(Marginal):
    """The distribution of `values`, interpolated between them and bounded by their range.

    The model gives the correlation of the normal scores, or with `standardize=False` their
    covariance, as it does in a `Fit`. `weights`, such as those of `decluster`, give each value its
    share of the distribution.
    """

    values: ArrayLike
    weights: ArrayLike | None = None
    _: dataclasses.KW_ONLY
    standardize: bool = True

    def __post_init__(self) -> None:
        from scipy.special import ndtri

        values, weights = _sorted_with_weights(
            getattr(self.values, "values", self.values), self.weights
        )
        levels, first = np.unique(values, return_index=True)
        if len(levels) < 2:
            raise ValueError(f"values must hold at least two different numbers, got {len(levels)}")
        standardize = checks.flag("standardize", self.standardize)
        store(self, values=checks.frozen(values), standardize=standardize, _needs_sill=standardize)
        store(self, weights=None if self.weights is None else checks.frozen(weights))
        # Equal values keep their share when simulated, and as data take their middle score.
        below = np.append(0, np.cumsum(weights))
        edges = below[[*first, len(values)]]
        ranks, middles = (
            ndtri(np.minimum((x[:-1] + x[1:]) / 2 / below[-1], 1 - 1e-16)) for x in (below, edges)
        )
        store(self, _table=(ranks, levels, middles))

    def _observed(self, z: Array, location: Any, sd: float) -> Array:
        scores = (z + location) / (sd if self.standardize else 1)
        return np.interp(scores, vars(self)["_table"][0], np.asarray(self.values, float))

    def _latent(self, y: Array, location: Any, sd: float) -> Array:
        _, levels, scores = vars(self)["_table"]
        if y.min() < levels[0] or y.max() > levels[-1]:
            raise ValueError(
                f"the data, from {y.min():g} to {y.max():g}, lie outside NormalScore's values, "
                f"from {levels[0]:g} to {levels[-1]:g}: include them in it"
            )
        return (sd if self.standardize else 1) * np.interp(y, levels, scores) - location

    def __getstate__(self) -> dict[str, Any]:
        return {name: x for name, x in super().__getstate__().items() if x is not None}

    def _require_mean(self, mean: Any, sd: float) -> None:
        if (score := np.abs(mean).min() / (sd if self.standardize else 1)) > 5:
            raise ValueError(
                "under NormalScore, mean is that of the normal scores, usually 0, and not of the "
                f"values: it must be within 5 standard deviations of 0, got {score:.3g}"
            )

    def __repr__(self) -> str:
        option = "" if self.standardize else ", standardize=False"
        kind = "values" if self.weights is None else "weighted values"
        return f"NormalScore(<{np.size(self.values)} {kind}>{option})"


def require_exact_data(marginal: Marginal | None, errors: Array) -> None:
    if marginal is not None and errors.any():
        raise ValueError(
            "an error_variance is in the data's units, and has no one value on the Gaussian scale "
            "of a marginal: transform the data yourself and give the error there, or use a Nugget"
        )


def checked_marginal(marginal: Any) -> Marginal | None:
    if not isinstance(marginal, Marginal | None):
        raise TypeError(
            f"marginal must be None or one such as LogNormal(), got {checks.shown(marginal)}"
        )
    return marginal


@dataclasses.dataclass
class Margin:
    """The way from a model's field of mean 0 to observed values: the mean and the marginal."""

    marginal: Marginal | None
    mean: Any
    sd: float

    @classmethod
    def checked(cls, model: Model, sites: Sites, mean: Mean, marginal: Any) -> "Margin":
        marginal = checked_marginal(marginal)
        if marginal is not None and marginal._needs_sill:
            require_stationary(model, f"variance for {type(marginal).__name__} to scale by")
            if anatomy(model).sill == 0:
                raise ValueError("the model's variance must be positive, got 0")
        if isinstance(marginal, LogNormal) and marginal.mean is not None:
            if mean is not None:
                raise ValueError("give the mean either to LogNormal or as mean=, not both")
            mean = 0.0
        if mean is not None and not callable(mean):
            mean = checks.frozen(checks.finite_array("mean", mean))
            sites.broadcast("mean", mean)
            cls(marginal, mean, math.sqrt(anatomy(model).sill)).require_plausible_mean()
        return cls(marginal, mean, math.sqrt(anatomy(model).sill))

    def require_plausible_mean(self) -> None:
        if self.marginal is not None:
            self.marginal._require_mean(self.mean, self.sd)

    def location_at(self, points: Array) -> Array:
        values = checks.finite_array("the result of mean", self.mean(points))
        if values.shape != (len(points),):
            raise ValueError(
                f"mean must return one value for each of {len(points)} points, got {values.shape}"
            )
        return values

    def location(self, part: Window) -> Array:
        """Broadcast over a window."""
        if callable(self.mean):
            return self.location_at(Sites(part.domain).points()).reshape(part.shape)
        return part.sites.broadcast("mean", 0.0 if self.mean is None else self.mean)[part.slices]

    def latent(self, points: Array, values: Array) -> Array:
        """Of data. An unknown mean is replaced by a constant, which kriging then corrects."""
        if self.mean is None:
            self.mean = 0.0 if self.marginal is None else self.marginal._location(values, self.sd)
        if not callable(self.mean) and np.ndim(self.mean) > 0:
            raise ValueError(
                "with data, mean must be a number or a function of points: an array does not give "
                "it at the data"
            )
        location = self.location_at(points) if callable(self.mean) else self.mean
        return self.latent_about(values, location)

    def latent_about(self, values: Array, location: Any) -> Array:
        if self.marginal is None:
            return values - location
        return self.marginal._latent(values, location, self.sd)

    def observed(self, z: Array, location: Any) -> Array:
        if self.marginal is None:
            return z + location
        return self.marginal._observed(z, location, self.sd)

    def apply(self, fields: NDArray[Any], part: Window) -> None:
        """In place, on contiguous fields over a window."""
        if self.marginal is None and not callable(self.mean) and not np.any(self.mean):
            return
        flags: Any = ["external_loop", "buffered", "zerosize_ok"]
        modes: Any = [["readwrite"], ["readonly"]]
        blocks = np.nditer([fields, self.location(part)], flags, modes, buffersize=BLOCK)
        with blocks, np.errstate(over="ignore"):
            for z, location in blocks:
                if self.marginal is None:
                    z[...] = z + location
                else:
                    z[...] = self.marginal._observed(z.astype(float), location, self.sd)
                self.require_finite(z)

    def moments(self, means: Array, variances: Array, location: Array) -> Moments:
        """Of the observed values, from those of the Gaussian field."""
        if self.marginal is None:
            means += location
            return means, variances
        with np.errstate(over="ignore", invalid="ignore"):
            means, variances = self.marginal._moments(means, variances, location, self.sd)
        self.require_finite(variances)
        return means, variances

    def require_finite(self, values: NDArray[Any]) -> None:
        if not (np.abs(values) < np.finfo(values.dtype).max / 1e3).all():
            raise ValueError(
                f"the values overflow {values.dtype} under marginal={self.marginal!r}: the mean "
                "and the model's variance are those of the Gaussian field before the transform"
            )
