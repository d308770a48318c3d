"""Stimulus as plain data: frames in rows, with the idles, stalls and resets that go with them."""

from collections.abc import Callable, Sequence
from dataclasses import MISSING, dataclass, field, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hermite_model import Config, Pulses
from hermite_model.fixedpoint.formats import Codes, Flags, Reals
from hermite_model.fixedpoint.integers import integers

Counts = NDArray[np.int64]

LONG_STALL = 0x7FFF
"""A stall of this count lasts ``LONG_STALL_FRAMES`` times as long as the design's first frame."""
LONG_STALL_FRAMES = 4
SHARE_UNIT = 256
"""A reset's ``share`` is in units of the design's latency divided by this."""
ALL_BYTES = 0xF
"""The write strobes of a whole register."""
EAGER = 15
"""A ready delay of this count raises ready before the response comes."""


@dataclass(frozen=True)
class Reset:
    """A reset that cuts a burst short, once all its words are in and ``words_out`` have come out.

    It first waits ``share`` / 256 of the latency of the design's first frame, plus ``delay``
    cycles, so that a stored stimulus finds about the same phase of any design.
    """

    words_out: int = 0
    share: int = 0
    delay: int = 0
    cycles: int = 1


@dataclass(frozen=True)
class Access:
    """One access to the control port: a write, or a read if there is no ``value``."""

    word: int
    """The input word of its frame that it goes before."""
    address: int
    value: int | None = None
    until_zero: bool = False
    """Whether the read is repeated until it gives 0."""
    strobes: int = ALL_BYTES
    data_lag: int = 0
    """The cycles by which a write's data follows its address, or leads it if negative: -8 to 7."""
    ready_delay: int = 0
    """The further cycles, up to 14, for which the response waits to be taken; or ``EAGER``."""
    posted: bool = False
    """The next step starts without waiting for this access's response."""

    def __str__(self) -> str:
        what = "the read" if self.value is None else f"the write of {self.value:#x}"
        return f"{what} at {self.address:#04x}"


@dataclass(frozen=True, eq=False, kw_only=True)
class Observation:
    """What a design did with each row of a batch. Adaptive stimulus is chosen from this."""

    coefficients: Codes
    threshold: Codes
    accepted: Counts
    """The cycle in which each sample of each row was taken."""
    left: list[Counts]
    """For each output, the cycle in which each word of each row came out."""
    changes: Counts
    """For a batch that is traced, rows of a cycle, a byte of the design's state and its new value.

    Bytes that keep changing are left out.
    """


@dataclass(frozen=True, eq=False)
class Loading:
    """How each row of a batch is written into a design with ``start`` and ``done``."""

    addresses: Counts
    """The address of each write, in the order of the writes."""
    late: Flags
    """The rows whose start waits until a design that ignores it would have finished."""


@dataclass(frozen=True, eq=False, kw_only=True)
class StreamPart:
    """The samples that a design with a front end is sent, in place of a batch's rows."""

    pulses: Pulses
    """The whole stream since the last reset, with one pulse for each row."""
    start: int = 0
    stop: int = 0
    """The samples from ``start`` to before ``stop`` are sent."""
    idles: Counts = field(default_factory=lambda: np.zeros(0, np.int64))
    """The cycles with valid low before each of those."""
    junk: int = 0
    """The code under a missing sample."""
    quiet_cycles: int = 0
    """A design that has given nothing for this long, and for twice its own latency, is empty."""
    first_stalls: tuple[int, int] = (0, 0)
    """A further stall of the first word, on the main output and on any other."""
    is_paced: bool = True
    """Whether the stream waits for each frame to come out."""
    may_lose: bool = False
    """Whether pulses may come for which the design has no room."""
    ends_in_reset: bool = False
    """Whether a reset follows, once the frames have come out."""


