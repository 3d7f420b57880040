"""Curves over SNR: a colour and marker for each constellation, a line style for each detector."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from padsim.errors import InputError
from padsim.estimation.tally import RATES, measure_columns
from padsim.plotting import style
from padsim.plotting.legend import Key
from padsim.results.selection import curves
from padsim.results.table import Results, Row

_MAX_CURVES = 200
_LABELS = {
    "snr_db": "$E_s/N_0$ (dB)",
    "ebn0_db": "$E_b/N_0$ (dB)",
    "sep": "Symbol error probability",
    "ber": "Bit error rate",
    "mi": "Symbol-wise rate, MI (bit/symbol)",
    "gmi": "Bit-wise rate, GMI (bit/symbol)",
}


def _column(rows: Sequence[Row], name: str) -> Any:
    return np.array([row[name] for row in rows])


def _channel(rows: Sequence[Row]) -> tuple[float, float]:
    return rows[0]["sigma_g2"], rows[0]["sigma_phi2"]


def _place_of_infinity(snrs: Any) -> float:
    finite = snrs[np.isfinite(snrs)]
    return float(finite.max() + max(np.ptp(finite) / 8, 1)) if len(finite) else 0.0


def _draw(
    panel: Axes, rows: Sequence[Row], key: Key, axis: str, metric: str, infinity: float
) -> None:
    look, (value, low, high) = key.look(rows[0]), measure_columns(metric)
    line: dict[str, Any] = look | {"marker": ""}
    snr, y = _column(rows, axis), _column(rows, value)
    x, finite, bound = (
        np.minimum(snr, infinity),
        np.isfinite(snr),
        (y <= 0) & (metric not in RATES),
    )
    y = np.where(bound, np.nan, y)
    panel.plot(x[finite], y[finite], markevery=max(1, len(x) // 25), **look)
    # No line leads to the floor at infinity, or to a lone point: a stub shows whose it is.
    for k in np.flatnonzero(~finite | (finite.sum() == 1)):
        panel.plot(x[k], y[k], **look)
        panel.plot(x[k] + np.array([-1, 1]) * max(np.ptp(x), 8) / 28, [y[k], y[k]], **line)
    if (doubted := np.array([bool(row.get("warning")) for row in rows])).any():
        panel.plot(x[doubted], y[doubted], **key.doubt(look["color"]))
    if high in rows[0]:
        top = _column(rows, high)
        bars = np.maximum([y - _column(rows, low), top - y], 0)
        panel.errorbar(x, y, bars, fmt="none", ecolor=look["color"], elinewidth=0.7, capsize=1.5)
        if bound.any():
            panel.plot(x[bound], top[bound], **key.bound(look["color"]))
            # A faint line says which detector's bounds these are.
            panel.plot(x, np.where(bound & finite, top, np.nan), alpha=0.4, **line)


def _mark_infinity(panel: Axes, snrs: Any, infinity: float) -> None:
    finite = snrs[np.isfinite(snrs)]
    ticks = sorted(set(finite))
    if len(ticks) > 8:
        spaced = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(ticks[0], ticks[-1])
        ticks = [tick for tick in spaced if ticks[0] <= tick <= ticks[-1]]
    panel.set_xticks([*ticks, infinity], [*(f"{tick:g}" for tick in ticks), "∞"])


def draw_curves(files: Sequence[Results], title: str, metrics: Sequence[str] = ("sep",)) -> Figure:
    """One panel for each metric and channel, over the SNR axis of the first file."""
    drawn = [rows for results in files for rows in curves(results)]
    channels, axis = sorted({_channel(rows) for rows in drawn}), files[0].snr_axis
    subjects = list(itertools.product(metrics, channels))
    figure, panels = style.panel_grid(len(subjects), (4.4, 3.6), margin=1.4, title=title)
    if len(drawn) > _MAX_CURVES * len(channels):
        raise InputError(
            f"that is {len(drawn)} curves; pick some with --constellation or --detector"
        )
    snrs = np.concatenate([_column(rows, axis) for rows in drawn])
    infinity, key = _place_of_infinity(snrs), Key([rows[0] for rows in drawn])
    leaders: dict[str, Axes] = {}
    for panel, (metric, channel) in zip(panels, subjects, strict=True):
        panel.set(xlabel=_LABELS[axis], ylabel=_LABELS[metric], title=style.channel_label(*channel))
        panel.set_yscale("linear" if metric in RATES else "log")
        panel.grid(True)
        if leaders.setdefault(metric, panel) is not panel:
            panel.sharey(leaders[metric])
        for rows in drawn:
            if _channel(rows) == channel and metric in rows[0]:
                _draw(panel, rows, key, axis, metric, infinity)
        if math.inf in snrs:
            _mark_infinity(panel, snrs, infinity)
    for metric, panel in leaders.items():
        bottom, top = panel.get_ylim()
        if metric not in RATES and bottom < 0.5:  # a union sum far above 1 is not worth the room
            panel.set_ylim(top=min(top, 2))
    handles = key.handles()
    figure.legend(
        handles=handles, loc="outside right center", handlelength=3, ncols=1 + len(handles) // 22
    )
    return figure
