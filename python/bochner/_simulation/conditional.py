"""Conditional simulation: an unconditional field plus the kriging of its misfit to the data."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bochner import _core
from bochner._domains import Sites, Window
from bochner._kriging import Kriger, jitter_details
from bochner._results import amended, inexact
from bochner._simulation.joint import Fill, Joint
from bochner._simulation.method import Prepared
from bochner._support import Array, Job, warn


class Conditioned:
    """Offers what `Prepared` does. The noise is the method's, then the joint's, then the
    errors'."""

    def __init__(self, joint: Joint, kriger: Kriger, targets: Sites, sill: float) -> None:
        self._joint, self._kriger, self._targets = joint, kriger, targets
        self._noisy = np.flatnonzero(kriger.data.errors)
        self._extra_size = joint.extra_size + len(self._noisy)
        self.method = joint.prepared.method
        self.report = amended(joint.prepared.report, kriger.details)
        self._negligible = None if self.report.exact else 1e-6 * sill
        if kriger.known_jitter:
            self.report = inexact(self.report, {"kriging_jitter": kriger.known_jitter})
        elif not self.report.exact or kriger.details["kriging_neighbors"] != "all":
            self.report = inexact(self.report, {})
        self.noise_size = joint.prepared.noise_size and joint.prepared.noise_size + self._extra_size

    def sample(
        self, key: int, start: int, window: Window, out: NDArray[Any], job: Job
    ) -> dict[str, Any]:
        def fill(prepared: Prepared, some: slice, part: Window, values: NDArray[Any]) -> None:
            execution = job.execution(0.5 * some.start / len(out), 0.5 * some.stop / len(out))
            prepared.core.sample(key, start + some.start, len(values), part.core, values, execution)

        _core.require_memory(
            32.0 * len(out) * len(self._kriger.data),
            "the misfit at the data",
            "draw fewer realizations at a time",
        )
        extra = _core.data_normals(key, start, len(out), self._extra_size)
        return self._condition(fill, extra, window, out, job) | self._excess_spread(
            out[0], window, job
        )

    def _excess_spread(self, field: NDArray[Any], window: Window, job: Job) -> dict[str, float]:
        """Warns if an approximate field strays, at a few sites, far beyond kriging's variance."""
        if self._negligible is None:
            return {}
        strides = [-(-n // round(64 ** (1 / len(window.shape)))) for n in window.shape]
        spans = zip(window.slices, strides, strict=True)
        probes = Window(
            window.sites, tuple(slice(s.start, s.stop, s.step * stride) for s, stride in spans)
        )
        means, variances = np.zeros(probes.shape), np.empty(probes.shape)
        self._kriger.add(self._kriger.latent[None], probes, means, variances, job.execution(1, 1))
        misses = field[tuple(slice(None, None, stride) for stride in strides)] - means
        ratio = float(
            np.mean(misses**2) / (np.mean(variances) + self._negligible + 1e-12 * np.mean(means**2))
        )
        if ratio < 40:  # chance reaches this less than once in 10^9
            return {}
        warn(
            f"this field spreads {ratio:.0f} times as much as kriging's variance: data this close, "
            "under a model this smooth, amplify the method's error. Use method='auto', or add a "
            "small Nugget"
        )
        return {"excess_variance": ratio}

    def transform(self, noise: Array, out: NDArray[Any], job: Job) -> None:
        own = self._joint.prepared.noise_size

        def fill(prepared: Prepared, some: slice, part: Window, values: NDArray[Any]) -> None:
            whole = np.empty((len(values), *part.sites.shape))
            prepared.transform(noise[some, :own], whole, job)
            values[...] = whole[:, *part.slices]

        self._condition(fill, noise[:, own:], Window(self._targets), out, job)

    def adjoint(self, values: Array, job: Job) -> Array:
        values = values.copy()
        misfit = self._kriger.transpose(values, Window(self._targets), job.execution(0, 0.5))
        errors = np.sqrt(self._kriger.data.errors[self._noisy]) * misfit[:, self._noisy]
        return np.hstack([self._joint.transpose(values, -misfit, job), -errors])

    def _condition(
        self, fill: Fill, extra: Array, window: Window, out: NDArray[Any], job: Job
    ) -> dict[str, Any]:
        split = self._joint.extra_size
        misfit = self._kriger.latent - self._joint.draw(fill, window, out, extra[:, :split], job)
        misfit[:, self._noisy] -= np.sqrt(self._kriger.data.errors[self._noisy]) * extra[:, split:]
        return jitter_details(self._kriger.add(misfit, window, out, None, job.execution(0.5, 1)))
