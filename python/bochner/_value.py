"""The base of models, methods and other immutable options."""

import dataclasses
from typing import Any, Self, dataclass_transform

import numpy as np

from bochner._checks import known_options


@dataclass_transform(frozen_default=True)
class Value:
    """A frozen dataclass that is hashable, picklable and has a `repr` that rebuilds it."""

    def __init_subclass__(cls, kw_only: bool = False) -> None:
        own_init = "__init__" in vars(cls)
        dataclasses.dataclass(
            init=not own_init, repr=False, eq=False, frozen=True, kw_only=kw_only
        )(cls)

    def __new__(cls, *_: Any, **options: Any) -> Self:
        known_options(cls.__name__, options, cls._options())
        return super().__new__(cls)

    @classmethod
    def _options(cls) -> list[str]:
        return [field.name for field in dataclasses.fields(cls)]  # type: ignore[arg-type]

    def _arguments(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._options()}

    def _set(self, **values: Any) -> None:
        """Stores checked values during construction."""
        vars(self).update(values)

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed."""
        return type(self)(**(self._arguments() | changes))

    def _identity(self) -> tuple[Any, ...]:
        return tuple(
            (x.shape, x.tobytes()) if isinstance(x, np.ndarray) else x
            for x in self._arguments().values()
        )

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and other._identity() == self._identity()

    def __hash__(self) -> int:
        return hash((type(self), self._identity()))

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (type(self), self._arguments())

    def __repr__(self) -> str:
        given = (
            f"{name}={value!r}" for name, value in self._arguments().items() if value is not None
        )
        return f"{type(self).__name__}({', '.join(given)})"


def _rebuild(cls: type[Value], arguments: dict[str, Any]) -> Value:
    return cls(**arguments)
