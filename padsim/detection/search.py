"""The exact float64 search for the symbol of lowest cost."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from padsim.detection.metric import EUCLIDEAN, Metric, Symbol, quadratic_cost
from padsim.numerics.jit import inline, leaf


@inline
def first_outside(by_radius: NDArray[Any], radius: float) -> int:
    """The position of the first symbol whose radius is at least `radius`."""
    low, high = 0, len(by_radius)
    while low < high:
        middle = (low + high) // 2
        if by_radius[middle].radius < radius:
            low = middle + 1
        else:
            high = middle
    return low


@inline
def cost_floor(metric: Metric, symbol: Symbol, distance: float) -> float:
    """A lower bound on the cost of a symbol whose radius is `distance` from the sample's.

    It holds for every form of cost, and for every symbol that is farther away in radius too,
    because (ρ − |s|)²/Va grows as |s| moves away from ρ in either direction.
    """
    return float((symbol.amplitude_scale * distance) ** 2 + metric.least_offset)


@inline
def _nearer_side(by_radius: NDArray[Any], radius: float, inner: int, outer: int) -> bool:
    """Whether the next symbol to visit is the inner one."""
    if inner < 0 or outer >= len(by_radius):
        return inner >= 0
    return bool(radius - by_radius[inner].radius < by_radius[outer].radius - radius)


@leaf
def lowest_cost(metric: Metric, radius: float, angle: float, guess: int, identify: bool) -> int:
    """The decision for one sample: visit rings outward from its radius until none can win.

    A good `guess` shortens the search. Without `identify` it ends at the first symbol that
    beats the guess.
    """
    by_radius = metric.by_radius
    x = y = 0.0
    if metric.form == EUCLIDEAN:
        x, y = radius * math.cos(angle), radius * math.sin(angle)
    best = guess
    best_amplitude, best_rest = quadratic_cost(
        metric.form, metric.symbols[guess], radius, angle, x, y
    )
    outer = first_outside(by_radius, radius)
    inner = outer - 1
    while inner >= 0 or outer < len(by_radius):
        inward = _nearer_side(by_radius, radius, inner, outer)
        symbol = by_radius[inner if inward else outer]
        # The slack keeps rounding in a huge amplitude term from ending the search early.
        if cost_floor(metric, symbol, radius - symbol.radius) * (1 - 1e-12) - 1e-9 > (
            best_amplitude + best_rest
        ):
            inner, outer = (-1, outer) if inward else (inner, len(by_radius))
            continue
        amplitude, rest = quadratic_cost(metric.form, symbol, radius, angle, x, y)
        excess = (amplitude - best_amplitude) + (rest - best_rest)
        if excess < 0 or (excess == 0 and symbol.index < best):
            if not identify:
                return int(symbol.index)
            best, best_amplitude, best_rest = symbol.index, amplitude, rest
        inner, outer = (inner - 1, outer) if inward else (inner, outer + 1)
    return best


@leaf
def decide_all(metric: Metric, samples: NDArray[np.complex128], out: NDArray[np.int64]) -> None:
    for k in range(len(samples)):
        angle = math.atan2(samples[k].imag, samples[k].real)
        out[k] = lowest_cost(metric, abs(samples[k]), angle, np.int64(0), np.bool_(True))
