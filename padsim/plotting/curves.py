"""Curves: a colour and marker for each constellation, a line style for each detector."""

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
_DEEPEST_SHOWN = 1e-30  # by default, or one curve in plain AWGN would flatten all the others
_VARIANCES = ("sigma_g2", "sigma_phi2")
_UNITS = {"snr_db": " (dB)", "ebn0_db": " (dB)", "sigma_g2": "", "sigma_phi2": " (rad²)"}
_LABELS = {
    "sep": "Symbol error probability",
    "ber": "Bit error rate",
    "mi": "Symbol-wise rate, MI (bit/symbol)",
    "gmi": "Bit-wise rate, GMI (bit/symbol)",
}


def _column(rows: Sequence[Row], name: str) -> Any:
    return np.array([row[name] for row in rows])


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
    for k in np.flatnonzero(~finite | (finite.sum() == 1 and axis not in _VARIANCES)):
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


def _arrange(files: Sequence[Results]) -> tuple[str, list[str], list[list[Row]]]:
    """The setting along x, those that tell panels apart, and the curves.

    x is the SNR axis of the first file, unless there is one SNR and a variance is swept.
    """
    drawn, snr = [rows for results in files for rows in curves(results)], files[0].snr_axis
    counts = {
        name: len({row[name] for rows in drawn for row in rows}) for name in (snr, *_VARIANCES)
    }
    swept = max(_VARIANCES, key=lambda name: counts[name])
    if counts[snr] > 1 or counts[swept] == 1:
        return snr, list(_VARIANCES), drawn
    fixed = [name for name in counts if name != swept]
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in sorted((rows[0] for rows in drawn), key=lambda row: row[swept]):
        identity = tuple(row[name] for name in ("constellation", "detector", "method", *fixed))
        groups.setdefault(identity, []).append(row)
    return swept, fixed, list(groups.values())


def _scale_x(panel: Axes, axis: str, values: Any, infinity: float) -> None:
    if axis in _VARIANCES and values.min() > 0:
        panel.set_xscale("log")
    elif axis in _VARIANCES:  # with room for a variance of zero
        panel.set_xscale("symlog", linthresh=10 ** math.floor(math.log10(values[values > 0].min())))
    elif math.inf in values:
        _mark_infinity(panel, values, infinity)
    else:
        panel.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10]))


def _limit_y(panel: Axes, lowest: float | None) -> None:
    bottom, top = panel.get_ylim()
    if lowest is None and bottom < _DEEPEST_SHOWN < 1e-10 < top:
        lowest = _DEEPEST_SHOWN
    if (lowest or bottom) < 0.5:  # a union sum far above 1 is not worth the room
        panel.set_ylim(lowest, min(top, 2))


def draw_curves(
    files: Sequence[Results],
    title: str,
    metrics: Sequence[str] = ("sep",),
    lowest: float | None = None,
) -> Figure:
    """One panel for each metric and channel. `lowest` is the bottom of the log axes."""
    axis, fixed, drawn = _arrange(files)
    subjects: dict[tuple[str, tuple[float, ...]], list[list[Row]]] = {}
    for metric in metrics:
        for rows in sorted(drawn, key=lambda rows: [rows[0][name] for name in fixed]):
            if metric in rows[0]:
                subjects.setdefault((metric, tuple(rows[0][name] for name in fixed)), []).append(
                    rows
                )
    figure, panels = style.panel_grid(len(subjects), (4.4, 3.6), title)
    if (most := max(map(len, subjects.values()), default=0)) > _MAX_CURVES:
        raise InputError(f"that is {most} curves; pick some with --constellation or --detector")
    values = np.concatenate([_column(rows, axis) for rows in drawn])
    infinity, key = _place_of_infinity(values), Key([rows[0] for rows in drawn])
    leaders: dict[str, Axes] = {}
    for panel, ((metric, setting), members) in zip(panels, subjects.items(), strict=True):
        panel.set_title(",  ".join(map(style.setting_label, fixed, setting)))
        panel.set(xlabel=f"${style.SYMBOLS[axis]}${_UNITS[axis]}", ylabel=_LABELS[metric])
        panel.set_yscale("linear" if metric in RATES else "log")
        panel.grid(True)
        if leaders.setdefault(metric, panel) is not panel:
            panel.sharey(leaders[metric])
        _scale_x(panel, axis, values, infinity)
        for rows in members:
            _draw(panel, rows, key, axis, metric, infinity)
    for metric in leaders.keys() - RATES:
        _limit_y(leaders[metric], lowest)
    style.add_legend(figure, key.handles())
    return figure
