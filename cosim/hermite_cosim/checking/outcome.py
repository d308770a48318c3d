"""What came of one batch, and what is wrong with it apart from its words' values."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hermite_hdl.cores.core import Words
from hermite_model.fixedpoint.formats import Codes, Flags

from ..design.ports import PortMap
from ..players.recording import PortRecording, Trace
from ..stimulus.batch import Batch, Counts
from .reference import Reference
from .report import Failure, FailureKind

_NO_TLAST = (
    ", which had no TLAST: if a store-and-forward FIFO holds it, give that FIFO's depth as "
    "longest_packet under [input]"
)
_MAY_WAIT = (
    ": it may wait for ready, or have dropped an input word. If it is meant to wait, give its "
    "ready_latency in the port map, or map a FIFO's write in place of valid"
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Output:
    """What came out of one stream. The first four fields have the shape (rows, words)."""

    came: Flags
    """Which words came out."""
    words: Words
    """Each signal's values. The model's stand in for the words that never came."""
    cycles: Counts
    """The cycle in which each word left."""
    waits: Counts
    """The cycles for which each word was stalled."""
    counts: Counts
    """The words that came in each burst, any that were not due included."""
    due: Counts
    """The words that were due in each burst."""


class Outcome:
    """What came of one batch. ``sent`` is that batch, if it had more pulses than made a frame."""

    def __init__(
        self, reference: Reference, recording: PortRecording, sent: Batch | None = None
    ) -> None:
        self.reference = reference
        self.recording = recording
        self.batch = reference.batch
        self.sent = sent or reference.batch
        self.outputs = {
            name: self._in_rows(name, trace) for name, trace in recording.outputs.items()
        }

    @cached_property
    def accepted(self) -> Counts:
        """The cycle in which each sample of each row was taken, or -1."""
        taken = self.recording.accepted
        cycles = np.full(self.batch.missing.shape, -1)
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
        ports = [self.recording.accepted]
        ports += [trace.cycles for trace in self.recording.outputs.values()]
        return max((int(cycles[-1]) for cycles in ports if len(cycles)), default=None)

    @property
    def hang_cycle(self) -> int | None:
        """The cycle from which a hung design owed a word, though it may have taken more samples."""
        output = self.outputs["output"]
        in_hung_burst = self.batch.bursts == len(self.recording.outputs["output"].closes)
        is_owed = in_hung_burst & self.batch.is_frame & ~output.came[:, -1] & (self.entered >= 0)
        if not is_owed.any():
            return self.last_cycle
        return int(max(self.entered[is_owed][0], output.cycles.max()))

    def _in_rows(self, name: str, trace: Trace) -> Output:
        """Put the words of one stream in the places of the batch's rows, burst by burst."""
        is_due = self.reference.due[name]
        expected = self.reference.words[name]
        burst_ends = is_due.sum(axis=1).cumsum()[self.batch.last_rows]
        due = np.diff(burst_ends, prepend=0)
        counts = _words_by_burst(trace, len(due))

        came = is_due
        is_kept = np.ones(len(trace.cycles), bool)
        if (counts != due).any():
            # A burst with too few words leaves its last places empty. Any surplus is dropped.
            came = is_due.copy()
            came[is_due] = _places_in_bursts(due) < np.repeat(counts, due)
            is_kept = _places_in_bursts(counts) < np.repeat(due, counts)
        fills_every_place = came.all() and is_kept.all()

        def placed(values: Codes, otherwise: Codes) -> Codes:
            kind = np.result_type(otherwise, values)
            if fills_every_place:
                return values.astype(kind, copy=False).reshape(came.shape)
            rows = otherwise.astype(kind, order="C")
            rows[came] = values[is_kept]
            return rows

        zeros = np.broadcast_to(np.int64(0), came.shape)
        output = Output(
            came=came,
            words={
                signal: placed(trace.values[signal], codes)
                for signal, codes in expected.items()
                if signal in trace.values
            },
            cycles=placed(trace.cycles, zeros),
            waits=placed(trace.waits, zeros),
            counts=counts,
            due=due,
        )
        is_sparse = name == "output" and self.reference.is_sparse
        return _with_skipped_orders(output, is_due) if is_sparse else output


def _with_skipped_orders(output: Output, is_due: Flags) -> Output:
    """Have each order that a sparse output leaves out come with the word that shows it is left out.

    That is the next word of its frame, or else the frame's last.
    """
    places = np.arange(is_due.shape[1])
    last_word = np.where(is_due, places, 0).max(axis=1, keepdims=True)
    next_word = np.minimum.accumulate(np.where(is_due, places, last_word)[:, ::-1], axis=1)[:, ::-1]
    return replace(
        output,
        came=np.take_along_axis(output.came, next_word, axis=1),
        cycles=np.take_along_axis(output.cycles, next_word, axis=1),
        waits=np.take_along_axis(output.waits, next_word, axis=1),
    )


