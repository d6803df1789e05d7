"""The result of `fit`."""

import dataclasses
import os
from typing import Any

from numpy.typing import ArrayLike

from bochner._domains import Grid
from bochner._inference.bootstrap import Bootstrap, bootstrap
from bochner._inference.diagnostics import Fitted, plot_fit, plot_joint_fit, without_drift
from bochner._inference.fit_plan import FitPlan, Outcome
from bochner._inference.likelihoods import ticking
from bochner._inference.sample import drift_at_data
from bochner._inference.saved_fit import Predictor, save_fit
from bochner._kriging import cross_validate
from bochner._kriging.krige import krige
from bochner._models import Coregionalized, SinhArcsinh, anatomy
from bochner._results import Field, Variogram, checked_data
from bochner._results.variogram_matrix import VariogramMatrix
from bochner._simulation import Method
from bochner._simulation.simulator import simulate
from bochner._support import Job, checks


@dataclasses.dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Fit:
    """A fitted `model`, `mean` and `marginal`, which its own `krige` and `simulate` put to use.

    `mean` is a number, a function of points if a trend was fitted, or None for an intrinsic model
    or a drift. `estimates` holds the free parameters by name. `objective` is what was minimised:
    the negative log-likelihood (summed over pairs, or restricted), or the weighted sum of squares.
    `on_bound` names the estimates that ended on the edge of their range. `log_likelihood` is the
    data's at the estimates (their contrasts' for an intrinsic model), or None if the method has
    none.

    For several variables `model` is a `Coregionalized`, and `mean`, `marginal` and `data` go by
    name. An estimate is named after its variables, as in "mean[Cd]" or "nugget[Cd,Ni]".
    """

    model: Any
    mean: Any
    marginal: Any
    objective: float
    converged: bool
    estimates: dict[str, float]
    on_bound: tuple[str, ...]
    method: str
    data: Any
    log_likelihood: float | None = None
    _values: dict[str, float]
    _options: dict[str, Any] | None
    _errors: dict[str, float] | None = None
    _label: str | None = None
    _notes: tuple[str, ...] = ()

    @property
    def standard_errors(self) -> dict[str, float]:
        """From the Fisher information. Empty unless the method is "ml", "reml" or "vecchia"; the
        others have `bootstrap`."""
        return dict(self._errors or {})

    @property
    def aic(self) -> float | None:
        """Akaike's criterion; lower is better."""
        if self.log_likelihood is None:
            return None
        return 2 * len(self.estimates) - 2 * self.log_likelihood

    def _carried(self, options: dict[str, Any], at_targets: bool) -> tuple[Any, dict[str, Any]]:
        """The data and all the options of a prediction."""
        own = predictor_of(self)
        if own.data is None:
            raise ValueError(
                "a fit to a Variogram holds no data: pass fit.model to krige, simulate or "
                "cross_validate"
            )
        carried = {"mean": own.mean, "trend": own.trend, "marginal": own.marginal}
        drift, mapped = own.drift, callable(own.drift) or isinstance(own.drift, Field)
        if drift is not None and not mapped and not at_targets:
            drift = drift_at_data(drift)
        elif drift is not None and not mapped:
            if (there := options.pop("drift", None)) is not None:
                pair = isinstance(there, tuple) and len(there) == 2
                drift = drift_at_data(drift), there[1] if pair else there
            elif drift is drift_at_data(drift):
                raise ValueError(
                    "the fit knows its drift only at the data: give its values at the targets as "
                    "drift="
                )
        for name in options.keys() & {*carried, "drift", "given"}:
            raise TypeError(f"a Fit brings its own {name}: for another, use fit.model yourself")
        return own.data, options | carried | {"drift": drift}

    def krige(self, targets: Grid | ArrayLike, **options: Any) -> Any:
        """`krige` with the fit's model, data, mean, drift and margin, and any other of its options.
        A drift that was given by its values needs `drift=`, its values at the targets."""
        data, options = self._carried(options, True)
        return krige(self.model, data, targets, **options)

    def simulate(self, domain: Grid | ArrayLike, **options: Any) -> Any:
        """Likewise `simulate`, given the fit's data."""
        data, options = self._carried(options, True)
        return simulate(self.model, domain, given=data, **options)

    def cross_validate(self, **options: Any) -> Any:
        """Likewise `cross_validate`. The model is not fitted again without each datum."""
        data, options = self._carried(options, False)
        return cross_validate(self.model, data, **options)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes it with its data to a .json file, which the command line takes as `--model`."""
        names = "method", "estimates", "standard_errors", "log_likelihood", "aic", "converged"
        save_fit(path, predictor_of(self), {name: getattr(self, name) for name in names})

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
        if isinstance(self.model, Coregionalized):
            raise ValueError(
                "a bootstrap takes one variable: for several, a fit by the likelihood has "
                "standard_errors"
            )
        if self._options is None:
            raise ValueError("a bootstrap needs a fit to Data by a method other than 'fractal'")
        fitted, data = outcome_of(self), checked_data(self.data)
        with Job("bootstrap", threads, progress) as job:
            plan = FitPlan(self.model, data, self.marginal, ticking(job), **self._options)
            return bootstrap(plan, fitted, checks.integer("n", n, 2), rng, method, job)

    def plot(self, ax: Any = None) -> Any:
        """Draws the data's histogram and variogram against the fit's on two axes; returns them.
        For several variables it draws the matrix of variograms."""
        if isinstance(self.model, Coregionalized):
            return plot_joint_fit(self.model, self.mean, self.marginal, self.data, ax)
        options = self._options or {}
        degree, data, mean = (
            max(options.get("degree", 0), anatomy(self.model).order),
            self.data,
            self.mean,
        )
        fitted = Fitted(self.model, mean, self.marginal, data, degree)
        if (drift := options.get("drift")) is not None:
            fitted = without_drift(fitted, drift)
        return plot_fit(fitted, ax)

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT CONVERGED"
        lines = [f"Fit by {self._label or self.method}: objective {self.objective:.8g}, {state}"]
        errors = {name: f"+- {error:<10.3g}" for name, error in self.standard_errors.items()}
        notes = dict.fromkeys(self.estimates, "") | dict.fromkeys(self.on_bound, "on its bound")
        width = max([15, *map(len, self._values)]) + 1
        for name, value in self._values.items():
            note = errors.get(name, "") + notes.get(name, "held")
            lines.append(f"  {name:<{width}}{value:>14.6g}  {note}".rstrip())
        if self.log_likelihood is not None:
            lines.append(f"  log-likelihood {self.log_likelihood:.8g}, AIC {self.aic:.8g}")
        lines += [f"  {part!r}" for part in (self.model, self.marginal) if part is not None]
        return "\n".join([*lines, *self._notes])


def result_of(
    outcome: Outcome,
    data: Any,
    method: str,
    options: dict[str, Any] | None = None,
    label: str | None = None,
    notes: Any = (),
) -> Fit:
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
        log_likelihood=outcome.log_likelihood,
        _values=outcome.values,
        _options=options,
        _errors=outcome.standard_errors,
        _label=label,
        _notes=tuple(notes),
    )


def outcome_of(fit: Fit) -> Outcome:
    found = fit._values, fit.objective, fit.converged, [*fit.on_bound], fit.estimates
    return Outcome(
        *found, fit.model, fit.mean, fit.marginal, fit.standard_errors, fit.log_likelihood
    )


def predictor_of(fit: Fit) -> Predictor:
    """An estimated mean is left to kriging, whose variances then allow for its error. But that of
    a SinhArcsinh margin is on the data's scale, where kriging's is on the Gaussian one."""
    options = fit._options or {}
    mean, trend = options.get("mean"), options.get("degree", 0)
    if isinstance(fit.marginal, SinhArcsinh):
        mean, trend = fit.mean, 0
    data = None if isinstance(fit.data, Variogram | VariogramMatrix) else fit.data
    return Predictor(fit.model, data, mean, trend, options.get("drift"), fit.marginal)
