"""Parsers for the values of a config: lists, ranges and whole numbers."""

import math
import re
from collections.abc import Callable, Iterator
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from padsim.config.key import flag_name
from padsim.detection.detector import Detector, as_detector, built_in
from padsim.errors import InputError, quote, spell, suggest
from padsim.estimation.tally import METRICS
from padsim.estimation.target import Target, as_target
from padsim.limits import (
    MAX_POINTS,
    SYMMETRIES,
    check_effort,
    check_entropy,
    check_gain,
    check_papr,
    check_precision,
    check_snr,
    check_variance,
)
from padsim.plugins.calls import join_call, split_call
from padsim.plugins.impairments import as_impairment
from padsim.plugins.plugin import Plugin
from padsim.text import parse_decimal, plain

if TYPE_CHECKING:
    from padsim.config.choices import Choice
    from padsim.constellations.constellation import Constellation

_SYMMETRY_SPELLINGS = {
    **dict.fromkeys(["4", "4fold", "fourfold", "rotational"], "rotation"),
    "quadrant": "mirror",
}
_LONGEST_TITLE = 300
_RANGE_KEYS = ("start", "stop", "step")
Value = TypeVar("Value")


class ItemError(InputError):
    """A bad item of a list, which may stand on a line of its own."""

    def __init__(self, message: str, item: Any) -> None:
        super().__init__(message)
        self.line = getattr(item, "line", 0)


def parse_flag(key: str, parse: Callable[[Any], Value], value: Any) -> Value:
    try:
        return parse(value)
    except InputError as error:
        raise InputError(f"{flag_name(key)}: {error}") from None


def text_of(value: Any) -> str:
    if not isinstance(value, str):
        raise InputError("takes one value, not a list")
    if not value.strip():
        raise InputError("has no value")
    return value.strip()


def _flatten(value: Any) -> Iterator[Any]:
    if not isinstance(value, list):
        yield value
        return
    pieces: list[str] = []  # YAML splits [pad(a=1, b=2)] at the comma inside the brackets too
    for item in value:
        if isinstance(item, str) and (pieces or item.count("(") > item.count(")")):
            pieces.append(item)
            if ")" in item:
                yield ", ".join(pieces)
                pieces = []
        else:
            yield from _flatten(item)
    yield from pieces


def each(value: Any, parse: Callable[[Any], list[Value]]) -> tuple[Value, ...]:
    """Parse one item or a list of them, and drop the repeats."""
    parsed: list[Value] = []
    for item in _flatten(value):
        try:
            parsed += parse(item)
        except InputError as error:
            raise ItemError(str(error), item) from None
        if len(parsed) > MAX_POINTS:
            raise InputError(f"has more than {MAX_POINTS:,} values")
    if not parsed:
        raise InputError("is empty, so the sweep has no points")
    return tuple(dict.fromkeys(parsed))


def split_names(item: Any) -> list[str]:
    """`euc, pad` as two names, and `SAPSK(256, 32)` as one."""
    names = re.findall(r"(?:\([^()]*\)|[^,])+", text_of(item).strip("[]"))
    return [name.strip() for name in names if name.strip()]


def _expand(start: Decimal, stop: Decimal, step: Decimal) -> list[float]:
    """An inclusive range, in decimal so that 0:0.1:1 holds the 0.3 that a user would type."""
    if not all(number.is_finite() for number in (start, stop, step)):
        raise InputError("a range cannot hold inf; list it beside the range: [10:5:80, inf]")
    if step == 0:
        raise InputError("the step of a range cannot be 0")
    steps = (stop - start) / step
    if steps < 0:
        raise InputError(f"the range from {start} to {stop} in steps of {step} is empty")
    if steps >= MAX_POINTS:
        raise InputError(f"the range has more than {MAX_POINTS:,} values")
    return [float(start + k * step) for k in range(int(steps) + 1)]


def _log_spaced(start: str, count: str, stop: str) -> list[float]:
    """To six digits, so that each value is the one that a table prints."""
    first, last = (float(parse_decimal(each)) for each in (start, stop))
    if not (0 < first < math.inf and 0 < last < math.inf):
        raise InputError("the ends of a log range must be finite and above 0")
    try:
        steps = whole_number(2, MAX_POINTS)(count) - 1
    except InputError as error:
        raise InputError(f"the count of a log range {error}") from None
    return [float(f"{first * (last / first) ** (k / steps):.6g}") for k in range(steps + 1)]


