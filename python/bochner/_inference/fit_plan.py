"""A fit from end to end, which the bootstrap can repeat on other values."""

import dataclasses
import math
from typing import Any

import numpy as np

from bochner._inference import estimators
from bochner._inference.bins import binned
from bochner._inference.chart import Chart, tidied
from bochner._inference.likelihoods import (
    EXACT_UP_TO,
    Exact,
    Likelihood,
    Pairwise,
    Tick,
    default_neighbors,
    gaussian_cost,
)
from bochner._inference.maximum_likelihood import Maximizer
from bochner._inference.minq import minq
from bochner._inference.objectives import GaussianCost, SinhArcsinhCost
from bochner._inference.parameter_space import Lengths, ParameterSpace
from bochner._inference.parameters import Parameter, Parametrization, Values
from bochner._inference.sample import (
    MeanTerms,
    Sample,
    coefficient_names,
    detrended,
    named_coefficients,
)
from bochner._inference.scoring import Point, error_factor
from bochner._kriging import Observations, Trend
from bochner._models import LogNormal, Margin, Marginal, Model, NormalScore, SinhArcsinh, anatomy
from bochner._models.marginals import require_exact_data
from bochner._results import Data
from bochner._support import Array, checks

LIKELIHOODS = ("ml", "reml", "vecchia")
MOST_EXACT_POINTS = 5000  # a step then takes some seconds
MOST_NEIGHBORS = 1000
MANY_TERMS = 3  # in the mean: from here the plain likelihood makes variances clearly too small


@dataclasses.dataclass
class Outcome:
    """In the data's units. `estimates` holds the free parameters, and `values` all of them. The
    others are as in a `Fit`."""

    values: Values
    objective: float
    converged: bool
    on_bound: list[str]
    estimates: Values
    model: Any
    mean: Any = None
    marginal: Any = None
    standard_errors: Values = dataclasses.field(default_factory=dict)
    log_likelihood: float | None = None


