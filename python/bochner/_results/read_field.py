"""Reads a field from a file: a grid of any program, or what `Field.save` wrote."""

import os
from typing import Any

import numpy as np

from bochner._formats.record import MOMENTS, Record
from bochner._models import Model, parse_model
from bochner._results.field import Field
from bochner._results.prediction import prediction_of
from bochner._results.report import Report
from bochner._results.variables import Variables
from bochner._support import checks, warn


@checks.suggesting
def read_grid(path: str | os.PathLike[str]) -> Field:
    """Reads a raster that GDAL knows, NetCDF, Zarr, a GSLIB or SGeMS grid, a table of a grid's
    nodes, or what `Field.save` wrote. Formats are told apart by content.

    The field is indexed [x, y, z] with rising coordinates, and its origin is the centre of the
    first cell. Cells without data are NaN. Several bands or times make an ensemble.
    """
    from bochner._formats.foreign import stacked
    from bochner._formats.grid_readers import read_any
    from bochner._formats.source import local_file

    with local_file(path, folders=True) as file:
        if not isinstance(record := read_any(file), Record):
            raise ValueError(
                f"the file holds the variables {checks.shown(list(record))}: pick one, as in "
                f"load(path)[{next(iter(record))!r}]"
            )
        field = field_of(record, path)
        if record.layers:  # as from its exports
            field.values = stacked(field.values[: len(MOMENTS)], MOMENTS, file)
        return field


def load(path: str | os.PathLike[str]) -> Any:
    """The Field or Prediction that `save` wrote to a .npz, .nc or .zarr, with all that it held, or
    the mapping of them by name.

    A model that held a Python function comes back as None, with a warning that gives its text. A
    damaged file raises ValueError. Nothing in a file is ever run.
    """
    from bochner._formats.grid_readers import restore

    if isinstance(saved := restore(path), Record):
        return _result_of(saved, path)
    return Variables({name: _result_of(record, path) for name, record in saved.items()})


def _result_of(record: Record, path: str | os.PathLike[str]) -> Any:
    field = field_of(record, path)
    try:
        return prediction_of(record, field) if record.layers else field
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(
            f"{os.fsdecode(path)} holds a prediction that this release cannot rebuild ({error!r}). "
            "To upgrade: pip install --upgrade bochner"
        ) from error


def field_of(record: Record, path: str | os.PathLike[str]) -> Field:
    report = None if record.report is None else Report(**record.report)
    values, model = np.ascontiguousarray(record.values), _model(record, os.fsdecode(path))
    return Field(values, record.domain, report=report, model=model, crs=record.crs)


def _model(record: Record, source: str) -> Model | None:
    if record.model is None:
        return None
    reason = "text cannot rebuild it, as with any model that holds a Python function"
    if record.model_rebuilds:
        try:
            return parse_model(record.model)
        except (TypeError, ValueError) as error:
            reason = f"it may need an upgrade of bochner ({error})"
    warn(f"{source} is loaded without its model: {reason}. The model was {record.model}")
    return None
