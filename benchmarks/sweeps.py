"""Time and memory against the number of points: 64-QAM, 10⁶ symbols each, checkpoints included."""

from benchmarks.measure import command, table

_RUN = ("simulate", "--constellation", "qam-64", "--sigma-phi2", "1e-3", "--symbols", "1e6")


def main() -> None:
    command(*_RUN, "--snr-db", 20)  # compile
    grids = {1: "20", 1000: "10.02:0.02:30", 10_000: "10.002:0.002:30"}
    runs = ((points, command(*_RUN, "--snr-db", grid)) for points, grid in grids.items())
    table(["points", "seconds", "peak MB"], ((n, f"{s:.1f}", f"{mb:.0f}") for n, (s, mb) in runs))
