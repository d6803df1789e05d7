"""What holds for every method: addressed randomness, clear errors, and being a good guest."""

import io
import os
import pickle
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import bochner as bo
from bochner import _core
from bochner._support import progress as bars
from laws import run_python, scattered, standard_errors

METHODS = [
    "cholesky",
    "circulant",
    "multiscale",
    "spectral",
    "moving_average",
    "turning_bands",
    "dilution",
    "sequential",
    "screening",
]
MODEL = bo.Spherical(scale=(9, 5), rotation=bo.rotation(angle=20)) + bo.Nugget(variance=0.1)
GRID = bo.Grid((8, 6))


@pytest.mark.parametrize("method", METHODS)
def test_a_realization_depends_on_the_key_and_its_number_alone(method):
    grid = bo.Grid((30, 31) if method == "cholesky" else (260, 250))
    one, three = (bo.Simulator(MODEL, grid, method=method, threads=t) for t in (1, 3))
    wanted = one.sample(3, rng=5).values
    np.testing.assert_array_equal(three.sample(2, rng=5, start=1).values, wanted[1:])
    copy = pickle.loads(pickle.dumps(three))
    with ThreadPoolExecutor(3) as pool:
        np.testing.assert_array_equal(
            list(pool.map(lambda k: copy.sample(rng=5, start=k).values, range(3))), wanted
        )
    assert copy.report == one.report
    part = three.sample(rng=5, window=np.s_[-20:, 3:30:4]).values
    np.testing.assert_allclose(part, wanted[0, -20:, 3:30:4], atol=1e-6, rtol=0)
    single = bo.simulate(MODEL, grid, method=method, rng=5, dtype="float32", mean=2).values
    np.testing.assert_allclose(single - 2, wanted[0], atol=1e-5, rtol=0)


@pytest.mark.parametrize(
    "method",
    [
        *METHODS[:3],
        bo.Spectral(300),
        bo.TurningBands(30, waves_per_line=10),
        "moving_average",
        bo.Sequential(64),
    ],
    ids=str,
)
def test_the_variance_is_the_sill_across_realizations_and_lower_within_one(method):
    model = bo.Gaussian(scale=25, variance=4)
    values = bo.simulate(model, bo.Grid((64, 32)), method=method, n=600, rng=1).values
    assert standard_errors(values[:, [0, 32], [0, 16]] ** 2, 4) < 3.5
    assert values.var(axis=(1, 2)).mean() < 3


def test_seeds():
    first = bo.simulate(MODEL, GRID)
    np.testing.assert_array_equal(
        bo.simulate(MODEL, GRID, rng=first.report.seed).values, first.values
    )
    assert (bo.simulate(MODEL, GRID).values != first.values).all()
    generator = np.random.default_rng(3)
    a, b = (bo.simulate(MODEL, GRID, rng=generator) for _ in range(2))
    np.testing.assert_array_equal(a.values, bo.simulate(MODEL, GRID, rng=3).values)
    np.testing.assert_array_equal(b.values, bo.simulate(MODEL, GRID, rng=b.report.seed).values)
    assert (a.values != b.values).all()


def test_every_instruction_set_gives_the_same_fields():
    methods = [m for m in METHODS if m != "multiscale"]  # which needs a model that it splits
    code = f"""
model = eval({repr(MODEL)!r}, vars(bo))
grid = bo.Grid((40, 33), origin=740000.1)
fields = [bo.simulate(model, grid, method=m, rng=1).values.ravel() for m in {methods}]
fields.append(bo.simulate(bo.Matern(nu=0.05), grid.points(), method="spectral", rng=1).values)
fields.append(bo.krige(model, bo.Data(grid.points() + 0.3, fields[0]), grid).mean.ravel())
for domain in grid, grid.points():
    field = bo.simulate(bo.Exponential(scale=90), domain, method="multiscale", rng=1)
    fields.append(field.values.ravel())
print(bo._core.instruction_set, *np.ravel(fields)[::37])
"""
    results = []
    for name in _core.instruction_sets():
        used, *values = run_python(code, env=os.environ | {"BOCHNER_SIMD": name}).split()
        assert used == name
        results.append(np.array(values, float))
    np.testing.assert_allclose(results, [results[0]] * len(results), atol=1e-11, rtol=0)


