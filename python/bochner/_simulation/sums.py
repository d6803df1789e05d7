"""Methods that tend to a Gaussian field by summing many independent parts."""

from dataclasses import KW_ONLY

import numpy as np

from bochner import _core
from bochner._domains import Sites
from bochner._models import Model, anatomy
from bochner._simulation.method import Method, Prepared, Reach, set_up
from bochner._support import checks, store

SUMMATIONS = ("auto", "direct", "nufft")  # in the core's order


def _summed(
    method: Method, core: _core.Simulator, parts: str, error: float | None = None
) -> Prepared:
    law = f"finitely many {parts}, so only approximately Gaussian"
    law += "; the covariance over realizations is the model's" if error is None else ""
    return Prepared.of(method, core, law=law).amended(covariance_error=error)


class Spectral(Method, reach=Reach.ANYWHERE):
    """A sum of `waves` random cosines, at any points or on a grid of any size (Bevilacqua et al.).

    Its covariance over realizations is the model's, and it tends to a Gaussian field as the waves
    grow in number. `summation` is "direct", "nufft", or "auto" for the faster: they give the same
    field to 1e-6 standard deviations.
    """

    waves: int = 100_000
    summation: str = "auto"

    def __post_init__(self) -> None:
        store(self, waves=checks.integer("waves", self.waves, 1))
        checks.choice("summation", self.summation, SUMMATIONS)


@set_up.register
def _(method: Spectral, model: Model, sites: Sites, execution: _core.Execution) -> Prepared:
    solved, error = _with_spectra(model, sites)
    summation = SUMMATIONS.index(method.summation)
    return _summed(
        method,
        _core.spectral(solved, sites.core, method.waves, summation, execution),
        "waves",
        error,
    )


class TurningBands(Method, reach=Reach.ANYWHERE):
    """A sum of processes on `lines` evenly spread, randomly turned lines (Waagepetersen, 3.2).

    Each line carries a spectral process of `waves_per_line` cosines.
    """

    lines: int = 500
    _: KW_ONLY
    waves_per_line: int = 100

    def __post_init__(self) -> None:
        store(self, lines=checks.integer("lines", self.lines, 1, 2**30))
        store(self, waves_per_line=checks.integer("waves_per_line", self.waves_per_line, 1, 2**30))


@set_up.register
def _(method: TurningBands, model: Model, sites: Sites, execution: _core.Execution) -> Prepared:
    solved, error = _with_spectra(model, sites)
    return _summed(
        method,
        _core.turning_bands(solved, sites.core, method.lines, method.waves_per_line, execution),
        "lines",
        error,
    )


class Dilution(Method, reach=Reach.ANYWHERE):
    """Copies of the model's compact kernel, with random signs, at Poisson points (Waagepetersen,
    3.3).

    `intensity` is the mean number of them that cover a location.
    """

    intensity: float = 100.0

    def __post_init__(self) -> None:
        store(self, intensity=checks.positive("intensity", self.intensity))


@set_up.register
def _(method: Dilution, model: Model, sites: Sites, execution: _core.Execution) -> Prepared:
    return _summed(
        method,
        _core.dilution(anatomy(model).core, sites.core, method.intensity, execution),
        "germs",
    )


def _with_spectra(model: Model, sites: Sites) -> tuple[_core.Model, float | None]:
    """The model with all that its frequency samplers need, and their error, if they have one."""
    components, errors = [], []
    for family in anatomy(model).families:
        if family.correlation.has_sampler(sites.dim):
            components.append(family.component())
            continue
        if family.order >= 0:
            raise ValueError(
                f"no waves can be drawn for the intrinsic model {model!r}: use the sequential, "
                "Cholesky or circulant method"
            )
        solved = family.spectrum(sites.dim)
        components.append(family.component(solved.numbers))
        low, high = sites.bounds
        error = solved.error(float(np.linalg.norm(high - low)) / min(family.scales))
        errors += [] if error is None else [error * family.variance / anatomy(model).sill]
    return _core.Model(components, anatomy(model).nugget), sum(errors) if errors else None
