"""Curves over SNR: a colour and marker for each constellation, a line style for each detector."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from padsim.errors import InputError
from padsim.plotting import style
from padsim.plotting.legend import Key
from padsim.results.selection import curves
from padsim.results.table import Results, Row

_MAX_CURVES = 200


def _column(rows: Sequence[Row], name: str) -> Any:
    return np.array([row.get(name) or 0 for row in rows])


def _channel(rows: Sequence[Row]) -> tuple[float, float]:
    return rows[0]["sigma_g2"], rows[0]["sigma_phi2"]


def _place_of_infinity(snrs: Any) -> float:
    finite = snrs[np.isfinite(snrs)]
    return float(finite.max() + max(np.ptp(finite) / 8, 1)) if len(finite) else 0.0


def _draw(panel: Axes, rows: Sequence[Row], key: Key, infinity: float) -> None:
    look = key.look(rows[0])
    colour = look["color"]
    line: dict[str, Any] = look | {"marker": ""}
    snr, y, bound = _column(rows, "snr_db"), _column(rows, "sep"), _column(rows, "upper_bound") > 0
    x, y, finite = (
        np.minimum(snr, infinity),
        np.where(bound | (y <= 0), np.nan, y),
        np.isfinite(snr),
    )
    panel.plot(x[finite], y[finite], markevery=max(1, len(x) // 25), **look)
    # No line leads to the floor at infinity, or to a lone point: a stub shows whose it is.
    for k in np.flatnonzero(~finite | (finite.sum() == 1)):
        panel.plot(x[k], y[k], **look)
        panel.plot(x[k] + np.array([-1, 1]) * max(np.ptp(x), 8) / 28, [y[k], y[k]], **line)
    if (doubted := np.array([bool(row.get("warning")) for row in rows])).any():
        panel.plot(x[doubted], y[doubted], **key.doubt(colour))
    if "ci_high" in rows[0]:
        high = _column(rows, "ci_high")
        bars = np.maximum([y - _column(rows, "ci_low"), high - y], 0)
        panel.errorbar(x, y, bars, fmt="none", ecolor=colour, elinewidth=0.7, capsize=1.5)
        if bound.any():
            panel.plot(x[bound], high[bound], **key.bound(colour))
            # A faint line says which detector's bounds these are.
            panel.plot(x, np.where(bound & finite, high, np.nan), alpha=0.4, **line)


def _mark_infinity(panel: Axes, snrs: Any, infinity: float) -> None:
    finite = snrs[np.isfinite(snrs)]
    ticks = sorted(set(finite))
    if len(ticks) > 8:
        spaced = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(ticks[0], ticks[-1])
        ticks = [tick for tick in spaced if ticks[0] <= tick <= ticks[-1]]
    panel.set_xticks([*ticks, infinity], [*(f"{tick:g}" for tick in ticks), "∞"])


def draw_curves(files: Sequence[Results], title: str) -> Figure:
    """One panel for each channel in the files."""
    drawn = [rows for results in files for rows in curves(results)]
    channels = sorted({_channel(curve) for curve in drawn})
    figure, panels = style.panel_grid(
        len(channels), (4.4, 3.6), margin=1.4, title=title, sharey=True
    )
    if len(drawn) > _MAX_CURVES * len(channels):
        raise InputError(
            f"that is {len(drawn)} curves; pick some with --constellation or --detector"
        )
    snrs = np.concatenate([_column(curve, "snr_db") for curve in drawn])
    infinity, key = _place_of_infinity(snrs), Key([curve[0] for curve in drawn])
    for panel, channel in zip(panels, channels, strict=True):
        panel.set_yscale("log")
        for curve in drawn:
            if _channel(curve) == channel:
                _draw(panel, curve, key, infinity)
        panel.set_title(style.channel_label(*channel))
        panel.set_xlabel("$E_s/N_0$ (dB)")
        panel.grid(True)
        if math.inf in snrs:
            _mark_infinity(panel, snrs, infinity)
        if (spec := panel.get_subplotspec()) and spec.is_first_col():
            panel.set_ylabel("Symbol error probability")
    if panels[0].get_ylim()[0] < 0.5:  # a union sum far above 1 is not worth the room
        panels[0].set_ylim(top=min(panels[0].get_ylim()[1], 2))
    handles = key.handles()
    figure.legend(
        handles=handles, loc="outside right center", handlelength=3, ncols=1 + len(handles) // 22
    )
    return figure
