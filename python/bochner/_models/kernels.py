"""Moving averages of a radial kernel k(r) in the plane, with r = distance / (scale / 2) <= 1."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bochner import _core
from bochner._models.custom import Function, guarded
from bochner._models.model import Family, anatomy, term_of
from bochner._models.terms import Term, shared_correlation
from bochner._support import checks, quietly, store


class SingularPower(Family, kw_only=True, ranges={"q": (0.01, 0.99)}):
    """The kernel r^-q - 1, for 0 < `q` < 1. Its surfaces have the fractal dimension 2 + q."""

    q: float


class BoundedPower(Family, kw_only=True):
    """The kernel 1 - r^q, for `q` > 0. Its surfaces are smooth."""

    q: float


class _KernelTerm(Term):
    def checked(self, shape: dict[str, Any]) -> dict[str, Any]:
        return shape

    def make_correlation(self) -> _core.Correlation:
        return _core.Correlation.of_kernel(guarded("kernel", self.shape["kernel"]))


class KernelModel(Family, kw_only=True, term=_KernelTerm):
    """The kernel `kernel(r)`, a function of arrays on 0 < r <= 1 that may be singular at 0."""

    kernel: Function


@functools.lru_cache(maxsize=64)
def _calibrate(target: _core.Correlation) -> tuple[float, float, float]:
    """The target's range in its own scales, then a and b for a unit range and sill."""
    from scipy.optimize import brentq

    if abs(target.roughness - 1) > 2e-3:
        raise ValueError(
            f"target has {'zero' if target.roughness > 1 else 'an infinite'} slope at distance 0, "
            "so no kernel can be calibrated to it: simulate the target itself with MovingAverage()"
        )
    reach = target.support if math.isfinite(target.support) else target.reach(0.05)
    # The chords from 0, extrapolated to no length.
    steps = 2.0 ** -np.arange(5)
    lags = steps * target.reach(0.99)
    slope = reach * np.polyfit(steps, (1 - target.values(lags, quietly())) / lags, 4)[-1]
    if abs(slope * math.pi / 4 - 1) < 1e-5:
        raise ValueError("the kernel with the slope of this target is the flat disc: use Circular")
    if not 0.1 <= slope <= 100:
        raise ValueError(
            f"target's slope times its range must be 0.1 to 100 for a calibrated kernel, got "
            f"{slope:.3g}: simulate the target itself with MovingAverage()"
        )

    def mismatch(t: float) -> float:
        return (2 * t * t / (-math.log1p(-t) - t) if abs(t) > 1e-7 else 4.0) / math.pi - slope

    t = brentq(mismatch, -1e4, 1 - 1e-9, xtol=1e-15)
    return reach, -math.sqrt(slope) / (2 * t), (1 - t) / (2 * t)


class _CalibratedTerm(_KernelTerm):
    def make_correlation(self) -> _core.Correlation:
        b = _calibrate(term_of(self.shape["target"]).correlation)[2]
        return shared_correlation("CalibratedAverage", (("b", b),))


class CalibratedAverage(Family, kw_only=True, term=_CalibratedTerm):
    """The kernel -a / (distance + b) that matches the sill, the range and the slope at 0 of
    `target` (Cressie and Pavlicova). An unbounded target is matched at its practical range.

    It is a model of its own: it differs from a spherical target by up to 8% of the sill, and from
    an exponential one by 11%. `scale` (its range), `variance` and `rotation` come from the target
    unless given.
    """

    target: Family
    scale: float | Sequence[float] = None  # type: ignore[assignment]
    variance: float = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        if not isinstance(self.target, Family) or anatomy(self.target).order >= 0:
            raise TypeError(
                f"target must be one stationary model such as Spherical(), got "
                f"{checks.shown(self.target)}; add a nugget to the result instead"
            )
        reach = _calibrate(term_of(self.target).correlation)[0]
        inherited = {
            "scale": [reach * s for s in term_of(self.target).scales],
            "variance": self.target.variance,
            "rotation": self.target.rotation,
        }
        store(self, **{name: x for name, x in inherited.items() if getattr(self, name) is None})
        super().__post_init__()

    def replace(self, **changes: Any) -> "CalibratedAverage":
        """A new `target` brings its own scale, variance and rotation."""
        return CalibratedAverage(**changes) if "target" in changes else super().replace(**changes)

    @property
    def a(self) -> float:
        return _calibrate(term_of(self.target).correlation)[1] * math.sqrt(self.variance)

    @property
    def b(self) -> float:
        """Along the major axis, if it is anisotropic."""
        return _calibrate(term_of(self.target).correlation)[2] * term_of(self).scales[0]
