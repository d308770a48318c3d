"""Finding the beats of a recording, also those whose peak lies in a gap.

A detector puts such a beat beside its gap, or misses it. So each gap is matched with whole beats.
"""

import warnings
from bisect import bisect_left, insort
from collections import Counter
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..fixedpoint.formats import Reals
from .matching import FEWEST_WINDOWS, Match, Matcher, distances
from .recording import Positions, Recording, bridged, import_extra

# Times, in seconds.
_HARMLESS_GAP = 0.006
"""A gap of up to this length is only bridged."""
_PEAK = 0.025
"""How far a peak reaches to either side."""
_PRECISION = 0.008
"""A beat whose place is less certain than this is left out."""
_REFRACTORY = 0.2
"""No beat follows another sooner than this."""
_T_WAVE = 0.36
"""A wave this near to a beat may be that beat's P wave or T wave."""

# A match's evidence: enough to overrule the detector, and little enough to rule a beat out.
_STRONG_EVIDENCE = 10
_NO_EVIDENCE = -5

# The usual interval is found from this many beats on either side. Missed beats lengthen some
# intervals, so it is a percentile under the median.
_NEIGHBOURS = 8
_USUAL_PERCENTILE = 40
# A beat keeps the rhythm if it leaves this share of the usual interval to each neighbour.
_LEAST_INTERVAL_SHARE = 0.75


class FoundBeats(NamedTuple):
    """The beats of a recording."""

    positions: Positions
    unplaced: int
    """The count of further beats that seem to lie in gaps, where nothing shows their places."""


def detect_beats(recording: Recording) -> Positions:
    """Find the R peaks, with SleepECG's detector and then in the gaps."""
    return find_beats(recording).positions


def find_beats(recording: Recording) -> FoundBeats:
    """Find the R peaks as :func:`detect_beats` does, and count those that cannot be placed."""
    rate = recording.rate
    detected = _pan_tompkins(recording)
    gaps = _runs_of_gaps(recording.signal, longer_than=_HARMLESS_GAP * rate)
    if not len(gaps) or not len(detected):
        return FoundBeats(detected, 0)

    signal = bridged(recording.signal)
    on_slopes = _onto_steep_slopes(signal, rate, detected)
    for first, last in gaps:
        signal[first : last + 1] = np.nan
    # A gap can cost the detector a beat, and it then takes P waves and T waves for beats.
    is_sure = (on_slopes == detected) & ~np.isnan(signal[detected])
    is_sure &= distances(detected, gaps.ravel()) > _T_WAVE * rate
    examples = detected[is_sure] if is_sure.sum() >= 2 * FEWEST_WINDOWS else detected

    search = _BeatSearch(signal, rate, Matcher(signal, rate, detected=detected, examples=examples))
    for beat, on_slope, sure in zip(detected.tolist(), on_slopes.tolist(), is_sure, strict=True):
        if sure:
            search.add(beat)
        else:
            search.add_if_beat(beat, on_slope)
    for first, last in gaps.tolist():
        search.look_into(first, last)
    return search.finish()


def _onto_steep_slopes(signal: Reals, rate: float, beats: Positions) -> Positions:
    """Move each beat that lies near a slope far steeper than its own onto that slope."""

    def samples(seconds: float) -> int:
        return max(round(seconds * rate), 1)

    step = samples(_PRECISION)
    own_reach = samples(2 * _PEAK)
    reach = samples(_REFRACTORY)
    slopes = np.abs(signal[step:] - signal[:-step])
    moved = beats.copy()
    for index, beat in enumerate(beats):
        start = max(beat - reach, 0)
        steepest = start + slopes[start : beat + reach].argmax()
        own_slope = slopes[max(beat - own_reach, 0) : beat + own_reach].max()
        if slopes[steepest] > 2 * own_slope:
            moved[index] = steepest
    return moved


