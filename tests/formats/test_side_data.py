import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io

import padsim
from tests.constellations.test_files import save_v5, save_v73

pytestmark = pytest.mark.usefixtures("cli")
POINTS = padsim.psk(4).points
LABELS, BITS = [2, 0, 3, 1], ["10", "00", "11", "01"]


def opened(name):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        found = padsim.constellation(name)
    return found, [str(note.message) for note in notes]


@pytest.mark.parametrize("save", [save_v5, save_v73])
@pytest.mark.parametrize(
    ("name", "values", "kind"),
    [
        ("Pa", [0.4, 0.2, 0.4], "probabilities"),
        ("error_prob", [0.1, 0.2, 0.1, 0.2], "probabilities"),
        ("shaping", [[0.4, 0.1, 0.1], [0.1, 0.2, 0.1]], "probabilities"),
        ("weights", [5.0, 1, 1, 5, 1], "probabilities"),
        ("order", [2.0, 0, 3, 1], "labels"),
        ("G", [[1.0, 0], [0, 0], [1, 1], [0, 1]], "labels"),
        ("axis_labels", [1.0, 0], "labels"),
    ],
)
def test_an_unused_variable_is_named(save, name, values, kind):
    save("c.mat", X=POINTS, **{name: np.array(values)})
    found, (note,) = opened("c.mat:X")
    assert f"{name!r} looks like {kind} and is not used" in note
    assert found.labels is None


def test_used_and_unrelated_variables_get_no_note(cli):
    save_v5("c.mat", X=POINTS, P=np.full(4, 0.25), k=np.arange(4.0), snr=[10.0, 20], mapping="gray")
    cli("export qam-16 -o own.mat")
    assert opened("c.mat")[1] == opened("own.mat")[1] == []


def test_labels_that_lose_to_others_or_are_not_numbers_are_named():
    save_v5("c.mat", X=POINTS, labels=LABELS, gray=[0, 1, 3, 2], point_labels=list("wxyz"))
    found, notes = opened("c.mat")
    assert found.labels.tolist() == LABELS
    assert [note.split("'")[1] for note in notes] == ["gray", "point_labels"]


def test_labels_of_no_power_of_two_are_named():
    save_v5("c.mat", X=padsim.psk(3).points, labels=[2, 0, 1])
    assert opened("c.mat")[1] == ["c.mat: the labels are not used, since 3 is not a power of two"]


@pytest.mark.parametrize("kind", [str, object], ids=["dec2bin", "cellstr"])
def test_text_labels_before_v73(kind):
    scipy.io.savemat("c.mat", {"X": POINTS, "labels": np.array(BITS, kind)})
    assert opened("c.mat")[0].labels.tolist() == LABELS
    scipy.io.savemat("c.mat", {"X": POINTS, "words": np.array(BITS, kind)})
    assert "'words' looks like labels" in opened("c.mat")[1][0]


@pytest.mark.parametrize("kind", ["char", "cell"])
def test_text_labels_in_v73(kind):
    def add(name, data, kind):
        file.create_dataset(name, data=data).attrs["MATLAB_class"] = np.bytes_(kind)
        return file[name].ref

    def codes(rows):
        return np.array([[ord(char) for char in row] for row in rows], np.uint16).T

    save_v73("c.mat", X=POINTS)
    with h5py.File("c.mat", "r+") as file:
        references = [add(f"#refs#/{bits}", codes([bits]), "char") for bits in BITS]
        cells = np.array([references], h5py.ref_dtype)
        add("labels", codes(BITS) if kind == "char" else cells, kind)
    found, notes = opened("c.mat")
    assert (found.labels.tolist(), notes) == (LABELS, [])


def table(header, cells):
    rows = [f"{z.real},{z.imag},{cell}\n" for z, cell in zip(POINTS, cells, strict=True)]
    Path("c.csv").write_text(f"I,Q,{header}\n" + "".join(rows))
    return "c.csv"


@pytest.mark.parametrize(
    ("header", "cells", "note"),
    [
        ("count", [1, 2, 3, 4], "the column 'count' looks like probabilities"),
        ("pk", [0.4, 0.9, 0.1, 0.4], "the column 'pk' looks like probabilities"),
        ("prob", [""] * 4, "the column 'prob' looks like probabilities"),
        ("word", BITS, "the column 'word' looks like labels"),
        ("symbol", LABELS, "the column 'symbol' looks like labels"),
        ("b1,b0", map(",".join, BITS), "the bit matrix in 'b1', 'b0' looks like labels"),
    ],
)
def test_an_unused_column_is_named(header, cells, note):
    (found,) = opened(table(header, cells))[1]
    assert note in found


def test_row_numbers_and_a_second_spelling_get_no_note():
    cells = [f"{k},{LABELS[k]},{BITS[k]},s{k}" for k in range(4)]
    assert opened(table("no,label,bits,name", cells))[1] == []
