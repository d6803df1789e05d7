"""The Kummer and Gauss hypergeometric families (Bevilacqua, Emery and Cuevas-Pacheco)."""

from typing import Any

from bochner._models.gasper import gasper_table
from bochner._models.model import Family
from bochner._models.spectrum import Solved
from bochner._models.terms import Term
from bochner._support import checks


class Kummer(Family, kw_only=True):
    """Gamma(nu + mu) / Gamma(nu) U(mu, 1 - nu, x^2 / 2), with Tricomi's function U.

    As smooth as `Matern(nu)`, with a tail that falls like x^(-2 mu). Both parameters are positive.
    """

    nu: float
    mu: float


class KummerMatern(Family, kw_only=True):
    """`Kummer` with its scale times sqrt(2 (mu + 1)), so that it tends to `Matern(nu)` as mu
    grows."""

    nu: float
    mu: float


class _CompactTerm(Term):
    def checked(self, shape: dict[str, Any]) -> dict[str, Any]:
        dim = {"dim": checks.integer("dim", shape["dim"], 1, 3)} if "dim" in shape else {}
        return super().checked(shape) | dim

    def spectrum(self, dim: int) -> Solved:
        nu, mu = self.shape["nu"], self.shape["mu"]
        l = self.shape["dim"] / 2 + nu if "dim" in self.shape else self.shape.get("l", 0.5)
        return Solved(gasper_table(nu, mu, l, dim))


_RANGES = {"nu": (-0.48, 20.0), "mu": (0.02, 200.0), "l": (0.0, 50.0)}


class _Compact(Family, kw_only=True, term=_CompactTerm, ranges=_RANGES):
    nu: float
    mu: float


class GaussHypergeometric(_Compact, kw_only=True):
    """Eqs. 15 and 18 of Bevilacqua et al.; 0 from x = 1.

    `nu` > -1/2 is the smoothness, and `mu` and `l` >= 0 shape the decay. In d dimensions it needs
    mu >= d/2 + 1 + nu - l if l <= d/2 + nu, and otherwise mu >= sqrt(2 nu + l^2 + d + 1) - l.
    """

    l: float


class GeneralizedWendland(_Compact, kw_only=True):
    """`GaussHypergeometric` with l = 1/2. For nu = 0 it is (1 - x)^mu. It needs mu >= (d + 1)/2 +
    nu."""


class WendlandMatern(_Compact, kw_only=True):
    """`GeneralizedWendland`, stretched so that it tends to `Matern(nu + 1/2)` as mu grows.

    It ends at x = (Gamma(mu + 2 nu + 1) / Gamma(mu))^(1 / (2 nu + 1)).
    """


class Hypergeometric(_Compact, kw_only=True):
    """`GaussHypergeometric` with l = dim/2 + nu, valid in `dim` dimensions for mu >= 1.

    With nu = 0 and mu = 1 it is the triangular, circular or spherical model.
    """

    dim: int = 2
