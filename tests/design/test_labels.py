import numpy as np
import pytest

import padsim
from tests.design.test_optimize import CHANNEL


def bits_an_error(points, channel):
    found = padsim.estimate_sep(points, channel, ber=True, symbols=2e6)
    return found.ber.value * points.bits / found.sep


@pytest.mark.parametrize(("name", "snr_db"), [("qam-64", 22), ("psk-16", 20), ("qam-32", 19)])
def test_the_search_does_as_well_as_the_standard_labels(name, snr_db):
    standard, channel = padsim.constellation(name), padsim.Channel(snr_db=snr_db)
    shuffled = padsim.Constellation(
        np.random.default_rng(1).permutation(standard.points) * np.exp(0.3j)
    )
    found = padsim.label(shuffled, channel)
    assert bits_an_error(found, channel) <= 1.02 * bits_an_error(standard, channel)


def test_own_labels_are_kept():
    assert padsim.label(padsim.qam(16), CHANNEL) == padsim.qam(16)


@pytest.mark.parametrize("objective", ["gmi", "ber"])
@pytest.mark.long
def test_bitwise_designs_beat_gray_qam(cli, objective):
    assert (
        f"QAM {objective.upper()}"
        in cli(f"optimize --M 64 --snr 20 --objective {objective} --effort 0.1 -o d.h5").stdout
    )
    row = padsim.load_results("d.h5").rows()[0]
    if objective == "gmi":
        assert row["gmi_ci_low"] > row["qam_gmi_ci_high"] + 0.1
    else:
        assert row["ber_ci_high"] < 0.85 * row["qam_ber_ci_low"]
    assert cli("export d.h5").stdout.startswith("I,Q,label\n")


def test_bitwise_objectives_need_labels(cli):
    assert "not a power of two" in cli.refusal("optimize --M 12 --snr 20 --objective gmi")
