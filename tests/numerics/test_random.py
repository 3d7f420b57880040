import numpy as np
import pytest
from scipy import stats

from padsim.numerics.random import derive_key, fill_normals, normals, philox

KEY = derive_key("test")


@pytest.mark.parametrize(
    ("counter", "key", "expected"),
    [  # the known-answer vectors of Random123
        ([0] * 4, [0] * 2, [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]),
        ([0xFFFFFFFF] * 4, [0xFFFFFFFF] * 2, [0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD]),
        (
            [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344],
            [0xA4093822, 0x299F31D0],
            [0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1],
        ),
    ],
)
def test_philox_known_answers(counter, key, expected):
    position = np.uint64(counter[0] | counter[1] << 32)
    low, high = philox(np.uint64(key[0] | key[1] << 32), position, *counter[2:])
    assert [low & 0xFFFFFFFF, low >> 32, high & 0xFFFFFFFF, high >> 32] == expected


def test_normals_pass_kolmogorov_smirnov():
    assert stats.kstest(normals(KEY, 2_000_000), "norm").pvalue > 1e-3


def test_streams_symbols_and_neighbours_are_independent():
    n = 1_000_000
    base = normals(KEY, n + 4)
    series = [base[lag : n + lag] for lag in range(5)]
    series += [normals(KEY, n, stream=1), normals(KEY, n, symbol=1)]
    for power in (1, 2):
        correlation = np.corrcoef(np.array(series, float) ** power) - np.eye(len(series))
        assert np.abs(correlation).max() < 4.5 / np.sqrt(n)  # 4.5 standard errors


@pytest.mark.long
def test_tails_match_theory_past_six_sigma():
    """10⁹ normals; each count is within the central 99.9% of its Poisson law."""
    n, batches = 1 << 16, 16_000
    out, words = np.empty(n, np.float32), np.empty(n // 2, np.uint64)
    far = []
    for batch in range(batches):
        fill_normals(out, words, KEY, 0, 0, batch * n, n)
        if max(out.max(), -out.min()) > 4.5:
            far.append(np.abs(out[np.abs(out) > 4.5]))
    for level in (4.5, 4.7, 5, 5.5, 6):
        low, high = stats.poisson.interval(0.999, 2 * stats.norm.sf(level) * n * batches)
        assert low <= (np.concatenate(far) > level).sum() <= high
    assert np.concatenate(far).max() > 6


def test_the_far_tail_is_drawn_afresh_and_is_exponential():
    pairs = np.concatenate([normals(KEY, 1 << 22, symbol=k) for k in range(12)]).reshape(-1, 2)
    excess = np.einsum("ij,ij->i", pairs, pairs) / 2 - 16 * np.log(2)
    assert stats.kstest(excess[excess > 0], "expon").pvalue > 1e-3


@pytest.mark.parametrize(("start", "count"), [(0, 1), (4, 7), (1000, 61), (4096, 1024)])
def test_a_value_depends_on_its_position_alone(start, count):
    out, words = np.empty(1028, np.float32), np.empty(514, np.uint64)
    fill_normals(out, words, KEY, 0, 0, start, count)
    assert np.array_equal(out[:count], normals(KEY, start + count)[start:])
