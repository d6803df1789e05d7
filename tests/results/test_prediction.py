"""Quantiles, probabilities and coverage, against SciPy's laws and against simulation."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import bochner as bo
from bochner._models import Margin
from bochner._results import cross_validated, predicted

MODEL = bo.Exponential(scale=3, variance=0.49)
POINTS = np.array([[0.0, 0], [1, 3], [4, 1], [2, 2], [5, 5], [3, 4]])
DATA = bo.Data(POINTS, [200, 3, 3, 0.1, 7, 3])
GRID = bo.Grid((6, 6))
REPORT = bo.Report(method="kriging", exact=True, stationary=True, covariance_error=None)
MARGINS = {
    "none": {},
    "lognormal": {"marginal": bo.LogNormal()},
    "moments": {"marginal": bo.LogNormal(mean=20, variance=900)},
    "skewed": {"marginal": bo.SinhArcsinh(0.5, 0.6), "mean": lambda p: 3 + p[:, 0]},
    "scores": {"marginal": bo.NormalScore(DATA.values), "mean": 0},
}
margins = pytest.mark.parametrize("options", MARGINS.values(), ids=MARGINS)


def test_gaussian_and_lognormal_laws():
    targets, shares, levels = POINTS + 0.4, np.array([1e-9, 0.3, 0.975]), np.array([0.01, 3, 9e3])
    logs = bo.krige(MODEL, DATA.replace(values=np.log(DATA.values)), targets, trend=1)
    skewed = bo.krige(MODEL, DATA, targets, trend=1, marginal=bo.LogNormal())
    sd = np.sqrt(logs.variance)
    laws = {logs: stats.norm(logs.mean, sd), skewed: stats.lognorm(sd, scale=np.exp(logs.mean))}
    for prediction, law in laws.items():
        assert_allclose(prediction.quantile(shares), law.ppf(shares[:, None]), rtol=1e-11)
        assert_allclose(prediction.exceedance(levels), law.sf(levels[:, None]), rtol=1e-9)
        assert prediction.quantile(0.3).shape == prediction.exceedance(3).shape == (6,)
    assert_array_equal(skewed.exceedance([-1, 0, 1e300]), np.outer([1, 1, 0], np.ones(6)))


@margins
def test_probabilities_are_those_of_conditional_fields(options):
    targets, n = POINTS + 0.4, 20_000
    prediction = bo.krige(MODEL, DATA, targets, **options)
    fields = bo.simulate(MODEL, targets, given=DATA, n=n, rng=1, **options).values
    for level in (0.1, 3, 5, 200, *prediction.mean):  # normal scores are flat at 0.1, 3 and 200
        assert_allclose(prediction.exceedance(level), (fields > level).mean(0), atol=2 / n**0.5)
    for q in (0.05, 0.5, 0.9):
        assert ((fields < prediction.quantile(q)).mean(0) < q + 2 / n**0.5).all()
        assert ((fields <= prediction.quantile(q)).mean(0) > q - 2 / n**0.5).all()


@margins
def test_at_a_datum_all_is_certain(options):
    prediction = bo.krige(MODEL, DATA, POINTS, **options)
    assert_allclose(prediction.quantile([1e-6, 0.99]), [DATA.values] * 2, rtol=1e-10)
    levels = np.r_[DATA.values, DATA.values * (1 - 1e-7)]
    assert_array_equal(prediction.exceedance(levels), DATA.values > levels[:, None])


@pytest.mark.parametrize("marginal", [None, bo.LogNormal(), bo.NormalScore(DATA.values)])
@pytest.mark.parametrize("gaps", [np.eye(6, dtype=bool), np.ones((6, 6), bool)])
def test_cells_without_a_value_stay_so(marginal, gaps):
    def made(means):
        about = {"domain": GRID, "report": REPORT, "data": DATA, "model": MODEL}
        return predicted(means, 0 * means + 0.3, Margin(marginal, 0.5, 0.7), 0.5, **about)

    whole, masked = made(np.ones((6, 6))), made(np.where(gaps, np.nan, 1))
    for read in (lambda p: p.variance, lambda p: p.quantile(0.2), lambda p: p.exceedance(4)):
        assert_allclose(read(masked), np.where(gaps, np.nan, read(whole)), rtol=1e-13)
    assert f"{gaps.sum()} of them without a value" in repr(masked)
    assert len(masked.plot()) == 2
    assert_array_equal(masked.to_xarray()["mean"], masked.mean)
    pytest.importorskip("matplotlib.pyplot").close("all")


def test_bad_probabilities_and_thresholds():
    prediction, check = bo.krige(MODEL, DATA, GRID), bo.cross_validate(MODEL, DATA)
    for bad in (0, 1, 95, np.nan, [[0.5]]):
        with pytest.raises(ValueError, match="q must"):
            prediction.quantile(bad)
    with pytest.raises(ValueError, match="level must lie between 0 and 1, both excluded, got 95"):
        check.coverage(95)
    with pytest.raises(ValueError, match="threshold must be finite"):
        prediction.exceedance(np.nan)


def test_pickles_keep_the_law_and_need_no_model():
    model = bo.Custom(correlation=lambda x: np.exp(-x))
    prediction = bo.krige(model, DATA, GRID, **MARGINS["skewed"])
    pickled = pickle.dumps(prediction)
    assert b"bochner._" not in pickled
    assert_array_equal(pickle.loads(pickled).quantile(0.1), prediction.quantile(0.1))


def test_released_pickles_give_probabilities_only_where_they_can(tmp_path):
    path = Path(__file__).parents[1] / "release" / "0.1.0" / "pickles" / "Prediction.pickle"
    old = pickle.loads(path.read_bytes())
    old.save(tmp_path / "old.npz")
    assert_array_equal(bo.load(tmp_path / "old.npz").quantile(0.5), old.mean)
    old.report.details["marginal"] = "LogNormal()"
    with pytest.raises(ValueError, match="compute it again"):
        old.quantile(0.5)


def test_coverage_under_a_margin_is_that_of_the_gaussian_field():
    points = 60 * np.random.default_rng(0).random((600, 2))
    logs = bo.Data(points, bo.simulate(MODEL, points, rng=2).values)
    plain = bo.cross_validate(MODEL, logs)
    skewed = bo.cross_validate(
        MODEL, logs.replace(values=np.exp(logs.values)), marginal=bo.LogNormal()
    )
    for level in (0.3, 0.8, 0.95):
        inside = np.mean(np.abs(plain.standardized) <= stats.norm.ppf(0.5 + level / 2))
        assert plain.coverage(level) == skewed.coverage(level) == inside
        assert inside == pytest.approx(level, abs=4 * np.sqrt(level * (1 - level) / 600))
    scatter, errors, curve = skewed.plot(color="red")
    assert_array_equal(scatter.lines[0].get_data(), (skewed.mean, skewed.data.values))
    bars = [bar.get_height() for bar in errors.patches]
    assert_allclose(bars, np.histogram(plain.standardized, 20, (-5, 5), density=True)[0])
    assert all(share == skewed.coverage(level) for level, share in curve.lines[0].get_xydata())
    pytest.importorskip("matplotlib.pyplot").close("all")


def test_data_without_a_prediction_are_left_out_and_counted():
    means = DATA.values + np.array([np.nan, 1, -1, 3, np.nan, 1])
    check = cross_validated(means, 0 * means + 1, Margin(None, 0, 1), 0, report=REPORT, data=DATA)
    assert (check.rmse, check.coverage()) == pytest.approx((3**0.5, 0.75))
    assert "2 of them without a prediction" in repr(check)
    assert check.plot()[0].get_title() == "4 of 6 data"
    pytest.importorskip("matplotlib.pyplot").close("all")


def test_averages_of_repeats():
    points = [[5, 0], [0.0, 1], [5, 0], [2, 2], [-0.0, 1], [5, 0]]
    data = bo.Data(points, [1, 0.1, 2, 9, 0.1, 6])
    merged = data.average_repeats()
    assert_array_equal(merged.points, [[5, 0], [0, 1], [2, 2]])
    assert (merged.values.tolist(), merged.error_variance) == ([3, 0.1, 9], 0)
    assert merged.average_repeats() is merged
    mixed = data.replace(error_variance=[0, 1, 4, 2, 3, 0]).average_repeats()
    assert_allclose([mixed.values, mixed.error_variance], [[3.5, 0.1, 9], [0, 0.75, 2]])


@pytest.mark.parametrize("errors", [0.3, [0.1, 0.2, 0, 0.4, 2, 0.5, 0.1, 3, 1]])
def test_averaging_noisy_repeats_does_not_change_kriging(errors):
    data = bo.Data(POINTS[[0, 1, 2, 0, 2, 3, 0, 1, 4]], np.arange(9.0) ** 2 % 7, errors)
    model = MODEL + bo.Nugget(variance=0.2)
    before, after = (bo.krige(model, d, GRID) for d in (data, data.average_repeats()))
    assert len(after.data) == 5
    assert_allclose([after.mean, after.variance], [before.mean, before.variance], atol=1e-11)
