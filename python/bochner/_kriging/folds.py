"""The folds of a cross-validation."""

from typing import Any

import numpy as np

from bochner._kriging.observations import Observations
from bochner._support import checks


def fold_numbers(folds: Any, count: int, data: Observations) -> list[int]:
    """One for each observation, from a number of folds or a label for each of `count` rows."""
    if folds is None:
        return []
    if np.ndim(folds) == 0:
        number = checks.integer("folds", folds, 2, max(len(data), 2))
        # Observations are sorted, so the order of the rows changes nothing.
        return (np.random.default_rng(0).permutation(len(data)) % number).tolist()
    import pandas as pd

    if np.shape(folds) != (count,):
        raise ValueError(
            f"folds must be a count, or a label for each of the {count} data, got the shape "
            f"{np.shape(folds)}"
        )
    numbers = pd.factorize(pd.Series(folds).iloc[data.rows])[0]
    if numbers.min() < 0:
        raise ValueError(f"folds has no label in row {data.rows[numbers < 0].min()}")
    if numbers.max() == 0:
        raise ValueError("folds must have at least 2 different labels, got 1")
    return numbers.tolist()
