"""The search for `gmi` and `mi`: many starts, then basin hopping by ever fewer chains.

Without a symmetry to keep, most of it still uses one, which makes a step four times cheaper and
leaves far fewer local optima. The last chains drop it.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from padsim.design.labelling.labels import in_label_order
from padsim.design.problem import Points, Problem, feasible
from padsim.design.searches import starts
from padsim.design.searches.local import Stopping
from padsim.design.searches.products import polar_product, rounded_product
from padsim.design.searches.rate_local import Layout, RateSearch, rate_search_for
from padsim.design.searches.rate_moves import jitter, moves_for
from padsim.design.symmetry import (
    ASYMMETRIC,
    MIRROR,
    NONE,
    ROTATION,
    fitted,
    in_quadrants,
    kind_of,
    plain,
)
from padsim.numerics.random import derive_key
from padsim.running.plans import Batch, Plan


class _Shape(NamedTuple):
    """A family of starts."""

    draw: Callable[[np.random.Generator], Points]  # all the points, in quadrants if symmetric
    kind: int  # of symmetry
    is_dear: bool = False  # to draw, so that one draw serves for all starts


class _Round(NamedTuple):
    chains: int
    share: float  # of the work


_WORK, _WORK_EXPONENT = 1e7, 0.6  # as `Layout.work` counts, for 256 points; its growth with M
_EXPLORED, _EXPLORE_SHARE = (0, 1, 0, 1, 0, 1, 2, 3), 0.5  # the rank of each chain's shape
_ROUNDS = _Round(chains=4, share=0.2), _Round(chains=2, share=0.15)
_LAST_ROUND, _SMALL, _SMALL_FACTOR = _Round(chains=2, share=0.15), 32, 4  # more for few points

_TRIAL = Stopping(steps=150, tolerance=3e-5)
_SEARCH = Stopping(steps=400, tolerance=5e-6)
_POLISH = Stopping(steps=500, tolerance=2e-7)
_POLISH_FINENESS, _POLISH_PENALTIES = 1.2, (300.0, 1e4)

_GAUSSIAN_SHARE = 0.7, 1.0  # of a product's radii
_START_JITTER, _NUDGE = 0.6, 0.05  # in deviations; the latter takes points off a saddle
# At a lower SNR points merge and slide past each other, and then part in a better order.
_START_HEAT_DB, _HOP_HEAT_DB, _HEAT_CHANCE = (-1.5, 4.0), (1.0, 5.0), 0.08
_TEMPERATURE = 0.1  # of the hops, in bits times M
_SAME_VALUE = 2e-5  # bits, within which two chains have found the same design


def _products(size: int) -> list[Callable[[np.random.Generator], Points]]:
    """Gray APSK of every number of rings, and the squarest Gray PAM by PAM."""
    mirror, bits = plain(MIRROR, size), size.bit_length() - 3

    def draw(product: Callable[..., Points], rows: int, rng: np.random.Generator) -> Points:
        return mirror.unfolded(product(size // 4, rows, rng.uniform(*_GAUSSIAN_SHARE)))

    polar = [partial(draw, polar_product, 2**k) for k in range(bits + 1)]
    return [*polar, partial(draw, rounded_product, 2 ** (bits // 2))]


def _packing(
    problem: Problem,
    search: RateSearch,
    start: Callable[..., Points],
    kind: int,
    rng: np.random.Generator,
) -> Points:
    """An arrangement that suits the noise, with labels from binary switching if it needs any."""
    points = in_quadrants(start(problem.size, search.model.channel, search.peak, rng), kind)
    if not search.bitwise:
        return points
    return in_label_order(points, search.channel, problem.detector, kind)


def _shapes(problem: Problem, search: RateSearch) -> list[_Shape]:
    kinds = [kind_of(problem)]
    if kinds == [NONE] and problem.size % 4 == 0:
        kinds = [MIRROR] if search.bitwise else [NONE, ROTATION, MIRROR]
    packings = [starts.rings] if search.bitwise else [starts.rings, starts.spiral, starts.lattice]
    shapes = [
        _Shape(partial(_packing, problem, search, start, kind), kind, search.bitwise)
        for kind in kinds
        for start in packings
    ]
    if problem.size >= 4 and problem.size.bit_count() == 1 and search.bitwise:
        shapes += [_Shape(draw, kinds[0]) for draw in _products(problem.size)]
    return shapes


def _settle(search: RateSearch, points: Points, kind: int, key: np.uint64) -> Layout:
    layout = search.fresh(points, fitted(kind, points))
    nudged = jitter(search, layout.sector, _NUDGE, np.random.default_rng(key))
    return search.minimize(layout._replace(sector=nudged), _TRIAL)


def _try_shape(search: RateSearch, shape: _Shape, key: np.uint64) -> Layout:
    return _settle(search, shape.draw(np.random.default_rng(key)), shape.kind, key)


def _heated(search: RateSearch, layout: Layout, heat_db: float, rng: np.random.Generator) -> Layout:
    hot = search.noisier(heat_db).minimize(layout, _TRIAL)
    return hot._replace(sector=jitter(search, hot.sector, 2 * _NUDGE, rng))


def _hop(search: RateSearch, layout: Layout, work: float, key: np.uint64) -> Layout:
    """The best design on a Metropolis walk among local optima."""
    rng, moves = np.random.default_rng(key), moves_for(len(layout.sector), search.bitwise)
    best = layout = search.minimize(layout._replace(work=0.0), _SEARCH)
    temperature, spent = _TEMPERATURE / len(layout.points), layout.work
    while spent < work:
        trial = layout._replace(sector=jitter(search, layout.sector, _NUDGE, rng), work=0.0)
        if rng.random() < _HEAT_CHANCE * max(1, len(trial.sector) / 256):
            trial = _heated(search, trial, rng.uniform(*_HOP_HEAT_DB), rng)
        else:
            moves[rng.integers(len(moves))](search, trial.sector, rng)
        threshold = layout.value + temperature * rng.exponential() * (1 - spent / work)
        trial = search.minimize(trial, _SEARCH, threshold)
        spent += trial.work
        layout = trial if trial.value < threshold else layout
        best = trial if trial.value < best.value else best
    return best


def _explore(
    search: RateSearch, shape: _Shape, best: Layout, work: float, key: np.uint64
) -> Layout:
    """Half the work on starts of one shape, and half on hops from the best of them."""
    rng, spent = np.random.default_rng(key), 0.0
    found: list[Layout] = []
    while spent < work / 2 and (not found or spent + found[-1].work < work):
        points = best.points if shape.is_dear else shape.draw(rng)
        trial = search.fresh(points, fitted(shape.kind, points))
        sector = jitter(search, trial.sector, rng.uniform(_NUDGE, _START_JITTER), rng)
        trial = _heated(search, trial._replace(sector=sector), rng.uniform(*_START_HEAT_DB), rng)
        found.append(search.minimize(trial, _SEARCH))
        spent += found[-1].work
    return _hop(search, _distinct(found or [best])[0], work - spent, derive_key("hop", int(key)))


def _polish(search: RateSearch, layout: Layout) -> Layout:
    for weight in _POLISH_PENALTIES[: 1 if search.peak == math.inf else None]:
        fine = replace(search, fineness=_POLISH_FINENESS, penalty_weight=weight)
        layout = fine.minimize(layout, _POLISH)
    return layout


def _distinct(layouts: list[Layout]) -> list[Layout]:
    """From best to worst, without repeats."""
    kept: list[Layout] = []
    for layout in sorted(layouts, key=lambda each: each.value):
        if not kept or layout.value - kept[-1].value > _SAME_VALUE:
            kept.append(layout)
    return kept


def _finished(layout: Layout, peak: float) -> Points:
    points = layout.points
    if layout.symmetry.kind == ROTATION:  # which leaves the sector free to drift from its quadrant
        points = points * np.exp(1j * (math.pi / 4 - np.angle(layout.sector.sum())))
    return layout.symmetry.imposed(feasible(points, peak))


def search_rate(problem: Problem, given: list[Points]) -> Plan[list[Points]]:
    """The best design. `given` are warm starts, in label order and with the problem's symmetry."""
    search, kind = rate_search_for(problem), kind_of(problem)
    work = problem.effort * _WORK * (problem.size / 256) ** _WORK_EXPONENT
    shapes, key = _shapes(problem, search), partial(derive_key, "rate", problem.seed)
    tasks = [partial(_try_shape, search, shape, key(0, k)) for k, shape in enumerate(shapes)]
    tasks += [partial(_settle, search, points, kind, key(0)) for points in given]
    layouts = yield Batch(tasks, 0.05, None)

    def best() -> Points:
        return _finished(_distinct(layouts)[0], search.peak)

    ranked = sorted(range(len(shapes)), key=lambda k: layouts[k].value)
    share, done = work * _EXPLORE_SHARE / len(_EXPLORED), 0.9 * _EXPLORE_SHARE
    chosen = [ranked[rank % len(ranked)] for rank in _EXPLORED]
    tasks = [
        partial(_explore, search, shapes[k], layouts[k], share, key(1, chain))
        for chain, k in enumerate(chosen)
    ]
    layouts += yield Batch(tasks, done, best())

    for number, each in enumerate((*_ROUNDS, _LAST_ROUND)):
        survivors, share = _distinct(layouts), work * each.share / each.chains
        if number == len(_ROUNDS) and kind == NONE:
            survivors = [s._replace(sector=s.points, symmetry=ASYMMETRIC) for s in survivors]
            share *= _SMALL_FACTOR if problem.size <= _SMALL else 1
        tasks = [
            partial(_hop, search, survivors[chain % len(survivors)], share, key(2, number, chain))
            for chain in range(each.chains)
        ]
        done += 0.9 * each.share
        latest = yield Batch(tasks, done, best())
        layouts += latest
    layouts = yield Batch([partial(_polish, search, each) for each in latest], 0.95, best())
    return [best()]
