"""Time and memory of one call."""

import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bochner import _core
from bochner._models.terms import shared_correlation


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    """With no table and no FFT plan left from an earlier call."""
    shared_correlation.cache_clear()
    _core.forget_plans()
    time.sleep(0.05)  # lets the other side's threads stop spinning
    began = time.perf_counter()
    result = call()
    return (result if isinstance(result, float) else time.perf_counter() - began), result


def median_seconds(call: Callable[[], Any], runs: int = 3) -> float:
    return statistics.median(timed(call)[0] for _ in range(runs))


def megabytes(field: str) -> float:
    """From Linux's account of this process."""
    words = Path("/proc/self/status").read_text().split()
    return float(words[words.index(field) + 1]) * 1.024e-3


def peak_megabytes(call: Callable[[], Any]) -> float:
    """The most memory that a call adds, its result included. Best taken in a fresh process."""
    if not Path("/proc/self/clear_refs").exists():
        return float("nan")
    Path("/proc/self/clear_refs").write_text("5")
    before = megabytes("VmRSS:")
    call()
    return megabytes("VmHWM:") - before
