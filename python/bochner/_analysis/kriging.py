"""Kriging and cross-validation."""

import dataclasses
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bochner import _checks, _core
from bochner._analysis.observations import Observations, checked_data
from bochner._analysis.trend import Drift, checked_degree
from bochner._checks import Array
from bochner._data import Data
from bochner._domain import Grid, Sites, Window
from bochner._field import Field
from bochner._marginals import Margin, Marginal, Mean, require_exact_data
from bochner._models.model import Model, checked_model
from bochner._notices import warn
from bochner._progress import Job
from bochner._report import Report

ALL_DATA_UP_TO = 1000  # beyond, the variance at one target costs over a million operations


def _neighbor_count(neighbors: Any, count: int, dim: int) -> int | None:
    """None stands for all."""
    if isinstance(neighbors, str):
        if (
            _checks.choice("neighbors", neighbors, ("auto", "all")) == "all"
            or count <= ALL_DATA_UP_TO
        ):
            return None
        return 64 if dim == 3 else 32
    return neighbors if _checks.integer("neighbors", neighbors, 1) < count else None


class Kriger:
    """The kriging system of some data, on the Gaussian scale. `targets` is None to
    cross-validate."""

    def __init__(
        self,
        model: Model,
        data: Data,
        targets: Sites | None,
        margin: Margin,
        trend: int,
        drift: Any,
        neighbors: Any,
        job: Job,
    ) -> None:
        dim = data.points.shape[1]
        if targets is not None and targets.dim != dim:
            raise ValueError(f"the data have {dim} coordinates but the targets have {targets.dim}")
        model._require_valid(dim)
        degree = max(checked_degree(trend), model._core.order)
        if margin.mean is not None:
            if trend > 0 or drift is not None or model._core.order >= 0:
                raise ValueError(
                    "a known mean rules out a trend, a drift and an intrinsic model: leave mean out"
                )
            degree = -1
        grid = targets.public if targets is not None and isinstance(targets.public, Grid) else None
        self.data = Observations(data, grid)
        require_exact_data(margin.marginal, self.data.errors)
        self.latent = margin.latent(self.data.points, self.data.values)
        self._drift = Drift(drift, data.points, targets)
        count = _neighbor_count(neighbors, len(self.data) - (targets is None), dim)
        self._core = _core.Kriging(
            model._core,
            self.data.sites.core,
            self.latent,
            self.data.errors,
            self._drift.at_data[self.data.rows],
            degree,
            count,
            job.execution(0, 0.05),
        )
        kind = "simple" if degree < 0 else "ordinary" if degree == 0 else "universal"
        kind = (
            "external drift"
            if drift is not None
            else "intrinsic"
            if model._core.order >= 0
            else kind
        )
        self.details: dict[str, Any] = {
            "kriging": kind,
            "data": len(self.data),
            "kriging_neighbors": count or "all",
        }
        if degree > 0:
            self.details["trend"] = degree
        if len(self.data) < len(data):
            self.details["merged_repeats"] = len(data) - len(self.data)

    def add(
        self,
        values: Array,
        part: Window,
        fields: NDArray[Any],
        variances: Array | None,
        execution: _core.Execution,
    ) -> float:
        """Adds the prediction from each row of `values` to a field, and returns the jitter."""
        return self._core.predict(
            part.sites.core, part.core, self._drift.over(part), values, fields, variances, execution
        )

    @property
    def known_jitter(self) -> float:
        """That of the one system of all data; local systems show theirs only as they are solved."""
        return self._core.known_jitter

    def cross_validate(self, execution: _core.Execution) -> tuple[Array, float]:
        both, jitter = self._core.cross_validate(execution)
        return both[:, self.data.places], jitter


def ill_conditioned(jitter: float) -> str:
    return (
        f"the kriging system is ill-conditioned, and needs a jitter of {jitter:.2g} on its "
        "diagonal. The model is too smooth for data this close, and predictions may swing widely "
        "between them: add a Nugget, or give the data an error_variance"
    )


def jitter_details(jitter: float) -> dict[str, float]:
    """Warns of a jitter, and gives it for the report."""
    if jitter == 0:
        return {}
    warn(ill_conditioned(jitter))
    return {"kriging_jitter": jitter}


def _report(kriger: Kriger, margin: Margin, model: Model, jitter: float) -> Report:
    details = kriger.details | jitter_details(jitter)
    if margin.marginal is not None:
        details["marginal"] = repr(margin.marginal)
    exact = jitter == 0 and details["kriging_neighbors"] == "all"
    return Report(
        method="kriging",
        exact=exact,
        stationary=model._core.order < 0,
        covariance_error=None,
        details=details,
    )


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
        from bochner._plots.results import plot_prediction

        return plot_prediction(self, ax, **options)


@_checks.suggesting
def krige(
    model: Model,
    data: Data | Field,
    targets: Grid | ArrayLike,
    *,
    mean: Mean = None,
    trend: int = 0,
    drift: Any = None,
    neighbors: int | str = "auto",
    marginal: Marginal | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Prediction:
    """The best linear prediction at `targets`, a Grid or (m, d) points, and its variance.

    A known `mean` gives simple kriging. Otherwise the mean is a polynomial of degree `trend` (at
    least an intrinsic model's order), plus a multiple of each `drift`: a function of points, a
    Field, or a tuple of arrays at the data and at the targets. `neighbors` is "all", a count, or
    "auto": all of up to 1000 data, and otherwise 32 (64 in 3-D). With a `marginal`, the data are
    kriged on the Gaussian scale, and the results are the conditional moments on their own.
    """
    sites, given = Sites(targets, "targets"), checked_data(data)
    margin = Margin.checked(checked_model(model), sites, mean, marginal)
    _core.require_memory(16.0 * sites.size, "the prediction", "take the targets in parts")
    whole = Window(sites)
    with Job("kriging", threads, progress) as job:
        kriger = Kriger(model, given, sites, margin, trend, drift, neighbors, job)
        means, variances = np.zeros(sites.shape), np.empty(sites.shape)
        jitter = kriger.add(kriger.latent[None], whole, means, variances, job.execution(0.05, 1))
    means, variances = margin.moments(means, variances, margin.location(whole))
    report = _report(kriger, margin, model, jitter)
    return Prediction(
        mean=means, variance=variances, domain=sites.public, report=report, data=given
    )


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


@_checks.suggesting
def cross_validate(
    model: Model,
    data: Data | Field,
    *,
    mean: Mean = None,
    trend: int = 0,
    drift: Any = None,
    neighbors: int | str = "auto",
    marginal: Marginal | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> CrossValidation:
    """Kriges each datum from all the others. The options are `krige`'s; `drift` may be one
    array."""
    given = checked_data(data)
    if len(given) < 2:
        raise ValueError("cross-validation needs at least 2 data, got 1")
    sites = Sites(given.points)
    margin = Margin.checked(checked_model(model), sites, mean, marginal)
    with Job("cross-validating", threads, progress) as job:
        kriger = Kriger(model, given, None, margin, trend, drift, neighbors, job)
        (means, variances), jitter = kriger.cross_validate(job.execution(0.05, 1))
    means, variances = margin.moments(means, variances, margin.location(Window(sites)))
    report = _report(kriger, margin, model, jitter)
    return CrossValidation(mean=means, variance=variances, report=report, data=given)
