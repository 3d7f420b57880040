"""Picks the constellation of lowest true SEP, spending samples only on the close contenders."""

import math
from collections.abc import Sequence
from dataclasses import replace

from padsim.channel import Channel
from padsim.constellations.constellation import Constellation
from padsim.constellations.symmetry import representatives
from padsim.detection.detector import Detector
from padsim.estimation.exact.error_rates import error_rates_plan, is_quick
from padsim.estimation.importance import RESOLUTION, Importance
from padsim.estimation.link import Link
from padsim.estimation.tally import Measure, Tally
from padsim.limits import MAX_SNR_DB, MAX_VARIANCE
from padsim.running.plans import finish_here
from padsim.running.threads import parallel_map

_ROUND_SYMBOLS = (1 << 12, 1 << 14, 1 << 16, 1 << 18)  # a candidate's total after each round
_RELATIVE_ERROR = 0.005  # of the best rate, at which the rest count as ties
_EXACT_PRECISION = 1e-3
_NOISE_FACTOR = 4  # on the variances, where several rates are too low to resolve
_PURPOSE = "race"  # keys the random numbers, so other text would alter choices


def _noisier(channel: Channel, factor: float) -> Channel:
    """The channel with every variance multiplied."""
    return replace(
        channel,
        snr_db=min(channel.snr_db, MAX_SNR_DB) - 10 * math.log10(factor),
        sigma_g2=min(channel.sigma_g2 * factor, MAX_VARIANCE),
        sigma_phi2=min(channel.sigma_phi2 * factor, MAX_VARIANCE),
    )


def _exact_sep(link: Link) -> Measure:
    return finish_here(error_rates_plan(link, _EXACT_PRECISION)).measures["sep"]


def lowest_error_rate(
    candidates: Sequence[Constellation], channel: Channel, detector: Detector, *, bits: bool = False
) -> Constellation:
    """The best candidate in SEP, or with `bits` in BER. Of those that tie, the first.

    Sampling drops those that are clearly worse. Quadrature then decides to 0.1%, where it is quick,
    and otherwise more samples do, to about 1%. The ranking has random numbers of its own, the same
    for every seed. So the choice cannot flatter a later estimate, and every command makes the
    same one.
    """

    def sampler(candidate: Constellation) -> Importance:
        senders = None if bits else representatives(candidate)
        return Importance(
            Link(candidate, channel, detector), 0, bits, senders=senders, purpose=_PURPOSE
        )

    samplers = parallel_map(sampler, candidates)
    tallies = dict.fromkeys(range(len(candidates)), Tally())

    def advance(task: tuple[int, int]) -> Tally:
        number, stop = task
        return tallies[number].plus(samplers[number].run(tallies[number].symbols, stop))

    for stop in _ROUND_SYMBOLS:
        tallies = dict(
            zip(tallies, parallel_map(advance, [(k, stop) for k in tallies]), strict=True)
        )
        rates = {
            number: Importance.estimate(tally).measures["ber" if bits else "sep"]
            for number, tally in tallies.items()
        }
        unresolved = [candidates[k] for k, rate in rates.items() if rate.value < RESOLUTION]
        if len(unresolved) > 1:  # too good to tell apart here
            return lowest_error_rate(
                unresolved, _noisier(channel, _NOISE_FACTOR), detector, bits=bits
            )
        best = min(rates.values())
        tallies = {k: tallies[k] for k in tallies if rates[k].ci_low <= best.ci_high}
        links = {k: Link(candidates[k], channel, detector) for k in tallies}
        if len(tallies) > 1 and not bits and all(map(is_quick, links.values())):
            rates = dict(zip(links, parallel_map(_exact_sep, links.values()), strict=True))
            best = min(rates.values())
            break
        if len(tallies) == 1 or best.relative_error < _RELATIVE_ERROR:
            break
    return candidates[min(k for k in tallies if rates[k].value <= best.ci_high)]
