"""A blind fit of the samples as they are, for a capture on which nothing can be trained."""

import math

import numpy as np
from numpy.typing import NDArray

from padsim.fitting import checks
from padsim.fitting.blind import nearest
from padsim.fitting.capture import PIECE, Capture, Piece, Samples
from padsim.fitting.estimate import Likeliest, likeliest_channel
from padsim.fitting.findings import MOST_PLACES, Finding, any_matters, doubt, outliers_at
from padsim.fitting.outcome import Fit, Subset, fit_of
from padsim.fitting.prediction import predictions
from padsim.fitting.request import Request
from padsim.fitting.structure import structure_findings

_FAR_OUT = 3.0  # an outlier is this many times the largest usual radius
_MOST_PIECES, _HOPELESS_SEP = 32, 0.5
_HOPELESS = "the clouds cannot be told apart: give the sent symbols. Is {} the wrong constellation?"


def _data(piece: Piece) -> tuple[NDArray[np.intp], Samples]:
    """The symbols' numbers and samples, without pilots."""
    own = piece.own.start + np.flatnonzero(piece.usable[piece.own])
    return piece.start + own, piece.samples[own]


def _outliers(capture: Capture, symbols: NDArray[np.intp]) -> Finding:
    places = tuple((k, k + 1) for k in map(capture.position, symbols[:MOST_PLACES]))
    return Finding(
        kind="outliers",
        message=outliers_at(len(symbols), places),
        cost_db=math.nan,
        matters=False,
        size=len(symbols),
        unit="outliers",
        places=places,
    )


def fit_without_decisions(capture: Capture, request: Request) -> tuple[Fit, Likeliest]:
    request.progress("Fitting", 0, 1)
    constellation, radii = capture.constellation, np.abs(capture.constellation.points)
    count = min(-(-(request.most or capture.length) // PIECE), _MOST_PIECES)
    parts = [_data(capture.piece(number)) for number in capture.spread(count)]
    numbers, samples = map(np.concatenate, zip(*parts, strict=True))
    heard = (samples != 0) | (not radii.all())
    limit = _FAR_OUT * np.quantile(np.abs(samples[heard]), 0.99) * radii.max()
    limit /= np.quantile(radii, 0.99)
    far = np.abs(samples) > limit
    samples = samples[heard & ~far]
    samples = samples[request.thinned(len(samples))]
    likeliest = likeliest_channel(constellation, samples, None, estimated=capture.is_estimated)
    factor, channel = likeliest.maximum.parameters.factor, likeliest.maximum.parameters.channel
    samples = samples / factor

    stretch = max((part[1] for part in parts), key=np.count_nonzero)
    stretch = stretch[np.abs(stretch) <= limit]
    findings: list[Finding | None] = [
        *checks.statistical_findings(constellation, stretch, likeliest.maximum),
        *structure_findings(capture),
        _outliers(capture, numbers[far]) if far.any() else None,
    ]
    predicted = predictions(constellation, channel)
    if predicted["ml"].sep > _HOPELESS_SEP and not any_matters(findings):
        findings.append(doubt("closed_eye", _HOPELESS.format(constellation.name)))
    if not any_matters(findings):
        findings.append(checks.shape_finding(constellation, channel, samples))
    decided = nearest(samples, constellation)
    fit = fit_of(
        likeliest,
        findings,
        factor * capture.scale,
        constellation=constellation,
        evm=float(np.sqrt(np.mean(np.abs(samples - constellation.points[decided]) ** 2))),
        sep=predicted,
        subset=Subset(samples, None, decided),
    )
    return fit, likeliest
