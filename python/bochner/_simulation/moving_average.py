"""The moving-average method, and the Levy bases that it can average."""

import math
from dataclasses import KW_ONLY
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bochner import _core
from bochner._domains import Sites
from bochner._models import Model, anatomy
from bochner._simulation.method import Method, Prepared, Reach, require_conditionable, set_up
from bochner._support import Value, checks, store


class Basis(Value):
    """Independent noise whose law on a region depends on its area alone (its length in 1-D, its
    volume in 3-D). Parameters are for unit area. The field keeps the model's mean and variance."""

    def __post_init__(self) -> None:
        store(
            self,
            **{name: checks.positive(name, value) for name, value in self.__getstate__().items()},
        )

    def _standardized(self) -> tuple[int, float, float]:
        """The core's kind, size and tilt: all that is left once mean and variance are fixed."""
        raise TypeError("basis must be one of Basis's subclasses")


class GammaBasis(Basis):
    """Gamma noise; unit area has the skewness 2 / sqrt(`shape`)."""

    shape: float

    def _standardized(self) -> tuple[int, float, float]:
        return 1, self.shape, 0.0


class PoissonBasis(Basis):
    """Counts of `rate` points for each unit of area: shot noise."""

    rate: float

    def _standardized(self) -> tuple[int, float, float]:
        return 2, self.rate, 0.0


class InverseGaussianBasis(Basis):
    """Inverse Gaussian noise; unit area has the skewness 3 sqrt(`mean` / `shape`)."""

    mean: float = 1.0
    shape: float = 1.0

    def _standardized(self) -> tuple[int, float, float]:
        return 3, self.shape / self.mean, 0.0


class NormalInverseGaussianBasis(Basis):
    """Heavy tails on both sides: `alpha` is their steepness, `beta` (|beta| < alpha) their
    asymmetry, and `delta` the amount of noise."""

    alpha: float = 1.0
    beta: float = 0.0
    delta: float = 1.0

    def __post_init__(self) -> None:
        store(
            self,
            alpha=checks.positive("alpha", self.alpha),
            delta=checks.positive("delta", self.delta),
        )
        store(self, beta=checks.number("beta", self.beta))
        if not abs(self.beta) < self.alpha:
            raise ValueError(
                f"beta must lie between -alpha and alpha = {self.alpha}, got {self.beta}"
            )

    def _standardized(self) -> tuple[int, float, float]:
        tilt = self.beta / self.alpha
        return 4, self.delta * self.alpha * math.sqrt(1 - tilt * tilt), tilt


class MovingAverage(Method, reach=Reach.UNBOUNDED_LATTICE):
    """Convolves noise with a kernel, on a grid of any size: a window costs only its own size.

    The kernel is the root of the model's spectrum, cut where the covariance error is `tolerance`;
    `CalibratedAverage` uses its paper's. With a `basis` the noise is not Gaussian, and a model that
    has a kernel uses that. A nugget stays Gaussian.

    `scale_factor` and `angle` are arrays over the grid that make the field non-stationary: at each
    node the kernel is stretched by the one, and turned counter-clockwise by the other (in degrees).
    The variance stays the model's.
    """

    basis: Basis | None = None
    tolerance: float = 1e-3
    _: KW_ONLY
    scale_factor: ArrayLike | None = None
    angle: ArrayLike | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.basis, Basis | None):
            raise TypeError(
                "basis must be None or a basis such as GammaBasis(1), got "
                f"{checks.shown(self.basis)}"
            )
        store(self, tolerance=checks.number("tolerance", self.tolerance))
        if not 1e-12 <= self.tolerance < 1:
            raise ValueError(f"tolerance must be at least 1e-12 and below 1, got {self.tolerance}")
        for name in ("scale_factor", "angle"):
            if getattr(self, name) is not None:
                store(self, **{name: checks.frozen(checks.finite_array(name, getattr(self, name)))})


@require_conditionable.register
def _(method: MovingAverage) -> None:
    if method != MovingAverage(tolerance=method.tolerance):
        raise ValueError(
            "given= needs a stationary Gaussian field: leave out basis, scale_factor and "
            "angle, and consider marginal="
        )


@set_up.register
def _(method: MovingAverage, model: Model, sites: Sites, execution: _core.Execution) -> Prepared:
    basis = (0, 1.0, 0.0) if method.basis is None else method.basis._standardized()
    local = [
        np.empty(0) if value is None else sites.broadcast(name, value)
        for name, value in (("scale_factor", method.scale_factor), ("angle", method.angle))
    ]
    core = _core.moving_average(
        anatomy(model).core, sites.core, *basis, method.tolerance, local[0], local[1], execution
    )
    details: dict[str, Any] = (
        {} if method.basis is None else {"basis": f"{method.basis!r}, so not Gaussian"}
    )
    return Prepared.of(method, core, **details)
