"""SEP on links with a linewidth, and how well the memoryless channel stands in for them."""

import math
import warnings

import padsim
from benchmarks.measure import table
from padsim.limits import RECOVERIES

_KEYS = ("snr_db", "sigma_g2", "sigma_phi2", "linewidth")
_LINKS = [
    (64, (28, 1e-3, 0, 1e-4)),
    (256, (35, 1e-4, 0, 5e-5)),
    (256, (35, 1e-4, 5e-4, 1e-5)),
    (256, (math.inf, 1e-4, 0, 5e-5)),
]
_SYMBOLS, _LEAST_ERRORS = 1e7, 5
_SHAPED, _SHAPED_SYMBOLS = [(5.5, 21), (4.5, 17), (4.5, 13), (4.5, 11)], 5e5  # entropy and dB


def _sep(row: dict) -> str:
    return f"{row['sep']:.2e}" if row["errors"] else f"< {row['ci_high']:.1e}"


def _over_memoryless(row: dict, points: padsim.Constellation) -> str:
    if row["errors"] < _LEAST_ERRORS:
        return "too few errors"
    variances = {
        "sigma_g2": row["sigma_g2"],
        "sigma_phi2": row["sigma_phi2"] + row["residual_predicted"],
    }
    channel = padsim.Channel(snr_db=row["snr_db"], **variances)
    return f"{row['sep'] / padsim.estimate_sep(points, channel, method='importance').sep:.2f}"


def _shaped_row(entropy: float, snr_db: float) -> list[str]:
    keys = {"constellation": "qam-64", "shaping": "mb", "linewidth": 1e-4, "recovery": RECOVERIES}
    found = padsim.simulate(keys, entropy=entropy, snr_db=snr_db, symbols=_SHAPED_SYMBOLS)
    return [f"{entropy:g}, {snr_db:g}", *(f"{row['sep']:.2e}" for row in found.rows())]


def main() -> None:
    warnings.simplefilter("ignore", padsim.PadsimWarning)
    seps, ratios = [], []
    for size, link in _LINKS:
        keys = dict(zip(_KEYS, link, strict=True), symbols=_SYMBOLS)
        square = padsim.simulate(keys, constellation=f"qam-{size}", recovery=RECOVERIES).rows()
        euc = padsim.simulate(keys, constellation=f"qam-{size}", detector="euc").rows()
        design = padsim.simulate(keys, constellation=f"opt-{size}")
        name = ", ".join(f"{value:g}" for value in (size, *link))
        values = (_sep(row) for row in [*euc, *square, *design.rows()])
        seps.append([name, f"{square[0]['residual_variance']:.2e}", *values])
        ratios.append([name, *(_over_memoryless(row, padsim.qam(size)) for row in square)])
        ratios[-1].append(_over_memoryless(design.rows()[0], design.alphabets[0]))
    link, trackers = "M, dB, σg², σφ², Δf·T", [f"`{name}`" for name in RECOVERIES]
    table([link, "residual", "`pilots`, `euc`", *trackers, "a design"], seps)
    table([link, *trackers, "a design"], ratios)
    table(["entropy, dB", *trackers], (_shaped_row(*each) for each in _SHAPED))