class FitPlan:
    """All of a fit that does not depend on the values. It settles what `method="auto"` means."""

    def __init__(
        self,
        model: Model,
        data: Data,
        marginal: Marginal | None,
        tick: Tick,
        method: str,
        fixed: Any,
        neighbors: int | None,
        degree: int,
        mean: float | None,
        drift: Any = None,
    ) -> None:
        self.marginal, self.known_mean, self._drift = marginal, mean, drift
        self.data = Observations(data)
        sites, order = self.data.sites, anatomy(model).order
        anatomy(model).require_valid(sites.dim)
        self._require_compatible(model, method)
        self.naming = Parametrization(model)
        if isinstance(marginal, SinhArcsinh):
            for name in ("skew", "tail"):
                self.naming.add(Parameter(name, "margin"), getattr(marginal, name))
        self.free = [p for p in self.naming.free(fixed) if method != "minq" or p.kind == "variance"]
        self.degree = max(degree, order)
        self.terms = MeanTerms(data, self.data, self.degree, drift, mean is not None)
        if sites.size < (count := len(self.free) + len(self.terms.basis)) + 3:
            raise ValueError(
                f"too few points: {sites.size}, for {count} free parameters; at least 3 more are "
                "needed"
            )
        self.terms.require_independent()
        self.lengths = Lengths.of(self.data.points)
        many = len(self.terms.basis) >= MANY_TERMS and not isinstance(marginal, SinhArcsinh)
        self.restricted = method in ("reml", "minq") or (
            method in ("auto", "vecchia") and (many or order >= 0)
        )
        if method == "auto":
            exact = "reml" if self.restricted else "ml"
            method = exact if sites.size <= EXACT_UP_TO else "vecchia"
        self.method, self.neighbors = method, self._neighbors(method, neighbors)
        self._pairs = Pairwise(sites, self.neighbors, tick()) if method == "pairwise" else None
        held = [p.name for p in self.naming.parameters if p not in self.free]
        self.options: dict[str, Any] = {
            "method": method,
            "fixed": held,
            "neighbors": self.neighbors,
        }
        self.options |= {"mean": mean, "degree": degree, "drift": drift}

    def _neighbors(self, method: str, given: int | None) -> int | None:
        size = self.data.sites.size
        if method in ("ml", "reml", "minq") and size > MOST_EXACT_POINTS:
            raise ValueError(
                f"method={method!r} takes at most {MOST_EXACT_POINTS} points, got {size}: leave "
                "method out, for Vecchia's likelihood"
            )
        if method == "vecchia":
            count = default_neighbors(max(size, EXACT_UP_TO)) if given is None else given
            return min(checks.integer("neighbors", count, 1, MOST_NEIGHBORS), size - 1)
        return None if given is None else checks.integer("neighbors", given, 1, size - 1)

    def _require_compatible(self, model: Model, method: str) -> None:
        skewed = isinstance(self.marginal, SinhArcsinh)
        needs_mean = method in ("pairwise", "ml") or self.known_mean is not None or skewed
        if anatomy(model).order >= 0 and needs_mean:
            raise ValueError(
                "an intrinsic model has neither a mean nor a likelihood of its own: use "
                "method='reml', 'vecchia', 'minq' or, at order 0, 'variogram', without a known "
                "mean or a SinhArcsinh margin"
            )
        require_exact_data(self.marginal, self.data.errors)
        if self.marginal is not None and self.known_mean is not None:
            Margin(self.marginal, self.known_mean, 1.0).require_plausible_mean()
        if skewed and method in ("reml", "minq", "variogram"):
            raise ValueError(
                "a SinhArcsinh margin is fitted by method='ml', 'vecchia' or 'pairwise'"
            )
        if skewed and self._drift is not None:
            raise ValueError(
                "a SinhArcsinh margin takes a trend but no drift: use LogNormal or NormalScore"
            )
        if isinstance(self.marginal, LogNormal) and self.marginal.mean is not None:
            raise ValueError(
                "fit estimates the moments of the logarithm: pass marginal=LogNormal() without "
                "arguments"
            )

    def sample_of(self, observed: Array) -> tuple[Sample, float]:
        """The values on the Gaussian scale (unless that is fitted too), and their unit."""
        values, basis = observed, self.terms.basis
        if self.marginal is not None and not isinstance(self.marginal, SinhArcsinh):
            values = Margin(self.marginal, 0.0, 1.0).latent_about(observed, 0.0)
        size = np.abs(values).max() or 1.0
        rest = detrended(values / size, basis)[0] if len(basis) > 1 else values / size
        if not (unit := float(size * np.std(rest))) > 1e-13 * size:
            raise ValueError(
                f"the values are constant{' about their trend' * (len(basis) > 1)}, so they have "
                "no covariance to fit"
            )
        centre = float(values.mean()) if self.known_mean is None else self.known_mean
        errors = self.data.errors / unit**2 if self.data.errors.any() else None
        return Sample((values - centre) / unit, errors, basis, centre), unit

    def _gaussian(
        self, space: ParameterSpace, sample: Sample, warm: bool, tick: Tick, threads: int | None
    ) -> tuple[Point, Likelihood | None]:
        sites = self.data.sites
        if self._pairs is not None:
            cost = GaussianCost(self._pairs, space, sample, False, tick)
            return estimators.pairwise(cost, warm), self._pairs
        if self.method in LIKELIHOODS:
            return Maximizer(sites, self.neighbors, self.restricted, tick).gaussian(
                space, sample, warm
            )
        if self.method == "minq":
            found = minq(sites, space, sample, tick)
            cost = GaussianCost(Exact(sites), space, sample, True, tick)
            cost.profiled = False
            point = cost(found.values, False)
            point.converged, point.on_bound = found.converged, found.on_bound
            return point, cost.likelihood
        error = 0.0 if sample.errors is None else float(sample.errors.mean())
        rest, coefficients = detrended(sample.values, sample.basis)
        directional = anatomy(self.naming.model).major_axis is not None
        data = Data(self.data.points, rest * space.unit)
        bins = binned(data, self.lengths.extent / 3, directional, threads)
        point = estimators.least_squares(bins, space, error, warm, tick)
        point.values |= named_coefficients(coefficients)
        return point, None

    def _skewed_space(
        self, space: ParameterSpace, sample: Sample, warm: bool, tick: Tick
    ) -> ParameterSpace:
        """With the mean's terms as parameters. A cold search starts from the Gaussian fit."""
        if warm:
            start = self._standardized(space.naming.values, sample, space.unit)
        else:
            plain = dataclasses.replace(space, free=[p for p in space.free if p.kind != "margin"])
            start = self._gaussian(plain, sample, False, tick, None)[0].values
            start |= {p.name: float(p.name == "tail") for p in space.free if p.kind == "margin"}
        space = space.restarted(space.times(start, space.unit**2))
        trend = [Parameter(name, "margin") for name in coefficient_names(len(sample.basis))]
        space.free = space.free + trend
        return space

    def _standardized(self, values: Values, sample: Sample, unit: float) -> Values:
        """From the data's units to the sample's."""
        mean = np.array([values[name] for name in self.terms.names])
        mean[:1] -= sample.centre
        coefficients = np.linalg.solve(self.terms.in_units, mean) / unit
        return self._space(unit).times(values, unit**-2) | named_coefficients(coefficients)

    def _space(self, unit: float) -> ParameterSpace:
        return ParameterSpace(self.naming, self.free, self.data.sites.dim, self.lengths, unit)

    def jacobian(self, likelihood: Likelihood, observed: Array, unit: float) -> float:
        """What the change of units, and a log-normal margin, add to an unrestricted cost."""
        added = likelihood.count * math.log(unit)
        if isinstance(self.marginal, LogNormal):
            added += float(np.einsum("i,i", np.log(observed), likelihood.multiplicities))
        return added

    def _coefficients(self, values: Values, sample: Sample, unit: float) -> Array:
        coefficients = unit * np.array([values[n] for n in coefficient_names(len(sample.basis))])
        coefficients[:1] += sample.centre
        return coefficients

    def _reported(self, own: Values, space: ParameterSpace, sample: Sample) -> Values:
        """From the sample's units to the data's."""
        values = tidied(space, space.times(own, space.unit**2))[0]
        values = {p.name: values[p.name] for p in self.naming.parameters}
        values |= {
            name: x for name, x in self.naming.values.items() if name in self.options["fixed"]
        }
        if anatomy(self.naming.model).order < 0:
            mean = self.terms.in_units @ self._coefficients(own, sample, space.unit)
            values |= dict(zip(self.terms.names, mean.tolist(), strict=True))
        return values

    def _standard_errors(
        self, point: Point, space: ParameterSpace, sample: Sample, names: list[str]
    ) -> Values:
        def estimates(own: Values) -> list[float]:
            return list(map(self._reported(own, space, sample).__getitem__, names))

        chain = (point.chart or Chart(space, point.values)).jacobian(estimates)
        errors = [math.hypot(*row) for row in chain @ error_factor(point)]
        if point.spread.size and anatomy(self.naming.model).order < 0:
            in_units = self.terms.in_units
            variances = np.abs(np.diag(in_units @ point.spread @ in_units.T))
            errors[-len(in_units) :] = (space.unit * np.sqrt(variances)).tolist()
        return dict(zip(names, errors, strict=True))

    def run(
        self, observed: Array, tick: Tick, threads: int | None, start: Values | None = None
    ) -> Outcome:
        """With `start`, the search begins there alone."""
        (sample, unit), warm = self.sample_of(observed), start is not None
        space = self._space(unit) if start is None else self._space(unit).restarted(start)
        likelihood: Likelihood | None = self._pairs
        if not isinstance(self.marginal, SinhArcsinh):
            point, likelihood = self._gaussian(space, sample, warm, tick, threads)
        else:
            space = self._skewed_space(space, sample, warm, tick)
            if likelihood is not None:
                point = estimators.pairwise(SinhArcsinhCost(likelihood, space, sample, tick), True)
            else:
                maximizer = Maximizer(self.data.sites, self.neighbors, False, tick)
                point, likelihood = maximizer.sinh_arcsinh(space, sample)
        outcome = self._outcome(point, space, sample)
        if likelihood is None:
            return outcome
        added = self.jacobian(likelihood, observed, unit)
        outcome.objective += added - self.restricted * len(sample.basis) * math.log(unit)
        if self.method in LIKELIHOODS:
            outcome.standard_errors = self._standard_errors(
                point, space, sample, [*outcome.estimates]
            )
        if self._pairs is None:
            outcome.log_likelihood = -outcome.objective
        if self.restricted and anatomy(outcome.model).order < 0:
            rest = sample.values - self._own_mean(point.values, sample)
            sums = likelihood.sums(space.model(point.values), [], sample.errors, rest[None], tick)
            cost = gaussian_cost(sums.log_determinant, sums.gram[0, 0], likelihood.count)
            outcome.log_likelihood = -cost - added
        return outcome

    def _own_mean(self, values: Values, sample: Sample) -> Array:
        return np.einsum(
            "k,ki", [values[n] for n in coefficient_names(len(sample.basis))], sample.basis
        )

    def _outcome(self, point: Point, space: ParameterSpace, sample: Sample) -> Outcome:
        values, renamed = (
            self._reported(point.values, space, sample),
            tidied(space, point.values)[1],
        )
        mean: float | Trend | None = self.known_mean
        if "mean" in values and self.terms.trend is not None and self._drift is None:
            coefficients = self._coefficients(point.values, sample, space.unit)
            mean = Trend(self.terms.trend, coefficients) if self.degree > 0 else values["mean"]
        marginal = self.marginal
        if isinstance(marginal, SinhArcsinh):
            marginal = SinhArcsinh(values["skew"], values["tail"])
        elif isinstance(marginal, NormalScore):
            marginal = marginal.replace(standardize=False)
        on_bound = [renamed.get(name, name) for name in point.on_bound]
        estimates = {n: float(x) for n, x in values.items() if n not in self.options["fixed"]}
        found = values, point.cost, point.converged, on_bound, estimates
        return Outcome(*found, self.naming.build(values), mean, marginal)

    def of_mean(self, coefficients: Array, sample: Sample, unit: float) -> Outcome:
        """For its mean and margin alone, where the coefficients were fitted elsewhere."""
        point = Point(self.naming.values | named_coefficients(coefficients), math.nan)
        return self._outcome(point, self._space(unit), sample)

    def pairwise_objective(self, values: Values, tick: Tick) -> float:
        """Of the data themselves, at any parameters."""
        assert self._pairs is not None
        sample, unit = self.sample_of(self.data.values)
        own, space = self._standardized(values, sample, unit), self._space(unit)
        if isinstance(self.marginal, SinhArcsinh):
            cost = SinhArcsinhCost(self._pairs, space, sample, tick)(own, False).cost
        else:
            rest = sample.values - self._own_mean(own, sample)
            sums = self._pairs.sums(space.model(own), [], sample.errors, rest[None], tick)
            cost = gaussian_cost(sums.log_determinant, sums.gram[0, 0], self._pairs.count)
        return cost + self.jacobian(self._pairs, self.data.values, unit)
