"""The picture of a fit: its histogram and its variogram."""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np

from bochner._domains import Grid, Sites
from bochner._inference.sample import mean_removed
from bochner._inference.variogram import error_variance_in, variogram
from bochner._kriging import Monomials, Trend, cross_validate
from bochner._models import (
    Coregionalized,
    LogNormal,
    Margin,
    Marginal,
    Model,
    NormalScore,
    Nugget,
    anatomy,
    direct_model,
)
from bochner._plots import draw_curve, draw_estimates, given_axes, label_lags, new_axes, sample_of
from bochner._results import Data, Field, Variogram, checked_data
from bochner._results.variogram_matrix import VariogramMatrix
from bochner._support import Array

MOST_PAIRED = 10_000  # a variogram's cost grows with the square
MOST_SOLVED = 1000
BINS = 15
CONE = 12.0  # degrees: a wider one blurs the axes of a strong anisotropy


class Fitted(NamedTuple):
    model: Model
    mean: float | Trend | None
    marginal: Marginal | None
    data: Data | Field | Variogram
    degree: int


@dataclasses.dataclass
class Histogram:
    """`heights` between `edges`, and the fitted `density` at `x`."""

    edges: Array
    heights: Array
    x: Array
    density: Array
    label: str


def _some_data(fit: Fitted, most: int) -> Data:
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


def without_drift(fit: Fitted, drift: Any) -> Fitted:
    """Of what least squares leaves of the values on the Gaussian scale."""
    data = checked_data(fit.data)
    rest = mean_removed(data.points, _latent(fit, data.values, 0.0), fit.degree, drift)
    mean = None if anatomy(fit.model).order >= 0 else 0.0
    return Fitted(fit.model, mean, None, data.replace(values=rest), fit.degree)


def _location(fit: Fitted, points: Array) -> Array:
    return fit.mean(points) if callable(fit.mean) else np.full(len(points), fit.mean or 0.0)


def _latent(fit: Fitted, values: Array, location: Array | float) -> Array:
    """On the scale of the fitted model, about its mean."""
    margin = Margin(fit.marginal, None, math.sqrt(anatomy(fit.model).sill))
    return margin.latent_about(values, location)


def _binned(values: Array) -> tuple[Array, Array]:
    count = int(np.clip(math.sqrt(len(values)), 8, 50))
    return np.histogram(values, count, density=True)


def _histogram(fit: Fitted) -> Histogram:
    """Under a trend, the fitted margin is the mixture of those at the data's locations."""
    from scipy.special import ndtr

    if anatomy(fit.model).order >= 0:
        return _errors_histogram(fit)
    heights, edges = _binned(_some_data(fit, 1_000_000).values)
    pad = edges[1] - edges[0]
    low = max(edges[0] - pad, edges[0] / 10) if isinstance(fit.marginal, LogNormal) else None
    knots = np.linspace(edges[0] - pad if low is None else low, edges[-1] + pad, 301)
    if isinstance(fit.marginal, NormalScore):
        knots = edges  # its density between single values is mere noise
    some = _some_data(fit, 500)
    spreads = np.sqrt(anatomy(fit.model).sill + np.broadcast_to(some.error_variance, len(some)))
    parts = zip(_location(fit, some.points), spreads, strict=True)
    below = np.mean([ndtr(_latent(fit, knots, at) / sd) for at, sd in parts], axis=0)
    middles = (knots[1:] + knots[:-1]) / 2
    return Histogram(edges, heights, middles, np.diff(below) / np.diff(knots), "value")


def _latent_data(fit: Fitted, most: int) -> Data:
    data = _some_data(fit, most)
    return data.replace(values=_latent(fit, data.values, _location(fit, data.points)))


def _errors_histogram(fit: Fitted) -> Histogram:
    """An intrinsic model has no margin, but it does give a law to the errors of kriging."""
    checked = cross_validate(fit.model, _latent_data(fit, MOST_SOLVED), trend=fit.degree)
    heights, edges = _binned(checked.standardized)
    x = np.linspace(min(edges[0], -3.5), max(edges[-1], 3.5), 300)
    density = np.exp(-x * x / 2) / math.sqrt(2 * math.pi)
    return Histogram(edges, heights, x, density, "standardized cross-validation error")


