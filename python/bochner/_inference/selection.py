"""`fit("auto", data)`: the family, the nugget and the anisotropy, by Akaike's criterion."""

import dataclasses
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

SMOOTHNESSES = {"Exponential": 0.5, "Matern, nu = 1.5": 1.5, "Matern, nu = 2.5": 2.5}
COMPARED_ON = 3000  # data, where there are many more
NEIGHBORS = 60  # with fewer, Vecchia's error differs among families by more than AIC's 2
DATA_FOR_EACH = 8  # parameter of an anisotropic model; with fewer, AIC overfits
# Chance alignments give an anisotropy many maxima. At AIC's price of 2 for a parameter, a third of
# small isotropic samples were taken as anisotropic, and predicted worse for it.
ANISOTROPY_PRICE = 6.0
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

    def _families(
        self, geometry: str, scales: int, held: list[str], marginal: Marginal | None
    ) -> list[_Trial]:
        """Each has a nugget, which may come out as 0. Dropping one that is merely small makes
        intervals near the data far too short."""

        def trial(name: str, family: Model, fixed: list[str], start: Any = None) -> _Trial:
            model = family.replace(scale=[1.0] * scales) + Nugget()
            return _Trial((name, geometry), self.run(model, fixed, marginal, start), fixed)

        trials = [
            trial(name, Exponential(), held)
            if nu == 0.5
            else trial(name, Matern(nu=nu), [*held, "nu"])
            for name, nu in SMOOTHNESSES.items()
        ]
        start = {"nu": 0.5} | min(trials, key=lambda each: each.score).outcome.values
        if len(self.data) >= 4 * DATA_FOR_EACH:
            trials.append(trial("Matern, nu fitted", Matern(nu=1), held, start))
        return [*trials, trial("Spherical", Spherical(), held)]

    def trials(self, marginal: Marginal | None) -> list[_Trial]:
        """The best first."""
        trials = [_Trial(("Nugget alone", ""), self.run(Nugget(), [], marginal), [])]
        for name, (scales, held) in _geometries(self.data.points.shape[1], len(self.data)).items():
            trials += self._families(name, scales, held, marginal)
            if min(trials, key=lambda trial: trial.score) is trials[0]:
                break  # with no correlation in sight, an anisotropy would only fit chance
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
