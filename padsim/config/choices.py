"""What a config's `constellation` can name."""

from dataclasses import dataclass
from pathlib import Path

from padsim.constellations.constellation import Constellation, check_size
from padsim.constellations.names import named_constellation, split_name


@dataclass(frozen=True)
class Choice:
    """One entry of the constellation axis."""

    name: str
    size: int
    fixed: Constellation | None  # None if it is chosen at each point


def parse_choice(text: str, folder: Path) -> Choice:
    family, numbers = split_name(text)
    if family == "sapsk" and len(numbers) == 1:
        return Choice(f"{family}-{numbers[0]}", check_size(numbers[0]), None)
    fixed = named_constellation(text)
    return Choice(fixed.name, len(fixed), fixed)
