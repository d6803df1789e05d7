"""Pictures of predictions, variograms and fits."""

from typing import Any

import numpy as np

from bochner import _checks
from bochner._analysis.kriging import Prediction
from bochner._analysis.variogram import Variogram
from bochner._data import Data
from bochner._inference.fit import Fit
from bochner._models.model import Model, Nugget, checked_model
from bochner._plots import diagnostics
from bochner._plots.canvas import given_axes, line_style, new_axes, one_axes
from bochner._plots.layers import add_colour_bar, along_line, draw_line, draw_map, shared_colours
from bochner._plots.models import draw_curve, label_lags, principal_axes
from bochner._plots.view import View, views_of

MOST_DATA_SHOWN = 2000  # more would hide the map


def plot_prediction(prediction: Prediction, axes: Any = None, **options: Any) -> Any:
    """Two panels: the mean and the standard deviation. A volume is cut at its middle height, or at
    `x`, `y` or `z`. Other options are those of a field, and style the mean."""
    colorbar = _checks.flag("colorbar", options.pop("colorbar", True))
    view = views_of(prediction.domain, options)[0]
    if axes is None:
        width, height = view.panel_size
        axes = new_axes(2, (width + 0.4 * (view.dim > 1), height), solid=view.dim == 3)
    axes = given_axes(axes, 2)
    mean, spread = view.take(prediction.mean), np.sqrt(view.take(prediction.variance))
    if view.dim == 1:
        line = draw_line(axes[0], view, mean, options)
        x, low, high = *along_line(view, mean - 2 * spread), along_line(view, mean + 2 * spread)[1]
        axes[0].fill_between(x, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
        draw_line(axes[1], view, spread, {})
        axes[1].set_ylim(bottom=0)
    else:
        plain = {"cmap": "magma", "aspect": options.get("aspect", "equal")}
        for ax, values, style in zip(axes, (mean, spread), (options, plain), strict=True):
            drawn = draw_map(ax, view, values, shared_colours([values], style))
            if colorbar:
                add_colour_bar(drawn, [ax], view)
    _mark_data(axes, view, prediction.data)
    titles = ("mean ± 2 standard deviations" if view.dim == 1 else "mean", "standard deviation")
    for ax, title in zip(axes, titles, strict=True):
        ax.set_title(", ".join(filter(None, [title, view.caption])), fontsize="medium")
    return axes


def _mark_data(axes: Any, view: View, data: Data) -> None:
    """Those in the layer that is shown. Data beyond the targets do not widen the picture."""
    shown = view.holds(data.points)
    if not 0 < shown.sum() <= MOST_DATA_SHOWN:
        return
    places = data.points[shown][:, view.axes].T
    if view.dim == 1:
        axes[0].plot(places[0], data.values[shown], "k.", scalex=False)
        axes[0].set_xlim(axes[1].get_xlim())
        return
    for ax in axes:
        ax.autoscale_view()
        ax.set_autoscale_on(False)
        own = places if ax.name == "3d" else places[:2]
        ax.plot(*own, "o", markersize=2.8, color="black", markeredgecolor="white", mew=0.4)


def _draw_estimates(ax: Any, vario: Variogram, options: dict[str, Any]) -> Any:
    style = line_style({"marker": "o", "markersize": 4.5, "linestyle": "none"}, options)
    return ax.plot(vario.lags, vario.gamma, **style)[0]


def plot_variogram(
    vario: Variogram, model: Model | None = None, ax: Any = None, **options: Any
) -> Any:
    """Options style the markers. An anisotropic model is drawn along the variogram's direction, or
    along each of its axes if the variogram has none."""
    kind = "covariance" if vario.estimator == "covariogram" else "variogram"
    directions = {} if model is None else principal_axes(checked_model(model))
    if model is not None and vario.direction is not None:
        directions = {"": vario.direction}
    ax = one_axes(ax)
    colour = _draw_estimates(ax, vario, options).get_color()
    for (name, direction), dashes in zip(directions.items(), ("-", "--", ":"), strict=False):
        assert model is not None
        style = {"color": colour, "linestyle": dashes, "label": name}
        draw_curve(ax, model, kind, vario.edges[-1], direction, style)
    label_lags(ax, "semivariance" if kind == "variogram" else kind, kind == "variogram")
    return ax


def plot_fit(fit: Fit, axes: Any = None) -> Any:
    """Two panels: the histogram and the variogram, each against the fit's. A fit to a Variogram has
    no values, so its first panel counts the pairs."""
    axes = new_axes(2, (4.6, 3.8)) if axes is None else given_axes(axes, 2)
    left, right = axes
    if isinstance(fit.data, Variogram):
        left.stairs(fit.data.counts, fit.data.edges, fill=True, color="0.8")
        left.set(xlabel="distance", ylabel="pairs")
        plot_variogram(fit.data, fit.model, right)
        return axes
    histogram = diagnostics.histogram(fit)
    left.stairs(histogram.heights, histogram.edges, fill=True, color="0.8", label="data")
    left.plot(histogram.x, histogram.density, label="fit")
    left.set(xlabel=histogram.label, ylabel="density")
    left.legend(fontsize="small")
    if fit.model._core.order > 0:
        vario, expected = diagnostics.residual_variograms(fit)
        colour = _draw_estimates(right, vario, {"label": "data"}).get_color()
        right.plot(vario.lags, expected, color=colour, label="expected under the fit")
    else:
        _draw_variograms(right, fit)
    scale = "" if fit.marginal is None else ", Gaussian scale"
    of = " of residuals" if diagnostics.degree(fit) > 0 else ""
    label_lags(right, f"semivariance{of}{scale}", True)
    return axes


def _draw_variograms(ax: Any, fit: Fit) -> None:
    noise = float(np.mean(fit.data.error_variance)) if isinstance(fit.data, Data) else 0.0
    model = fit.model + Nugget(variance=noise) if noise else fit.model
    for name, vario in diagnostics.variograms(fit).items():
        colour = _draw_estimates(ax, vario, {"label": name or "data"}).get_color()
        label = "" if name else "fit, with the data's errors" if noise else "fit"
        style = {"color": colour, "label": label}
        draw_curve(ax, model, "variogram", vario.edges[-1], vario.direction, style)
