import math

import numpy as np
import pytest

import padsim
from padsim.design.objectives.information import rate_loss
from padsim.design.objectives.pairwise import NoiseModel
from tests import oracles

AWGN = padsim.Channel(snr_db=12)
IMPAIRED = padsim.Channel(snr_db=18, sigma_g2=5e-3, sigma_phi2=1e-2)


def loss_of(channel, detector, bitwise):
    detector = padsim.Detector(detector)
    model = NoiseModel(channel.variances, detector.assumed(channel))
    return lambda points, shares, scale=1.0: rate_loss(
        points, shares, detector.form, model, bitwise, scale
    )


def shaped(size):
    rng = np.random.default_rng(size)
    points = padsim.qam(size).in_label_order().points + 0.05 * rng.normal(size=2 * size).view(
        complex
    )
    shares = rng.uniform(0.2, 1, size)
    return points, shares / shares.sum()


@pytest.mark.parametrize("snr_db", [-20, 5, 12, 18])
@pytest.mark.parametrize("variance", [0, 1e-12])  # on a Cartesian grid, and on a polar one
def test_the_value_in_awgn(snr_db, variance):
    points, shares = shaped(16)
    shares[3], shares[5] = 0, shares[3] + shares[5]
    entropy = padsim.Constellation(points, probabilities=shares).entropy
    channel = padsim.Channel(snr_db=snr_db, sigma_phi2=variance)
    for bitwise, rate in enumerate(oracles.awgn_rates(points, shares, np.arange(16), snr_db)):
        found = loss_of(channel, "ml", bitwise)(points, shares)
        assert entropy - found.value == pytest.approx(rate, abs=1e-4)
        assert np.isfinite(found.by_probabilities).all()


@pytest.mark.parametrize("bitwise", [False, True])
@pytest.mark.parametrize("detector", ["euc", "gap", "pad"])
@pytest.mark.parametrize("scale", [0.5, 30])
def test_the_value_under_impairments_by_plain_sampling(detector, bitwise, scale):
    """To 4 standard errors, and 0.2% for the approximate density."""
    points, sent = shaped(16)[0], np.arange(1 << 15) % 16
    received = oracles.transmit(points[sent], 18, 5e-3, 1e-2, np.random.default_rng(1))
    logs = -scale / 2 * oracles.costs(received, points, detector, 18, 5e-3, 1e-2)
    differing = sent[:, None] ^ np.arange(16)
    lost = sum(
        np.logaddexp.reduce(logs, 1)
        - np.logaddexp.reduce(np.where(differing & mask, -np.inf, logs), 1)
        for mask in ([1, 2, 4, 8] if bitwise else [15])
    ) / math.log(2)
    value = loss_of(IMPAIRED, detector, bitwise)(points, None, scale).value
    assert abs(value - lost.mean()) < 4 * lost.std() / len(lost) ** 0.5 + 2e-3 * value


@pytest.mark.parametrize("bitwise", [False, True])
@pytest.mark.parametrize("detector", ["euc", "gap", "pad", "ml"])
@pytest.mark.parametrize("channel", [AWGN, IMPAIRED])
@pytest.mark.parametrize("scale", [1.0, 0.6, 8.0])
def test_derivatives_against_finite_differences(channel, detector, bitwise, scale):
    (points, shares), loss = shaped(16), loss_of(channel, detector, bitwise)
    found, rng = loss(points, shares, scale), np.random.default_rng(2)
    move, change = 2e-4 * rng.normal(size=32).view(complex), 2e-4 * rng.normal(size=16)
    for a, b, c in [(move, 0, 0), (0, change, 0), (0, 0, 3e-3)]:
        ahead, behind = (
            loss(points + k * a, shares + k * b, scale * math.exp(k * c)).value for k in (1, -1)
        )
        slope = np.sum((found.by_points.conj() * a).real + found.by_probabilities * b)
        expected = pytest.approx(slope + found.by_log_scale * c, rel=5e-3, abs=5e-7 * scale)
        assert (ahead - behind) / 2 == expected


@pytest.mark.parametrize("detector", ["euc", "pad", "ml"])
@pytest.mark.parametrize(("snr_db", "lost"), [(-100, 4), (200, 1), (math.inf, 1)])
def test_extreme_snrs_with_every_point_doubled(detector, snr_db, lost):
    points = np.repeat(padsim.psk(8).points, 2)
    for bitwise in (False, True):
        found = loss_of(padsim.Channel(snr_db=snr_db), detector, bitwise)(points, None)
        assert found.value == pytest.approx(lost, abs=1e-4)
        assert np.isfinite(found.by_points).all()
