"""Vectorised decisions for a block of samples that share one sent symbol.

The block meets that symbol's rivals in rising order of reach. A sample leaves once the rivals
that remain cannot reach it; those still open when the list ends go to the exact search.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from padsim.detection.metric import EUCLIDEAN, Metric, Symbol, Variances
from padsim.detection.rivals import Rivals, deviations, offsets
from padsim.detection.search import lowest_cost
from padsim.numerics.jit import inline, leaf
from padsim.numerics.memory import aligned_zeros
from padsim.numerics.simd import F32, ONE, TWO_PI, ZERO, f32, fma

BLOCK = 1024  # small enough for all its arrays to stay in the L1 cache
UNSURE = np.int32(-1)
# The whole block meets the rivals within this spread, which holds 99.4% of the samples.
_FIRST_SPREAD, _FIRST_RIVALS = 3.2, 10
# With a larger lead, as `gap` has at high SNR, float32 cannot rank the rivals on one ring.
_RESOLVED_LEAD = f32(64)


class Lanes(NamedTuple):
    u: NDArray[np.float32]  # offsets from the sent symbol, as rivals.py defines them
    v: NDArray[np.float32]
    lead: NDArray[np.float32]  # the winner's cost minus the sent symbol's
    winner: NDArray[np.int32]


class Workspace(NamedTuple):
    block: Lanes
    rest: Lanes  # the samples that are still open, packed
    slot: NDArray[np.int32]  # where in the block each of those came from
    flags: NDArray[np.uint8]
    flag_words: NDArray[np.uint64]  # the same memory, eight flags at a time


def workspace() -> Workspace:
    def lanes() -> Lanes:
        u, v, lead = aligned_zeros(3 * BLOCK, np.float32).reshape(3, BLOCK)
        return Lanes(u, v, lead, aligned_zeros(BLOCK, np.int32))

    flags = aligned_zeros(BLOCK, np.uint8)
    return Workspace(lanes(), lanes(), np.zeros(BLOCK, np.int32), flags, flags.view(np.uint64))


@leaf
def _challenge(form: int, sent: Symbol, rival: Symbol, lanes: Lanes, count: int) -> None:
    """Make the rival the winner wherever it costs less than the winner so far."""
    du, dv = offsets(form, sent, rival)
    # The amplitude terms enter as (a − b)(a + b), factored here in float64. Their difference
    # is then exactly zero within a ring, however large they are.
    shift = f32(-rival.amplitude_scale * du)
    minus = f32(rival.amplitude_scale - sent.amplitude_scale)
    plus = f32(rival.amplitude_scale + sent.amplitude_scale)
    weight, own_weight = f32(rival.phase_weight), f32(-sent.phase_weight)
    offset, centre, index = f32(rival.offset - sent.offset), f32(dv), rival.index
    period = f32(math.inf) if form == EUCLIDEAN else TWO_PI
    u, v, lead, winner = lanes
    for k in range(count):
        turn = abs(v[k] - centre)
        turn = period - turn if period - turn < turn else turn
        phase = fma(weight * turn, turn, own_weight * v[k] * v[k]) + offset
        extra = fma(fma(minus, u[k], shift), fma(plus, u[k], shift), phase)
        beaten = extra < lead[k]
        lead[k], winner[k] = (extra if beaten else lead[k]), (index if beaten else winner[k])


@inline
def _is_open(
    lanes: Lanes, k: int, shape: tuple[F32, F32], reach: F32, sent: np.int32, identify: bool
) -> bool:
    u, v = lanes.u[k] * shape[0], lanes.v[k] * shape[1]
    # To count symbol errors, any rival that beats the sent symbol settles the matter.
    return (fma(u, u, v * v) >= reach * reach) & (identify | (lanes.winner[k] == sent))


@inline
def _move(source: Lanes, k: int, target: Lanes, place: int) -> None:
    target.u[place], target.v[place] = source.u[k], source.v[k]
    target.lead[place], target.winner[place] = source.lead[k], source.winner[k]


@leaf
def _pack_open(
    work: Workspace, count: int, shape: tuple[F32, F32], reach: F32, sent: np.int32, identify: bool
) -> int:
    """Copy the block's open samples into `rest`, and return how many there are."""
    block, flags, slot = work.block, work.flags, work.slot
    for k in range(count):
        flags[k] = _is_open(block, k, shape, reach, sent, identify)
    kept = 0
    for word in range((count + 7) // 8):
        if work.flag_words[word]:  # nearly always zero
            for k in range(8 * word, min(8 * word + 8, count)):
                slot[kept] = k
                kept += flags[k]
    for place in range(kept):
        _move(block, slot[place], work.rest, place)
    return kept


@leaf
def _retire(
    work: Workspace, count: int, shape: tuple[F32, F32], reach: F32, sent: np.int32, identify: bool
) -> int:
    """Hand `rest` back to the block, and keep only the open samples."""
    kept = 0
    for k in range(count):
        _move(work.rest, k, work.block, work.slot[k])
        is_open = _is_open(work.rest, k, shape, reach, sent, identify)
        _move(work.rest, k, work.rest, kept)
        work.slot[kept] = work.slot[k]
        kept += is_open
    return kept


@leaf
def _search_unsure(metric: Metric, sent: Symbol, block: Lanes, count: int, identify: bool) -> None:
    for k in range(count):
        if block.winner[k] == UNSURE:
            radius, turn = sent.radius + block.u[k], 0.0 + block.v[k]
            if metric.form == EUCLIDEAN:
                radius, turn = math.hypot(radius, turn), math.atan2(turn, radius)
            block.winner[k] = lowest_cost(
                metric, radius, sent.angle + turn, np.int64(sent.index), identify
            )


@leaf
def decide_block(
    metric: Metric,
    rivals: Rivals,
    channel: Variances,
    index: int,
    work: Workspace,
    count: int,
    identify: bool,
) -> None:
    """Fill `work.block.winner` for the first `count` samples, sent as symbol `index`.

    With `identify` the winner is the decision. Without, it is the sent symbol if that is the
    decision, and otherwise some symbol that costs less.
    """
    sent, block = metric.symbols[index], work.block
    listed, reach = rivals.listed[index], rivals.reach[index]
    su, sv = deviations(metric.form, sent.radius, channel)
    shape = ONE / f32(su), ONE / f32(sv)
    # A repeated point never wins: it loses the tie with the first of its kind.
    lead, own = ZERO if sent.first == index else f32(math.inf), sent.index
    for k in range(count):
        block.lead[k], block.winner[k] = lead, own

    met = 0
    while met < min(listed, _FIRST_RIVALS) and reach[met] < _FIRST_SPREAD:
        _challenge(metric.form, sent, metric.symbols[rivals.who[index, met]], block, count)
        met += 1
    left = _pack_open(work, count, shape, reach[met], sent.index, identify)
    while left > 0 and met < listed:
        for _ in range(min(max(met, 4), listed - met)):
            _challenge(metric.form, sent, metric.symbols[rivals.who[index, met]], work.rest, left)
            met += 1
        left = _retire(work, left, shape, reach[met], sent.index, identify)

    for k in range(left):
        block.winner[work.slot[k]] = UNSURE
    if identify:
        for k in range(count):
            block.winner[k] = UNSURE if block.lead[k] < -_RESOLVED_LEAD else block.winner[k]
    if left > 0 or identify:
        _search_unsure(metric, sent, block, count, identify)
