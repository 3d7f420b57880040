"""The sweep behind `padsim optimize`."""

from functools import partial
from typing import Any

from padsim.config.schema import Config
from padsim.constellations.constellation import Constellation
from padsim.design.report import Design, assess
from padsim.errors import notice
from padsim.estimation.importance import Importance
from padsim.estimation.link import Link
from padsim.estimation.tally import Estimate, as_columns, measure_columns
from padsim.experiments.choose import choice_identity
from padsim.experiments.designs import Designer
from padsim.experiments.sweep import Layout, Point, Sweep
from padsim.numerics.pool import Pool, run_unordered


def design_layout(config: Config) -> Layout:
    identity = {"kind": "design", "method": config.optimizer, **choice_identity(config)}
    own, qam, sapsk = (
        [
            column
            for metric in dict.fromkeys(["sep", config.objective])
            for column in measure_columns(who + metric)
        ]
        for who in ("", "qam_", "sapsk_")
    )
    return Layout(identity, (*own, "errors", "symbols", "papr_db", *qam, *sapsk, "sapsk_rings"))


def _own_columns(constellation: Constellation, estimate: Estimate) -> dict[str, Any]:
    counts = {"errors": estimate.errors, "symbols": estimate.symbols}
    return as_columns(estimate.measures) | counts | {"papr_db": constellation.papr_db}


def _columns(design: Design) -> dict[str, Any]:
    return (
        _own_columns(design.constellation, design.estimate)
        | as_columns(design.qam.measures if design.qam else {}, "qam_")
        | as_columns(design.sapsk.measures, "sapsk_")
        | {"sapsk_rings": design.sapsk_rings}
    )


def _keep_best_so_far(sweep: Sweep, designer: Designer, points: list[Point]) -> None:
    """After Ctrl-C, store what there is with a quick estimate, unless better is stored already."""
    for point in points:
        stored, best = sweep.results.grid[point.at], designer.best_so_far(designer.problem(point))
        if best and not stored["complete"]:
            sampler = Importance(Link(best, point.channel, point.detector), sweep.config.seed)
            estimate = Importance.estimate(sampler.run(0, 1 << 14))
            if not stored["sep"] < estimate.sep:
                sweep.record(point, best, **_own_columns(best, estimate))


def run_design(sweep: Sweep, pool: Pool) -> None:
    points = [point for point in sweep.points() if not sweep.results["complete"][point.at]]
    designer = Designer(sweep)
    try:
        designer.design(points, pool)
        tasks = (
            (point, partial(assess, problem, design))
            for point in points
            if (design := designer.finished(problem := designer.problem(point)))
        )
        for point, assessed in run_unordered(pool, tasks):
            sweep.record(point, assessed.constellation, complete=True, **_columns(assessed))
            sweep.advance("Measuring", point.at, 1, len(points))
    except KeyboardInterrupt:
        notice("keeping the best design so far; a second Ctrl-C skips that")
        _keep_best_so_far(sweep, designer, points)
        raise
