"""What a config's `constellation` can name."""

from dataclasses import dataclass
from pathlib import Path

from padsim.constellations.constellation import Constellation
from padsim.constellations.names import named_constellation


@dataclass(frozen=True)
class Choice:
    """One entry of the constellation axis."""

    name: str
    size: int
    fixed: Constellation


def parse_choice(text: str, folder: Path) -> Choice:
    fixed = named_constellation(text)
    return Choice(fixed.name, len(fixed), fixed)
