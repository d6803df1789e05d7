"""The sequential methods (Waagepetersen, section 3.5)."""

import numpy as np

from bochner import _core
from bochner._domains import Sites
from bochner._models import Model, anatomy
from bochner._results import EXACT
from bochner._simulation.method import Method, Prepared, Reach, set_up
from bochner._support import checks, store

MEASURED_UP_TO = 600  # sites; the cost grows with their cube


def _measured(
    method: Method, core: _core.Simulator, model: Model, sites: Sites, execution: _core.Execution
) -> Prepared:
    """With the error of the covariance, where the domain is small enough to compute it."""
    prepared = Prepared.of(
        method, core, law="Gaussian, but each site is conditioned on its neighbours only"
    )
    if sites.size > MEASURED_UP_TO:
        return prepared
    columns = np.empty((core.noise_size, sites.size))
    core.transform(np.eye(core.noise_size), columns, execution)
    produced, wanted = columns.T @ columns, model.matrix(sites.public)
    if not prepared.report.stationary:
        produced, wanted = ((np.diag(c)[:, None] + np.diag(c)) / 2 - c for c in (produced, wanted))
    error = float(np.abs(produced - wanted).max() / (wanted.max() or 1))
    return prepared.amended(covariance_error=error, exact=error <= EXACT)


class Sequential(Method, reach=Reach.TOGETHER):
    """Draws each site given its `neighbors` nearest earlier ones, along a random path from coarse
    to fine. The path is the same in every realization, so the weights are solved once."""

    neighbors: int = 32

    def __post_init__(self) -> None:
        store(self, neighbors=checks.integer("neighbors", self.neighbors, 1))


@set_up.register
def _(method: Sequential, model: Model, sites: Sites, execution: _core.Execution) -> Prepared:
    return _measured(
        method,
        _core.sequential(anatomy(model).core, sites.core, method.neighbors, execution),
        model,
        sites,
        execution,
    )


class Screening(Method):
    """Draws a grid's border exactly, then halves the step again and again, conditioning each node
    on the two nearest earlier ones on each side along the axes and diagonals."""


@set_up.register
def _(method: Screening, model: Model, sites: Sites, execution: _core.Execution) -> Prepared:
    return _measured(
        method, _core.screening(anatomy(model).core, sites.core, execution), model, sites, execution
    )
