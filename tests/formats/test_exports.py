import json
import subprocess
import sys
import types
from pathlib import Path

import numpy as np
import pytest

import padsim
from padsim.constellations.writing import WRITERS
from padsim.formats.opening import open_series

SYSTEM_PYTHON = "/usr/bin/python3"  # where distributions install GNU Radio
SOFT_DECODE = """
import json, runpy, sys
from gnuradio import blocks, digital, gr
file = runpy.run_path(sys.argv[1])
source = blocks.vector_source_c([file["soft_gain"] * point for point in file["points"]])
flowgraph, sink = gr.top_block(), blocks.vector_sink_f()
flowgraph.connect(source, digital.constellation_soft_decoder_cf(file["constellation"]), sink)
flowgraph.run()
print(json.dumps(sink.data()))
"""


@pytest.fixture
def run_snippet(monkeypatch):
    """Runs a snippet against a stand-in with one setter, and returns what that was given."""

    def run(text, setter="set_npwr"):
        calls, names = [], {}
        base = types.SimpleNamespace(**{setter: lambda *given: calls.append(given)})
        digital = types.SimpleNamespace(
            constellation=types.SimpleNamespace(POWER_NORMALIZATION=0, NO_NORMALIZATION=1),
            constellation_calcdist=lambda *_: types.SimpleNamespace(base=lambda: base),
        )
        monkeypatch.setitem(sys.modules, "gnuradio", types.SimpleNamespace(digital=digital))
        exec(text, names)
        (given,) = calls
        return given, names

    return run


@pytest.mark.parametrize(
    ("source", "form", "note"),
    [
        ("psk-6", "mod", "AFF3CT cannot use 6 points"),
        ("psk-6", "gnuradio", "soft decoder cannot use 6 points"),
        ("qam-1024", "gnuradio", "cannot use 1,024 points; they take at most 256"),
        ("qam-256", "gnuradio", "multiply its input by the file's soft_gain"),
    ],
)
def test_exports_that_the_target_cannot_use_say_so(cli, source, form, note):
    assert note in cli(f"export {source} --format {form} -o out").stderr
    assert Path("out").stat().st_size


def test_exports_that_the_target_can_use_have_no_note(cli):
    for line in ("qam-1024 --format mod", "qam-64 --format gnuradio", "psk-6"):
        assert cli(f"export {line}").stderr == ""
    assert "byte" not in cli("export qam-256 --format gnuradio").stderr


@pytest.mark.parametrize("text", ["1\n0 1\n-1\n0\t-1\n", "# I Q\n1\t0\n0 1\n# left\n-1\n0 -1\n"])
def test_mod_files_may_mix_one_and_two_numbers(cli, text):
    Path("c.mod").write_text(text)
    with open_series(Path("c.mod")) as series:
        assert series.read([range(series.length)]).tolist() == [1, 1j, -1, -1j]
    Path("c.txt").write_text(text)
    assert "c.txt:" in cli.refusal("export c.txt")
    Path("c.mod").write_text("1\n0 1 2\n-1\n")
    assert "c.mod:2: a ragged row" in cli.refusal("export c.mod")


@pytest.mark.parametrize(
    ("flags", "noise_power"),
    [("", 10**-1.6), ("--snr-db 20", 0.01), ("--ebn0-db 10", 0.025), ("--snr-db inf", 10**-1.6)],
)
def test_the_noise_power_is_set(cli, run_snippet, flags, noise_power):
    text = cli(f"export qam-16 --format gnuradio {flags}").stdout
    assert run_snippet(text)[0] == pytest.approx((noise_power,), rel=1e-4)
    assert "opposite sign of padsim.llr" in text
    assert ("a default" in text) == (noise_power == 10**-1.6)


def test_flags_that_pick_from_nothing_get_a_note(cli):
    assert "--snr-db has no effect" in cli("export qam-16 --snr-db 20").stderr
    (note,) = cli("export qam-16 --format gnuradio --snr-db 20 --detector pad").stderr.splitlines()
    assert "--detector has no effect" in note


def test_a_result_gives_its_snr(cli, run_snippet):
    cli("simulate --constellation qam-4 --snr-db 10,20 --symbols 1e3 -o r.h5")
    picked = cli("export r.h5 --format gnuradio --snr-db 10")
    whole = cli("export r.h5 --format gnuradio")
    assert run_snippet(picked.stdout)[0] + run_snippet(whole.stdout)[0] == (0.1, 0.01)
    assert "of 2 SNRs, the noise power is set for Es/N0 = 20 dB" in whole.stderr


def test_with_no_setter_a_table_holds_minus_the_llr(run_snippet):
    points = padsim.Constellation(np.arange(-7, 8, 2) * (1 + 0.2j), labels=[3, 1, 0, 2, 7, 5, 4, 6])
    text = WRITERS["gnuradio"].encode(points, 10).decode()
    (table, precision), names = run_snippet(text, "set_soft_dec_lut")
    assert np.abs(points.points.real * names["soft_gain"]).max() < 1
    q, i = np.divmod(cells := np.arange(0, 4**precision, 97), 2**precision)
    centres = ((i + 0.5) + 1j * (q + 0.5)) / 2 ** (precision - 1) - (1 + 1j)
    llr = padsim.llr(centres / names["soft_gain"], points, padsim.Channel(snr_db=10), "euc")
    np.testing.assert_allclose(np.array(table)[cells], -llr, rtol=1e-5, atol=1e-5)


@pytest.mark.long
@pytest.mark.parametrize("name", ["psk-8", "psk-2", "qam-64", "qam-256", "gam-16"])
def test_real_gnu_radio_decodes_every_noise_free_bit(cli, name):
    probe = [SYSTEM_PYTHON, "-c", "import gnuradio.digital"]
    if not Path(SYSTEM_PYTHON).exists() or subprocess.run(probe, capture_output=True).returncode:
        pytest.skip("needs GNU Radio")
    cli(f"export {name} -o points.py")
    printed = subprocess.check_output([SYSTEM_PYTHON, "-c", SOFT_DECODE, "points.py"])
    size = int(name.partition("-")[2])
    bits = "".join(f"{label:0{size.bit_length() - 1}b}" for label in range(size))
    assert np.sign(json.loads(printed)).tolist() == [2 * int(bit) - 1 for bit in bits]


def test_a_shaped_snippet_keeps_its_scale_and_its_table_has_the_priors(run_snippet):
    points = padsim.Constellation([-3, -1, 1, 3], labels=[2, 0, 1, 3], probabilities=[1, 6, 3, 0])
    text = WRITERS["gnuradio"].encode(points, 5).decode()
    assert "NO_NORMALIZATION" in text
    (table, _), names = run_snippet(text, "set_soft_dec_lut")
    assert names["probabilities"] == pytest.approx([0.6, 0.3, 0.1, 0])
    samples = names["axis"] + 1j * names["axis"][0]
    joint = points.shares * np.exp(-(np.abs(samples[:, None] - points.points) ** 2) * 10**0.5)
    first_bit = np.log(joint[:, 0] / (joint[:, 1] + joint[:, 2]))
    np.testing.assert_allclose(np.array(table)[:256, 0], first_bit, atol=1e-9)
