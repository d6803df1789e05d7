"""A moving average calibrated to the spherical model of range 5 and sill 4.

Redraws Figures 2 to 4 of Cressie and Pavlicova, "Calibrated spatial moving average simulations".
The gap from the target does not vanish on finer grids: it tends to 8% of the sill.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from scipy import fft

import bochner as bo

SILL, SIDE, MAX_LAG = 4.0, 15.0, 7.0
TARGET = bo.Spherical(scale=5.0, variance=SILL)
MODEL = bo.CalibratedAverage(target=TARGET)
SPACINGS = (1.0, 0.5, 0.25, 0.1)


def simulator(spacing: float) -> bo.Simulator:
    n = round(SIDE / spacing)
    return bo.Simulator(MODEL, bo.Grid((n, n), spacing, origin=spacing), method=bo.MovingAverage())


def lagged_sums(values: np.ndarray) -> np.ndarray:
    """The sum of products at each lag of a square array, in the FFT's order."""
    size = (2 * len(values),) * 2
    return fft.irfft2(np.abs(fft.rfft2(values, size)) ** 2, size)


def squared_lags(n: int) -> np.ndarray:
    """In cells, for `lagged_sums` of n x n values."""
    steps = np.minimum(np.arange(2 * n), np.arange(2 * n, 0, -1))
    return np.add.outer(steps**2, steps**2)


def draw_target(ax: Axes) -> None:
    TARGET.plot(ax, kind="covariance", max_lag=MAX_LAG, color="k", ls="--", label="spherical")


def draw_covariance(ax: Axes, spacing: float) -> None:
    """Exactly: the response to one unit of noise is the kernel, and this is its autocorrelation."""
    sim = simulator(spacing)
    kernel = sim.transform(np.arange(sim.noise_size) == centre_of(sim.noise_size))
    lags = spacing * np.sqrt(squared_lags(len(kernel)))
    lags, covariance = lags[lags <= MAX_LAG], lagged_sums(kernel)[lags <= MAX_LAG]
    gap = np.abs(covariance - TARGET.covariance(lags)).max() / SILL
    print(f"spacing {spacing:<5} variance {covariance[0]:.6f}, gap {gap:.3f} of the sill")
    ax.plot(lags, covariance, "+", markersize=2 + 5 * spacing, mew=0.7, label="moving average")
    draw_target(ax)
    ax.set_title(rf"Figure 2, $\Delta$ = {spacing}")


def centre_of(size: int) -> int:
    """Of the square of noise, in its flat order."""
    side = round(size**0.5)
    return side // 2 * (side + 1)


def draw_estimates(ax: Axes, count: int) -> None:
    """The estimates take the mean as known, and pool all pairs at the same distance."""
    spacing = 0.25
    fields = simulator(spacing).sample(count, rng=1).values
    squares = squared_lags(fields.shape[1]).ravel()
    steps = np.arange(round(MAX_LAG / spacing) + 1) ** 2
    shown = np.union1d(steps, 2 * steps[2 * steps <= steps[-1]])  # along axes and diagonals

    def pooled(values: np.ndarray) -> np.ndarray:
        return np.bincount(squares, lagged_sums(values).ravel())[shown]

    estimates = np.array([pooled(z) for z in fields]) / pooled(np.ones_like(fields[0]))
    lags, (low, high) = spacing * np.sqrt(shown), np.percentile(estimates, [2.5, 97.5], axis=0)
    inside = (low <= TARGET.covariance(lags)) & (TARGET.covariance(lags) <= high)
    print(f"{count} simulations: mean variance {estimates[:, 0].mean():.3f}")
    print(f"the target is inside the 95% band at {inside.sum()} of {len(lags)} lags")
    ax.fill_between(lags, low, high, alpha=0.2, label="2.5th to 97.5th percentile")
    ax.plot(lags, estimates.mean(axis=0), "+", label="mean")
    draw_target(ax)
    ax.set_title(rf"Figure 4: estimates from {count} simulations, $\Delta$ = {spacing}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("picture", nargs="?", default="calibrated_average.png")
    parser.add_argument("--quick", action="store_true", help="200 simulations instead of 1600")
    args = parser.parse_args()

    print(f"a = {MODEL.a:.6f}, b = {MODEL.b:.6f}")
    top, middle, bottom = plt.figure(figsize=(14, 10.5), layout="constrained").subfigures(3)
    for spacing, curve, picture in zip(
        SPACINGS, top.subplots(1, 4), middle.subplots(1, 4), strict=True
    ):
        draw_covariance(curve, spacing)
        field = simulator(spacing).sample(rng=1)
        field.plot(picture, vmin=-6, vmax=6, colorbar=spacing == SPACINGS[-1])
        picture.set_title(rf"Figure 3, $\Delta$ = {spacing}")
    draw_estimates(bottom.subplots(), 200 if args.quick else 1600)
    plt.savefig(args.picture, dpi=50 if args.quick else 100)


if __name__ == "__main__":
    main()
