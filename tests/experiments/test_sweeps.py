import json
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq

import padsim
from tests import oracles

CONFIG = """constellation: sapsk-64
detector: [gap, pad, ml]
sigma_g2: 1e-4
sigma_phi2: 1e-4
snr_db: [22, inf]
symbols: 1e4
"""


def test_one_config_serves_simulate_and_approx(cli):
    Path("c.yaml").write_text(CONFIG)
    assert "rings" in cli("simulate c.yaml --seed 5").stdout
    assert "does not cover gap or ml" in cli("approx c.yaml").stderr
    simulated, formula = cli.rows("results/c.h5", "--detector=pad"), cli.rows("results/c-approx.h5")
    assert [row["alphabet"] for row in simulated] == [row["alphabet"] for row in formula]
    assert formula[0]["alphabet"] in cli("show results/c-approx.h5").stdout
    cli("plot results/c.h5 results/c-approx.h5")
    assert "--formula quadratic" in cli.refusal("approx c.yaml --detector euc")


@pytest.mark.parametrize("snr_db", [22, 40, 70])
def test_the_best_ring_count_at_any_depth(snr_db):
    channel = padsim.Channel(snr_db=snr_db, sigma_g2=1e-3, sigma_phi2=1e-3)
    seps = {
        f"sapsk-64-{rings}": padsim.estimate_sep(
            padsim.sapsk(64, rings), channel, method="importance"
        ).sep
        for rings in (1, 2, 4, 8, 16, 32, 64)
    }
    assert seps[padsim.best_sapsk(64, channel).name] <= 1.05 * min(seps.values())


def test_a_ring_count_is_chosen_even_where_no_candidate_errs():
    assert padsim.best_sapsk(4, padsim.Channel(snr_db=np.inf)).name == "sapsk-4-1"


def test_mismatch(cli):
    channel = "--constellation qam-64 --sigma-g2 1e-3 --sigma-phi2 1e-3 --snr-db 40 --symbols 1e6"
    cli(f"simulate {channel} --detector gap,pad --detector-sigma-g2 0,1e-3,1e-1 -o r.h5")
    errors = {row["detector"]: int(row["errors"]) for row in cli.rows("r.h5")}
    assert errors["pad(sigma_g2=0)"] == errors["gap"]
    assert errors["pad(sigma_g2=0.001)"] < errors["pad(sigma_g2=0.1)"]
    cli(f"simulate {channel} -o matched.h5")
    assert int(cli.rows("matched.h5")[0]["errors"]) == errors["pad(sigma_g2=0.001)"]
    assert len(cli.rows("r.h5", "--detector", "PAD(sigma_g2=1e-1)")) == 1


def test_target_sep(cli):
    sweep = "--constellation qam-64 --detector euc --sigma-phi2 0,1e-2 --snr-db 20:1:34,inf"
    cli(f"approx {sweep} --formula quadratic -o r.h5")
    clean, floored = json.loads(cli("show r.h5 --target-sep 1e-6 --format json").stdout)
    needed = brentq(lambda snr_db: oracles.square_qam_sep(64, snr_db) - 1e-6, 20, 34)
    assert clean["snr_db"] == pytest.approx(needed, abs=0.04)
    assert (floored["snr_db"], floored["status"]) == (None, "floor")
    assert "lies above the target" in cli("show r.h5 --target-sep 1e-6").stdout
    assert "not reached by 21 dB" in cli("show r.h5 --target-sep 1e-6 --snr-db 20,21").stdout


@pytest.mark.parametrize("target", [1e-3, 1e-6])
def test_target_sep_on_a_coarse_grid(cli, target):
    cli("simulate --constellation qam-64 --detector euc --snr 10:5:30 --method importance -o r.h5")
    (row,) = json.loads(cli("show r.h5 --format json --target-sep", target).stdout)
    needed = brentq(lambda snr_db: oracles.square_qam_sep(64, snr_db) - target, 10, 30)
    assert row["snr_db"] == pytest.approx(needed, abs=0.05)
    assert row["snr_db_ci_low"] < row["snr_db"] < row["snr_db_ci_high"]


def test_no_errors_do_not_pass_for_a_deeper_target(cli):
    cli("simulate --constellation qpsk --snr-db 5,30 --symbols 1e4 -o r.h5")
    assert "too few symbols" in cli("show r.h5 --target-sep 1e-6").stdout
    assert "between 5 and 30 dB" in cli("show r.h5 --target-sep 1e-3").stdout
