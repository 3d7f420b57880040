"""Every symbol's cost for a block of samples, and their soft minima over classes of labels.

A table has a row for each label and a column for each sample, so that loops vectorise.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from padsim.detection.detector import EUCLIDEAN, LIKELIHOOD
from padsim.detection.likelihood import phase_cost_bounds, soft_at, stiffness
from padsim.detection.metric import Metric, amplitude_cost, wrapped
from padsim.numerics.jit import inline, leaf
from padsim.numerics.memory import aligned_zeros
from padsim.numerics.simd import ZERO, exp, f32, log

LANES = 64
WINDOW = 30.0  # a symbol that costs this much more than another adds under 1e-6 of it


class Tables(NamedTuple):
    costs: NDArray[np.float64]  # [M, LANES], less a constant for each sample
    floors: NDArray[np.float64]  # [M, LANES] for `ml`: lower bounds on them
    halves: NDArray[np.float64]  # scratch: soft minima for each value of half the bits
    classes: NDArray[np.float64]  # [2·bits + 1, LANES]: row 2b + v is over labels with bit b = v
    sample: NDArray[np.float64]  # [5, LANES]: radius, angle, I, Q and that constant
    sums: NDArray[np.float32]


def tables(size: int) -> Tables:
    def rows(count: int) -> NDArray[Any]:
        return aligned_zeros(count * LANES, np.float64).reshape(count, LANES)

    bits = (size - 1).bit_length()
    halves = rows(1 << (bits + 1) // 2)
    sums = aligned_zeros(LANES, np.float32)
    return Tables(rows(size), rows(size), halves, rows(2 * bits + 1), rows(5), sums)


@leaf
def load_samples(metric: Metric, samples: NDArray[np.complex128], start: int, out: Tables) -> None:
    """Take LANES samples from `start`, repeating the last if they run out."""
    radius, angle, x, y, base = (
        out.sample[0],
        out.sample[1],
        out.sample[2],
        out.sample[3],
        out.sample[4],
    )
    for k in range(LANES):
        sample = samples[min(start + k, len(samples) - 1)]
        x[k], y[k], base[k] = sample.real, sample.imag, math.inf
        if metric.form != EUCLIDEAN:
            radius[k], angle[k] = abs(sample), math.atan2(sample.imag, sample.real)
    # Without the nearest ring's amplitude term, which with `gap` could round the rest away.
    for j in range(len(metric.symbols) if metric.form != EUCLIDEAN else 0):
        scale, ring = metric.symbols[j].amplitude_scale, metric.symbols[j].radius
        for k in range(LANES):
            term = (scale * (radius[k] - ring)) ** 2
            base[k] = term if term < base[k] else base[k]


@leaf
def fill_costs(metric: Metric, out: Tables) -> None:
    """For `ml` these are upper bounds, until `refine_cost`."""
    radius, angle, x, y, base = (
        out.sample[0],
        out.sample[1],
        out.sample[2],
        out.sample[3],
        out.sample[4],
    )
    for j in range(len(metric.symbols)):
        symbol, row, floor = metric.symbols[j], out.costs[j], out.floors[j]
        scale, ring, heading = symbol.amplitude_scale, symbol.radius, symbol.angle
        weight, offset = symbol.phase_weight, symbol.offset
        if metric.form == EUCLIDEAN:
            i, q = ring * symbol.cos, ring * symbol.sin
            for k in range(LANES):
                row[k] = weight * ((x[k] - i) ** 2 + (y[k] - q) ** 2) + offset
            continue
        for k in range(LANES):
            row[k] = ((scale * (radius[k] - ring)) ** 2 - base[k]) + offset
        if metric.form != LIKELIHOOD:
            for k in range(LANES):
                row[k] += weight * _apart(angle[k], heading) ** 2
            continue
        (k1, k2), variance = stiffness(symbol, metric.assumed), f32(metric.assumed[2])
        for k in range(LANES):
            turn, rho = f32(_apart(angle[k], heading)), radius[k]
            low, high = phase_cost_bounds(f32(k1 * rho), f32(k2 * rho * rho), turn, turn, variance)
            floor[k], row[k] = row[k] + low, row[k] + high


@inline
def _apart(first: float, second: float) -> float:
    turn = abs(first - second)
    return math.tau - turn if turn > math.pi else turn


@inline
def refine_cost(metric: Metric, out: Tables, j: int, k: int) -> None:
    """Replace one upper bound of `ml` with the cost itself."""
    symbol, radius = metric.symbols[j], out.sample[0, k]
    phase = soft_at(symbol, metric.assumed, radius, wrapped(out.sample[1, k] - symbol.angle))
    out.costs[j, k] = (amplitude_cost(symbol, radius) - out.sample[4, k]) + symbol.offset + phase


@leaf
def soft_minimum(
    table: NDArray[np.float64],
    mask: int,
    value: int,
    scale: float,
    out: NDArray[np.float64],
    sums: NDArray[np.float32],
) -> None:
    """−(2/scale)·ln Σ exp(−scale·cost/2) over the rows whose index has `value` under `mask`.

    An infinite scale gives the plain minimum.
    """
    for k in range(LANES):
        out[k], sums[k] = math.inf, ZERO
    for summing in range(1 if scale == math.inf else 2):
        j = value
        while j < len(table):
            row = table[j]
            if summing:
                for k in range(LANES):
                    sums[k] += exp(f32(scale / 2 * (out[k] - row[k])))
            else:
                for k in range(LANES):
                    out[k] = row[k] if row[k] < out[k] else out[k]
            j = ((j | mask) + 1) & ~mask | value
    if scale < math.inf:
        for k in range(LANES):
            out[k] -= 2 / scale * log(sums[k])


@leaf
def fill_classes(out: Tables, scale: float) -> None:
    """The soft minimum for each value of each bit.

    Merging first over half the bits takes about 2M exponentials, where bit by bit takes M·log2 M.
    """
    bits = len(out.classes) // 2
    low_bits, done = bits // 2, 0
    for width, shift in ((bits - low_bits, low_bits), (low_bits, 0)):
        half = out.halves[: 1 << width]
        for part in range(len(half) if width else 0):
            soft_minimum(
                out.costs, (len(half) - 1) << shift, part << shift, scale, half[part], out.sums
            )
        for bit in range(width):
            place = 1 << (width - 1 - bit)
            for value in range(2):
                row = out.classes[2 * (done + bit) + value]
                soft_minimum(half, place, place * value, scale, row, out.sums)
        done += width
