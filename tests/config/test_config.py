import contextlib
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from padsim import InputError
from padsim.config.keys import KEYS
from padsim.config.loading import flag_entries, load_config
from padsim.config.values import target_names

pytestmark = pytest.mark.filterwarnings("ignore::padsim.PadsimWarning")
CLEAN = """title: Détecteurs
constellation: [qam-16, psk-4]
detector: [euc, pad]
sigma_g2: 1e-4
sigma_phi2: 0
snr_db: {start: 10, stop: 40, step: 5}
symbols: 1e7
seed: 10
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8", **flags):
        (tmp_path / "c.yaml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "c.yaml", flag_entries(flags))

    return load


def with_line(line):
    """The clean config with `line` last, as line 8 if it replaces a key and 9 if it adds one."""
    key = line.split(":")[0].lower().replace("-", "_")
    return "".join(old for old in CLEAN.splitlines(True) if not old.startswith(f"{key}:")) + line


def test_clean_values(load):
    config = load(CLEAN)
    assert config.snr_db == (10, 15, 20, 25, 30, 35, 40)
    assert (config.sigma_g2, config.symbols, config.seed) == ((1e-4,), 10**7, 10)
    assert load(config.resolved()) == config


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings(load, encoding, newline):
    assert load(CLEAN.replace("\n", newline), encoding) == load(CLEAN)


@pytest.mark.parametrize(
    "line",
    [
        "snr_db: 10:5:40",
        "snr_db: [10:5:20, 40, 35, 30, 25, 25]",
        "snr_db: 40:-5:10",
        "snr_db: [10 15 20 25 30 35 40]",
        "SNR-dB:\t10:5:40 dB",
        "seed: 010",
        "seed:10",
        "symbols: 10,000,000",
        "symbols: 10^7",
        "symbols: 10_000_000",
        "sigma_g2: 1E−4",
        "sigma_phi2: -0.0",
        "detector: EUC-D, PAD-D",
        "constellation:\n\t- 16-QAM\n\t- QPSK",
        "method: Monte Carlo",
    ],
)
def test_other_spellings_mean_the_same(load, line):
    assert load(with_line(line)) == load(CLEAN)


def test_ranges_hold_the_numbers_that_people_type(load):
    assert load(with_line("snr_db: 0:0.1:0.3")).snr_db == (0, 0.1, 0.2, 0.3)


def test_no_is_text(load):
    assert load(with_line("title: no")).title == "no"


def test_flags_override(load):
    assert load(CLEAN, snr_db=["1,2", "5"], seed="3").snr_db == (1, 2, 5)
    with pytest.raises(InputError, match=r"^--seed: must be a whole"):
        load(CLEAN, seed="1.5")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("sigma_ph2: 1", ":9: unknown key 'sigma_ph2'; did you mean sigma_phi2"),
        ("seed: 1\nSeed: 2", ":9: 'seed' is repeated; it is on line 8"),
        ("sigma_g2: -1e-3", ":8: sigma_g2: a variance cannot be negative"),
        ("sigma_g2: .nan", ":8: sigma_g2: '.nan' is not a number"),
        ("sigma_g2: 0,001", ":8: .*decimal point"),
        ("sigma_g2: [0,001]", ":8: .*decimal point"),
        ("snr_db: 12,5", ":8: .*ambiguous"),
        ("snr_db: []", ":8: snr_db: is empty"),
        ("snr_db:", ":8: snr_db: has no value"),
        ("snr_db: 40:5:10", ":8: .*is empty"),
        ("snr_db: 10:80:5", ":8: .*start:step:stop"),
        ("sigma_g2: 1e-4:1e-2", ":8: .*steps past its end"),
        ("snr_db: 0:1e-9:100", ":8: .*more than 1,000,000"),
        ("snr_db: {start: 1, end: 2}", ":8: .*unknown key 'end'"),
        ("snr_db: [1, 2", ":8: not valid YAML"),
        ("constellation:\n- qam-4\n- qam-100", ":10: .*did you mean qam-128"),
        ("constellation: qma-64", ":8: .*did you mean .am-64"),
        ("constellation: psk-99999999999", ":8: .*2 to 65536 points"),
        ("constellation: sapsk-256-7", "did you mean sapsk-256-8"),
        ("detector: pda", ":8: .*did you mean pad"),
        ("symbols: 0", ":8: .*whole number"),
        ("title: !!python/name:os.system", ":8: the tag"),
        ("title: " + "[" * 5000, "nested too deeply"),
        ("sigma_g2: 0:1e-6:0.5", "the sweep has 14,000,028 points"),
        ("# " + "x" * 300_000, "larger than a config may be"),
    ],
    ids=lambda value: value[:30],
)
def test_one_clear_message(load, line, message):
    with pytest.raises(InputError, match=message):
        load(with_line(line))


def test_alias_bomb(load):
    levels = [f"a{k + 1}: &a{k + 1} [{', '.join([f'*a{k}'] * 9)}]" for k in range(30)]
    with pytest.raises(InputError, match="aliases expand"):
        load("\n".join(["a0: &a0 [x]", *levels]))


def test_a_legacy_code_page_matters_only_in_values(load):
    assert load(with_line("title: x  # é"), "cp1252").title == "x"
    with pytest.raises(InputError, match=":1: this value is not in UTF-8"):
        load(CLEAN, "cp1252")


@settings(max_examples=300)
@given(
    st.sampled_from(sorted(KEYS)),
    st.text("0123456789-+.,:e[]{}&*!'\" \nqampskinf()=", max_size=14) | st.text().map(json.dumps),
)
def test_any_value_loads_or_is_refused_with_a_message(load, key, value):
    with contextlib.suppress(InputError):
        assert load(with_line(f"{key}: {value}")).size > 0


@pytest.mark.parametrize("written", ["ngmi=1/2,3/4,gmi=2.5,3", ["ngmi=1/2", ".75", "gmi=2.5, 3"]])
def test_targets_may_name_their_metric_once(written):
    assert target_names(written) == ("ngmi=0.5", "ngmi=0.75", "gmi=2.5", "gmi=3")
