import math

import numpy as np
import pytest

import padsim
from padsim.design.problem import Problem, feasible
from padsim.design.searches.coordinates import coordinates_around
from padsim.design.searches.descent import BER, SEP, UNION_BOUND, evaluate
from padsim.design.searches.local import Candidate, local_search_for
from tests import oracles

CHANNEL = padsim.Channel(snr_db=18, sigma_g2=5e-3, sigma_phi2=2e-3)


def objective(points, channel, detector, kind, level, *, keep_rings=False, max_papr=None):
    detector = padsim.Detector(detector)
    problem = Problem(size=len(points), channel=channel, detector=detector, max_papr=max_papr)
    candidate = Candidate(math.log(level), points)
    around, _ = local_search_for(problem).objective_around(candidate, kind, distance_cap=2.0)
    coordinates = coordinates_around(points, channel.variances, keep_rings=keep_rings)
    return lambda x: evaluate(around, coordinates, x)


@pytest.mark.parametrize("detector", ["euc", "gap", "pad", "ml"])
@pytest.mark.parametrize("kind", [UNION_BOUND, SEP, BER])
@pytest.mark.parametrize("options", [{}, {"keep_rings": True}, {"max_papr": 2.0}])
def test_gradients_against_finite_differences(detector, kind, options):
    function = objective(padsim.sapsk(16, 2).points, CHANNEL, detector, kind, 0.01, **options)
    x = np.random.default_rng(1).normal(0, 0.1, 32)
    function(x)  # the first call finds the boundaries; later ones refine them
    differences = [
        (function(x + step)[0] - function(x - step)[0]) / 2e-5 for step in np.eye(32) * 1e-5
    ]
    gradient = function(x)[1]
    np.testing.assert_allclose(gradient, differences, atol=2e-3 * np.abs(gradient).max())


@pytest.mark.parametrize(
    "row",
    [
        row
        for row in oracles.reference_rows("sep.csv")
        if row["constellation"] in ("qam-32", "qam-128") and row["snr_db"] in (30, 40)
    ],
    ids=oracles.row_id,
)
def test_the_sep_objective_is_the_true_sep(row):
    """To 10%, which includes the table's own error of up to 2%."""
    points = padsim.constellation(row["constellation"]).points
    channel = padsim.Channel(**oracles.channel_of(row))
    value, _ = objective(points, channel, row["detector"], SEP, row["sep"])(
        np.zeros(2 * len(points))
    )
    assert math.exp(value) == pytest.approx(row["sep"], rel=0.1, abs=0)


@pytest.mark.parametrize("peak", [1.0, 1.01, 1.3, math.inf])
@pytest.mark.parametrize("size", [2, 3, 5, 64])
def test_projection_meets_the_constraints(size, peak):
    points = feasible(padsim.gam(size).points, peak)
    assert abs(points.mean()) < 1e-9
    assert np.mean(np.abs(points) ** 2) == pytest.approx(1, abs=1e-9)
    assert np.abs(points).max() <= peak + 1e-9
