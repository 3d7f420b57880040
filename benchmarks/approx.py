"""`padsim approx` as a command at one point, with the noise scaled so that SEP stays near 1e-3."""

import math
from collections.abc import Iterator

from benchmarks.measure import command, table


def _rows() -> Iterator[list[object]]:
    for size in (256, 1024, 4096, 16384):
        variance, snr_db = 0.04 / size, 10 * math.log10(size) + 9
        setting = ("--sigma-g2", variance, "--sigma-phi2", variance, "--snr-db", snr_db)
        runs = [
            command("approx", "--constellation", f"{family}-{size}", "--formula", formula, *setting)
            for family in ("qam", "gam")
            for formula in ("skew-normal", "quadratic")
        ]
        yield [
            size,
            *(f"{elapsed:.1f} s" for elapsed, _ in runs),
            f"{max(mb for _, mb in runs):.0f}",
        ]


def main() -> None:
    command("approx", "--constellation", "qam-16", "--snr-db", 20)  # compile
    kinds = ["QAM, skew-normal", "QAM, quadratic", "GAM, skew-normal", "GAM, quadratic"]
    table(["M", *kinds, "peak MB"], _rows())
