import numpy as np

import padsim
from padsim.plotting.panels import panel_of

SHAPED = padsim.Constellation([1, 1j, -1, -1j], probabilities=[2, 1, 1, 0], name="mine")


def test_area_is_probability_and_unsent_points_are_crossed_out():
    (axes,) = padsim.plot(SHAPED).axes
    dots, *_, crosses, _ = axes.collections
    np.testing.assert_allclose(dots.get_sizes() / dots.get_sizes().sum(), [0.5, 0.25, 0.25])
    assert crosses.get_offsets().tolist() == [[0, -1]]
    assert axes.get_title() == "mine, entropy 1.500 bits"
    assert [text.get_text() for text in axes.get_legend().get_texts()[1:]] == ["0.5", "0.25", "0"]
    assert padsim.plot("psk-4").axes[0].get_legend() is None


def test_a_cloud_is_drawn_with_the_probabilities():
    row = {"alphabet": "mine", "detector": "euc", "snr_db": 40, "sigma_g2": 0, "sigma_phi2": 0}
    shading = {"regions": False, "cloud": True, "errors": False, "labels": False}
    panel = panel_of((SHAPED, row | {"mi": 1.5}), 2, **shading)
    shares = (np.abs(panel.cloud[:, None] - SHAPED.points) < 0.5).mean(axis=0)
    np.testing.assert_allclose(shares, SHAPED.shares, atol=0.012)  # four standard errors
    assert "MI 1.500" in panel.caption


def test_the_labels_of_merged_points_do_not_overprint():
    pairs = np.repeat(padsim.qam(4).points, 4) + 0.01 * np.tile([1, 1j, -1, -1j], 4)
    figure = padsim.plot(padsim.Constellation(pairs), labels=True)
    figure.draw_without_rendering()
    boxes = [text.get_window_extent().padded(-1) for text in figure.axes[0].texts]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * 16
