"""What came of one batch, and what is wrong with it apart from its words' values."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hermite_hdl.cores.core import Words
from hermite_model.fixedpoint.formats import Codes, Flags

from ..design.ports import PortMap
from ..players.recording import PortRecording, Trace
from ..stimulus.batch import Counts
from .reference import Reference
from .report import Failure, FailureKind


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


def protocol_failures(ports: PortMap, outcome: Outcome, numbers: Counts) -> list[Failure]:
    """Find what went wrong on the ports. ``numbers`` are those of the batch's rows in the run."""
    failures = [Failure(FailureKind.PROTOCOL, fault) for fault in outcome.recording.faults]
    if outcome.recording.hung:
        failures.append(Failure(FailureKind.HANG, _stalled_port(ports, outcome, numbers)))
    failures += [Failure(FailureKind.PROTOCOL, text) for text in _too_many(ports, outcome)]
    if failures:
        return failures
    # Anything above can cause these, and the first of these can cause the others.
    if text := next(_wrong_replies(outcome, numbers), None):
        return [Failure(FailureKind.REGISTER, text)]
    if text := next(_too_few(ports, outcome), None):
        return [Failure(FailureKind.PROTOCOL, text)]
    return []


def _too_many(ports: PortMap, outcome: Outcome) -> Iterator[str]:
    for name, output in outcome.outputs.items():
        bursts = np.flatnonzero(output.counts > output.due)
        if len(bursts):
            count, due = output.counts[bursts[0]], output.due[bursts[0]]
            yield f"{ports.streams[name]['valid']} gave {count} words where {due} were due"


def _wrong_replies(outcome: Outcome, numbers: Counts) -> Iterator[str]:
    reference = outcome.reference
    for number, actual in sorted(outcome.recording.replies.items()):
        if actual != (expected := reference.replies[number]):
            row, access = reference.accesses[number]
            yield f"frame {numbers[row]}: {access} gave {actual}, not {expected}"


def _too_few(ports: PortMap, outcome: Outcome) -> Iterator[str]:
    whole = outcome.batch.whole[outcome.batch.last_rows]
    for name, output in outcome.outputs.items():
        for burst in np.flatnonzero(whole & (output.counts < output.due)):
            valid = ports.streams[name]["valid"]
            yield f"{valid} gave only {output.counts[burst]} of {output.due[burst]} words"


def _stalled_port(ports: PortMap, outcome: Outcome, numbers: Counts) -> str:
    """Which port of a hung design is at fault."""
    batch, recording = outcome.batch, outcome.recording
    current = batch.bursts == len(recording.outputs["output"].closes)
    taken = (outcome.accepted >= 0).sum(axis=1)
    starts = batch.sizes.cumsum() - batch.sizes
    for number, (row, access) in enumerate(outcome.reference.accesses):
        reached = starts[row] + access.word == taken.sum()
        if current[row] and reached and number not in recording.replies:
            return f"the control port never finished {access}"
    for name, output in outcome.outputs.items():
        owed = outcome.reference.due[name] & ~output.came
        owed &= (current & (taken == batch.sizes))[:, None]
        for row, index in np.argwhere(owed)[:1].tolist():
            stalls = batch.stalls[current].any() and "ready" in ports.streams[name]
            hint = ": does it wait for ready, or was an input word dropped?" * bool(stalls)
            valid = ports.streams[name]["valid"]
            return f"{valid} never rose for word {index} of frame {numbers[row]}{hint}"
    row, ready = int((taken < batch.sizes).argmax()), ports.streams["input"].get("ready")
    return f"{ready} never rose for sample {taken[row]} of frame {numbers[row]}"
