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
COMMAND_ROUNDS, KERNEL_ROUNDS = 3, 3


def _run(source: Path, kernels: Path, *words: str) -> tuple[float, str]:
    """In an empty folder, so that nothing is resumed."""
    names = {"PYTHONPATH": str(source), "NUMBA_CACHE_DIR": str(kernels)}
    with tempfile.TemporaryDirectory() as folder:
        line, began = [sys.executable, "-P", *words], time.perf_counter()
        done = subprocess.run(line, cwd=folder, env=os.environ | names, capture_output=True)
        if done.returncode:
            sys.exit(done.stderr.decode())
        return time.perf_counter() - began, done.stdout.decode()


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
                runs.append([_run(*each, *words)[0] for each in caches])
        for runs in first, later:
            old, new = map(statistics.median, zip(*runs, strict=True))
            row += [f"{old:.1f} → {new:.1f}", f"{new / old:.2f}"]
        yield row


def _kernel_rows(scratch: Path, sources: list[Path]) -> Iterator[list[str]]:
    script = str(Path(__file__).with_name("release_kernels.py"))
    rounds = [
        [json.loads(_run(each, scratch / each.name, script)[1]) for each in sources]
        for _ in range(KERNEL_ROUNDS)
    ]
    for name in rounds[0][0]:
        old, new = (min(each[k][name] for each in rounds) for k in range(2))
        yield [name, f"{1e3 * old:.0f} → {1e3 * new:.0f}", f"{old / new:.2f}"]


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
