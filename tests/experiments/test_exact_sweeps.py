import math
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq

import padsim
from padsim.config.units import linewidth_values
from padsim.config.values import variance_values
from tests import oracles

EXACT = "simulate --method exact -o r.h5 --constellation"


def required(**keys):
    return padsim.simulate(**{"method": "exact", "detector": "euc"} | keys).rows()


def qam_needs(size, sep):
    return brentq(lambda snr_db: oracles.square_qam_sep(size, snr_db) / sep - 1, 0, 35)


def test_a_sweep_is_a_computed_curve(cli):
    printed = cli(f"{EXACT} qam-16 --detector euc --snr 10,30,inf --metrics ber,gmi,ngmi").stdout
    assert "bounds" in printed
    assert "errors" not in printed
    low, deep, _ = cli.rows("r.h5")
    assert float(deep["sep"]) == pytest.approx(oracles.square_qam_sep(16, 30), rel=1e-4)
    assert float(low["ngmi"]) == float(low["gmi"]) / 4
    cli("plot r.h5 -o r.svg")
    assert "no errors" not in Path("r.svg").read_text()


def test_a_finer_precision_redoes_the_points(cli):
    for precision in 1e-2, 1e-6:
        cli(f"{EXACT} qam-16 --snr 15 --precision {precision}")
        (row,) = cli.rows("r.h5")
        assert float(row["ci_high"]) / float(row["sep"]) - 1 == pytest.approx(precision)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--snr 10 --precision 0", "from 1e-07"),
        ("--snr 10 --linewidth 1e-5", "link with memory"),
        ("--target sep=2", "below 1"),
        ("--target gmi=4", "cannot reach"),
        ("--target ser=1e-3", "sep"),
        ("--target 1e-3", "such as sep=1e-6"),
        ("--target sep=1e-3 --snr 10", "not both"),
        ("--snr 10 --sigma-g2 0:log5:1", "above 0"),
        ("--snr 10 --stop-below 2", "between 0 and 1"),
    ],
)
def test_refusals(cli, flags, cause):
    assert cause in cli.refusal(f"{EXACT} qam-16 {flags}")


@pytest.mark.parametrize("sep", [0.5, 1e-6, 1e-60])
def test_the_required_snr_of_qam(sep):
    (row,) = required(constellation="qam-16", target=f"sep={sep}")
    assert row["snr_db"] == pytest.approx(qam_needs(16, sep), abs=1e-3)
    assert (row["status"], row["penalty_db"]) == ("reached", 0)


@pytest.mark.long
def test_published_thresholds():
    """TU Eindhoven's for an NGMI of 0.8, and Böcherer's for 6 bits on 256-QAM."""
    rows = required(constellation=["qam-16", "qam-64", "qam-256"], target="ngmi=0.8")
    assert [row["snr_db"] for row in rows] == pytest.approx([10.161, 15.430, 20.488], abs=0.005)
    (row,) = required(constellation="qam-256", target={"mi": 6})
    assert row["snr_db"] == pytest.approx(19.1681, abs=0.001)


def test_a_floor_and_the_first_crossing_of_gap():
    link = {"constellation": "qam-32", "detector": "gap", "sigma_g2": 1e-3, "sigma_phi2": 1e-4}
    curve = padsim.simulate(method="exact", snr_db="26:0.25:44,inf", **link)
    snrs, seps = np.array(curve.axes["snr_db"]), curve["sep"].ravel()
    level = 1.05 * seps.min()
    assert seps[-1] > 100 * level
    met, missed = required(target=[f"sep={level}", f"sep={level / 2}"], **link)
    assert 0 <= snrs[np.argmax(seps < level)] - met["snr_db"] <= 0.25
    assert (missed["status"], missed["snr_db"]) == ("floor", math.inf)
    assert missed["achieved"] == pytest.approx(seps.min(), rel=0.3)


@pytest.mark.parametrize("method", ["monte-carlo", "importance"])
@pytest.mark.long
def test_sampled_searches_have_intervals_that_cover(method):
    """Of 20 95% intervals, fewer than 16 cover one time in 400."""
    keys = {"constellation": "qam-4", "target": "sep=1e-2", "method": method, "symbols": 1e5}
    rows = [required(seed=seed, **keys)[0] for seed in range(20)]
    ends = np.array([[row["snr_db_ci_low"], row["snr_db_ci_high"]] for row in rows])
    assert np.sum((ends[:, 0] < qam_needs(4, 1e-2)) & (qam_needs(4, 1e-2) < ends[:, 1])) >= 16
    assert np.ptp(ends, axis=1).max() < 0.25


def test_a_target_below_what_the_budget_can_count(cli):
    result = cli("simulate --constellation qam-4 --target sep=1e-9 --symbols 1e4 -o r.h5")
    assert "more --symbols" in result.stderr
    assert cli.rows("r.h5")[0]["status"] == "unresolved"


@pytest.mark.long
def test_a_link_with_memory_pays_a_penalty():
    keys = {"constellation": "qam-16", "linewidth": [1e-6, 1e-4], "recovery": "pilots"}
    slow, fast = required(target="sep=1e-2", method="monte-carlo", symbols=2e5, **keys)
    assert 0 < slow["penalty_db"] < 0.3 < fast["penalty_db"]


@pytest.mark.long
def test_a_design_meets_the_target_at_its_own_snr():
    keys = {"detector": "pad", "sigma_phi2": 1e-2, "effort": 0.05, "method": "exact"}
    found = padsim.simulate(constellation="opt-16", target="sep=1e-4", **keys)
    there = padsim.simulate(constellation="opt-16", snr_db=round(found["snr_db"].item(), 2), **keys)
    assert there["sep"].item() == pytest.approx(1e-4, rel=0.03)


@pytest.mark.filterwarnings("ignore::padsim.PadsimWarning")
def test_stop_below_ends_each_curve_and_changes_no_count(cli):
    keys = {"constellation": ["qam-4", "qam-16"], "snr_db": "6:3:24", "symbols": 1e4}
    short = padsim.simulate(stop_below=1e-2, output="r.h5", **keys)["errors"].reshape(2, -1).copy()
    assert [row["snr_db"] for row in cli.rows("r.h5")] == [
        f"{each}.0" for each in (6, 9, 6, 9, 12, 15, 18)
    ]
    whole = padsim.simulate(output="r.h5", **keys)["errors"].reshape(2, -1)
    assert np.array_equal(whole[:, :2], short[:, :2])
    assert len(cli.rows("r.h5")) == 14


def test_log_ranges():
    assert variance_values("1e-4:log3:1e-2") == (1e-4, 1e-3, 1e-2)
    assert variance_values({"start": "1e-4", "stop": "1e-3", "log": "3"})[1] == 3.16228e-4
    assert linewidth_values("100 kHz:log3:10 MHz") == (1e5, 1e6, 1e7)
