"""Data as kriging and fitting need them: sorted, and with repeats resolved."""

import numpy as np
from numpy.typing import NDArray

from bochner._domains import Grid, Sites
from bochner._results import Data
from bochner._support import Array


def _onto_nodes(points: Array, grid: Grid) -> Array:
    """Makes a datum equal a node from which only rounding parts it, such as 0.3 from 3 * 0.1."""
    nodes = grid.origin + np.rint((points - grid.origin) / grid.spacing) * grid.spacing
    rounding = 4 * np.spacing(np.maximum(np.abs(points), np.abs(grid.origin)))
    return np.where(np.abs(points - nodes) <= rounding, nodes, points)


class Observations:
    """The rows of some data in an order that depends on their content alone.

    Equal repeats are merged. `rows` gives the data's row for each observation, and `places` the
    observation for each row.
    """

    def __init__(self, data: Data, grid: Grid | None = None) -> None:
        points = data.points if grid is None else _onto_nodes(data.points, grid)
        errors = np.broadcast_to(data.error_variance, data.values.shape)
        first = np.ascontiguousarray(points[:, 0])
        order = np.argsort(first)
        repeats = np.zeros(len(order), bool)
        if not np.diff(first[order]).all():
            order = np.lexsort((data.values, errors, *points.T[::-1]))
            repeats[1:] = ~np.diff(points[order], axis=0).any(axis=1) & (errors[order[1:]] == 0)
        values = data.values[order]
        for i in np.flatnonzero(repeats[1:] & (values[1:] != values[:-1]))[:1]:
            a, b = sorted(order[i : i + 2])
            raise ValueError(
                f"rows {a} and {b} of the data (counted from 0) are both at "
                f"{tuple(points[a].tolist())}, with the values {data.values[a]:g} and "
                f"{data.values[b]:g}. A location has one value, nugget included: average them with "
                "Data.average_repeats(), or give the data an error_variance"
            )
        self.rows = order[~repeats]
        self._order, self._repeats = order, repeats
        self.sites = Sites(points.take(self.rows, axis=0))
        self.points = self.sites.points()
        self.values, self.errors = values[~repeats], errors[self.rows]

    @property
    def places(self) -> NDArray[np.int64]:
        return (np.cumsum(~self._repeats) - 1)[np.argsort(self._order)]

    def __len__(self) -> int:
        return len(self.rows)
