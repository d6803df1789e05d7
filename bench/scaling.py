"""How time and memory move with threads, instruction set, precision and size, as ratios.

    python bench/scaling.py [section ...]

Each measurement runs in a process of its own.
"""

import os
import statistics
import subprocess
import sys
from pathlib import Path

from bochner import _core

PRELUDE = """
import numpy as np, bochner as bo
from measure import median_seconds, peak_megabytes
from workloads import *
"""


def measure(setup: str, call: str, runs: int = 3, **environment: str) -> tuple[float, float]:
    """Seconds, and megabytes."""
    code = f"{PRELUDE}{setup}\ncall = lambda: {call}\npeak = peak_megabytes(call)\n"
    code += f"print(median_seconds(call, {runs}), peak)"
    settings = os.environ | {"OMP_NUM_THREADS": "2"} | environment
    printed = subprocess.check_output(
        [sys.executable, "-c", code], cwd=Path(__file__).parent, env=settings
    )
    seconds, megabytes = map(float, printed.split())
    return seconds, megabytes


def in_turns(job: tuple[str, str], settings: list[dict[str, str]]) -> list[float]:
    """The time under each setting over the usual one: the median of three rounds."""
    rounds = [[measure(*job, 3, **setting)[0] for setting in ({}, *settings)] for _ in range(3)]
    ratios = [[seconds / usual for seconds in others] for usual, *others in rounds]
    return [statistics.median(column) for column in zip(*ratios, strict=True)]


def threads_and_vectors() -> None:
    sets = _core.instruction_sets()
    print(
        "| Workload | 1 thread over 2 | "
        f"{' | '.join(f'{name} over {sets[-1]}' for name in sets[:-1])} |"
    )
    for name in (
        "grid-first",
        "grid-next",
        "cube",
        "points",
        "points-fine",
        "average",
        "krige",
        "variogram",
        "sequential",
    ):
        job = f"ours = WORKLOADS[{name!r}].build()[0]", "ours()"
        others = [{"OMP_NUM_THREADS": "1"}, *({"BOCHNER_SIMD": narrow} for narrow in sets[:-1])]
        print(f"| `{name}` | {' | '.join(f'{ratio:.1f}' for ratio in in_turns(job, others))} |")


def sizes() -> None:
    cases = {
        "grid": (
            "grid = bo.Grid((round(2048 * size**0.5),) * 2)",
            "bo.simulate(ON_GRID, grid, dtype=kind)",
        ),
        "points-exact": (
            "sites = uniform(size * 2 * 10**5)",
            "bo.simulate(AT_POINTS, sites, dtype=kind)",
        ),
        "points-fine": (
            "sites = uniform(size * 10**6)",
            "bo.simulate(AT_POINTS, sites, method='spectral', dtype=kind)",
        ),
        "krige": (
            "data, sites = measured(10**5), uniform(size * 10**5, seed=1)",
            "bo.krige(AT_POINTS, data, sites, neighbors=32)",
        ),
        "krige-all": (
            "data, sites = measured(size * 10**5), uniform(size * 10**5, seed=1)",
            "bo.krige(AT_POINTS, data, sites)",
        ),
    }
    for name, (setup, call) in cases.items():
        usual = measure(f"size, kind = 1, float\n{setup}", call)
        large = measure(f"size, kind = 10, float\n{setup}", call, 1)
        print(f"{name}, ten times the size: {large[0]:.2f} s and {large[1]:.0f} MB, ", end="")
        print(f"{large[0] / usual[0]:.1f} times the time and {large[1] / usual[1]:.1f} the memory")
        if "kind" in call:
            single = measure(f"size, kind = 1, np.float32\n{setup}", call)
            print(
                f"{name}, float32: {single[0] / usual[0]:.2f} of the time, "
                f"{single[1] / usual[1]:.2f} of the memory"
            )


def waves() -> None:
    plane, space = "sites = uniform(10**6)", "sites = uniform(10**6, 3)"
    usual = measure(plane, "bo.simulate(AT_POINTS, sites, method='spectral')")[0]
    finufft = """
import finufft
rng = np.random.default_rng(0)
omega = rng.normal(size=(2, 10**5)) / np.abs(rng.normal(size=10**5)) / 0.05
low = np.abs(omega).max(axis=0) < 4000
frequencies, weights, x = omega[:, low].copy(), rng.normal(size=low.sum()) + 0j, sites.T.copy()
"""
    cases = {
        "in 3-D": (space, "bo.simulate(AT_POINTS, sites, method='spectral')"),
        "a Gasper model": (
            plane,
            "bo.simulate(bo.GeneralizedWendland(nu=0, mu=1.75, scale=0.1), sites, "
            "method='spectral')",
        ),
        "1,000 waves, summed directly": (
            plane,
            "bo.simulate(AT_POINTS, sites, method=bo.Spectral(1000, 'direct'))",
        ),
        "FINUFFT, only the waves below 4,000": (
            plane + finufft,
            "finufft.nufft2d3(*frequencies, weights, *x, eps=1e-7, nthreads=2)",
        ),
    }
    print(f"points-fine: {usual:.2f} s")
    for name, job in cases.items():
        seconds, megabytes = measure(*job)
        print(f"{name}: {seconds:.2f} s ({seconds / usual:.1f} times that), {megabytes:.0f} MB")
    layouts = {
        "10 points": "uniform(10)",
        "3,000 points": "uniform(3000)",
        "an outlier": "np.vstack([uniform(10_000), [1e9, 1e9]])",
        "20 clusters": "uniform(10_000) + np.repeat(1e4 * uniform(20, seed=1), 500, axis=0)",
        "a huge domain": "1e6 * uniform(10_000)",
    }
    for name, sites in layouts.items():
        automatic, direct = (
            measure(
                f"sites = {sites}",
                f"bo.simulate(AT_POINTS, sites, method=bo.Spectral(summation={route!r}))",
            )[0]
            for route in ("auto", "direct")
        )
        print(f"auto over direct, {name}: {automatic / direct:.2f}")