def _range_from_mapping(item: dict[str, Any]) -> list[float]:
    if item.keys() == {"start", "stop", "log"}:
        return _log_spaced(*(text_of(item[key]) for key in ("start", "log", "stop")))
    for key in item:
        if key not in _RANGE_KEYS:
            hint = "put a space after the colon" if ":" in key else suggest(key, _RANGE_KEYS)
            raise InputError(f"unknown key {quote(key)} in a range; {hint}")
    if missing := [key for key in _RANGE_KEYS if key not in item]:
        raise InputError(f"a range needs start, stop and step; {missing[0]} is missing")
    return _expand(*(parse_decimal(text_of(item[key])) for key in _RANGE_KEYS))


def _range_from_text(text: str) -> list[float]:
    if spaced := re.fullmatch(r"([^:]+):log([^:]*):([^:]+)", text, re.IGNORECASE):
        return _log_spaced(*spaced.groups())
    numbers = [parse_decimal(part) for part in text.split(":")]
    if len(numbers) == 1:
        return [float(numbers[0])]
    if len(numbers) == 2:
        numbers.insert(1, Decimal(1))
    if len(numbers) > 3:
        raise InputError(f"{quote(text)} is not a range: write start:step:stop")
    start, step, stop = numbers
    values = _expand(start, stop, step) if stop >= start or step <= stop else []
    if len(values) < 2 and start != stop:
        raise InputError(f"{quote(text)} steps past its end; the order is start:step:stop")
    return values


def _numbers(item: Any, unit: str = "") -> list[float]:
    if isinstance(item, dict):
        return _range_from_mapping(item)
    text = plain(text_of(item)).strip("[]")
    if unit:
        text = re.sub(rf"(?i)(?<=\d) ?{unit}\b", "", text)
    # On a command line 10,20 is a list. In a file it may as well be a decimal comma.
    if re.search(r"\d,0\d", text) or (
        hasattr(item, "line") and re.fullmatch(r"[^,]*\d,\d[^,]*", text)
    ):
        raise InputError(f"{quote(text)} is ambiguous; use a decimal point, or [a, b] for a list")
    values: list[float] = []
    for part in re.findall(r"[^,;\s]+", re.sub(r" ?: ?", ":", " ".join(text.split()))):
        values += _range_from_text(part)
        if len(values) > MAX_POINTS:
            break
    return values


def detector_values(value: Any) -> tuple[Detector, ...]:
    def parse(item: Any) -> list[Detector]:
        return [item] if isinstance(item, Detector) else list(map(as_detector, split_names(item)))

    return each(value, parse)


def call_names(value: Any) -> tuple[str, ...]:
    """Names with settings as results hold them. No plug-in need be loaded for that."""
    return tuple(join_call(*split_call(name)) for name in each(value, split_names))


def detector_names(value: Any) -> tuple[str, ...]:
    names = call_names(value)
    return tuple(
        str(as_detector(name)) if built_in(split_call(name)[0]) else name for name in names
    )


def impairment_values(value: Any) -> tuple[Plugin | str, ...]:
    return each(value, lambda item: list(map(as_impairment, split_names(item))))


# The three parsers of constellations load NumPy, and so only when they are used.
def constellation_values(value: Any, folder: Path) -> tuple["Choice", ...]:
    from padsim.config.choices import parse_choices

    return parse_choices(value, folder)


def one_constellation(value: Any, folder: Path) -> "Constellation":
    from padsim.config.choices import fixed_constellation

    return value if hasattr(value, "points") else fixed_constellation(text_of(value), folder)


def constellation_names(value: Any) -> tuple[str, ...]:
    from padsim.constellations.names import canonical_name, is_name

    names = each(value, split_names)
    return tuple(canonical_name(name) if is_name(name) else name for name in names)


def snr_values(value: Any) -> tuple[float, ...]:
    return tuple(sorted(each(value, lambda item: [check_snr(x) for x in _numbers(item, "db")])))


def variance_values(value: Any) -> tuple[float, ...]:
    def parse(item: Any) -> list[float]:
        if isinstance(item, str) and re.match(r"0\d", item):  # the second half of [0,001]
            raise InputError(f"{quote(item)} looks like part of 0,001; use a decimal point")
        if isinstance(item, str) and "%" in item:
            raise InputError(f"{quote(item)} is no variance; square an rms error: 2% is 4e-4")
        return [check_variance(number) for number in _numbers(item)]

    return tuple(sorted(each(value, parse)))


