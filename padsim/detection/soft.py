"""Soft minima of the symbols' costs, −log2 Σ 2^−cost, for LANES samples at a time.

A cost here is in bits: the detector's over 2·ln 2, times a scale. Costs are float64, and only their
differences go through float32, so the result is good to about 1e-6 however large they are.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from padsim.detection.detector import EUCLIDEAN, LIKELIHOOD
from padsim.detection.laplace import NEWTON_STEPS, SETTLED, gaussian_peak, nearer_peak, phase_costs
from padsim.detection.likelihood import exceeds, soft_at
from padsim.detection.metric import Metric, by_form, wrapped
from padsim.numerics.jit import inline, leaf
from padsim.numerics.lanes import (
    FIXED_POINT,
    HEADROOM,
    Lanes,
    absolute,
    atan2,
    exp,
    fma,
    fraction_power,
    instruction,
    least,
    log,
    maximum,
    minimum,
    narrowed,
    rint,
    sqrt,
    where,
    whole_power,
    widened,
)
from padsim.numerics.memory import aligned_zeros
from padsim.numerics.simd import fma as scalar_fma

LANES = 32  # few enough for a sample's values to stay in registers
load, store = instruction("loader", LANES, LANES), instruction("storer", LANES)
filled = instruction("filler", LANES)

NATS = math.log(2)  # in a bit
_WINDOW = 15 / NATS  # a symbol that costs this much more than another adds under 1e-6 of it
_DEAREST, _DEEPEST = 1e300, 80.0  # above any cost; where the float32 exponential ends
_ORIGIN = FIXED_POINT - HEADROOM  # of an x for which the product of the two powers is 2ˣ
_RESOLVED = 2.0**52  # beyond this cost fixed point fails, and a weight would be lost in rounding
# The rows of `Tables.terms`, and the ways in which they give a cost for a sample (u, v):
# POLAR, in (ρ, θ):  (SLOPE·u + SHIFT)² + (BEND·(π − |v − HEADING|))² + OFFSET
# STEEP_POLAR:  the same plus the sample's BASE
# SQUARES, in (I, Q):  (SLOPE·u + SHIFT)² + (SLOPE·v + HEADING)² + OFFSET
# LINEAR, which is that multiplied out, less the sample's own square:  SHIFT·u + HEADING·v + OFFSET
_SLOPE, _SHIFT, _HEADING, _BEND, _OFFSET, _K1, _K2 = range(7)
_POLAR, _STEEP_POLAR, _SQUARES, _LINEAR = range(4)
_STEEP = 1e3  # beyond this slope, the rounding of terms that cancel could show
_ROUNDING, _LARGEST_TERM = 1e-13, 1e7  # relative, in a table; above that it could hide a difference
_U, _V, _BASE = range(3)  # the rows of `Tables.sample`


class Tables(NamedTuple):
    """All but the first four have a column for each sample."""

    way: int
    scale: float  # on the detector's costs, that makes them bits
    terms: NDArray[np.float64]  # [7, M]
    rings: NDArray[np.int64]  # for STEEP_POLAR, a symbol of each radius
    sample: NDArray[np.float64]  # its coordinates, and what is added to all its costs
    own: NDArray[np.float64]  # the terms of the symbols that were sent; then their costs
    costs: NDArray[np.float64]  # [M]
    turns: NDArray[np.float32]  # [M] for `ml`: from each symbol's phase,
    floors: NDArray[np.float32]  # and lower bounds on costs that are only upper bounds
    halves: NDArray[np.float64]  # for each value of the first half of the bits, then of the second
    weights: NDArray[np.float32]  # the sums that turn those from minima into soft ones
    classes: NDArray[np.float64]  # row 2b + v is over the labels with bit b = v; the last, over all


def _terms(metric: Metric, scale: float) -> tuple[int, NDArray[np.float64]]:
    symbols, (noise, gain, _) = metric.symbols, metric.assumed
    radius, weight = symbols["radius"], symbols["amplitude_scale"] ** 2
    slope, terms = math.sqrt(scale) * symbols["amplitude_scale"], np.zeros((7, len(symbols)))
    terms[_SLOPE], terms[_OFFSET] = slope, scale * symbols["offset"]
    if metric.form == EUCLIDEAN:
        terms[_SHIFT], terms[_HEADING] = (-slope * radius * symbols[x] for x in ("cos", "sin"))
        if slope[0] > _STEEP:
            return _SQUARES, terms
        terms[_OFFSET] += (slope * radius) ** 2
        terms[[_SHIFT, _HEADING]] *= 2 * slope
        return _LINEAR, terms
    terms[_SHIFT] = -slope * radius
    terms[_HEADING] = symbols["angle"] - np.copysign(math.pi, symbols["angle"])  # the antipode
    terms[_BEND] = np.sqrt(scale * symbols["phase_weight"])
    terms[_K1], terms[_K2] = radius * weight, gain * radius**2 * weight / (2 * noise)
    return (_STEEP_POLAR if slope.max() > _STEEP else _POLAR), terms


def tables(metric: Metric, scale: float = 1.0) -> Tables:
    def rows(count: int, dtype: type = np.float64) -> NDArray[Any]:
        return aligned_zeros(count * LANES, dtype).reshape(count, LANES)

    size, radii = len(metric.symbols), metric.symbols["radius"]
    bits, for_ml = (size - 1).bit_length(), size * (metric.form == LIKELIHOOD)
    halves = (1 << bits // 2) + (1 << bits - bits // 2)
    way, terms = _terms(metric, scale := scale / (2 * NATS))
    rings = np.unique(radii[: size * (way == _STEEP_POLAR)], return_index=True)[1]
    return Tables(
        way,
        scale,
        terms,
        rings,
        rows(3),
        rows(_OFFSET + 1),
        rows(size),
        rows(for_ml, np.float32),
        rows(for_ml, np.float32),
        rows(halves),
        rows(halves, np.float32),
        rows(2 * bits + 1),
    )


@leaf
def load_samples(metric: Metric, samples: NDArray[np.complex128], work: Tables) -> None:
    """The first LANES of them. If there are fewer, the last is repeated."""
    sample, terms = work.sample, work.terms
    for k in range(LANES):
        value = samples[min(k, len(samples) - 1)]
        sample[_U, k], sample[_V, k] = value.real, value.imag
    if metric.form != EUCLIDEAN:
        x, y = load(sample, _U), load(sample, _V)
        radius, base = sqrt(fma(x, x, y * y)), widened(filled(0)) + _DEAREST
        # The nearest ring's amplitude term, which with `gap` could round the rest away.
        for j in work.rings:
            radial = fma(radius, terms[_SLOPE, j], terms[_SHIFT, j])
            base = minimum(radial * radial, base)
        store(sample, _U, radius)
        store(sample, _V, atan2(y, x))
        store(sample, _BASE, 0 - base if len(work.rings) else 0 * radius)


@inline
def _cost(way: int, sample: tuple[Lanes, ...], terms: tuple[Any, ...]) -> Lanes:
    """The terms are numbers, or lanes."""
    (u, v, base), (slope, shift, heading, bend, offset) = sample, terms
    if way == _LINEAR:
        return fma(u, shift, fma(v, heading, offset))
    first = fma(u, slope, shift)
    if way == _SQUARES:
        second = fma(v, slope, heading)
    else:
        second = fma(absolute(v - heading), bend, bend * -math.pi)
    if way == _STEEP_POLAR:
        return fma(second, second, fma(first, first, base) + offset)
    return fma(second, second, fma(first, first, offset))


@inline
def _sample_of(work: Tables) -> tuple[Lanes, Lanes, Lanes]:
    return load(work.sample, _U), load(work.sample, _V), load(work.sample, _BASE)


@inline
def _computed_cost(metric: Metric, work: Tables, way: int, sample: Any, j: int) -> Lanes:
    terms = work.terms
    own = terms[_SLOPE, j], terms[_SHIFT, j], terms[_HEADING, j], terms[_BEND, j], terms[_OFFSET, j]
    return _cost(way, sample, own)


@inline
def _stored_cost(metric: Metric, work: Tables, way: int, sample: Any, j: int) -> Lanes:
    return load(work.costs, j)


_cost_of = by_form(_stored_cost, _computed_cost)


@inline
def _shape(work: Tables) -> tuple[int, int]:
    """The labels as a table, with a row for each value of the first half of the bits."""
    bits = len(work.classes) // 2
    return 1 << bits - bits // 2, 1 << bits // 2


@inline
def _find_minima(metric: Metric, work: Tables, way: int, keep: bool) -> None:
    (rows, columns), halves, sample = _shape(work), work.halves, _sample_of(work)
    dearest = widened(filled(0)) + _DEAREST
    for place in range(rows, rows + columns):
        store(halves, place, dearest)
    for row in range(0, rows, 2):  # two at a time, which halves the stores
        lowest = next_lowest = dearest
        for column in range(columns):
            j = np.uint64(row * columns + column)  # unsigned, or each use would test its sign
            cost = _cost_of(metric, work, way, sample, j)
            below = _cost_of(metric, work, way, sample, j + np.uint64(columns))
            if keep:
                store(work.costs, j, cost)
                store(work.costs, j + np.uint64(columns), below)
            lowest, next_lowest = minimum(cost, lowest), minimum(below, next_lowest)
            store(halves, rows + column, minimum(minimum(cost, below), load(halves, rows + column)))
        store(halves, row, lowest)
        store(halves, row + 1, next_lowest)


@leaf
def _weigh_halves(work: Tables) -> None:
    """Turn each half's minimum into a whole number n and a weight, with Σ 2^−cost = weight·2^−n.

    A symbol's terms in its row and its column then differ by a power of two, and so share one
    exponential. That is M of them, where bit by bit takes M·log2 M.
    """
    (rows, columns), halves, weights = _shape(work), work.halves, work.weights
    for place in range(rows + columns):
        store(halves, place, rint(load(halves, place)) + _ORIGIN)
        store(weights, place, filled(0))
    for row in range(rows):
        level, weight = load(halves, row), filled(0)
        for column in range(columns):
            cost, place = load(work.costs, row * columns + column), rows + column
            in_row, in_column = level - cost, load(halves, place) - cost
            shared = fraction_power(maximum(in_row, in_column))  # the smaller may have lost it
            weight = fma(shared, whole_power(in_row), weight)
            store(weights, place, fma(shared, whole_power(in_column), load(weights, place)))
        store(weights, row, weight)
    for place in range(rows + columns):
        level = load(halves, place) - _ORIGIN
        store(halves, place, level)
        store(weights, place, where(narrowed(_RESOLVED - absolute(level)), load(weights, place), 1))


@inline
def _softened(lowest: Lanes, weight: Lanes) -> Lanes:
    return fma(widened(log(weight)), -1 / NATS, lowest)


@inline
def _soft_minimum(table: NDArray[np.float64], soft: bool) -> Lanes:
    lowest, weight = load(table, 0), filled(0)
    for j in range(len(table)):
        lowest = minimum(load(table, j), lowest)
    for j in range(len(table) * soft):
        weight += exp(maximum(narrowed(lowest - load(table, j)) * NATS, -_DEEPEST))
    return _softened(lowest, weight) if soft else lowest


@inline
def _merged(work: Tables, first: int, count: int, step: int, soft: bool) -> tuple[Lanes, Lanes]:
    """Some of the halves as one."""
    lowest, weight = load(work.halves, first), filled(0)
    for k in range(1, count):
        lowest = minimum(load(work.halves, first + k * step), lowest)
    for k in range(count * soft):
        share = whole_power(lowest - load(work.halves, first + k * step) + FIXED_POINT)
        weight = fma(share, load(work.weights, first + k * step), weight)
    return lowest, weight


@inline
def _fill_class(work: Tables, row: int, first: int, count: int, soft: bool) -> None:
    lowest, weight = _merged(work, first, count, 1, soft)
    store(work.classes, row, _softened(lowest, weight) if soft else lowest)


@leaf
def _merge_halves(work: Tables, soft: bool) -> None:
    """Once the first bit's two classes are known, its two parts are laid over each other."""
    (rows, columns), row = _shape(work), 0
    for first, count in (0, rows), (rows, columns):
        while count > 1:
            count //= 2
            for value in range(2):
                _fill_class(work, row + value, first + value * count, count, soft)
            row += 2
            for place in range(first, first + count):
                lowest, weight = _merged(work, place, 2, count, soft)
                store(work.halves, place, lowest)
                store(work.weights, place, weight)
    _fill_class(work, row, 0, 1, soft)


