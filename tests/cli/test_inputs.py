"""No command writes over a file that it reads."""

import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import padsim

SWEEP = "--snr-db 10 --symbols 1e3 --force"
FIT = "fit --constellation qam-4 --force"
# The input, and a command whose last word is where it writes.
COMMANDS = [
    ("r.npy", f"{FIT} r.npy --write-config"),
    ("sent.txt", f"{FIT} r.npy --sent sent.txt --write-config"),
    ("c.csv", "fit r.npy --constellation c.csv --force --write-config"),
    ("raw.png", f"{FIT} raw.png --plot"),
    ("r.sigmf-data", f"{FIT} r.sigmf-meta --write-config"),
    ("z.h5", "export z.h5 --format csv --force -o"),
    ("c.mat", "export c.mat:points --force -o"),
    ("c.svg", "plot c.svg -o"),
    ("z.h5", f"simulate --constellation z.h5 {SWEEP} -o"),
    ("z.h5", "approx --constellation z.h5 --snr 10 -o"),
    ("z.h5", "optimize --start z.h5 --snr 10 --force -o"),
    ("link.cfg", f"simulate link.cfg {SWEEP} -o"),
]


@pytest.fixture
def inputs(cli):
    sent = np.arange(400) % 4
    samples = padsim.Channel(snr_db=20).transmit(padsim.qam(4).points[sent], seed=1)
    np.save("r.npy", samples)
    np.savetxt("sent.txt", sent, fmt="%d")
    for name in "raw.png", "r.sigmf-data":
        samples.astype(np.complex64).tofile(name)
    header = '{"core:datatype": "cf32_le", "core:version": "1.0.0"}'
    Path("r.sigmf-meta").write_text(f'{{"global": {header}, "captures": [], "annotations": []}}')
    Path("link.cfg").write_text("constellation: qam-4\n")
    for name in "c.csv", "c.mat", "c.svg --format csv":
        cli(f"export qam-4 -o {name}")
    cli(f"simulate --constellation qam-4 {SWEEP} -o z.h5")


@pytest.mark.long
def test_by_any_spelling_or_link(cli, inputs):
    for name, line in COMMANDS:
        Path(f"soft-{name}").unlink(missing_ok=True)
        Path(f"soft-{name}").symlink_to(name)
        Path(f"hard-{name}").unlink(missing_ok=True)
        os.link(name, f"hard-{name}")
        before = Path(name).read_bytes()
        for spelling in name, Path(name).resolve(), f"no/../{name}", f"soft-{name}", f"hard-{name}":
            assert "is an input of this command" in cli.refusal(line, spelling), line
        assert Path(name).read_bytes() == before


def test_two_outputs_cannot_be_one_file(cli, inputs):
    assert "both name" in cli.refusal(f"{FIT} r.npy --plot a.svg --write-config ./a.svg")


def test_fit_takes_threads(cli, inputs, monkeypatch):
    sizes, make = [], ThreadPoolExecutor.__init__
    monkeypatch.setattr(ThreadPoolExecutor, "__init__", lambda s, n: sizes.append(n) or make(s, n))
    np.save("long.npy", np.tile(np.load("r.npy"), 12))
    reports = set()
    for threads in 1, 3:
        sizes.clear()
        reports.add(cli(f"{FIT} long.npy --threads {threads}").stdout)
        assert set(sizes) == {threads}
    assert len(reports) == 1
