"""Tables for people to read."""

import math
from collections.abc import Sequence

from padsim.results.selection import curves
from padsim.results.table import Results, Row
from padsim.text import printable


def print_table(header: Sequence[str], lines: Sequence[Sequence[str]]) -> None:
    """Aligned columns. Unlike a Rich table they are never cut to the terminal's width."""
    cells = [[printable(cell) for cell in line] for line in (header, *lines)]
    widths = [max(len(cell) for cell in column) for column in zip(*cells, strict=True)]
    for line in cells:
        print(
            "  ".join(
                cell.ljust(width) if name == "note" else cell.rjust(width)
                for name, cell, width in zip(header, line, widths, strict=True)
            ).rstrip()
        )


def _rival(row: Row, name: str) -> str:
    sep = row[f"{name}_sep"]
    return "" if math.isnan(sep) else f"{sep:.3e}" if sep else f"< {row[f'{name}_ci_high']:.2e}"


def _cells(row: Row) -> dict[str, str]:
    cells = {"Es/N0 dB": f"{row['snr_db']:g}"}
    bound = row.get("upper_bound")
    cells["SEP"] = f"< {row['ci_high']:.2e}" if bound else f"{row['sep']:.3e}"
    if "errors" in row:
        cells["95% interval"] = "" if bound else f"[{row['ci_low']:.3e}, {row['ci_high']:.3e}]"
    if "papr_db" in row:
        cells["PAPR dB"] = f"{row['papr_db']:.2f}"
        cells["QAM"], cells["best SAPSK"] = _rival(row, "qam"), _rival(row, "sapsk")
        cells["rings"] = str(row["sapsk_rings"] or "")
    elif "errors" in row:
        cells["errors"], cells["symbols"] = f"{row['errors']:,}", f"{row['symbols']:,}"
    cells["using"] = "" if row["alphabet"] == row["constellation"] else row["alphabet"]
    doubtful = row.get("warning") or not row.get("precise", True)
    cells["note"] = "unfinished" if not row["complete"] else "!" if doubtful else ""
    return cells


def _rings(alphabet: str) -> str:
    return f"({alphabet.split('-')[2]} rings)" if alphabet.startswith("sapsk-") else ""


def _print_rows(rows: Sequence[dict[str, str]]) -> None:
    header = [name for name in rows[0] if any(row[name] for row in rows)]
    print_table(header, [[row[name] for name in header] for row in rows])


def _channel(row: Row) -> str:
    return f"sigma_g2 = {row['sigma_g2']:g}, sigma_phi2 = {row['sigma_phi2']:g}"


def print_results(results: Results) -> None:
    """Every point in full, one block a curve."""
    for number, rows in enumerate(curves(results)):
        heading = f"{rows[0]['constellation']}, {rows[0]['detector']}, {_channel(rows[0])}"
        print("\n" * bool(number) + printable(heading))
        _print_rows([_cells(row) for row in rows])


def print_summary(results: Results) -> None:
    """The SEP alone with the detectors side by side, or everything if there is only one."""
    if len(results.axes["detector"]) == 1 or results.kind == "design":
        print_results(results)
        return
    blocks: dict[str, dict[str, dict[str, str]]] = {}
    for row in results.rows():
        cells = _cells(row)
        axis, snr = next(iter(cells.items()))
        block = blocks.setdefault(f"SEP of {row['constellation']}, {_channel(row)}", {})
        block.setdefault(snr, {axis: snr})[row["detector"]] = " ".join(
            filter(None, [cells["note"], _rings(cells["using"]), cells["SEP"]])
        )
    for number, (heading, block) in enumerate(blocks.items()):
        print("\n" * bool(number) + printable(heading))
        _print_rows(list(block.values()))


def print_targets(rows: Sequence[Row], snr: str) -> None:
    print(f"Es/N0 needed for SEP {rows[0]['target_sep']:g}")
    _print_rows(
        [
            {key: str(row[key]) for key in ("constellation", "detector", "sigma_g2", "sigma_phi2")}
            | {"Es/N0 dB": f"{row[snr]:.2f}" if row["status"] == "reached" else "-"}
            | {"note": row["note"]}
            for row in rows
        ]
    )
