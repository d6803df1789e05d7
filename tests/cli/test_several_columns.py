"""Several variables on the command line."""

import csv
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bochner as bo
from bochner._cli import main

TERMS = [(bo.Nugget(), [[0.1, 0], [0, 0.2]]), (bo.Exponential(scale=3), [[1, 0.9], [0.9, 2]])]
MODEL = bo.Coregionalized(TERMS, names=("Cd", "Ni"))
RNG = np.random.default_rng(0)
POINTS = RNG.uniform(0, 10, (40, 2))
CD, NI = np.exp(np.linalg.cholesky(MODEL.matrix(POINTS)) @ RNG.normal(size=80) / 2).reshape(2, -1)
DATA = {"Cd": bo.Data(POINTS[:25], CD[:25]), "Ni": bo.Data(POINTS[5:], NI[5:])}
HOLES = np.array([f"DH {k % 5}" for k in range(40)])
GRID = bo.Grid((6, 5), 2.5)
BOTH, WRITTEN, ON_GRID = (
    "--data a.csv --value Cd Ni",
    f'--model "{MODEL}"',
    "--shape 6 5 --spacing 2.5",
)


@pytest.fixture(autouse=True)
def _table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = zip(HOLES, *POINTS.T, [*CD[:25], *[""] * 15], [*[""] * 5, *NI[5:]], strict=True)
    Path("a.csv").write_text(
        "hole,x,y,Cd,Ni\n" + "".join(",".join(map(str, r)) + "\n" for r in rows)
    )


def run(line):
    assert main(shlex.split(line)) == 0


def assert_holds(path, result, part=lambda own: own.values):
    saved = bo.load(path)
    assert list(saved) == list(result)
    for name, own in result.items():
        assert_allclose(saved[name].values, part(own), 1e-9)


def test_variograms():
    pytest.importorskip("matplotlib")
    run(f"variogram {BOTH} --bins 4 -o v.csv --plot v.png {WRITTEN}")
    rows = list(csv.DictReader(Path("v.csv").read_text().splitlines()))
    pairs = [("Cd", "Cd"), ("Cd", "Ni"), ("Ni", "Ni")]
    assert [(row["first"], row["second"]) for row in rows[::4]] == pairs
    expected = np.concatenate([bo.variogram(DATA, 4)[pair].gamma for pair in pairs])
    assert_array_equal([float(row["gamma"] or "nan") for row in rows], expected)
    assert Path("v.png").stat().st_size


def test_cokriging_with_values_by_name():
    run(
        f"krige {BOTH} {WRITTEN} {ON_GRID} --marginal Cd=LogNormal() --mean Cd=0.1 Ni=-1e0 "
        "--error-variance Ni=0.3 -o m.npz --variance-output v.npz --quantile 0.9 q.npz "
        "--exceedance Ni=2 e.npz --save all.npz"
    )
    data = DATA | {"Ni": DATA["Ni"].replace(error_variance=0.3)}
    options = {"marginal": {"Cd": bo.LogNormal()}, "mean": {"Cd": 0.1, "Ni": -1}}
    result = bo.krige(MODEL, data, GRID, **options)
    assert_holds("m.npz", result, lambda own: own.mean)
    assert_holds("v.npz", result, lambda own: own.variance)
    assert_holds("q.npz", result, lambda own: own.quantile(0.9))
    assert_holds("e.npz", {"Ni": result["Ni"]}, lambda own: own.exceedance(2))
    assert_array_equal(bo.load("all.npz")["Cd"].quantile(0.2), result["Cd"].quantile(0.2))
    assert bo.load("m.npz")["Cd"].model == MODEL


@pytest.mark.parametrize(
    "flags",
    [
        f"{WRITTEN} --data a.csv",
        f'{BOTH} --model "{bo.Coregionalized(TERMS)}"',
        f"{WRITTEN} --data a.csv --value 4 3",
    ],
)
def test_the_model_and_the_columns_share_their_names(flags):
    run(f"krige {flags} --spacing 2 --marginal NormalScore(standardize=False) -o m.npz")
    margins = {name: bo.NormalScore(own.values, standardize=False) for name, own in DATA.items()}
    result = bo.krige(MODEL, DATA, bo.Grid.covering(POINTS, 2), marginal=margins)
    assert_holds("m.npz", result, lambda own: own.mean)


def test_cross_validation_by_holes(capsys):
    run(f"krige {BOTH} {WRITTEN} --cross-validate --folds hole --average-repeats")
    printed = capsys.readouterr().out
    check = bo.cross_validate(MODEL, DATA, folds={"Cd": HOLES[:25], "Ni": HOLES[5:]})
    assert all(f"{name}: {own}" in printed for name, own in check.items())


