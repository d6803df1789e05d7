"""Minimum norm quadratic estimation of variances."""

import itertools
from collections.abc import Sequence

import numpy as np

from bochner import _core
from bochner._domains import Sites
from bochner._inference.likelihoods import Tick
from bochner._inference.parameter_space import ParameterSpace
from bochner._inference.parameters import Values
from bochner._inference.sample import Sample
from bochner._inference.search import Minimum
from bochner._models import Model, anatomy
from bochner._support import Array


class Contrasts:
    """The combinations of the data that filter a `basis`."""

    def __init__(self, sites: Sites, basis: Array) -> None:
        self._sites = sites
        self._filtered = np.linalg.qr(basis.T)[0]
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

    def factor(self, matrix: Array) -> Array | None:
        """Its Cholesky factor, once the filtered directions are filled in."""
        from scipy.linalg import LinAlgError, cholesky

        filler = np.trace(matrix) / self.count
        if self._filtered.size:
            matrix = matrix + filler * self._filtered @ self._filtered.T
        try:
            lower = cholesky(matrix, lower=True, check_finite=False)
        except LinAlgError:
            return None
        return lower if np.diag(lower).min() ** 2 > 1e-13 * filler else None


def _step(
    dense: Contrasts, parts: Sequence[Array], known: Array, guess: Array, values: Array
) -> Array:
    """One round of minimum norm quadratic estimation of the nonnegative weights of `parts`."""
    from scipy.linalg import cho_solve
    from scipy.optimize import nnls

    factored = dense.factor(known + sum(map(np.multiply, guess, parts)))
    if factored is None:
        raise ValueError("the covariance matrix is singular for MINQ: add a Nugget to the model")
    precision = dense.contrast(cho_solve((factored, True), dense.contrast(np.eye(len(values)))))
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


def minq(sites: Sites, space: ParameterSpace, sample: Sample, tick: Tick) -> Minimum:
    """Iterated until the first guess no longer matters."""
    names, dense = [p.name for p in space.variances], Contrasts(sites, sample.basis)
    if not names:
        raise ValueError("MINQ estimates variances, but all of them are fixed")

    def matrix(values: Values, errors: Array | None = None) -> Array:
        return dense.matrix(space.model(values), errors, tick())

    # The covariance is linear in the variances, so differences give its parts.
    guess = np.array([space.natural_variance(p) for p in space.variances])
    start = space.initial | dict(zip(names, guess.tolist(), strict=True))
    base = matrix(start)
    parts = [(matrix(start | {name: 2 * start[name]}) - base) / start[name] for name in names]
    known = matrix(start, sample.errors) - sum(map(np.multiply, guess, parts))
    floor, converged = 1e-12 * guess, False
    for round_ in range(200):
        tick()
        step = _step(dense, parts, known, np.maximum(guess, floor), sample.values) - guess
        guess = guess + step / (1 if round_ < 10 else 2)  # halving stops a cycle between two values
        if converged := bool((np.abs(step) <= 1e-7 * guess + floor).all()):
            break
    vanished = list(itertools.compress(names, guess <= 10 * floor))
    values = start | dict(zip(names, np.maximum(guess, floor).tolist(), strict=True))
    return Minimum(values, converged, vanished)
