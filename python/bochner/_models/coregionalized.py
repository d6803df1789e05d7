"""The linear model of coregionalization: several variables that share their structures."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bochner import _core
from bochner._domains import Sites
from bochner._models.model import Model, Nugget, anatomy, summed, term_of
from bochner._support import Array, Value, checks, store

ROUNDING = 1e-10  # what a matrix of unit diagonal may lack in symmetry, or in an eigenvalue
_EXAMPLE = "[(Nugget(), [[1, 0], [0, 1]]), (Spherical(scale=10), [[2, 1], [1, 2]])]"


class Coregionalized(Value):
    """The covariance of several variables: the sum of matrix * model over `terms`, which are pairs
    of a stationary model and a positive semidefinite matrix with a row for each of `names` (z1,
    z2, ... by default). Models without matrices make a template for `fit`."""

    terms: tuple[tuple[Model, Any], ...] = dataclasses.field()
    names: tuple[str, ...] = dataclasses.field()

    def __init__(
        self,
        terms: Sequence[Model | tuple[Model, ArrayLike | None]],
        names: Sequence[str] | None = None,
    ) -> None:
        if not isinstance(terms, Sequence) or isinstance(terms, str):
            raise TypeError(f"terms must be a list like {_EXAMPLE}, got {checks.shown(terms)}")
        pairs = tuple(_checked_term(f"terms[{k}]", term) for k, term in enumerate(terms))
        if not pairs:
            raise ValueError(f"terms must not be empty: give a list like {_EXAMPLE}")
        sizes = [0 if matrix is None else len(matrix) for _, matrix in pairs]
        if len(set(sizes)) > 1:
            raise ValueError(
                f"all terms need matrices of one size, or none for a fit, got sizes {sizes}"
            )
        store(self, terms=pairs, names=_checked_names(names, sizes[0]))

    def matrix(self, a: Any, b: Any = None) -> Array:
        """The covariances between two sets of points or grids, in blocks by variable."""
        require_complete(self)
        entries = Sites(a, "a").size * Sites(a if b is None else b, "b").size
        size = 16.0 * entries * len(self.names) ** 2
        _core.require_memory(size, "the matrix", "take it in blocks")
        total = np.kron(self.terms[0][1], self.terms[0][0].matrix(a, b))
        for model, matrix in self.terms[1:]:
            total += np.kron(matrix, model.matrix(a, b))
        return total

    def __getstate__(self) -> dict[str, Any]:
        terms = [model if x is None else (model, x.tolist()) for model, x in self.terms]
        return {"terms": terms, "names": self.names or None}

    def _identity(self) -> tuple[Any, ...]:
        terms = ((model, None if x is None else tuple(x.flat)) for model, x in self.terms)
        return (self.names, *terms)

    def __repr__(self) -> str:
        names = f", names={self.names!r}" if self.names else ""
        return f"Coregionalized({self.__getstate__()['terms']!r}{names})"


def _checked_term(name: str, term: Any) -> tuple[Model, Array | None]:
    pair = (term, None) if isinstance(term, Model) else term
    if not (isinstance(pair, tuple | list) and len(pair) == 2 and isinstance(pair[0], Model)):
        raise TypeError(
            f"{name} must be a pair of a model and a matrix, or a model to fit, "
            f"got {checks.shown(term)}"
        )
    model, matrix = pair
    if anatomy(model).order >= 0:
        raise ValueError(f"{name} must be stationary, got the intrinsic model {model!r}")
    return model, None if matrix is None else _checked_matrix(f"the matrix of {name}", matrix)


def _checked_matrix(name: str, value: ArrayLike) -> Array:
    matrix = checks.finite_array(name, value)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ValueError(f"{name} must be square, a row for each variable, got {matrix.shape}")
    variances = np.diag(matrix)
    absent = variances <= 0
    if matrix[absent].any() or matrix[:, absent].any():
        raise ValueError(
            f"{name} must be positive semidefinite, so a variance must be positive, or 0 with "
            f"all its covariances, got {matrix.tolist()}"
        )
    deviations = np.sqrt(np.where(absent, 1.0, variances))
    with np.errstate(over="ignore"):
        scaled = np.clip(matrix / deviations / deviations[:, None], -1e100, 1e100)
    if np.abs(scaled - scaled.T).max() > ROUNDING:
        raise ValueError(f"{name} must be symmetric, got {matrix.tolist()}")
    if (lowest := np.linalg.eigvalsh(scaled)[0]) < -ROUNDING:
        raise ValueError(
            f"{name} must be positive semidefinite, but scaled to a unit diagonal it has the "
            f"eigenvalue {lowest:.3g}: {matrix.tolist()}"
        )
    return checks.frozen(np.triu(matrix) + np.triu(matrix, 1).T)


def _checked_names(names: Any, count: int) -> tuple[str, ...]:
    if names is None:
        return tuple(f"z{k + 1}" for k in range(count))
    listed = checks.entries(names)
    if not all(isinstance(name, str) for name in listed):
        raise TypeError(f"names must be strings such as ('Cd', 'Ni'), got {checks.shown(names)}")
    if len(set(listed)) < len(listed) or not all(listed):
        raise ValueError(f"names must differ and not be empty, got {listed}")
    if count and len(listed) != count:
        raise ValueError(f"names must have {count} entries, as the matrices do, got {listed}")
    return tuple(map(str, listed))


def is_template(model: Coregionalized) -> bool:
    return model.terms[0][1] is None


def require_complete(model: Coregionalized) -> None:
    if is_template(model):
        raise ValueError(
            "this Coregionalized has no matrices, so it is only a template: fit it first, with "
            "fit(model, data).model, or give each term as a pair (model, matrix)"
        )


def direct_model(model: Coregionalized, name: str) -> Model:
    """One variable's own model."""
    require_complete(model)
    k = model.names.index(checks.choice("the variable", name, model.names))
    summands = [
        term.replace(**_amplified(term, matrix[k, k]))
        for structure, matrix in model.terms
        for term in structure.terms
        if matrix[k, k] > 0
    ]
    return summed(summands) if summands else Nugget(variance=0.0)


def _amplified(term: Model, factor: float) -> dict[str, Any]:
    if isinstance(term, Nugget):
        return {"variance": factor * term.variance}
    inner = term_of(term)
    return inner.from_amplitudes({name: factor * x for name, x in inner.amplitudes().items()})
