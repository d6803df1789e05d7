"""Reads a field from a file: a raster, or what `Field.save` wrote."""

import os

from bochner._formats.record import Record
from bochner._models import Model, parse_model
from bochner._results.field import Field
from bochner._results.report import Report
from bochner._support import checks, warn


@checks.suggesting
def read_grid(path: str | os.PathLike[str]) -> Field:
    """Reads an ESRI ASCII grid or a GeoTIFF, told apart by content.

    The field is indexed [x, y] with y increasing, and its origin is the centre of the lower-left
    cell. Cells without data are NaN. Several bands make an ensemble.
    """

    from bochner._formats import source
    from bochner._formats.esri import read_esri
    from bochner._formats.geotiff import read_geotiff

    with source.local_file(path) as file:
        record = read_geotiff(file) if source.starts_with(file, source.TIFF) else read_esri(file)
        return Field(record.values, record.domain, crs=record.crs)


def load(path: str | os.PathLike[str]) -> Field:
    """The field that `Field.save` wrote to a .npz, .nc or .zarr, with its report, model and crs.

    A model that held a Python function comes back as None, with a warning that gives its text. A
    damaged file raises ValueError. Nothing in a file is ever run.
    """
    from bochner._formats.restore import restore

    record = restore(path)
    report = None if record.report is None else Report(**record.report)
    model = _model(record, os.fsdecode(path))
    return Field(record.values, record.domain, report=report, model=model, crs=record.crs)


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
