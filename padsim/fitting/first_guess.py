"""Parameters close enough for maximum likelihood to take over."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls
from scipy.spatial import KDTree

from padsim.constellations.constellation import Constellation
from padsim.detection.detector import detect
from padsim.fitting.model import LEAST_NOISE, LOWER, UPPER, Parameters

Samples = NDArray[np.complex128]
_SEARCH_SAMPLES = 3000


def _plane(values: Samples) -> NDArray[np.float64]:
    return np.c_[values.real, values.imag]


def _blind_factor(points: Samples, samples: Samples) -> complex:
    """Search rotations, then gains, for the cloud that lies closest to the points."""
    tree, reach = KDTree(_plane(points)), np.abs(points).max()
    spacing = max(float(np.median(tree.query(tree.data, k=2)[0][:, 1])), reach / 400)

    def misfits(factors: Samples) -> NDArray[np.float64]:
        few = samples[:_SEARCH_SAMPLES]
        return np.array([np.mean(tree.query(_plane(few / each))[0] ** 2) for each in factors])

    gain, steps = np.sqrt(np.mean(np.abs(samples) ** 2)), 12 * math.ceil(2 * reach / spacing)
    turns = np.array(sorted(np.arange(steps) * math.tau / steps - math.pi, key=abs))
    # Of the rotations that a symmetry makes equal, the smallest is taken.
    misfit = misfits(gain * np.exp(1j * turns))
    factor = gain * np.exp(1j * turns[np.argmax(misfit <= misfit.min() * (1 + 1e-3))])
    # The sample's power is off by the noise and by the luck of which symbols were sent.
    span = 0.01 + 3 * np.std(np.abs(points) ** 2) / math.sqrt(len(samples))
    gains = np.exp(np.linspace(-span, span, 15))
    return complex(factor * gains[np.argmin(misfits(factor * gains) * gains**2)])


def residuals(samples: Samples, sent: Samples) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The radial and tangential errors, the second as an arc so that phase noise is straight."""
    return np.abs(samples) - np.abs(sent), np.abs(samples) * np.angle(samples * sent.conj())


def _moments(samples: Samples, sent: Samples) -> Parameters:
    """Regress the squared residuals on the symbols' energy, weighted by their own spread."""
    factor = np.sum(samples * sent.conj()) / np.sum(np.abs(sent) ** 2) or 1.0
    squares, energy = np.concatenate(residuals(samples / factor, sent)) ** 2, np.abs(sent) ** 2
    design = np.c_[np.ones(len(squares)), np.r_[energy, 0 * energy], np.r_[0 * energy, energy]]
    variances = np.full(3, squares.mean() + LEAST_NOISE)
    for _ in range(3):
        weights = 1 / (design @ variances)
        variances = nnls(design * weights[:, None], squares * weights)[0]
        variances[0] = max(variances[0], 1e-3 * variances.max(), LEAST_NOISE)
    return Parameters(*np.clip([np.log(abs(factor)), np.angle(factor), *variances], LOWER, UPPER))


def first_guess(
    constellation: Constellation, samples: Samples, sent: NDArray[np.int64] | None
) -> Parameters:
    points = constellation.points
    if sent is not None:
        return _moments(samples, points[sent])
    guess = Parameters(0.0, 0.0, 1.0, 0.0, 0.0)
    factor, detector, samples = _blind_factor(points, samples), "euc", samples[: 1 << 15]
    for _ in range(6):
        decided = detect(samples / factor, constellation, guess.channel, detector)
        guess = _moments(samples, points[decided])
        factor, detector = guess.factor, "pad"
    return guess
