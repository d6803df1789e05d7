"""Unconditional fields that are drawn at the targets and at the data's points together."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bochner import _core
from bochner._domains import Grid, Sites, Window
from bochner._kriging import nearest_nodes
from bochner._models import Model, anatomy
from bochner._simulation.method import Method, Prepared, Reach, reach_of, set_up
from bochner._support import Array, Job

BATCH_VALUES = 2**22

Fill = Callable[[Prepared, slice, Window, NDArray[Any]], None]
"""Writes some of the realizations of a method, on a window, into an array."""


class Joint:
    """Draws a field on a window of the targets, and returns its values at the data's points."""

    prepared: Prepared
    extra_size = 0
    """The standard normals that it needs besides the method's own."""

    def draw(self, fill: Fill, part: Window, out: NDArray[Any], extra: Array, job: Job) -> Array:
        raise TypeError

    def transpose(self, values: Array, at_data: Array, job: Job) -> Array:
        """Of `draw` on all targets, for a linear method: its own normals, then the extra ones."""
        raise TypeError


def _batches(count: int, size: int) -> list[slice]:
    step = max(1, BATCH_VALUES // size)
    return [slice(first, min(first + step, count)) for first in range(0, count, step)]


def _filled(fill: Fill, prepared: Prepared, some: slice, part: Window) -> Array:
    _core.require_memory(
        8.0 * math.prod(part.shape), "the unconditional field", "use the spectral method"
    )
    values = np.empty((some.stop - some.start, *part.shape))
    fill(prepared, some, part, values)
    return values


class Anywhere(Joint):
    """For a method under which a location has one value, whatever else is asked for."""

    def __init__(
        self, method: Method, model: Model, targets: Sites, data: Sites, execution: _core.Execution
    ) -> None:
        self.prepared = set_up(method, model, targets, execution)
        self._at_data, self._data = set_up(method, model, data, execution), data

    def draw(self, fill: Fill, part: Window, out: NDArray[Any], extra: Array, job: Job) -> Array:
        fill(self.prepared, slice(0, len(out)), part, out)
        return _filled(fill, self._at_data, slice(0, len(out)), Window(self._data))


class Together(Joint):
    """For a method that takes any points at once."""

    def __init__(
        self, method: Method, model: Model, targets: Sites, data: Sites, execution: _core.Execution
    ) -> None:
        self._both, self._count = (
            Sites(np.concatenate([data.points(), targets.points()])),
            data.size,
        )
        self.prepared = set_up(method, model, self._both, execution)

    def draw(self, fill: Fill, part: Window, out: NDArray[Any], extra: Array, job: Job) -> Array:
        at_data = np.empty((len(out), self._count))
        for some in _batches(len(out), self._both.size):
            values = _filled(fill, self.prepared, some, Window(self._both))
            at_data[some] = values[:, : self._count]
            out[some] = values[:, self._count :].reshape(-1, *part.sites.shape)[:, *part.slices]
        return at_data

    def transpose(self, values: Array, at_data: Array, job: Job) -> Array:
        return self.prepared.adjoint(np.hstack([at_data, values.reshape(len(values), -1)]), job)


class Cover:
    """A grid, continued to hold the data where that is affordable, and where the data lie on it."""

    def __init__(self, grid: Grid, points: Array, unbounded: bool) -> None:
        index, nodes = nearest_nodes(points, grid)
        last = np.array(grid.shape) - 1
        position = (points - grid.origin) / grid.spacing
        on_node = (points == nodes).all(axis=1)
        low = np.minimum(np.floor(np.where(on_node[:, None], index, position).min(axis=0)), 0)
        high = np.maximum(np.ceil(np.where(on_node[:, None], index, position).max(axis=0)), last)
        affordable = 1e17 if unbounded else max(4 * math.prod(grid.shape), 2**22)
        self.complete = True
        while np.prod(high - low + 1) > affordable:
            low, high, self.complete = np.trunc(low / 2), last + np.trunc((high - last) / 2), False
        self.offset = (-low).astype(np.int64)
        self.grid = Grid(
            (high - low + 1).astype(np.int64), grid.spacing, grid.origin + low * grid.spacing
        )
        self.on_node = on_node & ((index >= low) & (index <= high)).all(axis=1)
        self.position = np.where(self.on_node[:, None], index, np.clip(position, low, high)) - low

    def support(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The flat indices of the nodes that the data depend on, and of each datum on a node."""
        shape = np.array(self.grid.shape)
        reach = (8, 4, 2)[len(shape) - 1]
        around = np.array(list(np.ndindex((2 * reach,) * len(shape)))) - reach + 1
        cells = np.unique(self.position[~self.on_node].astype(np.int64), axis=0)
        near = np.clip(cells[:, None] + around, 0, shape - 1).reshape(-1, len(shape))
        own = np.ravel_multi_index(
            tuple(self.position[self.on_node].astype(np.int64).T), self.grid.shape
        )
        return np.union1d(np.ravel_multi_index(tuple(near.T), self.grid.shape), own), np.asarray(
            own
        )


class OnLattice(Joint):
    """For a method that knows only grids. A datum off the nodes is drawn from its law given the
    nearest nodes and data, which is an approximation; it is never moved."""

    def __init__(
        self, method: Method, model: Model, targets: Sites, data: Sites, execution: _core.Execution
    ) -> None:
        if not isinstance(targets.public, Grid):
            set_up(method, model, targets, execution)  # raises the method's own error
        assert isinstance(targets.public, Grid)
        self._tiled = reach_of(method) is Reach.UNBOUNDED_LATTICE
        cover = self._cover = Cover(targets.public, data.points(), self._tiled)
        self._sites = Sites(cover.grid)
        self.prepared = set_up(method, model, self._sites, execution)
        flat, own = cover.support()
        self._nodes = np.column_stack(np.unravel_index(flat, cover.grid.shape))
        self._columns = np.empty(data.size, np.int64)
        self._columns[cover.on_node] = np.searchsorted(flat, own)
        off, repeat = np.unique(data.points()[~cover.on_node], axis=0, return_inverse=True)
        self.extra_size = len(off)
        if len(off):
            # Sorted points would each find their earlier neighbours on one side only.
            path = np.argsort(np.arange(len(off)) * (math.sqrt(5) - 1) / 2 % 1)
            self._columns[~cover.on_node] = len(flat) + np.argsort(path)[repeat.ravel()]
            known = targets.public.origin + (self._nodes - cover.offset) * targets.public.spacing
            chain = Sites(np.concatenate([known, off[path]]))
            self._continuation = _core.continuation(
                anatomy(model).core, chain.core, len(flat), 64, execution
            )
            note = (
                f"{len(off)} data off the nodes are approximated from their 64 nearest nodes and "
                "data"
            )
            if jitter := self._continuation.report.details.get("jitter"):
                note += f", with a jitter of {jitter:.2g}"
            note += "" if cover.complete else ", some of them far outside the grid"
            self.prepared = self.prepared.amended(
                {"off_node_data": note}, exact=False, covariance_error=None
            )

    def draw(self, fill: Fill, part: Window, out: NDArray[Any], extra: Array, job: Job) -> Array:
        inner = tuple(
            slice(s.start + shift, s.stop + shift, s.step)
            for s, shift in zip(part.slices, self._cover.offset.tolist(), strict=True)
        )
        at_data = np.empty((len(out), len(self._columns)))
        if self._tiled:
            fill(self.prepared, slice(0, len(out)), Window(self._sites, inner), out)
        for some in _batches(
            len(out), len(self._nodes) + 2**16 if self._tiled else self._sites.size
        ):
            if self._tiled:
                known = self._by_tiles(fill, some)
            else:
                whole = _filled(fill, self.prepared, some, Window(self._sites))
                out[some], known = whole[:, *inner], whole[:, *self._nodes.T]
            if self.extra_size:
                noise = np.hstack([known, extra[some]])
                known = np.empty(noise.shape)
                self._continuation.transform(noise, known, job.execution(0, 0))
            at_data[some] = known[:, self._columns]
        return at_data

    def transpose(self, values: Array, at_data: Array, job: Job) -> Array:
        known = np.zeros((len(values), len(self._nodes) + self.extra_size))
        np.add.at(known.T, self._columns, at_data.T)
        if self.extra_size:
            known = self._continuation.adjoint(known, job.execution(0, 0))
        whole, offset = np.zeros((len(values), *self._sites.shape)), self._cover.offset
        whole[:, *map(slice, offset, offset + values.shape[1:])] = values
        whole[:, *self._nodes.T] += known[:, : len(self._nodes)]
        return np.hstack([self.prepared.adjoint(whole, job), known[:, len(self._nodes) :]])

    def _by_tiles(self, fill: Fill, some: slice) -> Array:
        """The supporting nodes, from small windows around each cluster of them."""
        known = np.empty((some.stop - some.start, len(self._nodes)))
        tiles = np.unique(
            self._nodes // (65536, 512, 64)[self._sites.dim - 1], axis=0, return_inverse=True
        )[1].ravel()
        order = np.argsort(tiles)
        for members in np.split(order, np.flatnonzero(np.diff(tiles[order])) + 1):
            nodes = self._nodes[members]
            low, high = nodes.min(axis=0), nodes.max(axis=0)
            part = Window(self._sites, tuple(map(slice, low.tolist(), (high + 1).tolist())))
            known[:, members] = _filled(fill, self.prepared, some, part)[:, *(nodes - low).T]
        return known
