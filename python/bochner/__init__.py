"""Fast, exact simulation of Gaussian random fields, with a report of the error."""

from typing import TYPE_CHECKING

from bochner import _checks, _core
from bochner._analysis.kriging import CrossValidation, Prediction, cross_validate, krige
from bochner._analysis.validity import Validity, check_validity
from bochner._analysis.variogram import Variogram, fractal_dimension, variogram
from bochner._data import Data
from bochner._domain import Grid
from bochner._errors import EmbeddingError
from bochner._field import Field
from bochner._files.load import load
from bochner._files.reading.read_data import read_data
from bochner._files.reading.read_grid import read_grid
from bochner._inference.bootstrap import Bootstrap
from bochner._inference.fit import Fit, fit
from bochner._marginals import LogNormal, NormalScore, SinhArcsinh
from bochner._models.classical import (
    Cauchy,
    Circular,
    Exponential,
    Gaussian,
    Matern,
    Polynomial,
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
from bochner._simulation.sequential import Screening, Sequential
from bochner._simulation.simulator import Simulator, simulate
from bochner._simulation.sums import Dilution, Spectral, TurningBands

__version__ = _core.version

__all__ = [
    "Bootstrap",
    "BoundedPower",
    "CalibratedAverage",
    "Cauchy",
    "Cholesky",
    "Circulant",
    "Circular",
    "CrossValidation",
    "Custom",
    "Data",
    "Dilution",
    "EmbeddingError",
    "Exponential",
    "Field",
    "Fit",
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
    "LogNormal",
    "Matern",
    "Model",
    "MovingAverage",
    "NormalInverseGaussianBasis",
    "NormalScore",
    "Nugget",
    "PoissonBasis",
    "Polynomial",
    "Power",
    "PoweredExponential",
    "Prediction",
    "Report",
    "Screening",
    "Sequential",
    "Simulator",
    "SingularPower",
    "SinhArcsinh",
    "Spectral",
    "Spherical",
    "TurningBands",
    "Validity",
    "Variogram",
    "WendlandMatern",
    "check_validity",
    "cross_validate",
    "embedding_spectrum",
    "fit",
    "fractal_dimension",
    "krige",
    "load",
    "read_data",
    "read_grid",
    "rotation",
    "simulate",
    "variogram",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        raise AttributeError(f"bochner has no {name!r}.{_checks.nearest(name, __all__)}")
