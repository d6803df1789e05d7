import numpy as np
import pytest

import bochner as bo


def custom(function):
    return bo.Custom(correlation=function, scale=3)


@pytest.mark.parametrize(
    ("model", "most", "criterion"),
    [
        (bo.Spherical() + bo.Nugget(), 3, "known conditions"),
        (bo.Circular(), 2, "known conditions"),
        (bo.GeneralizedWendland(nu=0, mu=1.2), 1, "known conditions"),
        (custom(lambda x: np.exp(-x * x)), 3, "Schoenberg"),
        (custom(lambda x: (1 + x) ** -0.5), 3, "Schoenberg"),
        (custom(lambda x: np.maximum(1 - x, 0)), 1, "Christakos"),
        (custom(lambda x: np.maximum(1 - x, 0) ** 2), 3, "Christakos"),
        (custom(lambda x: np.maximum(1 - x, 0) ** 1.6), 2, "Christakos|Bochner"),
        (custom(lambda x: np.exp(-x) * np.cos(0.8 * x)), 2, "Bochner"),
        (custom(lambda x: np.exp(-(x**2.2))), 0, ""),
        (custom(lambda x: 1.0 * (x < 1)), 0, ""),
        (bo.Custom(variogram=lambda x: x**1.5), 3, "Matheron"),
        (bo.Custom(variogram=lambda x: x * x), 3, "Matheron"),
        (bo.Custom(variogram=lambda x: x**4), 0, ""),
        (bo.Custom(variogram=lambda x: np.minimum(x, 1)), 1, "Matheron"),
    ],
)
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_the_verdict_in_each_dimension(model, most, criterion, dim):
    verdict = bo.check_validity(model, dim)
    assert verdict.valid is (dim <= most), verdict.reason
    if verdict.valid:
        assert any(name in verdict.reason for name in criterion.split("|"))
    elif verdict.points is not None:
        assert verdict.weights @ model.matrix(verdict.points) @ verdict.weights < 0
    else:
        assert any(word in verdict.reason for word in ("frequency", "at most", "needs mu", "grows"))


def test_what_cannot_be_decided_says_so():
    assert bo.check_validity(custom(np.sinc), 3).valid is None
    assert bo.check_validity(bo.GaussHypergeometric(nu=0, mu=0.4, l=3), 2).valid is None
