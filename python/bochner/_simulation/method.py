"""What a method is, and how one is named."""

import dataclasses
import enum
import re
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from bochner import _checks, _core
from bochner._checks import Array
from bochner._domain import Sites, Window
from bochner._models.model import Model
from bochner._progress import Job
from bochner._report import Report
from bochner._value import Value


@dataclasses.dataclass(frozen=True)
class Prepared:
    """A method that is set up. `method` would set the same one up again, on any machine."""

    method: "Method"
    core: _core.Simulator
    report: Report

    @classmethod
    def of(cls, method: "Method", core: _core.Simulator, **details: Any) -> "Prepared":
        made = core.report
        own = {
            name: tuple(value) if isinstance(value, list) else value
            for name, value in made.details.items()
        }
        report = Report(
            method=made.method,
            exact=made.exact,
            stationary=made.stationary,
            covariance_error=made.covariance_error,
            details=own | details,
        )
        return cls(method, core, report)

    @property
    def noise_size(self) -> int:
        return self.core.noise_size

    def sample(
        self, key: int, start: int, window: Window, out: NDArray[Any], job: Job
    ) -> dict[str, Any]:
        """Fills `out`, which has an axis of realizations in front of the window's. Returns any
        approximation that only drawing could show."""
        self.core.sample(key, start, len(out), window.core, out, job.execution())
        return {}

    def transform(self, noise: Array, out: NDArray[Any], job: Job) -> None:
        self.core.transform(noise, out, job.execution())

    def amended(self, details: dict[str, Any] | None = None, **changes: Any) -> "Prepared":
        return dataclasses.replace(self, report=self.report._amended(details, **changes))


class Reach(enum.Enum):
    """Where a method can draw, which decides how it is conditioned and split up."""

    ANYWHERE = "any location, which has one value whatever else is asked for"
    TOGETHER = "any set of points, all at once"
    LATTICE = "a whole grid"
    UNBOUNDED_LATTICE = "any window of a grid"

    @property
    def draws_windows(self) -> bool:
        return self in (Reach.ANYWHERE, Reach.UNBOUNDED_LATTICE)


class Method(Value):
    """The options of a way to simulate. A public subclass is known by its name in snake case."""

    _named: ClassVar[dict[str, type["Method"]]] = {}

    _reach: ClassVar[Reach] = Reach.LATTICE
    _refuses_approximation: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        Method._named.setdefault(re.sub(r"(?<=.)(?=[A-Z])", "_", cls.__name__).lower(), cls)

    def _prepare(self, model: Model, sites: Sites, execution: _core.Execution) -> Prepared:
        raise TypeError("method must be one of Method's subclasses")

    def _keeping_covariance(self) -> "Method":
        """For uses in which the right variogram is not enough."""
        return self

    def _require_conditionable(self) -> None:
        """Kriging the residuals needs a Gaussian field with the model's covariance."""


def checked_method(method: Any) -> Method:
    if isinstance(method, Method):
        return method
    return Method._named[_checks.choice("method", method, Method._named)]()


def with_spectra(model: Model, sites: Sites) -> tuple[_core.Model, float | None]:
    """The model with all that its frequency samplers need, and their error, if they have one."""
    components, errors = [], []
    for family in model._families:
        if family._correlation.has_sampler(sites.dim):
            components.append(family._component())
            continue
        solved = family._spectrum(sites.dim)
        components.append(family._component(solved.numbers))
        low, high = sites.bounds
        error = solved.error(float(np.linalg.norm(high - low)) / min(family._scales))
        errors += [] if error is None else [error * family.variance / model._sill]
    return _core.Model(components, model._nugget), sum(errors) if errors else None
