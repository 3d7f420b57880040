"""For each sent symbol, the few others that can beat it, with a proof that the rest cannot.

A sample is described by its offsets (u, v) from the sent symbol: amplitude and phase for the
polar costs, radial and tangential for the Euclidean one. Its *spread* is √((u/su)² + (v/sv)²),
where su and sv are the channel's standard deviations there. A rival's *reach* is a spread below
which that rival provably costs more than the sent symbol.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from padsim.detection.metric import (
    EUCLIDEAN,
    Metric,
    Symbol,
    Variances,
    polar_variances,
    wrapped,
)
from padsim.detection.search import cost_floor, first_outside
from padsim.numerics.jit import inline, leaf

MOST_RIVALS = 48
# About one sample in a million spreads farther, and goes to the exact search.
HORIZON = 5.3


class Rivals(NamedTuple):
    listed: NDArray[np.int32]  # [M]
    who: NDArray[np.int32]  # [M, MOST_RIVALS], by rising reach
    reach: NDArray[np.float32]  # [M, MOST_RIVALS + 1]; entry `listed` covers all the unlisted


@inline
def deviations(form: int, radius: float, channel: Variances) -> tuple[float, float]:
    """(su, sv). They only set the shape of the spread: any values would be safe."""
    noise, _, phase = channel
    amplitude, angle = polar_variances(radius, channel)
    if form == EUCLIDEAN:
        return math.sqrt(amplitude + (radius * phase) ** 2), math.sqrt(noise + phase * radius**2)
    return math.sqrt(amplitude), math.sqrt(min(angle, math.pi**2))


@inline
def offsets(form: int, sent: Symbol, rival: Symbol) -> tuple[float, float]:
    """The rival's own (u, v)."""
    if form == EUCLIDEAN:
        along = rival.cos * sent.cos + rival.sin * sent.sin
        across = rival.sin * sent.cos - rival.cos * sent.sin
        return rival.radius * along - sent.radius, rival.radius * across
    return rival.radius - sent.radius, wrapped(rival.angle - sent.angle)


@inline
def _reach(form: int, sent: Symbol, rival: Symbol, su: float, sv: float, horizon: float) -> float:
    """At spread t the rival's extra cost is at least lead − 2·slope·t + bend·t²: its first root.

    Wrapping does no harm, since a wrapped |v − dv| is at least ||dv| − |v||.
    """
    du, dv = offsets(form, sent, rival)
    weight_u, weight_v = rival.amplitude_scale**2, rival.phase_weight
    lead = weight_u * du**2 + weight_v * dv**2 + rival.offset - sent.offset
    slope2 = (weight_u * du * su) ** 2 + (weight_v * dv * sv) ** 2
    bend = min(
        (weight_u - sent.amplitude_scale**2) * su**2, (weight_v - sent.phase_weight) * sv**2, 0.0
    )
    at_horizon = lead + bend * horizon**2
    if at_horizon > 0 and at_horizon**2 > 4 * slope2 * horizon**2:
        return horizon  # most rivals end here, without a root or a division
    if lead <= 0:
        return 0.0
    return float(lead / (math.sqrt(slope2) + math.sqrt(slope2 - bend * lead)))


@inline
def _own_ceiling(sent: Symbol, su: float, sv: float, spread: float) -> float:
    """The most that the sent symbol can cost within a spread."""
    steepest = max((sent.amplitude_scale * su) ** 2, sent.phase_weight * sv**2)
    return float(steepest * spread**2 + sent.offset)


@inline
def _insert(rivals: Rivals, sent: int, rival: int, reach: float) -> None:
    """Keep the list sorted. When it is full, the reach that drops out covers the unlisted."""
    index, reaches = rivals.who[sent], rivals.reach[sent]
    place = rivals.listed[sent]
    while place > 0 and reaches[place - 1] > reach:
        reaches[place] = reaches[place - 1]
        if place < MOST_RIVALS:
            index[place] = index[place - 1]
        place -= 1
    reaches[place] = reach
    if place < MOST_RIVALS:
        index[place] = rival
    rivals.listed[sent] = min(rivals.listed[sent] + 1, MOST_RIVALS)


@leaf
def _list_rivals(metric: Metric, channel: Variances, rivals: Rivals) -> None:
    by_radius = metric.by_radius
    for i in range(len(metric.symbols)):
        sent = metric.symbols[i]
        su, sv = deviations(metric.form, sent.radius, channel)
        # How far the amplitude can move in one unit of spread.
        sway = max(su, sv) if metric.form == EUCLIDEAN else su
        horizon, ceiling = HORIZON, _own_ceiling(sent, su, sv, HORIZON)
        start = first_outside(by_radius, sent.radius)
        for step in (1, -1):
            for k in range(start - (step < 0), len(by_radius) if step > 0 else -1, step):
                rival = by_radius[k]
                gap = abs(rival.radius - sent.radius) - horizon * sway
                if gap > 0 and cost_floor(metric, rival, gap) > ceiling:
                    break
                if rival.index == i:
                    continue
                reach = _reach(metric.form, sent, rival, su, sv, horizon)
                if reach < horizon:
                    _insert(rivals, i, rival.index, reach)
                    if rivals.reach[i, MOST_RIVALS] < horizon:
                        horizon = float(rivals.reach[i, MOST_RIVALS])
                        ceiling = _own_ceiling(sent, su, sv, horizon)


def find_rivals(metric: Metric, channel: Variances) -> Rivals:
    """List every symbol's rivals on the given channel."""
    size = len(metric.symbols)
    rivals = Rivals(
        np.zeros(size, np.int32),
        np.zeros((size, MOST_RIVALS), np.int32),
        np.full((size, MOST_RIVALS + 1), HORIZON, np.float32),
    )
    _list_rivals(metric, channel, rivals)
    rivals.reach[:] *= np.float32(1 - 1e-4)  # room for float32 rounding in the samples' spread
    return rivals
