"""What every model offers, and the ways of combining them."""

import functools
import math
from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from bochner import _checks, _core
from bochner._checks import Array
from bochner._domain import Sites
from bochner._models import spectrum
from bochner._progress import Job, quietly
from bochner._value import Value

PRACTICAL_LEVEL = 0.05


def _lengths(name: str, value: ArrayLike) -> Array:
    array = _checks.real_array(name, value)
    if not (array >= 0).all():
        raise ValueError(f"{name} must not be negative or NaN, got {array[~(array >= 0)][0]}")
    return np.minimum(array, 1e200)


def unit_vector(direction: ArrayLike) -> Array:
    """From a vector, or in the plane from an angle in degrees counter-clockwise from x."""
    vector = _checks.finite_array("direction", direction)
    if vector.ndim == 0:
        vector = np.array([math.cos(math.radians(vector)), math.sin(math.radians(vector))])
    if vector.ndim != 1 or len(vector) > 3 or not vector.any():
        raise ValueError(
            f"direction must be an angle or a nonzero vector, got {_checks.shown(direction)}"
        )
    return vector / math.hypot(*vector)


class Model(Value, kw_only=True):
    """A covariance model. Add models to nest them."""

    def __post_init__(self) -> None:
        if type(self) is Model:
            raise TypeError("Model is the base of all models: use one such as Exponential(scale=1)")

    @property
    def terms(self) -> tuple["Family | Nugget", ...]:
        """The summands."""
        assert isinstance(self, Family | Nugget)
        return (self,)

    @property
    def _families(self) -> list["Family"]:
        return [term for term in self.terms if isinstance(term, Family)]

    @property
    def _nugget(self) -> float:
        return sum(term.variance for term in self.terms if isinstance(term, Nugget))

    @property
    def _sill(self) -> float:
        return sum(term.variance for term in self.terms)

    @functools.cached_property
    def _core(self) -> _core.Model:
        return _core.Model([family._component() for family in self._families], self._nugget)

    def _require_valid(self, dim: int) -> None:
        self._core.require_valid(_checks.integer("dim", dim, 1, 3))

    def _require_stationary(self, what: str) -> None:
        if self._core.order >= 0:
            raise ValueError(f"an intrinsic model has no {what}, only a variogram: {self!r}")

    def _generalized(self, h: ArrayLike, direction: ArrayLike | None) -> Array:
        distances = _lengths("h", h)
        total = np.where(distances == 0, self._nugget, 0.0)
        for family in self._families:
            x = np.minimum(distances * family._stretch(direction), 1e120)
            total += family.variance * family._correlation.values(x, quietly())
        return total[()]

    def covariance(self, h: ArrayLike, *, direction: ArrayLike | None = None) -> Array:
        """At distances `h` of any shape. An anisotropic model needs a `direction`: a vector, or an
        angle in degrees from x. For `Polynomial` it is the generalized covariance."""
        if not all(family._has_covariance for family in self._families):
            self._require_stationary("covariance")
        return self._generalized(h, direction)

    def correlation(self, h: ArrayLike, *, direction: ArrayLike | None = None) -> Array:
        """The covariance over the variance."""
        self._require_stationary("correlation")
        if self._sill == 0:
            raise ValueError("a model of variance 0 has no correlation")
        return np.minimum(self._generalized(h, direction) / self._sill, self._ceiling)

    @property
    def _ceiling(self) -> float:
        """Rounding must not lift a built-in correlation above 1, but a user's own may be there."""
        return 1.0 if all(family._trusted for family in self._families) else math.inf

    def variogram(self, h: ArrayLike, *, direction: ArrayLike | None = None) -> Array:
        """The semivariogram: half the variance of an increment."""
        if self._core.order > 0:
            raise ValueError(f"a model of order {self._core.order} has no variogram: {self!r}")
        return self._generalized(0.0, direction) - self._generalized(h, direction)

    def matrix(self, a: Any, b: Any = None) -> Array:
        """The covariances between two sets of points or grids; for an intrinsic model, the
        generalized ones (minus the semivariogram). Equal locations share the nugget."""
        rows = Sites(a, "a")
        columns = rows if b is None else Sites(b, "b")
        if rows.dim != columns.dim:
            raise ValueError(f"a has {rows.dim} coordinates but b has {columns.dim}")
        self._require_valid(rows.dim)
        _core.require_memory(8.0 * rows.size * columns.size, "the matrix", "take it in blocks")
        with Job("matrix") as job:
            return self._core.matrix(rows.core, columns.core, job.execution())

    def spectral_density(
        self, omega: ArrayLike, dim: int, *, direction: ArrayLike | None = None
    ) -> Array:
        """At angular frequencies of length `omega`. It integrates to 1 over all `dim`
        dimensions."""
        self._require_valid(dim)
        if self._nugget > 0 or not self._families:
            raise ValueError("a nugget has no spectral density: ask the other terms for theirs")
        lengths = _lengths("omega", omega)
        total = np.zeros(lengths.shape)
        with Job("spectral density") as job:
            for family in self._families:
                x = np.minimum(lengths * family._stretch(direction, dual=True), 1e120)
                volume = math.prod(family._scales) ** (dim // len(family._scales))
                density = family._correlation.spectral_density(x, dim, job.execution())
                total += family.variance * volume * density
        return (total / self._sill if self._core.order < 0 else total)[()]

    def fractal_dimension(self, dim: int) -> float:
        """Of the graph of a realization in `dim` dimensions: from `dim` (smooth) to `dim + 1`."""
        self._require_valid(dim)
        roughness = [family._correlation.roughness for family in self._families]
        return dim + 1 - (0.0 if self._nugget > 0 else min(roughness, default=0.0)) / 2

    @property
    def _major_axis(self) -> Array | None:
        for family in self._families:
            if len(family._scales) > 1:
                return np.array(family._component().metric[0][: len(family._scales)])
        return None

    @property
    def practical_range(self) -> float:
        """Where the correlation falls to 0.05; along the major axis, if it is anisotropic."""
        self._require_stationary("range")
        direction = self._major_axis
        reaches = [
            f._correlation.reach(PRACTICAL_LEVEL) / f._stretch(direction) for f in self._families
        ]
        low, high = 0.0, max(reaches, default=0.0)
        while len(self.terms) > 1 and math.inf > high > low * (1 + 1e-14) and high > 1e-200:
            middle = (low + high) / 2
            low, high = (
                (middle, high)
                if self.correlation(middle, direction=direction) > PRACTICAL_LEVEL
                else (low, middle)
            )
        return high if high > 1e-200 else 0.0

    def with_practical_range(self, r: float) -> Self:
        """A copy with all its scales multiplied so that `practical_range` is `r`."""
        now = self.practical_range
        if not 0 < now < math.inf:
            raise ValueError(f"no scale gives this model a practical range; it is {now}: {self!r}")
        return self._rescaled(_checks.positive("r", r) / now)

    def _rescaled(self, factor: float) -> Self:
        return self

    def plot(
        self,
        ax: Any = None,
        *,
        kind: str | None = None,
        max_lag: float | None = None,
        **options: Any,
    ) -> Any:
        """Draws the "variogram" (the default, if it has one), "covariance" or "correlation", along
        each axis if it is anisotropic, and returns the axes. Other options style the lines."""
        from bochner._plots.models import plot_model

        return plot_model(self, ax, kind, max_lag, **options)

    def __add__(self, other: "Model") -> "Sum":
        if not isinstance(other, Model):
            return NotImplemented
        return Sum(_terms=self.terms + other.terms)

    def __radd__(self, other: int) -> Self:
        """Lets the built-in `sum` start from 0."""
        return self if isinstance(other, int) and other == 0 else NotImplemented


class Nugget(Model, kw_only=True):
    """White noise: variation on a scale below all distances. It belongs to the field, unlike the
    `error_variance` of data."""

    variance: float = 1.0

    def __post_init__(self) -> None:
        self._set(variance=_checks.number("variance", self.variance))
        _ = self._core


class Sum(Model, kw_only=True):
    """What `a + b` gives; `terms` holds the summands."""

    _terms: tuple["Family | Nugget", ...]

    def __post_init__(self) -> None:
        _ = self._core

    @property
    def terms(self) -> tuple["Family | Nugget", ...]:
        return self._terms

    @property
    def variance(self) -> float:
        return self._sill

    def _rescaled(self, factor: float) -> Self:
        return type(self)(_terms=tuple(term._rescaled(factor) for term in self._terms))

    def replace(self, **changes: Any) -> Self:
        if changes:
            raise TypeError("a sum has no arguments: change one of its terms, and add them again")
        return self

    def __repr__(self) -> str:
        return " + ".join(map(repr, self._terms))


@functools.lru_cache(maxsize=64)
def shared_correlation(family: str, parameters: tuple[tuple[str, float], ...]) -> _core.Correlation:
    """Models that differ only in scale or variance share their tables."""
    return _core.Correlation(family, dict(parameters))


class Family(Model, kw_only=True):
    """variance * correlation(distance / scale). A subclass lists its own parameters, and has the
    name under which the core registers it."""

    scale: float | Sequence[float] = 1.0
    variance: float = 1.0
    rotation: ArrayLike | None = None

    _has_covariance = True
    _trusted = True
    _scale_free = False  # in a power law the scale only stands in for the variance
    _searched: ClassVar[dict[str, tuple[float, float]]] = {}

    def __post_init__(self) -> None:
        scales = tuple(_checks.number("scale", x) for x in _checks.entries(self.scale))
        self._set(scale=scales[0] if len(scales) == 1 else scales)
        self._set(variance=_checks.number("variance", self.variance))
        if self.rotation is not None:
            matrix = _checks.finite_array("rotation", self.rotation)
            if matrix.shape not in ((2, 2), (3, 3)):
                raise ValueError(
                    f"rotation must be a 2 x 2 or 3 x 3 matrix such as rotation(angle=30), "
                    f"got {_checks.shown(self.rotation)}"
                )
            self._set(rotation=tuple(map(tuple, matrix.tolist())))
        self._set(**self._shape())
        _ = self._core

    @classmethod
    def _options(cls) -> list[str]:
        names = super()._options()
        return names[3:] + names[:3]

    def _shape(self) -> dict[str, Any]:
        """Its own parameters, checked."""
        return {name: _checks.number(name, getattr(self, name)) for name in self._options()[:-3]}

    def _search(self) -> dict[str, tuple[float, float]]:
        """The ranges in which a fit seeks its own parameters: `_searched`, or else 0.02 to 50."""
        return {
            name: self._searched.get(name, (0.02, 50.0))
            for name, value in self._shape().items()
            if isinstance(value, float)
        }

    def _amplitudes(self) -> dict[str, float]:
        """The parameters that a fit sees in which the covariance is linear."""
        return {"variance": self.variance}

    def _from_amplitudes(self, values: dict[str, float]) -> dict[str, Any]:
        """The arguments that give them these values."""
        return {"variance": values["variance"]}

    def _amplitude_at(self, name: str, distance: float) -> float:
        """For an intrinsic model: the value at which an amplitude adds about 1 at a distance."""
        growth = self._correlation.roughness if self._scale_free else 1.0
        return (distance / self._scales[0]) ** -growth

    @functools.cached_property
    def _correlation(self) -> _core.Correlation:
        return shared_correlation(type(self).__name__, tuple(self._shape().items()))

    @property
    def _scales(self) -> tuple[float, ...]:
        return _checks.entries(self.scale)

    def _component(self, solved: ArrayLike = ()) -> _core.Component:
        rotation = [] if self.rotation is None else np.ravel(self.rotation).tolist()
        return _core.Component(self._correlation, self.variance, self._scales, rotation, solved)

    def _spectrum(self, dim: int) -> spectrum.Solved:
        """What the core needs to draw frequencies, where it has no sampler of its own."""
        if self._core.order >= 0:
            raise ValueError(
                f"no waves can be drawn for the intrinsic model {self!r}: use the sequential, "
                "Cholesky or circulant method"
            )
        return spectrum.shell_mixture(self._correlation, dim)

    def _stretch(self, direction: ArrayLike | None, dual: bool = False) -> float:
        """The length, at unit scale, of a unit lag or (if `dual`) a unit frequency."""
        dim = len(self._scales)
        unit = None if direction is None else unit_vector(direction)
        if dim == 1:
            return self._scales[0] if dual else 1 / self._scales[0]
        if unit is None or len(unit) != dim:
            raise ValueError(
                f"this model is anisotropic, so direction must be a vector of {dim} entries, "
                f"got {_checks.shown(direction)}"
            )
        scaled = np.array(self._component().metric)[:dim, :dim] @ unit
        return math.hypot(*(scaled * np.square(self._scales) if dual else scaled))

    def _rescaled(self, factor: float) -> Self:
        return self.replace(scale=[factor * scale for scale in self._scales])


def checked_model(model: Any) -> Model:
    if not isinstance(model, Model):
        raise TypeError(
            f"model must be a model such as Exponential(scale=10), got {_checks.shown(model)}"
        )
    return model