class _BeatSearch:
    """Mends a detector's beats, one gap after another."""

    def __init__(self, signal: Reals, rate: float, matcher: Matcher) -> None:
        self._signal = signal
        self._rate = rate
        self._matcher = matcher
        self.beats: list[int] = []
        self._unmatched: list[int] = []
        """The places that were detected, but that match no beat closely enough."""
        self._suspect_gaps: list[tuple[int, int]] = []
        """The gaps that may hold beats which were not placed."""

    def add(self, beat: int) -> None:
        """Add a beat, unless there is one at that peak already."""
        reach = self._samples(_PEAK)
        if not self._beats_within(beat - reach, beat + reach):
            insort(self.beats, beat)

    def add_if_beat(self, detected: int, on_slope: int) -> None:
        """Add what the detector found, or the steeper wave beside it, if that matches a beat."""
        reach = self._samples(_PEAK)
        match = self._matcher.best_centre(on_slope - reach, on_slope + reach)
        if not self._matcher.can_match:
            self.add(on_slope)
        elif match and match.evidence > 0:
            self.add(detected if detected == on_slope else match.centre)
        else:
            self._unmatched.append(detected)

    def look_into(self, first: int, last: int) -> None:
        """Centre the beat that a gap has moved, or find the one that it has hidden."""
        if last - first < self._samples(_REFRACTORY):
            may_hold_beat = self._look_between(first, last)
        else:  # the samples can show only a beat at one of its ends
            self._look_between(first, first)
            self._look_between(last, last)
            may_hold_beat = True
        if may_hold_beat:
            self._suspect_gaps.append((first, last))

    def finish(self) -> FoundBeats:
        """Keep the unmatched beats that are large and whole, and count those that have no place."""
        reach = self._samples(_T_WAVE)
        lost = []
        for place in self._unmatched:
            if self._beats_within(place - reach, place + reach):
                continue  # it is a wave of that beat
            if self._lost_peak(place) or self._matcher.is_small(place):
                lost.append(place)
            else:
                self.add(place)
        return FoundBeats(np.array(self.beats, np.int64), self._count_unplaced(lost))

    def _count_unplaced(self, lost: list[int]) -> int:
        """Count the ``lost`` beats, and those that the rhythm expects in the suspect gaps."""
        if len(self.beats) < 2:
            return len(lost)
        # Both count by the interval between two beats, which has the number of the beat after it.
        given_up = Counter(bisect_left(self.beats, place) for place in lost)
        room: Counter[int] = Counter()
        for first, last in self._suspect_gaps:
            after = bisect_left(self.beats, (first + last) // 2)
            room[after] += 1 + int((last - first) / self._usual_interval(after))
        count = 0
        for after in {*given_up, *room}:
            expected = min(room[after], self._beats_due(after))
            count += max(given_up[after], expected)
        return count

    def _look_between(self, first: int, last: int) -> bool:
        """Match a beat between two samples. Returns whether an unplaced one may still lie there."""
        reach = self._samples(_PEAK)
        refractory = self._samples(_REFRACTORY)
        near = self._beats_within(first - refractory, last + refractory)
        if not near:
            return self._add_hidden(self._matcher.best_centre(first - reach, last + reach))
        middle = (first + last) / 2
        beat = min(near, key=lambda beat: abs(beat - middle))
        match = self._matcher.best_centre(min(first, beat) - reach, max(last, beat) + reach)
        if match:
            self._centre(beat, match)
        return True

    def _centre(self, beat: int, match: Match) -> None:
        """Move a beat to its match, if its peak lies in a gap or the match overrules it."""
        lies_elsewhere = abs(match.centre - beat) > self._samples(_PRECISION)
        is_overruled = lies_elsewhere and match.evidence >= _STRONG_EVIDENCE
        if not (self._lost_peak(beat) or is_overruled):
            return
        self.beats.remove(beat)
        if match.spread > _PRECISION:
            self._unmatched.append(match.centre)
        else:
            self.add(match.centre)

    def _lost_peak(self, beat: int) -> bool:
        """Whether a sample of this beat's peak is missing."""
        reach = self._samples(_PEAK)
        return bool(np.isnan(self._signal[max(beat - reach, 0) : beat + reach + 1]).any())

    def _add_hidden(self, match: Match | None) -> bool:
        """Add the beat that a match shows. Returns whether there may be one that it does not."""
        if match is None:
            return True
        needed = 0 if self._keeps_rhythm(match.centre) else _STRONG_EVIDENCE
        if match.spread > _PRECISION or match.evidence < needed:
            return match.evidence > _NO_EVIDENCE
        self.add(match.centre)
        return False

    def _keeps_rhythm(self, place: int) -> bool:
        """Whether a beat there would leave about the usual interval to both of its neighbours."""
        if len(self.beats) < 2:
            return False
        usual = self._usual_interval(bisect_left(self.beats, place))
        least = round(_LEAST_INTERVAL_SHARE * usual)
        return not self._beats_within(place - least, place + least)

    def _beats_due(self, after: int) -> int:
        """How many beats the rhythm expects just before the beat of this number."""
        usual = self._usual_interval(after)
        start = self.beats[after - 1] if after else -usual / 2
        end = self.beats[after] if after < len(self.beats) else len(self._signal) + usual / 2
        return max(round((end - start) / usual) - 1, 0)

    def _usual_interval(self, after: int) -> float:
        """The usual count of samples between beats, around the beat of this number."""
        nearby = self.beats[max(after - _NEIGHBOURS, 0) : after + _NEIGHBOURS]
        return float(np.percentile(np.diff(nearby), _USUAL_PERCENTILE))

    def _beats_within(self, first: int, last: int) -> list[int]:
        return self.beats[bisect_left(self.beats, first) : bisect_left(self.beats, last + 1)]

    def _samples(self, seconds: float) -> int:
        return round(seconds * self._rate)


def _pan_tompkins(recording: Recording) -> Positions:
    """Run SleepECG's variant of the Pan-Tompkins detector, with straight lines across the gaps."""
    known = recording.signal[np.isfinite(recording.signal)]
    if len(known) < 2 * recording.rate or np.ptp(known) == 0:
        raise InputError("finding beats takes at least 2 seconds of a signal that is not flat")
    detector = import_extra("sleepecg").detect_heartbeats
    try:
        with warnings.catch_warnings(action="ignore"):
            return np.asarray(detector(bridged(recording.signal), recording.rate), np.int64)
    except (ValueError, IndexError) as error:
        raise InputError(f"the beat detector cannot use this signal: {error}") from error


def _runs_of_gaps(signal: Reals, *, longer_than: float) -> Positions:
    """The first and the last sample of each long run of gaps, in the shape (runs, 2)."""
    edges = np.flatnonzero(np.diff(np.isnan(signal), prepend=False, append=False))
    starts, ends = edges[::2], edges[1::2]
    is_long = ends - starts > longer_than
    return np.column_stack([starts[is_long], ends[is_long] - 1])
