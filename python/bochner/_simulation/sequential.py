"""The sequential methods (Waagepetersen, section 3.5)."""

from bochner import _core
from bochner._domains import Sites
from bochner._models import Model, anatomy
from bochner._simulation.method import Method, Prepared, Reach, set_up
from bochner._support import checks, store

LAW = "Gaussian, but each site is conditioned on its neighbours only"


class Sequential(Method, reach=Reach.TOGETHER):
    """Draws each site given its `neighbors` nearest earlier ones, along a random path from coarse
    to fine. The path is the same in every realization, so the weights are solved once."""

    neighbors: int = 32

    def __post_init__(self) -> None:
        store(self, neighbors=checks.integer("neighbors", self.neighbors, 1))


@set_up.register
def _(method: Sequential, model: Model, sites: Sites, execution: _core.Execution) -> Prepared:
    core = _core.sequential(anatomy(model).core, sites.core, method.neighbors, execution)
    return Prepared.of(method, core, law=LAW)


class Screening(Method):
    """Draws a grid's border exactly, then halves the step again and again, conditioning each node
    on the two nearest earlier ones on each side along the axes and diagonals."""


@set_up.register
def _(method: Screening, model: Model, sites: Sites, execution: _core.Execution) -> Prepared:
    return Prepared.of(method, _core.screening(anatomy(model).core, sites.core, execution), law=LAW)
