"""Kriging and cross-validation."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bochner import _core
from bochner._domains import Grid, Sites, Window
from bochner._kriging.folds import fold_numbers
from bochner._kriging.kriger import MEAN_ERROR, Kriger, findings, warn_of
from bochner._kriging.lineup import Lineup
from bochner._kriging.region import Region
from bochner._kriging.search import Search
from bochner._models import Coregionalized, Margin, Marginal, Mean, Model
from bochner._results import (
    Data,
    Field,
    Prediction,
    Report,
    cross_validated,
    predicted,
)
from bochner._support import Array, Job, checks


def _report(
    details: dict[str, Any],
    found: _core.KrigingAccuracy,
    margin: Margin,
    lineup: Lineup,
    blanks: int,
) -> Report:
    """`blanks` counts this variable's targets that a Search left without a prediction."""
    details = details | findings(found)
    if details.pop("targets_without_neighbors", 0) and blanks:
        details["targets_without_neighbors"] = blanks
    if margin.marginal is not None:
        details["marginal"] = repr(margin.marginal)
    solved = details.get("mean_error", 1) <= MEAN_ERROR and not found.iterations
    return Report(
        method="kriging",
        exact=solved and "block" not in details,
        stationary=lineup.order < 0,
        covariance_error=None,
        details=details,
    )


class _Support:
    """What is predicted at each target: its value, or the mean over a box."""

    def __init__(self, block: Any, lineup: Lineup, dim: int, margins: list[Margin]) -> None:
        self.sides: tuple[float, ...] = ()
        self._rule = [(np.zeros(dim), 1.0)]
        if block is None:
            return
        if any(margin.marginal is not None for margin in margins):
            raise ValueError(
                "block cannot be combined with a marginal, as the mean over a block is no "
                "transform of the Gaussian field's: average conditional simulations instead"
            )
        self.sides = tuple(checks.finite("block", side) for side in checks.entries(block))
        if not self.sides:
            raise ValueError(f"block must be one number or {dim}, got none")
        nodes, weights = _core.block_rule(lineup.core, dim, self.sides)
        self._rule = list(zip(nodes.coordinates, weights, strict=True))

    def mean(self, function: Callable[[Array], Array], points: Array) -> Array:
        return sum(weight * function(points + offset) for offset, weight in self._rule)  # type: ignore[return-value]


@checks.suggesting
def krige(
    model: Model | Coregionalized,
    data: Data | Field | Mapping[str, Data | Field],
    targets: Grid | Field | ArrayLike,
    *,
    mean: Mean | Mapping[str, Mean] = None,
    trend: int = 0,
    drift: Any = None,
    neighbors: int | str | Search = "auto",
    marginal: Marginal | Mapping[str, Marginal] | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    block: ArrayLike | None = None,
    where: ArrayLike | Field | None = None,
) -> Any:
    """The best linear prediction at `targets`, and its variance. They are a Grid, (m, d) points,
    or the cells of a Field that are not NaN.

    A known `mean` gives simple kriging. Otherwise the mean is a polynomial of degree `trend` (at
    least an intrinsic model's order), plus a multiple of each `drift`: a function of points, a
    Field, or a tuple of arrays at the data and at the targets. `neighbors` is "auto" for the answer
    of all the data, whose errors the report gives; "all" for a dense solve; a count; or a `Search`.
    With a `marginal`, the data are kriged on the Gaussian scale, and the results are the
    conditional moments on their own. `block` gives the means over boxes of that size. Outside
    `where`, a boolean array or a Field, the results are NaN.

    It gives a `Prediction`. A `Coregionalized` model takes a mapping from names to data, and gives
    one of Predictions; `mean` and `marginal` may then be mappings too.
    """
    lineup, region = Lineup(model), Region(targets, where, "targets")
    sites, mask, given = region.sites, region.mask, lineup.data("data", data)
    margins = lineup.margins(sites, mean, marginal)
    _core.require_memory(
        16.0 * sites.size * len(given), "the prediction", "take the targets in parts"
    )
    with Job("kriging", threads, progress) as job:
        kriger = Kriger(lineup, given, sites, margins, trend, drift, neighbors)
        support = _Support(block, lineup, sites.dim, margins)
        chosen = None if mask is None else np.flatnonzero(mask)
        wanted = sites if chosen is None else Sites(sites.points(chosen))
        gaps = np.zeros(0 if drift is None else wanted.size, bool)

        def drift_at(numbers: Any) -> Array:
            rows = kriger.drift.at_targets(
                numbers if chosen is None else chosen[numbers], support.mean
            )
            gaps[numbers] = np.isnan(rows).any(axis=1)
            return np.where(gaps[numbers, None], np.nan, rows)

        solving = 0.6 if len(kriger.rows) > wanted.size / 4 and neighbors == "auto" else 0.05
        system = kriger.system(wanted, drift_at, job.execution(0, solving), support.sides)
        means, variances, found = system.predict(job.execution(solving, 1))
    details = kriger.details | ({"block": support.sides} if support.sides else {})
    if gaps.any():
        means[:, gaps] = variances[:, gaps] = np.nan
        details["targets_without_drift"] = int(gaps.sum())

    def placed(values: Array, elsewhere: float = np.nan) -> Array:
        if mask is None:
            return values.reshape(sites.shape)
        whole = np.full(sites.shape, elsewhere)
        whole[mask] = values
        return whole

    def prediction(k: int, margin: Margin, scale: float) -> Prediction:
        if callable(margin.mean):
            location = placed(support.mean(margin.location_at, wanted.points()), 0)
        else:
            location = margin.location(Window(sites))
        means[k] *= scale
        variances[k] *= scale**2
        about: Any = {"domain": sites.public, "data": given[k], "model": model, "crs": region.crs}
        about["report"] = _report(
            details, found, margin, lineup, int(np.isnan(means[k]).sum() - gaps.sum())
        )
        return predicted(placed(means[k]), placed(variances[k]), margin, location, **about)

    warn_of(found)
    return lineup.gathered([*map(prediction, range(len(given)), margins, lineup.scales)])


