"""`Simulator` and `simulate`."""

import math
from collections.abc import Mapping
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from bochner import _core
from bochner._domains import Grid, Sites, Window
from bochner._kriging import Drift, Kriger, Lineup, Region, Search
from bochner._models import Coregionalized, Marginal, Mean, Model, anatomy
from bochner._results import Data, Field, Report, amended, simulated
from bochner._simulation.automatic import Exact, Plan, prepare_terms
from bochner._simulation.conditional import condition
from bochner._simulation.lazy import Layout, to_dask
from bochner._simulation.method import (
    Method,
    Prepared,
    Reach,
    checked_method,
    keeping_covariance,
    reach_of,
    require_conditionable,
)
from bochner._simulation.seeds import seed_and_key
from bochner._simulation.summary import summarized
from bochner._support import Array, Job, NotLinearError, checked_threads, checks


def _checked_dtype(dtype: Any, lineup: Lineup) -> np.dtype[Any]:
    try:
        result = np.dtype(dtype)
    except TypeError:
        result = None
    if result is None or result not in (np.float64, np.float32):
        raise ValueError(f"dtype must be float64 or float32, got {checks.shown(dtype)}")
    for sill in (anatomy(own).sill for own in lineup.own):
        if result == np.float32 and sill > 0 and not 1e-50 < sill < 1e50:
            raise ValueError(f"a variance of {sill:g} is beyond float32 (1e-50 to 1e50)")
    return result


