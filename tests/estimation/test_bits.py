import json

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import logsumexp

import padsim
from tests import oracles


def assert_agrees(measure, truth, error=0.0):
    """Within 4 combined standard errors."""
    assert abs(measure.value - truth) < 4 * np.hypot(
        (measure.ci_high - measure.ci_low) / 3.92, error
    )


@pytest.mark.parametrize("size", [4, 16, 256])
@pytest.mark.parametrize(
    ("ber", "method"),
    [(0.2, "monte-carlo"), (1e-3, "monte-carlo"), (0.2, "importance"), (1e-12, "importance")],
)
def test_gray_qam_in_awgn(size, ber, method):
    snr_db = brentq(lambda snr_db: oracles.gray_qam_ber(size, snr_db) / ber - 1, -10, 45)
    channel = padsim.Channel(snr_db=snr_db)
    found = padsim.estimate_sep(
        padsim.qam(size), channel, "euc", method=method, ber=True, symbols=2e6
    )
    assert found.ber.relative_error < 0.04
    assert_agrees(found.ber, ber)


@pytest.mark.parametrize("method", ["monte-carlo", "importance"])
@pytest.mark.parametrize("detector", ["gap", "pad", "ml"])
def test_ber_is_counted_from_the_labels(detector, method):
    """With random labels, on a channel where `gap` errs within rings."""
    rng, sent = np.random.default_rng(1), np.arange(64_000) % 64
    points = padsim.Constellation(padsim.qam(64).points, labels=rng.permutation(64))
    channel = padsim.Channel(snr_db=80, sigma_g2=1e-2, sigma_phi2=1e-2)
    received = oracles.transmit(points.points[sent], 80, 1e-2, 1e-2, rng)
    # At 80 dB `ml` decides as `pad` does.
    costs = oracles.costs(received, points.points, detector.replace("ml", "pad"), 80, 1e-2, 1e-2)
    wrong = np.bitwise_count(points.labels[sent] ^ points.labels[costs.argmin(axis=1)]) / 6
    found = padsim.estimate_sep(points, channel, detector, method=method, ber=True, symbols=3e5)
    assert_agrees(found.ber, wrong.mean(), wrong.std() / len(sent) ** 0.5)


def test_ber_intervals_cover_although_wrong_bits_come_in_bunches():
    points = padsim.Constellation(
        padsim.qam(256).points, labels=np.random.default_rng(1).permutation(256)
    )
    runs = [
        padsim.estimate_sep(points, padsim.Channel(snr_db=28), symbols=1e4, seed=seed, ber=True).ber
        for seed in range(200)
    ]
    mean = np.mean([run.value for run in runs])
    assert np.mean([run.ci_low <= mean <= run.ci_high for run in runs]) >= 0.9


@pytest.mark.parametrize(
    ("size", "rate", "snr_db"),
    [  # where the rate is 0.8·log2 M, as published by the ICT Lab of TU Eindhoven
        (4, "mi", 4.070),
        (4, "gmi", 4.070),
        (16, "mi", 10.156),
        (16, "gmi", 10.161),
        (64, "mi", 15.425),
        (64, "gmi", 15.430),
        (32, "mi", 12.688),
    ],
)
def test_published_thresholds_to_0_02_db(size, rate, snr_db):
    below, above = (
        padsim.estimate_rate(
            padsim.qam(size), padsim.Channel(snr_db=snr_db + shift), "euc", rate=rate
        )
        for shift in (-0.02, 0.02)
    )
    assert below.value < 0.8 * np.log2(size) < above.value


@pytest.mark.long
def test_ml_gives_the_mutual_information_and_others_less():
    points, sent, setting = padsim.qam(16), np.arange(8000) % 16, (12, 0.03, 0.1)
    received = oracles.transmit(points.points[sent], *setting, np.random.default_rng(1))
    likelihoods = -oracles.ml_costs(received, points.points, *setting) / 2
    density = 4 - (logsumexp(likelihoods, axis=1) - likelihoods[np.arange(8000), sent]) / np.log(2)
    channel = padsim.Channel(snr_db=12, sigma_g2=0.03, sigma_phi2=0.1)
    rates = {
        (detector, rate): padsim.estimate_rate(points, channel, detector, rate=rate, symbols=1e5)
        for detector, rate in [("ml", "mi"), ("ml", "gmi"), ("pad", "mi"), ("euc", "mi")]
    }
    assert_agrees(rates["ml", "mi"], density.mean(), density.std() / 8000**0.5)
    assert max(rates, key=rates.get) == ("ml", "mi")


def test_a_mismatched_metric_is_scaled_for_its_best_rate():
    """Gain and phase noise of equal variance on one ring act almost as additive noise does."""
    impaired = padsim.Channel(snr_db=60, sigma_g2=0.01, sigma_phi2=0.01)
    found = padsim.estimate_rate(padsim.psk(32), impaired, "euc", rate="mi", symbols=2e5)
    plain = padsim.estimate_rate(
        padsim.psk(32), padsim.Channel(snr_db=17), "euc", rate="mi", symbols=2e5
    )
    assert found.value == pytest.approx(plain.value, abs=0.03)


@pytest.mark.long
def test_all_metrics_over_eb_n0(cli):
    run = "simulate --constellation qam-16,gam-8 --ebn0-db 4,30 --metrics ber,mi,gmi"
    cli(f"{run} --symbols 1e4 -o r.h5")
    assert "Eb/N0 dB" in cli(f"{run} --symbols 2e5 -o r.h5").stdout
    cli(f"{run} --symbols 2e5 --threads 1 -o direct.h5")
    assert cli.rows("r.h5") == cli.rows("direct.h5")
    first, clean, *_ = json.loads(cli("show r.h5 --format json").stdout)
    assert (first["ebn0_db"], first["snr_db"]) == (4, pytest.approx(10.0206))
    for metric in ("ber", "mi", "gmi"):
        assert first[f"{metric}_ci_low"] < first[metric] < first[f"{metric}_ci_high"]
        assert clean[f"{metric}_ci_low"] < clean[f"{metric}_ci_high"]
    results = padsim.load_results("r.h5")
    assert results.constellation_at((1, 0, 0, 0, 0)).labels is not None
    assert padsim.plot(results, metrics="ber").axes[0].get_xlabel() == "$E_b/N_0$ (dB)"
    cli("plot r.h5")
    cli("plot r.h5 --labels")
    assert "its axis is ebn0_db" in cli.refusal(run.replace("ebn0", "snr"), "-o", "r.h5")


def test_a_metric_that_needs_labels_says_so(cli):
    run = "simulate --constellation gam-12 --snr-db 10 --symbols 1e3 --metrics"
    assert "12 is not a power of two" in cli.refusal(run, "ber")
    cli(run, "mi")
