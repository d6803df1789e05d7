"""Whether a model is a valid covariance or variogram (Waagepetersen, chapter 2)."""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from bochner._domains import Grid
from bochner._models.model import Family, Model, anatomy, checked_model, term_of
from bochner._models.spectrum import mean_cosine
from bochner._support import Array, UnknownValidityError, checks, quietly

Radial = Callable[[Array], Array]


@dataclasses.dataclass(frozen=True, eq=False)
class Validity:
    """`valid` is True, False, or None for undecided, and `reason` says why.

    Where the evidence is a combination with a negative variance, `points` and `weights` hold it.
    """

    valid: bool | None
    reason: str
    points: Array | None = dataclasses.field(default=None, repr=False)
    weights: Array | None = dataclasses.field(default=None, repr=False)

    def __bool__(self) -> bool:
        return self.valid is True


def _negative_variance(model: Model, dim: int, length: float) -> Validity | None:
    """Looks for a counter-example to the definition, on lattices of many spacings."""
    side = (120, 16, 7)[dim - 1]
    for spacing in length * 2.0 ** np.arange(2, -7, -0.5):
        points = Grid((side,) * dim, spacing).points()
        matrix = model.matrix(points)
        size = np.abs(matrix).max()
        if anatomy(model).order >= 0:  # only weights that sum to 0 count
            matrix = matrix - matrix.mean(axis=0)
            matrix = matrix - matrix.mean(axis=1, keepdims=True)
        values, vectors = np.linalg.eigh(matrix)
        if values[0] < -1e-11 * size * len(points):
            reason = (
                f"not valid in {dim} dimensions: on a lattice of {len(points)} points "
                f"{spacing:.4g} apart, a combination of unit length has the variance "
                f"{values[0]:.4g} (see points and weights)"
            )
            return Validity(False, reason, points, vectors[:, 0])
    return None


def _alternates(f: Radial, t: Array, orders: range) -> bool:
    """Whether (-1)^k times the k-th divided difference is nonnegative, up to rounding."""
    differences, noise = f(t), np.full(len(t), 1e-14)
    for k in range(1, orders.stop):
        width = t[k:] - t[:-k]
        differences, noise = -np.diff(differences) / width, (noise[1:] + noise[:-1]) / width
        if k in orders and (differences < -noise).any():
            return False
    return True


def _christakos(f: Radial, dim: int) -> bool:
    """Whether it is a mixture of triangular, circular or spherical models."""
    x = np.geomspace(1e-4, 1e3, 2000)
    if not _alternates(f, x, range(1, 3)):
        return False
    if dim == 1:
        return True
    # C''/r falls in three dimensions. In two, the integral of C''' over r cosh s is not positive.
    below, above = np.diff(f(x)) / np.diff(x), x[2:] - x[:-2]
    curvature, noise, r = 2 * np.diff(below) / above, 1e-13 / above**2, x[1:-1]
    if (np.diff(curvature / r) <= (noise / r)[1:]).all():
        return True
    steps = np.where(np.abs(np.diff(curvature)) > noise[1:], np.diff(curvature), 0)
    mean_slope = np.diff(np.sqrt(np.maximum(r**2 - r[:, None] ** 2, 0))) / np.diff(r)
    return dim == 2 and bool((mean_slope @ steps <= 1e-6 * (mean_slope @ np.abs(steps))).all())


def _negative_density(f: Radial, dim: int) -> tuple[float, float] | None:
    """Bochner's criterion. A Gaussian taper keeps a valid function valid, and its integral
    finite."""
    omega = np.linspace(0, 300, 400)
    for width in (40.0, 4.0, 0.4, 0.04):
        t = np.linspace(0, 1, 8001)
        x = 6 * t * t
        weights = f(width * x) * np.exp(-x * x) * x ** (dim - 1) * t
        waves = mean_cosine(dim, np.outer(omega, x))
        fine, coarse = waves @ weights, 2 * waves[:, ::2] @ weights[::2]
        floor = 10 * np.abs(fine - coarse).max() + 1e-7 * np.abs(weights).sum()
        if fine.min() < -floor:
            return omega[fine.argmin()] / width, fine.min() / fine.max()
    return None


