"""Fast, exact simulation of Gaussian random fields, with a report of the error."""

from typing import TYPE_CHECKING

from bochner import _core, _kriging, _support
from bochner._domains.grid import Grid
from bochner._inference.bootstrap import Bootstrap
from bochner._inference.decluster import decluster
from bochner._inference.fit import fit
from bochner._inference.fitted import Fit
from bochner._inference.log_likelihood import log_likelihood
from bochner._inference.roughness import fractal_dimension
from bochner._inference.variogram import variogram
from bochner._kriging.krige import cross_validate, krige
from bochner._kriging.search import Search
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
from bochner._models.coregionalized import Coregionalized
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
from bochner._models.marginals import LogNormal, NormalScore, SinhArcsinh
from bochner._models.model import Model, Nugget
from bochner._models.rotation import rotation
from bochner._models.validity import Validity, check_validity
from bochner._results.cross_validation import CrossValidation
from bochner._results.data import Data
from bochner._results.field import Field
from bochner._results.prediction import Prediction
from bochner._results.read_data import read_data
from bochner._results.read_field import load, read_grid
from bochner._results.report import Report
from bochner._results.variables import Variables as _Variables
from bochner._results.variogram import Variogram
from bochner._results.variogram_matrix import VariogramMatrix as _VariogramMatrix
from bochner._simulation.exact import Cholesky, Circulant, Multiscale, embedding_spectrum
from bochner._simulation.moving_average import (
    GammaBasis,
    InverseGaussianBasis,
    MovingAverage,
    NormalInverseGaussianBasis,
    PoissonBasis,
)
from bochner._simulation.sequential import Screening, Sequential
from bochner._simulation.simulator import Simulator, simulate
from bochner._simulation.summary import Summary as _Summary
from bochner._simulation.sums import Dilution, Spectral, TurningBands
from bochner._support import pickles as _pickles
from bochner._support.errors import EmbeddingError

__version__ = _core.version

__all__ = [
    "Bootstrap",
    "BoundedPower",
    "CalibratedAverage",
    "Cauchy",
    "Cholesky",
    "Circulant",
    "Circular",
    "Coregionalized",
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
    "Multiscale",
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
    "Search",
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
    "decluster",
    "embedding_spectrum",
    "fit",
    "fractal_dimension",
    "krige",
    "load",
    "log_likelihood",
    "read_data",
    "read_grid",
    "rotation",
    "simulate",
    "variogram",
]

# Users meet these, and so pickles hold them, but they have no use for the names.
_HANDED_OUT = {
    "Summary": _Summary,
    "Trend": _kriging.trend.Trend,
    "Variables": _Variables,
    "VariogramMatrix": _VariogramMatrix,
    "EmbeddingMemoryError": _support.errors.EmbeddingMemoryError,
    "NotLinearError": _support.errors.NotLinearError,
}
_pickles.name_publicly({name: globals()[name] for name in __all__} | _HANDED_OUT)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _HANDED_OUT:
            return _HANDED_OUT[name]
        raise AttributeError(f"bochner has no {name!r}.{_support.checks.nearest(name, __all__)}")
