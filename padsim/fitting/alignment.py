"""Finds which sent symbol each sample carries.

Products of neighbouring samples do not turn with the carrier, so their correlation with those of
the sent symbols proposes delays. Each is then judged by the peak in the spectrum of samples times
conjugate symbols, summed in power over blocks that are short enough for the phase to hold.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from padsim.constellations.constellation import Constellation
from padsim.fitting.correlation import (
    BINS,
    BLOCK,
    Match,
    centred,
    correlations,
    differential,
    energy,
    match_of,
    tamed,
)
from padsim.fitting.notation import Indices, Read, Reading, Values, readings_of

_NEAR, _REACH = 2**12, 2**20  # delays either side of the expected one: at first, and at most
_PROBE = 2**13  # symbols of one file that are sought in the other
_TILE = 2**18  # symbols that they are sought in at once
_STRETCH, _STRETCHES = 512, 8  # on which a match is judged
_SHORT = 1024  # a probe shorter than this needs more lags and more proposals
_PROPOSALS, _SHORT_PROPOSALS = 4, 24
_LEAST_OVERLAP = 8
_FALSE_ALARM = 3e-4
_DOMINANT = 0.75  # a strength that leaves no room for a stronger tap
_CONVINCING = 0.35  # a strength that shared pilots or a shared preamble would not give
_ALIKE = 0.7  # readings that correlate this well find each other's delays
_TAPS = 4  # either side of a weak match, tried for a stronger one
_SEAM = 32  # samples either side of a pattern's end that show whether it starts again
_REPEAT_EVIDENCE = 8.0  # in nats


@dataclass(frozen=True)
class Alignment:
    """How the samples and the sent symbols belong together."""

    delay: int  # sample k carries sent symbol k - delay
    period: int | None  # if the samples show the sent symbols repeating beyond the file
    conjugated: bool  # the samples must be conjugated to match the points
    strength: float  # the correlation coefficient, once the carrier is taken out
    notes: tuple[str, ...]
    reading: Reading = field(repr=False, compare=False)

    def indices(self, start: int, stop: int) -> Indices:
        """The points sent for samples start..stop, with -1 where none is known."""
        return self.reading.indices(start - self.delay, stop - self.delay, self.period)


class _Guess(NamedTuple):
    reading: Reading
    conjugated: bool
    delay: int
    period: int | None = None


def _inner_period(reading: Reading) -> int | None:
    """The length of a pattern that the sent file itself repeats."""
    head = reading.indices(0, min(reading.length, _REACH + _PROBE)).astype(np.int32)
    text, start = head.tobytes(), head[: 2 * _SEAM].tobytes()
    place = 0
    for _ in range(64):  # a preamble recurs too, but what follows it does not
        if (place := text.find(start, place + 1)) < 0:
            break
        if place % head.itemsize == 0 and text.endswith(text[:-place]):
            period, last = place // head.itemsize, (max(reading.length - _PROBE, 0), reading.length)
            holds = np.array_equal(reading.indices(*last), reading.indices(*last, period))
            return period if holds else None
    return None


@dataclass
class _Search:
    samples: Read
    length: int
    points: Values
    readings: list[Reading]
    expected: int

    def symbols(self, indices: Indices) -> Values:
        return centred(self.points[indices], indices >= 0)

    def overlap(self, guess: _Guess) -> range:
        if guess.period:
            return range(self.length)
        return range(max(guess.delay, 0), min(self.length, guess.delay + guess.reading.length))

    def pairs(self, guess: _Guess, span: range) -> tuple[Values, Indices]:
        """Samples and their symbols, from all of a span or from stretches spread over it."""
        parts = [(span.start, span.stop)]
        if len(span) > _STRETCH * _STRETCHES:
            room = len(span) - _STRETCH
            starts = (span.start + room * k // (_STRETCHES - 1) for k in range(_STRETCHES))
            parts = [(start, start + _STRETCH) for start in starts]
        y = tamed(np.concatenate([self.samples(*part) for part in parts]))
        reading, conjugated, delay, period = guess
        indices = [reading.indices(start - delay, stop - delay, period) for start, stop in parts]
        return y.conj() if conjugated else y, np.concatenate(indices)

    def match(self, guess: _Guess, span: range | None = None) -> Match:
        span = self.overlap(guess) if span is None else span
        if len(span) < _LEAST_OVERLAP:
            return Match()
        y, indices = self.pairs(guess, span)
        return match_of(y, self.symbols(indices))

    def margin(self, guess: _Guess, match: Match) -> float:
        """The evidence beyond what chance gives. Nearer delays get more of the false alarms."""
        delays = (1 + abs(guess.delay - self.expected)) * 2 * math.log(_REACH)
        frequencies = 2 * min(max(len(self.overlap(guess)), 1), BLOCK)
        trials = delays * frequencies * 2 * len(self.readings)
        return match.evidence - math.log(trials / _FALSE_ALARM)

    def best(self, guesses: Iterable[_Guess]) -> tuple[_Guess, Match] | None:
        """The most significant guess, if any is significant; the first of equals."""
        found, most = None, 0.0
        for guess in guesses:
            match = self.match(guess)
            if (margin := self.margin(guess, match)) > most * (1 + 1e-6):
                found, most = (guess, match), margin
        return found

    def read_best(self, delay: int, period: int | None, width: int) -> tuple[_Guess, Match]:
        """The strongest reading at one delay; of equals, the plainest without conjugation."""
        readings = [each for each in self.readings if each.width == width]
        guesses = [_Guess(each, flip, delay, period) for flip in (False, True) for each in readings]
        matches = [(guess, self.match(guess)) for guess in guesses]
        strongest = max(match.strength for _, match in matches)
        return next(each for each in matches if each[1].strength >= strongest * (1 - 1e-6))

    def unlike_readings(self) -> list[Reading]:
        """As few readings as will find the delay for all."""
        kept: list[tuple[Reading, Values]] = []
        for reading in self.readings:
            start = max(reading.length - _SHORT, 0) // 2
            x = self.symbols(reading.indices(start, start + _SHORT))
            x /= np.linalg.norm(x) or 1
            if all(np.abs([x.conj() @ other, x @ other]).max() < _ALIKE for _, other in kept):
                kept.append((reading, x))
        return [reading for reading, _ in kept]

    def propose(
        self, reading: Reading, regions: Iterable[tuple[range, range]], period: int | None = None
    ) -> list[_Guess]:
        """The likeliest delays between spans of the samples and spans of the sent symbols."""
        short = min(self.length, reading.length) < _SHORT
        count, lags = (_SHORT_PROPOSALS, (1, 2, 3)) if short else (_PROPOSALS, (1,))
        peaks = []
        for here, there in regions:
            if min(len(here), len(there)) < _LEAST_OVERLAP:
                continue
            y = tamed(self.samples(here.start, here.stop))
            x = self.symbols(reading.indices(there.start, there.stop, period))
            powers = np.zeros((2, len(y) + len(x) - 1), np.float32)
            for lag in lags:
                powers += correlations(differential(y, lag, True), differential(x, lag, False))
            rising = np.arange(1, powers.shape[1] + 1, dtype=np.float32)
            powers /= np.minimum(np.minimum(rising, rising[::-1]), min(len(x), len(y)))
            flat = powers.ravel()
            high = np.flatnonzero(flat > flat.max() / 8)
            for place in high[np.argsort(-flat[high])[:count]]:
                flip, shift = divmod(int(place), powers.shape[1])
                delay = shift + 1 - len(x) + here.start - there.start
                peaks.append((float(flat[place]), bool(flip), delay))
        peaks.sort(reverse=True)
        return [_Guess(reading, flip, delay, period) for _, flip, delay in peaks[:count]]

    def regions(self, reading: Reading, place: float, reach: int) -> Iterator[tuple[range, range]]:
        """A probe from the shorter file, with each part of the other in which it may lie."""
        from_samples = self.length <= reading.length
        shorter, longer = sorted((self.length, reading.length))
        shift = -self.expected if from_samples else self.expected
        if longer <= 2 * _REACH and reach == _REACH:  # search all of it
            reach = longer + abs(shift)
        low, high = max(0, -shift - reach), min(shorter, longer - shift + reach)
        start = low + int(place * max(high - low - _PROBE, 0))
        probe = range(start, min(start + _PROBE, shorter))
        first, last = max(start + shift - reach, 0), min(probe.stop + shift + reach, longer)
        for begin in range(first, max(last - _PROBE, first + 1), _TILE - 2 * _PROBE):
            tile = range(begin, min(begin + _TILE - _PROBE, last))
            yield (probe, tile) if from_samples else (tile, probe)

    def rounds(self) -> Iterator[list[_Guess]]:
        """Proposals, from the cheapest to the dearest."""
        readings = self.unlike_readings()
        for place, reach in ((0.5, _NEAR), (0.5, _REACH), (0, _REACH), (1, _REACH)):
            for reading in readings:
                shorter, longer = sorted((self.length, reading.length))
                all_near = longer + abs(self.expected) <= _NEAR
                if (shorter > _PROBE or place == 0.5) and (reach == _NEAR or not all_near):
                    yield self.propose(reading, self.regions(reading, place, reach))
            yield []
        # A pattern may be too short to be found in one pass, or start too late.
        for reading in readings:
            if 1 < reading.length <= min(self.length // 2, _REACH):
                for start in (self.length // 4, self.length // 2):
                    here = range(start, min(start + _PROBE, self.length))
                    stop = reading.length + len(here)
                    tiles = (range(k, min(k + _TILE, stop)) for k in range(0, stop, _TILE - _PROBE))
                    guesses = self.propose(reading, ((here, t) for t in tiles), reading.length)
                    yield [self.wrapped(guess, reading.length) for guess in guesses]

    def wrapped(self, guess: _Guess, period: int) -> _Guess:
        """As a repeating pattern, with the delay that is nearest to the expected one."""
        offset = (guess.delay - self.expected + period // 2) % period - period // 2
        return guess._replace(delay=self.expected + offset, period=period)

    def find(self) -> tuple[_Guess, Match] | None:
        widths = dict.fromkeys(reading.width for reading in self.readings)
        found = None
        for width in widths:
            guess, match = self.read_best(self.expected, None, width)
            if self.margin(guess, match) > 0:
                if match.strength > _DOMINANT:
                    return guess, match
                found = found or (guess, match)
        for guesses in self.rounds():
            if guesses:
                found = self.best([found[0], *guesses] if found else guesses)
            elif found and found[1].strength > _CONVINCING:  # every reading has had its turn
                break
        if found is None:
            return None
        guess, match = self.read_best(found[0].delay, found[0].period, found[0].reading.width)
        if match.strength < _DOMINANT:
            shifts = sorted(range(-_TAPS, _TAPS + 1), key=abs)
            taps = (
                guess._replace(delay=guess.delay + shift, conjugated=flip)
                for shift in shifts
                for flip in (False, True)
            )
            guess = (self.best(taps) or found)[0]
            return self.read_best(guess.delay, guess.period, guess.reading.width)
        return guess, match

    def seam_evidence(self, guess: _Guess, frequency: float, inside: range, out: range) -> float:
        """The log likelihood ratio that a few samples go on with their neighbours' gain."""
        span = range(min(inside.start, out.start), max(inside.stop, out.stop))
        y = self.samples(span.start, span.stop)
        y = np.where(np.isfinite(y), y.conj() if guess.conjugated else y, 0)
        y = y / (np.abs(y).max() or 1)
        shifted = span.start - guess.delay, span.stop - guess.delay
        x = self.points[guess.reading.indices(*shifted, guess.period)]
        x = x * np.exp(1j * math.tau * frequency * np.arange(len(x)))
        known = np.isin(span, inside)
        model = np.c_[x, np.ones(len(x))]
        gain, dc = np.linalg.lstsq(model[known], y[known])[0]
        errors, powers = energy(y - gain * x - dc), energy(y - dc)
        noise = 1.5 * errors[known].mean() + 1e-3 * powers[known].mean()  # wide: few samples fit it
        power = powers[~known].mean()
        if min(noise, power) < 1e-20:  # silence shows nothing
            return 0.0
        return float(np.sum(math.log(power / noise) + 1 - errors[~known] / noise))

    def repeats(self, guess: _Guess, match: Match, period: int) -> bool:
        """Whether the samples beyond the ends of the sent file go on with the pattern."""
        inside, cyclic = self.overlap(guess), guess._replace(period=period)
        before, after = range(inside.start), range(inside.stop, self.length)
        for span in dict.fromkeys((after, before, after[:_STRETCH], before[-_STRETCH:])):
            if self.match(cyclic, span).evidence > _REPEAT_EVIDENCE + math.log(BINS):
                return True
        seams = (inside[:_SEAM], before[-_SEAM:]), (inside[-_SEAM:], after[:_SEAM])
        return any(
            self.seam_evidence(cyclic, match.frequency, near, out) > _REPEAT_EVIDENCE
            for near, out in seams
            if out
        )

    def extended(self, guess: _Guess, match: Match) -> tuple[_Guess, Match]:
        """The guess with a period, if the samples show one."""
        if guess.period or len(self.overlap(guess)) == self.length:
            return guess, match
        for period in (_inner_period(guess.reading), guess.reading.length):
            if period and self.repeats(guess, match, period):
                guess = self.wrapped(guess, period)
                return guess, self.match(guess)
        return guess, match

    def notes(self, guess: _Guess) -> Iterator[str]:
        yield from guess.reading.notes
        if guess.reading.notes and not guess.conjugated:
            plain = _Guess(self.readings[0], True, guess.delay, guess.period)
            if (
                plain.reading is not guess.reading
                and abs(self.match(plain).strength - self.match(guess).strength) < 1e-6
            ):
                yield "conjugated samples with the symbols in padsim's order would look the same"
        if guess.conjugated:
            yield "the samples are conjugated: Q is inverted, or I and Q are swapped"
        if late := guess.delay - self.expected:
            verb, unit = "lag" if late > 0 else "lead", "symbol" if abs(late) == 1 else "symbols"
            yield f"the samples {verb} the sent symbols by {abs(late):,} {unit}"
        covered = len(self.overlap(guess))
        if guess.period and guess.period >= self.length:
            yield "the samples run past an end of the sent symbols, and go on from the other"
        elif guess.period:
            yield f"the sent symbols are a pattern that repeats every {guess.period:,}"
        elif covered < self.length:
            yield f"the sent symbols cover {covered:,} of the {self.length:,} samples"
        elif covered < guess.reading.length and not self.expected:
            yield f"the samples cover {covered:,} of the {guess.reading.length:,} sent symbols"


def line_up(
    samples: Read,
    length: int,
    sent: Read,
    sent_length: int,
    constellation: Constellation,
    expected_delay: int = 0,
) -> Alignment | None:
    """The delay and the reading at which the sent symbols match, or None if only chance does."""
    if not length or not sent_length:
        return None
    readings = readings_of(sent, sent_length, constellation)
    search = _Search(samples, length, constellation.points, readings, expected_delay)
    if (found := search.find()) is None:
        return None
    guess, match = search.extended(*found)
    notes = tuple(search.notes(guess))
    return Alignment(
        guess.delay, guess.period, guess.conjugated, match.strength, notes, guess.reading
    )
