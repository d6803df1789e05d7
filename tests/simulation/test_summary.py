import dataclasses
import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bochner as bo

MODEL, GRID = bo.Exponential(scale=3), bo.Grid((9, 7))
DATA = bo.Data([[1, 1], [4, 5], [7, 2], [3, 3]], [0.1, 2, 3, 1])
HOLED = bo.Field(np.where(np.arange(63) % 31, np.arange(63.0) ** 2, np.nan).reshape(9, 7), GRID)
OPTIONS = {
    "plain": {},
    "far from zero": {"mean": 1e9},
    "single": {"dtype": "f4", "given": DATA, "marginal": bo.LogNormal()},
    "gaps": {"given": DATA, "drift": HOLED},
    "waves": {"method": bo.Spectral(20)},
}


@pytest.mark.parametrize("n", [2, 77])
@pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
def test_a_summary_is_that_of_the_sample(options, n):
    simulator, levels = bo.Simulator(MODEL, GRID, **options), [0.1, 2, 1e9]
    summary = simulator.summarize(n, rng=np.random.default_rng(4), thresholds=levels)
    field = simulator.sample(n, rng=np.random.default_rng(4))
    values = field.values.astype(float)
    assert_allclose(summary.mean, values.mean(0), rtol=1e-13, atol=1e-14)
    rounding = 1e-14 + 1e-15 * options.get("mean", 0)
    assert_allclose(summary.variance, values.var(0, ddof=1), rtol=1e-12, atol=rounding)
    shares = [(field.values > level).mean(0) + 0 * values[0] for level in levels]
    assert_array_equal(summary.exceedance, shares)
    assert (summary.report, summary.domain, summary.n) == (field.report, GRID, n)


def test_a_summary_names_its_seed_and_pickles():
    simulator = bo.Simulator(MODEL, DATA.points)
    summary = simulator.summarize(40)
    assert summary.exceedance.shape == (0, 4)
    pickled = pickle.dumps(summary)
    assert b"bochner._" not in pickled
    again = simulator.summarize(40, rng=pickle.loads(pickled).report.seed, thresholds=0)
    assert_array_equal(again.variance, summary.variance)
    assert again.exceedance.shape == (1, 4)


def test_an_error_in_one_batch_is_reported():
    class Faltering(bo.Simulator):
        def sample(self, n, **options):
            field = super().sample(n, **options)
            if error := {32: 0.5, 64: 0.1}.get(options["start"]):
                flawed = {
                    "exact": False,
                    "covariance_error": None,
                    "details": {"mean_error": error},
                }
                field.report = dataclasses.replace(field.report, **flawed)
            return field

    report = Faltering(MODEL, GRID).summarize(100, rng=1).report
    assert (report.exact, report.covariance_error, report.seed) == (False, None, 1)
    assert report.details["mean_error"] == 0.5


def test_memory_does_not_grow_with_the_ensemble():
    simulator, peaks = bo.Simulator(MODEL, bo.Grid((40, 40))), []
    for n in (40, 1000):
        tracemalloc.start()
        simulator.summarize(n, rng=1, thresholds=[0])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_one_bar_for_all_batches(capsys):
    bo.Simulator(MODEL, GRID).summarize(100, progress=True)
    shown = capsys.readouterr().err
    assert "summarizing" in shown
    assert "simulating" not in shown


def test_bad_arguments():
    simulator = bo.Simulator(MODEL, GRID)
    with pytest.raises(ValueError, match="n must be at least 2, got 1"):
        simulator.summarize(1)
    with pytest.raises(ValueError, match="thresholds must be finite"):
        simulator.summarize(2, thresholds=[1, np.nan])
