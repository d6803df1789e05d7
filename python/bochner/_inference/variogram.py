"""Computing empirical variograms."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bochner import _core
from bochner._domains import Grid, Sites
from bochner._inference.by_name import checked_variables, refuse_drift, sites_of
from bochner._inference.sample import drift_at_data, mean_removed
from bochner._kriging import checked_degree
from bochner._models import unit_vector
from bochner._results import Data, Field, Variogram, checked_data, warn_if_geographic
from bochner._results.variogram_matrix import VariogramMatrix
from bochner._support import Array, Job, checks

ESTIMATORS = ("classical", "cressie", "covariogram")  # in the core's order


class _Pairing(NamedTuple):
    """Which pairs count, and what is summed over them, as the core takes it."""

    edges: Array
    axis: list[float]
    cosine: float
    slack: float
    term: int


def _edges(bins: Any, max_lag: float | None, bounds: ArrayLike) -> Array:
    if bins is not None and np.ndim(bins) > 0:
        edges = checks.finite_array("bins", bins).copy()
        sized = edges.ndim == 1 and 2 <= len(edges) <= 10_001
        if not sized or edges[0] < 0 or (np.diff(edges) <= 0).any():
            raise ValueError(
                "bins must be a count, or 2 to 10001 rising edges from 0 up, got "
                f"{checks.shown(bins)}"
            )
        if max_lag is not None:
            raise ValueError("give either the edges of the bins or max_lag, not both")
        return edges
    low, high = np.asarray(bounds)
    usual = math.hypot(*(high - low)) / 3
    reach = usual if max_lag is None else checks.positive("max_lag", max_lag)
    if reach == 0:
        raise ValueError("a variogram needs data at two or more locations")
    count = 15 if bins is None else checks.integer("bins", bins, 1, 10_000)
    return np.linspace(0, reach, count + 1)


def _grid_sums(values: Array, grid: Grid, pairing: _Pairing, threads: int) -> Array:
    """What the core sums over pairs, from correlations by the FFT. NaN marks a missing value."""
    from scipy import fft

    edges, axis, cosine, slack, term = pairing
    sides = zip(grid.shape, grid.spacing, strict=True)
    reach = [int(min(n - 1, edges[-1] / step + 1)) for n, step in sides]
    size = [fft.next_fast_len(n + r, real=True) for n, r in zip(grid.shape, reach, strict=True)]
    need = 56.0 * math.prod(size)
    _core.require_memory(need, "the variogram of this grid", "lower max_lag, or take a part")
    offsets = [np.arange(-r, r + 1) for r in reach]

    def correlation(a: Array, b: Array, workers: int = threads) -> Array:
        try:
            first = fft.rfftn(a, size, workers=workers)
        except RuntimeError:  # SciPy could not start its pool, a thread for every processor
            if workers == 1:
                raise
            return correlation(a, b, 1)
        second = first if b is a else fft.rfftn(b, size, workers=workers)
        return fft.irfftn((first * second.conj()).real, size, workers=workers)[np.ix_(*offsets)]

    present = np.isfinite(values).astype(float)
    filled = np.nan_to_num(values, nan=0.0, posinf=0.0, neginf=0.0)
    pairs, terms = np.rint(correlation(present, present)), correlation(filled, filled)
    if ESTIMATORS[term] != "covariogram":
        terms = np.maximum(2 * (correlation(filled * filled, present) - terms), 0)
    steps = np.ix_(*[offset * step for offset, step in zip(offsets, grid.spacing, strict=True)])
    lags = np.sqrt(sum(step * step for step in steps))
    along = np.abs(sum(step * part for step, part in zip(steps, axis, strict=False)))
    slots = np.searchsorted(edges, np.where(along + slack >= cosine * lags, lags, 0)).ravel()
    weights = pairs, pairs * lags, terms * (pairs > 0)
    sums = [np.bincount(slots, each.ravel(), len(edges) + 1)[1:-1] for each in weights]
    return np.column_stack(sums) / 2  # each pair appears at a lag and at its opposite


def _cone(direction: ArrayLike | None, tolerance: float, dim: int) -> tuple[Array | None, float]:
    """The direction as a unit vector, and the least cosine."""
    if not 0 <= checks.number("angle_tolerance", tolerance) <= 90:
        raise ValueError(f"angle_tolerance must be 0 to 90 degrees, got {tolerance}")
    if direction is None:
        return None, 0.0
    if len(unit := unit_vector(direction)) != dim:
        raise ValueError(
            f"direction must have {dim} entries, like the points, got {checks.shown(direction)}"
        )
    return unit, math.cos(math.radians(tolerance)) - 1e-12


def _drift_where(known: Any, drift: Any) -> Any:
    """An array of a drift over a field, at the field's known values."""
    if drift is None or callable(drift) or isinstance(drift, Field):
        return drift
    values = checks.real_array("drift", drift_at_data(drift))
    return values[known] if values.shape[: known.ndim] == known.shape else values


