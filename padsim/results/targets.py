"""Reading off the SNR at which a curve meets a target SEP."""

import math
from collections.abc import Sequence

from padsim.results.table import Row

_FLAT = 0.9  # a curve that falls by less than this factor over its last 5 dB has met its floor


def _level(row: Row) -> float:
    return float(row["ci_high"] if row.get("upper_bound") else row["sep"])


def _never(rows: Sequence[Row], snr: str) -> tuple[str, str]:
    last, lowest = rows[-1], min(rows, key=_level)
    if any(row.get("upper_bound") for row in rows):
        return "unresolved", "too few symbols to tell; use --method importance"
    earlier = [row for row in rows if row[snr] <= last[snr] - 5]
    levelled = bool(earlier) and _FLAT * _level(earlier[-1]) < _level(last) < 0.5 * _level(rows[0])
    if last[snr] == math.inf or levelled or _level(lowest) < _FLAT * _level(last):
        return "floor", f"its floor, {_level(lowest):.2e}, lies above the target"
    return "not reached", f"not reached by {last[snr]:g} dB; add higher SNRs, or inf for the floor"


def _crossing(rows: Sequence[Row], snr: str, target: float) -> tuple[float, str, str]:
    first = next((k for k, row in enumerate(rows) if _level(row) <= target), None)
    if first is None:
        return math.nan, *_never(rows, snr)
    before, after = rows[first - 1], rows[first]
    if first == 0:
        return math.nan, "below", f"met already at {after[snr]:g} dB; add lower SNRs"
    if after.get("upper_bound") or _level(after) == 0 or after[snr] == math.inf:
        return math.nan, "between", f"between {before[snr]:g} and {after[snr]:g} dB"
    part = math.log(_level(before) / target) / math.log(_level(before) / _level(after))
    notes = [row["warning"] for row in (after, before) if row.get("warning")][:1]
    if lost := next((row for row in rows[first:] if row["sep"] > target), None):
        notes.append(f"above the target again at {lost[snr]:g} dB")
    return before[snr] + part * (after[snr] - before[snr]), "reached", "; ".join(notes)


def needed_snr(rows: Sequence[Row], snr: str, target: float) -> Row:
    """One row for a curve. Between its points, log SEP is taken as linear in dB."""
    needed, status, note = _crossing(rows, snr, target)
    curve = {key: rows[0][key] for key in ("constellation", "detector", "sigma_g2", "sigma_phi2")}
    return curve | {"target_sep": target, snr: needed, "status": status, "note": note}
