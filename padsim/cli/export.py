"""`padsim export`."""

from pathlib import Path
from typing import Annotated

import typer

from padsim.cli import options
from padsim.cli.terminal import notify


def export(
    source: Annotated[Path, typer.Argument(metavar="RESULT.h5", help="A result file.")],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="POINTS.csv")],
    constellation: options.Constellations = None,
    detector: options.Detectors = None,
    sigma_g2: options.SigmaG2 = None,
    sigma_phi2: options.SigmaPhi2 = None,
    snr_db: options.SnrDb = None,
    force: options.Force = False,
) -> None:
    """Write a constellation for other tools. The flags pick one design from a sweep.

    \b
    Example:
      padsim export results/fig2-designs.h5 --detector pad --snr-db 30 -o points.csv
    """
    flags = dict(locals())
    from padsim.cli.picking import open_results
    from padsim.files import write_new
    from padsim.results.selection import only_constellation

    points = only_constellation(open_results(source, flags), source).points.tolist()
    lines = ["I,Q", *(f"{point.real!r},{point.imag!r}" for point in points), ""]
    write_new(output, "\n".join(lines).encode(), force)
    notify(f"Saved {output}")
