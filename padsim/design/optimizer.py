"""One design from start to end: search, compare with the standard constellations, choose."""

import contextlib
from dataclasses import dataclass
from functools import partial

from padsim.channel import Channel
from padsim.constellations.circular import gam, ring_counts, sapsk
from padsim.constellations.constellation import Constellation
from padsim.constellations.qam import SIZES, qam
from padsim.design.anneal import anneal
from padsim.design.problem import Points, Problem, feasible
from padsim.design.race import race
from padsim.design.rings import best_sapsk
from padsim.design.search import search
from padsim.detection.detector import Detector, as_detector
from padsim.estimation.link import Link
from padsim.estimation.methods import Recipe
from padsim.estimation.simulation import simulate
from padsim.estimation.tally import Estimate
from padsim.numerics.plans import Batch, Plan, run_plans
from padsim.numerics.pool import ThreadPool

ALGORITHM = 1  # raise it with any change that alters a design


def as_design(points: Points) -> Constellation:
    return Constellation(points, name=f"opt-{len(points)}")


def first_design(problem: Problem) -> Points:
    """Where annealing starts, and the answer until there is a better one."""
    size = problem.size
    start = problem.start or (qam(size) if size in SIZES else gam(size))
    return feasible(start.points, problem.peak)


def _choose(problem: Problem, found: list[Points]) -> Constellation:
    """By true SEP, among the designs found and what they must not be worse than."""
    size = problem.size
    standard = [sapsk(size, rings) for rings in ring_counts(size)]
    standard += filter(None, [qam(size) if size in SIZES else None, problem.start])
    candidates = found + [feasible(each.points, problem.peak) for each in standard]
    return race([as_design(points) for points in candidates], problem.channel, problem.detector)


def design_plan(problem: Problem, warm: Constellation | None) -> Plan[Constellation]:
    """`warm` is the design of `problem.anchor`, if it has one."""
    given = [each.points for each in (problem.start, warm) if each]
    if problem.optimizer == "anneal":
        found = yield from anneal(problem, first_design(problem))
    else:
        found = yield from search(problem, given)
    (chosen,) = yield Batch([partial(_choose, problem, found)], 1.0, found[0])
    return chosen


@dataclass(frozen=True, kw_only=True)
class Design:
    """A constellation with its SEP, beside QAM (if it exists at that size) and the best SAPSK."""

    constellation: Constellation
    estimate: Estimate
    qam: Estimate | None
    sapsk: Estimate
    sapsk_rings: int


def _measure(problem: Problem, constellation: Constellation) -> Estimate:
    link = Link(constellation, problem.channel, problem.detector)
    rare = simulate(link, Recipe(method="importance", seed=problem.seed, precision=0.01), 1)
    if rare.sep < 0.01:
        return rare
    return simulate(link, Recipe(seed=problem.seed, precision=0.002), 1)  # counting is cheaper


def assess(problem: Problem, constellation: Constellation) -> Design:
    """Measure on random numbers that no search has seen."""
    rival = best_sapsk(problem.size, problem.channel, problem.detector)
    return Design(
        constellation=constellation,
        estimate=_measure(problem, constellation),
        qam=_measure(problem, qam(problem.size)) if problem.size in SIZES else None,
        sapsk=_measure(problem, rival),
        sapsk_rings=int(rival.name.rpartition("-")[2]),
    )


def _solve(problem: Problem, pool: ThreadPool) -> Constellation:
    warm = _solve(problem.anchor, pool) if problem.anchor else None
    *_, last = run_plans(pool, [(None, design_plan(problem, warm))])
    return last.value


def optimize(
    size: int,
    channel: Channel,
    detector: Detector | str = "pad",
    *,
    method: str = "gradient",
    seed: int = 1,
    effort: float = 1.0,
    max_papr: float | None = None,
    start: Constellation | None = None,
    threads: int | None = None,
) -> Design:
    """Place `size` points for the lowest SEP, with unit energy and zero mean: the paper's (P1).

    `method` is `gradient` or the paper's `anneal`. `effort` scales the length of the search, and
    `max_papr` is in dB. The same arguments give the same design, whatever `threads` is.

    >>> design = optimize(16, Channel(snr_db=20, sigma_g2=1e-2), effort=0.05)
    >>> design.estimate.sep < design.qam.sep
    True
    """
    problem = Problem(
        size=size,
        channel=channel,
        detector=as_detector(detector),
        optimizer=method,
        seed=seed,
        effort=effort,
        max_papr=max_papr,
        start=start,
    )
    with contextlib.closing(ThreadPool(threads)) as pool:
        return assess(problem, _solve(problem, pool))
