import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import padsim
from tests.fitting.faults import QAM16, QAM64, echo, link, noise, turning, walk

pytestmark = pytest.mark.filterwarnings("ignore::padsim.PadsimWarning")
KEYS = ("snr_db", "sigma_g2", "sigma_phi2")
FAULTS = (
    *("echo", "compression", "offset", "walk", "slip", "drift", "imbalance", "dc"),
    *("outliers", "tail", "conjugate", "delay"),
)


def mixture(constellation, setting, faults, count, seed):
    """In the order of a link. The echo comes before the noise, and is too weak to enhance it."""
    rng = np.random.default_rng([seed, 1])

    def some(size):
        return size * rng.uniform(0.3, 1) * np.exp(2j * np.pi * rng.random())

    def transmitter(symbols):
        if "compression" in faults:
            symbols = symbols * (1 - abs(some(0.01)) * (np.abs(symbols) ** 2 - 1.35))
        if "echo" in faults:
            symbols = echo(symbols, {-1: some(0.05), int(rng.integers(1, 12)): some(0.05)})
        return symbols

    samples, sent, _ = link(constellation, setting, count, seed, transmitter)
    if "offset" in faults:
        samples *= turning(count, some(0.02).real)
    if "walk" in faults:
        samples *= walk(rng, count, 10 ** rng.uniform(-8, -5))
    if "slip" in faults:
        samples[rng.integers(100, count - 100) :] *= 1j
    if "drift" in faults:
        samples *= 1 + some(0.05).real * np.linspace(-1, 1, count)
    samples += some(0.1) * samples.conj() * ("imbalance" in faults) + some(0.1) * ("dc" in faults)
    if "outliers" in faults:
        samples[rng.integers(count, size=3)] += noise(rng, 3, 25)
    if "tail" in faults:
        samples[-200:] = samples[:200]
    samples = samples.conj() if "conjugate" in faults else samples
    return some(100) * samples, sent[int(rng.integers(1, 300)) * ("delay" in faults) :]


def recovers(faults, constellation, snr_db, sigma_g2, sigma_phi2, seed):
    """Each variance within 15%, or within its interval."""
    setting = snr_db, sigma_g2, sigma_phi2
    samples, sent = mixture(constellation, setting, faults, 20_000, seed)
    found = padsim.fit(samples, constellation, sent=sent, compensate=True)
    assert found.channel.snr_db == pytest.approx(snr_db, abs=10 * np.log10(1.15))
    for key, truth in zip(KEYS[1:], setting[1:], strict=True):
        value, (low, high) = getattr(found.channel, key), found.intervals[key]
        assert value == pytest.approx(truth, rel=0.15) or low <= truth <= high


@pytest.mark.long
@settings(max_examples=20, phases=[Phase.generate])
@given(
    st.sets(st.sampled_from(FAULTS), min_size=2),
    st.sampled_from([QAM16, QAM64]),
    st.floats(26, 34),
    st.floats(3e-4, 2e-3),
    st.floats(3e-4, 2e-3),
    st.integers(0, 10**6),
)
def test_mixtures_of_faults(faults, constellation, snr_db, sigma_g2, sigma_phi2, seed):
    recovers(faults, constellation, snr_db, sigma_g2, sigma_phi2, seed)


def test_all_faults_at_once():
    recovers(FAULTS, QAM16, 28, 1e-3, 1e-3, 1)


@pytest.mark.long
def test_clean_captures_get_no_finding_that_matters():
    alarms = 0
    for seed in range(100):
        rng = np.random.default_rng(seed)
        setting = rng.uniform(12, 35), *10 ** rng.uniform(-5, -2.3, 2)
        constellation = (padsim.psk(4), QAM16, QAM64)[seed % 3]
        samples, sent, _ = link(constellation, setting, int(10 ** rng.uniform(2.7, 3.8)), seed)
        alarms += not padsim.fit(samples, constellation, sent=sent, compensate=True).model_fits
    assert alarms <= 1


def test_a_closed_eye_with_mixed_i_and_q():
    def mixed(symbols):
        return echo(symbols, {1: 0.4j, 3: -0.2}) + 0.6 * np.roll(symbols, 2).conj()

    samples, sent, _ = link(QAM16, (30, 0, 0), 10_000, before=mixed)
    found = padsim.fit(samples, QAM16, sent=sent, compensate=True)
    assert {each.kind for each in found.findings[:2]} == {
        "intersymbol_interference",
        "iq_imbalance",
    }
    assert found.steps[0].evm > 0.7
    assert found.evm < 0.06


@pytest.mark.parametrize("side", ["receiver", "transmitter"])
def test_only_a_transmitters_faults_turn_with_the_carrier(side):
    def spoil(values):
        return values + 0.1j * values.conj() + 0.1

    samples, sent, _ = link(QAM16, (30, 0, 0), before=spoil if side == "transmitter" else None)
    samples *= turning(len(samples), 0.013)
    samples = spoil(samples) if side == "receiver" else samples
    found = padsim.fit(samples, QAM16, sent=sent, compensate=True)
    assert found.channel.snr_db == pytest.approx(30, abs=0.4)
    faults = [each for each in found.findings if each.kind in ("iq_imbalance", "dc_offset")]
    assert [side in each.message for each in faults] == [True, True]


def test_compensation_does_not_flatter():
    """With a fast walk and few symbols, a tracker or taps that saw their own symbol would."""
    samples, sent, rng = link(QAM16, (20, 0, 0), 600)
    true = np.sqrt(np.mean(np.abs(samples - QAM16.points[sent]) ** 2))
    found = padsim.fit(samples * walk(rng, 600, 1e-3), QAM16, sent=sent, compensate=True)
    # No tracker that leaves a symbol out can know the phase better than half a step's variance.
    assert found.evm**2 > true**2 + np.pi * 1e-3


@pytest.mark.long
def test_the_linewidth_and_the_symbols_across_pieces():
    samples, sent, rng = link(count=70_000)
    samples *= walk(rng, 70_000, 3e-6) * turning(70_000, -1e-3)
    found = padsim.fit(samples, QAM64, sent=sent, compensate=True, symbol_rate=32e9)
    assert found.linewidth == pytest.approx(96e3, rel=0.1)
    assert found.frequency_offset == pytest.approx(-32e6, rel=0.02)
    assert np.abs(found.symbols - QAM64.points[sent]).max() < 0.2


@pytest.mark.parametrize("blind", [False, pytest.param(True, marks=pytest.mark.long)])
def test_an_echo_does_not_mistune_the_trackers(blind):
    """The equaliser takes most of the error away, and the trackers must suit what is left."""
    count, white, step, setting = 40_000, 9e-4, 4e-5, (27, 9e-4, 9e-4)
    samples, sent, rng = link(QAM64, setting, count, 5, lambda s: echo(s, {3: 0.15 * np.exp(1j)}))
    samples *= walk(rng, count, step / (2 * np.pi)) * turning(count, 1.5e-3)
    if not blind:  # it would close the eye
        samples *= 1 + 0.1 * np.sin(np.arange(count) / 300)
    found = padsim.fit(samples, QAM64, sent=None if blind else sent, compensate=True)
    for key in KEYS[1:]:
        assert getattr(found.channel, key) == pytest.approx(white, rel=0.06)  # 3 deviations
    # The steady state of two Kalman filters, one from either side.
    energy = np.abs(QAM64.points) ** 2
    measured = 1 / np.mean(energy / (10**-2.7 / 2 + white * energy))
    residual = (step + np.sqrt(step**2 + 4 * step * measured)) / 4
    assert found.residual_variance == pytest.approx(residual, rel=0.1)
