"""`padsim optimize` as a command with default settings: what it reaches, and at what cost."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import padsim
from benchmarks.measure import command, table

CASES = [
    *((64, 20, 1e-2, 1e-3, detector) for detector in ("pad", "gap", "euc")),
    (64, 30, 1e-2, 1e-3, "pad"),
    *(
        (256, snr, *channel, "pad")
        for snr in (30, 40, 50)
        for channel in [(1e-4, 1e-3), (1e-3, 1e-4)]
    ),
    (1024, 40, 1e-4, 1e-4, "pad"),
    (4096, 50, 1e-5, 1e-4, "pad"),
]


def _rows() -> Iterator[list[object]]:
    for size, snr_db, sigma_g2, sigma_phi2, detector in CASES:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "design.h5")
            channel = ("--snr", snr_db, "--sigma-g2", sigma_g2, "--sigma-phi2", sigma_phi2)
            elapsed, peak = command(
                "optimize", "--M", size, *channel, "--detector", detector, "-o", path
            )
            (row,) = padsim.load_results(path).rows()
        seps = [f"{row['qam_sep']:.2e}", f"{row['sapsk_sep']:.2e}", f"{row['sep']:.3e}"]
        cost = [f"{row['papr_db']:.1f}", f"{elapsed:.0f}", f"{peak:.0f}"]
        yield [size, snr_db, f"{sigma_g2:.0e}, {sigma_phi2:.0e}", f"`{detector}`", *seps, *cost]


def main() -> None:
    command("optimize", "--M", 4, "--snr", 10, "--effort", 0.01)  # compile
    header = [
        "M",
        "dB",
        "σg², σφ²",
        "detector",
        "QAM",
        "best SAPSK",
        "design",
        "PAPR dB",
        "s",
        "MB",
    ]
    table(header, _rows())
