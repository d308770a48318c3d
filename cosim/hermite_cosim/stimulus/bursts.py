"""Stimulus and its outcome, as plain data that any simulator can play and record."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from hermite_model.fixedpoint.formats import Codes, Flags, Reals

Counts = NDArray[np.int64]

LONG_STALL = 1 << 30
"""As a stall: ``LONG_STALL_FRAMES`` times as long as the design took over its first frame."""
LONG_STALL_FRAMES = 4
ALL_BYTES = 0xF
EAGER = 15
"""As a ready delay: ready is high before the response comes."""


@dataclass(frozen=True)
class Reset:
    """Cuts a burst short, once all its words are in and ``words_out`` have come out.

    It then waits ``share`` of the latency that the design showed on its first frame, plus
    ``delay`` cycles, so that one stimulus finds the same phase of any design.
    """

    words_out: int = 0
    share: float = 0
    delay: int = 0
    cycles: int = 1


@dataclass(frozen=True)
class Access:
    """A register is written, or read if there is no ``value``, just before an input word."""

    word: int
    address: int
    value: int | None = None
    until_zero: bool = False
    strobes: int = ALL_BYTES
    data_lag: int = 0
    """The cycles by which a write's data follows its address, or leads it if negative: -8 to 7."""
    ready_delay: int = 0
    """The further cycles, up to 14, for which the response waits to be taken; or ``EAGER``."""

    def __str__(self) -> str:
        what = "the read" if self.value is None else f"the write of {self.value:#x}"
        return f"{what} at {self.address:#04x}"


@dataclass(frozen=True)
class Reply:
    response: int | None
    value: int | None = 0

    def __str__(self) -> str:
        return f"response {self.response} with the value {self.value}"


@dataclass(frozen=True, eq=False)
class Burst:
    """Input words that are sent in a row. The design is empty before a burst, and after it."""

    samples: Codes
    missing: Flags
    last: Flags
    idles: Counts
    """Cycles with valid low before each word."""
    reals: Reals
    """What each sample was before it was quantized."""
    labels: tuple[str, ...]
    """What each frame is for."""
    stalls: Counts
    """Cycles that each output word waits with valid high, used round and round.

    Ready is already low as valid rises; for a negative count it is high until valid rises.
    """
    reset: Reset | None = None
    accesses: tuple[Access, ...] = ()
    """In the order of their words."""

    def only(self, words: slice | Flags) -> "Burst":
        columns = ("samples", "missing", "last", "idles", "reals")
        kept = {name: getattr(self, name)[words] for name in columns}
        accesses = tuple(access for access in self.accesses if access.word < len(kept["last"]))
        return replace(self, accesses=accesses, **kept)

    def frame_ends(self, length: int) -> Counts:
        """One past the last word of each whole frame: it ends at ``last``, or at its Mth word."""
        ends, start = [], 0
        for stop in (np.flatnonzero(self.last) + 1).tolist():
            ends += [*range(start + length, stop, length), stop]
            start = stop
        return np.array([*ends, *range(start + length, len(self.last) + 1, length)], np.int64)


@dataclass
class Trace:
    """The words that left one output stream."""

    values: dict[str, list[int]]
    cycles: list[int] = field(default_factory=list)
    waits: list[int] = field(default_factory=list)
    """The cycles for which each word was stalled."""
    widths: dict[str, int] = field(default_factory=dict)
    """Of each signal's wire, where that is known."""


@dataclass
class Recording:
    """What a design did with one burst."""

    outputs: dict[str, Trace]
    accepted: list[int] = field(default_factory=list)
    """The cycle in which each input word was taken."""
    faults: list[str] = field(default_factory=list)
    """Breaches of the stream protocol, and other reasons why the run could not go on."""
    hung: bool = False
    replies: list[Reply] = field(default_factory=list)
    reset_at: int | None = None
    """The cycle in which the burst's reset came."""
    stalled_at_reset: bool = False
