"""The workloads. Each builds its inputs, and returns our call and the peer's.

A call returns its result, or a float if it ran elsewhere and timed itself.
"""

import contextlib
import dataclasses
import functools
import importlib
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import bochner as bo

Call = Callable[[], Any]


class Absent(Exception):
    """The peer is not installed."""


@dataclasses.dataclass(frozen=True)
class Workload:
    name: str
    peer: str
    mark: float
    goal: float
    build: Callable[[], tuple[Call, Call]]


WORKLOADS: dict[str, Workload] = {}
GRID = bo.Grid((2048, 2048))
ON_GRID, AT_POINTS = bo.Exponential(scale=100 / 3), bo.Exponential(scale=0.05)


def workload(name: str, peer: str, mark: float, goal: float) -> Callable[[Any], Any]:
    def register(build: Any) -> Any:
        WORKLOADS[name] = Workload(name, peer, mark, goal, build)
        return build

    return register


def peer_module(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise Absent(f"pip install {name.replace('_', '-')}") from None


def in_r(package: str, name: str, *columns: np.ndarray) -> float:
    if shutil.which("Rscript") is None:
        raise Absent(f"apt install r-cran-{package.lower()}")
    with tempfile.NamedTemporaryFile() as inputs:
        np.column_stack(columns or [[0.0]]).tofile(inputs.name)
        command = ["Rscript", str(Path(__file__).with_name("peers.R")), name, inputs.name]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
    if "no package called" in done.stderr:
        raise Absent(f"apt install r-cran-{package.lower()}")
    if done.returncode:
        raise RuntimeError(done.stderr)
    return float(done.stdout.split()[-1])


def uniform(count: int, dim: int = 2, seed: int = 0) -> np.ndarray:
    return np.random.default_rng(seed).random((count, dim))


def measured(count: int, model: bo.Model = AT_POINTS) -> bo.Data:
    points = uniform(count)
    return bo.Data(points, bo.simulate(model, points, method=bo.Spectral(20_000), rng=1).values)


def gaussianfft(kind: str, reach: float, side: int, dim: int) -> Any:
    peer = peer_module("gaussianfft")
    return peer.simulate(peer.variogram(kind, reach), *[side, 1.0] * dim)


def gstools(points: np.ndarray) -> Any:
    peer_module("gstools_core")
    peer = peer_module("gstools")
    peer.config.USE_GSTOOLS_CORE, peer.config.NUM_THREADS = True, 2
    return peer.SRF(peer.Exponential(dim=points.shape[1], len_scale=0.05), mode_no=1000)(points.T)


@workload("grid-first", "gaussianfft", 14, 25)
def grid_first() -> tuple[Call, Call]:
    return lambda: bo.simulate(ON_GRID, GRID), lambda: gaussianfft("exponential", 100, 2048, 2)


@workload("grid-next", "gaussianfft", 25, 40)
def grid_next() -> tuple[Call, Call]:
    return bo.Simulator(ON_GRID, GRID).sample, grid_first()[1]


LONG_RANGES = {
    "exponential": bo.Exponential(scale=2000),
    "matern-1.5": bo.Matern(nu=1.5, scale=300),
    "matern-2.5": bo.Matern(nu=2.5, scale=1000),
    "cauchy": bo.Cauchy(alpha=2, beta=2, scale=100),
}


def on_the_grid(model: bo.Model) -> tuple[Call, Call]:
    """The peer keeps its short range: our cost must not depend on ours."""
    return lambda: bo.simulate(model, GRID), grid_first()[1]


for kind, long_range in LONG_RANGES.items():
    workload(f"grid-long-{kind}", "gaussianfft", 10, 20)(functools.partial(on_the_grid, long_range))


@workload("grid-turned", "gaussianfft", 2, 10)
def grid_turned() -> tuple[Call, Call]:
    return on_the_grid(bo.Exponential(scale=(1000, 50), rotation=bo.rotation(angle=30)))


@workload("cube", "gaussianfft", 22, 35)
def cube() -> tuple[Call, Call]:
    return lambda: bo.simulate(bo.Spherical(scale=30), bo.Grid((256,) * 3)), lambda: gaussianfft(
        "spherical", 30, 256, 3
    )


@workload("cube-long", "gaussianfft", 6, 20)
def cube_long() -> tuple[Call, Call]:
    return lambda: bo.simulate(bo.Exponential(scale=100), bo.Grid((256,) * 3)), cube()[1]


@workload("points-exact", "GSTools", 4, 15)
def points_exact() -> tuple[Call, Call]:
    points = uniform(10**6)
    return lambda: bo.simulate(AT_POINTS, points), lambda: gstools(points)


@workload("intrinsic", "RandomFields", 500, 1000)
def intrinsic() -> tuple[Call, Call]:
    model, grid = bo.PoweredExponential(alpha=1.75), bo.Grid((513, 513), 1 / 512)
    return lambda: bo.simulate(model, grid, method=bo.Circulant(stationary=False)), lambda: in_r(
        "RandomFields", "intrinsic"
    )


@workload("points", "GSTools", 300, 600)
def points() -> tuple[Call, Call]:
    sites = uniform(10**6)
    return lambda: bo.simulate(AT_POINTS, sites, method=bo.Spectral(1000)), lambda: gstools(sites)


@workload("points-fine", "GSTools", 75, 150)
def points_fine() -> tuple[Call, Call]:
    sites = uniform(10**6)
    return lambda: bo.simulate(AT_POINTS, sites, method="spectral"), lambda: gstools(sites)


@workload("average", "NumPy and SciPy", 12, 20)
def average() -> tuple[Call, Call]:
    from scipy import fft, signal

    model = bo.CalibratedAverage(target=bo.Spherical(scale=20))

    def peer() -> Any:
        distance = np.hypot(*np.ogrid[-10:11, -10:11])
        kernel = np.where(distance <= 10, -model.a / (distance + model.b), 0)
        with fft.set_workers(2):
            noise = np.random.default_rng().standard_normal((2068, 2068))
            return signal.fftconvolve(noise, kernel / np.linalg.norm(kernel), "valid")

    # A copy has no table yet.
    return lambda: bo.simulate(model.replace(), GRID, method="moving_average"), peer


@workload("krige", "gstat", 40, 70)
def krige() -> tuple[Call, Call]:
    data, targets = measured(10**5), uniform(10**5, seed=1)
    return lambda: bo.krige(AT_POINTS, data, targets, neighbors=32), lambda: in_r(
        "gstat", "krige", data.points, data.values, targets
    )


@workload("krige-all", "gstat", 4, 15)
def krige_all() -> tuple[Call, Call]:
    data, targets = measured(10**5), uniform(10**5, seed=1)
    return lambda: bo.krige(AT_POINTS, data, targets), krige()[1]


@workload("condition", "gstat", 5, 40)
def condition() -> tuple[Call, Call]:
    model, grid = bo.Exponential(scale=(10, 10, 2.5)), bo.Grid((50, 50, 25))
    depths = np.tile(0.13 + 0.48 * np.arange(50), 100)
    points = np.column_stack([np.repeat(49 * uniform(100), 50, axis=0), depths])
    data = bo.Data(points, bo.simulate(model, points, rng=1).values)
    return lambda: bo.simulate(model, grid, given=data, n=10), lambda: in_r(
        "gstat", "condition", data.points, data.values
    )


@workload("cokrige", "gstat", 20, 60)
def cokrige() -> tuple[Call, Call]:
    shared = np.array([[1, 0.6, 0.4], [0.6, 1, 0.5], [0.4, 0.5, 1]])
    model = bo.Coregionalized([(bo.Nugget(), 0.1 * np.eye(3)), (AT_POINTS, shared)], tuple("abc"))
    points, targets = uniform(90_000).reshape(3, -1, 2), uniform(30_000, seed=1)
    drawn = bo.simulate(model, points.reshape(-1, 2), method=bo.Spectral(20_000), rng=1)
    values = [field.values.reshape(3, -1)[k] for k, field in enumerate(drawn.values())]
    data = dict(zip("abc", map(bo.Data, points, values), strict=True))
    return lambda: bo.krige(model, data, targets, neighbors=32), lambda: in_r(
        "gstat", "cokrige", *points, *values, targets
    )


@workload("variogram", "gstat", 55, 90)
def variogram() -> tuple[Call, Call]:
    data = measured(20_000)
    return lambda: bo.variogram(data, 20, max_lag=1 / 3), lambda: in_r(
        "gstat", "variogram", data.points, data.values
    )


@workload("sequential", "gstat", 50, 90)
def sequential() -> tuple[Call, Call]:
    return lambda: bo.simulate(
        bo.Exponential(scale=20), bo.Grid((512, 512)), method="sequential"
    ), lambda: in_r("gstat", "sequential")


@workload("pairwise", "NumPy and SciPy", 8, 20)
def pairwise() -> tuple[Call, Call]:
    from scipy import optimize, spatial

    data = measured(112_767)

    def peer() -> Any:
        lags, near = spatial.KDTree(data.points).query(data.points, 3, workers=2)
        lags, a, b = (
            lags[:, 1:].ravel(),
            np.repeat(data.values, 2),
            data.values[near[:, 1:].ravel()],
        )

        def objective(x: np.ndarray) -> float:
            rho, u, v = np.exp(-lags * np.exp(-x[2])), a - x[0], b - x[0]
            rest = 1 - rho * rho
            return (
                x[1]
                + np.mean(np.log(rest) + (u * u + v * v - 2 * rho * u * v) / rest * np.exp(-x[1]))
                / 2
            )

        start = [data.values.mean(), np.log(data.values.var()), np.log(0.1)]
        return optimize.minimize(objective, start, method="L-BFGS-B")

    return lambda: bo.fit(bo.Exponential(scale=0.1), data, neighbors=2), peer


@workload("vecchia", "GPBoost", 30, 100)
def vecchia() -> tuple[Call, Call]:
    data = measured(20_000, AT_POINTS + bo.Nugget(variance=0.1))
    hint = bo.Exponential() + bo.Nugget()

    def peer() -> Any:
        options = {"gp_approx": "vecchia", "num_neighbors": 30, "num_parallel_threads": 2}
        model = peer_module("gpboost").GPModel(
            gp_coords=data.points, cov_function="exponential", **options
        )
        return model.fit(y=data.values, X=np.ones((len(data), 1)))

    return lambda: bo.fit(hint, data, method="vecchia", neighbors=30), peer


@workload("read", "pandas", 0.6, 1)
def read() -> tuple[Call, Call]:
    import pandas as pd

    folder = tempfile.TemporaryDirectory()  # lasts as long as the calls that name it
    table = uniform(10**6, 3) * [1000, 1000, 10]
    np.savetxt(f"{folder.name}/a.csv", table, "%.10g", ",", header="x,y,value", comments="")
    with contextlib.suppress(KeyError):  # an older pandas has one thread
        pd.set_option("mode.max_threads", 2)
    return lambda: bo.read_data(f"{folder.name}/a.csv"), lambda: pd.read_csv(f"{folder.name}/a.csv")
