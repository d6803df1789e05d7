"""The methods that choose among the others."""

import math

from bochner import _core
from bochner._domain import Grid, Sites
from bochner._errors import EmbeddingError, EmbeddingMemoryError
from bochner._models.model import Model
from bochner._simulation.exact import Cholesky, Circulant, memory_share
from bochner._simulation.method import Method, Prepared
from bochner._simulation.sums import Spectral

# A Cholesky factor for this many sites takes several seconds, and its cost grows with the cube.
AUTO_CHOLESKY_SITES = 10_000


def _exactly(model: Model, sites: Sites, execution: _core.Execution, most_sites: float) -> Prepared:
    most_sites = min(most_sites, math.sqrt(memory_share() / 8))
    failure = None
    if isinstance(sites.public, Grid):
        # Beyond this size a torus costs more than the Cholesky factor.
        max_torus = max(2**18, sites.size**2 / 2) if sites.size <= most_sites else math.inf
        try:
            prepared = Circulant()._prepare(model, sites, execution, max_torus)
        except EmbeddingError as error:
            failure = error
        else:
            return prepared.amended({"reason": "the fastest exact method on a grid"})
    if sites.size <= most_sites:
        reason = (
            "no small circulant embedding is exact" if failure else "few enough points to be exact"
        )
        return Cholesky()._prepare(model, sites, execution).amended({"reason": reason})
    dense = f"{sites.size} sites are too many for Cholesky, which is tried up to {int(most_sites)}"
    if failure is None:
        raise EmbeddingMemoryError(
            f"{dense}: the factor needs {8e-9 * sites.size**2:.3g} GB, and circulant embedding needs "
            f"a Grid. Use the spectral method."
        )
    raise type(failure)(f"{failure}\n{dense}.") from None


class Auto(Method):
    """The fastest exact method that fits; failing that, the spectral one."""

    def _prepare(self, model: Model, sites: Sites, execution: _core.Execution) -> Prepared:
        try:
            return _exactly(model, sites, execution, AUTO_CHOLESKY_SITES)
        except EmbeddingError as error:
            details: dict[str, object] = {"reason": f"{sites.size} sites are too many for Cholesky"}
            if isinstance(sites.public, Grid):
                details["reason"] = (
                    f"no circulant embedding within max_memory is exact, and {details['reason']}"
                )
                details["tried"] = tuple(
                    line.strip() for line in str(error).splitlines() if line[0] == " "
                )
        return Spectral()._prepare(model, sites, execution).amended(details)


class Exact(Method):
    """The fastest exact method that fits in memory, or an EmbeddingError."""

    def _prepare(self, model: Model, sites: Sites, execution: _core.Execution) -> Prepared:
        return _exactly(model, sites, execution, math.inf)
