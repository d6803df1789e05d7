"""The parametric bootstrap (Bevilacqua et al., section 7.1)."""

import dataclasses
import itertools
import threading
from typing import Any

import numpy as np

from bochner import _core
from bochner._domains import Window
from bochner._inference.fit_plan import FitPlan, Outcome
from bochner._inference.likelihoods import Tick, ticking
from bochner._inference.parameters import Values
from bochner._models import Margin, NormalScore, anatomy, term_of
from bochner._results import Report, amended
from bochner._simulation import Method, Sequential, checked_method, prepare, seed_and_key
from bochner._support import Array, Job, checks, deferred_interrupts, warn

CHOLESKY_UP_TO = 4000


@dataclasses.dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Bootstrap:
    """`estimates` maps each free parameter to its values over the refits that succeeded.

    `failed` counts those that did not, and `refits_on_bound` those among the rest with an estimate
    on its bound. `claic` is None unless the fit was by pairs or a likelihood; lower is better.
    `report` is that of the simulation.
    """

    estimates: dict[str, Array]
    claic: float | None
    failed: int
    refits_on_bound: int
    report: Report
    _fitted: Values
    # The Fisher standard error of each estimate and of its refits, and each shape's range.
    _fisher: dict[str, tuple[float, Array]] | None = None
    _ranges: dict[str, tuple[float, float]] | None = None

    @property
    def standard_errors(self) -> dict[str, float]:
        return {name: float(np.std(values, ddof=1)) for name, values in self.estimates.items()}

    def _interval(self, name: str, ends: list[float]) -> Array:
        from scipy.special import ndtri

        def quantiles(x: Array) -> Array:
            return np.quantile(x, ends, method="weibull")  # which is unbiased in probability

        estimate, refits, kind = self._fitted[name], self.estimates[name], name.rpartition(".")[2]
        error, errors = (self._fisher or {}).get(name, (0.0, np.empty(0)))
        low, high = (self._ranges or {}).get(name, (-np.inf, np.inf))
        if kind.startswith(("nugget", "coefficient")):
            # Refits that stop at 0 show too little spread on that side.
            reach = max(*np.abs(quantiles(refits) - estimate), ndtri(ends[1]) * error)
            return np.array([max(estimate - reach, 0), estimate + reach])
        if kind.startswith(("mean", "trend", "drift")) and error > 0:
            return estimate - error * quantiles((refits - estimate) / errors)[::-1]
        if not low < estimate < high:
            return quantiles(refits)
        positive = kind.startswith(("variance", "scale", "tail")) or low > 0
        reflected = 2 * estimate - quantiles(refits)
        if positive:
            reflected = estimate * np.exp(-quantiles(np.log(refits / estimate)))
        return np.clip(reflected[::-1], low, high)

    def intervals(self, level: float = 0.95) -> dict[str, tuple[float, float]]:
        """An interval for each parameter. The truth is taken to lie to the estimate as the estimate
        lies to the refits: by ratio if it is positive, and for the mean in standard errors."""
        if not 0 < checks.number("level", level) < 1:
            raise ValueError(f"level must lie between 0 and 1, got {level}")
        ends = [(1 - level) / 2, (1 + level) / 2]
        return {name: tuple(self._interval(name, ends).tolist()) for name in self.estimates}

    def __repr__(self) -> str:
        count, on_bound = len(next(iter(self.estimates.values()))), self.refits_on_bound
        lines = [f"Bootstrap of {count} refits, {on_bound} on a bound; {self.failed} more failed"]
        lines.append(f"  {'':<16}{'estimate':>12}{'std. error':>12}{'2.5%':>12}{'97.5%':>12}")
        for name, ends in self.intervals().items():
            numbers = (self._fitted[name], self.standard_errors[name], *ends)
            lines.append(f"  {name:<16}" + "".join(f"{x:12.5g}" for x in numbers))
        return "\n".join(lines + ([] if self.claic is None else [f"  CLAIC {self.claic:.8g}"]))


