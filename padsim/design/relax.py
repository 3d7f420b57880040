"""Takes an arrangement of points to the bottom of its basin."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from padsim.design.chart import chart_at, place
from padsim.design.descent import RAYS, Landscape, descend, unconstrained
from padsim.design.distance import Geometry, find_neighbours
from padsim.design.problem import Points, Problem, feasible
from padsim.design.starts import spiral
from padsim.estimation.boundary import DEEPEST

_ROUND = 80  # steps between fresh neighbours
# Past these a design is made for a lower SNR: its SEP is under 1e-100, or its floor long reached.
_DEEPEST_DESIGN, _HIGHEST_SNR_DB = 22.0, 100.0


class Layout(NamedTuple):
    value: float  # of the objective that it was last relaxed on; lower is better
    points: Points
    keep_rings: bool = False


@dataclass(frozen=True)
class Terrain:
    form: int
    geometry: Geometry
    peak: float
    strictness: float = 1.0  # a factor on the penalty for passing `peak`
    fineness: float = 1.0  # and one on the number of rays

    def landscape(self, layout: Layout, kind: int, softest: float) -> tuple[Landscape, float]:
        """The objective around a layout, and the usual depth of its boundaries."""
        level = math.sqrt(-2 * min(layout.value, 0))
        horizon, rays = (
            min(math.hypot(level, 4.3), DEEPEST),
            2 * math.ceil(self.fineness * max(3 * level, 20)),
        )
        near = find_neighbours(self.geometry, layout.points, 1.3 * horizon * (kind == RAYS))
        depth = max(float(np.median(near.nearest)), 1e-9)
        sharpness = min(1.0, softest / depth)
        stiffness = 100 * self.strictness * (1 + (sharpness * depth) ** 2) / len(layout.points)
        settings = sharpness, rays, horizon, self.peak, stiffness
        return Landscape(kind, self.form, self.geometry, near, *settings), depth

    def relax(
        self, layout: Layout, kind: int, steps: int, tolerance: float, softest: float = math.inf
    ) -> Layout:
        """Descend in rounds, each on a fresh chart.

        `softest` caps the depth at which pairs act, so that points can slide past each other.
        """
        for _ in range(math.ceil(steps / _ROUND)):
            land, depth = self.landscape(layout, kind, softest)
            chart = chart_at(layout.points, self.geometry.channel, layout.keep_rings, depth / 2)
            value, x, settled = descend(land, chart, min(_ROUND, steps), tolerance)
            layout = Layout(value, unconstrained(chart, x, layout.keep_rings), layout.keep_rings)
            if settled and np.abs(x).max() < 0.5:
                break
        return layout

    def finish(self, layout: Layout) -> Points:
        """The points as the objectives see them, with the constraints met exactly."""
        chart = chart_at(layout.points, self.geometry.channel, False, 1.0)
        return feasible(place(chart, np.zeros(2 * len(layout.points)))[0], self.peak)


def terrain_for(problem: Problem) -> Terrain:
    channel = replace(problem.channel, snr_db=min(problem.channel.snr_db, _HIGHEST_SNR_DB))
    while True:
        geometry = Geometry(channel.variances, problem.detector.assumed(channel))
        trial = spiral(problem.size, channel.variances, problem.peak, np.random.default_rng(0))
        matched = Geometry(channel.variances, channel.variances)
        if np.median(find_neighbours(matched, trial, 0.0).nearest) <= _DEEPEST_DESIGN:
            return Terrain(problem.detector.form, geometry, problem.peak)
        channel = replace(channel, snr_db=channel.snr_db - 2)
