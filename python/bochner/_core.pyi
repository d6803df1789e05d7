from collections.abc import Callable, Mapping, Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Array = NDArray[np.float64]
_Function = Callable[[_Array], _Array]

version: str
instruction_set: str

def instruction_sets() -> list[str]: ...
def forget_plans() -> None: ...
def memory_limit() -> float: ...
def require_memory(size: float, what: str, advice: str, /) -> None: ...
def default_threads() -> int: ...
def startable_threads(wanted: int, /) -> int: ...

class Execution:
    def __init__(self, threads: int, progress: Callable[[float], None], /) -> None: ...

class Correlation:
    roughness: float
    support: float
    def __init__(self, family: str, parameters: Mapping[str, float], /) -> None: ...
    @staticmethod
    def custom(function: _Function, /) -> Correlation: ...
    @staticmethod
    def custom_variogram(function: _Function, /) -> Correlation: ...
    @staticmethod
    def of_kernel(function: _Function, /) -> Correlation: ...
    def values(self, x: ArrayLike, execution: Execution, /) -> _Array: ...
    def spectral_density(self, omega: ArrayLike, dim: int, execution: Execution, /) -> _Array: ...
    def reach(self, level: float, /) -> float: ...
    def has_sampler(self, dim: int, /) -> bool: ...

class Component:
    metric: list[list[float]]
    def __init__(
        self,
        correlation: Correlation,
        variance: float,
        scales: Sequence[float],
        rotation: Sequence[float],
        spectrum: ArrayLike,
        /,
    ) -> None: ...
    def frequencies(self, dim: int, count: int, key: int, /) -> _Array: ...

class Model:
    order: int
    def __init__(self, components: Sequence[Component], nugget: float, /) -> None: ...
    def require_valid(self, dim: int, /) -> None: ...
    def matrix(self, a: Domain, b: Domain, execution: Execution, /) -> _Array: ...

class Window:
    def __init__(
        self, start: Sequence[int], count: Sequence[int], step: Sequence[int], /
    ) -> None: ...

class Domain:
    layout: list[tuple[int, float, float]]
    coordinates: _Array
    @staticmethod
    def grid(
        shape: Sequence[int], spacing: Sequence[float], origin: Sequence[float], /
    ) -> Domain: ...
    @staticmethod
    def points(points: _Array, /) -> Domain: ...

class Report:
    method: str
    exact: bool
    gaussian: bool
    stationary: bool
    covariance_error: float | None
    details: dict[str, Any]

class Simulator:
    report: Report
    noise_size: int
    def sample(
        self,
        key: int,
        start: int,
        count: int,
        window: Window | None,
        out: NDArray[Any],
        execution: Execution,
        /,
    ) -> None: ...
    def adjoint(self, values: _Array, execution: Execution, /) -> _Array: ...
    def transform(self, noise: _Array, out: NDArray[Any], execution: Execution, /) -> None: ...

def cholesky(model: Model, domain: Domain, execution: Execution, /) -> Simulator: ...
def circulant(
    model: Model,
    grid: Domain,
    embedding: int,
    stationary: bool,
    tolerance: float,
    max_memory: float,
    execution: Execution,
    /,
) -> Simulator: ...
def multiscale(
    model: Model, domain: Domain, tolerance: float, execution: Execution, /
) -> Simulator: ...
def exact(
    model: Model, domain: Domain, at_any_cost: bool, execution: Execution, /
) -> Simulator: ...
def spectral(
    model: Model, domain: Domain, waves: int, summation: int, execution: Execution, /
) -> Simulator: ...
def turning_bands(
    model: Model, domain: Domain, lines: int, waves: int, execution: Execution, /
) -> Simulator: ...
def dilution(
    model: Model, domain: Domain, intensity: float, execution: Execution, /
) -> Simulator: ...
def moving_average(
    model: Model,
    grid: Domain,
    kind: int,
    size: float,
    tilt: float,
    tolerance: float,
    scale_factor: _Array,
    angle: _Array,
    execution: Execution,
    /,
) -> Simulator: ...
def embedding_spectrum(model: Model, torus: Domain, execution: Execution, /) -> _Array: ...
def sequential(
    model: Model, domain: Domain, neighbors: int, execution: Execution, /
) -> Simulator: ...
def screening(model: Model, grid: Domain, execution: Execution, /) -> Simulator: ...
def data_normals(key: int, start: int, count: int, size: int, /) -> _Array: ...

