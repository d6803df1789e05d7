"""Models from a function of the user's own."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bochner import _core
from bochner._models.model import Family
from bochner._models.terms import Term
from bochner._support import Array, checks, store

Function = Callable[[Array], ArrayLike]


def guarded(name: str, function: Any) -> Callable[[Array], Array]:
    """The function as the core calls it: from and to flat arrays."""
    if not callable(function):
        raise TypeError(f"{name} must be a function of an array, got {checks.shown(function)}")

    def call(x: Array) -> Array:
        with np.errstate(all="ignore"):  # the core rejects what is not finite
            values = checks.real_array(f"the result of {name}", function(x))
        if values.shape not in (x.shape, ()):
            raise ValueError(
                f"{name} must return an array of its argument's shape {x.shape}, got {values.shape}"
            )
        return np.broadcast_to(values, x.shape)

    return call


class _CustomTerm(Term):
    trusted = False

    def checked(self, shape: dict[str, Any]) -> dict[str, Any]:
        self.has_covariance = shape["variogram"] is None
        return shape

    def make_correlation(self) -> _core.Correlation:
        if self.has_covariance:
            return _core.Correlation.custom(guarded("correlation", self.shape["correlation"]))
        return _core.Correlation.custom_variogram(guarded("variogram", self.shape["variogram"]))


class Custom(Family, kw_only=True, term=_CustomTerm):
    """variance * f(distance / scale), where `correlation=f` takes and returns arrays.

    `variogram=f` instead makes an intrinsic model with that semivariogram. Nothing here can tell
    whether f is valid: see `check_validity`.
    """

    def __init__(
        self,
        *,
        correlation: Function | None = None,
        variogram: Function | None = None,
        scale: float | Sequence[float] = 1.0,
        variance: float = 1.0,
        rotation: ArrayLike | None = None,
    ) -> None:
        if (correlation is None) == (variogram is None):
            raise TypeError("Custom takes one function: either correlation or variogram")
        # The functions are kept apart, since two methods have their names.
        store(self, _functions={"correlation": correlation, "variogram": variogram})
        store(self, scale=scale, variance=variance, rotation=rotation)
        self.__post_init__()

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | vars(self)["_functions"]
