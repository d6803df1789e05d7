"""The spectral method."""

from bochner import _checks, _core
from bochner._domain import Sites
from bochner._models.model import Model
from bochner._simulation.method import Method, Prepared, with_spectra

SUMMATIONS = ("auto", "direct", "nufft")  # in the core's order


class Spectral(Method):
    """A sum of `waves` random cosines, at any points or on a grid of any size (Bevilacqua et al.).

    Its covariance over realizations is the model's, and it tends to a Gaussian field as the waves
    grow in number. `summation` is "direct", "nufft", or "auto" for the faster: they give the same
    field to 1e-6 standard deviations.
    """

    waves: int = 100_000
    summation: str = "auto"

    def __post_init__(self) -> None:
        self._set(waves=_checks.integer("waves", self.waves, 1))
        _checks.choice("summation", self.summation, SUMMATIONS)

    def _prepare(self, model: Model, sites: Sites, execution: _core.Execution) -> Prepared:
        solved, error = with_spectra(model, sites)
        core = _core.spectral(
            solved, sites.core, self.waves, SUMMATIONS.index(self.summation), execution
        )
        law = "finitely many waves, so only approximately Gaussian"
        law += "; the covariance over realizations is the model's" if error is None else ""
        return Prepared.of(self, core, law=law).amended(covariance_error=error)
