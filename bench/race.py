"""Races every workload against its peer, in turns, and prints a table.

python bench/race.py [workload ...] [--pairs 3] [--chart docs/benchmarks.png]
"""

import argparse
import os
import statistics
import subprocess
import sys

os.environ.setdefault("OMP_NUM_THREADS", "2")

from bochner import _core
from measure import peak_megabytes, timed
from workloads import WORKLOADS, Absent, Workload


def race(workload: Workload, pairs: int) -> float | None:
    ours, peer = workload.build()
    ours()  # imports, and the first touch of memory
    times, error, note = [], None, ""
    for _ in range(pairs):
        # Our call is short, so its time in a pair is the median of three.
        runs = [timed(lambda: getattr(ours(), "report", None)) for _ in range(3)]
        error = getattr(runs[0][1], "covariance_error", None)
        try:
            theirs = timed(peer)[0]
        except Absent as absent:
            theirs, note = float("nan"), f" skipped: {absent}"
        times.append((statistics.median(seconds for seconds, _ in runs), theirs))
    own, other = (statistics.median(side) for side in zip(*times, strict=True))
    ratio = statistics.median(b / a for a, b in times)
    memory = subprocess.check_output(
        [sys.executable, __file__, workload.name, "--memory"], text=True
    )
    print(
        f"| `{workload.name}` | {own:.3f} s | {'' if error is None else f'{error:.0e}'} | "
        f"{memory.strip()} MB | {workload.peer}{note} | {other:.2f} s | **{ratio:.1f}** | "
        f"{workload.mark} | {workload.goal} |",
        flush=True,
    )
    return None if note else ratio


def chart(ratios: dict[str, float], path: str) -> None:
    import matplotlib.pyplot as plt

    figure, ax = plt.subplots(figsize=(7, 4), layout="constrained")
    labels = [f"{name} ({WORKLOADS[name].peer})" for name in ratios]
    ax.barh(labels, ratios.values(), color="lightsteelblue")
    for label, ratio in zip(labels, ratios.values(), strict=True):
        ax.text(0.22, label, f"{ratio:.{int(ratio < 10)}f}", va="center")
    ax.plot([WORKLOADS[name].goal for name in ratios], labels, "k|", markersize=14, label="goal")
    ax.set(
        xscale="log", xlim=(0.2, 2 * max(ratios.values())), xlabel="the peer's time over bochner's"
    )
    ax.invert_yaxis()
    ax.legend(loc="lower right")
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="workload", help=", ".join(WORKLOADS))
    parser.add_argument("--pairs", type=int, default=3)
    parser.add_argument("--chart")
    parser.add_argument("--memory", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    chosen = [WORKLOADS[name] for name in options.names or WORKLOADS]
    if options.memory:
        print(f"{peak_megabytes(chosen[0].build()[0]):.0f}")
        return
    print(
        f"{_core.instruction_set}, {_core.default_threads()} threads, medians of {options.pairs} "
        "pairs\n"
    )
    print(
        "| Workload | bochner | Error | Memory | Peer | Its time | Ratio | Mark | Goal |\n"
        + "|---" * 9
        + "|"
    )
    ratios = {workload.name: race(workload, options.pairs) for workload in chosen}
    if options.chart:
        chart({name: ratio for name, ratio in ratios.items() if ratio}, options.chart)


if __name__ == "__main__":
    main()
