"""This checkout beside release 0.1.0: whole commands, first and later, then kernels on one core."""

import io
import json
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import padsim
from benchmarks.measure import POINT, table

COMMIT = "81d1e70"
ROOT = Path(__file__).parents[1]
_POINT = "--constellation qam-64 --sigma-g2 1e-4 --sigma-phi2 1e-3 --snr-db 30"
COMMANDS = {
    "`optimize --M 64 --snr 30`": "optimize --M 64 --snr 30",
    "`simulate`, 10⁴ symbols": f"simulate {_POINT} --symbols 1e4",
    "`approx`, one point": f"approx {_POINT}",
    "`fit`, 4000 samples": "fit {scratch}/capture.npy --constellation qam-64",
    "`show`": f"show {ROOT}/tests/data/format-1/simulation.h5",
}
COMMAND_ROUNDS, KERNEL_ROUNDS = 3, 21


def _environment(source: Path, kernels: Path) -> dict[str, str]:
    return os.environ | {"PYTHONPATH": str(source), "NUMBA_CACHE_DIR": str(kernels)}


def _run(source: Path, kernels: Path, *words: str) -> float:
    """The seconds in an empty folder, so that nothing is resumed."""
    with tempfile.TemporaryDirectory() as folder:
        line, began = [sys.executable, "-P", *words], time.perf_counter()
        done = subprocess.run(
            line, cwd=folder, env=_environment(source, kernels), capture_output=True
        )
        if done.returncode:
            sys.exit(done.stderr.decode())
        return time.perf_counter() - began


def _command_rows(scratch: Path, sources: list[Path]) -> Iterator[list[str]]:
    sent = np.random.default_rng(1).integers(64, size=4000)
    np.save(scratch / "capture.npy", POINT.transmit(padsim.qam(64).points[sent], seed=1))
    for source in sources:  # as installing does
        _run(source, scratch, "-m", "compileall", "-q", str(source / "padsim"))
    for name, line in COMMANDS.items():
        words, row = ["-m", "padsim", *line.format(scratch=scratch).split()], [name]
        first, later = [], []
        for _ in range(COMMAND_ROUNDS):
            caches = [(source, Path(tempfile.mkdtemp(dir=scratch))) for source in sources]
            for runs in first, later:
                runs.append([_run(*each, *words) for each in caches])
        for runs in first, later:
            old, new = map(statistics.median, zip(*runs, strict=True))
            row += [f"{old:.1f} → {new:.1f}", f"{new / old:.2f}"]
        yield row


def _timed(worker: subprocess.Popen, name: str) -> float:
    print(json.dumps(name), file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def _kernel_rows(scratch: Path, sources: list[Path]) -> Iterator[list[str]]:
    """The two take turns at every call, since a shared machine's speed drifts within seconds."""
    line = [sys.executable, "-P", str(Path(__file__).with_name("release_kernels.py"))]
    start = partial(
        subprocess.Popen, line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    )
    old, new = (start(env=_environment(each, scratch / each.name)) for each in sources)
    with old, new:
        names, _ = (json.loads(each.stdout.readline()) for each in (old, new))
        for name in names:
            pairs = [(_timed(old, name), _timed(new, name)) for _ in range(1 + KERNEL_ROUNDS)]
            before, after = 1e3 * np.transpose(pairs[1:])  # the first compiles
            times = f"{np.median(before):.0f} → {np.median(after):.0f}"
            yield [name, times, f"{np.median(before / after):.2f}"]


def main() -> None:
    archive = subprocess.run(["git", "archive", COMMIT, "padsim"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        print(f"This needs a clone with the commit {COMMIT}.")
        return
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
            tar.extractall(scratch / "released", filter="data")
        sources = [scratch / "released", ROOT]
        header = ["both cores", "first run, s", "ratio", "later runs, s", "ratio"]
        table(header, _command_rows(scratch, sources))
        table(["one core", "ms", "× as fast"], _kernel_rows(scratch / "kernels", sources))
