"""The pairwise, exact and Vecchia likelihoods of the core."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from bochner import _core
from bochner._domains import Sites
from bochner._inference.parameter_space import Lengths
from bochner._models import Model, anatomy
from bochner._support import Array, Job

EXACT_UP_TO = 500  # data; the exact information then takes some hundredths of a second
RESTRETCH = 1.4  # a metric this far off costs less likelihood than a few neighbours


class Tick(Protocol):
    """Called for each evaluation, with the share of the remaining work that it may be. It reports
    progress, may cancel, and gives the threads."""

    def __call__(self, share: float = 0.01, /) -> _core.Execution: ...


def ticking(job: Job) -> Tick:
    """The end of a search is not known beforehand, so the bar only approaches it."""
    left = 1.0

    def tick(share: float = 0.01, /) -> _core.Execution:
        nonlocal left
        done, left = 1 - left, left * (1 - share)
        job.advance(done)
        return job.execution(done, 1 - left)

    return tick


class Sums(NamedTuple):
    """The log determinant of the covariance matrix, the products of some rows under its inverse,
    and the changes of both under each move of the model. `likelihood.hpp` says more."""

    log_determinant: float
    gram: Array
    traces: Array = np.empty(0)
    gram_changes: Array = np.empty(0)
    information: Array = np.empty(0)
    curvature: Array = np.empty(0)


def _shaped(flat: tuple[float, Array, Array, Array, Array, Array], rows: int) -> Sums:
    log_determinant, gram, traces, changes, information, curvature = flat
    moves = len(traces)
    return Sums(
        log_determinant,
        gram.reshape(rows, rows),
        traces,
        changes.reshape(moves, rows, rows),
        information.reshape(moves, moves) if information.size else np.zeros((moves, moves)),
        curvature.reshape(moves, rows, moves, rows) if curvature.size else curvature,
    )


class Linked(NamedTuple):
    """A coregionalization for data of variables of these `sizes`. It brings its own moves, or None:
    those of each structure, which a unit step in each entry of the `triangles` then follows."""

    structures: Sequence[Model]
    triangles: Array
    sizes: Sequence[int]
    moved: Sequence[Sequence[Model]] | None = None


def _changes(model: Model | Linked, moved: Sequence[Model]) -> _core.JointChanges:
    def cores(models: Sequence[Model]) -> list[_core.Model]:
        return [anatomy(each).core for each in models]

    if isinstance(model, Model):
        return _core.JointChanges(anatomy(model).core, cores(moved))
    moves = [cores(each) for each in model.moved or [[]] * len(model.structures)]
    matrices = model.triangles.ravel().tolist()
    return _core.JointChanges(
        cores(model.structures), moves, matrices, model.sizes, model.moved is not None
    )


class Likelihood(Protocol):
    """`count` values enter it, and `multiplicities` says how often each datum does."""

    count: float
    multiplicities: Array

    def sums(
        self,
        model: Model | Linked,
        moved: Sequence[Model],
        errors: Array | None,
        rows: Array,
        tick: Tick,
    ) -> Sums: ...

    def suited_to(self, model: Model, tick: Tick) -> "Likelihood":
        """Itself, unless it approximates that model badly."""
        return self


class Pairwise(Likelihood):
    """Over each point and each of its nearest neighbours (Bevilacqua et al., eqs. 35 and 36). It
    has no derivatives."""

    def __init__(self, sites: Sites, neighbors: int | None, execution: _core.Execution) -> None:
        # Nearest pairs alone cannot tell a range from a variance or a nugget from roughness.
        count = neighbors or min(max(50_000 // sites.size, 2), 8, sites.size - 1)
        self._pairs = _core.NeighborPairs(sites.core, count, neighbors is None, execution)
        self.multiplicities = self._pairs.multiplicities
        self.count = float(self.multiplicities.sum())

    def sums(
        self,
        model: Model | Linked,
        moved: Sequence[Model],
        errors: Array | None,
        rows: Array,
        tick: Tick,
    ) -> Sums:
        assert isinstance(model, Model)
        return Sums(*self._pairs.forms(anatomy(model).core, errors, rows, tick()))


class Exact(Likelihood):
    """The information costs most, so a `guide` may lend its own."""

    def __init__(self, sites: Sites, guide: Likelihood | None = None) -> None:
        self._sites, self._guide = sites, guide
        self.count, self.multiplicities = sites.size, np.ones(sites.size)

    def sums(
        self,
        model: Model | Linked,
        moved: Sequence[Model],
        errors: Array | None,
        rows: Array,
        tick: Tick,
    ) -> Sums:
        changes = _changes(model, moved)
        execution = tick(0.002 if self._guide is None else 0.2 if changes else 0.02)
        flat = _core.exact_likelihood(
            self._sites.core, changes, errors, rows, self._guide is None, execution
        )
        sums = _shaped(flat, len(rows))
        if self._guide is None or not changes:
            return sums
        lent = self._guide.sums(model, moved, errors, rows[:1], tick)
        return Sums(*sums[:4], lent.information)


def default_neighbors(count: int) -> int:
    """So many where the exact likelihood ends that nothing jumps, and 30 from 16,000 data on."""
    return max(30, round(120 * (EXACT_UP_TO / count) ** 0.4))


def _stretch(model: Model, sites: Sites) -> Array:
    """The linear map under which the model is about isotropic between neighbours."""
    dim, total = sites.dim, np.zeros((sites.dim, sites.dim))
    if anatomy(model).major_axis is None:
        return np.eye(dim)
    spacing = Lengths.of(sites.points()).spacing
    for family in anatomy(model).families:
        metric = np.array(family.component().metric)[:dim, :dim] * min(family.scales)
        lags = [0, spacing / min(family.scales)]
        rise = np.ptp(family.correlation.values(lags, _core.Execution(1, lambda _: None)))
        total += (family.variance / anatomy(model).sill * rise) ** 2 * metric.T @ metric
    return np.linalg.cholesky(total / (np.trace(total) or 1) + 1e-8 * np.eye(dim)).T.astype(float)


class Vecchia(Likelihood):
    """Each datum given its nearest `neighbors` among the earlier ones, in the model's metric. Fewer
    of them may be `used`. `share` is that of one evaluation in the remaining work. With `sizes`,
    the data are of several variables, and the counts hold for each."""

    def __init__(
        self,
        sites: Sites,
        model: Model,
        neighbors: int,
        tick: Tick,
        share: float = 0.002,
        sizes: Sequence[int] = (),
    ) -> None:
        self._sites, self._stretch, self._share = sites, _stretch(model, sites), share
        self._neighbors = self.used = min(neighbors, sites.size - 1)
        stretched, self._sizes = sites, sizes or [sites.size]
        if anatomy(model).major_axis is not None:
            stretched = Sites((sites.points() - sites.bounds[0]) @ self._stretch.T)
        self._core = _core.VecchiaLikelihood(
            sites.core, stretched.core, self._sizes, self.used, tick(share)
        )
        self.count, self.multiplicities = sites.size, np.ones(sites.size)

    def sums(
        self,
        model: Model | Linked,
        moved: Sequence[Model],
        errors: Array | None,
        rows: Array,
        tick: Tick,
    ) -> Sums:
        changes = _changes(model, moved)
        share = self._share * (self.used / self._neighbors) ** 2 * (1 if changes else 0.1)
        return _shaped(self._core.sums(changes, errors, rows, self.used, tick(share)), len(rows))

    def suited_to(self, model: Model, tick: Tick) -> "Vecchia":
        if np.linalg.cond(_stretch(model, self._sites) @ np.linalg.inv(self._stretch)) < RESTRETCH:
            return self
        return Vecchia(self._sites, model, self._neighbors, tick, self._share, self._sizes)


def gaussian_cost(log_determinant: float, misfit: float, count: float) -> float:
    return float(log_determinant + misfit + count * math.log(2 * math.pi)) / 2
