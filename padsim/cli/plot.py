"""`padsim plot`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from padsim.cli import options
from padsim.cli.terminal import notify
from padsim.errors import InputError


def _default_path(source: str) -> Path:
    """Beside a file, or for a name such as dvbs2-16apsk-3/4 in this folder."""
    if Path(source).suffix:
        return Path(source).with_suffix(".png")
    return Path(re.sub(r"[^\w-]+", "-", source) + ".png")


def plot(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="SOURCE...", help="Result files, or constellations by name or file."
        ),
    ],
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
    labels: Annotated[bool, typer.Option("--labels", help="Add the bit labels.")] = False,
    metrics: Annotated[
        options.Many,
        typer.Option(
            "--metrics",
            "--metric",
            metavar="NAMES",
            help="The curves to draw; by default all there are.",
        ),
    ] = None,
    ymin: Annotated[
        float | None,
        typer.Option(min=1e-300, max=0.1, metavar="P", help="The bottom of the log axis."),
    ] = None,
    title: options.Title = None,
    constellation: options.Constellations = None,
    detector: options.Detectors = None,
    sigma_g2: options.SigmaG2 = None,
    sigma_phi2: options.SigmaPhi2 = None,
    snr_db: options.SnrDb = None,
    ebn0_db: options.EbN0Db = None,
) -> None:
    """Draw one figure from result files, or from what the flags pick, or of constellations.

    \b
    Examples:
      padsim plot results/fig5a.h5 results/fig5a-approx.h5 -o fig5a.pdf
      padsim plot results/fig2-designs.h5 --regions --cloud
      padsim plot gam-256 my-points.mat -o points.svg
    """
    flags = dict(locals())
    from padsim.cli.panels import panel_of, subjects_of
    from padsim.cli.picking import open_source, pick_metrics
    from padsim.plotting.curves import draw_curves
    from padsim.plotting.points import draw_points, extent_of
    from padsim.plotting.style import figure_format, paper_style, save_figure
    from padsim.results.table import Results

    opened = [open_source(source, flags) for source in sources]
    files = [each for each in opened if isinstance(each, Results)]
    bare = [(each, None) for each in opened if not isinstance(each, Results)]
    if bare and (regions or cloud or points is False):
        raise InputError("--regions, --cloud and --curves need a channel: plot a result file")
    path = output or _default_path(sources[0])
    figure_format(path)
    if not bare and not any(next(results.indices(), None) for results in files):
        raise InputError(f"{sources[0]} has no results yet; run its command again to resume")
    heading = files[0].attributes["title"] if title is None and files else title or ""
    if points is None:
        points = (
            bool(bare)
            or regions
            or cloud
            or labels
            or all(results.kind == "design" for results in files)
        )
    with paper_style():
        if points:
            subjects = [*subjects_of(files, regions or cloud), *bare]
            extent = extent_of([each for each, _ in subjects])
            panels = [
                panel_of(each, extent, regions=regions, cloud=cloud, labels=labels)
                for each in subjects
            ]
            save_figure(draw_points(panels, extent, heading), path)
        else:
            save_figure(draw_curves(files, heading, pick_metrics(files, metrics), ymin), path)
    notify(f"Saved {path}")
