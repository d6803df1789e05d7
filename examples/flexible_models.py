"""Spectral simulation of the generalized Wendland and Kummer models, against Cholesky and theory.

Redraws Figure 1 and Figures 3 to 5 of Bevilacqua, Emery and Cuevas-Pacheco, "Fast simulation of
Gaussian random fields with flexible correlation models in Euclidean spaces".

The paper's study takes 1000 realizations at 5000 points, as --full does; the default is smaller.
The scales are those of its Table 3, though they do not give the correlations that its caption says.
"""

import argparse
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from scipy.spatial.distance import pdist

import bochner as bo

SPECTRAL = bo.Spectral(waves=1000)
WENDLAND = [(0, 6, 0.1), (1, 7, 0.1), (0, 6, 0.5), (1, 7, 0.5)]  # nu, mu, scale
WENDLAND += [(0, 2, 0.1), (1, 3, 0.1), (0, 2, 0.5), (1, 3, 0.5)]
KUMMER = [(0.5, 3.5, 0.101), (0.5, 0.25, 0.013), (1.5, 3.5, 0.059)]
KUMMER += [(1.5, 0.25, 0.032), (1.5, 3.5, 0.293), (0.5, 0.25, 0.064)]
SCENARIOS = [
    *(bo.GeneralizedWendland(nu=nu, mu=mu, scale=scale) for nu, mu, scale in WENDLAND),
    *(bo.Kummer(nu=nu, mu=mu, scale=scale) for nu, mu, scale in KUMMER),
]
MAX_LAGS = [0.15, 0.15, 0.6, 0.6] * 2 + [0.3] * 3 + [0.7] * 3
BINS = 15


class Size(NamedTuple):
    map_points: int
    points: int
    realizations: int


QUICK, USUAL, FULL = Size(30_000, 250, 20), Size(10**6, 1200, 500), Size(10**6, 5000, 1000)


def draw_maps(figure: SubFigure, count: int) -> None:
    points = np.random.default_rng(1).random((count, 2))
    figure.suptitle(f"Figure 1: generalized Wendland, $\\mu$ = 7, support 0.2, {count:,} points")
    for nu, ax in enumerate(figure.subplots(1, 3)):
        model = bo.GeneralizedWendland(nu=nu, mu=7, scale=0.2)
        field = bo.simulate(model, points, method=SPECTRAL, rng=1)
        field.plot(ax, vmin=-4, vmax=4, colorbar=nu == 2).set_title(rf"$\nu$ = {nu}")


def semivariograms(fields: bo.Field, edges: np.ndarray) -> np.ndarray:
    """One row for each realization."""
    return np.array([bo.variogram(bo.Data(fields.domain, z), edges).gamma for z in fields.values])


def study(ax: Axes, number: int, points: np.ndarray, realizations: int) -> None:
    model, edges = SCENARIOS[number - 1], np.linspace(0, MAX_LAGS[number - 1], BINS + 1)
    spectral, cholesky = (
        semivariograms(bo.simulate(model, points, method=method, n=realizations, rng=number), edges)
        for method in (SPECTRAL, bo.Cholesky())
    )
    # The model is averaged over the pairs in each bin, as the estimates are.
    distances = pdist(points)
    distances = distances[distances <= edges[-1]]
    counts = np.histogram(distances, edges)[0]
    lags, theory = (
        np.histogram(distances, edges, weights=weights)[0] / counts
        for weights in (distances, model.variogram(distances))
    )
    row = f"{number:8d}"
    for curves in (spectral, cholesky):
        gaps = np.abs(curves.mean(axis=0) - theory)
        errors = curves.std(axis=0, ddof=1) / np.sqrt(realizations)
        row += f"{gaps.max():12.4f}{(gaps / errors).max():6.1f}"
    print(f"{row}  {model}")

    ax.plot(lags, spectral.T, color="0.8", linewidth=0.4)[0].set_label("spectral realizations")
    model.plot(ax, max_lag=edges[-1], color="tab:blue", label="theory")
    ax.plot(lags, spectral.mean(axis=0), "o", color="tab:red", ms=3.5, label="spectral mean")
    ax.plot(lags, cholesky.mean(axis=0), "+", color="tab:green", ms=8, label="Cholesky mean")
    ax.get_legend().remove()
    name = "Kummer" if isinstance(model, bo.Kummer) else "Wendland"
    title = rf"{number}: {name}, $\nu$ = {model.nu:g}, $\mu$ = {model.mu:g}, scale {model.scale:g}"
    ax.set_title(title, fontsize=9)
    ax.set_ylim(0, 1.6)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("picture", nargs="?", default="flexible_models.png")
    sizes = parser.add_mutually_exclusive_group()
    sizes.add_argument("--quick", action="store_true", help="a small study, for a few seconds")
    sizes.add_argument("--full", action="store_true", help="the paper's sizes")
    args = parser.parse_args()
    size = QUICK if args.quick else FULL if args.full else USUAL

    top, bottom = plt.figure(figsize=(14, 15), layout="constrained").subfigures(
        2, height_ratios=(1, 2.4)
    )
    draw_maps(top, size.map_points)
    design = f"{size.realizations} realizations at {size.points} points, {SPECTRAL.waves} waves"
    bottom.suptitle(f"Figures 3 (first row), 4 (second) and 5: {design}")
    print(f"{design}\nLargest gap of the mean semivariogram from theory, then in standard errors")
    print(f"scenario{'spectral':>12}{'Cholesky':>18}")
    points = np.random.default_rng(2).random((size.points, 2))
    panels = [bottom.add_subplot(4, 4, i + 1) for i in range(len(SCENARIOS))]
    for number, ax in enumerate(panels, 1):
        study(ax, number, points, size.realizations)
    bottom.legend(*panels[0].get_legend_handles_labels(), loc="center", bbox_to_anchor=(0.65, 0.13))
    plt.savefig(args.picture, dpi=50 if args.quick else 100)


if __name__ == "__main__":
    main()
