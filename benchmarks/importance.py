"""The cost of a ±2% interval on 256 points, set-up included, in plain symbols at 30 dB."""

from collections.abc import Iterator
from functools import partial

import padsim
from benchmarks.measure import CHANNEL_B, POINT, seconds, table

_MILD = {"sigma_g2": 5e-5, "sigma_phi2": 5e-5}
_CASES = [
    ("sapsk-256-8", 80, CHANNEL_B, "pad"),
    ("qam-256", 35, _MILD, "pad"),
    ("qam-256", 38, _MILD, "euc"),
    ("gam-256", 42, _MILD, "gap"),
    ("qam-256", 44, _MILD, "pad"),
    ("sapsk-256-16", 50, _MILD, "pad"),
    ("qam-256", 39, {}, "euc"),
    ("qam-256", 44, _MILD, "ml"),
]


def _rows() -> Iterator[list[object]]:
    plain = seconds(
        lambda seed: padsim.estimate_sep(padsim.qam(256), POINT, symbols=5e7, seed=seed)
    )
    for name, snr_db, variances, detector in _CASES:
        channel = padsim.Channel(snr_db=snr_db, **variances)
        run = partial(
            padsim.estimate_sep, padsim.constellation(name), channel, detector, method="importance"
        )
        cost, found = seconds(lambda seed, run=run: run(seed=seed)) / plain * 5e7, run()
        setting = f"{name}, `{detector}`, {snr_db} dB, {channel.sigma_g2:g}, {channel.sigma_phi2:g}"
        yield [
            setting,
            f"{found.sep:.1e}",
            f"{found.relative_error:.1%}",
            found.symbols,
            f"{cost:.1e}",
        ]


def main() -> None:
    table(["case (σg², σφ² last)", "SEP", "±", "samples", "cost in plain symbols"], _rows())
