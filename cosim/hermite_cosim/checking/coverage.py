"""Functional coverage: the corners that a design's own outputs reached, and got right."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain

import numpy as np

from hermite_model.fixedpoint.formats import Flags

from ..cores import checks_of
from .bins import Hits, PlannedBin, Subject, unless
from .outcome import Outcome
from .report import Bin
from .tolerance import Allowed

_PHASES = ("loading", "the work", "the threshold", "output", "a stall")
# The longest that a frame's threshold is taken to be worked out before its first word.
_THRESHOLD_CYCLES = 32


class Coverage:
    """The count of hits in each bin: those of the core's values, of the traffic and of resets."""

    def __init__(self, subject: Subject) -> None:
        self._subject = subject
        self._hardware = subject.hardware
        self._config = subject.hardware.config
        self._ports = subject.ports
        core = checks_of(subject.hardware)
        self._groups = core.bin_groups(subject)
        self._work = core.work
        self._hits: Counter[str] = Counter()

    def add(self, outcome: Outcome, allowed: Allowed, right: Flags, latency: int) -> None:
        """Count a batch. Only the rows that came out whole and ``right`` count."""
        values = [group.hits(outcome, allowed) for group in self._groups]
        for name, where in chain(*values, self._traffic(outcome), self._resets(outcome, latency)):
            self._hits[name] += int(np.count_nonzero(where if right.all() else where[right]))

    def bins(self, otherwise: str) -> list[Bin]:
        """List every bin. ``otherwise`` is the reason for a miss that has no better one."""
        bins = []
        for planned in chain(*(group.planned() for group in self._groups), self._planned()):
            hits = 0 if planned.hidden else self._hits[planned.name]
            reason = None if hits else planned.hidden or planned.unlikely or otherwise
            bins.append(Bin(planned.name, hits, reason))
        return bins

    def _traffic(self, outcome: Outcome) -> Hits:
        batch, waits = outcome.batch, outcome.outputs["output"].waits
        follows = np.diff(batch.bursts, prepend=-1) == 0
        spacing = np.diff(outcome.accepted, prepend=np.roll(outcome.entered, 1)[:, None])
        stalled = (spacing - np.maximum(batch.idles, self._ports.min_idle) > 1) & batch.sent
        stalled[:, 0] &= follows
        available = outcome.reference.fixed.available
        yield "nothing missing", available == self._config.length
        yield "everything missing", available == 0
        yield "junk under a missing sample", batch.missing & (batch.samples != 0) & batch.sent
        yield "an idle input", (batch.idles > 0) & batch.sent
        yield "a stalled input", stalled
        yield "frames back to back", follows & (batch.idles[:, 0] == 0)
        yield "a stalled output", waits > 0
        yield "a stall on a frame's last word", waits[:, -1] > 0
        yield "TLAST early", batch.sizes < self._config.length
        yield "TLAST late or absent", ~batch.closed

    def _resets(self, outcome: Outcome, latency: int) -> Hits:
        """A reset's hit goes to the row after it, which shows whether the reset took."""
        batch, words_out = outcome.batch, outcome.outputs["output"].came.sum(axis=1)
        phases = {phase: np.zeros(len(batch) + 1, bool) for phase in _PHASES}
        rows, bursts = np.flatnonzero(batch.resets.astype(bool)).tolist(), batch.bursts
        owed = batch.is_frame & (words_out < self._hardware.frame_words)
        for row, (cycle, stalled) in zip(rows, outcome.recording.resets, strict=False):
            phases["loading"][row + 1] = (
                not batch.closed[row] and batch.sizes[row] < self._config.length
            )
            phases["a stall"][row + 1] = stalled
            for oldest in np.flatnonzero(owed & (bursts == bursts[row]))[: int(not stalled)]:
                elapsed, started = cycle - outcome.entered[oldest], words_out[oldest] > 0
                phases["output"][row + 1] = started
                phases["the work"][row + 1] = not started and elapsed <= latency / 2 + 1
                phases["the threshold"][row + 1] = (
                    not started and 0 < latency - elapsed <= _THRESHOLD_CYCLES
                )
        gaps = outcome.reference.fixed.available < self._config.length
        yield from ((self._reset(phase), after[:-1] & gaps) for phase, after in phases.items())

    def _planned(self) -> Iterator[PlannedBin]:
        """The bins that every core has."""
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
        for phase in _PHASES:
            if phase == "the threshold" and "threshold" not in self._hardware.streams["output"]:
                continue
            no_stall = lacks("output", "ready") if phase == "a stall" else None
            yield PlannedBin(self._reset(phase), no_reset or no_stall)

    def _reset(self, phase: str) -> str:
        during = self._work if phase == "the work" else phase
        return f"a reset during {during}, then a frame with gaps"
