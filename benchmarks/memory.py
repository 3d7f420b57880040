"""Peak memory of `padsim simulate` on 256-QAM, with kernels already compiled."""

from benchmarks.measure import command, table

_RUN = ("simulate", "--constellation", "qam-256", "--sigma-phi2", "1e-3", "--snr-db", "30")


def main() -> None:
    command(*_RUN)
    runs = ((symbols, command(*_RUN, "--symbols", symbols)) for symbols in ("1e7", "1e9"))
    table(["symbols", "seconds", "peak MB"], ((n, f"{s:.1f}", f"{mb:.0f}") for n, (s, mb) in runs))
