"""The kriging system of some data."""

from typing import Any

from numpy.typing import NDArray

from bochner import _core
from bochner._domains import Grid, Sites, Window
from bochner._kriging.drift import Drift
from bochner._kriging.observations import Observations
from bochner._kriging.trend import checked_degree
from bochner._models import Margin, Model, anatomy, require_exact_data
from bochner._results import Data
from bochner._support import Array, Job, checks, warn

ALL_DATA_UP_TO = 1000  # beyond, the variance at one target costs over a million operations


def _neighbor_count(neighbors: Any, count: int, dim: int) -> int | None:
    """None stands for all."""
    if isinstance(neighbors, str):
        if (
            checks.choice("neighbors", neighbors, ("auto", "all")) == "all"
            or count <= ALL_DATA_UP_TO
        ):
            return None
        return 64 if dim == 3 else 32
    return neighbors if checks.integer("neighbors", neighbors, 1) < count else None


class Kriger:
    """The kriging system of some data, on the Gaussian scale. `targets` is None to
    cross-validate."""

    def __init__(
        self,
        model: Model,
        data: Data,
        targets: Sites | None,
        margin: Margin,
        trend: int,
        drift: Any,
        neighbors: Any,
        job: Job,
    ) -> None:
        dim = data.points.shape[1]
        if targets is not None and targets.dim != dim:
            raise ValueError(f"the data have {dim} coordinates but the targets have {targets.dim}")
        anatomy(model).require_valid(dim)
        degree = max(checked_degree(trend), anatomy(model).order)
        if margin.mean is not None:
            if trend > 0 or drift is not None or anatomy(model).order >= 0:
                raise ValueError(
                    "a known mean rules out a trend, a drift and an intrinsic model: leave mean out"
                )
            degree = -1
        grid = targets.public if targets is not None and isinstance(targets.public, Grid) else None
        self.data = Observations(data, grid)
        require_exact_data(margin.marginal, self.data.errors)
        self.latent = margin.latent(self.data.points, self.data.values)
        self.drift = Drift(drift, data.points, targets)
        count = _neighbor_count(neighbors, len(self.data) - (targets is None), dim)
        self._core = _core.Kriging(
            anatomy(model).core,
            self.data.sites.core,
            self.latent,
            self.data.errors,
            self.drift.at_data[self.data.rows],
            degree,
            count,
            job.execution(0, 0.05),
        )
        kind = "simple" if degree < 0 else "ordinary" if degree == 0 else "universal"
        kind = (
            "external drift"
            if drift is not None
            else "intrinsic"
            if anatomy(model).order >= 0
            else kind
        )
        self.details: dict[str, Any] = {
            "kriging": kind,
            "data": len(self.data),
            "kriging_neighbors": count or "all",
        }
        if degree > 0:
            self.details["trend"] = degree
        if len(self.data) < len(data):
            self.details["merged_repeats"] = len(data) - len(self.data)

    def add(
        self,
        values: Array,
        part: Window,
        fields: NDArray[Any],
        variances: Array | None,
        execution: _core.Execution,
    ) -> float:
        """Adds the prediction from each row of `values` to a field, and returns the jitter."""
        return self._core.predict(
            part.sites.core, part.core, self.drift.over(part), values, fields, variances, execution
        )

    def transpose(self, fields: Array, part: Window, execution: _core.Execution) -> Array:
        """The transpose of `add`'s weights times each field. Where a datum takes the place of the
        prediction, or the drift is missing, the fields are set to 0."""
        self.drift.blank(part, fields, fill=0.0)
        return self._core.transpose(part.sites.core, self.drift.over(part), fields, execution)

    @property
    def known_jitter(self) -> float:
        """That of the one system of all data; local systems show theirs only as they are solved."""
        return self._core.known_jitter

    def cross_validate(self, execution: _core.Execution) -> tuple[Array, float]:
        both, jitter = self._core.cross_validate(execution)
        return both[:, self.data.places], jitter


def ill_conditioned(jitter: float) -> str:
    return (
        f"the kriging system is ill-conditioned, and needs a jitter of {jitter:.2g} on its "
        "diagonal. The model is too smooth for data this close, and predictions may swing widely "
        "between them: add a Nugget, or give the data an error_variance"
    )


def jitter_details(jitter: float) -> dict[str, float]:
    """Warns of a jitter, and gives it for the report."""
    if jitter == 0:
        return {}
    warn(ill_conditioned(jitter))
    return {"kriging_jitter": jitter}
