"""The likelihood of a given model."""

import math
from typing import Any

import numpy as np

from bochner._inference.fit_plan import MOST_NEIGHBORS
from bochner._inference.likelihoods import Exact, Likelihood, Vecchia, gaussian_cost
from bochner._inference.sample import MeanTerms, detrended
from bochner._inference.search import SingularError
from bochner._kriging import Observations, checked_degree
from bochner._models import Margin, Mean, Model, anatomy, checked_model
from bochner._results import Data, Field, checked_data
from bochner._support import Job, checks


def whitened_misfit(
    model: Model, data: Data, mean: Mean, trend: int, drift: Any, neighbors: int | None, job: Job
) -> tuple[float, float, int, int]:
    """The log determinant of the covariance matrix, the residuals' square under its inverse, and
    the numbers of distinct data and of terms in their mean."""
    observed = Observations(data)
    sites, values = observed.sites, observed.values
    anatomy(model).require_valid(sites.dim)
    terms = MeanTerms(data, observed, checked_degree(trend), drift, mean is not None)
    terms.require_independent()
    if mean is None:
        values = detrended(values, terms.basis)[0]
    else:
        values = Margin.checked(model, sites, mean, None).latent(observed.points, values)

    def tick(_: float = 0.0, /) -> Any:
        return job.execution(0.5 * (neighbors is not None), 1)

    likelihood: Likelihood = Exact(sites)
    if neighbors is not None and neighbors < sites.size - 1:
        checks.integer("neighbors", neighbors, 1, MOST_NEIGHBORS)
        likelihood = Vecchia(sites, model, neighbors, lambda _=0: job.execution(0, 0.5))
    errors = observed.errors if observed.errors.any() else None
    sums = likelihood.sums(model, [], errors, np.vstack([values, terms.basis]), tick)
    if not math.isfinite(sums.log_determinant):
        raise SingularError
    explained = sums.gram[0, 1:] @ np.linalg.solve(sums.gram[1:, 1:], sums.gram[1:, 0])
    return sums.log_determinant, sums.gram[0, 0] - explained, sites.size, len(terms.basis)


@checks.suggesting
def log_likelihood(
    model: Model,
    data: Data | Field,
    *,
    mean: Mean = None,
    trend: int = 0,
    drift: Any = None,
    neighbors: int | str = "all",
    threads: int | None = None,
    progress: bool | None = None,
) -> float:
    """The Gaussian log-density of the data. An unknown mean, with its `trend` and `drift` as in
    `fit`, takes its generalized least-squares value. A count of `neighbors` gives Vecchia's
    approximation, whose cost grows only as the number of data."""
    if anatomy(checked_model(model)).order >= 0:
        raise ValueError(
            "an intrinsic model gives the data no density; fit gives that of their contrasts"
        )
    if isinstance(neighbors, str):
        checks.choice("neighbors", neighbors, ["all"])
    count = None if isinstance(neighbors, str) else checks.integer("neighbors", neighbors, 1)
    with Job("likelihood", threads, progress) as job:
        parts = whitened_misfit(model, checked_data(data), mean, trend, drift, count, job)
    return -gaussian_cost(*parts[:3])