@inline
def _stiffness(terms: NDArray[np.float64], j: int, radius: Lanes) -> tuple[Lanes, Lanes]:
    return terms[_K1, j] * radius, terms[_K2, j] * radius * radius


@leaf
def _estimate_likelihoods(metric: Metric, work: Tables) -> bool:
    """Fill `costs` and `floors`. Returns whether any cost is only a bound.

    It goes over the symbols once for each step, since short loops overlap in the processor.
    """
    terms, turns, peaks, variance = work.terms, work.turns, work.floors, metric.assumed[2]
    (u, v, base), unsettled = _sample_of(work), filled(SETTLED)
    radius = narrowed(u)
    for j in range(len(turns)):
        k1, k2 = _stiffness(terms, j, radius)
        store(turns, j, absolute(narrowed(absolute(v - terms[_HEADING, j]) - math.pi)))
        store(peaks, j, gaussian_peak(k1, k2, load(turns, j), variance))
    for _ in range(NEWTON_STEPS):
        for j in range(len(turns)):
            k1, k2 = _stiffness(terms, j, radius)
            store(peaks, j, nearer_peak(k1, k2, load(turns, j), variance, load(peaks, j)))
    for j in range(len(turns)):
        k1, k2 = _stiffness(terms, j, radius)
        phase, floor = phase_costs(k1, k2, load(turns, j), variance, load(peaks, j))
        radial = fma(u, terms[_SLOPE, j], terms[_SHIFT, j])
        amplitude = fma(radial, radial, base) + terms[_OFFSET, j]
        store(work.costs, j, amplitude + widened(phase * work.scale))
        lower = fma(floor, work.scale, narrowed(amplitude)) * (1 - 1e-5)
        store(work.floors, j, where(SETTLED - floor, lower, SETTLED))
        unsettled = minimum(floor, unsettled)
    return bool(least(unsettled) < SETTLED / 2)


