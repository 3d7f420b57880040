"""The Es/N0 at which 256 points reach a GMI of 6.5 bits under `pad`, with each kind of shaping."""

import math
from collections.abc import Iterator

import padsim
from benchmarks.measure import CHANNEL_A, table

SIZE, BITS = 256, 6.5
KINDS = {
    "QAM": (f"qam-{SIZE}", "none"),
    "QAM, `mb`": (f"qam-{SIZE}", "mb"),
    "QAM, `optimal`": (f"qam-{SIZE}", "optimal"),
    "geometry": (f"opt-{SIZE}", "none"),
    "both": (f"opt-{SIZE}", "optimal"),
}
# Böcherer, Steiner and Schulte, IEEE Trans. Commun. 63, 2015: points, bits of MI and Es/N0.
PUBLISHED = (16, 2, 4.8180), (64, 4, 11.8425), (256, 6, 18.0910)


def _rows() -> Iterator[list[str]]:
    for name, (constellation, shaping) in KINDS.items():
        keys = {"constellation": constellation, "shaping": shaping}
        aim = {"objective": "gmi"} if name != "QAM" else {}
        found = padsim.simulate(keys | aim | CHANNEL_A, target=f"gmi={BITS}", method="exact")
        (row,) = found.rows()
        needed = row["snr_db"] - row["penalty_db"], row["snr_db"]
        entropy = row.get("source_entropy", math.log2(SIZE))
        yield [name, *(f"{each:.3f}" for each in needed), f"{entropy:.2f}"]
    yield ["log2(1 + SNR)", f"{10 * math.log10(2**BITS - 1):.3f}", "", ""]


def _published_rows() -> Iterator[list[str]]:
    for size, bits, snr_db in PUBLISHED:
        keys = {"constellation": f"qam-{size}", "detector": "euc", "target": f"mi={bits}"}
        found = padsim.simulate(keys, shaping=["mb", "optimal"], method="exact")["snr_db"]
        yield [f"{size}-QAM", str(bits), *(f"{each:.4f}" for each in (snr_db, *found.ravel()))]


def main() -> None:
    table(["", "dB in AWGN", "dB on channel a", "H on channel a"], _rows())
    table(["AWGN", "MI", "published dB", "`mb`", "`optimal`"], _published_rows())
