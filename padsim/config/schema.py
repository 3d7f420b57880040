"""The keys of a config, checked, with flags laid over the file."""

import itertools
import json
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, PlainValidator, ValidationError, ValidationInfo

from padsim.channel import Channel
from padsim.config import values
from padsim.config.choices import Choice, fixed_constellation, parse_choice
from padsim.config.reader import Entry, read_config
from padsim.constellations.constellation import Constellation
from padsim.design.problem import OPTIMIZERS, Problem, check_effort, check_papr
from padsim.detection.detector import ASSUMPTIONS, Detector
from padsim.errors import InputError, quote, suggest
from padsim.estimation.methods import MAX_SEED, MAX_SYMBOLS, METHODS, Recipe, check_precision
from padsim.text import parse_decimal

METRICS = ("sep",)
_DESIGN_KEYS = ("optimizer", "seed", "effort", "max_papr", "start")
_MAX_CONSTELLATIONS = _MAX_DETECTORS = 1000


def _choices(value: Any, info: ValidationInfo) -> tuple[Choice, ...]:
    folder = (info.context or {})["constellation"].folder

    def split(item: Any) -> list[tuple[str, Any]]:
        whole = values.text_of(item)
        is_file = "," in whole and os.path.isfile(folder / whole)  # noqa: PTH113
        return [(name, item) for name in ([whole] if is_file else values.split_names(item))]

    names = values.each(value, split)
    if len(names) > _MAX_CONSTELLATIONS:
        raise InputError(f"lists more than {_MAX_CONSTELLATIONS} constellations")
    chosen = {}
    for name, item in names:
        try:
            choice = parse_choice(name, folder)
        except InputError as error:
            raise values.ItemError(str(error), item) from None
        chosen[choice.name] = choice
    return tuple(chosen.values())


def _metrics(value: Any) -> tuple[str, ...]:
    parse = values.one_of(METRICS)
    asked = values.each(value, lambda item: [parse(name) for name in values.split_names(item)])
    return tuple(metric for metric in METRICS if metric == "sep" or metric in asked)


def _precision(value: Any) -> float:
    return check_precision(values.fraction(value))


def _effort(value: Any) -> float:
    return check_effort(values.fraction(value))


def _max_papr(value: Any) -> float:
    return check_papr(float(parse_decimal(values.text_of(value).lower().removesuffix("db"))))


def _start(value: Any, info: ValidationInfo) -> Constellation:
    return fixed_constellation(values.text_of(value), (info.context or {})["start"].folder)


def _title(value: Any) -> str:
    if not isinstance(value, str):
        raise InputError("must be text; put it in quotes")
    if len(value) > 300:
        raise InputError("is longer than 300 characters")
    return " ".join(value.replace("\0", "").encode(errors="replace").decode().split())


Variances = Annotated[tuple[float, ...], PlainValidator(values.variance_values)]
Snrs = Annotated[tuple[float, ...], PlainValidator(values.snr_values)]
Count = Annotated[int, PlainValidator(values.whole_number(1, MAX_SYMBOLS))]