@leaf
def _integrate(metric: Metric, work: Tables, j: int, k: int, most: float) -> None:
    """Replace one upper bound with the cost itself, unless that is surely above `most`."""
    terms, radius, symbol = work.terms, work.sample[_U, k], metric.symbols[j]
    radial = scalar_fma(radius, terms[_SLOPE, j], terms[_SHIFT, j])
    amplitude = scalar_fma(radial, radial, work.sample[_BASE, k]) + terms[_OFFSET, j]
    turn, room = wrapped(work.sample[_V, k] - symbol.angle), (most - amplitude) / work.scale
    k1, k2 = terms[_K1, j] * radius, terms[_K2, j] * radius**2
    if not exceeds(k1, k2, turn, metric.assumed[2], room):
        work.costs[j, k] = amplitude + work.scale * soft_at(symbol, metric.assumed, radius, turn)


@leaf
def _refine(metric: Metric, work: Tables, bits: int) -> None:
    """Integrate where a symbol may matter to one of its classes, or with no bits to the whole."""
    level = work.own[0]
    for j in range(len(work.costs)):
        if least(load(work.floors, j)) < SETTLED / 2:
            most = load(work.classes, len(work.classes) - 1)
            for bit in range(bits):
                most = maximum(load(work.classes, 2 * bit + (j >> bits - 1 - bit & 1)), most)
            store(work.own, 0, most + _WINDOW)
            if least(load(work.floors, j) - narrowed(most + _WINDOW)) <= 0:
                for k in range(LANES):
                    if work.floors[j, k] <= level[k]:
                        _integrate(metric, work, j, k, level[k])


