"""`padsim fit` as a command, blind, on raw captures of 256-QAM at 35 dB, channel a."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import padsim
from benchmarks.measure import CHANNEL_A, command, table


def _rows() -> Iterator[list[object]]:
    channel, rng = padsim.Channel(snr_db=35, **CHANNEL_A), np.random.default_rng(1)
    for blocks in (1, 1, 1000):  # the first run compiles
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "capture.cf32")
            with path.open("wb") as stream:
                for _ in range(blocks):
                    sent = rng.choice(padsim.qam(256).points, 10**5)
                    channel.transmit(sent, seed=rng).astype(np.complex64).tofile(stream)
            elapsed, peak = command(
                "fit", path, "--constellation", "qam-256", "--plot", "cloud.png"
            )
        yield [f"{blocks * 10**5:,}", f"{elapsed:.1f}", f"{peak:.0f}"]


def main() -> None:
    table(["samples", "seconds", "peak MB"], list(_rows())[1:])
