"""Minus the log-likelihood of a sample, with its gradient and its information."""

import itertools
import math

import numpy as np

from bochner._inference.chart import Chart
from bochner._inference.likelihoods import Likelihood, Sums, Tick, gaussian_cost
from bochner._inference.parameter_space import ParameterSpace
from bochner._inference.parameters import Values
from bochner._inference.sample import Sample, coefficient_names, detrended, named_coefficients
from bochner._inference.scoring import Objective, Point
from bochner._models import Model, anatomy, normal_scores
from bochner._support import Array


class GaussianCost(Objective):
    """At the best mean, and if `profiled` at the best common factor on the variances. The
    `restricted` one is that of orthonormal contrasts which filter the mean."""

    def __init__(
        self,
        likelihood: Likelihood,
        space: ParameterSpace,
        sample: Sample,
        restricted: bool,
        tick: Tick,
    ) -> None:
        self.likelihood, self.space, self.errors, self.tick = likelihood, space, sample.errors, tick
        self.profiled, self._restricted = space.can_profile() and sample.errors is None, restricted
        residuals, self._rough = detrended(sample.values, sample.basis)
        self.rows = np.vstack([residuals, sample.basis])
        self._count = likelihood.count - restricted * len(sample.basis)
        self.weight = self._count / 2
        basis = sample.basis
        self._volume = np.linalg.slogdet(np.einsum("ki,li", basis, basis))[1] if restricted else 0.0

    def sums_at(self, values: Values, derivatives: bool) -> tuple[Sums, Array]:
        """With the step of each move."""
        moved, steps = list[Model](), np.empty(0)
        if derivatives:
            _, moved, steps = Chart(self.space, values).moved_models()
        model = self.space.model(values)
        return self.likelihood.sums(model, moved, self.errors, self.rows, self.tick), steps

    def __call__(self, values: Values, derivatives: bool) -> Point:
        values = self.space.tied(values)
        sums, steps = self.sums_at(values, derivatives)
        sign, log_gram = np.linalg.slogdet(sums.gram[1:, 1:])
        if not (math.isfinite(sums.log_determinant) and sign > 0):
            return Point(values, math.inf)
        spread = np.linalg.inv(sums.gram[1:, 1:]).astype(float)
        contrast = np.append(1, -spread @ sums.gram[1:, 0])
        misfit = max(contrast @ sums.gram @ contrast, 1e-100)
        factor = float(misfit / self._count) if self.profiled else 1.0
        log_determinant = sums.log_determinant + self._count * math.log(factor)
        log_determinant += self._restricted * (log_gram - self._volume)
        point = Point(
            self.space.times(values, factor) | named_coefficients(self._rough - contrast[1:]),
            gaussian_cost(log_determinant, misfit / factor, self._count),
            spread=spread * factor,
        )
        if len(steps):
            twice = sums.traces + sums.gram_changes @ contrast @ contrast / factor
            traces, loss = _restriction(sums, spread) if self._restricted else (0.0, 0.0)
            point.gradient = (twice + traces) / 2 / steps
            point.information = (sums.information - loss) / np.outer(steps, steps)
        return point


def _restriction(sums: Sums, spread: Array) -> tuple[Array, Array | float]:
    """What filtering the mean adds to the traces, and takes from the information. Only the exact
    likelihood of few data gives the second, and only there does it matter."""
    shaped = spread @ sums.gram_changes[:, 1:, 1:]
    traces = np.trace(shaped, axis1=1, axis2=2)
    if not sums.curvature.size:
        return traces, 0.0
    second = np.einsum("ab,jakb->jk", spread, sums.curvature[:, 1:, :, 1:])
    return traces, second - np.einsum("jab,kba->jk", shaped, shaped) / 2


