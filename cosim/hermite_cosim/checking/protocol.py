"""What is wrong with a batch apart from its words' values: hangs, counts of words, and replies."""

from collections.abc import Iterator

import numpy as np

from ..design.ports import PortMap
from ..stimulus.batch import Counts
from .outcome import Outcome


def protocol_failures(ports: PortMap, outcome: Outcome, numbers: Counts) -> list[str]:
    """``numbers`` are those of the batch's rows, as frames of the run."""
    failures = list(outcome.recording.faults)
    if outcome.recording.hung:
        failures.append(_stalled_port(ports, outcome, numbers))
    for name, output in outcome.outputs.items():
        for burst in np.flatnonzero(output.counts > output.due)[:1]:
            count, due, valid = (
                output.counts[burst],
                output.due[burst],
                ports.streams[name]["valid"],
            )
            failures.append(f"{valid} gave {count} words where {due} were due")
    return failures or [*_wrong_replies(outcome, numbers), *_too_few(ports, outcome)][:1]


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
