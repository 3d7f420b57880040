"""LLRs of 256-QAM at 30 dB, channel a."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import padsim
from benchmarks import peers
from benchmarks.measure import POINT, one_core, seconds, table, tuned


def _cases(samples: np.ndarray) -> Iterator[tuple[str, Callable, int]]:
    def best(peer: Callable, **options: str) -> Callable:
        peer = partial(peer, 256, channel=POINT, **options)
        return tuned(peer, lambda run, _: run(samples[:8192]), block=(64, 256, 1024, 4096))

    yield "komm, `euc`, exact", best(peers.komm_llr), 20_000
    if peers.HAS_SIONNA:
        for name, method in ("exact", "app"), ("max-log", "maxlog"):
            yield f"Sionna, `euc`, {name}", best(peers.sionna_llr, method=method), 20_000
    for detector in ("euc", "pad", "ml"):
        for name in ("exact", "max-log"):
            options = {"detector": detector, "max_log": name == "max-log"}
            run = partial(padsim.llr, constellation=padsim.qam(256), channel=POINT, **options)
            yield f"padsim, `{detector}`, {name}", run, 100_000 if detector == "ml" else 1_000_000
    spiral = partial(padsim.llr, constellation=padsim.label(padsim.gam(256)), channel=POINT)
    yield "padsim, `euc`, exact, 256-GAM", partial(spiral, detector="euc"), 1_000_000


def main() -> None:
    samples = POINT.transmit(np.resize(padsim.qam(256).points, 10**6), seed=1)
    with one_core(), np.errstate(divide="ignore"):  # komm's LLRs of far bits are infinite
        rates = {
            name: count / seconds(lambda _, run=run, count=count: run(samples[:count]))
            for name, run, count in _cases(samples)
        }
    fastest = max(rate for name, rate in rates.items() if not name.startswith("padsim"))
    table(
        ["one core", "million samples/s", "× the fastest peer"],
        ((name, f"{rate / 1e6:.3g}", f"{rate / fastest:.1f}") for name, rate in rates.items()),
    )
