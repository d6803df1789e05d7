"""`fit("auto", data)`: the family, the nugget and the anisotropy, by Akaike's criterion."""

import dataclasses
import math
from typing import Any

import numpy as np

from bochner._inference.fit_plan import FitPlan, Outcome
from bochner._inference.likelihoods import Tick
from bochner._inference.maximum_likelihood import pilot_rows
from bochner._inference.parameters import Values
from bochner._inference.sample import drift_at_data
from bochner._kriging import Drift, Observations
from bochner._models import Family, LogNormal, Marginal, Model, Nugget, SinhArcsinh
from bochner._models.classical import Exponential, Matern, Spherical
from bochner._results import Data
from bochner._support import warn

FAMILIES: dict[str, tuple[Family, list[str]]] = {
    "Exponential": (Exponential(), []),
    "Spherical": (Spherical(), []),
    "Matern, nu = 1.5": (Matern(nu=1.5), ["nu"]),
    "Matern, nu = 2.5": (Matern(nu=2.5), ["nu"]),
    "Matern, nu fitted": (Matern(nu=1.0), []),
}
COMPARED_ON = 3000  # data, where there are many more
NEIGHBORS = 60  # with fewer, Vecchia's error differs among families by more than AIC's 2
DATA_FOR_EACH = 8  # parameter of an anisotropic model; with fewer, AIC overfits
SKEWED = 1.0
CLEARLY_BETTER = 10.0  # in AIC


@dataclasses.dataclass
class _Trial:
    label: tuple[str, str]
    outcome: Outcome
    fixed: list[str]

    @property
    def score(self) -> float:
        return 2 * self.outcome.objective + 2 * len(self.outcome.estimates)


def _geometries(dim: int, count: int) -> dict[str, tuple[int, list[str]]]:
    """The number of scales of each, and what it holds."""
    found: dict[str, tuple[int, list[str]]] = {"isotropic": (1, [])}
    if dim == 3 and count >= 5 * DATA_FOR_EACH:
        found["along x, y, z"] = 3, ["rotation"]
    if dim > 1 and count >= (2 + dim * (dim + 1) // 2) * DATA_FOR_EACH:
        found["anisotropic"] = dim, []
    return found


class _Comparison:
    def __init__(self, data: Data, options: dict[str, Any], tick: Tick) -> None:
        self._options, self._tick = dict(options), tick
        observed = Observations(data)
        rows = observed.rows[pilot_rows(observed.points, COMPARED_ON)]
        if options["drift"] is not None:
            drift = Drift(drift_at_data(options["drift"]), data.points, None).at_data
            rows = np.union1d(rows, observed.rows[np.argmax(drift[observed.rows], axis=0)])
            rows = np.union1d(rows, observed.rows[np.argmin(drift[observed.rows], axis=0)])
            self._options["drift"] = drift[rows]
        errors = np.broadcast_to(data.error_variance, len(data))[rows]
        self.data = Data(data.points[rows], data.values[rows], errors)
        self.is_partial = len(rows) < len(observed)
        if len(rows) > COMPARED_ON * 0.9 and options["method"] in ("auto", "vecchia"):
            self._options |= {"method": "vecchia", "neighbors": options["neighbors"] or NEIGHBORS}

    def _slowed(self, share: float = 0.01, /) -> Any:
        return self._tick(min(share / 4, 0.002))

    def run(
        self, model: Model, fixed: list[str], marginal: Marginal | None, start: Values | None = None
    ) -> Outcome:
        plan = FitPlan(model, self.data, marginal, self._slowed, **self._options | {"fixed": fixed})
        return plan.run(plan.data.values, self._slowed, None, start)

    def trials(self, marginal: Marginal | None) -> list[_Trial]:
        trials = [_Trial(("Nugget alone", ""), self.run(Nugget(), [], marginal), [])]

        def attempt(
            label: tuple[str, str], model: Model, fixed: list[str], start: Any = None
        ) -> None:
            try:
                trials.append(_Trial(label, self.run(model, fixed, marginal, start), fixed))
            except ValueError:  # too few data for it, or singular without its nugget
                if len(trials) == 1:
                    raise

        for geometry, (scales, held) in _geometries(
            self.data.points.shape[1], len(self.data)
        ).items():
            for name, (family, shape) in FAMILIES.items():
                attempt(
                    (name, geometry), family.replace(scale=[1.0] * scales) + Nugget(), shape + held
                )
        # Dropping the nugget saves 2 at most, so only those near the best can gain by it.
        best = min(trial.score for trial in trials)
        for trial in [each for each in trials[1:] if each.score <= best + 2]:
            attempt(trial.label, trial.outcome.model.terms[0], trial.fixed, trial.outcome.values)
        return sorted(trials, key=lambda trial: trial.score)

    def margin_to_try(self, best: _Trial) -> str | None:
        """For skewed values that are not negative."""
        values = self.data.values / np.abs(self.data.values).max()
        skewness = np.mean((values - values.mean()) ** 3) / values.std() ** 3
        if values.min() < 0 or skewness < SKEWED:
            return None
        advice = f"the values are skewed (skewness {skewness:.2g}) and "
        if values.min() == 0:
            return advice + "never negative: try marginal=NormalScore(values)"
        if np.any(self.data.error_variance) or self._options["mean"] is not None:
            return advice + "positive: try marginal=LogNormal(), or fit their logarithms"
        model = best.outcome.model.terms[0]
        logged = self.run(
            model if isinstance(model, Nugget) else model + Nugget(), best.fixed, LogNormal()
        )
        gain = 2 * ((logged.log_likelihood or 0) - (best.outcome.log_likelihood or 0))
        if (
            gain := gain - 2 * (len(logged.estimates) - len(best.outcome.estimates))
        ) < CLEARLY_BETTER:
            return None  # a trend or a long range made the histogram skewed
        return advice + f"positive: try marginal=LogNormal(), which lowers the AIC by {gain:.0f}"


def _table(trials: list[_Trial], comparison: _Comparison) -> list[str]:
    some = f", on {len(comparison.data)} of the data" * comparison.is_partial
    lines = [f"Compared by AIC above the best{some}:"]
    for trial in trials:
        nugget = (
            ""
            if not trial.label[1]
            else "nugget"
            if "nugget" in trial.outcome.values
            else "no nugget"
        )
        gap = trial.score - trials[0].score
        lines.append(f"  {trial.label[0]:<19}{trial.label[1]:<15}{nugget:<10}{gap:10.1f}")
    return lines


def choose_model(
    data: Data, marginal: Marginal | None, options: dict[str, Any], tick: Tick
) -> tuple[Model, Values | None, list[str]]:
    """The best model, values from which to finish it on all the data, and lines that tell of the
    choice. What the model holds goes into `options`."""
    comparison = _Comparison(data, options, tick)
    trials = [trial for trial in comparison.trials(marginal) if math.isfinite(trial.score)]
    best, notes = trials[0], _table(trials, comparison)
    if marginal is None and (advice := comparison.margin_to_try(best)):
        warn(advice)
        notes.append(f"T{advice[1:]}.")
    options["fixed"], model = best.fixed, best.outcome.model
    if comparison.is_partial and len(model.terms) == 1 and not isinstance(model, Nugget):
        # A nugget too small to see in a part may matter in the whole.
        notes.append("A nugget was allowed again for all the data.")
        return model + Nugget(variance=0), None, notes
    skewed_part = isinstance(marginal, SinhArcsinh) and comparison.is_partial
    return model, None if skewed_part else best.outcome.values, notes
