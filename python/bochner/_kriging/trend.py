"""Polynomial trends."""

import itertools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bochner._domains import Sites
from bochner._support import Array, checks


def checked_degree(trend: Any) -> int:
    return checks.integer("trend", trend, 0, 5)


class Monomials:
    """Those of (points - centre) / radius, up to a degree, along the axes where points vary."""

    def __init__(self, points: Array | Sites, degree: int) -> None:
        low, high = Sites.of(points, "points").bounds
        self.centre, self.radius = (low + high) / 2, np.where(high > low, (high - low) / 2, 1.0)
        every = itertools.product(*[range(degree + 1 if varies else 1) for varies in high > low])
        self.powers = sorted(
            (p for p in every if sum(p) <= degree), key=lambda p: (sum(p), p[::-1])
        )
        # A coefficient over its unit is that of the monomial of points - centre.
        self.units = np.prod(self.radius ** np.array(self.powers), axis=1)

    def at(self, points: ArrayLike | Sites) -> Array:
        return _rows(points, self.centre, self.radius, self.powers)


def _rows(points: Any, centre: Array, radius: Array, powers: list[tuple[int, ...]]) -> Array:
    """One for each monomial."""
    x = Sites.of(points, "points").points()
    if x.shape[1] != len(centre):
        raise ValueError(f"points must have the shape (m, {len(centre)}), got {x.shape}")
    rows = np.ones((len(powers), len(x)))
    for row, power in zip(rows, powers, strict=True):
        for axis in np.flatnonzero(power):
            row *= ((x[:, axis] - centre[axis]) / radius[axis]) ** power[axis]
    return rows


class Trend:
    """A polynomial, as a function of an (m, d) array of points."""

    def __init__(self, basis: Monomials, coefficients: Array) -> None:
        self._centre, self._radius, self._powers = basis.centre, basis.radius, basis.powers
        self._coefficients = coefficients

    def __call__(self, points: ArrayLike) -> Array:
        return self._coefficients @ _rows(points, self._centre, self._radius, self._powers)

    def __repr__(self) -> str:
        return f"<Trend of degree {max(map(sum, self._powers))}>"


def residuals(points: Array, values: Array, degree: int) -> Array:
    """From the least-squares polynomial."""
    centred = values - values.mean()
    if degree == 0:
        return centred
    basis = Monomials(points, degree).at(points)
    return centred - np.linalg.lstsq(basis.T, centred, rcond=None)[0] @ basis