@leaf
def _quadratic_classes(metric: Metric, work: Tables, soft: bool) -> None:
    if work.way == _LINEAR:  # with a constant, a call gets a loop of its own
        _find_minima(metric, work, _LINEAR, soft)
    elif work.way == _POLAR:
        _find_minima(metric, work, _POLAR, soft)
    else:
        _find_minima(metric, work, work.way, soft)
    if soft:
        _weigh_halves(work)
    _merge_halves(work, soft)


@leaf
def _likelihood_classes(metric: Metric, work: Tables, soft: bool) -> None:
    if _estimate_likelihoods(metric, work):
        _find_minima(metric, work, _POLAR, False)
        _merge_halves(work, False)
        _refine(metric, work, len(work.classes) // 2)
    _find_minima(metric, work, _POLAR, False)
    if soft:
        _weigh_halves(work)
    _merge_halves(work, soft)


# Fills `classes` for the loaded samples, with soft minima or else plain ones. Indices are labels.
fill_classes = by_form(_likelihood_classes, _quadratic_classes)


def is_separable(work: Tables) -> bool:
    """Whether a cost is the sum of one for each half of the label, as for `euc` on square QAM."""
    table = work.terms.reshape(len(work.terms), -1, 1 << len(work.classes) // 4)
    joint, largest = table - table[:, :1] - table[:, :, :1] + table[:, :1, :1], np.abs(table).max()
    is_sum = np.abs(joint).max() <= _ROUNDING * largest
    return bool(work.way == _LINEAR and largest < _LARGEST_TERM and is_sum)


@leaf
def fill_separable_classes(metric: Metric, work: Tables, soft: bool) -> None:
    """From 2√M costs: the first row and column. Only classes of one bit can then be compared."""
    (rows, columns), sample = _shape(work), _sample_of(work)
    for place in range(rows + columns):
        j = place * columns if place < rows else place - rows
        cost = _computed_cost(metric, work, _LINEAR, sample, j)
        store(work.halves, place, rint(cost) if soft else cost)
        excess = rint(cost) - cost + _ORIGIN
        store(work.weights, place, fraction_power(excess) * whole_power(excess))
    _merge_halves(work, soft)


@leaf
def _quadratic_whole(metric: Metric, work: Tables, sent: NDArray[np.int64]) -> None:
    own, way, sample = work.own, work.way, _sample_of(work)
    for row in range(len(own)):
        for k in range(min(LANES, len(sent))):
            own[row, k] = work.terms[row, sent[k]]
    terms = load(own, 0), load(own, 1), load(own, 2), load(own, 3), load(own, 4)
    store(own, 0, _cost(way, sample, terms))
    for j in range(len(work.costs)):
        store(work.costs, j, _computed_cost(metric, work, way, sample, j))
    store(work.classes, len(work.classes) - 1, _soft_minimum(work.costs, True))


@leaf
def _likelihood_whole(metric: Metric, work: Tables, sent: NDArray[np.int64]) -> None:
    if _estimate_likelihoods(metric, work):
        store(work.classes, len(work.classes) - 1, _soft_minimum(work.costs, False))
        _refine(metric, work, 0)
    for k in range(min(LANES, len(sent))):
        if work.floors[sent[k], k] < SETTLED / 2:
            _integrate(metric, work, sent[k], k, math.inf)
        work.own[0, k] = work.costs[sent[k], k]
    store(work.classes, len(work.classes) - 1, _soft_minimum(work.costs, True))


# Fills the last row of `classes`, and the first of `own` with the costs of the symbols sent.
fill_whole = by_form(_likelihood_whole, _quadratic_whole)
