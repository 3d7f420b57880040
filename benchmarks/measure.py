"""Timing, peak memory and tables, shared by the benchmarks."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from itertools import count
from pathlib import Path

import padsim

CHANNEL_A = {"sigma_g2": 1e-4, "sigma_phi2": 1e-3}
CHANNEL_B = {"sigma_g2": 1e-3, "sigma_phi2": 1e-4}
POINT = padsim.Channel(snr_db=30, **CHANNEL_A)
CONFIGS = Path(__file__).parents[1] / "configs"
_seeds = count(1)


def seconds(run: Callable[[int], object], repeats: int = 5) -> float:
    """The median time of `run(seed)` after one warm-up.

    Every call gets a new seed, so that padsim pays for its set-up each time.
    """
    times = []
    for _ in range(repeats + 1):
        began = time.perf_counter()
        run(next(_seeds))
        times.append(time.perf_counter() - began)
    return sorted(times[1:])[repeats // 2]


def command(*words: object) -> tuple[float, float]:
    """The seconds and peak megabytes of one padsim command in a scratch folder (POSIX only)."""
    # Through a small launcher, because a child's peak counts the memory of its parent.
    launcher = (
        "import resource, subprocess as s, sys; s.run(sys.argv[1:], stdout=s.DEVNULL, check=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    line = [sys.executable, "-c", launcher, sys.executable, "-m", "padsim", *map(str, words)]
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        done = subprocess.run(line, cwd=folder, capture_output=True, text=True)
        elapsed = time.perf_counter() - began
    if done.returncode:
        sys.exit(done.stderr)
    return elapsed, int(done.stdout) * (1 if os.uname().sysname == "Darwin" else 1024) / 1e6


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, each row as soon as it is measured."""
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|", flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
