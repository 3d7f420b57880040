"""One design from start to end: search, then choose among it and the standard constellations."""

from functools import partial

import numpy as np

from padsim.constellations.circular import gam, ring_counts, sapsk
from padsim.constellations.constellation import Constellation
from padsim.constellations.qam import SIZES, qam
from padsim.design import rings
from padsim.design.labelling import labels as labelling
from padsim.design.labelling.labels import label
from padsim.design.problem import Points, Problem, feasible
from padsim.design.ranking import lowest_error_rate
from padsim.design.rings import best_sapsk
from padsim.design.searches.annealing import anneal
from padsim.design.searches.bitwise import search_bitwise
from padsim.design.searches.multistart import search_sep
from padsim.estimation import rates
from padsim.estimation.importance import Importance
from padsim.estimation.link import Link
from padsim.estimation.monte_carlo import MonteCarlo
from padsim.estimation.rates import rates_plan
from padsim.running.plans import Batch, Plan, as_stage, finish_here

# Raise an objective's number with any change that alters its designs.
_ALGORITHMS = {"sep": 1, "ber": 1, "gmi": 1, "mi": 1}
_RATE_SYMBOLS, _CHOICE_SEED = 1 << 18, -1  # no user's seed, so that no estimate shares its noise


def algorithm(objective: str) -> list[int]:
    """The numbers of the search for an objective, and of all else that has a say in designs."""
    others = Importance, MonteCarlo, rates, rings, labelling
    return [_ALGORITHMS[objective], *(each.ALGORITHM for each in others)]


def as_design(points: Points, *, labelled: bool = True) -> Constellation:
    """Finished designs are kept in label order, where their size allows labels."""
    labels = np.arange(len(points)) if labelled and len(points).bit_count() == 1 else None
    return Constellation(points, labels=labels, name=f"opt-{len(points)}")


def _label_order(problem: Problem, constellation: Constellation) -> Points:
    if problem.size.bit_count() > 1:
        return constellation.points
    return label(constellation, problem.channel, problem.detector).in_label_order().points


def _labelled_design(problem: Problem, points: Points) -> Constellation:
    """Points from a search as a design. The searches for SEP leave the labels to be found."""
    bitwise = problem.objective != "sep"
    return as_design(points if bitwise else _label_order(problem, Constellation(points)))


def first_start(problem: Problem) -> Constellation:
    """Where annealing starts, and the answer until there is a better one."""
    return problem.start or (qam(problem.size) if problem.size in SIZES else gam(problem.size))


def _baselines(problem: Problem) -> list[Points]:
    """What a design must not be worse than."""
    size, channel, detector = problem.size, problem.channel, problem.detector
    known = list(filter(None, [qam(size) if size in SIZES else None, problem.start]))
    if problem.objective == "sep":
        rivals = [each.points for each in known + [sapsk(size, k) for k in ring_counts(size)]]
    else:
        rivals = [
            _label_order(problem, each) for each in (*known, best_sapsk(size, channel, detector))
        ]
    return [feasible(points, problem.peak) for points in rivals]


def _choose(problem: Problem, found: list[Points]) -> Constellation:
    """By the objective's true value. Of candidates that tie, the first."""
    candidates = [as_design(points) for points in found + _baselines(problem)]
    channel, detector = problem.channel, problem.detector
    if problem.objective != "gmi":
        winner = lowest_error_rate(candidates, channel, detector, bits=problem.objective == "ber")
        return _labelled_design(problem, winner.points)
    plans = (
        rates_plan(Link(each, channel, detector), ["gmi"], _RATE_SYMBOLS, _CHOICE_SEED)
        for each in candidates
    )
    found_rates = [finish_here(plan)["gmi"] for plan in plans]
    best = max(found_rates)
    level = best.value - (best.ci_high - best.value) / 2
    return next(
        each for each, rate in zip(candidates, found_rates, strict=True) if rate.value >= level
    )


def design_plan(problem: Problem, warm: Constellation | None) -> Plan[Constellation]:
    """`warm` is the design of `problem.anchor`, if it has one."""
    given = [each for each in (problem.start, warm) if each]
    if problem.objective == "ber":
        # Where errors are rare, the best design for SEP is hard to beat, and a good start.
        sep_plan = search_sep(problem, [each.points for each in given])
        sep_design = Constellation((yield from as_stage(sep_plan, 0.0, 0.5, quiet=True))[0])
        seeds = yield Batch(
            [partial(_label_order, problem, each) for each in (sep_design, *given)], 0.5, None
        )
        found = [*(yield from as_stage(search_bitwise(problem, seeds), 0.5, 1.0)), seeds[0]]
    elif problem.objective == "gmi":
        found = yield from search_bitwise(problem, [_label_order(problem, each) for each in given])
    elif problem.optimizer == "anneal":
        found = yield from anneal(
            problem, feasible(_label_order(problem, first_start(problem)), problem.peak)
        )
    else:
        found = yield from search_sep(problem, [each.points for each in given])
    (chosen,) = yield Batch([partial(_choose, problem, found)], 1.0, found[0])
    return chosen
