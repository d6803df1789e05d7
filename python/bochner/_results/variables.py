"""Several variables, by name."""

import textwrap
from collections.abc import Iterator, Mapping
from typing import Any, Generic, TypeVar

from bochner._support import checks

T_co = TypeVar("T_co", covariant=True)


class Variables(Mapping[str, T_co], Generic[T_co]):
    """A read-only mapping from each variable's name to its data or its result, in their order."""

    def __init__(self, items: Mapping[str, T_co]) -> None:
        self._items = dict(items)

    def __getitem__(self, name: str) -> T_co:
        if name not in self._items:
            listed = ", ".join(map(repr, self))
            raise KeyError(f"there is no variable {checks.shown(name)}, only {listed}")
        return self._items[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._items,)

    def __repr__(self) -> str:
        parts = (f"{name}:\n{textwrap.indent(repr(item), '  ')}" for name, item in self.items())
        return "\n".join(parts)
