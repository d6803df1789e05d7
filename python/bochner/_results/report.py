"""What was done, and how exact it is."""

import dataclasses
from typing import Any

from bochner._plots import html_table


@dataclasses.dataclass(frozen=True, repr=False, kw_only=True)
class Report:
    """How a result was made.

    `covariance_error` is the largest difference between the covariance produced and the model's
    over the domain's lags, as a fraction of the variance; if the field is not `stationary`, between
    the variograms, as a fraction of the largest. It is None where unknown. `exact` means jointly
    Gaussian with that error at most 1e-10, before any `marginal`. Passing `seed` as `rng` repeats
    the run.
    """

    method: str
    exact: bool
    stationary: bool
    covariance_error: float | None
    seed: int | None = None
    details: dict[str, Any] = dataclasses.field(default_factory=dict)

    def __repr__(self) -> str:
        rows = (f"  {name}: {text}" for name, text in report_rows(self))
        return "\n".join([verdict(self), *rows])

    def _repr_html_(self) -> str:
        return html_table(verdict(self), report_rows(self, in_full=True))


def amended(report: Report, details: dict[str, Any] | None = None, **changes: Any) -> Report:
    return dataclasses.replace(report, details=report.details | (details or {}), **changes)


def verdict(report: Report) -> str:
    exactness = "exact" if report.exact else "approximate"
    return f"{report.method}: {exactness}{'' if report.stationary else ', not stationary'}"


def report_rows(report: Report, in_full: bool = False) -> list[tuple[str, str]]:
    """`in_full` lists everything that was tried."""
    rows = []
    if report.covariance_error is not None:
        measure = "covariance" if report.stationary else "variogram"
        rows.append((f"{measure} error", f"{report.covariance_error:.2g}"))
    seed = {} if report.seed is None else {"seed": report.seed}
    for name, value in (report.details | seed).items():
        if name != "key":
            rows.append((name.replace("_", " "), _worded(value, in_full)))
    return rows


def _worded(value: Any, in_full: bool) -> str:
    if isinstance(value, float):
        return f"{value:.4g}"
    if isinstance(value, tuple) and all(isinstance(item, int) for item in value):
        return " x ".join(map(str, value))
    if isinstance(value, tuple) and in_full:
        return "\n".join(map(str, value))
    if isinstance(value, tuple):
        return f"{len(value)}, the last being {value[-1]}" if len(value) > 1 else str(value[0])
    return str(value)
