"""Fast, exact simulation of Gaussian random fields, with a report of the error."""

from typing import TYPE_CHECKING

from bochner import _checks, _core
from bochner._domain import Grid
from bochner._errors import EmbeddingError
from bochner._field import Field
from bochner._models.classical import (
    Cauchy,
    Circular,
    Exponential,
    Gaussian,
    Matern,
    Power,
    PoweredExponential,
    Spherical,
)
from bochner._models.custom import Custom
from bochner._models.flexible import (
    GaussHypergeometric,
    GeneralizedWendland,
    Hypergeometric,
    Kummer,
    KummerMatern,
    WendlandMatern,
)
from bochner._models.model import Model, Nugget
from bochner._models.rotation import rotation
from bochner._report import Report
from bochner._simulation.exact import Cholesky, Circulant, embedding_spectrum
from bochner._simulation.simulator import Simulator, simulate
from bochner._simulation.spectral import Spectral

__version__ = _core.version

__all__ = [
    "Cauchy",
    "Cholesky",
    "Circulant",
    "Circular",
    "Custom",
    "EmbeddingError",
    "Exponential",
    "Field",
    "GaussHypergeometric",
    "Gaussian",
    "GeneralizedWendland",
    "Grid",
    "Hypergeometric",
    "Kummer",
    "KummerMatern",
    "Matern",
    "Model",
    "Nugget",
    "Power",
    "PoweredExponential",
    "Report",
    "Simulator",
    "Spectral",
    "Spherical",
    "WendlandMatern",
    "embedding_spectrum",
    "rotation",
    "simulate",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        raise AttributeError(f"bochner has no {name!r}.{_checks.nearest(name, __all__)}")
