"""Several variables in one file: the names of their arrays, and their columns in an export."""

import dataclasses
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from bochner import _core
from bochner._formats.record import AXES, MOMENTS, Record, Several

_RESERVED = {*AXES, "point", "realization", "crs", "con", "prn", "aux", "nul"}
_LONGEST_STEM = 60


def with_stems(variables: Several) -> Several:
    """Gives each a stem that any container and file system takes, and that no other array has."""
    taken, stemmed = set(_RESERVED), {}
    for name, field in variables.items():
        stem = re.sub(r"\W+", "_", name, flags=re.ASCII).strip("_")[:_LONGEST_STEM]
        if not stem[:1].isalpha() or stem.lower().startswith("bochner"):
            stem = f"v{stem}"
        parts = [*field.layers, *field.vectors, *map(row_dimension, field.vectors)]
        while taken & (own := {x.lower() for x in [stem, *(f"{stem}_{part}" for part in parts)]}):
            stem += "_"
        taken |= own
        stemmed[name] = dataclasses.replace(field, stem=stem)
    return stemmed


def row_dimension(vector: str) -> str:
    return f"{vector.partition('_')[0]}_row"


def require_free(names: Iterable[str], taken: Iterable[str], holder: str) -> None:
    for name in sorted(set(names) & set(taken)):
        raise ValueError(
            f"{holder} cannot hold a variable named {name!r} beside the coordinate of that name: "
            "rename it, or save as .npz, .nc or .zarr"
        )


def side_by_side(variables: Several) -> Record:
    """One record with a layer for each map or realization, as exports take it."""
    layers: dict[str, Any] = {}
    for name, field in variables.items():
        ends = [f"_{k}" for k in MOMENTS] if field.layers else [""]
        if field.is_ensemble:
            ends = [f"_{k}" for k in range(len(field.values))]
        layers |= dict(zip((name + end for end in ends), field.realizations, strict=False))
    size = sum(layer.nbytes for layer in layers.values())
    _core.require_memory(float(size), "an export of several variables", "save as .npz or .zarr")
    return Record(np.array([*layers.values()]), field.domain, field.crs, layers=tuple(layers))
