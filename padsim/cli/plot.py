"""`padsim plot`."""

from pathlib import Path
from typing import Annotated

import typer

from padsim.cli import options
from padsim.cli.terminal import notify
from padsim.errors import InputError


def plot(
    sources: Annotated[list[Path], typer.Argument(metavar="RESULT.h5...", help="Result files.")],
    output: Annotated[
        Path | None,
        typer.Option(
            "-o",
            "--output",
            metavar="OUT.png|pdf|svg",
            help="By default a PNG beside the first file.",
        ),
    ] = None,
    title: options.Title = None,
    constellation: options.Constellations = None,
    detector: options.Detectors = None,
    sigma_g2: options.SigmaG2 = None,
    sigma_phi2: options.SigmaPhi2 = None,
    snr_db: options.SnrDb = None,
) -> None:
    """Draw one figure from one or more result files, or from what the flags pick.

    \b
    Example:
      padsim plot results/fig3a.h5 -o fig3a.pdf
    """
    flags = dict(locals())
    from padsim.cli.picking import open_results
    from padsim.plotting.curves import draw_curves
    from padsim.plotting.style import figure_format, paper_style, save_figure

    files = [open_results(source, flags) for source in sources]
    path = output or sources[0].with_suffix(".png")
    figure_format(path)
    if not any(next(results.indices(), None) for results in files):
        raise InputError(f"{sources[0]} has no results yet; run its command again to resume")
    with paper_style():
        heading = files[0].attributes["title"] if title is None else title
        save_figure(draw_curves(files, heading), path)
    notify(f"Saved {path}")
