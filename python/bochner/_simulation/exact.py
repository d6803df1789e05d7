"""The exact methods."""

from typing import Any

from bochner import _core
from bochner._domains import Grid, Sites
from bochner._models import Model, anatomy, checked_model
from bochner._simulation.method import Method, Prepared, Reach, keeping_covariance, set_up
from bochner._support import Array, Job, checks, store

EMBEDDINGS = ("auto", "standard", "cutoff", "intrinsic")  # in the core's order


class Cholesky(Method, reach=Reach.TOGETHER):
    """Factorises the covariance matrix: exact at any few thousand sites.

    Repeated points get one value. A semidefinite matrix gets a jitter below 1e-10, which is
    reported.
    """


@set_up.register
def _(method: Cholesky, model: Model, sites: Sites, execution: _core.Execution) -> Prepared:
    return Prepared.of(method, _core.cholesky(anatomy(model).core, sites.core, execution))


class Circulant(Method):
    """Embeds a grid in a torus, where the FFT gives exact fields (Gneiting et al.).

    `embedding` is "standard", "cutoff", "intrinsic", or "auto" for the cheapest that works. An
    intrinsic embedding has the right variogram but is not stationary, so "auto" tries it only with
    `stationary=False` or an intrinsic model. `tolerance` is the largest covariance error to accept.
    `max_memory` is in bytes, by default a quarter of what the process may use.
    """

    embedding: str = "auto"
    stationary: bool = True
    tolerance: float = 1e-10
    max_memory: float | None = None

    def __post_init__(self) -> None:
        checks.choice("embedding", self.embedding, EMBEDDINGS)
        store(self, stationary=checks.flag("stationary", self.stationary))
        store(self, tolerance=checks.number("tolerance", self.tolerance))
        if not 0 <= self.tolerance < 1:
            raise ValueError(f"tolerance must be at least 0 and below 1, got {self.tolerance}")
        if self.max_memory is not None:
            store(self, max_memory=checks.positive("max_memory", self.max_memory))


@keeping_covariance.register
def _(method: Circulant) -> Method:
    if method.embedding == "intrinsic":
        raise ValueError(
            "a marginal, or data with a known mean, need the covariance, but an intrinsic "
            "embedding has only the right variogram"
        )
    return method.replace(stationary=True)


@set_up.register
def _(method: Circulant, model: Model, sites: Sites, execution: _core.Execution) -> Prepared:
    memory = method.max_memory or _core.memory_limit() / 4
    embedding = EMBEDDINGS.index(method.embedding)
    core = _core.circulant(
        anatomy(model).core,
        sites.core,
        embedding,
        method.stationary,
        method.tolerance,
        memory,
        execution,
    )
    return Prepared.of(method.replace(max_memory=memory), core)


class Multiscale(Method, reach=Reach.EITHER):
    """Exact at any range, on a grid or at scattered points, in time proportional to the sites.

    It splits a model that is a mixture of Gaussians by scale, and draws the smooth parts on coarse
    lattices. Other terms must embed on a grid, and be compact at points. `tolerance` is the largest
    covariance error to accept, from 1e-12; a looser one is faster.
    """

    tolerance: float = 1e-10

    def __post_init__(self) -> None:
        store(self, tolerance=checks.number("tolerance", self.tolerance))
        if not 1e-12 <= self.tolerance < 1:
            raise ValueError(f"tolerance must be at least 1e-12 and below 1, got {self.tolerance}")


@set_up.register
def _(method: Multiscale, model: Model, sites: Sites, execution: _core.Execution) -> Prepared:
    core = _core.multiscale(anatomy(model).core, sites.core, method.tolerance, execution)
    return Prepared.of(method, core)


@checks.suggesting
def embedding_spectrum(model: Model, torus: Any) -> Array:
    """The eigenvalues of the standard embedding on the periodic Grid `torus`, in the FFT's
    order."""
    if not isinstance(torus, Grid):
        raise TypeError(f"torus must be a Grid, got {checks.shown(torus)}")
    sites = Sites(torus)
    _core.require_memory(20.0 * sites.size, "the spectrum", "use a smaller torus")
    with Job("spectrum") as job:
        values = _core.embedding_spectrum(
            anatomy(checked_model(model)).core, sites.core, job.execution()
        )
    return values.reshape(torus.shape)
