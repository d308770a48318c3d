"""What a design did with a batch, as plain data that any simulator or capture can give."""

from dataclasses import dataclass, field

import numpy as np

from hermite_model.fixedpoint.formats import Codes

from ..stimulus.batch import Counts


def _empty() -> Counts:
    return np.zeros(0, np.int64)


@dataclass(frozen=True)
class Reply:
    """The answer to a register access."""

    response: int
    value: int = 0

    def __str__(self) -> str:
        return f"response {self.response} with the value {self.value}"


@dataclass(frozen=True, eq=False)
class Trace:
    """The words that left one output stream."""

    values: dict[str, Codes]
    cycles: Counts
    """The cycle in which each word was taken."""
    waits: Counts
    """The cycles for which each word was stalled."""
    closes: Counts = field(default_factory=_empty)
    """The count of words in each burst that was played to its end.

    Any further words belong to the burst after those.
    """


@dataclass(eq=False)
class PortRecording:
    """All that was seen on a design's ports during one batch."""

    outputs: dict[str, Trace] = field(default_factory=dict)
    accepted: Counts = field(default_factory=_empty)
    """The cycle in which each input word was taken."""
    faults: list[str] = field(default_factory=list)
    """Breaches of a protocol, the design's own errors, and other reasons to end the run."""
    hung: bool = False
    replies: dict[int, Reply] = field(default_factory=dict)
    """The reply to each access, by its place in the batch. One that a reset cut short has none."""
    resets: list[tuple[int, bool]] = field(default_factory=list)
    """For each reset, its cycle and whether the main output was stalled."""
    changes: Counts = field(default_factory=_empty)
    """What changed inside the design, as :attr:`Observation.changes` has it."""
    stood_still: bool = False
    """Whether the simulator was stopped because its time no longer passed."""
