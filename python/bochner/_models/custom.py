"""Models from a function of the user's own."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bochner import _checks, _core
from bochner._checks import Array
from bochner._models.model import Family

Function = Callable[[Array], ArrayLike]


def guarded(name: str, function: Any) -> Callable[[Array], Array]:
    """The function as the core calls it: from and to flat arrays."""
    if not callable(function):
        raise TypeError(f"{name} must be a function of an array, got {_checks.shown(function)}")

    def call(x: Array) -> Array:
        with np.errstate(all="ignore"):  # the core rejects what is not finite
            values = _checks.real_array(f"the result of {name}", function(x))
        if values.shape not in (x.shape, ()):
            raise ValueError(
                f"{name} must return an array of its argument's shape {x.shape}, got {values.shape}"
            )
        return np.broadcast_to(values, x.shape)

    return call


class Custom(Family, kw_only=True):
    """variance * f(distance / scale), where `correlation=f` takes and returns arrays.

    `variogram=f` instead makes an intrinsic model with that semivariogram. Nothing here can tell
    whether f is valid: see `check_validity`.
    """

    _trusted = False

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
        self._set(_functions={"correlation": correlation, "variogram": variogram})
        self._set(
            scale=scale, variance=variance, rotation=rotation, _has_covariance=variogram is None
        )
        self.__post_init__()

    @classmethod
    def _options(cls) -> list[str]:
        return ["correlation", "variogram", *super()._options()]

    def _arguments(self) -> dict[str, Any]:
        return super()._arguments() | vars(self)["_functions"]

    def _shape(self) -> dict[str, Any]:
        return {}

    @functools.cached_property
    def _correlation(self) -> _core.Correlation:
        given = self._arguments()
        if self._has_covariance:
            return _core.Correlation.custom(guarded("correlation", given["correlation"]))
        return _core.Correlation.custom_variogram(guarded("variogram", given["variogram"]))