def _variograms(fit: Fitted) -> dict[str, Variogram]:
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
    remaining = fit.degree if fit.mean is None else 0
    return {
        name: variogram(latent, BINS, direction=direction, angle_tolerance=CONE, trend=remaining)
        for name, direction in anatomy(fit.model).principal_axes.items()
    }


def _residual_variograms(fit: Fitted) -> tuple[Variogram, Array]:
    """A model of order 1 or more has no variogram, but the residuals from a polynomial of that
    degree do. Gives theirs, and its expectation in each bin."""
    data = _latent_data(fit, MOST_SOLVED)
    vario = variogram(data, BINS, trend=fit.degree)
    basis = Monomials(data.points, fit.degree).at(data.points)
    projector = np.eye(len(data)) - np.linalg.pinv(basis) @ basis
    errors = np.diag(np.broadcast_to(data.error_variance, len(data)))
    covariance = projector @ (fit.model.matrix(data.points) + errors) @ projector
    i, j = np.triu_indices(len(data), 1)
    halves = (covariance[i, i] + covariance[j, j]) / 2 - covariance[i, j]
    slots = np.searchsorted(vario.edges, np.linalg.norm(data.points[i] - data.points[j], axis=1))
    sums = np.bincount(slots, halves, BINS + 2)[1:-1]
    return vario, sums / np.where(vario.counts > 0, vario.counts, np.nan)


def plot_fit(fit: Fitted, axes: Any) -> Any:
    """Two panels: the histogram and the variogram, each against the fit's. A fit to a Variogram has
    no values, so its first panel counts the pairs."""
    axes = new_axes(2, (4.6, 3.8)) if axes is None else given_axes(axes, 2)
    left, right = axes
    if isinstance(fit.data, Variogram):
        left.stairs(fit.data.counts, fit.data.edges, fill=True, color="0.8")
        left.set(xlabel="distance", ylabel="pairs")
        fit.data.plot(fit.model, right)
        return axes
    bars = _histogram(fit)
    left.stairs(bars.heights, bars.edges, fill=True, color="0.8", label="data")
    left.plot(bars.x, bars.density, label="fit")
    left.set(xlabel=bars.label, ylabel="density")
    left.legend(fontsize="small")
    if anatomy(fit.model).order > 0:
        vario, expected = _residual_variograms(fit)
        colour = draw_estimates(right, vario.lags, vario.gamma, {"label": "data"})
        right.plot(vario.lags, expected, color=colour, label="expected under the fit")
    else:
        _draw_variograms(right, fit)
    scale = "" if fit.marginal is None else ", Gaussian scale"
    of = " of residuals" if fit.degree > 0 else ""
    label_lags(right, f"semivariance{of}{scale}", True)
    return axes


def plot_joint_fit(model: Coregionalized, mean: Any, marginal: Any, data: Any, axes: Any) -> Any:
    """The variograms on the Gaussian scale and without the trends. The curves have the errors of
    the data."""
    if isinstance(data, VariogramMatrix):
        matrix = data
    else:
        own = {
            name: Fitted(direct_model(model, name), mean[name], (marginal or {}).get(name), item, 0)
            for name, item in data.items()
        }
        matrix = variogram({name: _latent_data(fit, MOST_PAIRED) for name, fit in own.items()})
    noise = np.diag([error_variance_in(matrix[name]) for name in model.names])
    return matrix.plot(model.replace(terms=[*model.terms, (Nugget(), noise)]), axes)


def _draw_variograms(ax: Any, fit: Fitted) -> None:
    noise = float(np.mean(fit.data.error_variance)) if isinstance(fit.data, Data) else 0.0
    model = fit.model + Nugget(variance=noise) if noise else fit.model
    for name, vario in _variograms(fit).items():
        colour = draw_estimates(ax, vario.lags, vario.gamma, {"label": name or "data"})
        label = "" if name else "fit, with the data's errors" if noise else "fit"
        style = {"color": colour, "label": label}
        draw_curve(ax, model.variogram, vario.edges[-1], vario.direction, style)
