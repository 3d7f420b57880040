"""Opening a result file, narrowed down by the sweep flags."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

from padsim.config import values
from padsim.config.choices import as_path, constellation, is_result_file
from padsim.config.keys import KEYS, SHAPING_KEYS, default_of, swept_keys
from padsim.constellations.constellation import Constellation
from padsim.design.shaping.boltzmann import with_entropy
from padsim.errors import InputError, notice
from padsim.results.reading import load_results
from padsim.results.selection import select
from padsim.results.table import Results

Source: TypeAlias = Results | Constellation
NOTHING_TO_PICK = "only a result file has points to pick from"


def open_results(path: Path, flags: Mapping[str, Any]) -> Results:
    wanted = {
        key.name: values.parse_flag(key.name, key.pick or key.parse, flags[key.name])
        for key in swept_keys()
        if flags.get(key.name)
    }
    results = load_results(path)
    if "target" in wanted and "target" not in results.axes:
        raise InputError(f"{path} holds curves; padsim simulate --target solves for a target")
    # Results without a key's dimension were made at its default.
    idle = [name for name in wanted.keys() - results.axes if default_of(name) in wanted[name]]
    try:
        results = select(results, {name: wanted[name] for name in wanted if name not in idle})
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    done, total = int(results["complete"].sum()), results.grid.size
    if done < total:
        notice(f"{path} is partial: {done:,} of {total:,} points are finished")
    return results


def open_source(source: str | os.PathLike[str], flags: Mapping[str, Any] | None = None) -> Source:
    """A result file, or else a constellation by name or from a file."""
    path = as_path(source, Path()) if isinstance(source, str) else Path(source)
    if path and (path.suffix.lower() in (".yaml", ".yml") or is_result_file(path)):
        return open_results(path, flags or {})
    return constellation(source)


def shaped_by(flags: Mapping[str, Any], points: Constellation) -> Constellation:
    """Bare points under the flags `SHAPING_KEYS`. A note would leave the wrong points in a file."""
    if not any(flags[name] for name in SHAPING_KEYS):
        return points
    shaping, entropy = (
        values.parse_flag(name, KEYS[name].parse, flags[name])
        if flags[name]
        else KEYS[name].default
        for name in SHAPING_KEYS
    )
    if (shaping, entropy) == (("none",), (0,)):
        return points
    if shaping != ("mb",) or len(entropy) > 1 or not entropy[0]:
        raise InputError(
            "without a channel, only --shaping mb with one --entropy shapes a constellation; "
            "otherwise run simulate with these flags, and use its result file"
        )
    return with_entropy(points.replace(probabilities=None), entropy[0])
