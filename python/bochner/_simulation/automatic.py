"""The methods that choose among the others."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any, TypeVar

from bochner import _core
from bochner._domain import Grid, Sites
from bochner._errors import EmbeddingError, EmbeddingMemoryError
from bochner._models.model import Model
from bochner._simulation.exact import Cholesky, Circulant, memory_share
from bochner._simulation.joint import Cover, Joint, joint_of
from bochner._simulation.method import Method, Prepared
from bochner._simulation.sums import Spectral

# A Cholesky factor for this many sites takes several seconds, and its cost grows with the cube.
AUTO_CHOLESKY_SITES = 10_000

T = TypeVar("T")


class Auto(Method):
    """The fastest exact method that fits; failing that, the spectral one."""


class Exact(Method):
    """The fastest exact method that fits in memory, or an EmbeddingError."""

    _refuses_approximation = True


@dataclasses.dataclass
class _Problem:
    sites: int
    lattice: bool
    """Circulant embedding can serve."""
    off_nodes: bool = False


def _choose(
    method: Method, problem: _Problem, build: Callable[[Method], T]
) -> tuple[T, dict[str, Any]]:
    """What `build` makes of the first method that serves, and why it was that one."""
    if not isinstance(method, Auto | Exact):
        return build(method), {}
    most = min(
        AUTO_CHOLESKY_SITES if isinstance(method, Auto) else math.inf, math.sqrt(memory_share() / 8)
    )
    small = problem.sites <= most
    dense = f"{problem.sites} sites are too many for Cholesky, which is tried up to {int(most)}"
    failure: EmbeddingError = EmbeddingMemoryError(
        f"its factor needs {8e-9 * problem.sites**2:.3g} GB, and circulant embedding is exact only "
        f"on the nodes of a Grid. Use method='auto' or the spectral method."
    )
    tried: dict[str, Any] = {}
    if problem.lattice and not (problem.off_nodes and (small or isinstance(method, Exact))):
        try:
            # Beyond this size a torus costs more than the Cholesky factor.
            made = build(
                Circulant()._limited(max(2**18, problem.sites**2 / 2) if small else math.inf)
            )
        except EmbeddingError as error:
            failure = error
            tried["tried"] = error.tried
        else:
            return made, {
                "reason": dense if problem.off_nodes else "the fastest exact method on a grid"
            }
    if small:
        reason = (
            "no small circulant embedding is exact" if tried else "few enough sites to be exact"
        )
        return build(Cholesky()), {"reason": reason} | tried
    if isinstance(method, Exact):
        raise type(failure)(f"{dense}: {failure}") from None
    reason = f"no circulant embedding within max_memory is exact, and {dense}" if tried else dense
    return build(Spectral()), {"reason": reason} | tried


def prepare(method: Method, model: Model, sites: Sites, execution: _core.Execution) -> Prepared:
    problem = _Problem(sites.size, isinstance(sites.public, Grid))
    prepared, why = _choose(
        method, problem, lambda chosen: chosen._prepare(model, sites, execution)
    )
    return prepared.amended(why)


def prepare_joint(
    method: Method, model: Model, targets: Sites, data: Sites, execution: _core.Execution
) -> Joint:
    problem = _Problem(targets.size + data.size, False)
    if isinstance(targets.public, Grid):
        cover = Cover(targets.public, data.points(), unbounded=False)
        problem.lattice, problem.off_nodes = cover.complete, not cover.on_node.all()
    joint, why = _choose(
        method, problem, lambda chosen: joint_of(chosen, model, targets, data, execution)
    )
    joint.prepared = joint.prepared.amended(why)
    return joint
