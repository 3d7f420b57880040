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
    points: Annotated[
        bool | None,
        typer.Option(
            "--points/--curves", help="Draw constellations, or curves. Designs default to points."
        ),
    ] = None,
    regions: Annotated[bool, typer.Option("--regions", help="Add the decision regions.")] = False,
    cloud: Annotated[bool, typer.Option("--cloud", help="Add received samples.")] = False,
    title: options.Title = None,
    constellation: options.Constellations = None,
    detector: options.Detectors = None,
    sigma_g2: options.SigmaG2 = None,
    sigma_phi2: options.SigmaPhi2 = None,
    snr_db: options.SnrDb = None,
) -> None:
    """Draw one figure from one or more result files, or from what the flags pick.

    \b
    Examples:
      padsim plot results/fig5a.h5 results/fig5a-approx.h5 -o fig5a.pdf
      padsim plot results/fig2-designs.h5 --regions --cloud
    """
    flags = dict(locals())
    from padsim.cli.panels import panel_of, subjects_of
    from padsim.cli.picking import open_results
    from padsim.plotting.curves import draw_curves
    from padsim.plotting.points import draw_points, extent_of
    from padsim.plotting.style import figure_format, paper_style, save_figure

    files = [open_results(source, flags) for source in sources]
    path = output or sources[0].with_suffix(".png")
    figure_format(path)
    if not any(next(results.indices(), None) for results in files):
        raise InputError(f"{sources[0]} has no results yet; run its command again to resume")
    heading = files[0].attributes["title"] if title is None else title
    if points is None:
        points = regions or cloud or all(results.kind == "design" for results in files)
    with paper_style():
        if points:
            subjects = subjects_of(files, regions or cloud)
            extent = extent_of([each for each, _ in subjects])
            panels = [panel_of(each, extent, regions=regions, cloud=cloud) for each in subjects]
            save_figure(draw_points(panels, extent, heading), path)
        else:
            save_figure(draw_curves(files, heading), path)
    notify(f"Saved {path}")
