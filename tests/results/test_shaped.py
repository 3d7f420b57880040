import math

import h5py
import numpy as np
import pytest

import padsim
from padsim.results.selection import select

QAM = padsim.qam(16)
WEIGHTS = np.exp(-(np.abs(QAM.points) ** 2)) * (np.arange(16) > 0)
SHAPED = QAM.replace(probabilities=WEIGHTS, name="shaped")
ENTROPY = -sum(p * math.log2(p) for p in WEIGHTS[1:] / WEIGHTS.sum())
pytestmark = [pytest.mark.usefixtures("cli"), pytest.mark.filterwarnings("ignore:.*100 errors")]


def run(*constellations, **keys):
    keys = keys or {"snr_db": 10}
    return padsim.simulate(constellation=list(constellations), symbols=1000, output="r.h5", **keys)


def test_probabilities_are_stored_bit_for_bit_and_shown(cli):
    run(QAM, SHAPED)
    with h5py.File("r.h5") as file:
        assert file.attrs["format_version"] == 3
        assert file["probability"][:].tolist() == [1 / 16] * 16 + SHAPED.probabilities.tolist()
    results = padsim.load_results("r.h5")
    assert results.alphabets == [QAM, SHAPED]
    row = select(results, {"constellation": ["shaped"]}).rows()[0]
    assert (row["source_entropy"], row["ebn0_db"]) == pytest.approx(
        (ENTROPY, 10 - 10 * math.log10(ENTROPY))
    )
    assert np.unique(results.to_xarray().source_entropy) == pytest.approx([ENTROPY, 4])
    assert f"{ENTROPY:.4f}" in repr(results)
    assert f"{ENTROPY:.4f}" in cli("show r.h5").stdout


def test_a_sweep_over_ebn0_counts_the_entropy():
    assert run(SHAPED, ebn0_db=5).rows()[0]["snr_db"] == pytest.approx(5 + 10 * math.log10(ENTROPY))


def test_a_file_becomes_shaped_and_keeps_a_dataset_of_that_name():
    assert "source_entropy" not in run(QAM).rows()[0]
    with h5py.File("r.h5", "r+") as file:
        assert (file.attrs["format_version"], "probability" in file) == (1, False)
        file["probability"] = [0.5]
    with pytest.warns(UserWarning, match="kept as probability_user"):
        run(QAM, SHAPED)
    assert run(QAM, SHAPED, snr_db=[10, 12]).alphabets == [QAM, SHAPED]
    with h5py.File("r.h5") as file:
        assert [name for name in file if "prob" in name] == ["probability", "probability_user"]
    with pytest.raises(padsim.InputError, match="shaped have changed"):
        run(QAM, SHAPED.replace(probabilities=WEIGHTS**2))
    with h5py.File("r.h5", "r+") as file:
        del file["probability"]
    with pytest.raises(padsim.InputError, match="no dataset probability"):
        padsim.load_results("r.h5")
