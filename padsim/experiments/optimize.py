"""The sweep behind `padsim optimize`."""

import math
from dataclasses import asdict
from functools import partial
from typing import Any

from padsim.config.schema import Config
from padsim.design.optimizer import Design, assess
from padsim.estimation.importance import Importance
from padsim.estimation.link import Link
from padsim.experiments.choose import choice_identity
from padsim.experiments.designs import Designer
from padsim.experiments.sweep import Layout, Point, Sweep
from padsim.numerics.pool import Pool, run_unordered

_INTERVAL = ("sep", "ci_low", "ci_high")
_RIVALS = ("qam", "sapsk")


def design_layout(config: Config) -> Layout:
    identity = {"kind": "design", "method": config.optimizer, **choice_identity(config)}
    rivals = [f"{rival}_{part}" for rival in _RIVALS for part in _INTERVAL]
    return Layout(identity, (*_INTERVAL, "errors", "symbols", "papr_db", *rivals, "sapsk_rings"))


def _columns(design: Design) -> dict[str, Any]:
    rivals = {
        f"{rival}_{part}": getattr(getattr(design, rival), part, math.nan)
        for rival in _RIVALS
        for part in _INTERVAL
    }
    shape = {"papr_db": design.constellation.papr_db, "sapsk_rings": design.sapsk_rings}
    return asdict(design.estimate) | rivals | shape


def _keep_best_so_far(sweep: Sweep, designer: Designer, points: list[Point]) -> None:
    """After Ctrl-C, store what there is with a quick estimate, unless better is stored already."""
    for point in points:
        stored, best = sweep.results.grid[point.at], designer.best_so_far(designer.problem(point))
        if best and not stored["complete"]:
            sampler = Importance(Link(best, point.channel, point.detector), sweep.config.seed)
            estimate = Importance.estimate(sampler.run(0, 1 << 14))
            if not stored["sep"] < estimate.sep:
                sweep.record(point, best, papr_db=best.papr_db, **asdict(estimate))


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
        for done, (point, assessed) in enumerate(run_unordered(pool, tasks), 1):
            sweep.record(point, assessed.constellation, complete=True, **_columns(assessed))
            sweep.progress("Measuring", done, len(points))
    except KeyboardInterrupt:
        _keep_best_so_far(sweep, designer, points)
        raise
