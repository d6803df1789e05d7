"""`fit("auto")`, and what a Fit can do."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bochner as bo
from bochner._inference.saved_fit import load_fit
from inference.samples import drawn
from laws import scattered

NOISE = bo.Nugget(variance=0.1)
MODEL, GRID = bo.Exponential(scale=0.15) + NOISE, bo.Grid((6, 5), 0.2)
DATA = drawn(MODEL, scattered(90, 2))
POSITIVE = DATA.replace(values=np.exp(DATA.values))
TERRAIN = bo.Field(np.sin(np.arange(36.0)).reshape(6, 6), bo.Grid((6, 6), 0.2))


def test_it_finds_the_smoothness_the_nugget_and_an_anisotropy():
    truth = bo.Matern(nu=2.5, scale=(0.12, 0.03), rotation=bo.rotation(angle=-30))
    fit = bo.fit("auto", drawn(truth + bo.Nugget(variance=0.01), scattered(200, 2)))
    assert fit.model.terms[0].nu > 1.4
    assert (fit.estimates["angle"], fit.estimates["nugget"]) == pytest.approx((-30, 0.01), rel=0.4)
    lines = repr(fit).partition("Compared")[2].splitlines()
    assert lines[1].endswith("chosen")
    assert {line.split()[0] for line in lines[1:]} == {
        "Exponential",
        "Matern,",
        "Spherical",
        "Nugget",
    }


def test_it_invents_neither_an_anisotropy_nor_a_correlation():
    for seed in range(3):
        assert "angle" not in bo.fit("auto", drawn(MODEL, scattered(100, 2), seed)).estimates
    assert isinstance(bo.fit("auto", drawn(NOISE, scattered(100, 2))).model, bo.Nugget)


def test_it_finds_layers_in_boreholes():
    points = np.array([(x, y, -2.0 * k) for x, y in scattered(12, 2, 400) for k in range(14)])
    fit = bo.fit("auto", drawn(bo.Exponential(scale=(400, 400, 6)), points))
    family = fit.model.terms[0]
    assert (
        family.correlation(50, direction=(1, 0, 0))
        > 0.6
        > 0.1
        > family.correlation(50, direction=(0, 0, 1))
    )


def test_many_data_are_compared_on_a_part_and_then_all_fitted(monkeypatch):
    monkeypatch.setattr("bochner._inference.selection.COMPARED_ON", 200)
    data = drawn(MODEL, scattered(800, 2))
    drift = (np.arange(800) == 17).astype(float)  # a part must not lose so rare a class
    fit = bo.fit("auto", data, drift=drift)
    assert "of the data by AIC" in repr(fit)
    assert fit.log_likelihood > bo.log_likelihood(MODEL, data, drift=drift) - 2


def test_it_names_the_margin_for_skewed_values():
    with pytest.warns(UserWarning, match=r"skewed .* try marginal=LogNormal\(\)"):
        assert "LogNormal()" in repr(bo.fit("auto", POSITIVE))
    with pytest.warns(UserWarning, match="NormalScore"):
        bo.fit("auto", DATA.replace(values=np.maximum(POSITIVE.values - 1, 0)))
    logged = bo.fit("auto", POSITIVE, marginal=bo.LogNormal())
    wanted = bo.log_likelihood(logged.model, DATA) - DATA.values.sum()
    assert logged.log_likelihood == pytest.approx(wanted)


@pytest.mark.parametrize("options", [{"fixed": "nugget"}, {"method": "pairwise"}])
def test_it_needs_a_likelihood_and_free_parameters(options):
    with pytest.raises(ValueError, match="name a model"):
        bo.fit("auto", DATA, **options)


def test_swiss_rain_and_meuse_zinc_by_the_defaults(data_dir):
    known = np.loadtxt(data_dir / "sic_obs.dat", delimiter=",")
    others = np.loadtxt(data_dir / "sic_full.dat", delimiter=",", skiprows=6)
    others = others[~np.isin(others[:, 0], known[:, 0])]
    rain = bo.fit("auto", bo.Data(known[:, 1:3], known[:, 3])).krige(others[:, 1:3])
    misses = rain.mean - others[:, 3]
    assert np.sqrt(np.mean(misses**2)) < 60
    assert np.mean(np.abs(misses) < 1.96 * np.sqrt(rain.variance)) > 0.85
    zinc, river = (bo.read_data(data_dir / "meuse.csv", name) for name in ("zinc", "dist"))
    fit = bo.fit("auto", zinc.replace(values=np.log(zinc.values)), drift=np.sqrt(river.values))
    assert fit.cross_validate().rmse < 0.38


SCORES = bo.NormalScore(POSITIVE.values, bo.decluster(POSITIVE, 0.3))


@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        ({"mean": 1.5}, lambda fit: {"mean": 1.5}),
        (
            {"trend": 1, "marginal": bo.LogNormal()},
            lambda fit: {"trend": 1, "marginal": bo.LogNormal()},
        ),
        ({"drift": TERRAIN}, lambda fit: {"drift": TERRAIN}),
        ({"marginal": SCORES}, lambda fit: {"marginal": SCORES.replace(standardize=False)}),
        (
            {"trend": 1, "marginal": bo.SinhArcsinh()},
            lambda fit: {"mean": fit.mean, "marginal": fit.marginal},
        ),
    ],
    ids=["mean", "trend", "drift", "scores", "skew"],
)
def test_a_fit_and_its_file_carry_everything(options, wanted, tmp_path):
    fit = bo.fit(MODEL, POSITIVE, **options)
    own = wanted(fit)
    kriged = bo.krige(fit.model, POSITIVE, GRID, neighbors=20, **own)
    assert_array_equal(fit.krige(GRID, neighbors=20).mean, kriged.mean)
    assert_array_equal(
        fit.cross_validate().mean, bo.cross_validate(fit.model, POSITIVE, **own).mean
    )
    simulated = bo.simulate(fit.model, GRID, given=POSITIVE, n=2, rng=1, **own)
    assert_array_equal(fit.simulate(GRID, n=2, rng=1).values, simulated.values)
    fit.save(tmp_path / "fit.json")
    model, data, *rest = load_fit(tmp_path / "fit.json")
    saved = dict(zip(("mean", "trend", "drift", "marginal"), rest, strict=True))
    assert_allclose(
        bo.krige(model, data, GRID, neighbors=20, **saved).mean, kriged.mean, rtol=1e-10
    )
    assert json.loads((tmp_path / "fit.json").read_text())["estimates"] == fit.estimates


def test_a_drift_of_values_is_asked_for_at_the_targets():
    import matplotlib.pyplot as plt

    here, there = DATA.points[:, 0] ** 2, GRID.points()[:, 0] ** 2
    fit, wanted = bo.fit(MODEL, DATA, drift=here), bo.fit(MODEL, DATA, drift=lambda x: x[:, 0] ** 2)
    for found in fit.krige(GRID, drift=there), bo.fit(MODEL, DATA, drift=(here, there)).krige(GRID):
        assert_allclose(found.mean, wanted.krige(GRID).mean)
    assert fit.mean is None
    assert all(ax.has_data() for ax in fit.plot())
    plt.close("all")
    with pytest.raises(ValueError, match="values at the targets"):
        fit.krige(GRID)
    with pytest.raises(TypeError, match="its own marginal"):
        fit.cross_validate(marginal=None)
    with pytest.raises(ValueError, match="holds no data"):
        bo.fit(MODEL, bo.variogram(DATA), fixed="nugget").krige(GRID)


def test_what_cannot_be_saved_or_read_is_refused(tmp_path):
    with pytest.raises(ValueError, match="pickle"):
        bo.fit(bo.Custom(correlation=lambda x: np.exp(-x)), DATA).save(tmp_path / "a.json")
    fit = bo.fit(MODEL, DATA, drift=TERRAIN, marginal=bo.NormalScore(DATA.values))
    with pytest.raises(ValueError, match=r"\.json"):
        fit.save(tmp_path / "a.txt")
    assert not any(tmp_path.iterdir())
    fit.save(path := tmp_path / "a.json")
    whole = json.loads(path.read_text())
    damaged = [
        whole | {name: junk}
        for name in ("version", "model", "mean", "trend", "marginal", "drift", "data")
        for junk in ("x", {}, [1, None])
    ]
    for text in ["", "[]", "[" * 10**5, path.read_text()[:-9], *map(json.dumps, damaged)]:
        path.write_text(text)
        with pytest.raises(ValueError, match="as a saved fit"):
            load_fit(path)
