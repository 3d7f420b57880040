"""The look that all figures share, and saving them."""

import contextlib
import io
import math
import re
import textwrap
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from padsim.errors import InputError
from padsim.files import write_atomically
from padsim.text import printable

FORMATS = ("png", "pdf", "svg")
MAX_PANELS = 36
# Safe for colour-blind readers, and alternately dark and light for print. Markers repeat the cue.
COLOURS = ("#003f7f", "#e07b00", "#007a55", "#cc79a7", "#000000", "#56b4e9", "#a02c00", "#8c8c8c")
MARKERS = ("o", "s", "D", "^", "P", "X", "*", "p", "h")
_SETTINGS: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.linewidth": 0.7,
    "grid.color": "0.88",
    "grid.linewidth": 0.5,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.hashsalt": "padsim",
    "text.usetex": False,
}


@contextlib.contextmanager
def paper_style() -> Iterator[None]:
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def literal(text: str) -> str:
    """A user's text, with no dollar sign left to start mathematics."""
    return printable(text).replace("$", r"\$")


def constellation_label(name: str) -> str:
    """`qam-256` as the literature writes it."""
    if match := re.fullmatch(r"(qam|psk|gam|sapsk)-(\d+)(?:-(\d+))?", name):
        return f"{match[2]}-{match[1].upper()}" + (f", Γ = {match[3]}" if match[3] else "")
    if match := re.fullmatch(r"opt-(\d+)", name):
        return f"{match[1]} optimized"
    return literal(name if len(name) <= 40 else "…" + name[-39:])


def detector_label(name: str) -> str:
    rule, bracket, rest = name.partition("(")
    return rule.upper() + ("" if rule == "ml" else "-D") + (f" ({literal(rest)}" if bracket else "")


def _power_of_ten(value: float) -> str:
    if value == 0 or value >= 0.1:
        return f"{value:g}"
    mantissa, exponent = f"{value:.3e}".split("e")
    factor = "" if float(mantissa) == 1 else rf"{float(mantissa):g}\times"
    return f"{factor}10^{{{int(exponent)}}}"


def channel_label(sigma_g2: float, sigma_phi2: float) -> str:
    return rf"$\sigma_g^2={_power_of_ten(sigma_g2)}$,  $\sigma_\phi^2={_power_of_ten(sigma_phi2)}$"


def check_panel_count(count: int) -> None:
    if count > MAX_PANELS:
        raise InputError(
            f"that is {count} panels, and a figure holds {MAX_PANELS}; "
            "pick some with --detector, --sigma-g2, --sigma-phi2 or --snr-db"
        )


def panel_grid(
    count: int, size: tuple[float, float], *, margin: float = 0.0, title: str = ""
) -> tuple[Figure, list[Any]]:
    """A figure of `count` panels of `size` inches, with `margin` inches for a legend."""
    check_panel_count(count)
    columns = count if count <= 3 else math.ceil(math.sqrt(count))
    rows = math.ceil(count / columns)
    width = size[0] * columns + margin
    figure = Figure(figsize=(width, size[1] * rows + 0.3 * bool(title)), layout="constrained")
    panels = list(np.ravel(figure.subplots(rows, columns, squeeze=False)))
    for unused in panels[count:]:
        unused.remove()
    if title:
        figure.suptitle(textwrap.fill(literal(title), int(12 * width)), fontsize=10)
    return figure, panels[:count]


def figure_format(path: Path) -> str:
    kind = path.suffix.lower().lstrip(".")
    if kind not in FORMATS:
        raise InputError(f"{path}: a figure's name must end in .png, .pdf or .svg")
    return kind


def save_figure(figure: Figure, path: Path) -> None:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=figure_format(path), dpi=200, bbox_inches="tight")
    write_atomically(path, buffer.getvalue())