def _require_room(shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    _core.require_memory(
        float(dtype.itemsize * math.prod(shape)),
        f"a result of shape {shape}",
        "draw fewer realizations at a time, or take parts with window= or to_dask",
    )


def _leading(n: int | None) -> tuple[int, ...]:
    return () if n is None else (checks.integer("n", n, 1, 2**48),)


def _require_near_origin(sites: Sites) -> None:
    """Waves pin an intrinsic field at the origin, so far from there its level drowns its
    increments."""
    low, high = sites.bounds
    if sites.size > 1 and np.abs(low).max() > 100 * np.max(high - low) > 0:
        raise ValueError(
            "an intrinsic field this far from the origin is too large for float32: use float64, or "
            "shift the coordinates"
        )


def _check_out(out: Any, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    if not isinstance(out, np.ndarray):
        raise TypeError(f"out must be a NumPy array, got {checks.shown(out)}")
    if out.shape != shape or out.dtype != dtype or not out.flags.writeable:
        raise ValueError(
            f"out must be a writeable {dtype} array of shape {shape}, got a "
            f"{'' if out.flags.writeable else 'read-only '}{out.dtype} array of shape {out.shape}"
        )


class Simulator:
    """A method, set up once for a model and a domain: a `Grid`, an (m, d) array of points, or the
    cells of a `Field` that are not NaN.

    `method` is "auto", "exact", a method such as `Circulant()`, or its name. `mean` is a number, an
    array of the domain's shape, or a function of points. `marginal` transforms the Gaussian field.
    With `given` data the fields are conditional: their ensemble has the mean and variance of
    `krige` with the same `mean`, `trend`, `drift` and `neighbors`. Outside `where`, a boolean array
    or a Field, they are NaN. `threads` defaults to OpenMP's count, and changes no result. A
    Simulator pickles, and may be sampled from several threads.

    With a `Coregionalized` model, `given`, `mean` and `marginal` are mappings by name, and so are
    the results. Arrays, such as those of `transform`, have the variables' axis before the sites'.
    """

    _plan: Plan | None = None  # a pickle's, until it is set up
    _exact = False  # whether kriging is to be, whatever the method

    @checks.suggesting
    def __init__(
        self,
        model: Model | Coregionalized,
        domain: Grid | Field | ArrayLike,
        *,
        method: Method | str = "auto",
        mean: Mean | Mapping[str, Mean] = None,
        given: Data | Field | Mapping[str, Data | Field] | None = None,
        trend: int = 0,
        drift: Any = None,
        neighbors: int | str | Search = "auto",
        marginal: Marginal | Mapping[str, Marginal] | None = None,
        dtype: DTypeLike = np.float64,
        threads: int | None = None,
        progress: bool | None = None,
        where: ArrayLike | Field | None = None,
    ) -> None:
        self._model, self._lineup = model, (lineup := Lineup(model))
        self._region = domain if isinstance(domain, Region) else Region(domain, where, "domain")
        self._sites = self._region.sites
        self._dtype = _checked_dtype(dtype, lineup)
        self._threads = checked_threads(threads)
        self._margins = lineup.margins(self._sites, mean, marginal)
        lineup.require_valid(self._sites.dim)
        chosen = checked_method(method)
        if lineup.order < 0 and (
            lineup.names or marginal is not None or (given is not None and mean is not None)
        ):
            chosen = keeping_covariance(chosen)
        plan = self._plan or [(chosen, None)] * len(lineup.terms)
        pairs = zip(lineup.each("mean", mean), self._margins, strict=True)
        means = [None if own is None else margin.mean for own, margin in pairs]
        self._options = {
            "mean": dict(zip(lineup.names, means, strict=True)) if lineup.names else means[0],
            "marginal": dict(marginal) if isinstance(marginal, Mapping) else marginal,
            "dtype": dtype,
            "threads": threads,
            "where": self._region.mask,
        }
        self._source: Prepared
        self._drift = Drift(None, np.empty((0, 1)), None)
        with Job("set-up", threads, progress) as job:
            if given is None:
                if trend != 0 or drift is not None or neighbors != "auto":
                    raise ValueError(
                        "trend, drift and neighbors are options of conditioning: they need "
                        "given=data"
                    )
                self._source, self._plan = prepare_terms(plan, lineup, self._sites, job)
            else:
                data = lineup.data("given", given)
                require_conditionable(chosen)
                kriger = Kriger(lineup, data, self._sites, self._margins, trend, drift, neighbors)
                self._exact = self._exact or isinstance(chosen, Exact)
                self._source, self._plan = condition(
                    plan, lineup, self._region, kriger, self._exact, job
                )
                self._drift = kriger.drift
                kept = {
                    name: own for name, own in zip(lineup.names, data, strict=False) if len(own)
                }
                self._options |= {
                    "given": kept or data[0],
                    "trend": trend,
                    "drift": drift,
                    "neighbors": neighbors,
                }
        self._report = self._source.report
        if marginal is not None:
            self._report = amended(
                self._report, {"marginal": f"{marginal!r}, of the Gaussian field described here"}
            )
        if self._dtype == np.float32:
            if lineup.order >= 0 and reach_of(self._source.method) is Reach.ANYWHERE:
                _require_near_origin(self._sites)
            self._report = amended(self._report, {"precision": "float32, so rounded to about 1e-7"})

    @property
    def model(self) -> Model | Coregionalized:
        return self._model

    @property
    def domain(self) -> Grid | Array:
        return self._sites.public

    @property
    def report(self) -> Report:
        """What the method does, and how exact it is."""
        return self._report

    @property
    def noise_size(self) -> int:
        """How many standard normals `transform` takes for one field."""
        if self._source.noise_size == 0:
            raise NotLinearError(
                f"this {self._report.method} simulation is not a linear map of finitely many "
                f"normals, so it has no noise_size, transform or adjoint"
            )
        return self._source.noise_size

    @checks.suggesting
    def sample(
        self,
        n: int | None = None,
        *,
        rng: Any = None,
        start: int = 0,
        window: tuple[slice, ...] | None = None,
        out: NDArray[Any] | None = None,
        progress: bool | None = None,
    ) -> Any:
        """One realization, or `n` along a leading axis: those from number `start` of the stream
        that `rng` names.

        `window`, a tuple of slices, gives that part of the whole field; with the spectral and
        moving-average methods it costs only its own size. `out` receives the values. `progress`
        forces the bar on or off.
        """
        part = Window(self._sites, window)
        each = self._lineup.axis + part.shape
        shape = _leading(n) + each
        start = checks.integer("start", start, 0, 2**48 - 1)
        if out is not None:
            _check_out(out, shape, self._dtype)
        seed, key = seed_and_key(rng)
        if out is not None and out.flags.c_contiguous and out.flags.aligned:
            values = out
        else:
            _require_room(shape, self._dtype)
            values = np.empty(shape, self._dtype)
        with Job("simulating", self._threads, progress) as job:
            notes = self._source.sample(key, start, part, values.reshape(-1, *each), job)
        counts = self._observe(values, part) | {"start": start}
        notes.pop("targets_without_neighbors", None)
        if out is not None and out is not values:
            out[...] = values
        report = amended(self._report, notes)
        if "mean_error" in notes or "excess_variance" in notes:
            report = amended(report, exact=False, covariance_error=None)
        report = amended(report, {"key": key} | {k: n for k, n in counts.items() if n}, seed=seed)
        values = values if out is None else out
        about: Any = part.domain, report, self._model, self._region.crs
        return self._lineup.gathered([simulated(own, *about) for own in self._by_variable(values)])

    def _by_variable(self, values: NDArray[Any]) -> list[NDArray[Any]]:
        axis = values.ndim - len(self._sites.shape) - 1
        return list(np.moveaxis(values, axis, 0)) if self._lineup.names else [values]

    def _blanks(self, part: Window) -> tuple[NDArray[np.bool_] | None, int]:
        """The sites that are not wanted or lack the drift, and how many of them are wanted."""
        mask = None if self._region.mask is None else self._region.mask[part.slices]
        if not self._drift.has_gaps:
            return None if mask is None else ~mask, 0
        blank = np.zeros(part.shape, bool) if mask is None else ~mask
        if blank.all():
            return blank, 0
        gaps = np.isnan(self._drift.at_targets(part.numbers()[~blank])).any(axis=1)
        blank[~blank] = gaps
        return blank, int(gaps.sum())

    def _observe(self, values: NDArray[Any], part: Window) -> dict[str, int]:
        """Takes Gaussian fields to the data's scale, and counts the wanted sites left blank."""
        (unwanted, gaps), missed = self._blanks(part), 0
        variables = self._by_variable(values), self._margins, self._lineup.scales
        for own, margin, scale in zip(*variables, strict=True):
            blank = unwanted
            if isinstance(self._options.get("neighbors"), Search) and own.size:
                unreached = np.isnan(own[(0,) * (own.ndim - len(part.shape))])
                blank = unreached if blank is None else blank | unreached
                missed += int(blank.sum() - (0 if unwanted is None else unwanted.sum()))
            if blank is not None:
                own[..., blank] = 0
            if scale != 1:
                own *= scale
            margin.apply(own, part)
            if blank is not None:
                own[..., blank] = np.nan
        return {"targets_without_drift": gaps, "targets_without_neighbors": missed}

    @checks.suggesting
    def summarize(
        self,
        n: int,
        *,
        rng: Any = None,
        thresholds: ArrayLike | Mapping[str, ArrayLike] = (),
        progress: bool | None = None,
    ) -> Any:
        """The `mean`, `variance` and `exceedance` of each threshold over the realizations of
        `sample(n, rng=rng)`, in memory that does not grow with `n`."""
        return summarized(self, self._lineup, n, rng, thresholds, progress)

    def transform(self, noise: ArrayLike) -> NDArray[Any]:
        """Maps standard normals of shape (..., noise_size) to fields, by the code `sample` runs."""
        size, shape = self.noise_size, self._lineup.axis + self._sites.shape
        normals = checks.finite_array("noise", noise)
        if normals.shape[-1:] != (size,):
            raise ValueError(f"noise must have the shape (..., {size}), got {normals.shape}")
        _require_room(normals.shape[:-1] + shape, self._dtype)
        values = np.empty(normals.shape[:-1] + shape, self._dtype)
        if values.size:
            with Job("transforming", self._threads) as job:
                self._source.transform(normals.reshape(-1, size), values.reshape(-1, *shape), job)
        self._observe(values, Window(self._sites))
        return values

    def adjoint(self, values: ArrayLike) -> Array:
        """The transpose of `transform`'s linear part, before any `marginal`: maps values of shape
        (..., *domain shape) to (..., noise_size). `transform` of it, less `transform` of zeros, is
        the product of the covariance that is produced with the values."""
        size, shape = self.noise_size, self._lineup.axis + self._sites.shape
        fields = checks.real_array("values", values)
        if fields.shape[-len(shape) :] != shape:
            raise ValueError(f"values must end in the domain's shape {shape}, got {fields.shape}")
        blank = self._blanks(Window(self._sites))[0]
        fields = checks.finite_array(
            "values", fields if blank is None else np.where(blank, 0, fields)
        )
        if self._lineup.names:
            fields = fields * np.reshape(self._lineup.scales, (-1,) + (1,) * (len(shape) - 1))
        leading = fields.shape[: -len(shape)]
        _require_room((*leading, size), np.dtype(float))
        if not fields.size:
            return np.empty((*leading, size))
        with Job("transposing", self._threads) as job:
            noise = self._source.adjoint(fields.reshape(-1, *shape), job)
        return noise.reshape(*leading, size)

    def to_dask(self, n: int | None = None, *, rng: Any = None, chunks: Any = "auto") -> Any:
        """A lazy Dask array equal to `sample(n, rng=rng).values`.

        Ensembles are split by realization. Under the spectral, moving-average, turning-band and
        dilution methods one field is split into seamless tiles too. Set-up is paid once a worker.
        """
        layout = Layout(_leading(n), self._sites.shape, self._dtype, reach_of(self._source.method))
        seed, names = seed_and_key(rng)[0], self._lineup.names or [None]
        return self._lineup.gathered([to_dask(self, layout, seed, chunks, name) for name in names])

    def __getstate__(self) -> dict[str, Any]:
        """The recipe, with the method that was chosen: a smaller machine must not choose
        another."""
        options = self._options | {"method": self._source.method}
        return {
            "model": self._model,
            "domain": self.domain,
            "options": options,
            "report": self._report,
            "plan": self._plan,
            "exact": self._exact,
            "crs": self._region.crs,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._plan = state.get("plan") or [(state["options"]["method"], state.get("way"))]
        self._exact = state.get("exact", False)
        Simulator.__init__(self, state["model"], state["domain"], **state["options"])
        self._region.crs = state.get("crs")
        # An earlier release may have stated less error than this one finds.
        then, now = state["report"].covariance_error, self._report.covariance_error
        if then is now is None or (None not in (then, now) and now < 1.01 * then + 1e-13):
            self._report = state["report"]

    def __repr__(self) -> str:
        return f"Simulator of {self._model!r} on {self._sites}\n{self._report}"


@checks.suggesting
def simulate(
    model: Model | Coregionalized,
    domain: Grid | Field | ArrayLike,
    *,
    n: int | None = None,
    rng: Any = None,
    method: Method | str = "auto",
    mean: Mean | Mapping[str, Mean] = None,
    given: Data | Field | Mapping[str, Data | Field] | None = None,
    trend: int = 0,
    drift: Any = None,
    neighbors: int | str | Search = "auto",
    marginal: Marginal | Mapping[str, Marginal] | None = None,
    dtype: DTypeLike = np.float64,
    threads: int | None = None,
    start: int = 0,
    window: tuple[slice, ...] | None = None,
    out: NDArray[Any] | None = None,
    progress: bool | None = None,
    where: ArrayLike | Field | None = None,
) -> Any:
    """Sets up a `Simulator` and calls its `sample`; see those two for the options."""
    region = Region(domain, where, "domain")
    shape = _leading(n) + Window(region.sites, window).shape
    if out is None:  # before any time goes into set-up
        lineup = Lineup(model)
        _require_room(lineup.axis + shape, _checked_dtype(dtype, lineup))
    simulator = Simulator(
        model,
        cast(Any, region),
        method=method,
        mean=mean,
        given=given,
        trend=trend,
        drift=drift,
        neighbors=neighbors,
        marginal=marginal,
        dtype=dtype,
        threads=threads,
        progress=progress,
    )
    return simulator.sample(n, rng=rng, start=start, window=window, out=out, progress=progress)
