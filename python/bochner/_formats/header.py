"""The description of a saved field, as JSON. docs/files.md specifies it."""

import dataclasses
import json
import math
from typing import Any, Self

import numpy as np

from bochner._domains import Grid
from bochner._formats.record import Record, Saved
from bochner._support import checks

_REPORT_KEYS = ("method", "exact", "stationary", "covariance_error", "seed")


@dataclasses.dataclass(frozen=True)
class Header:
    """All of a field but its arrays."""

    dtype: str
    realizations: int | None
    dim: int
    grid: Grid | None
    points: int | None
    about: dict[str, Any]  # the crs, model and report, as a Record takes them
    layers: tuple[str, ...]
    vectors: dict[str, int]  # their lengths
    scalars: dict[str, Any]
    stem: str

    @property
    def shape(self) -> tuple[int, ...]:
        """Of the values, or of each layer."""
        leading = () if self.realizations is None else (self.realizations,)
        return leading + (self.lengths[:1] if self.grid is None else self.lengths)

    @property
    def lengths(self) -> tuple[int, ...]:
        """Of the coordinates."""
        return (self.points or 0,) * self.dim if self.grid is None else self.grid.shape

    @property
    def bytes_needed(self) -> int:
        maps = max(len(self.layers), 1) * math.prod(self.shape) * np.dtype(self.dtype).itemsize
        return maps + 8 * (sum(self.lengths) + sum(self.vectors.values()))

    @classmethod
    def from_entries(cls, entries: dict[str, Any]) -> Self:
        """Ignores keys that it does not know."""
        grid, n, report = entries["grid"], entries["realizations"], entries["report"]
        if grid is not None:
            grid = Grid(grid["shape"], grid["spacing"], grid["origin"])
        if not all(isinstance(entries[key], str | None) for key in ("crs", "model")):
            raise TypeError("crs and model must be text")
        checks.flag("model_rebuilds", entries["model_rebuilds"])
        about = {key: entries[key] for key in ("crs", "model", "model_rebuilds")}
        return cls(
            dtype=checks.choice("dtype", entries["dtype"], ("float32", "float64")),
            realizations=None if n is None else checks.integer("realizations", n, 1),
            dim=checks.integer("dim", entries["dim"], 1, 3),
            grid=grid,
            points=checks.integer("points", entries["points"], 1) if grid is None else None,
            about=about | {"report": None if report is None else _report_from_json(report)},
            layers=tuple(entries.get("layers", ())),
            vectors={x: checks.integer(x, n, 1) for x, n in entries.get("vectors", {}).items()},
            scalars={name: _decoded(value) for name, value in entries.get("scalars", {}).items()},
            stem=entries.get("stem", ""),
        )


def headers_of(text: str) -> Header | dict[str, Header]:
    entries = json.loads(text)
    if "variables" not in entries:
        return Header.from_entries(entries)
    headers = {each["name"]: Header.from_entries(each) for each in entries["variables"]}
    if not headers or not all(isinstance(name, str) for name in headers):
        raise ValueError("its variables have no names")
    return headers


def header_text(saved: Saved) -> str:
    if isinstance(saved, Record):
        return json.dumps(_entries(saved), allow_nan=False)
    each = [{"name": name, "stem": field.stem} | _entries(field) for name, field in saved.items()]
    return json.dumps({"variables": each}, allow_nan=False)


def _entries(field: Record) -> dict[str, Any]:
    # Every key is spelt out, so that a change to a class cannot change the format.
    grid = field.domain if isinstance(field.domain, Grid) else None
    entries = {
        "dtype": field.values.dtype.name,
        "realizations": len(field.values) if field.is_ensemble else None,
        "dim": len(field.coordinates),
        "grid": grid and {"shape": grid.shape, "spacing": grid.spacing, "origin": grid.origin},
        "points": None if grid else field.domain.shape[0],
        "crs": field.crs,
        "model": field.model,
        "model_rebuilds": field.model_rebuilds,
        "report": field.report and _report_to_json(field.report),
    }
    if field.layers:
        lengths = {name: len(vector) for name, vector in field.vectors.items()}
        scalars = {name: _encoded(x) for name, x in field.parts.items() if name not in lengths}
        entries |= {"layers": field.layers, "vectors": lengths, "scalars": scalars}
    return entries


def _report_to_json(report: dict[str, Any]) -> dict[str, Any]:
    details = report["details"]
    if not all(isinstance(name, str) for name in details):
        raise TypeError(f"a report's details must have names, got {list(details)}")
    entries = {key: _encoded(report[key]) for key in _REPORT_KEYS}
    return entries | {"details": {name: _encoded(value) for name, value in details.items()}}


def _report_from_json(entries: dict[str, Any]) -> dict[str, Any]:
    details = {name: _decoded(value) for name, value in entries["details"].items()}
    return {key: _decoded(entries[key]) for key in _REPORT_KEYS} | {"details": details}


def _encoded(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, tuple):
        return [_encoded(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": repr(value)}  # JSON has no such numbers
    if isinstance(value, str | int | float | None):
        return value
    raise TypeError(
        f"a report can be saved with text, numbers, None and tuples, got {checks.shown(value)}"
    )


def _decoded(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_decoded, value))
    return float(value["float"]) if isinstance(value, dict) else value
