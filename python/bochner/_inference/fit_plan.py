"""A fit from end to end, which the bootstrap can repeat on other values."""

import dataclasses
import functools
import math
from typing import Any

import numpy as np

from bochner._inference import estimators
from bochner._inference.bins import binned
from bochner._inference.estimators import Estimate, Tick, coefficient_names, named_coefficients
from bochner._inference.likelihoods import Dense, Likelihood, Pairwise, Sample
from bochner._inference.parameter_space import Lengths, ParameterSpace
from bochner._inference.parameters import Parameter, Parametrization, Values
from bochner._kriging import Monomials, Observations, Trend, residuals
from bochner._models import LogNormal, Margin, Marginal, Model, NormalScore, SinhArcsinh, anatomy
from bochner._models.marginals import require_exact_data
from bochner._results import Data
from bochner._support import Array, checks


@dataclasses.dataclass
class Outcome(Estimate):
    """In the data's units. `estimates` holds the free parameters, and `values` all of them."""

    estimates: Values
    model: Model
    mean: float | Trend | None = None
    marginal: Marginal | None = None


def _lengths(points: Array) -> Lengths:
    some = points[:: max(1, len(points) // 2000)]
    sides = np.ptp(some, axis=0)
    sides = sides[sides > 1e-3 * sides.max()]
    if not len(sides):
        raise ValueError("all data are at one location, so no range can be fitted")
    return Lengths(float(np.prod(sides) / len(points)) ** (1 / len(sides)) / 2, math.hypot(*sides))


class FitPlan:
    """All of a fit that does not depend on the values."""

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
    ) -> None:
        self.method, self.marginal, self.known_mean = method, marginal, mean
        self.data = Observations(data)
        sites = self.data.sites
        anatomy(model).require_valid(sites.dim)
        self._require_compatible(model, degree)
        self.naming = Parametrization(model)
        if isinstance(marginal, SinhArcsinh):
            for name in ("skew", "tail"):
                self.naming.add(Parameter(name, "margin"), getattr(marginal, name))
        self.free = [p for p in self.naming.free(fixed) if method != "minq" or p.kind == "variance"]
        self.degree = max(degree, anatomy(model).order)
        self.trend = None if mean is not None else Monomials(sites, self.degree)
        self.basis = np.empty((0, sites.size)) if self.trend is None else self.trend.at(sites)
        self._units = np.empty(0) if self.trend is None else self.trend.units
        if sites.size < len(self.free) + len(self.basis) + 3:
            raise ValueError(
                f"too few points: {sites.size}, for {len(self.free) + len(self.basis)} free "
                "parameters; at least 3 more are needed"
            )
        if len(self.basis) > 1 and np.linalg.matrix_rank(self.basis) < len(self.basis):
            raise ValueError(
                f"the points do not determine a trend of degree {self.degree}: they lie on a line "
                "or plane"
            )
        self.lengths = _lengths(self.data.points)
        self.likelihood: Likelihood | None = None
        if method == "pairwise":
            if neighbors is not None:
                neighbors = checks.integer("neighbors", neighbors, 1, sites.size - 1)
            self.likelihood = Pairwise(sites, neighbors, tick())
        elif method != "variogram":
            self.likelihood = Dense(sites, None if method == "ml" else self.basis)

    def _require_compatible(self, model: Model, degree: int) -> None:
        needs_mean = self.method in ("pairwise", "ml") or self.known_mean is not None
        if anatomy(model).order >= 0 and needs_mean:
            raise ValueError(
                "an intrinsic model has neither a mean nor a likelihood of its own: use "
                "method='reml', 'minq' or, at order 0, 'variogram'"
            )
        if self.known_mean is not None and degree > 0:
            raise ValueError("a known mean rules out a trend")
        require_exact_data(self.marginal, self.data.errors)
        if self.marginal is not None and self.known_mean is not None:
            Margin(self.marginal, self.known_mean, 1.0).require_plausible_mean()
        if isinstance(self.marginal, SinhArcsinh) and self.method not in ("pairwise", "ml"):
            raise ValueError("a SinhArcsinh margin is fitted by method='pairwise' or 'ml'")
        if isinstance(self.marginal, LogNormal) and self.marginal.mean is not None:
            raise ValueError(
                "fit estimates the moments of the logarithm: pass marginal=LogNormal() without "
                "arguments"
            )

    def _sample(self, observed: Array) -> tuple[Sample, float]:
        """The values on the Gaussian scale (unless that is fitted too), and their unit."""
        values = observed
        if self.marginal is not None and not isinstance(self.marginal, SinhArcsinh):
            values = Margin(self.marginal, 0.0, 1.0).latent_about(observed, 0.0)
        size = np.abs(values).max() or 1.0
        unit = float(size * np.std(residuals(self.data.points, values / size, self.degree)))
        if not unit > 1e-13 * size:
            raise ValueError(
                f"the values are constant{' about their trend' if self.degree else ''}, so they "
                "have no covariance to fit"
            )
        centre = float(values.mean()) if self.known_mean is None else self.known_mean
        errors = self.data.errors / unit**2 if self.data.errors.any() else None
        return Sample((values - centre) / unit, errors, self.basis, centre), unit

    def _estimate(
        self, space: ParameterSpace, sample: Sample, warm: bool, tick: Tick, threads: int | None
    ) -> Estimate:
        if self.likelihood is None:
            error = 0.0 if sample.errors is None else float(sample.errors.mean())
            data = Data(self.data.points, sample.values * space.unit)
            directional = anatomy(self.naming.model).major_axis is not None
            bins = binned(data, self.lengths.extent / 3, directional, self.degree, threads)
            return estimators.least_squares(bins, space, error, warm, tick)
        if self.method == "minq":
            assert isinstance(self.likelihood, Dense)
            return estimators.minq(self.likelihood, space, sample, tick)
        gaussian = functools.partial(estimators.maximum_likelihood, self.likelihood)
        if not isinstance(self.marginal, SinhArcsinh):
            return gaussian(space, sample, self.method == "reml", warm, tick)
        if warm:
            start = self._standardized(space.naming.values, sample, space.unit)
        else:
            plain = dataclasses.replace(space, free=[p for p in space.free if p.kind != "margin"])
            start = gaussian(plain, sample, False, False, tick).values
            start |= {p.name: float(p.name == "tail") for p in space.free if p.kind == "margin"}
        space = space.restarted(space.times(start, space.unit**2))
        trend = [Parameter(name, "margin") for name in coefficient_names(len(sample.basis))]
        space.free = space.free + trend
        return estimators.transformed_likelihood(self.likelihood, space, sample, tick)

    def _standardized(self, values: Values, sample: Sample, unit: float) -> Values:
        """From the data's units to the sample's."""
        result = self._space(unit).times(values, unit**-2)
        for name, own in zip(coefficient_names(len(sample.basis)), self._units, strict=True):
            result[name] = (values[name] * own - (sample.centre if name == "mean" else 0)) / unit
        return result

    def _space(self, unit: float) -> ParameterSpace:
        return ParameterSpace(self.naming, self.free, self.data.sites.dim, self.lengths, unit)

    def _trend(
        self, estimate: Estimate, space: ParameterSpace, sample: Sample, tick: Tick
    ) -> Array:
        """The coefficients: by least squares, generalized if possible, where none are estimated."""
        names = coefficient_names(len(sample.basis))
        if all(name in estimate.values for name in names):
            return np.array([estimate.values[name] for name in names])
        rows, model = np.vstack([sample.values, sample.basis]), space.model(estimate.values)
        gram = rows @ rows.T
        if self.likelihood is not None and anatomy(model).order < 0:
            log_det, own = Dense(self.data.sites, None).forms(model, sample.errors, rows, tick())
            gram = own if math.isfinite(log_det) else gram
        return np.linalg.solve(gram[1:, 1:], gram[1:, 0]).astype(float)

    def _jacobian(self, observed: Array, unit: float) -> float:
        """What the change of units, and a log-normal margin, add to a likelihood's objective."""
        if self.likelihood is None:
            return 0.0
        added = self.likelihood.count * math.log(unit)
        if isinstance(self.marginal, LogNormal):
            added += float(np.log(observed) @ self.likelihood.multiplicities)
        return added

    def run(
        self, observed: Array, tick: Tick, threads: int | None, start: Values | None = None
    ) -> Outcome:
        """With `start`, the search begins there alone."""
        sample, unit = self._sample(observed)
        space = self._space(unit) if start is None else self._space(unit).restarted(start)
        estimate = self._estimate(space, sample, start is not None, tick, threads)
        coefficients = unit * self._trend(estimate, space, sample, tick)
        coefficients[:1] += sample.centre
        values = space.times(estimate.values, unit**2)
        held = [p.name for p in self.naming.parameters if p not in self.free]
        values |= {name: self.naming.values[name] for name in held}
        swapped = tidy_anisotropy(values, self.free)
        names = [p.name for p in self.free]
        mean: float | Trend | None = self.known_mean
        if self.trend is not None and anatomy(self.naming.model).order < 0:
            values |= named_coefficients(coefficients / self._units)
            names += coefficient_names(len(coefficients))
            mean = Trend(self.trend, coefficients) if self.degree > 0 else values["mean"]
        marginal = self.marginal
        if isinstance(marginal, SinhArcsinh):
            marginal = SinhArcsinh(values["skew"], values["tail"])
        elif isinstance(marginal, NormalScore):
            marginal = marginal.replace(standardize=False)
        objective = float(estimate.objective) + self._jacobian(observed, unit)
        on_bound = [swapped.get(name, name) for name in estimate.on_bound]
        estimates = {name: float(values[name]) for name in names}
        found = values, objective, estimate.converged, on_bound
        return Outcome(*found, estimates, self.naming.build(values), mean, marginal)

    def objective(self, values: Values, tick: Tick) -> float:
        """Of the data themselves at any parameters, for a pairwise or a full likelihood."""
        assert self.likelihood is not None
        sample, unit = self._sample(self.data.values)
        own, space = self._standardized(values, sample, unit), self._space(unit)
        cost = estimators.negative_log_likelihood(self.likelihood, space, sample, own, tick)
        return cost + self._jacobian(self.data.values, unit)


def tidy_anisotropy(values: Values, free: list[Parameter]) -> dict[str, str]:
    """Puts the longer axis of a planar anisotropy first, at an angle from -90 to 90 degrees.
    Returns the names that it swapped."""
    names, swapped = {p.name for p in free}, {}
    for angle in (p.name for p in free if p.field == "angle"):
        major, minor = (angle.replace("angle", field) for field in ("scale_major", "scale_minor"))
        if {major, minor} <= names and values[major] < values[minor]:
            values.update({major: values[minor], minor: values[major], angle: values[angle] + 90})
            swapped.update({major: minor, minor: major})
        values[angle] = (values[angle] + 90) % 180 - 90
    return swapped