@checks.suggesting
def cross_validate(
    model: Model | Coregionalized,
    data: Data | Field | Mapping[str, Data | Field],
    *,
    mean: Mean | Mapping[str, Mean] = None,
    trend: int = 0,
    drift: Any = None,
    neighbors: int | str | Search = "auto",
    marginal: Marginal | Mapping[str, Marginal] | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    folds: int | ArrayLike | Mapping[str, ArrayLike] | None = None,
    radius: float | None = None,
) -> Any:
    """Kriges each datum from the others. The options are `krige`'s; `drift` may be one array.

    A datum's whole fold is left out with it: `folds` is a number of random ones, or a label for
    each datum, such as its borehole. So are the data within `radius` of it. It gives a
    `CrossValidation`, or with several variables a mapping of them.
    """
    lineup = Lineup(model)
    given = lineup.data("data", data)
    if (fewest := min(map(len, given))) < 2 - bool(lineup.names):
        raise ValueError(
            f"cross-validation needs at least 2 data, and some of each variable, got {fewest}"
        )
    if radius is not None and checks.finite("radius", radius) < 0:
        raise ValueError(f"radius must not be negative, got {radius}")
    margins = lineup.margins(Sites(given[0].points), mean, marginal)
    with Job("cross-validating", threads, progress) as job:
        kriger = Kriger(lineup, given, None, margins, trend, drift, neighbors)
        numbers = fold_numbers(
            lineup.joined("folds", folds, given), sum(map(len, given)), kriger.rows
        )
        reach = -1.0 if radius is None else float(radius)
        moments, found = kriger.cross_validate(numbers, reach, job.execution())
    details = kriger.details | ({"folds": max(numbers) + 1} if numbers else {})
    details |= {} if radius is None else {"radius": reach}
    if found.iterations and (radius is not None or details.get("folds", np.inf) > 200):
        warn_of(found, "use neighbors='all', or a few folds without a radius")
    else:
        warn_of(found)
    results = []
    for (means, variances), own, margin, scale in zip(
        moments, given, margins, lineup.scales, strict=True
    ):
        report, location = (
            _report(details, found, margin, lineup, int(np.isnan(means).sum())),
            margin.location(Window(Sites(own.points))),
        )
        results.append(
            cross_validated(
                scale * means, scale**2 * variances, margin, location, report=report, data=own
            )
        )
    return lineup.gathered(results)
