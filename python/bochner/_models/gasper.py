"""The weights of Gasper's mixture (Bevilacqua et al., eq. 33)."""

import functools
import math

import numpy as np

from bochner._support import Array

TABLE_SIZE = 4097


def _parameters(nu: float, mu: float, l: float, dim: int) -> tuple[float, float, float, float]:
    delta = (dim + 1) / 2 + nu
    beta, gamma = delta + mu / 2, delta + mu / 2 + l
    return delta, beta, gamma, (beta + gamma - delta - 1.5) / 2


def gasper_weights(nu: float, mu: float, l: float, dim: int, count: int) -> Array:
    """By Wilson's recurrence in difference form: the paper's sum loses every digit by n = 20."""
    delta, beta, gamma, eta = _parameters(nu, mu, l, dim)
    half = dim / 2

    def log_constant(a: float, b: float, c: float) -> float:
        ratios = [math.lgamma(x) - math.lgamma(x - half) for x in (a, b, c)]
        return ratios[0] - ratios[1] - ratios[2]

    # The polynomial and its difference carry the weight's other factor, which alone would overflow.
    first = log_constant(delta, beta, gamma) - log_constant(eta + 0.5, eta + 1, 2 * eta + 1)
    weight, difference, weights = math.exp(first), 0.0, []
    for n in range(count):
        weights.append(weight)
        difference = (
            n * (n + 2 * eta - beta) * (n + 2 * eta - gamma) * difference
            - 4 * delta * (eta + 1) * (n + eta) * weight
        ) / ((n + 2 * eta) * (n + beta) * (n + gamma))
        above = (n + 1 + eta) * (n + 2 * eta) * (n + half)
        growth = above / ((n + eta) * (n + 1) * (n + 2 * eta + 1 - half))
        weight, difference = growth * (weight + difference), growth * difference
    return np.maximum(weights, 0.0)


@functools.lru_cache(maxsize=32)
def gasper_table(nu: float, mu: float, l: float, dim: int) -> Array:
    """The first weights, then the part of the remainder that falls off like n^-(2 nu + 1)."""
    delta, beta, gamma, eta = _parameters(nu, mu, l, dim)
    weights = gasper_weights(nu, mu, l, dim, TABLE_SIZE)
    half, power = dim / 2, 2 * nu + 1
    slow_tail = 0.0
    if eta + 0.5 - delta > 1e-12:  # on the boundary of validity it vanishes
        above = (delta, beta - half, gamma - half, eta + 0.5 - half, eta + 1 - delta)
        below = (half, delta - half, eta + 1 - half, eta + 0.5 - delta, beta - delta, gamma - delta)
        log_constant = sum(map(math.lgamma, above)) - sum(map(math.lgamma, below))
        slow_tail = 2 / power * math.exp(log_constant - power * math.log(TABLE_SIZE - 0.5 + eta))
    return np.append(weights, slow_tail)
