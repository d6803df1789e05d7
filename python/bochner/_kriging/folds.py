"""The folds of a cross-validation."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bochner._support import checks


def fold_numbers(folds: Any, count: int, rows: NDArray[np.int64]) -> list[int]:
    """One for each of `rows`, from a number of folds or a label for each of `count` data."""
    if folds is None:
        return []
    if np.ndim(folds) == 0:
        number = checks.integer("folds", folds, 2, max(len(rows), 2))
        # Observations are sorted, so the order of the rows changes nothing.
        return (np.random.default_rng(0).permutation(len(rows)) % number).tolist()
    import pandas as pd

    if np.shape(folds) != (count,):
        raise ValueError(
            f"folds must be a count, or a label for each of the {count} data, got the shape "
            f"{np.shape(folds)}"
        )
    numbers = pd.factorize(pd.Series(folds).iloc[rows])[0]
    if numbers.min() < 0:
        raise ValueError(f"folds has no label in row {rows[numbers < 0].min()}")
    if numbers.max() == 0:
        raise ValueError("folds must have at least 2 different labels, got 1")
    return numbers.tolist()
