"""The public `load`, apart from its work so that importing bochner stays cheap."""

import os

from bochner._field import Field


def load(path: str | os.PathLike[str]) -> Field:
    """The field that `Field.save` wrote to a .npz, .nc or .zarr, with its report, model and crs.

    A model that held a Python function comes back as None, with a warning that gives its text. A
    damaged file raises ValueError. Nothing in a file is ever run.
    """
    from bochner._files.restore import restore

    return restore(path)
