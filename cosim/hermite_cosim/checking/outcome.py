"""A recording, laid out in the rows of its batch beside what the models expect there."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hermite_hdl.cores.core import Words
from hermite_model.fixedpoint.formats import Codes, Flags

from ..player.recording import PortRecording, Trace
from ..stimulus.batch import Counts
from .reference import Reference


@dataclass(frozen=True, eq=False)
class Output:
    """One output stream. Every array has the shape (rows, words)."""

    came: Flags
    words: Words
    """The model's values stand in for the words that never came."""
    cycles: Counts
    waits: Counts
    counts: Counts
    """The words that came in each burst, any that were not due included."""
    due: Counts
    """The words that were due in each burst."""


class Outcome:
    """What came of one batch."""

    def __init__(self, reference: Reference, recording: PortRecording) -> None:
        self.reference, self.recording, self.batch = reference, recording, reference.batch
        self.outputs = {name: self._laid_out(name, t) for name, t in recording.outputs.items()}

    @cached_property
    def accepted(self) -> Counts:
        """The cycle in which each sample of each row was taken, or -1."""
        cycles, taken = np.full(self.batch.missing.shape, -1), self.recording.accepted
        cycles.ravel()[np.flatnonzero(self.batch.sent)[: len(taken)]] = taken
        return cycles

    @cached_property
    def entered(self) -> Counts:
        """The cycle in which each row's last sample was taken, or -1."""
        return self.accepted[np.arange(len(self.batch)), self.batch.sizes - 1]

    @property
    def latencies(self) -> Counts:
        """The cycles from each row's last sample to its first word."""
        return self.outputs["output"].cycles[:, 0] - self.entered

    @cached_property
    def whole(self) -> Flags:
        """The rows that count as frames: they came out in full, and no reset was to cut them."""
        return self.outputs["output"].came[:, -1] & self.batch.whole

    @property
    def ends_run(self) -> bool:
        """Whether the design is out of step, so that more stimulus would show nothing."""
        surplus = any((output.counts > output.due).any() for output in self.outputs.values())
        return bool(self.recording.faults) or self.recording.hung or surplus

    @property
    def last_cycle(self) -> int | None:
        """The cycle of the last word on any port, if there was one."""
        lists = [self.recording.accepted, *(t.cycles for t in self.recording.outputs.values())]
        return max((int(cycles[-1]) for cycles in lists if len(cycles)), default=None)

    def _laid_out(self, name: str, trace: Trace) -> Output:
        batch, mask, expected = self.batch, self.reference.due[name], self.reference.words[name]
        ends = mask.sum(axis=1).cumsum()[batch.last_rows]
        due, counts = np.diff(ends, prepend=0), np.zeros(len(ends) + 1, np.int64)
        counts[: len(trace.closes) + 1] = *trace.closes, len(trace.cycles) - trace.closes.sum()
        counts[-2] += counts[-1]
        counts = counts[:-1]
        came, kept = mask, np.ones(len(trace.cycles), bool)
        if (counts != due).any():
            came = mask.copy()
            came[mask] = _ranks(due) < np.repeat(counts, due)
            kept = _ranks(counts) < np.repeat(due, counts)
        everything = came.all() and kept.all()

        def placed(values: Codes, others: Codes) -> Codes:
            kind = np.result_type(others, values)
            if everything:
                return values.astype(kind, copy=False).reshape(came.shape)
            frames = others.astype(kind, order="C")
            frames[came] = values[kept]
            return frames

        words = {s: placed(trace.values[s], expected[s]) for s in expected if s in trace.values}
        zeros = np.broadcast_to(np.int64(0), came.shape)
        cycles, waits = placed(trace.cycles, zeros), placed(trace.waits, zeros)
        return Output(came, words, cycles, waits, counts, due)


def _ranks(counts: Counts) -> Counts:
    """0 up to each count, one range after the other."""
    return np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
