"""A model as the library works with it, behind its public face."""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bochner import _core
from bochner._models.spectrum import Solved, shell_mixture
from bochner._support import Array, checks


def unit_vector(direction: ArrayLike) -> Array:
    """From a vector, or in the plane from an angle in degrees counter-clockwise from x."""
    vector = checks.finite_array("direction", direction)
    if vector.ndim == 0:
        vector = np.array([math.cos(math.radians(vector)), math.sin(math.radians(vector))])
    if vector.ndim != 1 or len(vector) > 3 or not vector.any():
        raise ValueError(
            f"direction must be an angle or a nonzero vector, got {checks.shown(direction)}"
        )
    return vector / math.hypot(*vector)


@functools.lru_cache(maxsize=64)
def shared_correlation(family: str, parameters: tuple[tuple[str, float], ...]) -> _core.Correlation:
    """Models that differ only in scale or variance share their tables."""
    return _core.Correlation(family, dict(parameters))


class Term:
    """One summand other than a nugget. `family` is the name under which the core registers it, and
    `shape` holds its own parameters. A family that needs more than this names a subclass."""

    has_covariance = True
    trusted = True
    scale_free = False  # in a power law the scale only stands in for the variance

    def __init__(
        self, family: str, arguments: dict[str, Any], ranges: dict[str, tuple[float, float]]
    ) -> None:
        self.family, self.scales = family, checks.entries(arguments.pop("scale"))
        self.variance, self.rotation = arguments.pop("variance"), arguments.pop("rotation")
        self.shape = self.checked(arguments)
        fitted = (name for name, value in self.shape.items() if isinstance(value, float))
        self.searched = {name: ranges.get(name, (0.02, 50.0)) for name in fitted}
        self.correlation = self.make_correlation()

    def checked(self, shape: dict[str, Any]) -> dict[str, Any]:
        return {name: checks.number(name, value) for name, value in shape.items()}

    def make_correlation(self) -> _core.Correlation:
        return shared_correlation(self.family, tuple(self.shape.items()))

    def amplitudes(self) -> dict[str, float]:
        """The parameters that a fit sees in which the covariance is linear."""
        return {"variance": self.variance}

    def from_amplitudes(self, values: dict[str, float]) -> dict[str, Any]:
        """The arguments that give them these values."""
        return {"variance": values["variance"]}

    def amplitude_at(self, name: str, distance: float) -> float:
        """For an intrinsic model: the value at which an amplitude adds about 1 at a distance."""
        growth = self.correlation.roughness if self.scale_free else 1.0
        return (distance / self.scales[0]) ** -growth

    def spectrum(self, dim: int) -> Solved:
        """What the core needs to draw frequencies, where it has no sampler of its own."""
        return shell_mixture(self.correlation, dim)

    def component(self, solved: ArrayLike = ()) -> _core.Component:
        rotation = [] if self.rotation is None else np.ravel(self.rotation).tolist()
        return _core.Component(self.correlation, self.variance, self.scales, rotation, solved)

    @functools.cached_property
    def order(self) -> int:
        return _core.Model([self.component()], 0.0).order

    def stretch(self, direction: ArrayLike | None, dual: bool = False) -> float:
        """The length, at unit scale, of a unit lag or (if `dual`) a unit frequency."""
        dim = len(self.scales)
        unit = None if direction is None else unit_vector(direction)
        if dim == 1:
            return self.scales[0] if dual else 1 / self.scales[0]
        if unit is None or len(unit) != dim:
            raise ValueError(
                f"this model is anisotropic, so direction must be a vector of {dim} entries, "
                f"got {checks.shown(direction)}"
            )
        scaled = np.array(self.component().metric)[:dim, :dim] @ unit
        return math.hypot(*(scaled * np.square(self.scales) if dual else scaled))


class Anatomy:
    """`order` is the degree of the polynomials that increments must filter: -1 if stationary."""

    def __init__(self, families: list[Term], nugget: float, sill: float) -> None:
        self.families, self.nugget, self.sill = families, nugget, sill
        self.core = _core.Model([family.component() for family in families], nugget)
        self.order = self.core.order

    def require_valid(self, dim: int) -> None:
        self.core.require_valid(checks.integer("dim", dim, 1, 3))

    @property
    def principal_axes(self) -> dict[str, Array | None]:
        """The directions of its first anisotropic term by name, or one nameless None."""
        for family in self.families:
            if (dim := len(family.scales)) > 1:
                rows = np.eye(dim) if family.rotation is None else np.array(family.rotation)
                return dict(zip(("major axis", "minor axis", "third axis"), rows, strict=False))
        return {"": None}

    @property
    def major_axis(self) -> Array | None:
        return self.principal_axes.get("major axis")
