"""Chooses the constellations that depend on the point, before any is evaluated."""

from functools import partial

from padsim.design import rings
from padsim.experiments.sweep import Sweep
from padsim.numerics.pool import Pool, run_unordered

# Part of a file's identity: a changed search must not extend the old one's choices.
CHOICE_ALGORITHM = [rings.ALGORITHM]


def choose_constellations(sweep: Sweep, pool: Pool) -> None:
    if all(choice.fixed for choice in sweep.config.constellation):
        return
    open_points = [
        point
        for point in sweep.points()
        if not point.choice.fixed and not sweep.results.constellation_at(point.at)
    ]
    tasks = (
        (point, partial(rings.best_sapsk, point.choice.size, point.channel, point.detector))
        for point in open_points
    )
    for done, (point, chosen) in enumerate(run_unordered(pool, tasks), 1):
        sweep.record(point, chosen)
        sweep.progress("Choosing rings", done, len(open_points))
