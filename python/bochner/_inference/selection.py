"""`fit("auto", data)`: the choice of the family and the anisotropy."""

import dataclasses
import operator
from typing import Any, NamedTuple

import numpy as np

from bochner._inference.fit_plan import FitPlan, Outcome
from bochner._inference.likelihoods import Tick
from bochner._inference.maximum_likelihood import pilot_rows
from bochner._inference.parameters import SCALES, Values
from bochner._inference.sample import drift_at_data
from bochner._kriging import Drift, Observations
from bochner._models import LogNormal, Marginal, Model, Nugget, SinhArcsinh
from bochner._models.classical import Exponential, Matern, Spherical
from bochner._results import Data
from bochner._support import warn

FAMILIES: dict[str, tuple[Model, list[str]]] = {  # with what each holds
    "Exponential": (Exponential(), []),
    "Matern, nu = 1.5": (Matern(nu=1.5), ["nu"]),
    "Matern, nu = 2.5": (Matern(nu=2.5), ["nu"]),
    "Matern, nu fitted": (Matern(nu=1), []),
    "Spherical": (Spherical(), []),
}
MATERNS = [*FAMILIES][:3]
COMPARED_ON = 3000  # data, where there are many more
NEIGHBORS = 60  # with fewer, Vecchia's error differs among families by more than AIC's 2
DATA_FOR_EACH = 8  # parameter of an anisotropic model; with fewer, AIC overfits
# Chance alignments give an anisotropy many maxima. At AIC's price of 2 for a parameter, a third of
# small isotropic samples were taken as anisotropic, and predicted worse for it.
ANISOTROPY_PRICE = 6.0
HOPELESS = 6.0  # an anisotropy this far behind with one family is not tried with the others
SKEWED = 1.0
CLEARLY_BETTER = 10.0  # in AIC


@dataclasses.dataclass
class _Trial:
    label: tuple[str, str]
    outcome: Outcome
    fixed: list[str]

    @property
    def score(self) -> float:
        names = self.outcome.estimates
        axes = sum(name in (*SCALES[1:], "angle", "azimuth", "dip", "roll") for name in names)
        return 2 * self.outcome.objective + 2 * len(names) + (ANISOTROPY_PRICE - 2) * axes


_score = operator.attrgetter("score")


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
        """The bar must last for a dozen fits."""
        return self._tick(min(share / 4, 0.002))

    def run(
        self, model: Model, fixed: list[str], marginal: Marginal | None, start: Values | None = None
    ) -> Outcome:
        self._options["fixed"] = fixed
        plan = FitPlan(model, self.data, marginal, self._slowed, **self._options)
        return plan.run(plan.data.values, self._slowed, None, start)

    def trials(self, marginal: Marginal | None) -> list[_Trial]:
        """The best first. Each has a nugget, which may come out as 0: dropping one that is merely
        small makes intervals near the data far too short."""
        trials = [_Trial(("Nugget alone", ""), self.run(Nugget(), [], marginal), [])]
        geometries = _geometries(self.data.points.shape[1], len(self.data))

        def attempt(name: str, geometry: str, start: Values | None = None) -> _Trial:
            (family, shape), (scales, held) = FAMILIES[name], geometries[geometry]
            model = family.replace(scale=[1.0] * scales) + Nugget()
            outcome = self.run(model, shape + held, marginal, start)
            trials.append(_Trial((name, geometry), outcome, shape + held))
            return trials[-1]

        scout = MATERNS[0]
        for geometry in geometries:
            best = min(trials, key=_score)
            if geometry != "isotropic" and best is trials[0]:
                break  # with no correlation in sight, an anisotropy would only fit chance
            first = attempt(scout, geometry)
            if geometry != "isotropic" and first.score > best.score + HOPELESS:
                continue
            others = [attempt(name, geometry) for name in MATERNS if name != scout]
            nearest = min([first, *others], key=_score)
            scout = nearest.label[0]
            if len(self.data) >= 4 * DATA_FOR_EACH:
                attempt("Matern, nu fitted", geometry, {"nu": 0.5} | nearest.outcome.values)
            attempt("Spherical", geometry)
        return sorted(trials, key=_score)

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
        logged = self.run(best.outcome.model, best.fixed, LogNormal())
        gain = 2 * ((logged.log_likelihood or 0) - (best.outcome.log_likelihood or 0))
        if gain < CLEARLY_BETTER:
            return None  # a trend or a long range made the histogram skewed
        return advice + f"positive: try marginal=LogNormal(), which lowers the AIC by {gain:.0f}"


def _table(trials: list[_Trial], comparison: _Comparison) -> list[str]:
    some = f" on {len(comparison.data)} of the data" * comparison.is_partial
    lines = [
        f"Compared{some} by AIC, with {ANISOTROPY_PRICE:g} for each parameter of an anisotropy:"
    ]
    for trial in trials:
        nugget = "nugget" if trial.outcome.values["nugget"] > 0 else "no nugget"
        line = f"  {trial.label[0]:<19}{trial.label[1]:<15}{nugget * bool(trial.label[1]):<10}"
        gap = trial.score - trials[0].score
        lines.append(line + ("    chosen" if trial is trials[0] else f"{gap:+10.1f}"))
    return lines


class Choice(NamedTuple):
    """A model, what it holds, values from which to finish it on all the data, and lines that tell
    how it was chosen."""

    model: Model
    fixed: list[str]
    start: Values | None
    notes: list[str]


def choose_model(
    data: Data, marginal: Marginal | None, options: dict[str, Any], tick: Tick
) -> Choice:
    comparison = _Comparison(data, options, tick)
    trials = comparison.trials(marginal)
    best, notes = trials[0], _table(trials, comparison)
    if marginal is None and (advice := comparison.margin_to_try(best)):
        warn(advice)
        notes.append(f"T{advice[1:]}.")
    # That margin's values hold a trend, whose terms are those of the part's own bounds.
    cold = isinstance(marginal, SinhArcsinh) and comparison.is_partial
    return Choice(best.outcome.model, best.fixed, None if cold else best.outcome.values, notes)
