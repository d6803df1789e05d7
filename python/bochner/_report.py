"""What was done, and how exact it is."""

import dataclasses
from typing import Any

EXACT = 1e-10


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

    def _amended(self, details: dict[str, Any] | None = None, **changes: Any) -> "Report":
        return dataclasses.replace(self, details=self.details | (details or {}), **changes)

    def _inexact(self, details: dict[str, Any]) -> "Report":
        """After kriging that is approximate, or whose weights can amplify the field's error."""
        if self.covariance_error is not None:
            details = {"unconditional_error": self.covariance_error} | details
        return self._amended(details, exact=False, covariance_error=None)

    @property
    def _verdict(self) -> str:
        verdict = "exact" if self.exact else "approximate"
        return f"{self.method}: {verdict}{'' if self.stationary else ', not stationary'}"

    def _rows(self, in_full: bool = False) -> list[tuple[str, str]]:
        """`in_full` lists everything that was tried."""
        rows = []
        if self.covariance_error is not None:
            measure = "covariance" if self.stationary else "variogram"
            rows.append((f"{measure} error", f"{self.covariance_error:.2g}"))
        seed = {} if self.seed is None else {"seed": self.seed}
        for name, value in (self.details | seed).items():
            if name != "key":
                rows.append((name.replace("_", " "), _worded(value, in_full)))
        return rows

    def __repr__(self) -> str:
        return "\n".join([self._verdict, *(f"  {name}: {text}" for name, text in self._rows())])

    def _repr_html_(self) -> str:
        from bochner._plots.notebook import report_html

        return report_html(self)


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
