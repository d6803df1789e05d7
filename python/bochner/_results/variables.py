"""Several variables, by name."""

import functools
import os
import textwrap
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Generic, TypeVar

import numpy as np

from bochner._domains import Grid
from bochner._formats.record import Record, Several
from bochner._plots import VALIDATION_ROW, field_row, plot_rows, prediction_row
from bochner._results.cross_validation import CrossValidation
from bochner._results.data import Data
from bochner._results.field import Field, record_of
from bochner._results.prediction import Prediction, moments_record, whole_record
from bochner._support import checks

T_co = TypeVar("T_co", covariant=True)


class Variables(Mapping[str, T_co], Generic[T_co]):
    """A read-only mapping from each variable's name to its data or its result, in their order."""

    def __init__(self, items: Mapping[str, T_co]) -> None:
        self._items = dict(items)
        for name in self._items:
            if not isinstance(name, str):
                raise TypeError(f"a variable's name must be a string, got {checks.shown(name)}")

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draws a panel for each variable, or a row of panels, with the options of its own `plot`.
        Returns the axes, indexed [variable] or [variable, panel]."""
        items: dict[str, Any] = self._items
        first = self._first("plot", (Data, Field, Prediction, CrossValidation))
        if isinstance(first, Data | Field):
            domain = first.points if isinstance(first, Data) else first.domain
            row = field_row(first.values, domain, options)
        elif isinstance(first, Prediction):
            row = prediction_row(first.domain, options)
        else:
            row = VALIDATION_ROW
        draws: Any = {name: functools.partial(x.plot, **options) for name, x in items.items()}
        return plot_rows(draws, row, ax)

    def save(self, path: str | os.PathLike[str], *, crs: str | None = None) -> None:
        """Writes all the fields or predictions to one file, in the format that the suffix names.

        `load` reads .npz, .nc and .zarr back whole. .tif, .vtk, .gslib and .csv have bands, arrays
        or columns that are named after the variables.
        """
        from bochner._formats.save import save

        save(self._records("save", whole_record, crs), path)

    def to_xarray(self) -> Any:
        """A Dataset with an array such as "Cd" for each field, or with "Cd_mean" and "Cd_variance"
        for each prediction."""
        from bochner._formats.cf import to_dataset

        return to_dataset(self._records("to_xarray", moments_record, None))

    def _first(self, action: str, kinds: tuple[type, ...]) -> Any:
        found = {type(item) for item in self.values()}
        if len(found) != 1 or not issubclass(next(iter(found)), kinds):
            wanted = " or all ".join(kind.__name__ for kind in kinds)
            got = " and ".join(sorted(kind.__name__ for kind in found)) or "none"
            raise TypeError(f"{action} needs variables that are all {wanted}, got {got}")
        return next(iter(self.values()))

    def _records(
        self, action: str, of_prediction: Callable[..., Record], crs: str | None
    ) -> Several:
        items: dict[str, Any] = self._items
        is_field = isinstance(self._first(action, (Field, Prediction)), Field)
        make = record_of if is_field else of_prediction
        records = {name: make(item, crs or item.crs) for name, item in items.items()}
        (leader, first), *others = records.items()
        for name, record in others:
            if difference := _difference(first, record):
                raise ValueError(
                    f"{action} needs variables with the same {difference}, but {leader!r} and "
                    f"{name!r} differ in that"
                )
        return records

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


def _difference(first: Record, second: Record) -> str | None:
    a, b = first.domain, second.domain
    grids = isinstance(a, Grid), isinstance(b, Grid)
    if not (all(grids) and a == b if any(grids) else np.array_equal(np.asarray(a), np.asarray(b))):
        return "domain"
    if not first.layers and first.values.shape != second.values.shape:
        return "number of realizations"
    return None if first.crs == second.crs else "crs"
