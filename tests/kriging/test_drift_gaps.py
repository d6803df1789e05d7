"""Where an external drift is missing, so is the result, and nowhere else."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bochner as bo
from laws import scattered

GRID, MODEL = bo.Grid((9, 8)), bo.Exponential(scale=3)
TERRAIN = np.add.outer(np.arange(9.0), np.arange(8.0) ** 1.5)
GAPS = np.add.outer(np.arange(9), np.arange(8)) > 11
DATA = bo.Data(scattered(15, 2, 4), 1 + scattered(15, 1, seed=1))
WHOLE, HOLED = bo.Field(TERRAIN, GRID), bo.Field(np.where(GAPS, np.nan, TERRAIN), GRID)


@pytest.mark.parametrize("marginal", [None, bo.LogNormal()])
@pytest.mark.parametrize("as_arrays", [False, True])
def test_gaps_stay_gaps(marginal, as_arrays):
    def results(field):
        drift = (DATA.points[:, 0] ** 2, field.values) if as_arrays else field
        options = {"drift": drift, "marginal": marginal}
        kriged = bo.krige(MODEL, DATA, GRID, **options)
        simulator = bo.Simulator(MODEL, GRID, given=DATA, **options)
        drawn = simulator.sample(2, rng=1)
        centre = simulator.transform(np.zeros(simulator.noise_size))
        counts = [x.report.details.get("targets_without_drift") for x in (kriged, drawn)]
        return np.array([kriged.mean, kriged.variance, centre, *drawn.values]), counts

    found, counts = results(HOLED)
    assert_allclose(found, np.where(GAPS, np.nan, results(WHOLE)[0]), atol=1e-12)
    assert counts == [GAPS.sum()] * 2


def test_a_missing_cell_ends_at_its_edges():
    mean = bo.krige(MODEL, DATA, [[6, 5.4], [6, 5.6]], drift=HOLED).mean
    assert np.isnan(mean).tolist() == [False, True]


def test_a_datum_needs_its_drift():
    data = bo.Data([[0, 0], [1, 2], [8, 7]], [1, 2, 3])
    with pytest.raises(ValueError, match="missing at 1 of the data, first in row 2"):
        bo.krige(MODEL, data, GRID, drift=HOLED)
