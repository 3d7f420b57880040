"""A real Dask scheduler and worker processes on this machine, for the benchmark and the tests."""

import contextlib
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import distributed


class Cluster:
    def __init__(self, folder: Path) -> None:
        self._folder, self.processes = folder, []

    def _start(self, module: str, *words: str, **options: object) -> subprocess.Popen:
        command = [sys.executable, "-m", f"distributed.cli.{module}", "--host", "127.0.0.1"]
        command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", *words]
        options = {"cwd": self._folder, "stderr": subprocess.DEVNULL, **options}
        self.processes.append(subprocess.Popen(command, **options))
        return self.processes[-1]

    def start_scheduler(self) -> None:
        file = self._folder / "scheduler.json"
        self.scheduler = self._start("dask_scheduler", "--port", "0", "--scheduler-file", str(file))
        while not (file.exists() and file.read_text().rstrip().endswith("}")):
            if self.scheduler.poll() is not None:
                raise RuntimeError("the scheduler did not start")
            time.sleep(0.05)
        self.address = json.loads(file.read_text())["address"]

    def add_workers(self, count: int, **options: object) -> list[subprocess.Popen]:
        with distributed.Client(self.address, set_as_default=False) as client:
            present = len(client.nthreads())
            words = self.address, "--nthreads", "1", "--no-nanny"
            workers = [self._start("dask_worker", *words, **options) for _ in range(count)]
            client.wait_for_workers(present + count, timeout=60)
        return workers


@contextlib.contextmanager
def loopback_cluster() -> Iterator[Cluster]:
    with tempfile.TemporaryDirectory() as folder:
        cluster = Cluster(Path(folder))
        try:
            cluster.start_scheduler()
            yield cluster
        finally:
            for process in cluster.processes:
                process.kill()
                process.wait()
