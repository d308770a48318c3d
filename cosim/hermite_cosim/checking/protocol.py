"""What is wrong with a batch apart from its words' values: hangs, counts of words, and replies."""

from collections.abc import Iterator

import numpy as np

from ..design.ports import PortMap
from ..stimulus.batch import Counts
from .outcome import Outcome
from .report import Failure, FailureKind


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
