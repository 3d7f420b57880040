"""`padsim show`."""

import sys
from collections import Counter
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from padsim.cli import options
from padsim.cli.terminal import notify
from padsim.errors import InputError

if TYPE_CHECKING:
    from padsim.results.table import Results


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    pgfplots = "pgfplots"


def _write_curves(results: "Results", folder: Path | None) -> None:
    from padsim.files import write_atomically
    from padsim.results.formats import curve_name, pgfplots_table
    from padsim.results.selection import curves

    if results.kind == "requirement":
        raise InputError("required SNRs have no pgfplots form; pgfplots reads --format csv too")
    names: Counter[str] = Counter()
    for rows in curves(results):
        name, text = (
            curve_name(rows[0], results.curve_axes),
            pgfplots_table(rows, list(results.axes)),
        )
        names[name.lower()] += 1
        if names[name.lower()] > 1:  # two names that differ only in what a file's cannot hold
            name += f"-{names[name.lower()]}"
        if folder:
            write_atomically(folder / f"{name}.dat", text.encode())
            notify(f"Saved {folder / name}.dat")
        else:
            print(f"# {name}\n{text}")


@options.picking_flags
def show(
    result: Annotated[Path, typer.Argument(metavar="RESULT.h5", help="A result file.")],
    form: Annotated[
        Format, typer.Option("--format", case_sensitive=False, help="How to print.")
    ] = Format.table,
    folder: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="FOLDER", help="With pgfplots: write a file for each curve."
        ),
    ] = None,
    target_sep: Annotated[
        float | None,
        typer.Option(metavar="SEP", help="Print the SNR that each curve needs for this."),
    ] = None,
    **flags: Any,
) -> None:
    """Print the results in a file, or those that the flags pick.

    \b
    Examples:
      padsim show results/fig3a.h5 --target-sep 1e-2
      padsim show results/fig3a.h5 --format csv > fig3a.csv
      padsim show results/fig3a.h5 --format pgfplots -o curves
    """
    from padsim.cli.tables import print_results, print_targets
    from padsim.config.sources import open_results
    from padsim.results.advice import advice_on
    from padsim.results.formats import write_csv, write_json
    from padsim.results.selection import curves
    from padsim.results.targets import needed_snr

    if target_sep is not None and not 0 < target_sep < 1:
        raise InputError(f"--target-sep must lie between 0 and 1, not {target_sep:g}")
    if folder and form is not Format.pgfplots:
        ending = folder.suffix.lower()[1:]
        flag = f"--format {ending} " * (ending in ("csv", "json") and form is Format.table)
        raise InputError(
            f"-o is only for --format pgfplots; redirect the output with {flag}> {folder}"
        )
    if target_sep and form is Format.pgfplots:
        raise InputError("--target-sep has no pgfplots form; use --format csv")
    results = open_results(result, flags)
    if target_sep and results.kind == "requirement":
        raise InputError(f"{result} holds required SNRs already, and no curve for --target-sep")
    if form is Format.pgfplots:
        _write_curves(results, folder)
        return
    rows, keys = results.rows(), results.row_keys
    if target_sep is not None and rows:
        rows = [needed_snr(curve, list(results.axes), target_sep) for curve in curves(results)]
        keys = list(rows[0])
    if form is Format.csv:
        write_csv(rows, keys, sys.stdout)
    elif form is Format.json:
        write_json(rows, sys.stdout)
    elif target_sep is not None and rows:
        print_targets(rows, results)
    else:
        print_results(results)
        for line in advice_on(results):
            notify(line)
