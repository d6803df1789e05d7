"""`fit` for several variables."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bochner._inference.bins import CONE, directions, sampled_lags
from bochner._inference.by_name import about, by_name, checked_variables, degrees_of, require_names
from bochner._inference.fit_plan import MOST_EXACT_POINTS, MOST_NEIGHBORS, FitPlan, Outcome
from bochner._inference.fitted import Fit, result_of
from bochner._inference.joint_likelihood import (
    JOINT_EXACT_UP_TO,
    JointCost,
    JointMaximizer,
    Stack,
    joint_neighbors,
    with_least_nugget,
)
from bochner._inference.joint_variograms import joint_least_squares, sizes_in
from bochner._inference.likelihoods import Exact, Tick
from bochner._inference.parameter_space import Lengths
from bochner._inference.parameters import Values
from bochner._inference.sample import coefficient_names, detrended
from bochner._inference.scoring import Point, error_factor
from bochner._inference.structures import Structures
from bochner._inference.variogram import variogram
from bochner._models import Coregionalized, Nugget, SinhArcsinh, anatomy, checked_marginal
from bochner._models.classical import Exponential, Matern, Spherical
from bochner._results import Data, checked_data
from bochner._results.variogram_matrix import VariogramMatrix
from bochner._support import Array, checks

METHODS = ("auto", "ml", "reml", "vecchia", "variogram")
CANDIDATES = {  # for "auto", with what each holds: all have as many parameters
    "two exponential": (Coregionalized([Nugget(), Exponential(), Exponential(scale=2)]), []),
    "two spherical": (Coregionalized([Nugget(), Spherical(), Spherical(scale=2)]), []),
    "two Matern, nu = 1.5": (
        Coregionalized([Nugget(), Matern(nu=1.5), Matern(nu=1.5, scale=2)]),
        ["nu"],
    ),
}


def checked_joint_method(model: Any, data: Any, method: Any, fixed: Any, neighbors: Any) -> str:
    chooses = isinstance(model, str) and model == "auto"
    if not (chooses or isinstance(model, Coregionalized)):
        raise TypeError(
            "for several variables, model must be 'auto' or like Coregionalized([Nugget(), "
            f"Spherical()]), got {checks.shown(model)}: for one, pass data[name]"
        )
    method = checks.choice("method, for several variables,", method or "auto", METHODS)
    if isinstance(data, VariogramMatrix):
        checks.choice("method, for variograms,", method, ["auto", "variogram"])
        method = "variogram"
    if not (isinstance(neighbors, str) and checks.choice("neighbors", neighbors, ["auto"])):
        method = "vecchia" if method == "auto" else method
        if method != "vecchia":
            raise ValueError(f"neighbors applies to method='vecchia' only, not to {method!r}")
    if chooses and (method == "variogram" or checks.entries(fixed)):
        raise ValueError(
            "model='auto' compares the likelihoods of data, with every parameter free: name a "
            "Coregionalized for fixed=, or for variograms"
        )
    return method


def _outcome(structures: Structures, point: Point, units: Mapping[str, float]) -> Outcome:
    values = structures.reported(point.values, units)
    held = {p.name for p in structures.space.naming.parameters if p not in structures.space.free}
    estimates = {name: x for name, x in values.items() if name not in held}
    model = structures.build(point.values, units)
    return Outcome(values, point.cost, point.converged, point.on_bound, estimates, model)


def _require_distinct(structures: Structures, point: Point) -> None:
    """The likelihood of variables that determine each other rises without end."""
    sizes, axes = np.linalg.eigh(structures.squares(structures.triangles(point.values)).sum(axis=0))
    if sizes[0] < 1e-8 * sizes[-1]:
        tied = [repr(n) for n, x in zip(structures.names, axes[:, 0], strict=True) if abs(x) > 1e-3]
        raise ValueError(
            f"the variables {', '.join(tied)} determine each other, as shares of a whole do: leave "
            "one out, or give the data an error_variance"
        )


def fit_variograms(model: Coregionalized, matrix: VariogramMatrix, fixed: Any, tick: Tick) -> Fit:
    require_names(matrix.names, model.names)
    if any(anatomy(structure).major_axis is not None for structure, _ in model.terms):
        raise ValueError("one direction cannot determine an anisotropy: pass the data instead")
    units, lags = sizes_in([matrix]), np.concatenate([each.lags for each in matrix.values()])
    lengths, names = Lengths(np.nanmin(lags) / 2, 3 * np.nanmax(lags)), model.names or matrix.names
    structures = Structures(model, names, fixed, matrix[names[0]].dim, lengths)
    point = joint_least_squares(structures, [matrix], None, units, tick)
    return result_of(_outcome(structures, point, units), matrix, "variogram")


class JointPlan:
    """Each variable is checked, transformed and scaled as it would be for a fit of its own."""

    def __init__(
        self, model: Any, data: Any, method: str, options: dict[str, Any], tick: Tick
    ) -> None:
        self._data = checked_variables(data, () if isinstance(model, str) else model.names)
        self._names, self._method, self._tick = list(self._data), method, tick
        means = by_name("mean", options["mean"], self._names)
        trends = degrees_of(options["trend"], means)
        marginals = by_name("marginal", options["marginal"], self._names)
        self._plans, self._samples, self._units = {}, {}, {}
        for name, item in self._data.items():
            with about(name):
                if isinstance(marginal := checked_marginal(marginals[name]), SinhArcsinh):
                    raise ValueError(
                        "a SinhArcsinh margin is fitted for one variable only: use LogNormal or "
                        "NormalScore"
                    )
                mean = None if means[name] is None else checks.finite("mean", means[name])
                own = "auto", (), None, trends[name], mean
                plan = self._plans[name] = FitPlan(
                    Nugget(), checked_data(item), marginal, tick, *own
                )
                self._samples[name], self._units[name] = plan.sample_of(plan.data.values)
        plans = self._plans.values()
        self._stack = Stack.of([plan.data.points for plan in plans], [*self._samples.values()])
        self._lengths = Lengths(
            min(plan.lengths.spacing for plan in plans),
            Lengths.of(self._stack.sites.points()).extent,
        )
        known = {name: plan.known_mean for name, plan in self._plans.items()}
        self._options = {
            "mean": {name: x for name, x in known.items() if x is not None} or None,
            "degree": max(trends.values()),
        }

    def _structures(self, model: Coregionalized, fixed: Any) -> Structures:
        stack = self._stack
        structures = Structures(model, self._names, fixed, stack.sites.dim, self._lengths)
        count = len(structures.space.free) + len(structures.entries) + len(stack.sample.basis)
        if stack.sites.size < count + 3:
            raise ValueError(
                f"too few values: {stack.sites.size}, for {count} free parameters; at least 3 more "
                "are needed"
            )
        return structures

    def _result(
        self, outcome: Outcome, coefficients: Sequence[float], spread: Array | None, **shown: Any
    ) -> Fit:
        """With the means and the margins."""
        means, marginals, first = {}, {}, 0
        for name, plan in self._plans.items():
            own, unit = slice(first, first := first + len(plan.terms.basis)), self._units[name]
            alone = plan.of_mean(np.array(coefficients[own]), self._samples[name], unit)
            means[name], marginals[name] = alone.mean, alone.marginal
            found = {f"{term}[{name}]": alone.values[term] for term in plan.terms.names}
            outcome.values |= found
            outcome.estimates |= found
            if spread is not None:
                variances = np.diag(plan.terms.in_units @ spread[own, own] @ plan.terms.in_units.T)
                errors = (unit * np.sqrt(np.abs(variances))).tolist()
                outcome.standard_errors |= dict(zip(found, errors, strict=True))
        outcome.mean = means
        outcome.marginal = {name: x for name, x in marginals.items() if x is not None} or None
        return result_of(outcome, self._data, options=self._options, **shown)

    def by_variograms(self, model: Coregionalized, fixed: Any, threads: int | None) -> Fit:
        structures, rests, coefficients = self._structures(model, fixed), {}, []
        for name, sample in self._samples.items():
            rest, own = detrended(sample.values, sample.basis)
            data = self._plans[name].data
            rests[name] = Data(data.points, rest * self._units[name], data.errors)
            coefficients += own.tolist()
        ways: list[Any] = [None]
        lag_sample, sites = None, self._stack.sites
        if anatomy(structures.space.naming.model).major_axis is not None:
            ways, lag_sample = directions(sites.dim), sampled_lags(sites.points())
        options: dict[str, Any] = {"angle_tolerance": CONE, "threads": threads, "progress": False}
        matrices = [variogram(rests, direction=way, **options) for way in ways]
        units = sizes_in(matrices)
        point = joint_least_squares(structures, matrices, lag_sample, units, self._tick)
        return self._result(
            _outcome(structures, point, units), coefficients, None, method="variogram"
        )

    def _maximizer(self, neighbors: int | str) -> JointMaximizer:
        method, sizes = self._method, self._stack.sizes
        many = any(plan.restricted for plan in self._plans.values())
        count = None
        if method == "vecchia" or (method == "auto" and sum(sizes) > JOINT_EXACT_UP_TO):
            count = joint_neighbors(sizes) if isinstance(neighbors, str) else neighbors
            count = min(
                checks.integer("neighbors", count, 1, MOST_NEIGHBORS // len(sizes)), max(sizes)
            )
        elif sum(sizes) > MOST_EXACT_POINTS:
            raise ValueError(
                f"method={method!r} takes at most {MOST_EXACT_POINTS} values, got {sum(sizes)}: "
                "leave method out, for Vecchia's likelihood"
            )
        restricted = method == "reml" or (many and method != "ml")
        return JointMaximizer(self._stack, count, restricted, self._tick)

    def by_likelihood(self, model: Any, fixed: Any, neighbors: int | str) -> Fit:
        maximizer, trials = self._maximizer(neighbors), []
        for label, template in (
            CANDIDATES if isinstance(model, str) else {"": (model, fixed)}
        ).items():
            structures = self._structures(*template)
            trials.append((maximizer.explore(structures), structures, label))
        (start, structures, _), *rivals = trials = sorted(trials, key=lambda trial: trial[0].cost)
        point, cost = maximizer.finish(structures, start.values)
        if not point.converged:
            _require_distinct(structures, point)
            point = with_least_nugget(cost, point)
        outcome = _outcome(structures, point, self._units)
        notes = self._add_errors(outcome, structures, point)
        self._add_likelihood(outcome, point, cost, maximizer.restricted)
        if rivals:
            notes.append("Compared by approximate AIC, each with a nugget:")
            for end, _, label in trials:
                gap = "chosen" if end is start else f"{2 * (end.cost - start.cost):+.1f}"
                notes.append(f"  {label:<24}{gap:>10}")
        method = label = "reml" if maximizer.restricted else "ml"
        if maximizer.neighbors:
            restricted = ", restricted" * maximizer.restricted
            method, label = (
                "vecchia",
                f"vecchia ({maximizer.neighbors} neighbours of each{restricted})",
            )
        coefficients = [point.values[n] for n in coefficient_names(len(self._stack.sample.basis))]
        return self._result(
            outcome, coefficients, point.spread, method=method, label=label, notes=notes
        )

    def _add_errors(self, outcome: Outcome, structures: Structures, point: Point) -> list[str]:
        """Also takes from the estimates the entries that the data say nothing of, with a note."""
        assert point.chart is not None
        names, shapes, factor = [*outcome.estimates], len(point.chart.names), error_factor(point)

        def estimates(values: Values) -> list[float]:
            return list(map(structures.reported(values, self._units).__getitem__, names))

        sizes = estimates(point.values | dict.fromkeys(structures.entries, 1.0))[shapes:]
        factor[:shapes] = point.chart.jacobian(estimates)[:shapes] @ factor[:shapes]
        factor[shapes:] *= np.array(sizes)[:, None]
        unseen = [
            names[shapes + i] for i in np.flatnonzero(np.diag(point.information)[shapes:] == 0)
        ]
        outcome.estimates = {n: x for n, x in outcome.estimates.items() if n not in unseen}
        errors = zip(names, factor, strict=True)
        outcome.standard_errors = {n: math.hypot(*row) for n, row in errors if n not in unseen}
        return [f"No two locations are near enough to tell {', '.join(unseen)}."] * bool(unseen)

    def _add_likelihood(
        self, outcome: Outcome, point: Point, cost: JointCost, restricted: bool
    ) -> None:
        """In the data's units."""
        plain = JointCost(cost.likelihood, cost.structures, self._stack, False, self._tick)
        outcome.log_likelihood = -(plain(point.values, False) if restricted else point).cost
        for name, plan in self._plans.items():
            unit = self._units[name]
            added = plan.jacobian(Exact(plan.data.sites), plan.data.values, unit)
            outcome.log_likelihood -= added
            outcome.objective += added - restricted * len(plan.terms.basis) * math.log(unit)
