"""What kriging and cross-validation give."""

import dataclasses
import math
from typing import Any

import numpy as np

from bochner._domains import Grid
from bochner._plots import plot_prediction
from bochner._results.data import Data
from bochner._results.report import Report
from bochner._support import Array


@dataclasses.dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Prediction:
    """Kriging's `mean` and `variance` over a `domain`. The report is `exact` if all data were used
    at every target, without jitter."""

    mean: Array
    variance: Array
    domain: Grid | Array
    report: Report
    data: Data

    def __repr__(self) -> str:
        return f"Prediction at {self.mean.size} targets\n{self.report}"

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draws the mean and the standard deviation, with the data, on two axes; returns them."""
        data = self.data.points, self.data.values
        return plot_prediction((self.mean, self.variance), self.domain, data, ax, options)


@dataclasses.dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class CrossValidation:
    """Each datum's `mean` and `variance` given the others, in the data's order. The variance
    includes the datum's own error."""

    mean: Array
    variance: Array
    report: Report
    data: Data

    @property
    def residuals(self) -> Array:
        return self.data.values - self.mean

    @property
    def standardized(self) -> Array:
        """The residuals in standard deviations: their variance is near 1 under a good model."""
        return self.residuals / np.sqrt(np.maximum(self.variance, 1e-300))

    @property
    def rmse(self) -> float:
        return math.sqrt(np.mean(self.residuals**2))

    def __repr__(self) -> str:
        spread = np.mean(np.minimum(np.abs(self.standardized), 1e100) ** 2)
        return (
            f"Cross-validation of {len(self.data)} data: rmse {self.rmse:.4g}, mean squared "
            f"standardized residual {spread:.3g}"
        )
