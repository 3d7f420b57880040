"""Shaped captures. An SNR's standard error is about 0.1 dB here."""

import json
from pathlib import Path

import numpy as np
import pytest

import padsim
from tests import oracles
from tests.fitting.faults import QAM16, QAM64, echo, link, turning, walk


def boltzmann(constellation, nu):
    return constellation.replace(probabilities=np.exp(-nu * np.abs(constellation.points) ** 2))


def shaped_link(shaped, snr_db, count=6000, **rest):
    return link(shaped, (snr_db, 0, 0), count, shares=shaped.shares, **rest)


def kinds(found):
    return [each.kind for each in found.findings]


def long(*values):
    return pytest.param(*values, marks=pytest.mark.long)


MILD, STRONG = boltzmann(QAM64, 1.2), boltzmann(QAM64, 3.5)


@pytest.mark.parametrize(
    ("named", "blind"), [(False, False), (True, True), long(True, False), long(False, True)]
)
def test_the_snr_is_that_of_the_symbols_sent(named, blind):
    samples, sent, _ = shaped_link(MILD, 20)
    found = padsim.fit(2j * samples, MILD if named else QAM64, sent=None if blind else sent)
    assert (kinds(found), found.model_fits) == (["shaping"] * (not named), True)
    assert found.channel.snr_db == pytest.approx(20, abs=0.35)
    assert found.constellation.entropy == pytest.approx(MILD.entropy, abs=0.04)
    if not blind:
        used, noise = found.constellation, 10 ** (-found.channel.snr_db / 10)
        scaled = 2j * samples / (found.gain * np.exp(1j * found.rotation))
        costs = np.abs(scaled[:, None] - used.points) ** 2 / noise - np.log(used.shares)
        assert found.counted["euc"].errors == np.sum(costs.argmin(axis=1) != sent)
        gmi = padsim.estimate_rate(MILD, padsim.Channel(snr_db=20), "euc", symbols=2e4).value
        assert found.counted["euc"].gmi.value == pytest.approx(gmi, abs=0.06)


@pytest.mark.long
def test_shaping_is_found_with_the_eye_closed():
    shaped = boltzmann(QAM64, 2.2)
    found = padsim.fit(shaped_link(shaped, 15, 12_000)[0] * np.exp(0.5j), QAM64)
    assert (kinds(found), found.steps) == (["shaping"], ())
    assert found.channel.snr_db == pytest.approx(15, abs=0.35)
    assert found.constellation.entropy == pytest.approx(shaped.entropy, abs=0.05)


@pytest.mark.long
@pytest.mark.parametrize("blind", [False, True])
def test_strong_shaping_is_compensated(blind):
    samples, sent, rng = shaped_link(STRONG, 22, before=lambda s: echo(s, {1: 0.08j}))
    samples *= turning(len(sent), 3e-3) * walk(rng, len(sent), 1e-5)
    found = padsim.fit(samples, QAM64, sent=None if blind else sent, compensate=True)
    assert found.channel.snr_db == pytest.approx(22, abs=0.35)
    assert found.frequency_offset == pytest.approx(3e-3, abs=1e-4)
    assert len(found.symbols) == len(sent)


def test_probabilities_of_another_family_are_counted():
    shaped = QAM16.replace(probabilities=np.arange(16) % 5)
    samples, sent, _ = shaped_link(shaped, 20, 3000)
    found = padsim.fit(samples, QAM16, sent=sent)
    assert found.constellation.shares == pytest.approx(np.bincount(sent, None, 16) / 3000, abs=1e-3)
    assert kinds(found) == ["shaping"]


@pytest.mark.long
def test_real_samples_are_shaped_too():
    plain = padsim.Constellation(np.arange(-7, 8, 2))
    found = padsim.fit(shaped_link(boltzmann(plain, 1.2), 18, 12_000)[0].real, plain)
    assert kinds(found) == ["shaping"]
    assert found.channel.snr_db == pytest.approx(18, abs=0.35)


@pytest.mark.parametrize("blind", [False, long(True)])
def test_named_probabilities_that_are_wrong(blind):
    samples, sent, _ = link(count=2000)
    found = padsim.fit(samples, MILD, sent=None if blind else sent)
    assert "not used as their probabilities say" in found.warnings[0]
    assert found.constellation == MILD


@pytest.mark.parametrize("cause", ["pattern", long("short"), long("pilots"), long("subset")])
def test_what_is_not_shaping(cause):
    rng = np.random.default_rng(2)
    sent = rng.integers(64, size=150 if cause == "short" else 3000)
    if cause == "pattern":
        sent = np.resize(sent[:100], 3000)
    elif cause == "pilots":
        sent[rng.random(3000) < 0.1] = np.abs(QAM64.points).argmax()
    elif cause == "subset":
        sent = rng.choice(np.argsort(np.abs(QAM64.points))[:16], 3000)
    samples = oracles.transmit(QAM64.points[sent], 30, 0, 0, rng)
    assert padsim.fit(samples, QAM64, sent=sent).constellation == QAM64


@pytest.mark.long
def test_a_lost_carrier_explains_the_few_samples():
    samples, sent, _ = link(QAM16, count=3000)
    found = padsim.fit(samples * turning(3000, 0.01), QAM16, sent=sent)
    assert (found.samples, "carrier is lost" in found.warnings[-1]) == (1000, True)


@pytest.mark.long
def test_the_config_carries_the_probabilities(cli):
    samples, sent, _ = shaped_link(MILD, 20)
    np.save("rx.npy", samples)
    np.save("tx.npy", sent)
    line = "fit rx.npy --sent tx.npy --format json --constellation "
    first = json.loads(cli(line + "qam-64 --write-config link.yaml").stdout)
    assert '"link-points.csv"' in Path("link.yaml").read_text()
    entropy = f"{round(first['entropy'], 4):g}"
    assert f"optimal\nentropy: {entropy}\nobjective: gmi" in Path("link.yaml").read_text()
    assert f"--shaping=optimal --entropy={entropy} --objective=gmi" in first["optimize"]
    cli("simulate link.yaml --effort 0.01 --symbols 1e4 -o both.h5")
    entropies = [float(row["source_entropy"]) for row in cli.rows("both.h5")]
    assert entropies == pytest.approx([first["entropy"]] * 2, abs=1e-4)
    again = json.loads(cli(line + "link-points.csv").stdout)
    assert (first["probabilities_estimated"], again["probabilities_estimated"]) == (True, False)
    assert again["probabilities"] == pytest.approx(first["probabilities"])
    assert again["sep"] == pytest.approx(first["sep"], rel=0.01)
