"""The methods that choose among the others."""

from collections.abc import Callable
from typing import Any, TypeVar

from bochner import _core
from bochner._domains import Sites
from bochner._models import Model, anatomy
from bochner._simulation.exact import Cholesky, Circulant, Multiscale
from bochner._simulation.method import Method, Prepared, Reach, set_up
from bochner._simulation.sums import Spectral
from bochner._support import EmbeddingError

T = TypeVar("T")


class Auto(Method, reach=Reach.EITHER):
    """The fastest exact method; where none serves in good time, the spectral one."""


class Exact(Method, reach=Reach.EITHER):
    """The fastest exact method that fits in memory, or an EmbeddingError."""


def chosen_method(core: _core.Simulator, tolerance: float = 1e-10) -> Method:
    """The one that sets up again what the core chose."""
    return {
        "cholesky": Cholesky(),
        "circulant": Circulant(tolerance=tolerance, max_memory=_core.memory_limit() / 4),
        "multiscale": Multiscale(tolerance),
    }[core.report.method]


@set_up.register
def _(method: Auto | Exact, model: Model, sites: Sites, execution: _core.Execution) -> Prepared:
    core = _core.exact(anatomy(model).core, sites.core, isinstance(method, Exact), execution)
    return Prepared.of(chosen_method(core), core)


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
