"""The base of models, methods and other immutable options."""

import dataclasses
import functools
import inspect
from typing import Any, Self, dataclass_transform

import numpy as np

from bochner._support import checks


@dataclass_transform(frozen_default=True)
class Value:
    """A frozen dataclass that is hashable, picklable and has a `repr` that rebuilds it. The
    options named in `last` come after those of any subclass."""

    _last: tuple[str, ...] = ()

    def __init_subclass__(cls, kw_only: bool = False, last: tuple[str, ...] = ()) -> None:
        own_init, cls._last = "__init__" in vars(cls), last or cls._last
        options = {"repr": False, "eq": False, "frozen": True}
        dataclasses.dataclass(cls, init=not own_init, kw_only=kw_only, **options)

    def __new__(cls, *_: Any, **options: Any) -> Self:
        checks.known_options(cls.__name__, options, options_of(cls))
        return super().__new__(cls)

    def __getstate__(self) -> dict[str, Any]:
        """The arguments that make it."""
        return {name: getattr(self, name) for name in options_of(type(self))}

    def __setstate__(self, state: dict[str, Any]) -> None:
        type(self).__init__(self, **state)

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed."""
        return type(self)(**(self.__getstate__() | changes))

    def _identity(self) -> tuple[Any, ...]:
        arguments = self.__getstate__().values()
        return tuple((x.shape, x.tobytes()) if isinstance(x, np.ndarray) else x for x in arguments)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and other._identity() == self._identity()

    def __hash__(self) -> int:
        return hash((type(self), self._identity()))

    def __repr__(self) -> str:
        given = (f"{name}={x!r}" for name, x in self.__getstate__().items() if x is not None)
        return f"{type(self).__name__}({', '.join(given)})"


@functools.cache
def _parameters(function: Any) -> list[str]:
    return list(inspect.signature(function).parameters)


def options_of(cls: type[Value]) -> list[str]:
    names = _parameters(cls.__init__)[1:]
    return sorted(names, key=lambda name: cls._last.index(name) if name in cls._last else -1)


def store(value: Value, **checked: Any) -> None:
    """For use during construction."""
    vars(value).update(checked)


def public_subclasses(base: Any) -> dict[str, Any]:
    """Those that `bochner` exports, by name."""
    found = {cls.__name__: cls for cls in base.__subclasses__() if cls.__module__ == "bochner"}
    for cls in base.__subclasses__():
        found |= public_subclasses(cls)
    return dict(sorted(found.items()))
