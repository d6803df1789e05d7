"""Which columns of a table hold the coordinates and the values."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bochner._domains import axis_of, folded, words_of
from bochner._support import checks

_LABEL = r"|unnamed \d+|index|no|nr|[fo]?id|objectid|\w+ id|identification.*"


class Choice(NamedTuple):
    """The arguments of `Header.choose`."""

    value: Any
    coords: Any
    error_variance: Any
    others: Sequence[int] = ()


class Header:
    """The names of the columns ("" if they have none), and the positions that may hold numbers."""

    advice = ""  # for an error about columns
    declared: Sequence[float] = ()  # the file's own missing code
    located = False  # whether that code never stands for a coordinate

    def __init__(self, names: Sequence[str], numeric: Iterable[int]) -> None:
        self.names, self.numeric = list(names), list(numeric)

    def label(self, position: int) -> str:
        return f"column {self.names[position] or position!r}"

    def choose(
        self, value: Any, coords: Any, error_variance: Any, others: Sequence[int] = ()
    ) -> list[int]:
        """The positions of the coordinates, of the values, and of `error_variance` if a name.
        Columns of `others` belong to other variables, and so are no coordinates."""
        if len(self.names) < 2:
            raise self._error("found no rows of numbers with a coordinate and a value")
        extra = []
        if isinstance(error_variance, str):
            extra.append(self.find("error_variance", error_variance))
        values = [] if value is None else [self.find("value", value)]
        if coords is None:
            axes = self.coordinates(taken=[*values, *extra, *others], needs_value=not values)
        else:
            if isinstance(coords, set | frozenset):
                raise TypeError(f"coords must be in order, as a tuple or a list, got {coords}")
            axes = [self.find("coords", column) for column in checks.entries(coords)]
            if not 1 <= len(axes) <= 3:
                raise ValueError(f"coords must name 1, 2 or 3 columns, got {checks.shown(coords)}")
        if not values:
            values = self._measured(axes + extra)
            if len(values) != 1:
                raise self._error("cannot tell which column holds the values: name it")
        chosen = axes + values + extra
        for position in chosen:
            if chosen.count(position) > 1:
                raise self._error(f"{self.label(position)} is chosen twice")
        return chosen

    def choices(self, values: Sequence[Any], coords: Any, errors: Any) -> dict[str, Choice]:
        """For several columns of values, by name. `errors` may be a mapping by name too."""
        if not values:
            raise ValueError("value must name at least one column, got an empty list")
        positions = [self.find("value", column) for column in values]
        names = [
            str(column) if isinstance(column, str) else self.names[at] or str(at)
            for column, at in zip(values, positions, strict=True)
        ]
        for name, at in zip(names, positions, strict=True):
            if positions.count(at) > 1:
                raise self._error(f"{self.label(at)} is chosen twice")
            if names.count(name) > 1:
                raise self._error(f"two of the chosen columns are named {name!r}: rename one")
        if not isinstance(errors, Mapping):
            errors = dict.fromkeys(names, errors)
        for name in errors.keys() - names:
            raise ValueError(f"error_variance names {name!r}, but the variables are {names}")
        named = [self.find("error_variance", x) for x in errors.values() if isinstance(x, str)]
        pairs = zip(names, positions, strict=True)
        choices = {x: Choice(at, coords, errors.get(x, 0.0), positions + named) for x, at in pairs}
        for choice in choices.values():
            self.choose(*choice)
        return choices

    def find(self, argument: str, column: Any) -> int:
        """By position, or by the exact name, then any letter case, first words or the axis."""
        if isinstance(column, int | np.integer) and not isinstance(column, bool):
            if not 0 <= column < len(self.names):
                last = len(self.names) - 1
                raise self._error(f"{argument} must be a position from 0 to {last}, got {column}")
            return int(column)
        if not isinstance(column, str):
            raise TypeError(
                f"{argument} must be a column's name or position, got {checks.shown(column)}"
            )
        words = words_of(column)
        for matches in (
            [name == column for name in self.names],
            [folded(name) == folded(column) for name in self.names],
            [bool(words) and words_of(name)[: len(words)] == words for name in self.names],
            [axis_of(name) == folded(column) for name in self.names],
            [axis_of(name, loosely=True) == folded(column) for name in self.names],
        ):
            found = [i for i, match in enumerate(matches) if match]
            if len(found) == 1:
                return found[0]
            if found:
                raise self._error(f"{argument}={column!r} fits several columns, at {found}")
        hint = checks.nearest(column, filter(None, self.names))
        raise self._error(f"there is no column {column!r} for {argument}", hint)

    def _measured(self, taken: list[int]) -> list[int]:
        """The other columns of numbers, without those that only count the rows."""
        others = [i for i in self.numeric if i not in taken]
        if not any(self.names):
            return others
        return [i for i in others if not re.fullmatch(_LABEL, " ".join(words_of(self.names[i])))]

    def _axes(self, taken: list[int], loosely: bool) -> tuple[list[int], list[int], list[int]]:
        """The columns named as a horizontal pair, those named x, and those named z."""
        found: dict[str | None, list[int]] = defaultdict(list)
        for i, name in enumerate(self.names):
            if i not in taken:
                found[axis_of(name, loosely)].append(i)

        def pair(first: str, second: str) -> list[int]:
            return found[first] + found[second] if found[first] and found[second] else []

        return pair("x", "y") + pair("east", "north") or pair("lon", "lat"), found["x"], found["z"]

    def coordinates(
        self, taken: list[int], needs_value: bool, example: str = "coords=(0, 1)"
    ) -> list[int]:
        plain, loose = self._axes(taken, False), self._axes(taken, True)
        axes, line, heights = loose if loose[0] and not plain[0] else plain
        if len(axes) == 2:
            # Where nothing else is measured, z is the value.
            if needs_value and not self._measured(taken + axes + heights):
                heights = []
            measured = [] if needs_value else self._measured(taken + axes)
            doubtful = any(words_of(self.names[i])[:1] == ["z"] for i in measured)
            if len(heights) == 1 or not (heights or doubtful):
                return axes + heights
        elif not axes and len(line) == 1:
            # Any further column might be a second coordinate of an unfamiliar name.
            others = self._measured(taken + line)
            if len(others) == needs_value and not any(axis_of(self.names[i]) for i in others):
                return line
        raise self._error(
            "cannot tell which columns hold the coordinates: pass their names or positions, "
            f"as in {example}"
        )

    def _error(self, problem: str, hint: str = "") -> ValueError:
        count = len(self.names)
        listed = ", ".join(f"{i}: {name[:60]!r}" for i, name in enumerate(self.names[:60]))
        columns = f"The columns are {listed}{', ...' * (count > 60)}."
        if not any(self.names):
            columns = f"The {count} columns have no names: give positions, counted from 0."
        return ValueError(f"{problem}.{hint} {columns}{self.advice}")
