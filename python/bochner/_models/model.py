"""What every model offers, and the ways of combining them."""

import functools
import math
from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from bochner import _core
from bochner._domains import Sites
from bochner._models.terms import Anatomy, Term
from bochner._plots import DASHES, LABELS, draw_curve, label_lags, line_style, one_axes
from bochner._support import Array, Job, Value, checks, quietly, store

PRACTICAL_LEVEL = 0.05


def _lengths(name: str, value: ArrayLike) -> Array:
    array = checks.real_array(name, value)
    if not (array >= 0).all():
        raise ValueError(f"{name} must not be negative or NaN, got {array[~(array >= 0)][0]}")
    return np.minimum(array, 1e200)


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

    @functools.cached_property
    def _anatomy(self) -> Anatomy:
        families = [term._term for term in self.terms if isinstance(term, Family)]
        nugget = sum(term.variance for term in self.terms if isinstance(term, Nugget))
        return Anatomy(families, nugget, sum(term.variance for term in self.terms))

    def _generalized(self, h: ArrayLike, direction: ArrayLike | None) -> Array:
        distances = _lengths("h", h)
        total = np.where(distances == 0, self._anatomy.nugget, 0.0)
        for family in self._anatomy.families:
            x = np.minimum(distances * family.stretch(direction), 1e120)
            total += family.variance * family.correlation.values(x, quietly())
        return total[()]

    def covariance(self, h: ArrayLike, *, direction: ArrayLike | None = None) -> Array:
        """At distances `h` of any shape. An anisotropic model needs a `direction`: a vector, or an
        angle in degrees from x. For `Polynomial` it is the generalized covariance."""
        if not all(family.has_covariance for family in self._anatomy.families):
            require_stationary(self, "covariance")
        return self._generalized(h, direction)

    def correlation(self, h: ArrayLike, *, direction: ArrayLike | None = None) -> Array:
        """The covariance over the variance."""
        require_stationary(self, "correlation")
        if self._anatomy.sill == 0:
            raise ValueError("a model of variance 0 has no correlation")
        # Rounding must not lift a built-in correlation above 1, but a user's own may be there.
        ceiling = 1.0 if all(family.trusted for family in self._anatomy.families) else math.inf
        return np.minimum(self._generalized(h, direction) / self._anatomy.sill, ceiling)

    def variogram(self, h: ArrayLike, *, direction: ArrayLike | None = None) -> Array:
        """The semivariogram: half the variance of an increment."""
        if self._anatomy.order > 0:
            raise ValueError(f"a model of order {self._anatomy.order} has no variogram: {self!r}")
        return self._generalized(0.0, direction) - self._generalized(h, direction)

    def matrix(self, a: Any, b: Any = None) -> Array:
        """The covariances between two sets of points or grids; for an intrinsic model, the
        generalized ones (minus the semivariogram). Equal locations share the nugget."""
        rows = Sites(a, "a")
        columns = rows if b is None else Sites(b, "b")
        if rows.dim != columns.dim:
            raise ValueError(f"a has {rows.dim} coordinates but b has {columns.dim}")
        self._anatomy.require_valid(rows.dim)
        _core.require_memory(8.0 * rows.size * columns.size, "the matrix", "take it in blocks")
        with Job("matrix") as job:
            return self._anatomy.core.matrix(rows.core, columns.core, job.execution())

    def spectral_density(
        self, omega: ArrayLike, dim: int, *, direction: ArrayLike | None = None
    ) -> Array:
        """At angular frequencies of length `omega`. It integrates to 1 over all `dim`
        dimensions."""
        self._anatomy.require_valid(dim)
        if self._anatomy.nugget > 0 or not self._anatomy.families:
            raise ValueError("a nugget has no spectral density: ask the other terms for theirs")
        lengths = _lengths("omega", omega)
        total = np.zeros(lengths.shape)
        with Job("spectral density") as job:
            for family in self._anatomy.families:
                x = np.minimum(lengths * family.stretch(direction, dual=True), 1e120)
                volume = math.prod(family.scales) ** (dim // len(family.scales))
                density = family.correlation.spectral_density(x, dim, job.execution())
                total += family.variance * volume * density
        return (total / self._anatomy.sill if self._anatomy.order < 0 else total)[()]

    def fractal_dimension(self, dim: int) -> float:
        """Of the graph of a realization in `dim` dimensions: from `dim` (smooth) to `dim + 1`."""
        self._anatomy.require_valid(dim)
        roughness = [family.correlation.roughness for family in self._anatomy.families]
        return dim + 1 - (0.0 if self._anatomy.nugget > 0 else min(roughness, default=0.0)) / 2

    @property
    def practical_range(self) -> float:
        """Where the correlation falls to 0.05; along the major axis, if it is anisotropic."""
        require_stationary(self, "range")
        direction, families = self._anatomy.major_axis, self._anatomy.families
        reaches = [f.correlation.reach(PRACTICAL_LEVEL) / f.stretch(direction) for f in families]
        low, high = 0.0, max(reaches, default=0.0)
        while len(self.terms) > 1 and math.inf > high > low * (1 + 1e-14) and high > 1e-200:
            middle = (low + high) / 2
            short = self.correlation(middle, direction=direction) > PRACTICAL_LEVEL
            low, high = (middle, high) if short else (low, middle)
        return high if high > 1e-200 else 0.0

    def with_practical_range(self, r: float) -> Self:
        """A copy with all its scales multiplied so that `practical_range` is `r`."""
        now = self.practical_range
        if not 0 < now < math.inf:
            raise ValueError(f"no scale gives this model a practical range; it is {now}: {self!r}")
        return self._rescaled(checks.positive("r", r) / now)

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
        usual = "covariance" if self._anatomy.order > 0 else "variogram"
        kind = checks.choice("kind", usual if kind is None else kind, LABELS)
        reach = self._plotted_range() if max_lag is None else checks.positive("max_lag", max_lag)
        function, directions = getattr(self, kind), self._anatomy.principal_axes
        function(0.0, direction=self._anatomy.major_axis)  # fails before any figure
        ax = one_axes(ax)
        for (name, direction), dashes in zip(directions.items(), DASHES, strict=False):
            style = line_style({"linestyle": dashes}, options)
            style["label"] = ", ".join(filter(None, [options.get("label"), name]))
            draw_curve(ax, function, reach, direction, style)
        generalized = kind == "covariance" and self._anatomy.order >= 0
        label_lags(ax, "generalized " * generalized + LABELS[kind], kind == "variogram")
        return ax

    def _plotted_range(self) -> float:
        """Somewhat past the range, unless a heavy tail puts that out of sight."""
        scale = max((max(family.scales) for family in self._anatomy.families), default=1.0)
        if self._anatomy.order >= 0 or self._anatomy.sill == 0:
            return scale
        # A large nugget would hide the range of the rest.
        ranges = [t.practical_range for t in self.terms if isinstance(t, Family) and t.variance > 0]
        return min(1.5 * max(ranges, default=scale), 60 * scale)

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
        store(self, variance=checks.number("variance", self.variance))
        anatomy(self)


class Sum(Model, kw_only=True):
    """What `a + b` gives; `terms` holds the summands."""

    _terms: tuple["Family | Nugget", ...]

    def __post_init__(self) -> None:
        anatomy(self)

    @property
    def terms(self) -> tuple["Family | Nugget", ...]:
        return self._terms

    @property
    def variance(self) -> float:
        return self._anatomy.sill

    def _rescaled(self, factor: float) -> Self:
        return type(self)(_terms=tuple(term._rescaled(factor) for term in self._terms))

    def replace(self, **changes: Any) -> Self:
        if changes:
            raise TypeError("a sum has no arguments: change one of its terms, and add them again")
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return sum, (self._terms,)

    def __repr__(self) -> str:
        return " + ".join(map(repr, self._terms))


class Family(Model, kw_only=True, last=("scale", "variance", "rotation")):
    """variance * correlation(distance / scale). A subclass lists its own parameters, and has the
    name under which the core registers it. A fit seeks them in `ranges`, or from 0.02 to 50."""

    scale: float | Sequence[float] = 1.0
    variance: float = 1.0
    rotation: ArrayLike | None = None

    _kind: ClassVar[type[Term]] = Term
    _ranges: ClassVar[dict[str, tuple[float, float]]] = {}

    def __init_subclass__(cls, kw_only: bool = False, term: Any = None, ranges: Any = None) -> None:
        super().__init_subclass__(kw_only)
        cls._kind, cls._ranges = term or cls._kind, ranges or cls._ranges

    def __post_init__(self) -> None:
        scales = tuple(checks.number("scale", x) for x in checks.entries(self.scale))
        store(self, scale=scales[0] if len(scales) == 1 else scales)
        store(self, variance=checks.number("variance", self.variance))
        if self.rotation is not None:
            matrix = checks.finite_array("rotation", self.rotation)
            if matrix.shape not in ((2, 2), (3, 3)):
                raise ValueError(
                    f"rotation must be a 2 x 2 or 3 x 3 matrix such as rotation(angle=30), "
                    f"got {checks.shown(self.rotation)}"
                )
            store(self, rotation=tuple(map(tuple, matrix.tolist())))
        store(self, **{k: x for k, x in self._term.shape.items() if k in vars(self)})
        anatomy(self)

    @functools.cached_property
    def _term(self) -> Term:
        return self._kind(type(self).__name__, self.__getstate__(), self._ranges)

    def _rescaled(self, factor: float) -> Self:
        return self.replace(scale=[factor * scale for scale in self._term.scales])


def checked_model(model: Any) -> Model:
    if not isinstance(model, Model):
        raise TypeError(
            f"model must be a model such as Exponential(scale=10), got {checks.shown(model)}"
        )
    return model


def anatomy(model: Model) -> Anatomy:
    return model._anatomy


def term_of(family: Model) -> Term:
    assert isinstance(family, Family)
    return family._term


def summed(terms: Sequence[Family | Nugget]) -> Model:
    return terms[0] if len(terms) == 1 else Sum(_terms=tuple(terms))


def require_stationary(model: Model, what: str) -> None:
    if model._anatomy.order >= 0:
        raise ValueError(f"an intrinsic model has no {what}, only a variogram: {model!r}")
