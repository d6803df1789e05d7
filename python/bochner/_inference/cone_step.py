"""The minimum of a quadratic over positive semidefinite matrices and a box."""

import numpy as np

from bochner._support import Array

MOST_ITERATIONS = 60


def _room(matrix: Array, change: Array) -> float:
    """The share of a change, up to all of it, that keeps a matrix safely positive definite."""
    whiten = np.linalg.inv(np.linalg.cholesky(matrix))
    return 0.98 / max(-np.linalg.eigvalsh(whiten @ change @ whiten.T)[0], 0.98)


def cone_step(
    gradient: Array, curvature: Array, low: Array, high: Array, matrices: Array, gap: float
) -> Array:
    """A step's first entries lie from `low` to `high`. The others are added to the lower triangles
    of the `matrices`. Its value is within about `gap` of the least.

    The best matrices are often singular, and there a search over their Cholesky factors stalls. So
    all the constraints become one block-diagonal matrix, for a primal-dual interior method
    (Helmberg, Rendl, Vanderbei and Wolkowicz 1996).
    """
    (count, size, _), boxed = matrices.shape, len(low)
    rows, columns = np.tril_indices(size)
    order = 2 * boxed + count * size
    base = np.diag(np.concatenate([-low, high, np.zeros(count * size)]))
    slopes, own = np.zeros((len(gradient), order, order)), np.arange(boxed)
    slopes[own, own, own], slopes[own, boxed + own, boxed + own] = 1, -1
    for k, matrix in enumerate(matrices):
        at, entries = 2 * boxed + k * size, boxed + k * len(rows) + np.arange(len(rows))
        base[at : at + size, at : at + size] = matrix
        slopes[entries, at + rows, at + columns] = slopes[entries, at + columns, at + rows] = 1
    flat = slopes.reshape(len(gradient), -1)

    step = np.concatenate([(low + high) / 2, np.tile(0.1 * (rows == columns), count)])
    primal = base + (step @ flat).reshape(order, order)
    dual = np.linalg.inv(primal) * (np.abs(gradient + curvature @ step).max() + gap)
    shrink, infeasible = 0.3, 1.0
    for _ in range(MOST_ITERATIONS):
        slack = float(np.sum(primal * dual))
        if slack < gap and infeasible < 1e-9:
            break
        try:
            inverse = np.linalg.inv(primal)
            target = shrink * slack / order * inverse
            system = curvature + flat @ (inverse @ slopes @ dual).reshape(flat.shape).T
            move = np.linalg.solve(system, flat @ target.ravel() - gradient - curvature @ step)
            change = (move @ flat).reshape(order, order)
            answer = target - dual - inverse @ change @ dual
            answer = (answer + answer.T) / 2
            share = min(_room(primal, change), _room(dual, answer))
        except np.linalg.LinAlgError:  # it is at the boundary, to rounding
            break
        step, primal, dual = step + share * move, primal + share * change, dual + share * answer
        shrink, infeasible = max(0.03, 0.8 * (1 - share)), infeasible * (1 - share)
    return step
