"""`padsim optimize --objective gmi` in AWGN beside the published designs, with default settings."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import padsim
from benchmarks.measure import command, table

# M, dB and GMI, from TU Eindhoven's database of constellations. Most are by Sillekens et al.
PUBLISHED = [
    (16, 10, 3.1759),
    (64, 15, 4.7991),
    (128, 18, 5.7644),
    (256, 20, 6.4747),
    (1024, 25, 8.1588),
    (4096, 30, 9.8395),
]
_SETTINGS = ("--objective", "gmi", "--detector", "euc", "--sigma-g2", 0, "--sigma-phi2", 0)


def _rows(folder: str) -> Iterator[list[object]]:
    for size, snr_db, published in PUBLISHED:
        path = Path(folder, f"{size}.h5")
        elapsed, _ = command("optimize", "--M", size, "--snr", snr_db, *_SETTINGS, "-o", path)
        (row,) = padsim.load_results(path).rows()
        rates = (f"{each:.4f}" for each in (row["qam_gmi"], published, row["gmi"]))
        yield [size, snr_db, *rates, f"{row['gmi'] - published:+.4f}", f"{elapsed:.0f}"]


def main() -> None:
    command("optimize", "--M", 16, "--snr", 10, *_SETTINGS, "--effort", 0.01)  # compile
    with tempfile.TemporaryDirectory() as folder:
        table(["M", "dB", "Gray QAM", "published", "design", "gain", "s"], _rows(folder))
