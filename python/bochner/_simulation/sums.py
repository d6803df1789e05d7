"""Methods that tend to a Gaussian field by summing many independent parts."""

from dataclasses import KW_ONLY

from bochner import _checks, _core
from bochner._domain import Sites
from bochner._models.model import Model
from bochner._simulation.method import Method, Prepared, Reach, with_spectra

SUMMATIONS = ("auto", "direct", "nufft")  # in the core's order


def _summed(
    method: Method, core: _core.Simulator, parts: str, error: float | None = None
) -> Prepared:
    law = f"finitely many {parts}, so only approximately Gaussian"
    law += "; the covariance over realizations is the model's" if error is None else ""
    return Prepared.of(method, core, law=law).amended(covariance_error=error)


class Spectral(Method):
    """A sum of `waves` random cosines, at any points or on a grid of any size (Bevilacqua et al.).

    Its covariance over realizations is the model's, and it tends to a Gaussian field as the waves
    grow in number. `summation` is "direct", "nufft", or "auto" for the faster: they give the same
    field to 1e-6 standard deviations.
    """

    waves: int = 100_000
    summation: str = "auto"

    _reach = Reach.ANYWHERE

    def __post_init__(self) -> None:
        self._set(waves=_checks.integer("waves", self.waves, 1))
        _checks.choice("summation", self.summation, SUMMATIONS)

    def _prepare(self, model: Model, sites: Sites, execution: _core.Execution) -> Prepared:
        solved, error = with_spectra(model, sites)
        summation = SUMMATIONS.index(self.summation)
        return _summed(
            self,
            _core.spectral(solved, sites.core, self.waves, summation, execution),
            "waves",
            error,
        )


class TurningBands(Method):
    """A sum of processes on `lines` evenly spread, randomly turned lines (Waagepetersen, 3.2).

    Each line carries a spectral process of `waves_per_line` cosines.
    """

    lines: int = 500
    _: KW_ONLY
    waves_per_line: int = 100

    _reach = Reach.ANYWHERE

    def __post_init__(self) -> None:
        self._set(lines=_checks.integer("lines", self.lines, 1, 2**30))
        self._set(waves_per_line=_checks.integer("waves_per_line", self.waves_per_line, 1, 2**30))

    def _prepare(self, model: Model, sites: Sites, execution: _core.Execution) -> Prepared:
        solved, error = with_spectra(model, sites)
        return _summed(
            self,
            _core.turning_bands(solved, sites.core, self.lines, self.waves_per_line, execution),
            "lines",
            error,
        )


class Dilution(Method):
    """Copies of the model's compact kernel, with random signs, at Poisson points (Waagepetersen,
    3.3).

    `intensity` is the mean number of them that cover a location.
    """

    intensity: float = 100.0

    _reach = Reach.ANYWHERE

    def __post_init__(self) -> None:
        self._set(intensity=_checks.positive("intensity", self.intensity))

    def _prepare(self, model: Model, sites: Sites, execution: _core.Execution) -> Prepared:
        return _summed(
            self, _core.dilution(model._core, sites.core, self.intensity, execution), "germs"
        )