def exact_layouts() -> None:
    """Each in microseconds a point, for the set-up and for a further field."""
    count = 100_000
    layouts = {
        "even": "uniform(n, d)",
        "half in 20 tight clusters": "np.vstack([uniform(n // 2, d), "
        "uniform(20, d).repeat(n // 40, 0) + 1e-4 * uniform(n // 2, d)])",
        "200 holes": "np.c_[uniform(200, d).repeat(n // 200, 0)[:, 1:], uniform(n, 1, seed=1) / 3]",
    }
    for dim in 1, 2, 3:
        for name, layout in layouts.items():
            setup, build = (
                f"n, d = {count}, {dim}; sites = {layout}",
                "bo.Simulator(AT_POINTS, sites)",
            )
            first, megabytes = measure(setup, build, 1)
            further = measure(f"{setup}; simulator = {build}", "simulator.sample()", 1)[0]
            times = f"{1e6 * first / count:.1f} and {1e6 * further / count:.1f}"
            print(f"{dim}-D, {name}: {times} microseconds a point, {megabytes:.0f} MB")


def small_fields() -> None:
    grid = "grid = bo.Grid((64, 64))"
    for name, count, call in [
        ("one ensemble", 10_000, "bo.simulate(bo.Exponential(scale=5), grid, n=10_000)"),
        (
            "a new scale each",
            1000,
            "[bo.simulate(bo.Exponential(scale=5 + i / 1e3), grid) for i in range(1000)]",
        ),
        (
            "a new smoothness each",
            1000,
            "[bo.simulate(bo.Matern(nu=0.6 + i / 1e3, scale=3), grid) for i in range(1000)]",
        ),
        (
            "a spectral ensemble",
            100,
            "bo.simulate(bo.Exponential(scale=5), grid, n=100, method='spectral')",
        ),
    ]:
        two, one = (measure(grid, call, 1, OMP_NUM_THREADS=threads)[0] for threads in "21")
        print(
            f"64 x 64, {name}: {1e3 * two / count:.2f} ms a field; 1 thread over 2: {one / two:.1f}"
        )
    importing = "subprocess.run([sys.executable, '-c', 'import ' + os.getenv('MODULE', 'numpy')])"
    (ratio,) = in_turns(("import os, subprocess, sys", importing), [{"MODULE": "bochner"}])
    print(f"import bochner over import numpy: {ratio:.2f}")


def large_lattices() -> None:
    for alpha in (0.5, 1, 1.5, 1.75):
        setup = (
            f"model, grid = bo.PoweredExponential(alpha={alpha}), bo.Grid((4097, 4097), 1 / 4096)"
        )
        seconds, megabytes = measure(
            setup,
            "1 // bo.simulate(model, grid, method=bo.Circulant(stationary=False)).report.exact",
            1,
        )
        print(f"4097 x 4097, alpha = {alpha}: exact in {seconds:.1f} s and {megabytes:.0f} MB")


def conditioning() -> None:
    holes = (
        "np.column_stack([np.repeat(100 * uniform(200), 100, axis=0), np.tile(np.arange(100) / 2, "
        "200)])"
    )
    for name, points, grid in [
        ("100 data onto 1000 x 1000", "1000 * uniform(100)", (1000, 1000)),
        ("20,000 in 200 holes onto 100 x 100 x 50", holes, (100, 100, 50)),
    ]:
        setup = f"p = {points}; data, grid = bo.Data(p, np.sin(p[:, 0])), bo.Grid({grid})"
        for call in (
            "krige(bo.Spherical(scale=30), data, grid)",
            "simulate(bo.Spherical(scale=30), grid, given=data)",
        ):
            seconds, megabytes = measure(setup, f"bo.{call}", 1)
            print(f"{name}, {call.partition('(')[0]}: {seconds:.1f} s, {megabytes:.0f} MB")


def all_data() -> None:
    models = (
        "AT_POINTS",
        "AT_POINTS + bo.Nugget(variance=0.1)",
        "bo.Matern(nu=1.5, scale=0.05) + bo.Nugget(variance=0.1)",
        "bo.Spherical(scale=0.05)",
        "bo.Spherical(scale=0.15)",
    )
    for model in models:
        setup = f"model = {model}; data, sites = measured(10**5, model), uniform(10**5, seed=1)"
        print(f"krige-all, {model}: {measure(setup, 'bo.krige(model, data, sites)', 1)[0]:.1f} s")
    setup = "data, grid = measured(10**6), bo.Grid((1000, 1000), 1e-3)"
    seconds, megabytes = measure(setup, "bo.krige(AT_POINTS, data, grid)", 1)
    print(f"a million data onto a million nodes: {seconds:.0f} s, {megabytes:.0f} MB")


SECTIONS = [
    threads_and_vectors,
    sizes,
    waves,
    exact_layouts,
    small_fields,
    large_lattices,
    conditioning,
    all_data,
]

if __name__ == "__main__":
    for section in SECTIONS:
        if section.__name__ in (sys.argv[1:] or [section.__name__]):
            print(f"\n{section.__name__.replace('_', ' ').capitalize()}", flush=True)
            section()
