"""The statistics of an ensemble that is never held whole."""

import dataclasses
from typing import Any

import numpy as np

from bochner import _core
from bochner._domains import Grid, Sites
from bochner._kriging import Lineup
from bochner._results import Report, checked_levels
from bochner._simulation.seeds import seed_and_key
from bochner._support import Array, Job, checks

# A batch shares the work of conditioning. Its size is even, since some methods draw pairs.
_MOST_PAIRS, _MOST_VALUES = 16, 2**24


@dataclasses.dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Summary:
    """The `mean` and `variance` (divisor n - 1) of `n` realizations. `exceedance` has a leading
    axis of `thresholds`, with the share of realizations above each."""

    mean: Array
    variance: Array
    exceedance: Array
    thresholds: Array
    n: int
    domain: Grid | Array
    crs: str | None
    report: Report

    def __repr__(self) -> str:
        return f"Summary of {self.n} realizations at {self.mean.size} sites\n{self.report}"


class _Tally:
    """The running statistics of one variable."""

    def __init__(self, shape: tuple[int, ...], levels: Array) -> None:
        self._mean, self._squares = np.zeros(shape), np.zeros(shape)
        self._levels, self._above = levels, np.zeros(levels.shape + shape)

    def add(self, fields: Array, before: int) -> None:
        _count_above(fields, self._levels, self._above)
        _add_moments(fields, before, self._mean, self._squares)

    def summary(self, n: int, **place: Any) -> Summary:
        self._squares /= n - 1
        self._above /= n
        self._above[:, np.isnan(self._mean)] = np.nan
        moments: Any = {"mean": self._mean, "variance": self._squares, "exceedance": self._above}
        return Summary(**moments, thresholds=self._levels, n=n, **place)


def summarized(
    simulator: Any, lineup: Lineup, n: int, rng: Any, thresholds: Any, progress: bool | None
) -> Any:
    """See `Simulator.summarize`."""
    n, wanted = checks.integer("n", n, 2, 2**48), lineup.each("thresholds", thresholds)
    levels = [checked_levels("thresholds", () if x is None and lineup.names else x) for x in wanted]
    seed, sites = seed_and_key(rng)[0], Sites(simulator.domain)
    size = sites.size * len(levels)
    batch = min(n, 2 * int(np.clip(_MOST_VALUES // (2 * size), 1, _MOST_PAIRS)))
    needed = 8.0 * size * (batch + max(own.size for own in levels) + 4)
    _core.require_memory(needed, "the summary", "take fewer thresholds, or use to_dask")
    tallies = [_Tally(sites.shape, checks.frozen(own.ravel())) for own in levels]
    report, out = simulator.report, None
    with Job("summarizing", None, progress) as job:
        for start in range(0, n, batch):
            count = min(batch, n - start)
            out = None if out is None else out[:count]
            drawn = simulator.sample(count, rng=seed, start=start, out=out, progress=False)
            out = None if lineup.names else drawn.values
            for tally, field in zip(
                tallies, drawn.values() if lineup.names else [drawn], strict=True
            ):
                tally.add(field.values, start)
            report = _worse(report, field.report)
            job.advance((start + count) / n)
    place = {"domain": field.domain, "crs": field.crs, "report": report}
    return lineup.gathered([tally.summary(n, **place) for tally in tallies])


def _worse(so_far: Report, batch: Report) -> Report:
    """Drawing may show an error in any batch. The figures that differ between them are errors."""
    details = so_far.details | {name: x for name, x in batch.details.items() if name != "start"}
    details |= {k: max(x, details[k]) for k, x in so_far.details.items() if isinstance(x, float)}
    report = batch if so_far.covariance_error is not None else so_far
    return dataclasses.replace(report, details=details, seed=batch.seed)


def _count_above(fields: Array, levels: Array, above: Array) -> None:
    """In the fields' precision, where a datum that equals a threshold still does."""
    with np.errstate(over="ignore"):
        for counts, level in zip(above, levels.astype(fields.dtype), strict=True):
            counts += (fields > level).sum(axis=0, dtype=np.uint8)


def _add_moments(fields: Array, before: int, mean: Array, squares: Array) -> None:
    """Welford's update, in double precision: a large mean costs the variance no digits."""
    step = np.empty_like(mean)
    for count, field in enumerate(fields, before + 1):
        np.subtract(field, mean, out=step)
        step /= count
        mean += step
        step *= step
        step *= count * (count - 1.0)
        squares += step
