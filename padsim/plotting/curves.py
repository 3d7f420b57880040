"""Curves over SNR: a colour and marker for each constellation, a line style for each detector."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from padsim.errors import InputError
from padsim.plotting import style
from padsim.results.selection import curves
from padsim.results.table import Results, Row

_DASHES: dict[str, Any] = {"pad": "-", "gap": (0, (5, 2)), "euc": (0, (1, 1.5))}
_SPARE_DASHES = [(0, (on, 1.5, *(1, 1.5) * dots)) for on in (6, 3, 10) for dots in (1, 2, 3)]
_MAX_CURVES = 200


class _Curve(NamedTuple):
    rows: list[Row]

    @property
    def channel(self) -> tuple[float, float]:
        return self.rows[0]["sigma_g2"], self.rows[0]["sigma_phi2"]

    def column(self, name: str) -> Any:
        return np.array([row[name] for row in self.rows])


class _Key:
    """Hands out styles, and remembers them for the legend."""

    def __init__(self) -> None:
        self._constellations: dict[str, dict[str, Any]] = {}
        self._lines: dict[str, dict[str, Any]] = {}
        self.has_bounds = False

    def constellation(self, name: str) -> dict[str, Any]:
        number = len(self._constellations)
        look = {
            "color": style.COLOURS[number % len(style.COLOURS)],
            "marker": style.MARKERS[number % len(style.MARKERS)],
            "markersize": 4,
        }
        return self._constellations.setdefault(name, look)

    def line(self, detector: str) -> dict[str, Any]:
        label = style.detector_label(detector)
        if label not in self._lines:
            taken = [look["linestyle"] for look in self._lines.values()]
            spare = next((each for each in _SPARE_DASHES if each not in taken), "-")
            self._lines[label] = {"linestyle": _DASHES.get(detector, spare), "linewidth": 1.2}
        return self._lines[label]

    def handles(self) -> list[Line2D]:
        entries = [
            Line2D([], [], linestyle="none", label=" " + style.constellation_label(name), **look)
            for name, look in self._constellations.items()
        ]
        entries += [
            Line2D([], [], color="0.2", label=" " + label, **look)
            for label, look in self._lines.items()
        ]
        if self.has_bounds:
            label = " upper bound\n (no errors)"
            entries.append(Line2D([], [], color="0.2", label=label, **_BOUND))
        return entries


_BOUND: dict[str, Any] = {"marker": "v", "markersize": 5, "fillstyle": "none", "linestyle": "none"}


def _place_of_infinity(snrs: Any) -> float:
    finite = snrs[np.isfinite(snrs)]
    return float(finite.max() + max(np.ptp(finite) / 8, 1)) if len(finite) else 0.0


def _draw(panel: Axes, curve: _Curve, key: _Key, infinity: float) -> None:
    look = key.constellation(curve.rows[0]["constellation"])
    line = key.line(curve.rows[0]["detector"])
    snr, bound = curve.column("snr_db"), curve.column("upper_bound")
    x, y = np.minimum(snr, infinity), np.where(bound, np.nan, curve.column("sep"))
    low, high = curve.column("ci_low"), curve.column("ci_high")
    finite = np.isfinite(snr)
    panel.plot(x[finite], y[finite], markevery=max(1, len(x) // 25), **look, **line)
    # The floor stands apart: no line leads to infinity, but a stub shows whose it is.
    for floor in y[~finite]:
        panel.plot([infinity], [floor], **look)
        stub = infinity + np.array([-1, 1]) * max(infinity - x.min(), 8) / 28
        panel.plot(stub, [floor, floor], color=look["color"], **line)
    bars = np.maximum([y - low, high - y], 0)
    panel.errorbar(x, y, bars, fmt="none", ecolor=look["color"], elinewidth=0.7, capsize=1.5)
    if bound.any():
        key.has_bounds = True
        panel.plot(x[bound], high[bound], color=look["color"], **_BOUND)
        # A faint line says which detector's bounds these are.
        panel.plot(
            x, np.where(bound & finite, high, np.nan), color=look["color"], alpha=0.4, **line
        )


def _mark_infinity(panel: Axes, snrs: Any, infinity: float) -> None:
    finite = snrs[np.isfinite(snrs)]
    ticks = sorted(set(finite))
    if len(ticks) > 8:
        spaced = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(ticks[0], ticks[-1])
        ticks = [tick for tick in spaced if ticks[0] <= tick <= ticks[-1]]
    panel.set_xticks([*ticks, infinity], [*(f"{tick:g}" for tick in ticks), "∞"])


def draw_curves(files: Sequence[Results], title: str) -> Figure:
    """One panel for each channel in the files."""
    drawn = [_Curve(rows) for results in files for rows in curves(results)]
    channels = sorted({curve.channel for curve in drawn})
    figure, panels = style.panel_grid(
        len(channels), (4.4, 3.6), margin=1.4, title=title, sharey=True
    )
    if len(drawn) > _MAX_CURVES * len(channels):
        raise InputError(
            f"that is {len(drawn)} curves; pick some with --constellation or --detector"
        )
    snrs = np.concatenate([curve.column("snr_db") for curve in drawn])
    infinity, key = _place_of_infinity(snrs), _Key()
    for panel, channel in zip(panels, channels, strict=True):
        panel.set_yscale("log")
        for curve in drawn:
            if curve.channel == channel:
                _draw(panel, curve, key, infinity)
        panel.set_title(style.channel_label(*channel))
        panel.set_xlabel("$E_s/N_0$ (dB)")
        panel.grid(True)
        if math.inf in snrs:
            _mark_infinity(panel, snrs, infinity)
        if (spec := panel.get_subplotspec()) and spec.is_first_col():
            panel.set_ylabel("Symbol error probability")
    panels[0].set_ylim(top=min(panels[0].get_ylim()[1], 1.3))
    handles = key.handles()
    figure.legend(
        handles=handles, loc="outside right center", handlelength=3, ncols=1 + len(handles) // 22
    )
    return figure