def _layer_sums(
    layer: Field | Data,
    pairing: _Pairing,
    mean: tuple[int, Any],
    job: Job,
    span: tuple[float, float],
) -> Array:
    (degree, drift), by_fft = mean, ESTIMATORS[pairing.term] != "cressie"
    if isinstance(layer, Field):
        drift = _drift_where(known := np.isfinite(layer.values), drift)
    if by_fft and isinstance(layer, Field) and isinstance(layer.domain, Grid):
        if not known.any():
            raise ValueError("the field has no finite value")
        values, placed = layer.values.astype(float), degree > 0 or drift is not None
        points = layer.domain.points()[known.ravel()] if placed else np.empty((0, 1))
        values[known] = mean_removed(points, values[known], degree, drift)
        job.advance(span[0])
        return _grid_sums(values, layer.domain, pairing, job.threads or _core.default_threads())
    data = checked_data(layer)
    values = mean_removed(data.points, data.values, degree, drift)
    return _core.bin_pairs(Sites(data.points).core, values, *pairing, job.execution(*span))


def error_variance_in(vario: Variogram) -> float:
    """The mean one of its data, by which it lies above the field's own variogram."""
    return vars(vario).get("_error_variance", 0.0)


def location_numbers(points: Array) -> NDArray[np.intp]:
    """Equal for equal points, and for those alone."""
    order = np.lexsort(points.T)
    numbers = np.zeros(len(points), np.intp)
    numbers[order[1:]] = np.cumsum(np.diff(points[order], axis=0).any(axis=1))
    return numbers


def _on_one_grid(a: Data | Field, b: Data | Field) -> bool:
    if not (isinstance(a, Field) and isinstance(b, Field)) or a.values.shape != b.values.shape:
        return False
    return isinstance(a.domain, Grid) and isinstance(b.domain, Grid) and a.domain == b.domain


def _without_trend(item: Data | Field, degree: int) -> Data | Field:
    if degree == 0:
        return item
    if not (isinstance(item, Field) and isinstance(item.domain, Grid)):
        data = checked_data(item)
        return data.replace(values=mean_removed(data.points, data.values, degree, None))
    values, points = item.values.astype(float), item.domain.points()
    for layer in values.reshape(-1, len(points)):
        known = np.isfinite(layer)
        layer[known] = mean_removed(points[known], layer[known], degree, None)
    return Field(values, item.domain)


def _cross(a: Any, b: Any, direct: Variogram, estimate: Callable[[Any], Variogram]) -> Variogram:
    """A quarter of the variogram of the sum less that of the difference, at equal sizes."""
    placed: Callable[[Array], Data | Field]
    if _on_one_grid(a, b):
        first, second = a.values.astype(float), b.values.astype(float)
        both, placed = np.isfinite(first + second), functools.partial(Field, domain=a.domain)
    else:
        a, b = checked_data(a).average_repeats(), checked_data(b).average_repeats()
        numbers = location_numbers(np.concatenate([a.points, b.points]))
        _, i, j = np.intersect1d(numbers[: len(a)], numbers[len(a) :], True, True)
        first, second, both = a.values[i], b.values[j], np.ones(len(i), bool)
        placed = functools.partial(Data, a.points[i])
    if both.sum() < 2:
        nothing, counts = np.full_like(direct.lags, np.nan), np.zeros_like(direct.counts)
        return dataclasses.replace(direct, lags=nothing, gamma=nothing.copy(), counts=counts)
    first, second = first - first[both].mean(), second - second[both].mean()
    u, v = first[both].std() or 1.0, second[both].std() or 1.0
    plus, minus = (estimate(placed(first / u + sign * second / v)) for sign in (1, -1))
    return dataclasses.replace(plus, gamma=(plus.gamma - minus.gamma) * u * v / 4)


