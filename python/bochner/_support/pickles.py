"""Pickles name a class by `bochner.Name`. Those of 0.1.0 named the private modules of its time."""

import sys
import types
from typing import Any

RELEASED_PATHS = {
    "_analysis": "",
    "_analysis.kriging": "CrossValidation Prediction cross_validate krige",
    "_analysis.trend": "Trend",
    "_analysis.validity": "Validity check_validity",
    "_analysis.variogram": "Variogram fractal_dimension variogram",
    "_data": "Data",
    "_domain": "Grid",
    "_errors": "EmbeddingError EmbeddingMemoryError NotLinearError",
    "_field": "Field",
    "_files": "",
    "_files.load": "load",
    "_files.reading": "",
    "_files.reading.read_data": "read_data",
    "_files.reading.read_grid": "read_grid",
    "_marginals": "LogNormal NormalScore SinhArcsinh",
    "_report": "Report",
    "_value": "_rebuild",
}


def name_publicly(exported: dict[str, Any]) -> None:
    """Gives each class and function its public path, and keeps the released ones open."""
    for item in exported.values():
        item.__module__ = "bochner"
    known = exported | {"_rebuild": lambda cls, arguments: cls(**arguments)}
    for path, names in RELEASED_PATHS.items():
        module = sys.modules.setdefault(f"bochner.{path}", types.ModuleType(f"bochner.{path}"))
        vars(module).update({name: known[name] for name in names.split()})
