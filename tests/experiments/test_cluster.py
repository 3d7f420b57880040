"""Against a real scheduler and worker processes, all on loopback."""

import os
import shutil
import socket
import sys
from pathlib import Path

import pytest

import padsim
from benchmarks.loopback import loopback_cluster
from padsim.experiments import cluster as dask_pool
from tests.processes import start, symbols_in, wait_for_progress

RUN = "simulate --constellation qam-64 --detector gap,pad --sigma-g2 1e-3 --snr-db 20,25"
OTHERS = [
    "optimize --M 16 --snr 21 --effort 0.05",
    "simulate --constellation sapsk-16 --snr-db 15 --method importance --metrics ber,mi",
]


@pytest.mark.long
def test_same_counts_as_threads_whoever_is_killed(cli):
    line = f"{RUN} --symbols 6e8"
    cli(f"{line} -o threads.h5")
    for number, other in enumerate(OTHERS):
        cli(f"{other} -o threads/{number}.h5")
    with loopback_cluster() as cluster:
        workers = cluster.add_workers(2)
        for number, other in enumerate(OTHERS):
            cli(f"{other} -o dask/{number}.h5 --scheduler {cluster.address}")
            assert cli.rows(f"dask/{number}.h5") == cli.rows(f"threads/{number}.h5")

        line += f" -o dask.h5 --scheduler {cluster.address}"
        with start(line) as client:
            wait_for_progress(client, "dask.h5", 0)
            client.kill()
        assert not padsim.load_results("dask.h5")["complete"].all()
        with start(line) as client:
            wait_for_progress(client, "dask.h5", symbols_in("dask.h5"))
            assert not padsim.load_results("dask.h5")["complete"].all()
            workers[0].kill()
            message = client.communicate()[1]
        assert client.returncode == 0, message
    assert cli.rows("dask.h5") == cli.rows("threads.h5")


@pytest.mark.long
def test_no_workers_and_another_padsim(cli, monkeypatch):
    monkeypatch.setattr(dask_pool, "_FIRST_WORKER_SECONDS", 0.3)
    shutil.copytree(Path(padsim.__file__).parent, "other/padsim")
    version = Path("other/padsim/version.py")
    version.write_text(version.read_text().replace(padsim.__version__, "99.0"))
    with loopback_cluster() as cluster:
        assert "has no workers" in cli.refusal(RUN, "--scheduler", cluster.address)
        cluster.add_workers(1, env=os.environ | {"PYTHONPATH": str(Path("other").resolve())})
        assert "padsim on a worker is 99.0" in cli.refusal(RUN, "--scheduler", cluster.address)
    assert not Path("results").exists()


def test_an_unreachable_scheduler(cli, monkeypatch):
    monkeypatch.setattr(dask_pool, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as reserved:  # ours, and not listening
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        assert "cannot reach" in cli.refusal(RUN, "--scheduler", address)


@pytest.mark.parametrize("address", ["", "8786", "two words:1"])
def test_a_malformed_address(cli, address):
    assert "is not an address" in cli.refusal(RUN, "--scheduler", address)


def test_the_missing_extra(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "[cluster]" in cli.refusal(RUN, "--scheduler", "tcp://127.0.0.1:8786")
