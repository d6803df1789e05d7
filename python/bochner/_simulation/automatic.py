"""The methods that choose among the others."""

from collections.abc import Callable
from typing import Any, TypeVar

from bochner import _core
from bochner._domains import Sites
from bochner._kriging import Lineup
from bochner._models import Model, anatomy
from bochner._simulation.exact import Cholesky, Circulant, Multiscale
from bochner._simulation.method import Method, Prepared, Reach, reach_of, set_up
from bochner._simulation.sums import Spectral
from bochner._support import EmbeddingError, Job

T = TypeVar("T")
Plan = list[tuple[Method, str | None]]
"""For each term: its method, and any way to draw the data with the targets that is settled."""


class Auto(Method, reach=Reach.EITHER):
    """The fastest exact method; where none serves in good time, the spectral one."""


class Exact(Method, reach=Reach.EITHER):
    """The fastest exact method that fits in memory, or an EmbeddingError."""


def chosen_method(name: str, tolerance: float = 1e-10) -> Method:
    """The one that sets up again what the core chose."""
    return {
        "cholesky": Cholesky(),
        "circulant": Circulant(tolerance=tolerance, max_memory=_core.memory_limit() / 4),
        "multiscale": Multiscale(tolerance),
    }[name]


@set_up.register
def _(method: Auto | Exact, model: Model, sites: Sites, execution: _core.Execution) -> Prepared:
    core = _core.exact(anatomy(model).core, sites.core, isinstance(method, Exact), execution)
    return Prepared.of(chosen_method(core.report.method), core)


def or_by_waves(method: Method, build: Callable[[Method], T]) -> tuple[T, dict[str, Any]]:
    """What `build` makes of the method, and the reason if "auto" needs its last resort."""
    try:
        return build(method), {}
    except EmbeddingError as error:
        if not isinstance(method, Auto):
            raise
        why = {"reason": "no exact method serves in good time", "tried": error.tried}
    return build(Spectral()), why


def prepare(method: Method, model: Model, sites: Sites, execution: _core.Execution) -> Prepared:
    prepared, why = or_by_waves(method, lambda chosen: set_up(chosen, model, sites, execution))
    return prepared.amended(why)


def prepare_terms(plan: Plan, lineup: Lineup, sites: Sites, job: Job) -> tuple[Prepared, Plan]:
    """Also gives the plan that sets the same up again."""
    parts = [
        prepare(plan[k][0], term, sites, job.execution(k / len(plan), (k + 1) / len(plan)))
        for k, term in enumerate(lineup.terms)
    ]
    plan = [(part.method, None) for part in parts]
    if not lineup.names:
        return parts[0], plan
    core = _core.simulate_variables(lineup.core, [part.core for part in parts])
    additions = {name: text for part in parts for name, text in part.additions.items()}
    return Prepared.of(leading(plan), core, **additions), plan


def leading(plan: Plan) -> Method:
    """The method that decides whether a window costs only its own size."""
    return min((method for method, _ in plan), key=lambda method: reach_of(method).draws_windows)
