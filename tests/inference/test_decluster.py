import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtri

import bochner as bo
from bochner._models import Margin
from laws import scattered


def test_a_crowd_shares_the_weight_of_one_datum():
    points = np.array([[0, 0], [10, 0], [0, 10], *[[10, 10]] * 4]) + np.array([740000, 7220000])
    weights = bo.decluster(bo.Data(points, np.arange(7)), 3)
    assert_allclose(weights, np.array([1, 1, 1, 0.25, 0.25, 0.25, 0.25]) * 7 / 4)
    by_rows = bo.decluster(bo.Data(points, np.arange(7)), (1e9, 3))
    assert_allclose(by_rows, np.array([0.5, 0.5, 0.2, 0.2, 0.2, 0.2, 0.2]) * 7 / 2)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_default_undoes_preferential_sampling_in_any_unit(sign):
    points = np.vstack([scattered(300, 2), 0.85 + 0.1 * scattered(300, 2, seed=1)])
    data = bo.Data(points, sign * points.sum(axis=1))
    weights = bo.decluster(data)
    assert weights.mean() == pytest.approx(1)
    assert np.average(data.values, weights=weights) == pytest.approx(sign, abs=0.07)
    assert_allclose(bo.decluster(bo.Data(1000 * points - 5e5, 3 * data.values + 7)), weights)


@pytest.mark.parametrize("cell", [0, -1, np.nan, (1, 2, 3), 1e-30])
def test_bad_cells_are_refused(cell):
    with pytest.raises(ValueError, match="cell must be"):
        bo.decluster(bo.Data(scattered(9, 2), np.arange(9)), cell)


def test_weighted_scores_give_the_weighted_distribution():
    values = np.random.default_rng(0).random(4000)
    margin = pickle.loads(pickle.dumps(bo.NormalScore(values, weights=values)))
    drawn = bo.simulate(bo.Nugget(), bo.Grid(10**5), marginal=margin, rng=1).values
    assert_allclose(np.quantile(drawn, [0.04, 0.25, 0.81]), [0.2, 0.5, 0.9], atol=0.02)
    data = bo.Data(np.arange(50.0), values[:50])
    assert_allclose(
        bo.krige(bo.Exponential(), data, data.points, marginal=margin).mean, values[:50], atol=1e-6
    )


def test_a_weight_of_two_gives_the_score_of_a_repeat():
    levels = np.array([1.0, 3, 5])
    margins = bo.NormalScore([5, 1, 3], [1, 2, 1]), bo.NormalScore([5, 1, 3, 1])
    scores = [Margin(margin, 0, 1).latent_about(levels, 0) for margin in margins]
    assert_allclose(scores, [ndtri([0.25, 0.625, 0.875])] * 2)


@pytest.mark.parametrize("weights", [[1, 2], [1, 0, 1], [1, -1, 1], [1, np.nan, 1]])
def test_bad_weights_are_refused(weights):
    with pytest.raises(ValueError, match="weights must"):
        bo.NormalScore([1, 2, 3], weights)