def _words_by_burst(trace: Trace, bursts: int) -> Counts:
    """Count the words of each burst. Any that came after the last burst's end count as its own."""
    ended = len(trace.closes)
    counts = np.zeros(bursts, np.int64)
    counts[:ended] = trace.closes
    counts[min(ended, bursts - 1)] += len(trace.cycles) - trace.closes.sum()
    return counts


def _places_in_bursts(counts: Counts) -> Counts:
    """For bursts with these counts of words, the place of each word in its own burst."""
    starts = counts.cumsum() - counts
    return np.arange(counts.sum()) - np.repeat(starts, counts)


def protocol_failures(ports: PortMap, outcome: Outcome, numbers: Counts) -> list[Failure]:
    """Find what went wrong on the ports. ``numbers`` are those of the batch's rows in the run."""
    failures = [Failure(FailureKind.PROTOCOL, fault) for fault in outcome.recording.faults]
    if outcome.recording.hung:
        hang = f"{_stalled_port(ports, outcome, numbers)}; {_last_events(outcome)}"
        failures.append(Failure(FailureKind.HANG, hang))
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
            count = output.counts[bursts[0]]
            due = output.due[bursts[0]]
            yield f"{ports.streams[name]['valid']} gave {count} words where {due} were due"


def _wrong_replies(outcome: Outcome, numbers: Counts) -> Iterator[str]:
    reference = outcome.reference
    for number, actual in sorted(outcome.recording.replies.items()):
        expected = reference.replies[number]
        if actual != expected:
            row, access = reference.accesses[number]
            yield f"frame {numbers[row]}: {access} gave {actual}, not {expected}"


def _too_few(ports: PortMap, outcome: Outcome) -> Iterator[str]:
    whole = outcome.batch.whole[outcome.batch.last_rows]
    for name, output in outcome.outputs.items():
        for burst in np.flatnonzero(whole & (output.counts < output.due)):
            valid = ports.streams[name]["valid"]
            yield f"{valid} gave only {output.counts[burst]} of {output.due[burst]} words"


def _stalled_port(ports: PortMap, outcome: Outcome, numbers: Counts) -> str:
    """Say which port of a hung design is at fault: the control port, an output or the input."""
    batch, recording = outcome.batch, outcome.recording
    in_hung_burst = batch.bursts == len(recording.outputs["output"].closes)
    taken = (outcome.accepted >= 0).sum(axis=1)

    def frame(row: int) -> str:
        return f"frame {numbers[row]} ({batch.labels[row]})"

    starts = batch.sizes.cumsum() - batch.sizes
    for number, (row, access) in enumerate(outcome.reference.accesses):
        is_next = starts[row] + access.word == taken.sum()
        if in_hung_burst[row] and is_next and number not in recording.replies:
            return f"the control port never finished {access}, in {frame(row)}"

    is_all_in = in_hung_burst & (taken == batch.sizes)
    for name, output in outcome.outputs.items():
        owed = outcome.reference.due[name] & ~output.came & is_all_in[:, None]
        if owed.any():
            row, index = np.argwhere(owed)[0].tolist()
            valid = ports.streams[name]["valid"]
            text = f"{valid} never rose for word {index} of {frame(row)}"
            may_be_stalled = batch.stalls[in_hung_burst].any() and "ready" in ports.streams[name]
            if not (batch.closed & is_all_in)[row:].any():
                text += _NO_TLAST
            elif may_be_stalled and not ports.rules(name).only_when_ready:
                text += _MAY_WAIT
            return text

    row = int((taken < batch.sizes).argmax())
    ready = ports.streams["input"].get("ready")
    return f"{ready} never rose for sample {taken[row]} of {frame(row)}"


def _last_events(outcome: Outcome) -> str:
    """Say what last happened on each port during the batch, in the order of time."""
    recording = outcome.recording
    cycles: dict[str, Counts | list[int]] = {
        "a reset": [cycle for cycle, _ in recording.resets],
        "a sample went in": recording.accepted,
    }
    for name, trace in recording.outputs.items():
        cycles["a word came out" if name == "output" else f"a word of {name}"] = trace.cycles
    events = sorted((int(each[-1]), event) for event, each in cycles.items() if len(each))
    if not events:
        return "the design was empty, and took nothing more"
    return "the last events: " + ", ".join(f"{event} at cycle {at}" for at, event in events)
