"""Shrinks a failed run to the few frames and events that still fail, from power-up.

Every trial is stimulus that a right design passes, since it only leaves out whole frames, pauses
and groups of accesses. Each costs a start of the simulator, so their count is limited.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple, TypeVar

import numpy as np

from hermite_model.results import no_progress

from ..checking.report import FailureKind, Report
from ..runs import Excerpt, FirstFault, Run
from ..stimulus.batch import Batch
from ..stimulus.packets import unsafe_rows

_MOST_TRIALS = 48
_MOST_SLOW_TRIALS = 16
"""The trials under a simulator that interprets the design."""
_BURSTS_TO_TRY = (1, 2, 16)
"""The counts of last bursts that are tried, before all that were kept."""

Item = TypeVar("Item")


@dataclass(frozen=True)
class Shrunk:
    """A few frames that fail by themselves, with the run in which they did."""

    batches: list[Batch]
    run: Run

    @property
    def excerpt(self) -> Excerpt:
        """The stimulus, for any simulator."""
        return self.run.excerpt(0, self.batches)


class _Row(NamedTuple):
    """A row of one of the batches in hand."""

    batch: int
    row: int


class _Kind(Enum):
    """What goes on between a batch's words."""

    IDLE = auto()
    STALL = auto()
    ACCESSES = auto()
    LOADING = auto()


class _Event(NamedTuple):
    """One pause, or all the accesses of a row, or the order and the start of its loading."""

    kind: _Kind
    batch: int
    place: tuple[int, ...]


def symptom(report: Report) -> FailureKind | str | None:
    """What kind of thing is wrong, so that two failures can be told to be alike."""
    if report.first_mismatch:
        return "a mismatch"
    return report.failures[0].kind if report.failures else None


def shrink(run: Run) -> Shrunk | None:
    """Seek the least stimulus that fails as the run did. There is none if it takes a long one.

    A stream is not shrunk, since each of its frames depends on all that came before.
    """
    fault = run.first_fault
    if not fault or fault.outcome.recording.stood_still or fault.outcome.batch.stream:
        return None
    return _Shrinker(run, fault).shrunk()


