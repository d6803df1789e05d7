"""Kriging and cross-validation."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bochner import _core
from bochner._domains import Grid, Sites, Window
from bochner._kriging.kriger import Kriger, jitter_details
from bochner._models import Margin, Marginal, Mean, Model, anatomy, checked_model
from bochner._results import CrossValidation, Data, Field, Prediction, Report, amended, checked_data
from bochner._support import Job, checks


def _report(kriger: Kriger, margin: Margin, model: Model, jitter: float) -> Report:
    details = kriger.details | jitter_details(jitter)
    if margin.marginal is not None:
        details["marginal"] = repr(margin.marginal)
    exact = jitter == 0 and details["kriging_neighbors"] == "all"
    return Report(
        method="kriging",
        exact=exact,
        stationary=anatomy(model).order < 0,
        covariance_error=None,
        details=details,
    )


@checks.suggesting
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
    if gaps := kriger.drift.blank(whole, means, variances):
        report = amended(report, {"targets_without_drift": gaps})
    return Prediction(
        mean=means, variance=variances, domain=sites.public, report=report, data=given
    )


@checks.suggesting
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