@dataclass(eq=False, kw_only=True)
class Batch:
    """Frames that are played and judged together. Every array has one row for each frame.

    The rows are sent in bursts. After a burst the design is left to empty, or is reset.
    """

    samples: Codes
    missing: Flags
    reals: Reals
    """What each sample was before it was quantized."""
    labels: NDArray[Any]
    """What each frame is for."""
    sizes: Counts
    """How many of the row's words are sent."""
    closed: Flags
    """Whether the last of them has TLAST. A short row without it must end in a reset."""
    idles: Counts
    """The cycles with valid low before each word."""
    stalls: Counts
    """The cycles that each word waits with valid high: (frames, 2, M), for the main output and
    for any other. Ready is already low as valid rises; for a negative count it is high until then.
    """
    ends_burst: Flags
    """Whether the row is the last of its burst."""
    resets: NDArray[Any]
    """The :class:`Reset` that follows a row, or None. It ends the burst."""
    accesses: NDArray[Any]
    """A tuple of :class:`Access` for each row, in the order of their words."""
    listener: Callable[[Observation], None] | None = None
    """A callback that gets the design's response, before the next batch is made."""
    loading: Loading | None = None
    """For a design with ``start``. By default rows are written in order and started at once."""
    half_periods: Counts | None = None
    """For a design with other clocks, the half period of each from each row on, in ps."""
    in_history: bool = False
    """Whether it goes to the one copy of the design that is never reset."""
    traced: bool = False
    """Whether the simulator is to record what changes inside the design."""
    stream: StreamPart | None = None
    """For a design with a front end, what is sent. The rows are then one burst."""

    @classmethod
    def of(
        cls, config: Config, label: Any, samples: Codes, missing: Flags, reals: Reals | None = None
    ) -> "Batch":
        """Make one well-framed burst with no pauses. ``label`` is one text, or one for each row."""
        count, length = missing.shape
        accesses = np.empty(count, object)
        accesses.fill(())
        return cls(
            samples=np.array(integers(samples, config.sample.width)),
            missing=np.array(missing),
            reals=config.sample.real(samples) if reals is None else reals,
            labels=np.broadcast_to(np.array(label, object), count).copy(),
            sizes=np.full(count, length),
            closed=np.ones(count, bool),
            idles=np.zeros((count, length), np.int64),
            stalls=np.zeros((count, 2, length), np.int64),
            ends_burst=np.zeros(count, bool),
            resets=np.full(count, None),
            accesses=accesses,
        )

    @classmethod
    def joined(cls, batches: Sequence["Batch"]) -> "Batch":
        """Join the rows of several batches, one batch after the other."""
        arrays: dict[str, Any] = {
            name: np.concatenate([getattr(batch, name) for batch in batches]) for name in _ARRAYS
        }
        return cls(**arrays)

    @classmethod
    def interleaved(cls, batches: Sequence["Batch"]) -> "Batch":
        """Take the first row of each batch, then the second of each, and so on."""
        rows = np.arange(len(batches) * len(batches[0]))
        return cls.joined(batches)[rows.reshape(len(batches), -1).T.ravel()]

    def __len__(self) -> int:
        return len(self.sizes)

    def __getitem__(self, rows: slice | np.ndarray) -> "Batch":
        """Copy some rows."""
        numbers = np.arange(len(self))[rows]
        arrays = {name: getattr(self, name)[numbers] for name in _ARRAYS}
        loading = self.loading
        if loading:
            loading = Loading(loading.addresses[numbers], loading.late[numbers])
        half_periods = None if self.half_periods is None else self.half_periods[numbers]
        stream = self.stream and replace(self.stream, pulses=self.stream.pulses[numbers])
        return Batch(loading=loading, half_periods=half_periods, stream=stream, **arrays)

    def labelled(self, label: str) -> "Batch":
        """Give every row this label, in place, and return the batch."""
        self.labels[:] = label
        return self

    @property
    def sent(self) -> Flags:
        """Which words of each row are sent."""
        return np.arange(self.missing.shape[1]) < self.sizes[:, None]

    @property
    def is_frame(self) -> Flags:
        """Which rows make a frame, by TLAST or by their Mth word."""
        return self.closed | (self.sizes == self.missing.shape[1])

    @property
    def last_rows(self) -> Counts:
        """The last row of each burst."""
        ends = self.ends_burst | self.resets.astype(bool)
        ends[-1] = True
        return np.flatnonzero(ends)

    @property
    def bursts(self) -> Counts:
        """The number of each row's burst."""
        return np.searchsorted(self.last_rows, np.arange(len(self)))

    @property
    def whole(self) -> Flags:
        """Which rows must come out in full, since no reset cuts their burst short."""
        burst_ends_in_reset = self.resets[self.last_rows].astype(bool)
        return ~burst_ends_in_reset[self.bursts]

    def first(self, frames: int) -> "Batch":
        """Cut the batch off after that many whole frames."""
        last_row = int(np.flatnonzero(self.whole)[frames - 1])
        return self[: last_row + 1]


_ARRAYS = [each.name for each in fields(Batch) if each.default is MISSING]


def share_in_cycles(share: int, latency: int) -> int:
    """The cycles that a player waits for a ``share`` of the design's latency."""
    return (share * latency + SHARE_UNIT // 2) // SHARE_UNIT
