"""Data and options, as the core's kriging takes them, and what its findings mean."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from bochner import _core
from bochner._domains import Grid, Sites
from bochner._kriging.drift import Drift
from bochner._kriging.lineup import Lineup
from bochner._kriging.observations import Observations
from bochner._kriging.search import Search, core_search
from bochner._kriging.trend import checked_degree
from bochner._models import Margin, require_exact_data
from bochner._results import Data
from bochner._support import Array, warn

MEAN_ERROR, VARIANCE_ERROR = 1e-5, 0.04  # what the default promises
REMEDY = "add a Nugget or a larger one, or give the data an error_variance"


def _degree(lineup: Lineup, unknown: list[int], data: list[Data], trend: int, drift: Any) -> int:
    """That of the trends of the variables whose mean is unknown, or -1 if there are none."""
    degree = max(checked_degree(trend), lineup.order)
    if not unknown and (trend > 0 or drift is not None or lineup.order >= 0):
        raise ValueError(
            "a known mean rules out a trend, a drift and an intrinsic model: leave mean out"
        )
    for k in unknown:
        if not len(data[k]):
            raise ValueError(f"{lineup.names[k]!r} has no data, so it needs a mean")
    return degree if unknown else -1


class Kriger:
    """The kriging problem of some data, on the Gaussian scale. `targets` is None to
    cross-validate. Among the rows of all the variables, `rows` has that of each observation."""

    def __init__(
        self,
        lineup: Lineup,
        data: list[Data],
        targets: Sites | None,
        margins: list[Margin],
        trend: int,
        drift: Any,
        neighbors: Any,
    ) -> None:
        dim, self._model = data[0].points.shape[1], lineup.core
        if targets is not None and targets.dim != dim:
            raise ValueError(f"the data have {dim} coordinates but the targets have {targets.dim}")
        lineup.require_valid(dim)
        unknown = [k for k, margin in enumerate(margins) if margin.mean is None]
        degree = _degree(lineup, unknown, data, trend, drift)
        grid = targets.public if targets is not None and isinstance(targets.public, Grid) else None
        self._observed: list[Observations] = []
        counts, columns, total = [], [], 0
        for own, margin, scale in zip(data, margins, lineup.scales, strict=True):
            if len(own):
                self._observed.append(seen := Observations(own, grid))
                require_exact_data(margin.marginal, seen.errors)
                latent = margin.latent(seen.points, seen.values)
                columns.append(
                    (seen.points, latent / scale, seen.errors / scale**2, total + seen.rows)
                )
            counts.append(len(seen) if len(own) else 0)
            total += len(own)
        points, values, errors, self.rows = map(np.concatenate, zip(*columns, strict=True))

        if isinstance(drift, tuple) and len(drift) == 2:
            given = lineup.joined("drift", drift[0], data), drift[1]
        else:
            given = lineup.joined("drift", drift, data)
        self.drift = Drift(given, np.concatenate([own.points for own in data]), targets)
        self._search = core_search(neighbors, max(counts) - (targets is None and not lineup.names))
        self._dense = not isinstance(neighbors, str) or neighbors == "all"
        variables = (counts, unknown) if lineup.names else ([], [])
        self._core = _core.Observations(
            _core.Domain.points(points),
            values,
            errors,
            self.drift.at_data[self.rows],
            degree,
            *variables,
        )
        kind = "simple" if degree < 0 else "ordinary" if degree == 0 else "universal"
        kind += ", with some means known" if 0 < len(unknown) < len(margins) else ""
        kind = "intrinsic" if lineup.order >= 0 else kind
        used = repr(neighbors) if isinstance(neighbors, Search) else neighbors
        self.details: dict[str, Any] = {
            "kriging": kind if drift is None else "external drift",
            "data": len(points),
            "kriging_neighbors": "all" if self._search is None else used,
        }
        extras = {
            "variables": len(lineup.names),
            "trend": degree,
            "merged_repeats": total - len(points),
        }
        self.details |= {name: count for name, count in extras.items() if count > 0}

    def system(
        self,
        targets: Sites,
        drift: Callable[[Any], Array],
        execution: _core.Execution,
        block: tuple[float, ...] = (),
        variances: bool = True,
        exact: bool = False,
    ) -> _core.Kriging:
        """`drift` takes the numbers of some targets."""
        options = _core.KrigingOptions(self._search, self._dense, block, variances, exact)
        return _core.Kriging(self._model, self._core, targets.core, drift, options, execution)

    def cross_validate(
        self, folds: Any, radius: float, execution: _core.Execution
    ) -> tuple[list[Array], _core.KrigingAccuracy]:
        """The means and the variances, for each variable that has data."""
        options = _core.KrigingOptions(self._search, self._dense, (), True, False)
        both, found = _core.cross_validate(
            self._model, self._core, folds, radius, options, execution
        )
        parts = np.split(both, np.cumsum([len(seen) for seen in self._observed])[:-1], axis=1)
        return [x[:, seen.places] for x, seen in zip(parts, self._observed, strict=True)], found


def ill_conditioned(jitter: float) -> str:
    return (
        f"the kriging system is ill-conditioned, and needs a jitter of {jitter:.2g} on its "
        "diagonal. The model is too smooth for data this close, and predictions may swing widely "
        f"between them: {REMEDY}"
    )


def findings(found: _core.KrigingAccuracy, variances: bool = True) -> dict[str, Any]:
    """For the report. Nothing bounds the distance from the answer without a jitter."""
    errors = {
        "mean_error": found.mean_error,
        "variance_error": found.variance_error if variances else None,
    }
    details: dict[str, Any] = {
        name: math.inf if found.jitter else error
        for name, error in errors.items()
        if error is not None
    }
    counts = {
        "kriging_neighbors": found.stand_in_neighbors,
        "kriging_iterations": found.iterations,
        "kriging_jitter": found.jitter,
        "block_error": found.block_error,
        "targets_without_neighbors": found.unreached,
    }
    return details | {name: count for name, count in counts.items() if count}


def warn_of(found: _core.KrigingAccuracy, way_out: str = REMEDY) -> None:
    """Says where the answer is not the one that was promised, and names the way out."""
    mean_error, variance_error = found.mean_error or 0, found.variance_error or 0
    if found.stand_in_neighbors:
        warn(
            "the iteration for all the data does not converge, as the model is too smooth for data "
            f"this close. The nearest {found.stand_in_neighbors} stand in, with an unknown error: "
            f"{REMEDY}, or choose neighbors yourself"
        )
    elif found.jitter:
        warn(ill_conditioned(found.jitter))
    elif mean_error > MEAN_ERROR and found.iterations:
        warn(
            f"the means may be {mean_error:.2g} standard deviations from those of all the data, "
            f"as the solution does not converge further: {way_out}"
        )
    elif variance_error > VARIANCE_ERROR:
        warn(
            f"the variances may be too high by {variance_error:.2g} of the field's, as too many "
            "data matter to each target: use neighbors='all', or average close data"
        )
