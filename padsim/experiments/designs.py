"""Computes the designs that a sweep needs and does not have yet."""

from collections.abc import Iterable

from padsim.constellations.constellation import Constellation
from padsim.design.optimizer import design_plan, first_design, labelled_design
from padsim.design.problem import Points, Problem
from padsim.design.store import DesignStore
from padsim.experiments.sweep import Point, Sweep
from padsim.numerics.plans import run_plans
from padsim.numerics.pool import Pool


class Designer:
    def __init__(self, sweep: Sweep) -> None:
        self._sweep, self._store = sweep, DesignStore(sweep.path.parent / "designs")
        self._so_far: dict[Problem, Points | None] = {}

    def problem(self, point: Point) -> Problem:
        return self._sweep.config.problem(point.choice.size, point.channel, point.detector)

    def finished(self, problem: Problem | None) -> Constellation | None:
        return self._store.get(problem) if problem else None

    def best_so_far(self, problem: Problem) -> Constellation | None:
        """The best that is known, if work on this problem or on its anchor has begun."""
        begun = [each for each in (problem, problem.anchor) if each and each in self._so_far]
        found = (points for each in begun if (points := self._so_far[each]) is not None)
        return labelled_design(problem, next(found, first_design(problem))) if begun else None

    def design(self, points: Iterable[Point], pool: Pool) -> None:
        """Design the anchors, and then what starts from them."""
        wanted = dict.fromkeys(self.problem(point) for point in points)
        missing = [problem for problem in wanted if not self.finished(problem)]
        anchors = dict.fromkeys(problem.anchor or problem for problem in missing)
        waves = (
            [each for each in anchors if not self.finished(each)],
            [each for each in missing if each.anchor],
        )
        for wave in waves:
            plans = ((each, design_plan(each, self.finished(each.anchor))) for each in wave)
            for problem, fraction, value, final in run_plans(pool, plans):
                if final:
                    self._store.put(problem, value)
                self._so_far[problem] = value.points if final else value
                self._sweep.advance("Designing", problem, fraction, sum(map(len, waves)))
