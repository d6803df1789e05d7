"""The likelihood of a given model."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from bochner._domains import Sites
from bochner._inference.by_name import about, by_name, checked_variables, degrees_of, refuse_drift
from bochner._inference.fit_plan import MOST_NEIGHBORS
from bochner._inference.joint_likelihood import Stack
from bochner._inference.likelihoods import Exact, Likelihood, Linked, Vecchia, gaussian_cost
from bochner._inference.sample import MeanTerms, Sample, detrended
from bochner._inference.search import SingularError
from bochner._kriging import Observations, checked_degree
from bochner._models import (
    Coregionalized,
    Margin,
    Mean,
    Model,
    anatomy,
    checked_model,
    direct_model,
    require_complete,
    summed,
)
from bochner._results import Data, Field, checked_data
from bochner._support import Array, Job, checks


def _sample(model: Model, data: Data, mean: Mean, trend: Any, drift: Any) -> tuple[Array, Sample]:
    """The distinct data's points, and their values about the mean."""
    observed = Observations(data)
    sites, values = observed.sites, observed.values
    anatomy(model).require_valid(sites.dim)
    terms = MeanTerms(data, observed, checked_degree(trend), drift, mean is not None)
    terms.require_independent()
    if mean is None:
        values = detrended(values, terms.basis)[0]
    else:
        values = Margin.checked(model, sites, mean, None).latent(observed.points, values)
    errors = observed.errors if observed.errors.any() else None
    return observed.points, Sample(values, errors, terms.basis, 0.0)


def _stacked(
    model: Coregionalized, data: Any, mean: Any, trend: Any
) -> tuple[Linked, Stack, float]:
    """In units of each variable's deviation, and what these take from the log determinant."""
    require_complete(model)
    names, points, samples, units = model.names, [], [], []
    trends = degrees_of(trend, means := by_name("mean", mean, names))
    for name, item in checked_variables(data, names).items():
        with about(name):
            own = direct_model(model, name)
            at, sample = _sample(own, checked_data(item), means[name], trends[name], None)
        unit = math.sqrt(anatomy(own).sill or np.max(checked_data(item).error_variance)) or 1.0
        errors = None if sample.errors is None else sample.errors / unit**2
        samples.append(Sample(sample.values / unit, errors, sample.basis, 0.0))
        points.append(at)
        units.append(unit)
    stack, (rows, columns) = Stack.of(points, samples), np.tril_indices(len(names))
    triangles = np.array([(x / np.outer(units, units))[rows, columns] for _, x in model.terms])
    linked = Linked([structure for structure, _ in model.terms], triangles, stack.sizes)
    return linked, stack, 2 * float(np.log(units) @ stack.sizes)


def whitened_misfit(
    model: Model | Coregionalized,
    data: Any,
    mean: Any,
    trend: Any,
    drift: Any,
    neighbors: int | None,
    job: Job,
) -> tuple[float, float, int, int]:
    """The log determinant of the covariance matrix, the residuals' square under its inverse, and
    the numbers of distinct data and of terms in their mean."""
    covariance: Model | Linked
    if isinstance(model, Coregionalized):
        refuse_drift(drift)
        covariance, stack, taken = _stacked(model, data, mean, trend)
        model = summed([term for structure, _ in model.terms for term in structure.terms])
        anatomy(model).require_valid(stack.sites.dim)
    else:
        points, sample = _sample(model, checked_data(data), mean, trend, drift)
        covariance, stack, taken = model, Stack(Sites(points), [len(points)], sample), 0.0
    sites, sizes, sample = stack.sites, stack.sizes, stack.sample

    def tick(_: float = 0.0, /) -> Any:
        return job.execution(0.5 * (neighbors is not None), 1)

    likelihood: Likelihood = Exact(sites)
    if neighbors is not None and neighbors < min(max(sizes), sites.size - 1):
        checks.integer("neighbors", neighbors, 1, MOST_NEIGHBORS // len(sizes))
        likelihood = Vecchia(
            sites, model, neighbors, lambda _=0: job.execution(0, 0.5), sizes=sizes
        )
    rows = np.vstack([sample.values, sample.basis])
    sums = likelihood.sums(covariance, [], sample.errors, rows, tick)
    if not math.isfinite(sums.log_determinant):
        raise SingularError
    explained = sums.gram[0, 1:] @ np.linalg.solve(sums.gram[1:, 1:], sums.gram[1:, 0])
    return sums.log_determinant + taken, sums.gram[0, 0] - explained, sites.size, len(sample.basis)


@checks.suggesting
def log_likelihood(
    model: Model | Coregionalized,
    data: Data | Field | Mapping[str, Data | Field],
    *,
    mean: Mean | Mapping[str, Mean] = None,
    trend: int = 0,
    drift: Any = None,
    neighbors: int | str = "all",
    threads: int | None = None,
    progress: bool | None = None,
) -> float:
    """The Gaussian log-density of the data. An unknown mean, with its `trend` and `drift` as in
    `fit`, takes its generalized least-squares value. A count of `neighbors` gives Vecchia's
    approximation, whose cost grows only as the number of data. For a `Coregionalized` the
    data go by name, as `mean` may, and the count holds for each variable."""
    if not isinstance(model, Coregionalized) and anatomy(checked_model(model)).order >= 0:
        raise ValueError(
            "an intrinsic model gives the data no density; fit gives that of their contrasts"
        )
    if isinstance(neighbors, str):
        checks.choice("neighbors", neighbors, ["all"])
    count = None if isinstance(neighbors, str) else checks.integer("neighbors", neighbors, 1)
    with Job("likelihood", threads, progress) as job:
        parts = whitened_misfit(model, data, mean, trend, drift, count, job)
    return -gaussian_cost(*parts[:3])