def test_out_mean_and_inputs():
    points, mean = scattered(9, 2), np.arange(9.0)
    simulator = bo.Simulator(MODEL, points, mean=mean)
    wanted = bo.simulate(MODEL, points, rng=1, n=2).values + mean
    points[:], mean[:] = 0, 0
    for out in (np.empty((2, 9)), np.empty((9, 2)).T):
        assert simulator.sample(2, rng=1, out=out).values is out
        np.testing.assert_array_equal(out, wanted)
    sloped = bo.simulate(MODEL, GRID, rng=1, mean=lambda p: p[:, 0], window=np.s_[2:4])
    np.testing.assert_allclose(
        np.asarray(sloped) - bo.simulate(MODEL, GRID, rng=1).values[2:4], [[2] * 6, [3] * 6]
    )


def test_grids():
    grid = bo.Grid((2, 3), (1, 0.5), 10)
    np.testing.assert_array_equal(grid.points()[[1, 3]], [[10, 10.5], [11, 10]])
    assert eval(repr(grid), vars(bo)) == grid
    assert bo.Grid.covering([[0, 1], [2.5, 3]], 1) == bo.Grid((4, 3), 1, (0, 1))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: bo.simulate(MODEL, [[0, 0], [1, np.nan]]), ValueError, "NaN in row 1"),
        (lambda: bo.simulate(MODEL, np.ma.masked_equal([[0, 0], [1, 2]], 2)), ValueError, "row 1"),
        (lambda: bo.simulate(MODEL, np.zeros((2, 50))), ValueError, r"\(2, 50\): transpose"),
        (lambda: bo.simulate(MODEL, np.zeros((0, 2))), ValueError, "empty"),
        (lambda: bo.simulate(MODEL, (64, 64)), TypeError, r"use Grid\(\(64, 64\)\)"),
        (lambda: bo.simulate(MODEL, "grid"), TypeError, "array of real numbers"),
        (lambda: bo.simulate(bo.Exponential, GRID), TypeError, "model must be"),
        (lambda: bo.simulate(bo.Nugget(variance=0), GRID), ValueError, "variance must be positive"),
        (lambda: bo.Grid((4, 0)), ValueError, "shape must be at least 1, got 0"),
        (lambda: bo.Grid((4.5, 3)), TypeError, "shape must be an integer"),
        (lambda: bo.Grid((4, 4), -1), ValueError, "spacing must be positive"),
        (lambda: bo.Grid((4, 4), (1, 2, 3)), ValueError, "spacing must have"),
        (lambda: bo.Grid((4, 4), 1e-12, 1e7), ValueError, "lost in rounding"),
        (lambda: bo.simulate(MODEL, GRID, metod="auto"), TypeError, "Did you mean 'method'"),
        (lambda: bo.simulate(MODEL, GRID, method="spectrl"), ValueError, "Did you mean 'spectral'"),
        (lambda: bo.Spectral(wave=3), TypeError, "Did you mean 'waves'"),
        (lambda: bo.Circulant("cutof"), ValueError, "Did you mean 'cutoff'"),
        (lambda: bo.simulate(MODEL, GRID, n=0), ValueError, "n must be at least 1"),
        (lambda: bo.simulate(MODEL, GRID, threads=0), ValueError, "threads must be at least 1"),
        (lambda: bo.simulate(MODEL, GRID, rng=-1), ValueError, "rng must be"),
        (lambda: bo.simulate(MODEL, GRID, dtype=int), ValueError, "float64 or float32"),
        (lambda: bo.simulate(MODEL, GRID, window=np.s_[9:]), ValueError, "window"),
        (lambda: bo.simulate(MODEL, GRID, mean=np.ones(5)), ValueError, "mean must be"),
        (lambda: bo.simulate(MODEL, GRID, out=np.empty(48)), ValueError, r"shape \(8, 6\)"),
        (
            lambda: bo.simulate(MODEL, scattered(5, 2), method="circulant"),
            ValueError,
            "needs a Grid",
        ),
        (lambda: bo.Simulator(MODEL, GRID).transform(np.zeros(3)), ValueError, "noise must have"),
        (
            lambda: bo.Simulator(MODEL, GRID, method="spectral").noise_size,
            TypeError,
            "not a linear",
        ),
        (lambda: bo.simulate(MODEL, bo.Grid((10**6, 10**6))), MemoryError, "needs 8 TB.*window="),
        (lambda: bo.Simulator(MODEL, bo.Grid((10**6, 10**6))).sample(), MemoryError, "needs 8 TB"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize("method", ["cholesky", "circulant", "sequential", "screening", "exact"])
def test_a_huge_grid_is_refused_at_once_by_methods_that_need_it_whole(method):
    with pytest.raises(MemoryError, match=r"needs [\d.e+]+ .B"):
        bo.Simulator(MODEL, bo.Grid((10**6, 10**6)), method=method)


def test_an_error_in_a_users_function_leaves_the_threads():
    def fragile(x):
        if len(x) > 100:
            raise KeyError("mine")
        return np.exp(-x)

    with pytest.raises(KeyError, match="mine"):
        bo.simulate(bo.Custom(correlation=fragile, scale=30), bo.Grid((400, 400)))


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_eight_unseeded_workers_give_eight_fields(start):
    code = f"""
import functools, multiprocessing
draw = functools.partial(bo.simulate, bo.Exponential(scale=9), bo.Grid((300, 300)), threads=2)
draw()
with multiprocessing.get_context({start!r}).Pool(8, maxtasksperchild=1) as pool:
    results = [pool.apply_async(draw) for _ in range(8)]
    print(len({{result.get(100).values[0, 0] for result in results}}))
"""
    assert run_python(code) == "8"


def test_thread_settings_are_honoured_and_left_alone():
    code = """
import os, threadpoolctl
draw = lambda **options: bo.simulate(bo.Exponential(), bo.Grid((600, 600)), **options)
count = lambda: len(os.listdir("/proc/self/task")) if os.path.isdir("/proc") else 0
before = count()
with threadpoolctl.threadpool_limits(1):
    draw()
    assert count() == before
draw(threads=2)
print(bo._core.default_threads())
"""
    assert run_python(code, env=os.environ | {"OMP_NUM_THREADS": "3"}) == "3"


def test_pyfftws_wisdom_and_threads_change_no_bit():
    draw = (
        "print(hash(tuple(bo.simulate(bo.Spherical(scale=30), bo.Grid((250, 250)), "
        "rng=1).values.flat)))\n"
    )
    plan = """
import pyfftw
for threads in (1, 2):
    a, b = pyfftw.empty_aligned(280, complex), pyfftw.empty_aligned(280, complex)
    pyfftw.FFTW(a, b, (0,), "FFTW_BACKWARD", ["FFTW_MEASURE", "FFTW_DESTROY_INPUT"], threads)
"""
    assert run_python(draw) == run_python(plan + draw) == run_python(draw, before=plan)


LONG_CALLS = """
rng = np.random.default_rng(0)
points, model = rng.random((200_000, 2)), bo.Exponential(scale=0.1)
data = bo.Data(points, np.sin(9 * points[:, 0]) + rng.random(200_000))
big, huge = bo.Grid((2000, 2000), 0.004), bo.Grid((10**5, 10**5), 0.01)
fitted = bo.fit(model, data, neighbors=2)
calls = [
    lambda: bo.simulate(model, points[:12_000], method="cholesky"),
    lambda: bo.simulate(model, bo.Grid((64, 64), 0.1), n=10**5, window=np.s_[:1]),
    lambda: bo.simulate(model, points, method=bo.Spectral(summation="direct")),
    lambda: bo.simulate(model, big, method=bo.Spectral(summation="direct")),
    lambda: bo.simulate(bo.Spherical(), big, method=bo.Dilution(1e4)),
    lambda: bo.simulate(model, huge, method="moving_average", window=np.s_[::50, ::50]),
    lambda: bo.simulate(model, points, method=bo.Sequential(200)),
    lambda: bo.simulate(bo.Spherical(scale=0.03), points, method="multiscale"),
    lambda: bo.simulate(model, rng.random((10**6, 3)), method="multiscale"),
    lambda: bo.simulate(model, big, method="multiscale", n=10**4, window=np.s_[:1, :1]),
    lambda: bo.krige(model, data, big, neighbors=200),
    lambda: bo.krige(model, data, big),
    lambda: bo.cross_validate(model, data),
    lambda: bo.simulate(bo.Spherical(), big, given=bo.Data(7 * points[:900], points[:900, 0])),
    lambda: bo.variogram(data),
    lambda: bo.fit(bo.Matern(nu=1, scale=(2, 1)) + bo.Nugget(), data, neighbors=30),
    lambda: fitted.bootstrap(10**4, method="spectral"),
]
"""


def test_ctrl_c_stops_each_long_call():
    """Each would run for many seconds to minutes, so finishing at all is the failure."""
    code = (
        """
import os, signal, threading, warnings
warnings.simplefilter("ignore")
"""
        + LONG_CALLS
        + """
for call in calls:
    threading.Timer(0.4, os.kill, [os.getpid(), signal.SIGINT]).start()
    try:
        call()
    except KeyboardInterrupt:
        print("stopped")
"""
    )
    assert run_python(code).split() == ["stopped"] * 17


def test_ctrl_c_never_lands_inside_the_bootstraps_pool(monkeypatch):
    """There it can leave a lock held, and the workers waiting for ever."""
    submit, submitted = ThreadPoolExecutor.submit, []

    def interrupted(pool, *task):
        signal.raise_signal(signal.SIGINT)
        submitted.append(submit(pool, *task))
        return submitted[-1]

    fit = bo.fit(bo.Exponential(), bo.simulate(bo.Exponential(scale=3), bo.Grid(99), rng=1))
    monkeypatch.setattr(ThreadPoolExecutor, "submit", interrupted)
    with pytest.raises(KeyboardInterrupt):
        fit.bootstrap(5)
    assert len(submitted) == 1


def test_memory_under_a_cap_runs_out_cleanly():
    code = """
import resource
model = bo.Exponential(scale=5)
bo.simulate(model, bo.Grid((500, 500)))
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 220_000_000, resource.RLIM_INFINITY))
for method in ("circulant", "cholesky", "sequential", "spectral"):
    try:
        bo.simulate(model, bo.Grid((5000, 5000)), method=method)
    except MemoryError as error:
        print("needs" in str(error))
print(np.isfinite(bo.simulate(model, bo.Grid((500, 500))).values).all())
"""
    if sys.platform != "linux":
        pytest.skip("the cap is Linux's")
    assert run_python(code).split() == ["True"] * 5


@pytest.mark.parametrize(
    ("terminal", "progress", "shown"),
    [(True, None, True), (False, None, False), (True, False, False), (False, True, True)],
)
def test_a_bar_appears_on_a_terminal_only(monkeypatch, terminal, progress, shown):
    screen = io.StringIO()
    screen.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", screen)
    bo.simulate(MODEL, GRID)
    assert not screen.getvalue()
    monkeypatch.setattr(bars, "PATIENCE", -1)
    bo.simulate(MODEL, GRID, progress=progress)
    assert ("simulating" in screen.getvalue()) == shown


def test_importing_loads_nothing_heavy():
    assert (
        run_python(
            "import sys; print({'scipy', 'tqdm', 'matplotlib', 'pandas'} & set(sys.modules))"
        )
        == "set()"
    )


def test_a_fields_values_never_pass_for_coordinates():
    field = bo.simulate(bo.Exponential(), [[0, 0], [1, 1]])
    np.testing.assert_array_equal(bo.simulate(bo.Exponential(), field).domain, field.domain)
    with pytest.raises(TypeError, match="pass its domain"):
        bo.Grid.covering(field, 1)


def test_a_report_repeats_a_later_realization():
    simulator = bo.Simulator(bo.Exponential(), bo.Grid(9))
    field = simulator.sample(start=90)
    again = simulator.sample(rng=field.report.seed, start=field.report.details["start"])
    assert np.array_equal(again.values, field.values)


def test_a_subclass_does_not_take_over_a_methods_name():
    class Spectral(bo.Spectral):
        waves: int = 5

    report = bo.Simulator(bo.Exponential(), [0.0], method="spectral").report
    assert report.details["waves"] == bo.Spectral().waves != Spectral().waves
