import numpy as np
import pytest

import padsim
from tests.design.test_optimize import CHANNEL, assert_feasible

IMAGES = {"mirror": [np.conj, np.negative], "rotation": [lambda points: 1j * points]}


def assert_symmetric(points, symmetry):
    assert_feasible(points)
    for image in IMAGES[symmetry]:
        assert np.array_equal(np.sort_complex(image(points)), np.sort_complex(points))


@pytest.mark.parametrize("symmetry", IMAGES)
@pytest.mark.parametrize(
    "objective", ["sep", *(pytest.param(k, marks=pytest.mark.long) for k in ("ber", "gmi", "mi"))]
)
def test_exact_symmetry_with_two_bits_for_the_quadrant(objective, symmetry):
    design = padsim.optimize(16, CHANNEL, objective=objective, symmetry=symmetry, effort=0.02)
    points = design.constellation.in_label_order().points
    assert_symmetric(points, symmetry)
    centres = points.reshape(4, -1).mean(axis=1)
    assert list(np.angle(centres) // (np.pi / 2)) == [0, 1, -1, -2]
    found, qam = (each.measures[objective] for each in (design.estimate, design.qam))
    assert found.ci_low > qam.ci_high if "mi" in objective else found.ci_high < qam.ci_low


@pytest.mark.long
@pytest.mark.parametrize("symmetry", IMAGES)
@pytest.mark.parametrize(
    ("objective", "size"),
    [
        ("sep", 4),
        ("sep", 20),
        ("mi", 12),
        ("ber", 4),
        ("ber", 8),
        ("gmi", 4),
        ("gmi", 8),
        ("gmi", 32),
    ],
)
def test_a_start_without_the_symmetry_and_a_peak_limit(objective, size, symmetry):
    settings = {"objective": objective, "symmetry": symmetry, "effort": 0.02, "max_papr": 2}
    design = padsim.optimize(size, CHANNEL, start=padsim.gam(size), **settings)
    assert_symmetric(design.constellation.points, symmetry)
    assert design.constellation.papr_db <= 2 + 1e-9


@pytest.mark.long
def test_a_better_start_is_not_chosen_without_the_symmetry():
    channel = padsim.Channel(snr_db=18)
    free = padsim.optimize(8, channel, "euc", effort=0.1)
    bound = padsim.optimize(
        8, channel, "euc", symmetry="rotation", start=free.constellation, effort=0.1
    )
    assert_symmetric(bound.constellation.points, "rotation")
    assert free.estimate.ci_high < bound.estimate.ci_low