class Config(BaseModel):
    """docs/configs.md describes each key."""

    model_config = ConfigDict(extra="forbid", frozen=True, arbitrary_types_allowed=True)

    title: Annotated[str, PlainValidator(_title)] = ""
    constellation: Annotated[tuple[Any, ...], PlainValidator(_choices)]
    detector: Annotated[tuple[Any, ...], PlainValidator(values.detector_values)] = (
        Detector("pad"),
    )
    sigma_g2: Variances = (0.0,)
    sigma_phi2: Variances = (0.0,)
    snr_db: Snrs
    detector_sigma_g2: Variances = ()
    detector_sigma_phi2: Variances = ()
    detector_snr_db: Snrs = ()
    symbols: Count = Recipe.symbols
    precision: Annotated[float | None, PlainValidator(_precision)] = None
    max_errors: Count | None = None
    seed: Annotated[int, PlainValidator(values.whole_number(0, MAX_SEED))] = Recipe.seed
    method: Annotated[str, PlainValidator(values.one_of(METHODS))] = Recipe.method
    metrics: Annotated[tuple[str, ...], PlainValidator(_metrics)] = ("sep",)
    optimizer: Annotated[str, PlainValidator(values.one_of(OPTIMIZERS))] = "gradient"
    effort: Annotated[float, PlainValidator(_effort)] = 1.0
    max_papr: Annotated[float | None, PlainValidator(_max_papr)] = None
    start: Annotated[Any, PlainValidator(_start)] = None

    @property
    def axes(self) -> dict[str, tuple[Any, ...]]:
        return {
            "constellation": tuple(choice.name for choice in self.constellation),
            "detector": tuple(str(detector) for detector in self.detector),
            "sigma_g2": self.sigma_g2,
            "sigma_phi2": self.sigma_phi2,
            "snr_db": self.snr_db,
        }

    @property
    def size(self) -> int:
        return math.prod(len(axis) for axis in self.axes.values())

    @property
    def recipe(self) -> Recipe:
        return Recipe(
            method=self.method,
            seed=self.seed,
            symbols=self.symbols,
            max_errors=self.max_errors,
            precision=self.precision,
        )

    @property
    def design_settings(self) -> dict[str, Any]:
        settings = {key: getattr(self, key) for key in _DESIGN_KEYS}
        return settings | {"start": self.start and self.start.digest[:12]}

    def problem(self, size: int, channel: Channel, detector: Detector) -> Problem:
        settings = {key: getattr(self, key) for key in _DESIGN_KEYS}
        return Problem(size=size, channel=channel, detector=detector, **settings)

    def resolved(self) -> str:
        """Every key with the value in force, as JSON, which is a valid config too."""
        keys = {key: value for key, value in self if value not in (None, ())} | self.axes
        keys["snr_db"] = [snr if math.isfinite(snr) else "inf" for snr in self.snr_db]
        if self.start:
            keys["start"] = self.start.name
        return json.dumps(keys, ensure_ascii=False)


def _explain(error: ValidationError, entries: Mapping[str, Entry], path: Path | None) -> InputError:
    # A mistyped key also shows as a missing one; the typo is the cause.
    first = min(error.errors(), key=lambda each: each["type"] == "missing")
    key = str(first["loc"][0])
    if first["type"] == "missing":
        where = f"{path}: {key} is missing; add it, or" if path else f"no {key}; name a config, or"
        return InputError(f"{where} pass {values.flag_name(key)}")
    place = entries[key].place
    if first["type"] == "extra_forbidden":
        return InputError(f"{place}: unknown key {quote(key)}; {suggest(key, Config.model_fields)}")
    cause = first.get("ctx", {}).get("error", first["msg"])
    if line := getattr(cause, "line", 0):
        place = f"{path}:{line}"
    return InputError(f"{place}: {cause}" if place.startswith("--") else f"{place}: {key}: {cause}")


def _with_beliefs(config: Config, place: str) -> Config:
    """Fold the `detector_*` keys into the detector axis, as one detector for each belief."""
    listed = {key: given for key in ASSUMPTIONS if (given := getattr(config, f"detector_{key}"))}
    if len(config.detector) * math.prod(map(len, listed.values())) > _MAX_DETECTORS:
        raise InputError(f"{place}: the sweep has more than {_MAX_DETECTORS} detectors")
    detectors = (
        Detector(detector.name, **dict(zip(listed, beliefs, strict=True)) | detector.beliefs)
        for detector in config.detector
        for beliefs in itertools.product(*listed.values())
    )
    cleared = {f"detector_{key}": () for key in ASSUMPTIONS}
    distinct = {str(detector): detector for detector in detectors}
    return config.model_copy(update={"detector": tuple(distinct.values()), **cleared})


def load_config(path: Path | None, flags: Mapping[str, Any]) -> Config:
    """Read a config, if there is one, and override it with the flags that were given."""
    entries = read_config(path) if path else {}
    for key, value in flags.items():
        if key in Config.model_fields and value not in (None, [], ()):
            entries[key] = Entry(value, values.flag_name(key), Path())
    try:
        typed = {key: entry.value for key, entry in entries.items()}
        config = Config.model_validate(typed, context=entries)
    except ValidationError as error:
        raise _explain(error, entries, path) from None
    config = _with_beliefs(config, str(path or "flags"))
    for choice in config.constellation:
        if choice.family == "opt" and config.start and len(config.start) != choice.size:
            place, size = entries["start"].place, len(config.start)
            raise InputError(
                f"{place}: the start has {size} points, but {choice.name} is asked for"
            )
    if config.size > values.MAX_POINTS:
        raise InputError(
            f"{path or 'flags'}: the sweep has {config.size:,} points; "
            f"the limit is {values.MAX_POINTS:,}"
        )
    return config
