"""Arguments that hold something for each of several variables."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from bochner._domains import Sites
from bochner._kriging import checked_degree
from bochner._results import Data, Field
from bochner._support import checks


def checked_variables(data: Any, names: Sequence[str] = ()) -> dict[str, Data | Field]:
    """In the order of a model's `names`, if it has any."""
    if not isinstance(data, Mapping) or not all(isinstance(name, str) for name in data):
        raise TypeError(
            'data must map names to Data, as read_data(path, value=["Cd", "Ni"]) does, got '
            f"{checks.shown(data)}"
        )
    if not data:
        raise ValueError("data must hold at least one variable")
    require_names(list(data), names)
    for name, item in data.items():
        if not isinstance(item, Data | Field):
            raise TypeError(f"data[{name!r}] must be Data or a Field, got {checks.shown(item)}")
    dims = {name: sites_of(item).dim for name, item in data.items()}
    if len(set(dims.values())) > 1:
        raise ValueError(f"all variables need the same number of coordinates, got {dims}")
    return {name: data[name] for name in names or data}


def require_names(given: Sequence[str], names: Sequence[str]) -> None:
    if names and set(given) != set(names):
        raise ValueError(f"the data must have the model's variables, {names}, got {tuple(given)}")


def sites_of(item: Data | Field) -> Sites:
    return Sites(item.domain if isinstance(item, Field) else item.points)


def by_name(option: str, value: Any, names: Sequence[str]) -> dict[str, Any]:
    """A dict may leave variables out. Any other value holds for all."""
    if not isinstance(value, Mapping):
        return dict.fromkeys(names, value)
    for name in value:
        checks.choice(f"each name in {option}", name, names)
    return {name: value.get(name) for name in names}


def degrees_of(trend: Any, means: Mapping[str, Any]) -> dict[str, int]:
    """As in kriging, a trend is that of the variables whose mean is unknown."""
    degree, unknown = checked_degree(trend), [name for name, x in means.items() if x is None]
    if degree > 0 and not unknown:
        raise ValueError("a known mean for every variable rules out a trend")
    return {name: degree * (name in unknown) for name in means}


def refuse_drift(drift: Any) -> None:
    if drift is not None:
        raise ValueError(
            "several variables have no drift in a fit or variogram: make it a variable"
        )


@contextlib.contextmanager
def about(name: str) -> Iterator[None]:
    """Makes an error say which variable it is about."""
    try:
        yield
    except (TypeError, ValueError) as error:
        error.args = (f"for the variable {name!r}: {error}",)
        raise
