"""The classical families, with x = distance / scale."""

import functools
from collections.abc import Sequence
from typing import Any, ClassVar

from bochner import _checks, _core
from bochner._models.model import Family


class Exponential(Family, kw_only=True):
    """exp(-x)."""


class Gaussian(Family, kw_only=True):
    """exp(-x^2)."""


class Matern(Family, kw_only=True):
    """2^(1 - nu) / Gamma(nu) x^nu K_nu(x), for a smoothness `nu` > 0."""

    nu: float


class PoweredExponential(Family, kw_only=True):
    """exp(-x^alpha), for 0 < `alpha` <= 2."""

    alpha: float

    _searched: ClassVar = {"alpha": (0.02, 2.0)}


class Cauchy(Family, kw_only=True):
    """(1 + x^alpha)^(-beta / alpha), for 0 < `alpha` <= 2 and `beta` > 0."""

    alpha: float
    beta: float

    _searched: ClassVar = {"alpha": (0.02, 2.0)}


class Spherical(Family, kw_only=True):
    """1 - 3 x / 2 + x^3 / 2 up to x = 1, and 0 beyond."""


class Circular(Family, kw_only=True):
    """2 (arccos x - x sqrt(1 - x^2)) / pi up to x = 1: the moving average over a disc."""


class Power(Family, kw_only=True):
    """The semivariogram variance * x^alpha, for 0 < `alpha` < 2: fractional Brownian motion with
    the Hurst index alpha / 2. It is intrinsic, and has no covariance."""

    alpha: float

    _has_covariance = False
    _scale_free = True
    _searched: ClassVar = {"alpha": (0.02, 1.99)}


class Polynomial(Family, kw_only=True):
    """The generalized covariance -a0 x + a1 x^3 - a2 x^5 + a3 x^7 of an intrinsic random function.

    `coefficients` holds a0 to ak, none negative, for the order k. It serves kriging and fitting.
    """

    coefficients: Sequence[float]

    _scale_free = True

    def _amplitudes(self) -> dict[str, float]:
        return {f"coefficient_{p}": a for p, a in enumerate(self.coefficients)}

    def _from_amplitudes(self, values: dict[str, float]) -> dict[str, Any]:
        return {"coefficients": [values[name] for name in self._amplitudes()]}

    def _amplitude_at(self, name: str, distance: float) -> float:
        power = 2 * list(self._amplitudes()).index(name) + 1
        return (distance / self._scales[0]) ** -power / self.variance

    def _shape(self) -> dict[str, Any]:
        given = _checks.entries(self.coefficients)
        return {"coefficients": tuple(_checks.number("coefficients", a) for a in given)}

    @functools.cached_property
    def _correlation(self) -> _core.Correlation:
        padded = dict(zip(("a0", "a1", "a2", "a3"), (*self.coefficients, 0, 0, 0, 0), strict=False))
        return _core.Correlation("Polynomial", padded | {"order": len(self.coefficients) - 1})
