"""Every command has one default fit, and what it prints or saves gives the same map."""

import re
import shlex

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bochner as bo
from bochner._cli import main

DATA, MAP = "--data a.csv", "--spacing 200 -o map.npz"
HINT = '--model "Exponential() + Nugget()"'


@pytest.fixture(autouse=True)
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    points = 1000 * np.random.default_rng(1).random((60, 2))
    model = bo.Exponential(scale=300, variance=0.1) + bo.Nugget(variance=0.01)
    values = bo.simulate(model, points, mean=6, marginal=bo.LogNormal(), rng=2).values
    np.savetxt("a.csv", np.c_[points, values], delimiter=",", header="x,y,zinc", comments="")
    return bo.read_data("a.csv")


@pytest.fixture
def run(capsys):
    def run(line, status=0):
        found = main(shlex.split(line))
        out, err = capsys.readouterr()
        assert found == status, err
        return out + err

    return run


def printed_model(out):
    return re.search(r"^  (\w+\(.*scale=.*\))$", out, re.M)[1]


def mapped():
    return bo.load("map.npz").values


def test_every_command_has_the_librarys_default(run, data):
    fit = bo.fit("auto", data)
    for line in ("fit", "krige --cross-validate", f"simulate --model auto --seed 1 {MAP}"):
        assert repr(fit) in run(f"{line} {DATA}")
    assert_array_equal(mapped(), fit.simulate(bo.Grid.covering(data, 200), rng=1).values)


@pytest.mark.parametrize("flag", ["--neighbors 4", "--method variogram", "--fixed nugget"])
def test_options_that_rule_out_a_choice_keep_the_plain_model(run, flag):
    assert printed_model(run(f"fit {DATA} {flag}")).startswith("Exponential")


@pytest.mark.parametrize(
    "flags",
    [
        "--marginal NormalScore() --method reml",
        "--marginal LogNormal() --trend 1",
        "--marginal SinhArcsinh()",
        "--mean 400",
    ],
)
def test_what_fit_prints_or_saves_gives_the_same_map(run, flags):
    out = run(f"fit {HINT} {DATA} {flags} -o fit.json")
    run(f"krige --model fit.json {MAP}")
    wanted = mapped()
    pasted = f'--model "{printed_model(out)}" {re.search("Use its model with: (.*)", out)[1]}'
    for source in (pasted, "--model fit.json"):
        run(f"krige {source} {DATA} {MAP}")
        assert_array_equal(mapped(), wanted)


@pytest.mark.parametrize("method", ["ml", "reml"])
def test_a_model_fitted_to_normal_scores_keeps_its_variance(run, method):
    scores = f"{DATA} --marginal NormalScore()"
    out = run(f"fit {HINT} {scores} --method {method} -o fit.json")
    run(f"krige --model fit.json {MAP}")
    wanted, model = mapped(), f'--model "{printed_model(out)}"'
    printed = re.search(r"NormalScore\(<.*", out)[0]
    for margin in (scores, f'{DATA} --marginal "{printed}"'):
        run(f"krige {model} {margin} {MAP}")
        assert_array_equal(mapped(), wanted)
    other = '--model "Spherical(scale=500, variance=9e4)"'
    assert "variance from 9e+04 to 1" in run(f"krige {other} {scores} {MAP}")


def test_a_model_without_a_scale_is_fitted_and_its_numbers_held(run, data):
    out = run(f'krige --model "Matern(nu=1.5) + Nugget(variance=900)" {DATA} {MAP}')
    fit = bo.fit(bo.Matern(nu=1.5) + bo.Nugget(variance=900), data, fixed=["nu", "nugget"])
    assert repr(fit) in out
    assert_array_equal(mapped(), fit.krige(bo.Grid.covering(data, 200)).mean)
    for sized in ("Spherical(scale=1) + Nugget()", "Power(alpha=1)"):
        assert "Fit" not in run(f'krige --model "{sized}" {DATA} {MAP}')


def test_equal_data_need_no_fit_of_a_model_without_a_scale(run, data):
    np.savetxt(
        "a.csv", np.c_[data.points, np.full(60, 7)], delimiter=",", header="x,y,zinc", comments=""
    )
    assert "all the data are 7" in run(f"krige {HINT} {DATA} {MAP}")
    assert (mapped() == 7).all()


def test_a_saved_drift_is_not_forgotten(run, data):
    grid = bo.Grid.covering(data, 200)
    terrain = bo.simulate(bo.Gaussian(scale=400), grid, rng=1)
    fit = bo.fit(bo.Exponential(), data, drift=terrain)
    fit.save("fit.json")
    run(f"krige --model fit.json {MAP}")
    assert_allclose(mapped(), fit.krige(grid).mean)
    run(f"simulate --model fit.json --seed 1 {MAP}")
    assert_allclose(mapped(), fit.simulate(grid, rng=1).values)
    fit = bo.fit(bo.Exponential(), data, drift=lambda x: np.sin(x[:, 0] / 99))
    fit.save("fit.json")
    assert repr(fit.cross_validate()) in run("krige --model fit.json --cross-validate")
    assert "only at its own data" in run(f"krige --model fit.json {MAP}", 2)


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        (f"krige {MAP}", 2, "--data"),
        (f"krige --model fit.json --trend 1 {MAP}", 2, "settled by the fit"),
        (f"krige --model fit.json --value zinc {MAP}", 2, "holds a fit"),
        (f"krige --model absent.json {MAP}", 1, "No such file"),
        (f"fit --model fit.json {DATA}", 2, "finished fit"),
        (f"fit {DATA} -o fit.csv", 1, ".json"),
    ],
)
def test_refusals(run, data, line, status, message):
    bo.fit(bo.Exponential(), data).save("fit.json")
    assert message in run(line, status)
