"""What a run says about its trackers."""

import pytest

RUN = "simulate --constellation qam-16 --symbols 1 --linewidth 1e-5"


def test_a_tracker_that_loses_lock_is_named(cli):
    said = cli(f"{RUN} --snr-db 14 --recovery pilots,bps --bps-window 3,61").stderr
    assert "warning: at 1 point bps lost lock" in said


def test_no_errors_point_to_approx(cli):
    said = cli(f"{RUN} --snr-db 40 --recovery pilots,bps --bps-window 31").stderr
    assert "2 points had no errors; padsim approx" in said
    assert "raise --symbols" not in said
    assert "lost lock" not in said


@pytest.mark.long
def test_joint_with_euc_under_gain_noise(cli):
    said = cli(f"{RUN} --snr-db 15,35 --sigma-g2 3e-3 --recovery joint --detector euc,pad").stderr
    assert "note: at 1 point gain noise outweighs" in said


def test_importance_is_advised_for_memoryless_links_only(cli):
    run = "approx --constellation gam-64 --snr-db 22 --sigma-phi2 0.1 --sigma-g2 1e-3"
    said = cli(f"{run} --linewidth 0,1e-5").stderr.splitlines()
    ways = [line.rpartition(": use ")[2] for line in said if "(marked !)" in line]
    assert sorted(ways) == ["simulate", "simulate --method importance"]
