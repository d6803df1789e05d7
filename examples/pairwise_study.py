"""The study of section 7 of Bevilacqua, Emery and Cuevas-Pacheco, at its size.

    python examples/pairwise_study.py [raster] [--quick]

Three correlation models by two margins are fitted to 85% of 132,667 sites by pairwise likelihood,
bootstrapped 100 times each, and used to krige the other sites from 300 neighbours. The data are
simulated from the paper's Table 4, or read from a raster of your own (ESRI ASCII or GeoTIFF).
"""

import argparse
import itertools
import time

import numpy as np

import bochner as bo

MODELS = [bo.Matern(nu=0.5), bo.WendlandMatern(nu=0, mu=3), bo.KummerMatern(nu=0.5, mu=1.5)]


def simulated(sites: int) -> bo.Field:
    """On cells of 30 seconds of arc at the latitude of Ireland, in km."""
    side = int(np.ceil(np.sqrt(sites)))
    field = bo.simulate(
        bo.WendlandMatern(nu=0, mu=3, scale=29.10862, variance=0.07355),
        bo.Grid((side, side), (0.55, 0.93)),
        mean=10.80905,
        marginal=bo.SinhArcsinh(-0.33231, 0.70913),
        rng=1,
    )
    field.values.flat[sites:] = np.nan
    return field


def split(field: bo.Field) -> tuple[bo.Data, bo.Data]:
    points, values = field.domain.points(), field.values.ravel()
    known = np.random.default_rng(1).permutation(np.flatnonzero(np.isfinite(values)))
    first, second = np.split(known, [round(0.85 * len(known))])
    return bo.Data(points[first], values[first]), bo.Data(points[second], values[second])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("raster", nargs="?")
    parser.add_argument("--quick", action="store_true", help="a small version")
    options = parser.parse_args()
    sites, replicates, neighbors = (2500, 6, 20) if options.quick else (132_667, 100, 300)

    began = time.perf_counter()
    training, held_out = split(bo.read_grid(options.raster) if options.raster else simulated(sites))
    print(f"{len(training)} sites to fit, {len(held_out)} to predict")
    for marginal, model in itertools.product([None, bo.SinhArcsinh()], MODELS):
        before = time.perf_counter()
        shape = ["nu", "mu"] if hasattr(model, "mu") else ["nu"]
        fit = bo.fit(model, training, fixed=shape, neighbors=2, marginal=marginal)
        seconds = time.perf_counter() - before
        boot = fit.bootstrap(replicates, rng=1)
        kriged = bo.krige(
            fit.model,
            training,
            held_out.points,
            mean=fit.mean,
            marginal=fit.marginal,
            neighbors=neighbors,
        )
        errors = kriged.mean - held_out.values
        print(
            f"\n{type(model).__name__}, {'sinh-arcsinh' if marginal else 'Gaussian'} (fit in "
            f"{seconds:.2f} s)\n{boot}"
        )
        print(
            f"  RMSE {np.sqrt(np.mean(errors**2)):.5g}, MAE {np.mean(np.abs(errors)):.5g}",
            flush=True,
        )
    print(f"\n{time.perf_counter() - began:.0f} s in all")


if __name__ == "__main__":
    main()
