"""The classical families, with x = distance / scale."""

from collections.abc import Sequence
from typing import Any

from bochner import _core
from bochner._models.model import Family
from bochner._models.terms import Term
from bochner._support import checks


class Exponential(Family, kw_only=True):
    """exp(-x)."""


class Gaussian(Family, kw_only=True):
    """exp(-x^2)."""


class Matern(Family, kw_only=True):
    """2^(1 - nu) / Gamma(nu) x^nu K_nu(x), for a smoothness `nu` > 0."""

    nu: float


class PoweredExponential(Family, kw_only=True, ranges={"alpha": (0.02, 2.0)}):
    """exp(-x^alpha), for 0 < `alpha` <= 2."""

    alpha: float


class Cauchy(Family, kw_only=True, ranges={"alpha": (0.02, 2.0)}):
    """(1 + x^alpha)^(-beta / alpha), for 0 < `alpha` <= 2 and `beta` > 0."""

    alpha: float
    beta: float


class Spherical(Family, kw_only=True):
    """1 - 3 x / 2 + x^3 / 2 up to x = 1, and 0 beyond."""


class Circular(Family, kw_only=True):
    """2 (arccos x - x sqrt(1 - x^2)) / pi up to x = 1: the moving average over a disc."""


class _PowerTerm(Term):
    has_covariance, scale_free = False, True


class Power(Family, kw_only=True, term=_PowerTerm, ranges={"alpha": (0.02, 1.99)}):
    """The semivariogram variance * x^alpha, for 0 < `alpha` < 2: fractional Brownian motion with
    the Hurst index alpha / 2. It is intrinsic, and has no covariance."""

    alpha: float


class _PolynomialTerm(Term):
    scale_free = True

    def checked(self, shape: dict[str, Any]) -> dict[str, Any]:
        given = checks.entries(shape["coefficients"])
        return {"coefficients": tuple(checks.number("coefficients", a) for a in given)}

    def make_correlation(self) -> _core.Correlation:
        given = self.shape["coefficients"]
        padded = dict(zip(("a0", "a1", "a2", "a3"), (*given, 0, 0, 0, 0), strict=False))
        return _core.Correlation("Polynomial", padded | {"order": len(given) - 1})

    def amplitudes(self) -> dict[str, float]:
        return {f"coefficient_{p}": a for p, a in enumerate(self.shape["coefficients"])}

    def from_amplitudes(self, values: dict[str, float]) -> dict[str, Any]:
        return {"coefficients": [values[name] for name in self.amplitudes()]}

    def amplitude_at(self, name: str, distance: float) -> float:
        power = 2 * list(self.amplitudes()).index(name) + 1
        return (distance / self.scales[0]) ** -power / self.variance


class Polynomial(Family, kw_only=True, term=_PolynomialTerm):
    """The generalized covariance -a0 x + a1 x^3 - a2 x^5 + a3 x^7 of an intrinsic random function.

    `coefficients` holds a0 to ak, none negative, for the order k. It serves kriging and fitting.
    """

    coefficients: Sequence[float]