@pytest.mark.parametrize(("flags", "given"), [("", None), (BOTH, DATA)])
def test_cosimulation_and_its_summaries(flags, given):
    run(
        f"simulate {WRITTEN} {flags} {ON_GRID} -n 6 --seed 3 --mean 1 -o s.npz --mean-output m.npz "
        "--exceedance Cd=0.5,Ni=2 e.npz"
    )
    fields = bo.simulate(MODEL, GRID, given=given, n=6, rng=3, mean={"Cd": 1, "Ni": 1})
    assert_holds("s.npz", fields)
    assert_holds("m.npz", fields, lambda own: own.values.mean(axis=0))
    assert_holds(
        "e.npz",
        {"Cd": fields["Cd"].values > 0.5, "Ni": fields["Ni"].values > 2},
        lambda above: above.mean(axis=0),
    )


def test_a_summary_is_drawn():
    pytest.importorskip("matplotlib")
    run(f"simulate {WRITTEN} {ON_GRID} -n 2 --mean-output m.csv --plot m.png")
    assert Path("m.csv").read_text().startswith("x,y,Cd,Ni\n")
    assert Path("m.png").stat().st_size


def test_a_fit_gives_the_same_map_when_pasted_saved_or_made_on_the_way(capsys):
    template = '--model "Coregionalized([Nugget(), Exponential()])" --marginal Cd=LogNormal()'
    run(f"fit {BOTH} {template} -o fit.json")
    printed = capsys.readouterr().out
    pasted = '--model "{}" {}'.format(
        re.search(r"Coregionalized.*", printed)[0], re.search(r"with: (.*)", printed)[1]
    )
    terms = bo.Coregionalized([bo.Nugget(), bo.Exponential()])
    result = bo.fit(terms, DATA, marginal={"Cd": bo.LogNormal()}).krige(GRID)
    for flags in (f"{BOTH} {pasted}", "--model fit.json", f"{BOTH} {template}"):
        run(f"krige {flags} {ON_GRID} -o m.npz")
        assert_holds("m.npz", result, lambda own: own.mean)


def test_a_template_keeps_the_numbers_that_it_gives():
    template = "Coregionalized([Nugget(), Matern(nu=1.5), Spherical(scale=7)])"
    run(f'krige {BOTH} --model "{template}" {ON_GRID} -o m.npz')
    _, (matern, _), (spherical, _) = bo.load("m.npz")["Cd"].model.terms
    assert (matern.nu, spherical.scale) == (1.5, 7)
    assert matern.scale != 1


def test_the_default_model_is_the_automatic_fit():
    run(f"simulate {BOTH} {ON_GRID} --seed 1 -o s.npz")
    assert_holds("s.npz", bo.fit("auto", DATA).simulate(GRID, rng=1))


def test_a_saved_file_as_data_and_in_info(capsys):
    fields = {name: bo.Field(x[:30].reshape(6, 5), GRID) for name, x in (("Cd", CD), ("Ni", NI))}
    bo.Variables(fields).save("s.npz")
    for flags, data in (("", fields), ("--value Ni", fields["Ni"])):
        run(f"variogram --data s.npz --bins 3 {flags}")
        assert capsys.readouterr().out == f"{bo.variogram(data, 3)}\n"
    run("info s.npz")
    assert re.search(rf"Cd values .*\nNi values +{NI[:30].min():.6g} to", capsys.readouterr().out)
    run("info --value Cd a.csv")
    assert "25 points" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        (f"{BOTH} --model Spherical(scale=2)", 2, "--model is of one variable"),
        ("--model Coregionalized([Spherical()])", 2, "has no matrices"),
        (f"{BOTH} --model Coregionalized([(Spherical(),[[1,0],[0,1]])])", 2, "lacks a scale"),
        (f"{BOTH} --mean Zn=1", 2, "--mean names 'Zn', but the variables are Cd, Ni"),
        (f"{BOTH} --mean 1 2", 2, "NAME=VALUE once for each"),
        (f"{BOTH} --mean Cd=1 Cd=2", 2, "NAME=VALUE once for each"),
        (f"{BOTH} --mean Cd=high", 2, "needs a number"),
        ("--data a.csv --value Cd --marginal Cd=LogNormal()", 2, "there is one variable"),
        (f"{WRITTEN} -n 2 --exceedance Zn=1 e.npz", 2, "--exceedance names 'Zn'"),
        (f"{BOTH} -n 2 --mean-output m.asc", 1, "ESRI ASCII holds one variable"),
        (f"{WRITTEN} --marginal NormalScore()", 2, "from --data"),
    ],
)
def test_refusals_come_before_any_work(flags, status, message, capsys):
    assert main(shlex.split(f"simulate {flags} {ON_GRID} -o s.npz")) == status
    said = capsys.readouterr()
    assert message in said.err
    assert not said.out
    assert not Path("s.npz").exists()
