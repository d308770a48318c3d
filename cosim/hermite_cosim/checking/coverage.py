"""Functional coverage: the corners that a design's own outputs reached, and got right."""

from collections import Counter
from collections.abc import Iterator
from enum import Enum
from itertools import chain

import numpy as np

from hermite_model.fixedpoint.formats import Flags

from ..cores import checks_of
from .bins import Hits, PlannedBin, Subject, unless
from .outcome import Outcome
from .pulse_bins import PulseBins
from .report import Bin
from .tolerance import Allowed

# The longest that a frame's threshold is taken to be worked out before its first word.
_THRESHOLD_CYCLES = 32


class _Phase(Enum):
    """What a design was doing when a reset came, in the words of its bin."""

    LOADING = "loading"
    WORK = "the work"
    """Its bin is named for the work of the core at hand."""
    THRESHOLD = "the threshold"
    OUTPUT = "output"
    STALL = "a stall"


class Coverage:
    """The count of hits in each bin: those of the core's values, of the traffic and of resets."""

    def __init__(self, subject: Subject) -> None:
        self._subject = subject
        self._hardware = subject.hardware
        self._config = subject.hardware.config
        self._ports = subject.ports
        core = checks_of(subject.hardware)
        self._groups = core.bin_groups(subject)
        if subject.hardware.has_front_end:
            self._groups.append(PulseBins(subject))
        self._work = core.work
        self._hits: Counter[str] = Counter()

    def add(self, outcome: Outcome, allowed: Allowed, right: Flags, latency: int) -> None:
        """Count a batch. Only the rows that came out whole and ``right`` count."""
        hits = [group.hits(outcome, allowed) for group in self._groups]
        if not self._hardware.has_front_end:
            hits += [self._traffic(outcome), self._resets(outcome, latency)]
        all_right = right.all()
        for name, where in chain(*hits):
            self._hits[name] += int(np.count_nonzero(where if all_right else where[right]))

    def bins(self, otherwise: str) -> list[Bin]:
        """List every bin. ``otherwise`` is the reason for a miss that has no better one."""
        bins = []
        for planned in chain(*(group.planned() for group in self._groups), self._planned()):
            hits = 0 if planned.hidden else self._hits[planned.name]
            reason = None if hits else planned.hidden or planned.unlikely or otherwise
            bins.append(Bin(planned.name, hits, reason))
        return bins

    def _traffic(self, outcome: Outcome) -> Hits:
        batch = outcome.batch
        waits = outcome.outputs["output"].waits
        continues_burst = np.diff(batch.bursts, prepend=-1) == 0
        # A sample was stalled if it came later after the one before than its idles account for.
        spacing = np.diff(outcome.accepted, prepend=np.roll(outcome.entered, 1)[:, None])
        idles = np.maximum(batch.idles, self._ports.min_idle)
        stalled = (spacing > idles + 1) & batch.sent
        stalled[:, 0] &= continues_burst
        available = outcome.reference.fixed.available
        yield "nothing missing", available == self._config.length
        yield "everything missing", available == 0
        yield "junk under a missing sample", batch.missing & (batch.samples != 0) & batch.sent
        yield "an idle input", (batch.idles > 0) & batch.sent
        yield "a stalled input", stalled
        yield "frames back to back", continues_burst & (batch.idles[:, 0] == 0)
        yield "a stalled output", waits > 0
        yield "a stall on a frame's last word", waits[:, -1] > 0
        yield "TLAST early", batch.sizes < self._config.length
        yield "TLAST late or absent", ~batch.closed

    def _resets(self, outcome: Outcome, latency: int) -> Hits:
        """The hits of resets. Each goes to the row after it, which shows whether the reset took."""
        batch = outcome.batch
        bursts = batch.bursts
        words_out = outcome.outputs["output"].came.sum(axis=1)
        is_unfinished = batch.is_frame & (words_out < self._hardware.frame_words)
        after = {phase: np.zeros(len(batch) + 1, bool) for phase in _Phase}
        rows = np.flatnonzero(batch.resets.astype(bool)).tolist()
        for row, (cycle, was_stalled) in zip(rows, outcome.recording.resets, strict=False):
            is_partial = not batch.closed[row] and batch.sizes[row] < self._config.length
            after[_Phase.LOADING][row + 1] = is_partial
            after[_Phase.STALL][row + 1] = was_stalled
            in_design = np.flatnonzero(is_unfinished & (bursts == bursts[row]))
            if was_stalled or not len(in_design):
                continue
            oldest = in_design[0]
            if words_out[oldest] > 0:
                after[_Phase.OUTPUT][row + 1] = True
            else:
                elapsed = cycle - outcome.entered[oldest]
                after[_Phase.WORK][row + 1] = elapsed <= latency / 2 + 1
                after[_Phase.THRESHOLD][row + 1] = 0 < latency - elapsed <= _THRESHOLD_CYCLES
        has_gaps = outcome.reference.fixed.available < self._config.length
        for phase, follows_reset in after.items():
            yield self._reset_bin(phase), follows_reset[:-1] & has_gaps

    def _planned(self) -> Iterator[PlannedBin]:
        """The bins that every core has, if it is given frames."""
        if self._hardware.has_front_end:
            return
        lacks = self._subject.lacks
        yield PlannedBin("nothing missing")
        yield PlannedBin("everything missing")
        yield PlannedBin("junk under a missing sample", lacks("input", "missing"))
        yield PlannedBin("an idle input")
        yield PlannedBin("a stalled input", lacks("input", "ready"))
        yield PlannedBin(
            "frames back to back", unless(self._ports.overlaps, "each frame waits for the last")
        )
        yield PlannedBin("a stalled output", lacks("output", "ready"))
        yield PlannedBin("a stall on a frame's last word", lacks("output", "ready"))
        yield PlannedBin("TLAST early", lacks("input", "last"))
        yield PlannedBin("TLAST late or absent", lacks("input", "last"))
        no_reset = unless(self._ports.reset, "no reset is mapped")
        for phase in _Phase:
            if phase is _Phase.THRESHOLD and "threshold" not in self._hardware.streams["output"]:
                continue
            no_stall = lacks("output", "ready") if phase is _Phase.STALL else None
            yield PlannedBin(self._reset_bin(phase), no_reset or no_stall)

    def _reset_bin(self, phase: _Phase) -> str:
        during = self._work if phase is _Phase.WORK else phase.value
        return f"a reset during {during}, then a frame with gaps"
