"""LLRs of 256-QAM at 30 dB, channel a."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import padsim
from benchmarks import peers
from benchmarks.measure import POINT, seconds, table


def _cases() -> Iterator[tuple[str, Callable, int]]:
    yield "komm, `euc`, exact", partial(peers.komm_llr, 256, channel=POINT), 20_000
    if peers.HAS_SIONNA:
        for name, method in ("exact", "app"), ("max-log", "maxlog"):
            run = partial(peers.sionna_llr, 256, channel=POINT, method=method)
            yield f"Sionna, `euc`, {name}", run, 20_000
    for detector in ("euc", "pad", "ml"):
        for name in ("exact", "max-log"):
            options = {"detector": detector, "max_log": name == "max-log"}
            run = partial(padsim.llr, constellation=padsim.qam(256), channel=POINT, **options)
            yield f"padsim, `{detector}`, {name}", run, 100_000 if detector == "ml" else 1_000_000


def main() -> None:
    samples = POINT.transmit(np.resize(padsim.qam(256).points, 10**6), seed=1)
    with np.errstate(divide="ignore"):  # komm's LLRs of far bits are infinite
        rates = {
            name: count / seconds(lambda _, run=run, count=count: run(samples[:count]))
            for name, run, count in _cases()
        }
    fastest = max(rate for name, rate in rates.items() if not name.startswith("padsim"))
    table(
        ["", "million samples/s", "× the fastest peer"],
        ((name, f"{rate / 1e6:.3g}", f"{rate / fastest:.1f}") for name, rate in rates.items()),
    )
