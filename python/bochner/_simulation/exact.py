"""The exact methods."""

import math
from typing import Any

from bochner import _checks, _core
from bochner._checks import Array
from bochner._domain import Grid, Sites
from bochner._models.model import Model, checked_model
from bochner._progress import Job
from bochner._simulation.method import Method, Prepared, Reach

EMBEDDINGS = ("auto", "standard", "cutoff", "intrinsic")  # in the core's order


def memory_share() -> float:
    """What an exact method may take unasked."""
    return _core.memory_limit() / 4


class Cholesky(Method):
    """Factorises the covariance matrix: exact at any few thousand sites.

    Repeated points get one value. A semidefinite matrix gets a jitter below 1e-10, which is
    reported.
    """

    _reach = Reach.TOGETHER

    def _prepare(self, model: Model, sites: Sites, execution: _core.Execution) -> Prepared:
        return Prepared.of(self, _core.cholesky(model._core, sites.core, execution))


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

    _max_torus = math.inf

    def __post_init__(self) -> None:
        _checks.choice("embedding", self.embedding, EMBEDDINGS)
        self._set(stationary=_checks.flag("stationary", self.stationary))
        self._set(tolerance=_checks.number("tolerance", self.tolerance))
        if not 0 <= self.tolerance < 1:
            raise ValueError(f"tolerance must be at least 0 and below 1, got {self.tolerance}")
        if self.max_memory is not None:
            self._set(max_memory=_checks.positive("max_memory", self.max_memory))

    def _keeping_covariance(self) -> Method:
        if self.embedding == "intrinsic":
            raise ValueError(
                "a marginal, or data with a known mean, need the covariance, but an intrinsic "
                "embedding has only the right variogram"
            )
        return self.replace(stationary=True)

    def _limited(self, max_torus: float) -> "Circulant":
        """A copy that tries no torus with more nodes."""
        limited = self.replace()
        limited._set(_max_torus=max_torus)
        return limited

    def _prepare(self, model: Model, sites: Sites, execution: _core.Execution) -> Prepared:
        memory = self.max_memory or memory_share()
        embedding = EMBEDDINGS.index(self.embedding)
        core = _core.circulant(
            model._core,
            sites.core,
            embedding,
            self.stationary,
            self.tolerance,
            memory,
            self._max_torus,
            execution,
        )
        return Prepared.of(self.replace(max_memory=memory), core)


@_checks.suggesting
def embedding_spectrum(model: Model, torus: Any) -> Array:
    """The eigenvalues of the standard embedding on the periodic Grid `torus`, in the FFT's
    order."""
    if not isinstance(torus, Grid):
        raise TypeError(f"torus must be a Grid, got {_checks.shown(torus)}")
    sites = Sites(torus)
    _core.require_memory(20.0 * sites.size, "the spectrum", "use a smaller torus")
    with Job("spectrum") as job:
        values = _core.embedding_spectrum(checked_model(model)._core, sites.core, job.execution())
    return values.reshape(torus.shape)
