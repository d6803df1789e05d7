"""Dask arrays of realizations."""

import functools
import os
import pickle
import threading
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bochner._simulation.method import Reach
from bochner._support import checks

CHUNK_BYTES = "64 MiB"


class Layout(NamedTuple):
    leading: tuple[int, ...]
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    reach: Reach


class _Recipe:
    """Carries a Simulator to workers, each of which sets it up once, on its first chunk."""

    lock = threading.Lock()

    def __init__(self, simulator: Any) -> None:
        self._pickled: bytes = checks.optional("cloudpickle", "dask").dumps(simulator)
        self._local: Any = simulator

    def __getstate__(self) -> dict[str, Any]:
        return {"_pickled": self._pickled, "_local": None}

    def __dask_tokenize__(self) -> bytes:
        return self._pickled

    def simulator(self) -> Any:
        with _Recipe.lock:
            return self._local or _unpickled(self._pickled)


os.register_at_fork(after_in_child=lambda: setattr(_Recipe, "lock", threading.Lock()))
_unpickled = functools.lru_cache(maxsize=2)(pickle.loads)


def _chunk(
    recipe: _Recipe, seed: int, ensemble: bool, name: str | None, block_info: Any = None
) -> NDArray[Any]:
    spans = block_info[None]["array-location"]
    start, stop = spans[0] if ensemble else (0, 0)
    window = tuple(slice(*span) for span in spans[ensemble:])
    n = stop - start if ensemble else None
    drawn = recipe.simulator().sample(n, rng=seed, start=start, window=window, progress=False)
    return (drawn if name is None else drawn[name]).values


def to_dask(simulator: Any, layout: Layout, seed: int, chunks: Any, name: str | None) -> Any:
    """`name` picks one of several variables."""
    array = checks.optional("dask.array", "dask")
    leading, shape, dtype, tiled = *layout[:3], layout.reach.draws_windows
    if isinstance(chunks, str) and chunks == "auto":
        # Tiles repeat a realization's waves or margins, so a field is split only if it must be.
        sides = array.core.normalize_chunks("auto" if tiled else -1, shape, CHUNK_BYTES, dtype)
        share = max(
            1, min(2**23 // int(np.prod([side[0] for side in sides])), -(-sum(leading) // 16))
        )
        chunks = (share,) * len(leading) + sides
    elif leading and isinstance(chunks, int | np.integer) and not tiled:
        chunks = (chunks, *shape)
    elif leading and isinstance(chunks, tuple | list) and len(chunks) == len(shape):
        chunks = (1, *chunks)
    chunks = array.core.normalize_chunks(chunks, leading + shape, dtype=dtype)
    # A tile of a multiscale field costs the whole, but "auto" takes it where waves allowed tiles.
    if (
        not tiled
        and layout.reach is not Reach.EITHER
        and any(len(side) > 1 for side in chunks[len(leading) :])
    ):
        raise ValueError(
            f"the {simulator.report.method} method draws whole fields, so chunks may split only "
            "the realizations: for tiles use the spectral or the moving-average method"
        )
    meta = np.empty((0,) * len(chunks), dtype)
    return array.map_blocks(
        _chunk, _Recipe(simulator), seed, bool(leading), name, chunks=chunks, meta=meta
    )
