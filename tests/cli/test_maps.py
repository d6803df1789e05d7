"""The flags of `krige` and `simulate` for searches, masks, probabilities and cross-validation."""

import os
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bochner as bo
from bochner._cli import COMMANDS, main

MODEL = bo.Exponential(scale=(4, 2)) + bo.Nugget(variance=0.1)
POINTS = np.random.default_rng(0).uniform(0, 10, (40, 2))
DATA = bo.Data(POINTS, np.exp(np.random.default_rng(1).normal(size=40)))
HOLES = np.array([f"DH {k % 5}" for k in range(40)])
GRID = bo.Grid((6, 5), 2.5)
INSIDE = np.arange(30).reshape(6, 5) % 4 > 0
GIVEN = f'--model "{MODEL}" --data a.csv --value v'
KRIGE, SIMULATE = f"krige {GIVEN}", f"simulate {GIVEN} --seed 3"
ON_GRID = "--shape 6 5 --spacing 2.5"


@pytest.fixture(autouse=True)
def _table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = zip(HOLES, *POINTS.T, DATA.values, strict=True)
    Path("a.csv").write_text("hole,x,y,v\n" + "".join("{},{},{},{}\n".format(*r) for r in rows))


def run(line):
    assert main(shlex.split(line)) == 0


@pytest.mark.parametrize(
    ("flags", "search"),
    [
        ("--max-distance 2 --min-count 3", {"max_distance": 2, "min_count": 3}),
        ("--neighbors all --max-distance 9 4", {"count": None, "max_distance": (9, 4)}),
        ("--neighbors 6 --per-sector 2", {"count": 6, "per_sector": 2}),
    ],
)
def test_searches(flags, search):
    run(f"{KRIGE} {ON_GRID} {flags} -o k.npz")
    run(f"{SIMULATE} {ON_GRID} {flags} -o s.npz")
    options = {"neighbors": bo.Search(**search)}
    assert_array_equal(bo.load("k.npz"), bo.krige(MODEL, DATA, GRID, **options).mean)
    assert_array_equal(bo.load("s.npz"), bo.simulate(MODEL, GRID, given=DATA, rng=3, **options))


@pytest.mark.parametrize(("words", "block"), [("2", 2), ("2 1", (2, 1))])
def test_blocks(words, block):
    run(f"{KRIGE} {ON_GRID} --block {words} --variance-output v.npz")
    assert_array_equal(bo.load("v.npz"), bo.krige(MODEL, DATA, GRID, block=block).variance)


@pytest.mark.parametrize("place", ["", ON_GRID, "--targets mask.npz"])
@pytest.mark.parametrize("mask", [np.where(INSIDE, 0, np.nan), INSIDE], ids=["gaps", "ones"])
def test_masks(mask, place):
    bo.Field(mask, GRID, crs="EPSG:28992").save("mask.npz")
    run(f"{KRIGE} {place} --where mask.npz -o k.npz")
    run(f"{SIMULATE} {place} --where mask.npz -o s.npz")
    assert_allclose(bo.load("k.npz"), np.where(INSIDE, bo.krige(MODEL, DATA, GRID).mean, np.nan))
    assert_array_equal(np.isfinite(bo.load("s.npz")), INSIDE)
    assert bo.load("k.npz").crs == bo.load("s.npz").crs == "EPSG:28992"


def test_targets_keep_their_empty_cells():
    bo.Field(np.where(INSIDE, 0, np.nan), GRID).save("mask.npz")
    run(f"{KRIGE} --targets mask.npz -o k.npz")
    assert_array_equal(bo.load("k.npz"), bo.krige(MODEL, DATA, GRID).mean)


def test_probabilities_and_a_saved_prediction(capsys):
    outputs = "--quantile 0.1 a.npz --quantile .9 b.asc --exceedance 2 c.npz --save p.npz"
    run(f"{KRIGE} {ON_GRID} --marginal LogNormal() {outputs}")
    expected = bo.krige(MODEL, DATA, GRID, marginal=bo.LogNormal())
    assert_array_equal([bo.load("a.npz"), bo.read_grid("b.asc")], expected.quantile([0.1, 0.9]))
    assert_array_equal(
        [bo.load("c.npz"), bo.load("p.npz").exceedance(2)], expected.exceedance([2, 2])
    )
    run("info p.npz")
    ranges = f"mean +{expected.mean.min():.6g} .*\nvariance +{expected.variance.min():.6g} "
    assert re.search(ranges, capsys.readouterr().out)
    run(f'krige --model "{MODEL}" --data p.npz --targets p.npz -o again.npz')
    assert_allclose(bo.load("again.npz"), expected.mean)


def test_summaries_are_those_of_the_ensemble():
    outputs = "--mean-output m.npz --variance-output v.asc --exceedance -1e-1 e.npz"
    run(f"simulate {GIVEN} {ON_GRID} -n 9 {outputs} -o all.npz")
    fields, mean = bo.load("all.npz"), bo.load("m.npz")
    assert_allclose(mean, fields.values.mean(0))
    assert_allclose(bo.read_grid("v.asc"), fields.values.var(0, ddof=1))
    assert_array_equal(bo.load("e.npz"), (fields.values > -0.1).mean(0))
    pytest.importorskip("matplotlib")
    run(f"simulate {GIVEN} {ON_GRID} -n 9 --seed {mean.report.seed} {outputs} --plot m.png")
    assert_array_equal(bo.load("m.npz"), mean)
    assert Path("m.png").stat().st_size > 1000


