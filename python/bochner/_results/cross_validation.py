"""What cross-validation gives."""

import dataclasses
import math
from typing import Any

import numpy as np

from bochner._models import Margin
from bochner._plots import plot_validation
from bochner._results.data import Data
from bochner._results.distributions import checked_shares, distributions_of, on_both_scales
from bochner._results.report import Report
from bochner._support import Array, checks


@dataclasses.dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class CrossValidation:
    """Each datum's `mean` and `variance` given the others, in the data's order. The variance
    includes the datum's own error. A datum that could not be predicted has NaN, and is left out of
    `rmse` and `coverage`."""

    mean: Array
    variance: Array
    report: Report
    data: Data
    _gaussian: tuple[Any, ...] | None = None

    @property
    def residuals(self) -> Array:
        return self.data.values - self.mean

    @property
    def standardized(self) -> Array:
        """The residuals in standard deviations: their variance is near 1 under a good model."""
        return self.residuals / np.sqrt(np.maximum(self.variance, 1e-300))

    @property
    def rmse(self) -> float:
        return math.sqrt(self._average(self.residuals**2))

    def coverage(self, level: float = 0.95) -> float:
        """The share of the data that lie in their central prediction interval of that probability.
        It is near `level` under a good model."""
        level = float(checked_shares("level", checks.number("level", level)))
        low, high = distributions_of(self).quantile(np.array([1 - level, 1 + level]) / 2)
        return self._average((low <= self.data.values) & (self.data.values <= high))

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draws the data against their predictions, the standardized errors against the normal
        density, and the coverage against the level. Returns the three axes. Options style the
        markers of the first. Under a marginal the errors are those on the Gaussian scale."""
        scores = distributions_of(self).scores(self.data.values)
        return plot_validation(self.data.values, self.mean, scores, self.coverage, ax, options)

    def _average(self, values: Array) -> float:
        known = values[~np.isnan(self.mean)]
        return float(known.mean()) if known.size else math.nan

    def __repr__(self) -> str:
        spread = self._average(np.minimum(np.abs(self.standardized), 1e100) ** 2)
        gaps = np.count_nonzero(np.isnan(self.mean))
        left_out = f", {gaps} of them without a prediction" if gaps else ""
        return (
            f"Cross-validation of {len(self.data)} data{left_out}: rmse {self.rmse:.4g}, mean "
            f"squared standardized residual {spread:.3g}"
        )


def cross_validated(
    means: Array,
    variances: Array,
    margin: Margin,
    location: float | Array,
    *,
    report: Report,
    data: Data,
) -> CrossValidation:
    """From the moments on the Gaussian scale, which it keeps and may change."""
    moments = on_both_scales(means, variances, margin, location)
    return CrossValidation(**moments, report=report, data=data)
