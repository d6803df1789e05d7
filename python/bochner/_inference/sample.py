"""The values that a fit works on, and the terms of their mean."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bochner._inference.parameters import Values
from bochner._kriging import Drift, Monomials, Observations, residuals
from bochner._results import Data
from bochner._support import Array


@dataclasses.dataclass
class Sample:
    """Data as (values - centre) / unit, and a row for each term of their unknown mean."""

    values: Array
    errors: Array | None
    basis: Array
    centre: float

    def part(self, rows: NDArray[np.intp]) -> "Sample":
        """Its basis spans the same functions, less any that these rows cannot tell apart."""
        basis = self.basis[:, rows]
        if len(basis) > 1:
            _, sizes, directions = np.linalg.svd(basis, full_matrices=False)
            basis = directions[sizes > 1e-8 * sizes[0]]
        errors = None if self.errors is None else self.errors[rows]
        return Sample(self.values[rows], errors, basis, self.centre)


def coefficient_names(count: int) -> list[str]:
    return ["mean", *(f"trend_{i}" for i in range(1, count))][:count]


def named_coefficients(coefficients: Array) -> Values:
    return dict(zip(coefficient_names(len(coefficients)), coefficients.tolist(), strict=True))


def detrended(values: Array, basis: Array) -> tuple[Array, Array]:
    """The residuals and the coefficients of ordinary least squares. The long sums avoid the BLAS,
    whose bits depend on its threads; further rounds restore what the Gram matrix loses."""
    inverse = np.linalg.pinv(np.einsum("ki,li", basis, basis), rcond=1e-14, hermitian=True)
    coefficients = np.zeros(len(basis))
    for _ in range(min(len(basis), 3)):
        step = inverse @ np.einsum("ki,i", basis, values)
        values, coefficients = values - np.einsum("k,ki", step, basis), coefficients + step
    return values, coefficients


def drift_at_data(drift: Any) -> Any:
    """Kriging's pair of arrays also holds it at the targets."""
    return drift[0] if isinstance(drift, tuple) and len(drift) == 2 else drift


def mean_removed(points: Array, values: Array, degree: int, drift: Any) -> Array:
    """The residuals of least squares, from a polynomial and any drifts."""
    if drift is None:
        return residuals(points, values, degree)
    external = Drift(drift_at_data(drift), points, None).at_data.T
    return detrended(values, np.vstack([Monomials(points, degree).at(points), external]))[0]


class MeanTerms:
    """A polynomial and any drifts, or nothing if the mean is known. The rows of `basis` have a size
    near 1, and `in_units` times their coefficients gives those that `names` report."""

    def __init__(
        self, data: Data, observed: Observations, degree: int, drift: Any, known: bool
    ) -> None:
        if known and (degree > 0 or drift is not None):
            raise ValueError("a known mean rules out a trend and a drift")
        sites, external = observed.sites, Drift(drift_at_data(drift), data.points, None)
        self.trend = None if known else Monomials(sites, degree)
        monomials = np.empty((0, sites.size)) if self.trend is None else self.trend.at(sites)
        scaled = external.at_data[observed.rows].T
        self.basis = np.vstack([monomials, scaled])
        self.names = coefficient_names(len(monomials))
        self.names += [f"drift_{i + 1}" for i in range(len(scaled))]
        units = [] if self.trend is None else self.trend.units.tolist()
        self.in_units = np.diag(1 / np.array([*units, *np.ones(len(scaled))]))
        for k, column in enumerate(external.measured.T if len(scaled) else (), len(monomials)):
            radius = np.ptp(column) / 2
            self.in_units[[0, k], k] = -(column.min() + radius) / radius, 1 / radius
        self._degree, self._trend_terms = degree, len(monomials)

    def require_independent(self) -> None:
        if len(self.basis) < 2 or np.linalg.matrix_rank(self.basis) == len(self.basis):
            return
        if np.linalg.matrix_rank(self.basis[: self._trend_terms]) == self._trend_terms:
            raise ValueError(
                "at the data a drift is a combination of the trend and other drifts: leave it out"
            )
        raise ValueError(
            f"the points do not determine a trend of degree {self._degree}: they lie on a line or "
            "plane"
        )