class Coregionalization:
    @overload
    def __init__(self, model: Model, /) -> None: ...
    @overload
    def __init__(self, models: Sequence[Model], matrices: Sequence[Sequence[float]], /) -> None: ...

def simulate_variables(model: Coregionalization, terms: Sequence[Simulator], /) -> Simulator: ...

class Observations:
    def __init__(
        self,
        points: Domain,
        values: _Array,
        errors: _Array,
        drift: _Array,
        degree: int,
        counts: Sequence[int],
        trended: Sequence[int],
        /,
    ) -> None: ...

class Search:
    def __init__(
        self, count: int | None, reach: Sequence[float], least: int, per_sector: int | None, /
    ) -> None: ...

class KrigingOptions:
    def __init__(
        self,
        search: Search | None,
        dense: bool,
        block: Sequence[float],
        variances: bool,
        exact: bool,
        /,
    ) -> None: ...

class KrigingAccuracy:
    mean_error: float | None
    variance_error: float | None
    jitter: float
    iterations: int
    stand_in_neighbors: int
    unreached: int
    block_error: float

class Kriging:
    known: KrigingAccuracy
    def __init__(
        self,
        model: Coregionalization,
        data: Observations,
        targets: Domain,
        drift: Callable[[Any], _Array],
        options: KrigingOptions,
        execution: Execution,
        /,
    ) -> None: ...
    def predict(self, execution: Execution, /) -> tuple[_Array, _Array, KrigingAccuracy]: ...

def block_rule(
    model: Coregionalization, dim: int, sides: Sequence[float], /
) -> tuple[Domain, _Array]: ...
def cross_validate(
    model: Coregionalization,
    data: Observations,
    folds: Sequence[int],
    radius: float,
    options: KrigingOptions,
    execution: Execution,
    /,
) -> tuple[_Array, KrigingAccuracy]: ...

class Conditional:
    simulator: Simulator
    choices: list[tuple[str, int, float]]
    def __init__(
        self,
        kriging: Kriging,
        terms: Sequence[tuple[int, Callable[[Domain], Simulator], float, int | None]],
        execution: Execution,
        /,
    ) -> None: ...
    def sample(
        self,
        key: int,
        start: int,
        count: int,
        window: Window,
        out: NDArray[Any],
        execution: Execution,
        /,
    ) -> tuple[KrigingAccuracy, float]: ...

class CovarianceProduct:
    error: float
    def __init__(
        self,
        model: Model,
        targets: Domain,
        sources: Domain,
        tolerance: float,
        uses: float,
        execution: Execution,
        /,
    ) -> None: ...
    def apply(self, weights: _Array, execution: Execution, /) -> _Array: ...

_Sums = tuple[float, _Array, _Array, _Array, _Array, _Array]

class JointChanges:
    @overload
    def __init__(self, model: Model, moved: Sequence[Model], /) -> None: ...
    @overload
    def __init__(
        self,
        models: Sequence[Model],
        moved: Sequence[Sequence[Model]],
        matrices: Sequence[float],
        sizes: Sequence[int],
        moves_matrices: bool,
        /,
    ) -> None: ...
    def __len__(self) -> int: ...

def exact_likelihood(
    points: Domain,
    covariance: JointChanges,
    errors: _Array | None,
    rows: _Array,
    with_information: bool,
    execution: Execution,
    /,
) -> _Sums: ...

class VecchiaLikelihood:
    def __init__(
        self,
        points: Domain,
        stretched: Domain,
        sizes: Sequence[int],
        neighbors: int,
        execution: Execution,
        /,
    ) -> None: ...
    def sums(
        self,
        covariance: JointChanges,
        errors: _Array | None,
        rows: _Array,
        neighbors: int,
        execution: Execution,
        /,
    ) -> _Sums: ...

class NeighborPairs:
    multiplicities: _Array
    def __init__(
        self, points: Domain, neighbors: int, thinned: bool, execution: Execution, /
    ) -> None: ...
    def forms(
        self, model: Model, errors: _Array | None, rows: _Array, execution: Execution, /
    ) -> tuple[float, _Array]: ...

def bin_pairs(
    sites: Domain,
    values: _Array,
    edges: _Array,
    direction: Sequence[float],
    cosine: float,
    slack: float,
    term: int,
    execution: Execution,
    /,
) -> _Array: ...
def sinh_arcsinh(x: _Array, factor: float, shift: float, /) -> _Array: ...