class _Shrinker:
    def __init__(self, run: Run, fault: FirstFault) -> None:
        self._run = run
        self._fault = fault
        self._symptom = "a mismatch" if fault.row is not None else run.report.failures[0].kind
        compiles = run.bench.build.simulator.compiles
        self._trials_left = _MOST_TRIALS if compiles else _MOST_SLOW_TRIALS
        self._best: Shrunk | None = None

    def shrunk(self) -> Shrunk | None:
        """Find some last bursts that fail, and then take frames and events out of them."""
        fault = self._fault
        if fault.row is not None and self._fails([_plain_frame(fault.recent[-1], fault.row)]):
            return self._best

        words = self._run.bench.wiring.hardware.frame_words

        def fails_with(rows: list[_Row]) -> bool:
            return self._fails(_with_rows(fault.recent, rows, words))

        rows = next(filter(fails_with, _last_bursts(fault)), None)
        if rows is None:
            return None
        self._reduce(rows, fails_with, trials=self._trials_left // 2)

        assert self._best
        batches = self._best.batches

        def fails_under(events: list[_Event]) -> bool:
            return self._fails(_with_events(batches, events))

        events = list(_events(batches))
        if events and not fails_under([]):
            self._reduce(events, fails_under, trials=self._trials_left)
        return self._best

    def _fails(self, batches: list[Batch]) -> bool:
        """Try some stimulus, and keep it if the design fails on it in the same way."""
        # Without a whole frame, not even a right design would pass.
        if not any(batch.whole.any() for batch in batches):
            return False
        if any(len(unsafe_rows(batch, self._run.ports)) for batch in batches):
            return False
        self._trials_left -= 1
        excerpt = self._run.excerpt(self._fault.copy, batches)
        settings = replace(self._run.settings, frames=excerpt, fail_fast=True, progress=no_progress)
        trial = self._run.bench.run(settings)
        if symptom(trial.report) != self._symptom:
            return False
        self._best = Shrunk(batches, trial)
        return True

    def _reduce(self, items: list[Item], fails: Callable[[list[Item]], bool], trials: int) -> None:
        """Leave out runs of items, ever shorter ones, as long as the rest still fail."""
        last_trial = self._trials_left - trials
        size = len(items)
        while size > 1 and len(items) > 1:
            size = (min(size, len(items)) + 1) // 2
            start = 0
            while start < len(items) and size < len(items):
                if self._trials_left <= last_trial:
                    return
                rest = items[:start] + items[start + size :]
                if fails(rest):
                    items = rest
                else:
                    start += size


def _plain_frame(batch: Batch, row: int) -> Batch:
    """One row of a batch, with no pause, access or reset."""
    (frame,) = _with_events([batch[row : row + 1]], [])
    frame.resets[:] = None
    frame.ends_burst[:] = True
    return frame


def _last_bursts(fault: FirstFault) -> Iterator[list[_Row]]:
    """Yield the rows of more and more bursts, up to the first whole one from the fault on."""
    *earlier, last = fault.recent
    outputs = fault.outcome.recording.outputs
    if fault.row is not None:
        burst = last.bursts[fault.row]
    elif outputs and fault.outcome.ends_run:
        burst = len(outputs["output"].closes)
    else:
        burst = last.bursts[-1]
    whole_from_there = last.bursts[last.whole & (last.bursts >= burst)]
    final_burst = whole_from_there[0] if len(whole_from_there) else last.bursts[-1]

    bursts = [
        [_Row(number, row) for row in np.flatnonzero(batch.bursts == each).tolist()]
        for number, batch in enumerate(fault.recent)
        for each in range(len(batch.last_rows))
        if number < len(earlier) or each <= final_burst
    ]
    after = max(final_burst - burst, 0)
    counts = {min(count + after, len(bursts)) for count in (*_BURSTS_TO_TRY, len(bursts))}
    for count in sorted(counts):
        yield [row for rows in bursts[-count:] for row in rows]


def _with_rows(batches: Sequence[Batch], rows: list[_Row], words: int) -> list[Batch]:
    """Keep only these rows. What is left of a burst ends as the burst did.

    ``words`` is the count of output words in a frame.
    """
    parts = []
    for number, batch in enumerate(batches):
        kept = np.array([each.row for each in rows if each.batch == number], int)
        if not len(kept):
            continue
        part = batch[kept]
        bursts = batch.bursts[kept]
        for burst in np.unique(bursts):
            (places,) = np.nonzero(bursts == burst)
            part.ends_burst[places[-1]] = True
            if reset := batch.resets[int(batch.last_rows[burst])]:
                due = words * int(part.is_frame[places].sum())
                part.resets[places[-1]] = replace(reset, words_out=min(reset.words_out, due))
        parts.append(part)
    return parts


def _events(batches: list[Batch]) -> Iterator[_Event]:
    """Yield all that goes on between the words, kind by kind."""
    for kind in _Kind:
        for number, batch in enumerate(batches):
            for place in np.argwhere(_where(batch, kind)).tolist():
                yield _Event(kind, number, tuple(place))


def _where(batch: Batch, kind: _Kind) -> np.ndarray:
    """Flag a batch's events of one kind."""
    if kind is _Kind.IDLE:
        return batch.idles != 0
    if kind is _Kind.STALL:
        return batch.stalls != 0
    if kind is _Kind.ACCESSES:
        return batch.accesses.astype(bool)
    if not batch.loading:
        return np.zeros(len(batch), bool)
    return batch.loading.late | (np.diff(batch.loading.addresses) != 1).any(axis=1)


def _with_events(batches: list[Batch], events: list[_Event]) -> list[Batch]:
    """Keep only these events."""
    parts = [batch[:] for batch in batches]
    for kind, number, place in set(_events(batches)) - set(events):
        part = parts[number]
        if kind is _Kind.IDLE:
            part.idles[place] = 0
        elif kind is _Kind.STALL:
            part.stalls[place] = 0
        elif kind is _Kind.ACCESSES:
            part.accesses[place] = ()
        elif part.loading:
            part.loading.late[place] = False
            part.loading.addresses[place].sort()
    return parts
