"""`fit` and its result."""

import dataclasses
import itertools
import math
from typing import Any

import numpy as np

from bochner import _core
from bochner._domains import Grid
from bochner._inference import estimators
from bochner._inference.bins import Bins
from bochner._inference.bootstrap import Bootstrap, bootstrap
from bochner._inference.diagnostics import Fitted, plot_fit
from bochner._inference.fit_plan import FitPlan, Outcome
from bochner._inference.parameter_space import Lengths, ParameterSpace
from bochner._inference.parameters import Parametrization
from bochner._inference.roughness import fractal_dimension, one_cell_moments
from bochner._kriging import Trend, checked_degree
from bochner._models import Marginal, Model, SingularPower, anatomy, checked_model, term_of
from bochner._models.marginals import checked_marginal
from bochner._results import Data, Field, Variogram, checked_data, warn_if_geographic
from bochner._simulation import Method
from bochner._support import Job, checks, warn

METHODS = ("pairwise", "ml", "reml", "minq", "variogram", "fractal")


@dataclasses.dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Fit:
    """A fitted `model`, `mean` and `marginal`, ready for `krige` and `simulate`.

    `mean` is a number, a function of points if a trend was fitted, or None for an intrinsic model.
    `estimates` holds the free parameters by name. `objective` is what was minimised: the negative
    log-likelihood (summed over pairs, or restricted), or the weighted sum of squares. `on_bound`
    names the estimates that ended on the edge of their range.
    """

    model: Model
    mean: float | Trend | None
    marginal: Marginal | None
    objective: float
    converged: bool
    estimates: dict[str, float]
    on_bound: tuple[str, ...]
    method: str
    data: Data | Field | Variogram
    _values: dict[str, float]
    _options: dict[str, Any] | None

    @checks.suggesting
    def bootstrap(
        self,
        n: int = 100,
        *,
        rng: Any = None,
        method: Method | str | None = None,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> Bootstrap:
        """Simulates the fitted model `n` times at the data's points, and fits each again.

        `method` is that of the simulation: by default Cholesky up to 4000 points, and sequential
        beyond. The result depends on `rng`, not on the threads.
        """
        if self._options is None:
            raise ValueError("a bootstrap needs a fit to Data by a method other than 'fractal'")
        found = self._values, self.objective, self.converged, [*self.on_bound], self.estimates
        fitted = Outcome(*found, self.model, self.mean, self.marginal)
        data = checked_data(self.data)
        with Job("bootstrap", threads, progress) as job:
            plan = FitPlan(self.model, data, self.marginal, job.execution, **self._options)
            return bootstrap(plan, fitted, checks.integer("n", n, 2), rng, method, job)

    def plot(self, ax: Any = None) -> Any:
        """Draws the data's histogram and variogram against the fit's on two axes; returns them."""
        degree = max(self._options["degree"] if self._options else 0, anatomy(self.model).order)
        return plot_fit(Fitted(self.model, self.mean, self.marginal, self.data, degree), ax)

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT CONVERGED"
        lines = [f"Fit by {self.method}: objective {self.objective:.8g}, {state}"]
        notes = dict.fromkeys(self.estimates, "") | dict.fromkeys(self.on_bound, "on its bound")
        for name, value in self._values.items():
            lines.append(f"  {name:<16}{value:>14.6g}  {notes.get(name, 'held')}".rstrip())
        return "\n".join([*lines, f"  {self.model!r}"])


def _from_variogram(model: Model, vario: Variogram, fixed: Any, tick: estimators.Tick) -> Outcome:
    used = vario.counts > 0
    if vario.estimator == "covariogram":
        raise ValueError("the fit needs a semivariogram, got estimator='covariogram'")
    if not used.any():
        raise ValueError(
            f"no bin of the variogram holds a pair: raise max_lag from {vario.edges[-1]:g}, in the "
            "unit of the coordinates, or widen any angle_tolerance"
        )
    if not (vario.gamma[used] > 0).any():
        raise ValueError("the semivariogram is 0 in every bin: the values may be constant")
    if anatomy(model).major_axis is not None:
        raise ValueError("one variogram cannot determine an anisotropy: pass the data instead")
    anatomy(model).require_valid(vario.dim)
    naming = Parametrization(model)
    free, lags = naming.free(fixed), vario.lags[used]
    lengths, unit = Lengths(lags[0] / 2, 3 * lags[-1]), math.sqrt(vario.gamma[used].max())
    space = ParameterSpace(naming, free, vario.dim, lengths, unit)
    found = estimators.least_squares(Bins.of([vario]), space, 0.0, False, tick)
    estimates = {p.name: space.times(found.values, space.unit**2)[p.name] for p in free}
    values = naming.values | estimates
    model = naming.build(values)
    return Outcome(values, found.objective, found.converged, found.on_bound, estimates, model)


def _from_roughness(model: Model, field: Any, fixed: Any) -> Outcome:
    """q from the fractal dimension, and the variance by moments (Hansen and Thorarinsdottir, 3)."""
    on_grid = isinstance(field, Field) and isinstance(field.domain, Grid)
    if not (isinstance(model, SingularPower) and on_grid):
        raise ValueError("method='fractal' fits a SingularPower model to a Field on a Grid")
    warn_if_geographic(field.crs)
    naming = Parametrization(model)
    free = [p.name for p in naming.free(fixed) if p.kind in ("shape", "variance")]
    values = dict(naming.values)
    dim, (low, high) = len(field.domain.shape), term_of(model).searched["q"]
    anatomy(model).require_valid(dim)
    estimate = min(max(fractal_dimension(field) - dim, low), high)
    values["q"] = estimate if "q" in free else values["q"]
    if "variance" in free:
        shape = naming.build(values | {"variance": 1.0})
        axes = zip(field.domain.spacing, np.eye(dim), strict=True)
        steps = [shape.variogram(step, direction=way) for step, way in axes]
        values["variance"] = float(np.nanmean(one_cell_moments(field, 1, 1) / 2 / steps))
    on_bound = ["q"] if "q" in free and estimate in (low, high) else []
    estimates, mean = {name: values[name] for name in free}, float(np.nanmean(field.values))
    return Outcome(values, 0.0, True, on_bound, estimates, naming.build(values), mean)


@checks.suggesting
def fit(
    model: Model,
    data: Data | Field | Variogram,
    *,
    method: str | None = None,
    fixed: Any = (),
    neighbors: int | str = "auto",
    trend: int = 0,
    mean: float | None = None,
    marginal: Marginal | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Fit:
    """Estimates a model's parameters, with a mean that is a polynomial of degree `trend`.

    `method` is "pairwise" (the default), "ml", "reml", "minq" (variances only), "variogram"
    (weighted least squares; the default for a Variogram) or "fractal" (SingularPower's q and
    variance, from a gridded Field). "pairwise" takes each point with its nearest `neighbors`;
    "auto" adds pairs at longer lags.

    `fixed` names the parameters to hold, such as ["nu", "nugget"], or maps them to values; a known
    `mean` is held too. The other values in `model` are only a hint. A `SinhArcsinh` margin is
    fitted along with the model; under another `marginal` the model is that of the transformed
    values.
    """
    checked_model(model)
    usual = "variogram" if isinstance(data, Variogram) else "pairwise"
    method = checks.choice("method", method or usual, METHODS)
    if isinstance(neighbors, str):
        checks.choice("neighbors", neighbors, ["auto"])
    elif method != "pairwise":
        raise ValueError(f"neighbors applies to method='pairwise' only, not to {method!r}")
    summary = isinstance(data, Variogram) or method == "fractal"
    if summary and (trend, mean, marginal) != (0, None, None):
        raise ValueError("trend, mean and marginal need a fit to the data themselves")
    options, evaluations = None, itertools.count()
    with Job("fitting", threads, progress) as job:

        def tick() -> _core.Execution:
            done = -math.expm1(-next(evaluations) / 100)  # the end is not known beforehand
            job.advance(done)
            return job.execution(done, done)

        if isinstance(data, Variogram):
            checks.choice("method, for a Variogram,", method, ["variogram"])
            outcome = _from_variogram(model, data, fixed, tick)
        elif method == "fractal":
            outcome = _from_roughness(model, data, fixed)
        else:
            options = {
                "method": method,
                "fixed": fixed,
                "neighbors": None if neighbors == "auto" else neighbors,
                "mean": None if mean is None else checks.finite("mean", mean),
                "degree": checked_degree(trend),
            }
            plan = FitPlan(model, checked_data(data), checked_marginal(marginal), tick, **options)
            options["fixed"] = [p.name for p in plan.naming.parameters if p not in plan.free]
            outcome = plan.run(plan.data.values, tick, threads)
    if not outcome.converged:
        warn(
            "the fit did not converge: hold some parameters with fixed=, or try a simpler model or "
            "another method"
        )
    if outcome.on_bound:
        ended = ", ".join(f"{name} = {outcome.values[name]:.4g}" for name in outcome.on_bound)
        warn(
            f"an estimate ended on its bound ({ended}): the data do not determine it, or that part "
            "of the model is not needed"
        )
    return Fit(
        model=outcome.model,
        mean=outcome.mean,
        marginal=outcome.marginal,
        objective=outcome.objective,
        converged=outcome.converged,
        estimates=outcome.estimates,
        on_bound=tuple(outcome.on_bound),
        method=method,
        data=data,
        _values=outcome.values,
        _options=options,
    )
