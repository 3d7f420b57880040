"""A finished design, measured beside the standard constellations."""

import contextlib
from dataclasses import dataclass, replace

from padsim.channel import Channel
from padsim.constellations.constellation import Constellation
from padsim.constellations.names import rings_in
from padsim.constellations.qam import SIZES, qam
from padsim.design.labelling.labels import label
from padsim.design.optimizer import design_plan
from padsim.design.problem import Problem
from padsim.design.rings import best_sapsk
from padsim.detection.arguments import check_channel, check_constellation
from padsim.detection.detector import Detector, as_detector
from padsim.estimation.link import Link
from padsim.estimation.rates import exact_rates_plan
from padsim.estimation.simulation import best_estimate
from padsim.estimation.tally import BITWISE, RATES, Estimate
from padsim.running.plans import finish, finish_here
from padsim.running.pool import ThreadPool


@dataclass(frozen=True, kw_only=True)
class Design:
    """A constellation with its SEP, beside QAM (if it exists at that size) and the best SAPSK.

    Each of the three estimates has `ber`, `gmi` or `mi` too, if that was the objective.
    """

    constellation: Constellation
    estimate: Estimate
    qam: Estimate | None
    sapsk: Estimate
    sapsk_rings: int


def _measure(problem: Problem, constellation: Constellation) -> Estimate:
    if problem.objective in BITWISE:
        constellation = label(constellation, problem.channel, problem.detector)
    link = Link(constellation, problem.channel, problem.detector)
    found = best_estimate(link, bits=problem.objective == "ber", seed=problem.seed, threads=1)
    if problem.objective in RATES:
        found = replace(found, **finish_here(exact_rates_plan(link, [problem.objective], None)))
    return found


def assess(problem: Problem, constellation: Constellation) -> Design:
    rival = best_sapsk(problem.size, problem.channel, problem.detector)
    return Design(
        constellation=constellation,
        estimate=_measure(problem, constellation),
        qam=_measure(problem, qam(problem.size)) if problem.size in SIZES else None,
        sapsk=_measure(problem, rival),
        sapsk_rings=rings_in(rival.name),
    )


def _solve(problem: Problem, pool: ThreadPool) -> Constellation:
    warm = _solve(problem.anchor, pool) if problem.anchor else None
    return finish(pool, design_plan(problem, warm))


def optimize(
    size: int,
    channel: Channel,
    detector: Detector | str = "pad",
    *,
    objective: str = "sep",
    method: str = "gradient",
    seed: int = 1,
    effort: float = 1.0,
    max_papr: float | None = None,
    start: Constellation | None = None,
    symmetry: str = "none",
    threads: int | None = None,
) -> Design:
    """Place `size` points with unit energy and zero mean: the paper's (P1).

    `objective` is `sep`, `ber` or `gmi`, and `method` is `gradient` or the paper's `anneal`.
    `effort` scales the length of the search, and `max_papr` is in dB. The same arguments give
    the same design, whatever `threads` is.

    >>> design = optimize(16, Channel(snr_db=20, sigma_g2=1e-2), effort=0.05)
    >>> design.estimate.sep < design.qam.sep
    True
    """
    check_channel(channel)
    if start is not None:
        check_constellation(start, "start")
    problem = Problem(
        size=size,
        channel=channel,
        detector=as_detector(detector),
        objective=objective,
        optimizer=method,
        seed=seed,
        effort=effort,
        max_papr=max_papr,
        start=start,
        symmetry=symmetry,
    )
    with contextlib.closing(ThreadPool(threads)) as pool:
        return assess(problem, _solve(problem, pool))