def whole_number(low: int, high: int) -> Callable[[Any], int]:
    def parse(value: Any) -> int:
        text = text_of(value)
        if re.fullmatch(r"\d{1,3}(,\d{3}){2,}", text):  # two commas can only be thousands
            text = text.replace(",", "")
        number = parse_decimal(text)
        if not low <= number <= high or number != int(number):
            raise InputError(
                f"must be a whole number from {low} to {spell(high)}, not {quote(text)}"
            )
        return int(number)

    return parse


def whole_numbers(low: int, high: int) -> Callable[[Any], tuple[int, ...]]:
    """A parser for lists and ranges of them."""
    one = whole_number(low, high)
    return lambda value: tuple(
        sorted(each(value, lambda item: [one(f"{x:.15g}") for x in _numbers(item)]))
    )


def gain_values(value: Any) -> tuple[float, ...]:
    return tuple(sorted(each(value, lambda item: list(map(check_gain, _numbers(item))))))


def entropy_values(value: Any) -> tuple[float, ...]:
    def parse(item: Any) -> list[float]:
        return list(map(check_entropy, _numbers(item, "bits?")))

    return tuple(sorted(each(value, parse)))


def symmetry(value: Any) -> str:
    word = re.sub(r"[-_ ]", "", text_of(value).lower())
    return _SYMMETRY_SPELLINGS.get(word) or one_of(SYMMETRIES)(value)


def or_derived(
    parse: Callable[[Any], tuple[Any, ...]], zero: float = 0
) -> Callable[[Any], tuple[Any, ...]]:
    """A parser that also takes `auto`. Results hold that as 0, which may be typed as well."""

    def parse_item(item: Any) -> list[Any]:
        names = split_names(item) if isinstance(item, str) else []
        rest = [name for name in names if name.lower() not in ("auto", "0", "0.0")]
        if len(rest) == len(names):
            return list(parse(item))
        return [zero, *(parse(rest) if rest else ())]

    return lambda value: tuple(sorted(each(value, parse_item)))


def fraction(value: Any) -> float:
    """A number, or a percentage such as `2%`."""
    text = text_of(value).removeprefix("±")
    return float(parse_decimal(text.removesuffix("%")) / (100 if text.endswith("%") else 1))


def one_of(choices: Any) -> Callable[[Any], str]:
    """A parser for a word from a list, in any case and with any punctuation."""

    def parse(value: Any) -> str:
        word = text_of(value)
        for choice in choices:
            if re.sub(r"[-_ ]", "", word.lower()) == choice.replace("-", ""):
                return str(choice)
        raise InputError(f"{quote(word)} is not known; {suggest(word, choices)}")

    return parse


def words(choices: Any) -> Callable[[Any], tuple[str, ...]]:
    """A parser for a list of such words."""
    return lambda value: each(value, lambda item: list(map(one_of(choices), split_names(item))))


metric_values = words(METRICS)


def metrics_with_sep(value: Any) -> tuple[str, ...]:
    asked = metric_values(value)
    return tuple(metric for metric in METRICS if metric == "sep" or metric in asked)


def target_values(value: Any) -> tuple[Target, ...]:
    def parse(item: Any) -> list[Target]:
        if isinstance(item, dict):  # {sep: 1e-6} in a config
            return [as_target(f"{key}={text_of(level)}") for key, level in item.items()]
        return list(map(as_target, split_names(item)))

    return each(value, parse)


def target_names(value: Any) -> tuple[str, ...]:
    return tuple(map(str, target_values(value)))


def probability(value: Any) -> float:
    if not 0 < (number := fraction(value)) < 1:
        raise InputError(f"must lie between 0 and 1, not {number:g}")
    return number


def precision(value: Any) -> float:
    return check_precision(fraction(value))


def effort(value: Any) -> float:
    return check_effort(fraction(value))


def max_papr(value: Any) -> float:
    return check_papr(float(parse_decimal(text_of(value).lower().removesuffix("db"))))


def title(value: Any) -> str:
    if not isinstance(value, str):
        raise InputError("must be text; put it in quotes")
    if len(value) > _LONGEST_TITLE:
        raise InputError(f"is longer than {_LONGEST_TITLE} characters")
    return " ".join(value.replace("\0", "").encode(errors="replace").decode().split())
