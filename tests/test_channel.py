import numpy as np
import pytest

from padsim import Channel, InputError


def test_moments_match_the_model():
    channel = Channel(snr_db=15, sigma_g2=0.02, sigma_phi2=0.1)
    received = channel.transmit(np.full((1000, 1000), 2j), seed=1)
    assert received.shape == (1000, 1000)
    # Both tolerances are about 4 standard errors.
    assert received.mean() == pytest.approx(2j * np.exp(-0.05), abs=3e-3)
    assert np.mean(np.abs(received) ** 2) == pytest.approx(4 * 1.02 + 10**-1.5, abs=5e-3)


@pytest.mark.parametrize(
    "bad", [{"snr_db": np.nan}, {"snr_db": -np.inf}, {"sigma_g2": -1e-3}, {"sigma_phi2": np.nan}]
)
def test_bad_values_are_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        Channel(**{"snr_db": 10} | bad)