def _matrix(data: Any, bins: Any, max_lag: Any, trend: Any, options: Any) -> VariogramMatrix:
    variables = checked_variables(data)
    corners = np.concatenate([sites_of(item).bounds for item in variables.values()])
    edges = _edges(bins, max_lag, [corners.min(axis=0), corners.max(axis=0)])
    estimate: Any = functools.partial(variogram, bins=edges, **options)
    variables = {name: _without_trend(x, checked_degree(trend)) for name, x in variables.items()}
    pairs: dict[tuple[str, str], Variogram] = {}
    for a, b in itertools.combinations_with_replacement(variables, 2):
        one, other = variables[a], variables[b]
        pairs[a, b] = estimate(one) if a == b else _cross(one, other, pairs[a, a], estimate)
    return VariogramMatrix(pairs)


@checks.suggesting
def variogram(
    data: Data | Field | Mapping[str, Data | Field],
    bins: int | ArrayLike | None = None,
    *,
    max_lag: float | None = None,
    estimator: str = "classical",
    direction: ArrayLike | None = None,
    angle_tolerance: float = 22.5,
    trend: int = 0,
    drift: Any = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Any:
    """The empirical semivariogram of data or of a field; an ensemble's pairs are pooled.

    `bins` holds the edges of bins (low, high], or their number up to `max_lag`: by default 15 up to
    a third of the diagonal, less the empty ones. `estimator` is "classical", "cressie" (Cressie and
    Hawkins's robust one) or "covariogram". With a `direction`, a vector or degrees from x, only
    pairs within `angle_tolerance` degrees of it count. A polynomial of degree `trend` and any
    `drift` (as in `fit`) are removed first, by least squares.

    A mapping of names to data gives all their variograms, with the same bins. `["a"]` is a direct
    one, and `["a", "b"]` half the mean product of two increments, at the locations that have both.
    """
    if isinstance(data, Mapping):
        refuse_drift(drift)
        options = {"estimator": estimator, "direction": direction, "threads": threads}
        options |= {"angle_tolerance": angle_tolerance, "progress": progress}
        return _matrix(data, bins, max_lag, trend, options)
    term = ESTIMATORS.index(checks.choice("estimator", estimator, ESTIMATORS))
    sites = Sites(data.domain if isinstance(data, Field) else checked_data(data).points)
    layers: list[Field | Data] = [data]
    if isinstance(data, Field):
        warn_if_geographic(data.crs)
        layers = [Field(values, data.domain) for values in data.values.reshape(-1, *sites.shape)]
    edges, degree = _edges(bins, max_lag, sites.bounds), checked_degree(trend)
    unit, cosine = _cone(direction, angle_tolerance, sites.dim)
    axis = [0.0] * 3 if unit is None else [*unit, 0.0, 0.0][:3]
    # A pair that only rounding puts over an edge, as 3 * 0.1 over 0.3, stays in its bin and cone.
    slack = 4 * float(np.spacing(max(np.abs(sites.bounds).max(), edges[-1])))
    pairing = _Pairing(edges + (edges > 0) * slack, axis, cosine, slack, term)
    sums = np.zeros((len(edges) - 1, 3))
    with Job("variogram", threads, progress) as job:
        for i, layer in enumerate(layers):
            span = i / len(layers), (i + 1) / len(layers)
            sums += _layer_sums(layer, pairing, (degree, drift), job, span)
    if bins is None:
        if not sums[:, 0].any():
            raise ValueError(
                f"no pair of locations is within {edges[-1]:g} of each other: raise max_lag"
            )
        edges, sums = np.append(0, edges[1:][sums[:, 0] > 0]), sums[sums[:, 0] > 0]
    counts = np.where(sums[:, 0] > 0, sums[:, 0], np.nan)
    mean = sums[:, 2] / counts
    gamma = mean / 2 if term == 0 else mean if term == 2 else mean**4 / (0.457 + 0.494 / counts) / 2
    result = Variogram(
        lags=sums[:, 1] / counts,
        gamma=gamma,
        counts=sums[:, 0].astype(np.int64),
        edges=edges,
        estimator=estimator,
        dim=sites.dim,
        direction=unit,
    )
    if isinstance(data, Data):
        vars(result)["_error_variance"] = float(np.mean(data.error_variance))
    return result