class SinhArcsinhCost(Objective):
    """Under that margin nothing has a closed form, so the mean's terms are free parameters too."""

    profiled = False

    def __init__(
        self, likelihood: Likelihood, space: ParameterSpace, sample: Sample, tick: Tick
    ) -> None:
        self.likelihood, self.space, self._sample, self.tick = likelihood, space, sample, tick
        self.weight = likelihood.count / 2

    def _margin(self, values: Values) -> list[float]:
        sill = sum(values[p.name] for p in self.space.naming.parameters if p.kind == "variance")
        mean = [values[name] for name in coefficient_names(len(self._sample.basis))]
        return [math.log(sill) / 2, values["skew"], math.log(values["tail"]), *mean]

    def _latent(self, margin: Array) -> tuple[Array, float]:
        """The Gaussian values, and the logarithm of their Jacobian."""
        sd, mean = math.exp(margin[0]), np.einsum("k,ki", margin[3:], self._sample.basis)
        standardized = (self._sample.values - mean) / sd
        scores, slopes = normal_scores(margin[1], math.exp(margin[2]), standardized)
        return sd * scores, float(np.einsum("i,i", slopes, self.likelihood.multiplicities))

    def _expansion(self, margin: Array, latent: Array) -> tuple[Array, Array, Array]:
        """The slopes of the Gaussian values and of the Jacobian along the margin's parameters, and
        the curvature that those slopes leave out. By Stein's lemma that has the same expectation
        as for independent data."""
        steps = 1e-4 * np.eye(len(margin))
        steps[3:] *= math.exp(margin[0])
        sizes, pull = np.diag(steps), latent * math.exp(-2 * margin[0])

        def moved(step: Array) -> tuple[Array, float, float]:
            values, log_slope = self._latent(margin + step)
            return values, log_slope, float(np.einsum("i,i", pull, values - latent)) - log_slope

        ahead, behind = ([moved(sign * step) for step in steps] for sign in (1, -1))
        rows, slopes = (
            np.array(
                [(a[k] - b[k]) / (2 * h) for a, b, h in zip(ahead, behind, sizes, strict=True)]
            )
            for k in (0, 1)
        )
        centre = moved(0 * sizes)[2]
        bends = np.diag([a[2] + b[2] - 2 * centre for a, b in zip(ahead, behind, strict=True)])
        for i, j in itertools.combinations(range(len(margin)), 2):
            both = moved(steps[i] + steps[j])[2]
            bends[i, j] = bends[j, i] = both - ahead[i][2] - ahead[j][2] + centre
        return rows, slopes, bends / np.outer(sizes, sizes)

    @np.errstate(all="ignore")
    def __call__(self, values: Values, derivatives: bool) -> Point:
        if anatomy(model := self.space.model(values)).sill == 0:
            return Point(values, math.inf)
        margin = np.array(self._margin(values))
        latent, log_slope = self._latent(margin)
        rows, moved = latent[None], list[Model]()
        if derivatives:
            chart = Chart(self.space, values)
            own, moved, steps = chart.moved_models()
            changes, slopes, bends = self._expansion(margin, latent)
            rows = np.vstack([latent, changes])
        sums = self.likelihood.sums(model, moved, None, rows, self.tick)
        cost = gaussian_cost(sums.log_determinant, sums.gram[0, 0], self.likelihood.count)
        if not np.isfinite([cost, log_slope, sums.gram.sum()]).all():
            return Point(values, math.inf)
        point = Point(values, cost - log_slope)
        if derivatives:
            chain = chart.jacobian(self._margin)
            point.gradient = (sums.gram[0, 1:] - slopes) @ chain
            point.gradient[own] += (sums.traces + sums.gram_changes[:, 0, 0]) / 2 / steps
            mixed = np.zeros((len(chart.names),) * 2)
            mixed[own] = sums.gram_changes[:, 0, 1:] / steps[:, None] @ chain
            point.information = chain.T @ (sums.gram[1:, 1:] + bends) @ chain + mixed + mixed.T
            point.information[np.ix_(own, own)] += sums.information / np.outer(steps, steps)
        return point
