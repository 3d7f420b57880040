"""Rows as CSV and JSON, at full precision."""

import csv
import json
import math
from collections.abc import Iterable, Sequence
from typing import Any, TextIO

from padsim.results.table import Row
from padsim.text import printable


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str):
        # A spreadsheet would run text that starts like a formula.
        return printable("'" + value if value.lstrip().startswith(tuple("=+-@")) else value)
    if isinstance(value, bool):
        return int(value)
    return "" if isinstance(value, float) and math.isnan(value) else value


def write_csv(rows: Iterable[Row], columns: Sequence[str], stream: TextIO) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_csv_cell(row[column]) for column in columns] for row in rows)


def _strict(value: Any) -> Any:
    """JSON has neither NaN nor infinity: they become null and "inf"."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def write_json(value: Any, stream: TextIO) -> None:
    json.dump(_strict(value), stream, indent=2)
    stream.write("\n")
