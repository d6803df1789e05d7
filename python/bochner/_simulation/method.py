"""What a method is, and how one is named."""

import dataclasses
import enum
import functools
import re
from typing import Any, ClassVar, Self

from numpy.typing import NDArray

from bochner import _core
from bochner._domains import Sites, Window
from bochner._models import Model
from bochner._results import Report, amended
from bochner._support import Array, Job, Value, checks


@dataclasses.dataclass(frozen=True)
class Prepared:
    """A method that is set up. `method` would set the same one up again, on any machine."""

    method: "Method"
    core: _core.Simulator
    report: Report
    additions: dict[str, Any]
    """The details that the core's report lacks."""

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
        return cls(method, core, report, details)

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

    def adjoint(self, values: Array, job: Job) -> Array:
        return self.core.adjoint(values, job.execution())

    def amended(self, details: dict[str, Any] | None = None, **changes: Any) -> Self:
        return dataclasses.replace(self, report=amended(self.report, details, **changes))


class Reach(enum.Enum):
    """Where a method can draw, which decides how it is conditioned and split up."""

    ANYWHERE = "any location, which has one value whatever else is asked for"
    TOGETHER = "any set of points, all at once"
    EITHER = "a whole grid, or more slowly any set of points"
    LATTICE = "a whole grid"
    UNBOUNDED_LATTICE = "any window of a grid"

    @property
    def draws_windows(self) -> bool:
        return self in (Reach.ANYWHERE, Reach.UNBOUNDED_LATTICE)


class Method(Value):
    """The options of a way to simulate. A public subclass is known by its name in snake case."""

    _reach: ClassVar[Reach] = Reach.LATTICE

    def __init_subclass__(cls, reach: Reach | None = None) -> None:
        super().__init_subclass__()
        cls._reach = reach or cls._reach
        METHODS_BY_NAME.setdefault(re.sub(r"(?<=.)(?=[A-Z])", "_", cls.__name__).lower(), cls)


METHODS_BY_NAME: dict[str, type[Method]] = {}


def checked_method(method: Any) -> Method:
    if isinstance(method, Method):
        return method
    return METHODS_BY_NAME[checks.choice("method", method, METHODS_BY_NAME)]()


def reach_of(method: Method) -> Reach:
    return method._reach


@functools.singledispatch
def set_up(method: Method, model: Model, sites: Sites, execution: _core.Execution) -> Prepared:
    """Each method registers its own."""
    raise TypeError("method must be one of Method's subclasses")


@functools.singledispatch
def keeping_covariance(method: Method) -> Method:
    """For uses in which the right variogram is not enough."""
    return method


@functools.singledispatch
def require_conditionable(method: Method) -> None:
    """Kriging the residuals needs a Gaussian field with the model's covariance."""
