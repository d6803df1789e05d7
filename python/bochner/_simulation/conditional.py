"""Conditional simulation, which the core does for any method."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bochner import _core
from bochner._domains import Sites, Window
from bochner._kriging import Kriger, Region, findings, ill_conditioned, warn_of
from bochner._models import Model
from bochner._simulation.automatic import Auto, Exact, chosen_method, or_by_waves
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
    """With the method, `way` sets the same one up again."""

    conditional: _core.Conditional
    way: str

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
    method: Method,
    model: Model,
    region: Region,
    kriger: Kriger,
    way: str | None,
    exact: bool,
    job: Job,
) -> Conditioned:
    def drift_at(numbers: NDArray[np.int64]) -> Array:
        rows = np.zeros((len(numbers), kriger.drift.at_data.shape[1]))
        wanted = slice(None) if region.mask is None else region.mask.ravel()[numbers]
        if len(numbers[wanted]):
            rows[wanted] = kriger.drift.at_targets(numbers[wanted])
        return np.nan_to_num(rows)

    system = kriger.system(region.sites, drift_at, job.execution(0, 0.4), (), False, exact)
    if exact and system.known.jitter:
        raise EmbeddingError(f"no exact field: {ill_conditioned(system.known.jitter)}")
    if exact and system.known.stand_in_neighbors:
        raise EmbeddingError("no exact field: kriging from all the data does not converge")
    execution = job.execution(0.4, 1)
    made, why = or_by_waves(method, lambda chosen: _joined(chosen, model, system, way, execution))
    return made.amended(kriger.details | findings(system.known, False) | why)


def _joined(
    method: Method, model: Model, system: _core.Kriging, way: str | None, execution: _core.Execution
) -> Conditioned:
    parts: list[Prepared] = []

    def on(domain: _core.Domain) -> _core.Simulator:
        parts.append(set_up(method, model, Sites.of_core(domain), execution))
        return parts[-1].core

    if way is None or reach_of(method) in (Reach.ANYWHERE, Reach.UNBOUNDED_LATTICE):
        way = WAYS_BY_REACH.get(reach_of(method))
    kind = KINDS.index(type(method)) if type(method) in KINDS else len(KINDS)
    tolerance, number = getattr(method, "tolerance", 0), WAYS.index(way) if way else None
    made = _core.Conditional(system, kind, on, tolerance, number, execution)
    core = made.simulator
    method = parts[-1].method if parts else chosen_method(core, made.tolerance)
    details = parts[-1].additions if parts else {}
    if parts and not core.report.gaussian and (error := parts[-1].report.covariance_error):
        details = details | {"unconditional_error": error}
    report = Prepared.of(method, core, **details).report
    return Conditioned(method, core, report, {}, made, WAYS[made.way])
