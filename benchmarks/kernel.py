"""Monte Carlo speed on 256-QAM at 30 dB, channel a, noise generation and set-up included."""

from collections.abc import Callable, Iterator
from functools import partial

import padsim
from benchmarks import peers
from benchmarks.measure import CONFIGS, POINT, command, seconds, table
from padsim.config.loading import load_config

Run = Callable[[int, int], float]  # (symbols, seed) to SEP


def _ours(size: int, channel: padsim.Channel, detector: str, threads: int | None = None) -> Run:
    constellation = padsim.qam(size)
    return lambda symbols, seed: (
        padsim.estimate_sep(
            constellation, channel, detector, symbols=symbols, seed=seed, threads=threads
        ).sep
    )


def _cases() -> Iterator[tuple[str, Run, int]]:
    yield "NumPy broadcast, `pad`", partial(peers.numpy_pad, padsim.qam(256).points, POINT), 10**5
    yield "komm slicer, `euc`", partial(peers.komm_euc, 256, POINT, slicer=True), 10**6
    yield "komm search, `euc`", partial(peers.komm_euc, 256, POINT, slicer=False), 10**5
    if peers.HAS_SIONNA:
        yield "Sionna, `euc`", partial(peers.sionna_euc, 256, POINT), 10**5
    yield "padsim `pad`, one thread", _ours(256, POINT, "pad", 1), 10**8
    for detector in ("pad", "euc", "ml"):
        yield f"padsim `{detector}`", _ours(256, POINT, detector), 10**8
    yield "padsim `pad`, 10⁷ symbols", _ours(256, POINT, "pad"), 10**7
    dense = padsim.Channel(snr_db=45, sigma_g2=1e-5, sigma_phi2=1e-5)
    for symbols, note in (10**8, ""), (10**7, ", 10⁷ symbols"):
        yield f"padsim `pad`, 4096-QAM at 45 dB{note}", _ours(4096, dense, "pad"), symbols


def main() -> None:
    rows = [
        (name, symbols / seconds(partial(run, symbols)), f"{run(symbols, 0):.2e}")
        for name, run, symbols in _cases()
    ]
    baseline, slicer = rows[0][1], rows[1][1]
    figure = load_config(CONFIGS / "fig3a.yaml", {})
    elapsed = min(command("simulate", CONFIGS / "fig3a.yaml")[0] for _ in range(3))
    rows.append(
        (f"all of fig3a as a command, {elapsed:.1f} s", figure.size * figure.symbols / elapsed, "")
    )
    table(
        ["", "million symbols/s", "× NumPy", "× komm slicer", "SEP"],
        (
            (name, f"{rate / 1e6:.3g}", f"{rate / baseline:.1f}", f"{rate / slicer:.2f}", sep)
            for name, rate, sep in rows
        ),
    )
