"""A fit as a JSON file."""

import functools
import json
import math
import os
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bochner._domains import Grid
from bochner._formats.atomic import replacing
from bochner._inference.by_name import checked_variables
from bochner._inference.sample import drift_at_data
from bochner._kriging import Drift, Monomials, Trend, checked_degree
from bochner._models import Coregionalized, Marginal, parse_model, rebuilds, require_complete
from bochner._results import Data, Field, checked_data
from bochner._support import checks, public_subclasses

FORMAT, VERSION = "bochner fit", 1


class Predictor(NamedTuple):
    """What `krige` needs beside the targets. A fit to a Variogram has no `data`. For a
    `Coregionalized`, the data and any mean or marginal are dicts by name."""

    model: Any
    data: Any
    mean: Any
    trend: int
    drift: Any
    marginal: Any


def _plain(item: Any) -> Any:
    """In JSON's types. It has no NaN, so that is null."""
    if isinstance(item, np.ndarray):
        entries = item.astype(object)
        entries[~np.isfinite(item)] = None
        return entries.tolist()
    if isinstance(item, Field) and isinstance(grid := item.domain, Grid):
        layout = {"shape": grid.shape, "spacing": grid.spacing, "origin": grid.origin}
        return {"grid": layout, "crs": item.crs, "values": _plain(item.values)}
    if isinstance(item, Field | Data):
        return _plain(vars(checked_data(item)))
    if isinstance(item, Marginal):
        return _plain({"name": type(item).__name__} | item.__getstate__())
    if isinstance(item, dict):
        return {name: _plain(part) for name, part in item.items()}
    return None if isinstance(item, float) and not math.isfinite(item) else item


def save_fit(path: str | os.PathLike[str], fit: Predictor, summary: dict[str, Any]) -> None:
    from bochner._formats.save import check_place
    from bochner._formats.suffixes import local_path

    check_place(target := local_path(path, [".json"]), is_folder=False)
    margins = fit.marginal.values() if isinstance(fit.marginal, dict) else [fit.marginal]
    ours = all(x is None or type(x) in public_subclasses(Marginal).values() for x in margins)
    if not (ours and rebuilds(fit.model)):
        raise ValueError("a function or a class of your own cannot go in a file: pickle the fit")
    record = {"format": FORMAT, "version": VERSION, "model": repr(fit.model)} | summary
    record |= {name: getattr(fit, name) for name in ("mean", "trend", "marginal", "drift", "data")}
    if fit.drift is not None and not isinstance(fit.drift, Field):
        points = checked_data(fit.data).points
        record["drift"] = Drift(drift_at_data(fit.drift), points, None).measured
    if isinstance(fit.mean, Trend):
        estimates = summary["estimates"].items()
        record["mean"] = [x for name, x in estimates if name.startswith(("mean", "trend_"))]
    lines = (
        f"{json.dumps(k)}: {json.dumps(x, allow_nan=False)}" for k, x in _plain(record).items()
    )
    with replacing(target) as temporary:
        temporary.write_text("{\n" + ",\n".join(lines) + "\n}\n", "ascii")


def _source(entry: Any) -> Any:
    """Data, a Field or an array."""
    if not isinstance(entry, dict):
        return None if entry is None else checks.finite_array("drift", entry)
    if "grid" not in entry:
        return Data(entry["points"], np.array(entry["values"], float), entry["error_variance"])
    return Field(np.array(entry["values"], float), Grid(**entry["grid"]), crs=entry["crs"])


def _trend(coefficients: list[float], data: Any) -> Trend:
    """As `Fit.estimates` gives them."""
    bases = (Monomials(checked_data(data).points, degree) for degree in range(6))
    basis = {len(each.powers): each for each in reversed([*bases])}[len(coefficients)]
    return Trend(basis, checks.finite_array("mean", coefficients) * basis.units)


def _marginal(entry: Any) -> Marginal:
    return public_subclasses(Marginal)[entry.pop("name")](**entry)


def _of_several(model: Coregionalized, record: dict[str, Any]) -> Predictor:
    def each(key: str, read: Callable[[Any], Any]) -> dict[str, Any] | None:
        if record[key] is None:
            return None
        return {checks.choice(key, n, model.names): read(x) for n, x in record[key].items()}

    require_complete(model)
    data = each("data", _source)
    data = None if data is None else checked_variables(data, model.names)
    trend = checked_degree(record["trend"])
    mean = each("mean", functools.partial(checks.finite, "mean"))
    return Predictor(model, data, mean, trend, None, each("marginal", _marginal))


def load_fit(path: str) -> Predictor:
    from bochner._formats.suffixes import local_path

    text = local_path(path, [".json"]).read_bytes()
    try:
        record = json.loads(text)
        if not isinstance(record, dict) or record.get("format") != FORMAT:
            raise ValueError("it holds something else")
        if checks.integer("version", record["version"], 1) > VERSION:
            raise ValueError(f"its version, {record['version']}, needs a later bochner")
        if isinstance(model := parse_model(record["model"]), Coregionalized):
            return _of_several(model, record)
        data, mean, marginal = _source(record["data"]), record["mean"], record["marginal"]
        if marginal is not None:
            marginal = _marginal(marginal)
        if mean is not None:
            mean = _trend(mean, data) if isinstance(mean, list) else checks.finite("mean", mean)
        drift, trend = _source(record["drift"]), checks.integer("trend", record["trend"], 0, 5)
        return Predictor(model, data, mean, trend, drift, marginal)
    except (AttributeError, KeyError, RecursionError, TypeError, ValueError) as error:
        reason = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
        raise ValueError(f"cannot read {path} as a saved fit: {reason}") from None
