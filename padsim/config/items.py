"""What all parsers of values share: one item, a list of them, a word, a whole number."""

import re
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from padsim.errors import InputError, quote, spell, suggest
from padsim.limits import (
    MAX_POINTS,
)
from padsim.text import parse_decimal

Value = TypeVar("Value")


class ItemError(InputError):
    """A bad item of a list, which may stand on a line of its own."""

    def __init__(self, message: str, item: Any) -> None:
        super().__init__(message)
        self.line = getattr(item, "line", 0)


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


def one_of(choices: Any) -> Callable[[Any], str]:
    """A parser for a word from a list, in any case and with any punctuation."""

    def parse(value: Any) -> str:
        word = text_of(value)
        for choice in choices:
            if re.sub(r"[-_ ]", "", word.lower()) == choice.replace("-", ""):
                return str(choice)
        raise InputError(f"{quote(word)} is not known; {suggest(word, choices)}")

    return parse
