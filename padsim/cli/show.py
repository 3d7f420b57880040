"""`padsim show`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from padsim.cli import options


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


def show(
    result: Annotated[Path, typer.Argument(metavar="RESULT.h5", help="A result file.")],
    form: Annotated[
        Format, typer.Option("--format", case_sensitive=False, help="How to print.")
    ] = Format.table,
    constellation: options.Constellations = None,
    detector: options.Detectors = None,
    sigma_g2: options.SigmaG2 = None,
    sigma_phi2: options.SigmaPhi2 = None,
    snr_db: options.SnrDb = None,
) -> None:
    """Print the results in a file, or those that the flags pick.

    \b
    Examples:
      padsim show results/fig3a.h5 --detector pad
      padsim show results/fig3a.h5 --format csv > fig3a.csv
    """
    flags = dict(locals())
    from padsim.cli.picking import open_results
    from padsim.cli.tables import print_results
    from padsim.results.formats import write_csv, write_json

    results = open_results(result, flags)
    if form is Format.csv:
        write_csv(map(results.row, results.indices()), results.row_keys, sys.stdout)
    elif form is Format.json:
        write_json(results.rows(), sys.stdout)
    else:
        print_results(results)
