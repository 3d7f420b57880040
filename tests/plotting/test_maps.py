from pathlib import Path

import numpy as np
import pytest

import padsim

LINK = {"constellation": "qam-16", "method": "exact"}


def test_two_keys_at_one_snr_give_a_map():
    variances = dict.fromkeys(["sigma_g2", "sigma_phi2"], "1e-3:log4:1e-1")
    results = padsim.simulate(snr_db=np.inf, **variances, **LINK)
    panel, bar = padsim.plot(results).axes
    assert (panel.get_xscale(), panel.get_yscale()) == ("log", "log")
    assert panel.collections[0].zmax == pytest.approx(np.log10(results["sep"].max()))
    assert {label.get_clip_on() for label in panel.texts} == {False}
    assert "sigma_g" in panel.get_xlabel()
    assert bar.get_ylabel() == "Symbol error probability"
    assert "sigma_g" in padsim.plot(results, y="sigma_g2").axes[0].get_ylabel()
    assert len(padsim.plot(results, x="sigma_g2").axes) == 4


def test_a_penalty_over_a_swept_key():
    results = padsim.simulate(target="sep=1e-4", sigma_phi2=[1e-4, 1e-3, 0.1], **LINK)
    for penalty, column in (False, "snr_db"), (True, "penalty_db"):
        beyond, curve = padsim.plot(results, penalty=penalty).axes[0].lines
        assert curve.get_ydata()[:2] == pytest.approx(results[column].ravel()[:2])
        assert list(beyond.get_xdata()) == [0.1]


def test_mismatch_is_a_curve_over_the_assumed_value():
    results = padsim.simulate(snr_db=25, sigma_g2=1e-2, detector_sigma_g2="1e-3:log3:0.1", **LINK)
    (curve,) = padsim.plot(results).axes[0].lines
    assert list(curve.get_xdata()) == [1e-3, 1e-2, 0.1]
    assert np.argmin(curve.get_ydata()) == 1


def test_points_coloured_by_their_errors():
    results = padsim.simulate(snr_db=15, detector="euc", **LINK)
    colours = padsim.plot(results, errors=True).axes[0].collections[0].get_array()
    assert colours.mean() == pytest.approx(results["sep"].item(), rel=1e-4)
    assert colours.max() / colours.min() == pytest.approx(2, rel=0.02)  # 4 neighbours against 2


def test_renaming(cli):
    cli("simulate --constellation qam-4 --detector pad(sigma_g2=0.1) --snr 5,6 --symbols 9 -o r.h5")
    cli("plot r.h5 -o r.svg --rename QAM-4=$x^$ --rename pad(sigma_g2=0.1)=a=b")  # no valid maths
    assert all(name in Path("r.svg").read_text() for name in ("$x^$", "a=b"))
    assert "qam-4" in cli.refusal("plot r.h5 --rename qam-8=x")
    assert "--target" in cli.refusal("plot r.h5 --penalty")
