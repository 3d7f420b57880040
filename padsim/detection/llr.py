"""Log-likelihood ratios of the bits."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from padsim.channel import Channel
from padsim.constellations.constellation import Constellation
from padsim.detection import soft
from padsim.detection.arguments import check_link
from padsim.detection.decisions import as_samples
from padsim.detection.detector import LIKELIHOOD, Detector, as_detector
from padsim.detection.metric import Metric
from padsim.detection.soft import (
    LANES,
    WINDOW,
    Tables,
    fill_classes,
    fill_costs,
    load_samples,
    refine_cost,
)
from padsim.numerics.jit import leaf
from padsim.running.threads import run_in_slices


@leaf
def _refine(metric: Metric, work: Tables) -> None:
    """Integrate for the symbols that may matter to a class that they belong to."""
    bits, level = len(work.classes) // 2, work.classes[-1]
    fill_classes(work, math.inf)
    for j in range(len(work.costs)):
        level[:] = -math.inf
        for bit in range(bits):
            least = work.classes[2 * bit + (j >> (bits - 1 - bit) & 1)]
            for k in range(LANES):
                level[k] = least[k] if least[k] > level[k] else level[k]
        for k in range(LANES):
            if work.floors[j, k] <= level[k] + WINDOW:
                refine_cost(metric, work, j, k)


@leaf
def _fill(
    metric: Metric,
    samples: NDArray[np.complex128],
    scale: float,
    work: Tables,
    out: NDArray[np.float64],
) -> None:
    for start in range(0, len(samples), LANES):
        load_samples(metric, samples, start, work)
        fill_costs(metric, work)
        if metric.form == LIKELIHOOD:
            _refine(metric, work)
        fill_classes(work, scale)
        for k in range(min(LANES, len(samples) - start)):
            for bit in range(out.shape[1]):
                out[start + k, bit] = (work.classes[2 * bit + 1, k] - work.classes[2 * bit, k]) / 2


def llr(
    samples: ArrayLike,
    constellation: Constellation,
    channel: Channel,
    detector: Detector | str = "pad",
    *,
    max_log: bool = False,
) -> NDArray[np.float64]:
    """ln P(bit = 0 | r) − ln P(bit = 1 | r): positive favours 0, as in komm and unlike Sionna.

    The likelihood of a symbol is taken as exp(−cost/2), which for `euc` is exp(−|r − s|²/σn²).
    It is weighted by the symbol's probability, so these are a posteriori LLRs.
    With `max_log` each sum keeps only its largest term. The result has the shape of `samples`
    with one more axis, of log2 M bits, first bit first. Little memory is used beyond it.

    >>> from padsim import psk
    >>> llr([0.5, -0.25], psk(2), Channel(snr_db=0), "euc").round(6).tolist()
    [[2.0], [-1.0]]
    """
    check_link(constellation, channel)
    flat, ordered = as_samples(samples), constellation.in_label_order()
    metric = as_detector(detector).metric(ordered.points, channel, ordered.probabilities)
    out, scale = np.empty((len(flat), constellation.bits)), math.inf if max_log else 1.0

    def fill(part: slice) -> None:
        _fill(metric, flat[part], scale, soft.tables(len(ordered)), out[part])

    run_in_slices(fill, len(flat), 1 << 13)
    return out.reshape(*np.shape(samples), constellation.bits)
