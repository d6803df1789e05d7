"""Variogram bins, and what a model expects in them."""

import dataclasses
import functools
import itertools
from collections.abc import Sequence
from typing import Self

import numpy as np

from bochner import _core
from bochner._domains import Sites
from bochner._inference.variogram import variogram
from bochner._models import Model, anatomy
from bochner._results import Data, Variogram
from bochner._support import Array

CONE = 22.5  # degrees
SAMPLED_PAIRS, LAGS_PER_BIN = 500_000, 300


@dataclasses.dataclass
class Bins:
    """The model is averaged over the lag vectors of each bin, which begin at `starts`."""

    gamma: Array
    counts: Array
    lags: Sites
    starts: Array

    @classmethod
    def of(cls, variograms: Sequence[Variogram], pairs: Array | None = None) -> Self:
        """`pairs` is a sample of the data's lag vectors. Without it a bin has only its mean lag."""
        gamma, counts, lags = [], [], []
        pairs = np.empty((0, variograms[0].dim)) if pairs is None else pairs
        lengths = np.linalg.norm(pairs, axis=1)
        for vario in variograms:
            axis = np.eye(vario.dim)[0] if vario.direction is None else vario.direction
            within = np.abs(pairs @ axis) >= np.cos(np.radians(CONE)) * lengths
            near, slots = pairs[within], np.searchsorted(vario.edges, lengths[within]) - 1
            for slot in np.flatnonzero(vario.counts):
                own = near[slots == slot][:LAGS_PER_BIN]
                lags.append(own if len(own) else vario.lags[slot] * axis[None])
                gamma.append(vario.gamma[slot])
                counts.append(vario.counts[slot])
        if not lags:
            raise ValueError("too few pairs: no bin of the variogram holds one")
        starts = np.cumsum([0, *map(len, lags)])
        return cls(np.array(gamma), np.array(counts, float), Sites(np.concatenate(lags)), starts)

    def expected(self, model: Model, execution: _core.Execution) -> Array:
        """The model's semivariogram in each bin."""
        origin, matrix = Sites(np.zeros((1, self.lags.dim))).core, anatomy(model).core.matrix
        rise = matrix(origin, origin, execution)[0] - matrix(origin, self.lags.core, execution)[0]
        return np.add.reduceat(rise, self.starts[:-1].astype(int)) / np.diff(self.starts)


def directions(dim: int) -> list[tuple[int, ...]]:
    """Along the axes, and between every two of them."""
    steps = itertools.product((1, 0, -1), repeat=dim)
    return [way for way in steps if np.abs(way).sum() <= 2 and way > (0,) * dim]


def sampled_lags(points: Array) -> Array:
    """Within a cone an anisotropic model varies a great deal, so its axis cannot stand for it."""
    ends = points[np.random.default_rng(0).integers(len(points), size=(2, SAMPLED_PAIRS))]
    return ends[0] - ends[1]


def binned(data: Data, reach: float, directional: bool, threads: int | None) -> Bins:
    """In all directions at once, or in each of `directions`."""
    along = functools.partial(variogram, data, 15, threads=threads, progress=False)
    if not directional:
        return Bins.of([along(max_lag=reach)])
    ways = directions(data.points.shape[1])
    variograms = [along(max_lag=reach, direction=way, angle_tolerance=CONE) for way in ways]
    return Bins.of(variograms, sampled_lags(data.points))
