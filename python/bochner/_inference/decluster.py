"""Cell declustering (Journel 1983, Deutsch 1989)."""

import numpy as np
from numpy.typing import ArrayLike

from bochner._results import Data, Field, checked_data
from bochner._support import Array, checks

ORIGINS, CELLS = 12, 24
# Steps of an additive recurrence, which spreads the origins evenly over a cell in any dimension.
_SHIFTS = np.array([0.6180339887498949, 0.4142135623730951, 0.7320508075688772])


def _weights(offsets: Array, cell: Array) -> Array:
    """Each occupied cell has the same weight, which its data share."""
    total, scaled = np.zeros(offsets.shape[1]), offsets / cell[:, None]
    for shift in np.outer(np.arange(1, ORIGINS + 1), _SHIFTS) % 1:
        cells = np.zeros(len(total), np.int64)
        for column in (scaled + shift[: len(cell), None]).astype(np.int64):
            cells = cells * (column.max() + 1) + column
            if cells.max() > 8 * len(cells):
                cells = np.unique(cells, return_inverse=True)[1]
        counts = np.bincount(cells)
        total += 1 / (counts[cells] * np.count_nonzero(counts))
    return total / total.mean()


@checks.suggesting
def decluster(data: Data | Field, cell: ArrayLike | None = None) -> Array:
    """A weight for each datum, small where data crowd; the weights average 1.

    `cell` is the side of the cells, or one for each axis. The default is the side, up to half the
    data's extent, that moves the weighted mean furthest from the plain one: that suits data which
    were sought where values are high, or low. The weights are averaged over several origins.
    """
    given = checked_data(data)
    offsets = np.ascontiguousarray((given.points - given.points.min(axis=0)).T)
    dim, extent = len(offsets), float(offsets.max())
    if cell is not None:
        sides = np.array(
            [checks.positive("cell", side) for side in checks.entries(np.asarray(cell)[()])]
        )
        if len(sides) not in (1, dim) or sides.min() < 1e-9 * extent:
            raise ValueError(
                f"cell must be one side or {dim}, each at least {1e-9 * extent:g}, got "
                f"{checks.shown(cell)}"
            )
        return _weights(offsets, np.resize(sides, dim))
    if extent == 0:
        return np.ones(len(given))
    centred = given.values - given.values.mean()
    tried = np.geomspace(extent / 4 / len(given) ** (1 / dim), extent / 2, CELLS)
    candidates = (_weights(offsets, np.full(dim, side)) for side in tried)
    return max(candidates, key=lambda weights: abs(np.mean(weights * centred)))
