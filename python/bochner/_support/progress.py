"""Threads, Ctrl-C and the progress bar of one call."""

import sys
import time
from typing import Any, Self

from bochner import _core
from bochner._support import checks

PATIENCE = 2.0  # seconds before a bar appears


def _watched() -> bool:
    """Whether a person sees stderr, rather than a log."""
    if "ipykernel" in sys.modules:
        return True
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):
        return False


def checked_threads(threads: int | None) -> int | None:
    return None if threads is None else checks.integer("threads", threads, 1, 2**30)


class Job:
    """A call into the core. `progress` is None for a bar after two seconds, or True or False."""

    def __init__(
        self, label: str, threads: int | None = None, progress: bool | None = None
    ) -> None:
        self.threads = checked_threads(threads) or 0
        self._label = label
        self._wanted = None if progress is None else checks.flag("progress", progress)
        self._began = time.monotonic()
        self._bar: Any = None

    def __enter__(self) -> Self:
        self.advance(0.0)
        return self

    def __exit__(self, kind: type | None, *_: object) -> None:
        if self._bar is not None:
            if kind is None:
                self.advance(1.0)
            self._bar.close()

    def execution(self, start: float = 0.0, stop: float = 1.0) -> _core.Execution:
        """For the step that runs between these fractions of the job."""
        return _core.Execution(
            self.threads, lambda done: self.advance(start + (stop - start) * done)
        )

    def advance(self, fraction: float) -> None:
        if self._wanted is None and time.monotonic() - self._began > PATIENCE:
            self._wanted = _watched()
        if not self._wanted:
            return
        if self._bar is None:
            from tqdm import tqdm

            layout = "{desc}: {percentage:3.0f}%|{bar}| {remaining} left"
            self._bar = tqdm(
                desc=self._label, total=1.0, initial=fraction, bar_format=layout, leave=False
            )
        self._bar.update(max(0.0, min(fraction, 1.0 - 1e-9) - self._bar.n))


def quietly() -> _core.Execution:
    """For short calls: all threads, Ctrl-C, and no bar."""
    return _core.Execution(0, lambda _: None)
