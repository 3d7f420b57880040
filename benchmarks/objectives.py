"""Designs for bits beside Gray QAM, with default settings."""

from collections.abc import Iterator

import padsim
from benchmarks.measure import table

_IMPAIRED = padsim.Channel(snr_db=20, sigma_g2=1e-2, sigma_phi2=1e-3)
_CASES = [
    (64, _IMPAIRED, "pad", "gmi"),
    (64, _IMPAIRED, "pad", "ber"),
]


def _rows() -> Iterator[list[object]]:
    for size, channel, detector, objective in _CASES:
        design = padsim.optimize(size, channel, detector, objective=objective)
        values = (f"{each.measures[objective].value:.4g}" for each in (design.qam, design.estimate))
        setting = f"{channel.sigma_g2:g}, {channel.sigma_phi2:g}"
        yield [size, f"{channel.snr_db:g}", setting, f"`{detector}`", objective.upper(), *values]


def main() -> None:
    table(["M", "dB", "σg², σφ²", "detector", "objective", "Gray QAM", "design"], _rows())
