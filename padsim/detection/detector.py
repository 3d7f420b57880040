"""The detectors by name, and hard decisions on arrays of samples."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from padsim.channel import Channel
from padsim.constellations.constellation import Constellation
from padsim.detection.metric import EUCLIDEAN, POLAR, Metric, Variances, build_metric
from padsim.detection.search import decide_all
from padsim.errors import InputError, quote, suggest
from padsim.numerics.threads import run_in_slices


class _Rule(NamedTuple):
    form: int
    uses: tuple[str, ...]  # the impairments that the cost knows of


RULES = {
    "euc": _Rule(EUCLIDEAN, ()),
    "gap": _Rule(POLAR, ("sigma_phi2",)),
    "pad": _Rule(POLAR, ("sigma_g2", "sigma_phi2")),
}
_SPELLINGS = {name + "d": name for name in RULES} | {"euclidean": "euc"}


@dataclass(frozen=True)
class Detector:
    """A decision rule: `euc`, `gap` or `pad`.

    >>> Detector("PAD-D").name
    'pad'
    """

    name: str

    def __post_init__(self) -> None:
        name = re.sub(r"[-_ ]", "", self.name.lower())
        name = _SPELLINGS.get(name, name)
        if name not in RULES:
            raise InputError(f"unknown detector {quote(self.name)}; {suggest(name, RULES)}")
        object.__setattr__(self, "name", name)

    def __str__(self) -> str:
        return self.name

    @property
    def form(self) -> int:
        return RULES[self.name].form

    def assumed(self, channel: Channel) -> Variances:
        """The variances that go into the cost."""
        ignored = {"sigma_g2", "sigma_phi2"} - set(RULES[self.name].uses)
        return replace(channel, **dict.fromkeys(ignored, 0.0)).variances

    def metric(self, points: NDArray[np.complex128], channel: Channel) -> Metric:
        return build_metric(points, self.form, self.assumed(channel))


def as_detector(detector: Detector | str) -> Detector:
    return detector if isinstance(detector, Detector) else Detector(detector)


def as_samples(samples: ArrayLike) -> NDArray[np.complex128]:
    """Received samples as a flat array, checked."""
    flat = np.ascontiguousarray(samples, dtype=np.complex128).ravel()
    if not np.isfinite(flat).all():
        raise InputError(f"sample {np.argmin(np.isfinite(flat))} is NaN or infinite")
    return flat


def detect(
    samples: ArrayLike,
    constellation: Constellation,
    channel: Channel,
    detector: Detector | str = "pad",
) -> NDArray[np.int64]:
    """The index of the symbol of lowest cost for each complex sample; ties go to the lowest.

    With Δθ = arg r − arg s wrapped to [−π, π], Va = σn²/2 + σg²|s|² and Vθ = σφ² + σn²/(2|s|²),
    `pad` (Theorem 1 of the paper) minimises (|r| − |s|)²/Va + Δθ²/Vθ + ln(Va·Vθ). `gap` is
    `pad` with σg² = 0, and `euc` minimises |r − s|². The result has the shape of `samples`.

    >>> from padsim import psk
    >>> detect([0.9 + 0.1j, -1.2], psk(2), Channel(snr_db=20)).tolist()
    [0, 1]
    """
    flat = as_samples(samples)
    metric = as_detector(detector).metric(constellation.points, channel)
    decisions = np.empty(len(flat), np.int64)
    run_in_slices(lambda part: decide_all(metric, flat[part], decisions[part]), len(flat), 1 << 15)
    return decisions.reshape(np.shape(samples))
