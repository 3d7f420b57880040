"""Which swept key lies along which axis, and which tell panels and curves apart."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from padsim.config.keys import SNR_KEYS, default_of
from padsim.config.reader import normal_key
from padsim.detection.detector import ASSUMPTIONS, RULES
from padsim.errors import InputError, quote, suggest
from padsim.plotting import style
from padsim.plugins.calls import join_call, split_call
from padsim.results.selection import curves
from padsim.results.table import Results, Row

_MAP_VALUES = 4  # of each of two keys at one SNR, from which a map is the default
_BELIEFS = {f"detector_{name}": name for name in ASSUMPTIONS}


class Arrangement(NamedTuple):
    axis: str  # the key along x
    y: str | None  # and that along y, in a map
    panels: list[str]  # the other quantities, whose values tell panels apart
    variants: list[str]  # the dimensions of names, which tell curves apart as constellations do
    curves: list[list[Row]]  # or maps


def _assumed(row: Row, key: str) -> Any:
    return split_call(row["detector"])[1].get(_BELIEFS[key])


def _over_belief(rows: list[Row], key: str) -> Iterator[Row]:
    """With the value that each detector assumes as a column. One that assumes none is level."""
    values = {float(each) for row in rows if (each := _assumed(row, key)) is not None}
    for row in rows:
        name, settings = split_call(row["detector"])
        own = dict(settings).pop(_BELIEFS[key], None)
        rest = {word: value for word, value in settings.items() if word != _BELIEFS[key]}
        if own is not None:
            yield row | {"detector": join_call(name, rest), key: float(own)}
        elif name in RULES and _BELIEFS[key] in RULES[name].uses:
            yield row | {key: row[_BELIEFS[key]]}
        else:
            yield from (row | {key: value} for value in values)


def _checked(axis: str, choices: Sequence[str], which: str) -> str:
    if (axis := normal_key(axis)) not in choices:
        raise InputError(f"{quote(axis)} cannot be the {which} axis here; {suggest(axis, choices)}")
    return axis


def _axes(counts: dict[str, int], snr: str, x: str | None, y: str | None) -> tuple[str, str | None]:
    """By default x is the SNR, unless there is one SNR and something else is swept."""
    quantities = [name for name in counts if style.is_quantity(name)]
    y = y and _checked(y, quantities, "y")
    others = [name for name in quantities if name != y]
    if x:
        return _checked(x, [*others, *(name for name in SNR_KEYS[:2] if snr != "target")], "x"), y
    if snr in others and counts[snr] > 1:
        return snr, y
    wide = [name for name in others if counts[name] >= _MAP_VALUES]
    if y is None and len(wide) == 2:
        return wide[0], wide[1]
    return max(others, key=counts.__getitem__), y


def arrange(files: Sequence[Results], x: str | None, y: str | None) -> Arrangement:
    snr = files[0].snr_axis
    if any((each.snr_axis == "target") != (snr == "target") for each in files):
        raise InputError("required SNRs and error rates cannot share a figure; plot them apart")
    names = list(dict.fromkeys(name for results in files for name in results.curve_axes[2:]))
    if "recovery" not in names and all(results.tracks_carrier for results in files):
        names.append("recovery")  # the default is worth naming too
    defaults = {name: default_of(name) for name in names}
    drawn = [[defaults | row for row in rows] for results in files for rows in curves(results)]
    rows = [row for each in drawn for row in each]
    counts = {name: len({row[name] for row in rows}) for name in (snr, *names)}
    detectors = {row["detector"]: row for row in rows}.values()
    assumed = {key: len({_assumed(row, key) for row in detectors} - {None}) for key in _BELIEFS}
    axis, y = _axes(counts | {key: count for key, count in assumed.items() if count}, snr, x, y)
    for key in _BELIEFS.keys() & {axis, y}:
        rows = list(_over_belief(rows, key))
    along = {snr if each in SNR_KEYS else each for each in (axis, y)}
    apart = [name for name in counts if name not in along]
    if axis not in SNR_KEYS or y:
        groups: dict[tuple[Any, ...], list[Row]] = {}
        for row in sorted(rows, key=lambda row: row[axis]):
            which = "constellation", "detector", "method", *apart
            groups.setdefault(tuple(row[name] for name in which), []).append(row)
        drawn = list(groups.values())
    panels = [name for name in apart if style.is_quantity(name)]
    return Arrangement(axis, y, panels, [name for name in apart if name not in panels], drawn)
