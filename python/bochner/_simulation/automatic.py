"""The methods that choose among the others."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any, TypeVar

from bochner import _core
from bochner._domains import Grid, Sites
from bochner._models import Model
from bochner._simulation.exact import Cholesky, limited_circulant, memory_share
from bochner._simulation.joint import Cover, Joint, joint_of
from bochner._simulation.method import Method, Prepared, set_up
from bochner._simulation.sums import Spectral
from bochner._support import EmbeddingError, EmbeddingMemoryError

# A Cholesky factor for this many sites takes several seconds, and its cost grows with the cube.
AUTO_CHOLESKY_SITES = 10_000

T = TypeVar("T")


class Auto(Method):
    """The fastest exact method that fits; failing that, the spectral one."""


class Exact(Method):
    """The fastest exact method that fits in memory, or an EmbeddingError."""


@dataclasses.dataclass
class _Layout:
    sites: int
    lattice: bool
    """Circulant embedding can serve."""
    off_nodes: bool = False


def _choose(
    method: Method, layout: _Layout, build: Callable[[Method], T]
) -> tuple[T, dict[str, Any]]:
    """What `build` makes of the first method that serves, and why it was that one."""
    if not isinstance(method, Auto | Exact):
        return build(method), {}
    most = min(
        AUTO_CHOLESKY_SITES if isinstance(method, Auto) else math.inf, math.sqrt(memory_share() / 8)
    )
    small = layout.sites <= most
    dense = f"{layout.sites} sites are too many for Cholesky, which is tried up to {int(most)}"
    failure: EmbeddingError = EmbeddingMemoryError(
        f"its factor needs {8e-9 * layout.sites**2:.3g} GB, and circulant embedding is exact only "
        f"on the nodes of a Grid. Use method='auto' or the spectral method."
    )
    tried: dict[str, Any] = {}
    if layout.lattice and not (layout.off_nodes and (small or isinstance(method, Exact))):
        try:
            # Beyond this size a torus costs more than the Cholesky factor.
            made = build(limited_circulant(max(2**18, layout.sites**2 / 2) if small else math.inf))
        except EmbeddingError as error:
            failure = error
            tried["tried"] = error.tried
        else:
            return made, {
                "reason": dense if layout.off_nodes else "the fastest exact method on a grid"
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
    layout = _Layout(sites.size, isinstance(sites.public, Grid))
    prepared, why = _choose(method, layout, lambda chosen: set_up(chosen, model, sites, execution))
    return prepared.amended(why)


def prepare_joint(
    method: Method, model: Model, targets: Sites, data: Sites, execution: _core.Execution
) -> Joint:
    layout = _Layout(targets.size + data.size, False)
    if isinstance(targets.public, Grid):
        cover = Cover(targets.public, data.points(), unbounded=False)
        layout.lattice, layout.off_nodes = cover.complete, not cover.on_node.all()
    joint, why = _choose(
        method, layout, lambda chosen: joint_of(chosen, model, targets, data, execution)
    )
    joint.prepared = joint.prepared.amended(why)
    return joint
