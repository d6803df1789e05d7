"""The core's fast product with a covariance matrix, against the matrix."""

import numpy as np
import pytest

import bochner as bo
from bochner import _core
from bochner._domains import Sites
from bochner._models import anatomy
from bochner._support import quietly
from laws import scattered, turned

POINTS = scattered(2500, 2)
SETS = {
    "the same": (POINTS, POINTS),
    "a grid from points": (bo.Grid((60, 50), 0.02), POINTS),
    "overlapping, with repeats": (POINTS[:1500], np.vstack([POINTS[1000:], POINTS[-5:]])),
    "a cluster and far points": (np.vstack([1e-4 * POINTS, 50 + POINTS[:500]]), POINTS),
    "from one": (POINTS, POINTS[:1]),
    "apart": (POINTS[:300], POINTS + 3),
}


@pytest.mark.parametrize("uses", [0, 1], ids=["split", "pairs"])
@pytest.mark.parametrize("name", SETS)
@pytest.mark.parametrize(
    "model",
    [
        bo.Exponential(scale=0.1) + bo.Nugget(variance=0.3),
        bo.Cauchy(alpha=1.5, beta=1, scale=(0.3, 0.05), rotation=turned(2))
        + bo.Spherical(scale=0.1),
        bo.Power(alpha=1.5),
        bo.Custom(correlation=np.sinc) + bo.Gaussian(scale=0.01),
    ],
)
def test_each_entry_is_within_the_stated_error(name, model, uses):
    targets, sources = SETS[name]
    product = _core.CovarianceProduct(
        anatomy(model).core, Sites(targets).core, Sites(sources).core, 1e-10, uses, quietly()
    )
    matrix = model.matrix(targets, sources)
    assert product.error <= 1e-10 * max(model.variance, np.abs(matrix).max(), 1.5)
    count = len(sources)
    for weights in np.eye(1, count, count - 1)[0], np.random.default_rng(1).normal(size=count):
        miss = np.abs(product.apply(weights, quietly()) - matrix @ weights).max()
        assert miss <= product.error * np.abs(weights).sum()
