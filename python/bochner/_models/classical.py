"""The classical families, with x = distance / scale."""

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


class Cauchy(Family, kw_only=True):
    """(1 + x^alpha)^(-beta / alpha), for 0 < `alpha` <= 2 and `beta` > 0."""

    alpha: float
    beta: float


class Spherical(Family, kw_only=True):
    """1 - 3 x / 2 + x^3 / 2 up to x = 1, and 0 beyond."""


class Circular(Family, kw_only=True):
    """2 (arccos x - x sqrt(1 - x^2)) / pi up to x = 1: the moving average over a disc."""


class Power(Family, kw_only=True):
    """The semivariogram variance * x^alpha, for 0 < `alpha` < 2: fractional Brownian motion with
    the Hurst index alpha / 2. It is intrinsic, and has no covariance."""

    alpha: float

    _has_covariance = False
