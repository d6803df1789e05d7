"""The pairwise, full and restricted likelihoods. All work on values of a size near 1."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from bochner import _core
from bochner._domains import Sites
from bochner._models import Model, anatomy
from bochner._support import Array

MOST_EXACT_POINTS = 5000  # one factorisation then takes about a second, and a fit some hundred


# A Gaussian likelihood's log determinant, and the products of rows under the inverse covariance.
Forms = tuple[float, Array]


class Likelihood(Protocol):
    """`count` values enter it, and `multiplicities` says how often each datum does."""

    count: float
    multiplicities: Array

    def forms(
        self, model: Model, errors: Array | None, rows: Array, execution: _core.Execution
    ) -> Forms: ...


class Pairwise(Likelihood):
    """Over each point and each of its nearest neighbours (Bevilacqua et al., eqs. 35 and 36)."""

    def __init__(self, sites: Sites, neighbors: int | None, execution: _core.Execution) -> None:
        # Nearest pairs alone cannot tell a range from a variance or a nugget from roughness.
        count = neighbors or min(max(50_000 // sites.size, 2), 8, sites.size - 1)
        self._pairs = _core.NeighborPairs(sites.core, count, neighbors is None, execution)
        self.multiplicities = self._pairs.multiplicities
        self.count = float(self.multiplicities.sum())

    def forms(
        self, model: Model, errors: Array | None, rows: Array, execution: _core.Execution
    ) -> Forms:
        return self._pairs.forms(anatomy(model).core, errors, rows, execution)


class Dense(Likelihood):
    """The full likelihood, or with a `basis` that of the contrasts which filter it (REML)."""

    def __init__(self, sites: Sites, basis: Array | None) -> None:
        if sites.size > MOST_EXACT_POINTS:
            raise ValueError(
                f"the exact likelihood takes at most {MOST_EXACT_POINTS} points, got {sites.size}: "
                f"use method='pairwise' or 'variogram', or a subset"
            )
        self._sites = sites
        self._filtered = np.empty((sites.size, 0)) if basis is None else np.linalg.qr(basis.T)[0]
        self.multiplicities = np.ones(sites.size)
        self.count = sites.size - self._filtered.shape[1]

    def contrast(self, rows: Array) -> Array:
        return rows - (rows @ self._filtered) @ self._filtered.T if self._filtered.size else rows

    def matrix(self, model: Model, errors: Array | None, execution: _core.Execution) -> Array:
        """The covariance of the contrasts, as an operator on the data."""
        if self._sites.size < 1500:  # OpenMP's threads would spin while LAPACK's want the cores
            execution = _core.Execution(1, lambda _: None)
        matrix = anatomy(model).core.matrix(self._sites.core, self._sites.core, execution)
        if errors is not None:
            # A nugget is shared by repeats, but an error is not.
            matrix[np.diag_indices_from(matrix)] += errors
        return self.contrast(self.contrast(matrix).T)

    def factor(self, matrix: Array) -> tuple[Array, float] | None:
        """Its Cholesky factor and log determinant, once the filtered directions are filled in."""
        from scipy.linalg import LinAlgError, cholesky

        filler = np.trace(matrix) / self.count
        if self._filtered.size:
            matrix = matrix + filler * self._filtered @ self._filtered.T
        try:
            lower = cholesky(matrix, lower=True, check_finite=False)
        except LinAlgError:
            return None
        if not np.diag(lower).min() ** 2 > 1e-13 * filler:
            return None
        return lower, 2 * np.log(np.diag(lower)).sum() - self._filtered.shape[1] * math.log(filler)

    def forms(
        self, model: Model, errors: Array | None, rows: Array, execution: _core.Execution
    ) -> Forms:
        from scipy.linalg import solve_triangular

        factored = self.factor(self.matrix(model, errors, execution))
        if factored is None:
            return math.inf, np.eye(len(rows))
        white = solve_triangular(factored[0], self.contrast(rows).T, lower=True, check_finite=False)
        return factored[1], white.T @ white


def minq_step(
    dense: Dense, parts: Sequence[Array], known: Array, guess: Array, values: Array
) -> Array:
    """One round of minimum norm quadratic estimation of the nonnegative weights of `parts`."""
    from scipy.linalg import cho_solve
    from scipy.optimize import nnls

    factored = dense.factor(known + sum(map(np.multiply, guess, parts)))
    if factored is None:
        raise ValueError("the covariance matrix is singular for MINQ: add a Nugget to the model")
    precision = dense.contrast(cho_solve((factored[0], True), dense.contrast(np.eye(len(values)))))
    shaped = [precision @ part for part in (*parts, known)]
    traces = np.array([[np.sum(a * b.T) for b in shaped] for a in shaped[:-1]])
    weighted = precision @ values
    right = np.array([weighted @ part @ weighted for part in parts]) - traces[:, -1]
    size = np.sqrt(np.diag(traces))
    try:
        lower = np.linalg.cholesky(traces[:, :-1] / np.outer(size, size))
    except np.linalg.LinAlgError:
        raise ValueError("MINQ cannot tell the terms of this model apart at these points") from None
    return nnls(lower.T, np.linalg.solve(lower, right / size))[0] / size


@dataclasses.dataclass
class Sample:
    """Data as (values - centre) / unit, and the rows of the trend's basis."""

    values: Array
    errors: Array | None
    basis: Array
    centre: Any
