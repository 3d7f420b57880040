"""What a config's `constellation` can name."""

import os
from dataclasses import dataclass
from pathlib import Path

from padsim.constellations.constellation import Constellation, check_size
from padsim.constellations.names import is_name, named_constellation, split_name
from padsim.design.problem import MAX_DESIGN_SIZE
from padsim.errors import InputError
from padsim.results.hdf5 import load_results
from padsim.results.selection import only_constellation


@dataclass(frozen=True)
class Choice:
    """An entry of the constellation axis: fixed points, or a family to choose from."""

    name: str
    size: int
    fixed: Constellation | None = None
    family: str = ""


def as_path(text: str, folder: Path) -> Path | None:
    """The file that a text means, unless it is meant as a name.

    A name wins over a file of the same name, which `./` can then pick.
    """
    # os.path's forms of these two do not raise on text that no path could be.
    path = folder / os.path.expanduser(text)  # noqa: PTH111
    meant = os.path.isfile(path) or any(mark in text for mark in "./\\")  # noqa: PTH113
    return path if meant and not is_name(text) else None


def parse_choice(text: str, folder: Path) -> Choice:
    family, numbers = split_name(text)
    if family in ("sapsk", "opt") and len(numbers) == 1:
        if family == "opt" and numbers[0] > MAX_DESIGN_SIZE:
            raise InputError(f"a design has at most {MAX_DESIGN_SIZE} points, not {numbers[0]}")
        return Choice(f"{family}-{numbers[0]}", check_size(numbers[0]), family=family)
    if path := as_path(text, folder):
        found = only_constellation(load_results(path), path)
        fixed = Constellation(found.points, labels=found.labels, name=Path(text).as_posix())
    else:
        fixed = named_constellation(text)
    return Choice(fixed.name, len(fixed), fixed)


def fixed_constellation(text: str, folder: Path = Path()) -> Constellation:
    choice = parse_choice(text, folder)
    if choice.fixed is None:
        raise InputError(
            f"{choice.name} depends on the channel; name the result file of a run that used it"
        )
    return choice.fixed