def _covariance_criteria(f: Radial, dim: int, length: float) -> Validity:
    """For a correlation whose lengths are near 1."""
    if (negative := _negative_density(f, dim)) is not None:
        reason = (
            f"not valid in {dim} dimensions (Bochner): the spectral density near the frequency "
            f"{negative[0] / length:.4g} is {negative[1]:.3g} times its largest value"
        )
        return Validity(False, reason)
    valid = f"numerically valid in {dim} dimensions"
    if abs(f(np.array([1e-60]))[0] - 1) < 1e-2 and f(np.array([1e6]))[0] >= 0:
        if _alternates(lambda t: f(np.sqrt(t)), np.geomspace(1e-8, 1e8, 150), range(1, 11)):
            why = "completely monotone in the squared distance"
            return Validity(True, f"numerically valid in every dimension (Schoenberg): {why}")
        if _christakos(f, dim):
            return Validity(True, f"{valid} (Christakos): a mixture of self-overlaps of balls")
    if np.abs(f(np.linspace(100, 240, 500))).max() < 1e-6:
        return Validity(True, f"{valid} (Bochner): its spectral density is nowhere negative")
    why = "no sufficient criterion holds, and it decays too slowly for Bochner's"
    return Validity(None, f"no evidence against it was found, but {why}")


def _matheron(gamma: Radial, dim: int, length: float) -> Validity:
    """A variogram grows no faster than h^2, and exp(-t gamma) is a covariance for every t."""
    x = np.geomspace(1e-3, 1e4, 300)
    once, twice = gamma(x), gamma(2 * x)
    excess = np.flatnonzero(twice > 4 * once * (1 + 1e-9) + 1e-12)
    if len(excess):
        i = excess[0]
        reason = (
            f"not valid (Matheron): it grows faster than h^2, from {once[i]:.4g} at "
            f"{x[i] * length:.4g} to {twice[i]:.4g} at twice that"
        )
        return Validity(False, reason)
    verdicts = []
    for lag in (0.05, 1.0, 20.0):
        level = max(float(gamma(np.array([lag]))[0]), 1e-300)

        def damped(x: Array, lag: float = lag, level: float = level) -> Array:
            return np.exp(-np.maximum(gamma(lag * x) / level, -50))

        verdicts.append(_covariance_criteria(damped, dim, lag * length))
    worst = min(verdicts, key=lambda verdict: (False, None, True).index(verdict.valid))
    return Validity(worst.valid, f"Matheron's criterion, through exp(-t variogram): {worst.reason}")


def _family_validity(family: Family, dim: int) -> Validity:
    try:
        anatomy(family).require_valid(dim)
    except ValueError as error:
        return Validity(None if isinstance(error, UnknownValidityError) else False, str(error))
    term = term_of(family)
    if term.trusted:
        return Validity(True, f"{term.family} meets the known conditions in {dim} dimensions")
    correlation = term.correlation
    unit = correlation.reach(0.3) if term.has_covariance else 1.0
    unit = unit if 1e-6 < unit < 1e6 else 1.0
    length = unit * min(term.scales)
    if (evidence := _negative_variance(family, dim, length)) is not None:
        return evidence
    if term.has_covariance:
        return _covariance_criteria(lambda x: correlation.values(unit * x, quietly()), dim, length)
    return _matheron(lambda x: -correlation.values(x, quietly()), dim, length)


@checks.suggesting
def check_validity(model: Model, dim: int) -> Validity:
    """Whether a model is positive semidefinite in `dim` dimensions.

    Built-in models are held to their known conditions. A `Custom` one is searched for a combination
    of values with a negative variance, and then put to the criteria of Bochner, Schoenberg,
    Christakos and Matheron, numerically: that can miss a very slight violation.
    """
    dim = checks.integer("dim", dim, 1, 3)
    families = [term for term in checked_model(model).terms if isinstance(term, Family)]
    verdicts = [_family_validity(family, dim) for family in families]
    failed = [verdict for verdict in verdicts if not verdict]
    if not failed:
        reasons = "; ".join(verdict.reason for verdict in verdicts)
        return Validity(True, reasons or "a nugget is valid in every dimension")
    if len(model.terms) == 1:
        return failed[0]
    try:
        length = min(min(family.scales) for family in anatomy(model).families)
        evidence = _negative_variance(model, dim, length) if math.isfinite(length) else None
    except ValueError as error:
        return Validity(failed[0].valid, f"a term cannot be used: {error}")
    if evidence is not None:
        return evidence
    return Validity(None, f"the other terms may make up for this one: {failed[0].reason}")