def _claic(plan: FitPlan, fit: Outcome, estimates: dict[str, Array], tick: Tick) -> float | None:
    """Eq. 37: twice the sum of the objective and the trace of its Hessian times the covariance.
    For a full likelihood that trace is the number of parameters."""
    if isinstance(plan.marginal, NormalScore) or anatomy(fit.model).order >= 0:
        return None
    if plan.method != "pairwise":
        likelihood = -fit.objective if plan.method == "ml" else fit.log_likelihood
        return None if likelihood is None else 2 * len(estimates) - 2 * likelihood
    if any("nugget" not in name for name in fit.on_bound):
        warn("CLAIC is unreliable for a fit with an estimate on its bound")
    spread = {name: float(np.std(samples)) for name, samples in estimates.items()}
    names = [name for name in estimates if name not in fit.on_bound and spread[name] > 0]
    signed = {p.name for p in plan.free if p.kind in ("angle", "margin")}
    positive = {p.name for p in plan.free if fit.values[p.name] != 0} - signed
    most = {name: 1e-3 * abs(fit.values[name]) for name in positive}
    steps = [min(0.01 * spread[name], most.get(name, np.inf)) for name in names]
    trace = 0.0
    for i, j in itertools.combinations_with_replacement(range(len(names)), 2):
        curvature = 0.0
        for a, b in itertools.product((-1, 1), repeat=2):
            moved = dict(fit.values)
            moved[names[i]] += a * steps[i]
            moved[names[j]] += b * steps[j]
            curvature += a * b * plan.pairwise_objective(moved, tick) / (4 * steps[i] * steps[j])
        covariance = np.cov(estimates[names[i]], estimates[names[j]])[0, 1]
        trace += (1 if i == j else 2) * curvature * covariance
    return float(2 * fit.objective + 2 * trace)


class _Cancelled(Exception):
    pass


def bootstrap(
    plan: FitPlan, fit: Outcome, n: int, rng: Any, method: Method | str | None, job: Job
) -> Bootstrap:
    from concurrent.futures import ThreadPoolExecutor, wait

    if not fit.estimates:
        raise ValueError("the fit has no free parameter to bootstrap")
    if anatomy(fit.model).order > 0:
        raise ValueError(
            "a Polynomial of order 1 or more cannot be simulated, so its fit has no bootstrap"
        )
    sites, errors = plan.data.sites, plan.data.errors
    # Waves would serve too, but their number limits how well the short lags, which decide a fit,
    # come out.
    default = "cholesky" if sites.size <= CHOLESKY_UP_TO else Sequential(48)
    prepared = prepare(checked_method(method or default), fit.model, sites, job.execution(0, 0))
    margin = Margin.checked(fit.model, sites, fit.mean, fit.marginal)
    drifting = np.zeros(sites.size)
    if fit.mean is None and "mean" in fit.values:
        mean = [fit.values[name] for name in plan.terms.names]
        drifting = np.linalg.solve(plan.terms.in_units, mean) @ plan.terms.basis

    seed, key = seed_and_key(rng)
    stop = threading.Event()

    def poll(_: float = 0.0) -> None:
        if stop.is_set():
            raise _Cancelled

    def tick(_: float = 0.0, /) -> _core.Execution:
        poll()
        return _core.Execution(1, poll)

    def refit(number: int) -> Outcome | None:
        field = np.empty((1, sites.size))
        prepared.core.sample(key, number, 1, None, field, tick())
        if errors.any():
            field += np.sqrt(errors) * _core.data_normals(key, number, 1, sites.size)
        field += drifting
        try:
            margin.apply(field, Window(sites))
            outcome = plan.run(field[0], tick, 1, fit.values)
        except ValueError:
            return None
        return outcome if outcome.converged else None

    # MINQ is threaded inside LAPACK already.
    workers = 1 if plan.method == "minq" else _core.startable_threads(job.threads)
    needed = 16 * sites.size**2 if plan.method in ("ml", "reml") else 500 * sites.size
    workers = max(1, int(min(workers, _core.memory_limit() / 4 / needed)))
    # Ctrl-C inside the pool's own code can leave one of its locks held for good.
    with deferred_interrupts() as allow_interrupt, ThreadPoolExecutor(min(workers, 64)) as pool:
        try:
            futures = []
            for number in range(n):
                allow_interrupt()
                futures.append(pool.submit(refit, number))
            while pending := wait(futures, timeout=0.2).not_done:
                allow_interrupt()
                job.advance(1 - len(pending) / n)
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)
    outcomes = [outcome for future in futures if (outcome := future.result()) is not None]
    failed = n - len(outcomes)
    if len(outcomes) < 2:
        raise ValueError(f"{failed} of {n} refits failed: the data say too little about this model")
    if failed:
        warn(f"{failed} of {n} refits failed and are left out, so the errors may be too small")
    estimates = {name: np.array([o.estimates[name] for o in outcomes]) for name in fit.estimates}
    for name in (p.name for p in plan.free if p.kind == "angle"):
        estimates[name] = (estimates[name] - fit.values[name] + 90) % 180 - 90 + fit.values[name]
    return Bootstrap(
        estimates=estimates,
        claic=_claic(plan, fit, estimates, ticking(job)),
        failed=failed,
        refits_on_bound=sum(bool(outcome.on_bound) for outcome in outcomes),
        report=amended(prepared.report, seed=seed),
        _fitted=fit.estimates,
        _fisher={
            name: (error, np.array([outcome.standard_errors[name] for outcome in outcomes]))
            for name, error in fit.standard_errors.items()
        },
        _ranges={
            p.name: term_of(fit.model.terms[p.term]).searched[p.field]
            for p in plan.free
            if p.kind == "shape"
        },
    )
