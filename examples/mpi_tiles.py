"""An ensemble split over MPI ranks, by realization and by tile, into one .npy file.

    mpiexec -n 4 python examples/mpi_tiles.py ensemble.npy

Ranks exchange no values: a tile of a realization depends only on the seed and on where it lies.
"""

import itertools
import sys

import numpy as np
from mpi4py import MPI

import bochner as bo

REALIZATIONS, SIDE, TILE, SEED = 3, 1024, 256, 1


def main(path: str) -> None:
    world = MPI.COMM_WORLD
    simulator = bo.Simulator(
        bo.Matern(nu=1.5, scale=8), bo.Grid((SIDE, SIDE)), method="moving_average", threads=1
    )
    if world.rank == 0:
        np.lib.format.open_memmap(path, "w+", np.float64, (REALIZATIONS, SIDE, SIDE)).flush()
    header = world.bcast(np.load(path, "r").offset if world.rank == 0 else None)

    file = MPI.File.Open(world, path, MPI.MODE_WRONLY)
    jobs = list(itertools.product(range(REALIZATIONS), range(0, SIDE, TILE)))
    for number, row in jobs[world.rank :: world.size]:
        tile = simulator.sample(rng=SEED, start=number, window=(slice(row, row + TILE),)).values
        file.Write_at(header + tile.itemsize * (number * SIDE + row) * SIDE, tile)
    file.Close()
    if world.rank == 0:
        print(f"{world.size} ranks wrote {len(jobs)} tiles to {path}")


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "ensemble.npy")
