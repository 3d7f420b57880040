"""The findings on how a capture is laid out, which are known before any fit."""

import math
from collections.abc import Iterator

import numpy as np

from padsim.fitting.blind import nearest
from padsim.fitting.capture import Capture
from padsim.fitting.compensation import Followed
from padsim.fitting.findings import Finding, cost_of, doubt
from padsim.fitting.shaping import shaping_finding


def _oversampling(capture: Capture, ratio: float, cost: float) -> Finding:
    whole = ratio == capture.sps
    way = "one is used, or all with --compensate" if whole else "resample it to a whole number"
    return Finding(
        kind="oversampling",
        message=f"the capture is oversampled, with {ratio:.4g} samples a symbol; {way}",
        cost_db=cost if whole else math.nan,
        matters=not whole,
        size=ratio,
        unit="samples a symbol",
    )


def structure_findings(
    capture: Capture, followed: Followed | None = None, error: float = math.nan
) -> Iterator[Finding]:
    """A piece and its `error` power give their costs: that of taking every sample for data."""
    if capture.is_lost:
        yield doubt("mismatch", "the sent symbols do not match at any delay, so the fit is blind")
    if capture.is_estimated:
        yield shaping_finding(capture.constellation)
    cost = math.nan
    if capture.oversampling:
        if followed:
            lanes = followed.piece.lanes
            cost = cost_of(float(np.mean(np.abs(lanes - lanes[0]) ** 2)), error)
        yield _oversampling(capture, capture.oversampling, cost)
    if pilots := capture.pilots:
        if followed:
            start, constellation = followed.piece.start, capture.constellation
            samples = followed.restored[pilots.among(start, start + len(followed.sent))]
            wrong = np.abs(samples - constellation.points[nearest(samples, constellation)]) ** 2
            cost = cost_of(wrong.mean() / pilots.spacing, error)
        first = capture.position(pilots.first)
        yield Finding(
            kind="pilots",
            message=f"pilots are left out: one symbol in {pilots.spacing}, from sample {first:,}",
            cost_db=cost,
            matters=False,
            size=pilots.spacing,
            unit="symbols",
            places=((first, first + 1),),
        )
