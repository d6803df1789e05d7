"""Fast, exact simulation of Gaussian random fields, with a report of the error."""

from typing import TYPE_CHECKING

from bochner import _checks, _core
from bochner._data import Data
from bochner._domain import Grid
from bochner._errors import EmbeddingError
from bochner._field import Field
from bochner._files.load import load
from bochner._files.reading.read_data import read_data
from bochner._files.reading.read_grid import read_grid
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
from bochner._models.kernels import BoundedPower, CalibratedAverage, KernelModel, SingularPower
from bochner._models.model import Model, Nugget
from bochner._models.rotation import rotation
from bochner._report import Report
from bochner._simulation.exact import Cholesky, Circulant, embedding_spectrum
from bochner._simulation.moving_average import (
    GammaBasis,
    InverseGaussianBasis,
    MovingAverage,
    NormalInverseGaussianBasis,
    PoissonBasis,
)
from bochner._simulation.simulator import Simulator, simulate
from bochner._simulation.sums import Dilution, Spectral, TurningBands

__version__ = _core.version

__all__ = [
    "BoundedPower",
    "CalibratedAverage",
    "Cauchy",
    "Cholesky",
    "Circulant",
    "Circular",
    "Custom",
    "Data",
    "Dilution",
    "EmbeddingError",
    "Exponential",
    "Field",
    "GammaBasis",
    "GaussHypergeometric",
    "Gaussian",
    "GeneralizedWendland",
    "Grid",
    "Hypergeometric",
    "InverseGaussianBasis",
    "KernelModel",
    "Kummer",
    "KummerMatern",
    "Matern",
    "Model",
    "MovingAverage",
    "NormalInverseGaussianBasis",
    "Nugget",
    "PoissonBasis",
    "Power",
    "PoweredExponential",
    "Report",
    "Simulator",
    "SingularPower",
    "Spectral",
    "Spherical",
    "TurningBands",
    "WendlandMatern",
    "embedding_spectrum",
    "load",
    "read_data",
    "read_grid",
    "rotation",
    "simulate",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        raise AttributeError(f"bochner has no {name!r}.{_checks.nearest(name, __all__)}")