@pytest.mark.parametrize("command", ["krige", "simulate -n 3", "simulate -n 3 -o all.npz"])
def test_constant_data_give_every_map(command):
    Path("flat.csv").write_text("x,y,v\n0,0,7\n1,0,7\n0,2,7\n")
    bo.Field(INSIDE, GRID).save("mask.npz")
    outputs = "--variance-output v.npz --exceedance 7 a.npz --exceedance 6 b.npz"
    run(f"{command} --data flat.csv --where mask.npz {outputs}")
    for name, value in {"v": 0, "a": 0, "b": 1}.items():
        assert_array_equal(bo.load(f"{name}.npz"), np.where(INSIDE, value, np.nan))


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--folds 4", {"folds": 4}),
        ("--folds hole", {"folds": HOLES}),
        ("--radius 2", {"radius": 2}),
    ],
)
def test_cross_validation(capsys, flags, options):
    run(f"{KRIGE} --cross-validate {flags} --coverage 0.5 0.995")
    expected = bo.cross_validate(MODEL, DATA, **options)
    shares = [f"{expected.coverage(level):.1%} of the data" for level in (0.5, 0.995)]
    lines = "{}\n  50% intervals hold {}\n  99.5% intervals hold {}\n".format(expected, *shares)
    assert capsys.readouterr().out == lines


def test_labels_follow_dropped_and_averaged_rows(capsys):
    head, first, *rest = Path("a.csv").read_text().splitlines()
    odd = ["# a remark", ",1,2,NA", ",,,", "", first, "DH 3,4,4,-999", first.replace("DH 0", "B")]
    Path("a.csv").write_text("\n".join([head, *odd, *rest]))
    run(f"{KRIGE} --cross-validate --folds hole --average-repeats")
    assert repr(bo.cross_validate(MODEL, DATA, folds=HOLES)) in capsys.readouterr().out
    Path("a.csv").write_text("\n".join([head, first, " ,1,2,3", *rest]))
    assert main(shlex.split(f"{KRIGE} --cross-validate --folds hole")) == 1
    assert "line 3: column 'hole' has no label" in capsys.readouterr().err


def test_repeats_are_averaged_on_request(capsys):
    Path("a.csv").write_text("x,y,v\n0,0,1\n5,5,2\n0,0,4\n")
    assert main(shlex.split(f"{KRIGE} {ON_GRID} -o k.npz")) == 1
    assert "--average-repeats" in capsys.readouterr().err
    run(f"{KRIGE} {ON_GRID} --average-repeats -o k.npz")
    assert bo.load("k.npz").values[0, 0] == pytest.approx(2.5)


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        (f"{KRIGE} {ON_GRID} -o k.npz --folds 3", 2, "--folds needs --cross-validate"),
        (f"{KRIGE} --cross-validate --block 3", 2, "--block needs -o"),
        (f"{KRIGE} --cross-validate --coverage 95", 2, "between 0 and 1, got '95'"),
        ("krige --data mask.npz --cross-validate --folds hole", 2, "--data must be a table"),
        (f"{KRIGE} --cross-validate --folds hol", 1, "Did you mean 'hole'"),
        (f"{KRIGE} --cross-validate --neighbors auto --min-count 2", 2, "a count, or all"),
        (f"{KRIGE} {ON_GRID} --quantile q.npz 0.5", 2, "--quantile: needs a finite number"),
        (f"{KRIGE} {ON_GRID} --quantile .1 q.npz --quantile .2 q.npz", 2, "the same file"),
        (f"{KRIGE} {ON_GRID} --save p.asc", 1, "use .tif"),
        (f"{KRIGE} --where mask.npz -o mask.npz", 2, "the same file"),
        (f"{KRIGE} --where a.csv -o k.npz", 1, "takes a raster"),
        (
            f"{KRIGE} {ON_GRID} --origin 1 --where mask.npz -o k.npz",
            1,
            r"origin=\(1.0.*origin=\(0.0",
        ),
        (f"{SIMULATE} {ON_GRID} --mean-output m.npz", 2, "needs -n of at least 2"),
        ("simulate --model Gaussian() --shape 3 --max-distance 2 -o a.npz", 2, "needs --data"),
    ],
)
def test_wrong_usage_writes_nothing(capsys, line, status, message):
    bo.Field(INSIDE, GRID).save("mask.npz")
    assert main(shlex.split(line)) == status
    assert re.search(message, capsys.readouterr().err)
    assert sorted(os.listdir()) == ["a.csv", "mask.npz"]


def test_no_example_gives_zinc_a_gaussian_law():
    manual = (Path(__file__).parents[2] / "docs" / "command-line.md").read_text("utf-8")
    lines = manual.replace("\\\n", "").splitlines()
    lines += [*COMMANDS["krige"].EXAMPLES, *COMMANDS["simulate"].EXAMPLES]
    maps = [line for line in lines if re.match("bochner (krige|simulate) .*--value zinc", line)]
    assert len(maps) >= 5
    assert [line for line in maps if "LogNormal()" not in line] == []
