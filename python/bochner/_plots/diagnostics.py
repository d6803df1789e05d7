"""The numbers behind the picture of a fit to data or to a field."""

import dataclasses
import math

import numpy as np

from bochner._analysis.kriging import cross_validate
from bochner._analysis.trend import Trend
from bochner._analysis.variogram import Variogram, variogram
from bochner._checks import Array
from bochner._data import Data
from bochner._domain import Grid, Sites
from bochner._field import Field
from bochner._inference.fit import Fit
from bochner._marginals import LogNormal, NormalScore
from bochner._plots.layers import sample_of
from bochner._plots.models import principal_axes

MOST_PAIRED = 10_000  # a variogram's cost grows with the square
MOST_SOLVED = 1000
BINS = 15
CONE = 12.0  # degrees: a wider one blurs the axes of a strong anisotropy


@dataclasses.dataclass
class Histogram:
    """`heights` between `edges`, and the fitted `density` at `x`."""

    edges: Array
    heights: Array
    x: Array
    density: Array
    label: str


def degree(fit: Fit) -> int:
    return max(fit._options["degree"] if fit._options else 0, fit.model._core.order)


def _some_data(fit: Fit, most: int) -> Data:
    """A sample of the fit's data, or of the known values of its field."""
    source = fit.data
    if isinstance(source, Data):
        rows = sample_of(len(source), most)
        errors = np.broadcast_to(source.error_variance, len(source))
        return Data(source.points[rows], source.values[rows], errors[rows])
    assert isinstance(source, Field)
    known = np.flatnonzero(np.isfinite(source.values))
    rows, points = known[sample_of(len(known), most)], Sites(source.domain).points()
    return Data(points[rows % len(points)], source.values.ravel()[rows])


def _location(fit: Fit, points: Array) -> Array:
    return fit.mean(points) if callable(fit.mean) else np.full(len(points), fit.mean or 0.0)


def _latent(fit: Fit, values: Array, location: Array | float) -> Array:
    """On the scale of the fitted model, about its mean."""
    if fit.marginal is None:
        return values - location
    return fit.marginal._latent(values, location, math.sqrt(fit.model._sill))


def _binned(values: Array) -> tuple[Array, Array]:
    count = int(np.clip(math.sqrt(len(values)), 8, 50))
    return np.histogram(values, count, density=True)


def histogram(fit: Fit) -> Histogram:
    """Under a trend, the fitted margin is the mixture of those at the data's locations."""
    from scipy.special import ndtr

    if fit.model._core.order >= 0:
        return _errors_histogram(fit)
    heights, edges = _binned(_some_data(fit, 1_000_000).values)
    pad = edges[1] - edges[0]
    low = max(edges[0] - pad, edges[0] / 10) if isinstance(fit.marginal, LogNormal) else None
    knots = np.linspace(edges[0] - pad if low is None else low, edges[-1] + pad, 301)
    if isinstance(fit.marginal, NormalScore):
        knots = edges  # its density between single values is mere noise
    some = _some_data(fit, 500)
    spreads = np.sqrt(fit.model._sill + np.broadcast_to(some.error_variance, len(some)))
    parts = zip(_location(fit, some.points), spreads, strict=True)
    below = np.mean([ndtr(_latent(fit, knots, at) / sd) for at, sd in parts], axis=0)
    middles = (knots[1:] + knots[:-1]) / 2
    return Histogram(edges, heights, middles, np.diff(below) / np.diff(knots), "value")


def _latent_data(fit: Fit, most: int) -> Data:
    data = _some_data(fit, most)
    return data.replace(values=_latent(fit, data.values, _location(fit, data.points)))


def _errors_histogram(fit: Fit) -> Histogram:
    """An intrinsic model has no margin, but it does give a law to the errors of kriging."""
    checked = cross_validate(fit.model, _latent_data(fit, MOST_SOLVED), trend=degree(fit))
    heights, edges = _binned(checked.standardized)
    x = np.linspace(min(edges[0], -3.5), max(edges[-1], 3.5), 300)
    density = np.exp(-x * x / 2) / math.sqrt(2 * math.pi)
    return Histogram(edges, heights, x, density, "standardized cross-validation error")


def variograms(fit: Fit) -> dict[str, Variogram]:
    """On the Gaussian scale and without the trend, along each axis of the model."""
    latent: Data | Field
    if isinstance(field := fit.data, Field) and isinstance(field.domain, Grid):
        values = field.values.astype(float)  # all of them: the FFT is quick
        location = _location(fit, field.domain.points()).reshape(field.domain.shape)
        known = np.isfinite(values)
        values[known] = _latent(fit, values[known], np.broadcast_to(location, values.shape)[known])
        latent = Field(values, field.domain)
    else:
        latent = _latent_data(fit, MOST_PAIRED)
    remaining = degree(fit) if fit.mean is None else 0
    return {
        name: variogram(latent, BINS, direction=direction, angle_tolerance=CONE, trend=remaining)
        for name, direction in principal_axes(fit.model).items()
    }


def residual_variograms(fit: Fit) -> tuple[Variogram, Array]:
    """A model of order 1 or more has no variogram, but the residuals from a polynomial of that
    degree do. Gives theirs, and its expectation in each bin."""
    data = _latent_data(fit, MOST_SOLVED)
    vario = variogram(data, BINS, trend=degree(fit))
    basis = Trend(data.points, degree(fit))._basis(data.points)
    projector = np.eye(len(data)) - np.linalg.pinv(basis) @ basis
    errors = np.diag(np.broadcast_to(data.error_variance, len(data)))
    covariance = projector @ (fit.model.matrix(data.points) + errors) @ projector
    i, j = np.triu_indices(len(data), 1)
    halves = (covariance[i, i] + covariance[j, j]) / 2 - covariance[i, j]
    slots = np.searchsorted(vario.edges, np.linalg.norm(data.points[i] - data.points[j], axis=1))
    sums = np.bincount(slots, halves, BINS + 2)[1:-1]
    return vario, sums / np.where(vario.counts > 0, vario.counts, np.nan)
