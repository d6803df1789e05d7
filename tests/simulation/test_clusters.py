"""Dask, MPI and native linking."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import dask.array
import distributed
import numpy as np
import pytest

import bochner as bo
from laws import scattered

EXAMPLES = Path(__file__).parents[2] / "examples"
MODEL = bo.Spherical(scale=6) + bo.Nugget(variance=0.1)
DATA = bo.Data([[3, 4], [20.5, 11.2], [45, 2]], [1, 2, 0])


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def tool(name):
    return shutil.which(
        name, path=os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    )


@pytest.mark.parametrize("given", [None, DATA], ids=["free", "conditional"])
@pytest.mark.parametrize(
    "method",
    [
        "cholesky",
        "circulant",
        "sequential",
        "screening",
        "moving_average",
        "dilution",
        bo.Spectral(999),
        bo.TurningBands(9),
    ],
    ids=str,
)
def test_dask_equals_sample(method, given):
    simulator = bo.Simulator(MODEL, bo.Grid((30, 20)), method=method, given=given, dtype=np.float32)
    wanted = simulator.sample(5, rng=1).values
    lazy = simulator.to_dask(5, rng=1)
    assert (lazy.numblocks, lazy.dtype) == ((5, 1, 1), np.float32)
    np.testing.assert_array_equal(lazy, wanted)
    if method in ("cholesky", "circulant", "sequential", "screening"):
        with pytest.raises(ValueError, match="only the realizations"):
            simulator.to_dask(rng=1, chunks=(8, 8))
    else:
        np.testing.assert_allclose(simulator.to_dask(rng=1, chunks=(16, 8)), wanted[0], atol=1e-6)


def test_points_are_split_too_and_an_unseeded_array_is_one_field():
    lazy = bo.Simulator(MODEL, scattered(500, 3), method=bo.Spectral(99)).to_dask(chunks=200)
    assert lazy.chunks == ((200, 200, 100),)
    np.testing.assert_array_equal(lazy.compute(), lazy.compute())


@pytest.mark.filterwarnings("ignore")
def test_a_killed_worker_changes_nothing(tmp_path):
    simulator = bo.Simulator(
        MODEL, bo.Grid((1200, 1200)), method="moving_average", given=DATA, threads=1
    )
    path = str(tmp_path / "field.zarr")
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        victim = next(iter(client.run(os.getpid).values()))
        slowed = simulator.to_dask(rng=1, chunks=200).map_blocks(
            lambda tile: time.sleep(0.1) or tile, dtype=float
        )
        future = client.compute(slowed.to_zarr(path, compute=False))
        deadline = time.monotonic() + 100
        while len(list(Path(path).glob("c/*/*"))) < 6 and time.monotonic() < deadline:
            time.sleep(0.02)
        os.kill(victim, signal.SIGKILL)
        assert not future.done()
        future.result(timeout=100)
        assert victim not in client.run(os.getpid).values()
        count = (
            "__import__('bochner._simulation.lazy', fromlist=['_'])._unpickled.cache_info().misses"
        )
        assert max(client.run(eval, count, {}).values()) == 1
    np.testing.assert_allclose(
        dask.array.from_zarr(path), simulator.sample(rng=1).values, atol=1e-13, rtol=0
    )


def test_the_streaming_example(tmp_path):
    assert "equals" in run(
        sys.executable, EXAMPLES / "stream_huge_field.py", tmp_path / "field.zarr", "1500"
    )


def test_the_study_example():
    printed = run(sys.executable, EXAMPLES / "pairwise_study.py", "--quick")
    errors = [float(line.split()[1].rstrip(",")) for line in printed.splitlines() if "RMSE" in line]
    assert len(errors) == 6
    assert max(errors) < 1.1 * min(errors)


def test_mpi_ranks_write_the_same_ensemble(tmp_path):
    printed = run(
        tool("mpiexec"), "-n", "2", sys.executable, EXAMPLES / "mpi_tiles.py", tmp_path / "out.npy"
    )
    assert printed.startswith("2 ranks")
    wanted = bo.simulate(
        bo.Matern(nu=1.5, scale=8), bo.Grid((1024, 1024)), method="moving_average", n=3, rng=1
    )
    np.testing.assert_array_equal(np.load(tmp_path / "out.npy"), wanted.values)


def test_a_native_project_links_the_package_and_gets_pythons_numbers(tmp_path):
    package = run(sys.executable, "-m", "bochner", "info", "--cmake-dir").strip()
    run(tool("cmake"), "-S", EXAMPLES / "native", "-B", tmp_path, f"-Dbochner_DIR={package}")
    run(tool("cmake"), "--build", tmp_path)
    run(tool("ctest"), "--test-dir", tmp_path, "--output-on-failure")
    printed = dict(line.split() for line in run(tmp_path / "fields").splitlines())
    assert len(printed) == 3
    model = bo.Matern(nu=1.5, scale=4) + bo.Nugget(variance=0.1)
    for method, value in printed.items():
        field = bo.simulate(model, bo.Grid((256, 256)), method=method, rng=2**64 + 7)
        assert (field.report.details["key"], field.values[0, 0]) == (7, float(value))


def test_chunks_take_any_kind_of_integer_and_sequence():
    simulator = bo.Simulator(bo.Exponential(), bo.Grid((8, 8)), method="circulant")
    for chunks, first in (np.int64(2), (2, 2)), ([8, 8], (1, 1, 1, 1)):
        assert simulator.to_dask(4, rng=1, chunks=chunks).chunks == (first, (8,), (8,))


def test_the_default_at_many_points_still_splits_into_tiles():
    simulator = bo.Simulator(bo.Exponential(scale=0.1), scattered(12_000, 2))
    lazy = simulator.to_dask(rng=1, chunks=5000)
    assert lazy.chunks == ((5000, 5000, 2000),)
    assert np.array_equal(lazy.compute(), simulator.sample(rng=1).values)
