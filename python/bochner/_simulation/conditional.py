"""Conditional simulation, which the core does for any method."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bochner import _core
from bochner._domains import Sites, Window
from bochner._kriging import REMEDY, Kriger, Lineup, Region, findings, ill_conditioned, warn_of
from bochner._simulation.automatic import Auto, Exact, Plan, chosen_method, leading, or_by_waves
from bochner._simulation.exact import Multiscale
from bochner._simulation.method import Method, Prepared, Reach, reach_of, set_up
from bochner._support import Array, EmbeddingError, Job, warn

# Both in the core's order.
KINDS = (Auto, Exact, Multiscale)
WAYS = ("anywhere", "together", "lattice", "tiled lattice", "torus")
WAYS_BY_REACH = dict(
    zip(
        [Reach.ANYWHERE, Reach.TOGETHER, Reach.LATTICE, Reach.UNBOUNDED_LATTICE], WAYS, strict=False
    )
)


@dataclasses.dataclass(frozen=True)
class Conditioned(Prepared):
    conditional: _core.Conditional

    def sample(
        self, key: int, start: int, window: Window, out: NDArray[Any], job: Job
    ) -> dict[str, Any]:
        found, spread = self.conditional.sample(
            key, start, len(out), window.core, out, job.execution()
        )
        warn_of(found)
        news = {k: x for k, x in findings(found, False).items() if x != self.report.details.get(k)}
        if spread < 40:  # chance reaches this less than once in 10^9
            return news
        warn(
            f"this field spreads {spread:.0f} times as much as kriging's variance: data this "
            "close, under a model this smooth, amplify the method's error. Use method='auto', or "
            "add a small Nugget"
        )
        return news | {"excess_variance": spread}


def condition(
    plan: Plan, lineup: Lineup, region: Region, kriger: Kriger, exact: bool, job: Job
) -> tuple[Prepared, Plan]:
    """Also gives the plan that sets the same up again."""

    def drift_at(numbers: NDArray[np.int64]) -> Array:
        rows = np.full((len(numbers), kriger.drift.at_data.shape[1]), np.nan)
        wanted = slice(None) if region.mask is None else region.mask.ravel()[numbers]
        if len(numbers[wanted]):
            rows[wanted] = kriger.drift.at_targets(numbers[wanted])
        return np.where(np.isnan(rows).any(axis=1, keepdims=True), np.nan, rows)

    system = kriger.system(region.sites, drift_at, job.execution(0, 0.4), (), False, exact)
    if exact and system.known.jitter:
        raise EmbeddingError(f"no exact field: {ill_conditioned(system.known.jitter)}")
    if exact and system.known.stand_in_neighbors:
        raise EmbeddingError("no exact field: kriging from all the data does not converge")
    first = plan[0][0]

    def build(method: Method) -> tuple[Prepared, Plan]:
        chosen: Plan = plan if method is first else [(method, None)] * len(plan)
        return _joined(chosen, lineup, system, job.execution(0.4, 1))

    (made, settled), why = or_by_waves(first, build)
    error = made.report.covariance_error or 0
    if error > 0.01 and made.report.details["unconditional_error"] <= 1e-6:
        warn(
            "the kriging system is ill-conditioned, and the fields' covariance may be off by "
            f"{error:.2g} of the variance. The model is too smooth for data this close: {REMEDY}"
        )
    return made.amended(kriger.details | findings(system.known, False) | why), settled


def _joined(
    plan: Plan, lineup: Lineup, system: _core.Kriging, execution: _core.Execution
) -> tuple[Prepared, Plan]:
    parts: dict[int, Prepared] = {}

    def drawing(k: int, method: Method, way: str | None) -> tuple[int, Any, float, int | None]:
        def on(domain: _core.Domain) -> _core.Simulator:
            parts[k] = set_up(method, lineup.terms[k], Sites.of_core(domain), execution)
            return parts[k].core

        if way is None or reach_of(method).draws_windows:
            way = WAYS_BY_REACH.get(reach_of(method))
        kind = KINDS.index(type(method)) if type(method) in KINDS else len(KINDS)
        return kind, on, getattr(method, "tolerance", 0), WAYS.index(way) if way else None

    made = _core.Conditional(system, [drawing(k, *step) for k, step in enumerate(plan)], execution)
    plan = [
        (parts[k].method if k in parts else chosen_method(name, tolerance), WAYS[way])
        for k, (name, way, tolerance) in enumerate(made.choices)
    ]
    core, details = made.simulator, dict[str, Any]()
    for part in parts.values():
        details |= part.additions
        if not core.report.gaussian and part.report.covariance_error:
            details["unconditional_error"] = part.report.covariance_error
    report = Prepared.of(leading(plan), core, **details).report
    return Conditioned(leading(plan), core, report, {}, made), plan
