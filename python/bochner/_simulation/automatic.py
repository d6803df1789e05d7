"""The methods that choose among the others."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from bochner import _core
from bochner._domains import Grid, Sites
from bochner._models import Model, anatomy
from bochner._simulation.exact import Circulant
from bochner._simulation.joint import Anywhere, Cover, Joint, OnLattice, Together
from bochner._simulation.method import Method, Prepared, Reach, checked_method, reach_of, set_up
from bochner._simulation.sums import Spectral
from bochner._support import EmbeddingError

# By dimension: the nodes up to which "auto" takes a grid as points, for the sake of data off them.
NODES_AS_POINTS = (2**18, 2**16, 10**4)
JOINTS = {"anywhere": Anywhere, "together": Together, "lattice": OnLattice}

T = TypeVar("T")


class Auto(Method, reach=Reach.EITHER):
    """The fastest exact method; where none serves in good time, the spectral one."""


class Exact(Method, reach=Reach.EITHER):
    """The fastest exact method that fits in memory, or an EmbeddingError."""


@set_up.register
def _(method: Auto | Exact, model: Model, sites: Sites, execution: _core.Execution) -> Prepared:
    core = _core.exact(anatomy(model).core, sites.core, isinstance(method, Exact), execution)
    chosen = checked_method(core.report.method)
    limited = Circulant(max_memory=_core.memory_limit() / 4)
    return Prepared.of(limited if chosen == Circulant() else chosen, core)


def _first_to_serve(
    method: Method, ways: Sequence[str], build: Callable[[Method, str], T]
) -> tuple[T, dict[str, Any]]:
    """What `build` makes in the first way that works, and the reason if that is the last resort."""
    failures = []
    for way in ways:
        try:
            return build(method, way), {}
        except EmbeddingError as error:
            failures.append(error)
    if not isinstance(method, Auto):
        raise failures[0]
    why = {"reason": "no exact method serves in good time", "tried": failures[0].tried}
    return build(Spectral(), "anywhere"), why


def prepare(method: Method, model: Model, sites: Sites, execution: _core.Execution) -> Prepared:
    prepared, why = _first_to_serve(method, [""], lambda m, _: set_up(m, model, sites, execution))
    return prepared.amended(why)


def _ways(method: Method, targets: Sites, data: Sites) -> list[str]:
    """The joints to try, in turn."""
    if (reach := reach_of(method)) is not Reach.EITHER:
        return [{Reach.ANYWHERE: "anywhere", Reach.TOGETHER: "together"}.get(reach, "lattice")]
    if not isinstance(targets.public, Grid):
        return ["together"]
    cover = Cover(targets.public, data.points(), unbounded=False)
    if cover.on_node.all():
        lattice_first = math.prod(cover.grid.shape) < 2**18 + 50 * targets.size
    elif isinstance(method, Auto) and cover.complete:
        lattice_first = targets.size + data.size > NODES_AS_POINTS[targets.dim - 1]
    else:
        return ["together"]
    return ["lattice", "together"] if lattice_first else ["together", "lattice"]


def prepare_joint(
    method: Method,
    model: Model,
    targets: Sites,
    data: Sites,
    way: str | None,
    execution: _core.Execution,
) -> tuple[Joint, str]:
    """The joint, and the `way` that gives the same one again."""
    (joint, way), why = _first_to_serve(
        method,
        [way] if way else _ways(method, targets, data),
        lambda chosen, way: (JOINTS[way](chosen, model, targets, data, execution), way),
    )
    joint.prepared = joint.prepared.amended(why)
    return joint, way
