"""A 50,000 x 50,000 float32 field (10 GB) streamed to Zarr through two workers of 1 GB each.

python examples/stream_huge_field.py field.zarr [side]
"""

import resource
import sys
import time

import dask.array
import numpy as np
from distributed import Client, LocalCluster

import bochner as bo


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def main(path: str, side: int) -> None:
    model = bo.Matern(nu=1.5, scale=20)
    simulator = bo.Simulator(
        model, bo.Grid((side, side)), method="moving_average", dtype=np.float32, threads=1
    )
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "memory_limit": "1GB",
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        began = time.perf_counter()
        simulator.to_dask(rng=1).to_zarr(path)
        seconds, peak = time.perf_counter() - began, max(client.run(peak_megabytes).values())
    print(simulator.report)
    print(
        f"wrote {4e-9 * side**2:.3g} GB in {seconds:.0f} s; a worker's memory peaked at {peak:.0f} "
        "MB"
    )

    middle = (slice(side // 2 - 100, side // 2 + 100),) * 2
    stored = dask.array.from_zarr(path)[middle].compute()
    same = np.array_equal(stored, simulator.sample(rng=1, window=middle).values)
    print(f"a window drawn here {'equals' if same else 'DIFFERS FROM'} the file's")


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]) if len(sys.argv) > 2 else 50_000)
