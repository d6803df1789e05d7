"""Records what the installed bochner offers and saves, for later releases to be held to.

Run it once for each release, with that release installed: `python tests/release/record.py`.
"""

import argparse
import dataclasses
import inspect
import json
import pickle
import re
import warnings
from pathlib import Path

import numpy as np

import bochner as bo
from bochner._cli import build_parser

HEADERS = Path(bo._core.__file__).parent / "include" / "bochner"
GRID = bo.Grid((3, 2), 10, (178445, 329605))
POINTS = np.array([[0, 1 / 3], [740000.01, 7220000], [5, -2]])
VALUES = np.array([[4.5, 1 / 7], [np.nan, 2.0], [6.0, -3.25]])
CRS = "EPSG:28992"
WHOLE, RASTERS, TABLES = (".npz", ".nc", ".zarr"), (".tif", ".asc"), (".vtk", ".gslib", ".csv")


def parameters(function):
    """The name, kind and default of each."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
        if not p.name.startswith("_")
    ]


def python_interface():
    """Each public name, with its parameters if it can be called."""
    found = {}
    for name in bo.__all__:
        item = getattr(bo, name)
        if not isinstance(item, type):
            found[name] = parameters(item)
            continue
        found[name] = None if issubclass(item, Exception) else parameters(item.__init__)[1:]
        fields = (
            [f.name for f in dataclasses.fields(item)] if dataclasses.is_dataclass(item) else []
        )
        for member in sorted({*dir(item), *fields} - {*dir(Exception)}):
            if not member.startswith("_"):
                value = getattr(item, member, None)
                found[f"{name}.{member}"] = parameters(value) if inspect.isroutine(value) else None
    return found


def flags():
    """For each command and flag: how many words it takes, and its choices."""
    parser = build_parser()
    (commands,) = (a for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    return {
        f"{name} {flag}": [action.nargs, list(action.choices or [])]
        for name, command in {"bochner": parser, **commands.choices}.items()
        for action in command._actions
        for flag in action.option_strings or [action.dest]
    }


def c_interface():
    """The declarations of the installed C header, and its constants."""
    text = re.sub(r"/\*.*?\*/", "", (HEADERS / "bochner.h").read_text(), flags=re.DOTALL)
    functions = re.findall(r"^\w[\w *]* bochner_\w+\([^)]*\)", text, re.MULTILINE)
    return [" ".join(f.split()) for f in functions] + re.findall(r"BOCHNER_\w+ = \d+", text)


def objects():
    """One of each public class, and of each kind of thing that they hand out."""
    turned = {"scale": (3, 1), "variance": 2, "rotation": bo.rotation(angle=30)}
    model = bo.Matern(nu=1.5, **turned) + bo.Nugget(variance=0.1)
    points, grid = 10 * np.random.default_rng(0).random((40, 2)), bo.Grid((6, 5), 2)
    data = bo.Data(points, bo.simulate(model, points, rng=1).values)
    noisy = data.replace(error_variance=np.linspace(0.1, 0.2, 40))
    fit = bo.fit(bo.Exponential(), data, method="ml", trend=1)
    field = bo.simulate(model, grid, n=2, rng=1, dtype="f4")
    field.crs = CRS
    made = [
        *(cls(**turned) for cls in (bo.Exponential, bo.Gaussian, bo.Spherical, bo.Circular)),
        *(cls(nu=1, mu=4) for cls in (bo.Kummer, bo.KummerMatern, bo.Hypergeometric)),
        *(cls(nu=1, mu=4) for cls in (bo.GeneralizedWendland, bo.WendlandMatern)),
        *(cls(q=0.5) for cls in (bo.SingularPower, bo.BoundedPower)),
        *(cls(alpha=1.5) for cls in (bo.Power, bo.PoweredExponential)),
        *model.terms,
        bo.Cauchy(alpha=1, beta=2),
        bo.GaussHypergeometric(nu=1, mu=4, l=1),
        bo.Polynomial(coefficients=[1, 2]),
        bo.CalibratedAverage(target=bo.Spherical(scale=5)),
        bo.KernelModel(kernel=np.cos),
        bo.Custom(correlation=np.sinc, scale=2),
        *(bo.LogNormal(2, 3), bo.SinhArcsinh(0.5, 2), bo.NormalScore([3, 1, 2])),
        *(bo.Cholesky(), bo.Circulant("cutoff", False, 1e-6, 1e8), bo.Spectral(50, "direct")),
        *(bo.TurningBands(7), bo.Dilution(5), bo.Sequential(9), bo.Screening()),
        *(bo.GammaBasis(2), bo.PoissonBasis(3), bo.InverseGaussianBasis(2, 3)),
        bo.NormalInverseGaussianBasis(2, 1, 3),
        bo.MovingAverage(bo.GammaBasis(2), 0.01, scale_factor=[1, 2]),
        *(grid, noisy, field, field.report, fit, fit.bootstrap(3, rng=1)),
        bo.variogram(data, 4, direction=30),
        bo.krige(model, noisy, grid),
        bo.cross_validate(model, data),
        bo.check_validity(bo.Custom(correlation=lambda x: np.maximum(1 - x, 0)), 3),
        bo.Simulator(model, grid, mean=2),
        bo.EmbeddingError("none"),
    ]
    try:
        bo.Simulator(model, grid, method=bo.Circulant(max_memory=1))
    except MemoryError as error:
        too_large = error
    return {type(item).__name__: item for item in made} | {
        "sum": model,
        "trend": fit.mean,
        "too_large": too_large,
        "conditional": bo.Simulator(model, points[:5] + 0.5, given=noisy, trend=1),
        "waves": bo.Simulator(model, grid, method=bo.Spectral(50), marginal=bo.LogNormal()),
        "skewed_fit": bo.fit(bo.Exponential(), data, marginal=bo.SinhArcsinh()),
        "variogram_fit": bo.fit(bo.Exponential(), bo.variogram(data)),
    }


def described(item):
    """What a user can read off an object, as JSON."""
    if isinstance(item, np.ndarray | np.generic):
        return item.tolist()
    if isinstance(item, tuple | list):
        return [described(part) for part in item]
    if isinstance(item, dict):
        return {name: described(part) for name, part in item.items()}
    if isinstance(item, str | int | float | None):
        return item
    if isinstance(item, Exception):
        return [str(item), isinstance(item, bo.EmbeddingError), isinstance(item, MemoryError)]
    if isinstance(item, bo.Model):
        matrix = item.matrix([[0, 0], [0.3, 0.1]])
        return {"text": re.sub(r"<.*?>", "f", repr(item)), "matrix": described(matrix)}
    if callable(item):
        return described(item(POINTS))
    names = [name for name in dir(item) if not name.startswith("_") and hasattr(item, name)]
    parts = {name: getattr(item, name) for name in names if name != "noise_size"}
    return described({name: part for name, part in parts.items() if not inspect.isroutine(part)})


def record(folder):
    (folder / "pickles").mkdir(parents=True)
    (folder / "files").mkdir()
    with warnings.catch_warnings(action="ignore"):
        made = objects()
    for name, item in made.items():
        (folder / "pickles" / f"{name}.pickle").write_bytes(pickle.dumps(item))
    for suffix in WHOLE + RASTERS + TABLES:
        bo.Field(VALUES, GRID, crs=CRS).save(folder / "files" / f"grid{suffix}")
    for suffix in WHOLE + TABLES:
        bo.Field(VALUES[:, 1], POINTS).save(folder / "files" / f"points{suffix}")
    contents = {
        "python": python_interface(),
        "flags": flags(),
        "c": dict.fromkeys(c_interface()),
        "objects": described(made),
    }
    for name, entries in contents.items():
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    record(Path(__file__).parent / bo.__version__)
