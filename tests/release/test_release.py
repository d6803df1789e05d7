"""Whatever a release offered still works, and whatever it saved still opens."""

import ctypes
import json
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import bochner as bo
from release import record

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/python.json"))
releases = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
pickles = pytest.mark.parametrize(
    "path",
    [path for release in RELEASES for path in sorted(release.glob("pickles/*"))],
    ids=lambda path: f"{path.parts[-3]}-{path.stem}",
)


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text())


def unpickled(release, name):
    return pickle.loads((release / "pickles" / f"{name}.pickle").read_bytes())


def assert_holds(now, then, where):
    """Later releases may add entries."""
    if isinstance(then, dict):
        for name, part in then.items():
            assert_holds(now[name], part, f"{where}.{name}")
    elif isinstance(then, list):
        for new, old in zip(now, then, strict=True):
            assert_holds(new, old, where)
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=1e-11, nan_ok=True), where
    else:
        assert now == then, where


@releases
def test_calls_that_worked_still_bind(release):
    now = record.python_interface()
    for name, old in recorded(release, "python").items():
        assert name in now
        if old is None:
            continue
        positional = [p for p in old if p[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[name][: len(positional)] == positional, name
        assert [p for p in old if p not in now[name]] == [], name
        assert [p for p in now[name] if p not in old and p[2] is None] == [], name


@releases
def test_flags_remain(release):
    now = record.flags()
    for flag, (words, choices) in recorded(release, "flags").items():
        # A flag of one word may come to take more, unless it could swallow a positional argument.
        command = flag.split()[0]
        has_positional = any(x.startswith(f"{command} ") and " -" not in x for x in now)
        widened = words is None and now[flag][0] == "+" and not has_positional
        assert now[flag][0] == words or widened, flag
        assert set(choices) <= set(now[flag][1]), flag


@releases
def test_c_declarations_and_symbols_remain(release):
    declarations = list(recorded(release, "c"))
    assert set(declarations) <= set(record.c_interface())
    (path,) = record.HEADERS.parents[1].glob("lib/libbochner.*")
    library = ctypes.CDLL(path)
    symbols = re.findall(r"(bochner_\w+)\(", " ".join(declarations))
    assert len(symbols) >= 15
    assert [name for name in symbols if not hasattr(library, name)] == []


@releases
def test_each_public_class_has_a_pickle(release):
    names = (name for name in recorded(release, "python") if re.fullmatch(r"[A-Z]\w+", name))
    assert set(names) - set(recorded(release, "objects")) == {"Model"}  # only a base


@pickles
def test_pickles_open_whole(path):
    then = recorded(path.parents[1], "objects")[path.stem]
    item = pickle.loads(path.read_bytes())
    assert_holds(record.described(item), then, path.stem)
    assert_holds(record.described(pickle.loads(pickle.dumps(item))), then, path.stem)


@releases
def test_unpickled_objects_work(release):
    import matplotlib.pyplot as plt

    for name in ("Simulator", "conditional", "waves"):
        assert np.isfinite(unpickled(release, name).sample(2, rng=1).values).all()
    fit = unpickled(release, "Fit")
    assert fit.bootstrap(3, rng=1).estimates.keys() == fit.estimates.keys()
    assert "estimate" in repr(unpickled(release, "Bootstrap"))
    for name in ("Fit", "skewed_fit", "variogram_fit", "Prediction"):
        assert all(ax.has_data() for ax in unpickled(release, name).plot())
    plt.close("all")


@releases
@pytest.mark.parametrize("suffix", record.WHOLE + record.RASTERS)
def test_saved_grids_open(release, suffix):
    read = bo.load if suffix in record.WHOLE else bo.read_grid
    field = read(release / "files" / f"grid{suffix}")
    assert (field.domain, field.crs) == (record.GRID, record.CRS)
    assert_array_equal(field.values, record.VALUES)


@releases
@pytest.mark.parametrize("suffix", record.TABLES)
def test_exported_grids_open(release, suffix):
    field = bo.read_grid(release / "files" / f"grid{suffix}")
    assert field.domain == record.GRID
    assert_array_equal(field.values, record.VALUES)


@releases
def test_exported_points_open(release):
    field = bo.read_grid(release / "files" / "points.vtk")
    assert_array_equal(field.domain, record.POINTS)
    assert_array_equal(field.values, record.VALUES[:, 1])


@releases
@pytest.mark.parametrize("suffix", [*record.WHOLE, ".gslib", ".csv"])
def test_saved_points_open(release, suffix):
    path = release / "files" / f"points{suffix}"
    found = bo.load(path) if suffix in record.WHOLE else bo.read_data(path)
    assert_array_equal(found.domain if suffix in record.WHOLE else found.points, record.POINTS)
    assert_array_equal(found.values, record.VALUES[:, 1])


@pickles
def test_new_pickles_name_only_public_paths(path):
    assert b"bochner._" not in pickle.dumps(pickle.loads(path.read_bytes()))
