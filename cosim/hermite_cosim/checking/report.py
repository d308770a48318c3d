"""What a run showed of a design."""

import math
from dataclasses import dataclass, field
from enum import Enum, auto

from hermite_model.errors import counted
from hermite_model.golden.solver import FAILURES

from ..stimulus.batch import Batch
from ..stimulus.clocks import Clocking
from ..stimulus.rare_cycles import RareCycles


class FailureKind(Enum):
    """What went wrong, other than a value that differs from the fixed model's."""

    HANG = auto()
    PROTOCOL = auto()
    """A broken handshake, a wrong count of words, an unknown bit or an error in the design."""
    REGISTER = auto()
    BOUND = auto()
    """A result lies too far from the golden model."""
    INNER_OVERFLOW = auto()
    """A node of the datapath overflows, and that spoils an output."""
    INCOMPLETE = auto()
    """Too few frames came out."""


@dataclass(frozen=True)
class Failure:
    """One thing that went wrong, with the sentence that says so."""

    kind: FailureKind
    text: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Mismatch:
    """A value that is not the fixed model's. ``expected`` and ``actual`` are in LSBs."""

    frame: int
    signal: str
    index: int
    expected: int
    actual: int
    width: int
    label: str
    """What the frame was sent for."""
    cycle: int | None
    gaps: int | None = None
    """For a wrong T or detection, the count of the frame's missing samples."""

    def __str__(self) -> str:
        when = "" if self.cycle is None else f", at cycle {self.cycle}"
        gaps = f", with {counted(self.gaps, 'gap')}" if self.gaps is not None else ""
        return (
            f"frame {self.frame} ({self.label}{gaps}), {self.signal}, index {self.index}: "
            f"expected {self._with_hex(self.expected)}, got {self._with_hex(self.actual)}{when}"
        )

    def _with_hex(self, value: int) -> str:
        bits = value & ((1 << self.width) - 1)
        digits = math.ceil(self.width / 4)
        return f"{value} (0x{bits:0{digits}x})"


@dataclass(frozen=True)
class NodeValues:
    """The model's codes at one node. An exact quotient has no format, and is given as text."""

    format: str | None
    codes: list[int] | list[str]


@dataclass(frozen=True, kw_only=True)
class Accuracy:
    """How far a design's outputs lay from the golden model, in real units.

    The errors are those of the frames in range. So are the SQNR and the agreement, unless the
    frames are the user's: then they count every one.
    """

    max_error: float | None
    mean_error: float | None
    error_bound: float
    max_threshold_error: float | None
    threshold_error_bound: float
    sqnr_db: float | None
    worst_sqnr_db: float | None
    support_agreement: float | None
    sqnr_without_failed_db: float | None = None
    """The SQNR without the frames that a reconstructor gave up on, which ``sqnr_db`` counts."""


@dataclass(frozen=True)
class Bin:
    """One corner of the functional coverage."""

    name: str
    hits: int
    reason: str | None
    """Why there were no hits."""


@dataclass(frozen=True)
class Tried:
    """How much of one cross of the stimulus a run sent."""

    name: str
    cells: int
    tried: int


@dataclass(frozen=True)
class Deviation:
    """How far one signal lay from the fixed model, in LSBs."""

    mean: float
    largest: int
    tolerance: int


@dataclass(frozen=True)
class PlotData:
    """What a report draws, in real units."""

    errors: dict[str, dict[int, float]] = field(default_factory=dict)
    """For each signal, its largest error in each stretch of frames, by where that starts."""
    frame: int | None = None
    """The first frame with a mismatch, or else the first."""
    actual: dict[str, list[float]] = field(default_factory=dict)
    expected: dict[str, list[float]] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Reach:
    """How far a simulation's stimulus went. :class:`Report` explains most of its fields."""

    frames_due: int | None = None
    unreached: str = "these frames do not reach it"
    """The reason for a coverage bin that could have been hit, and was not."""
    crosses: list[Tried] = field(default_factory=list)
    phases_tried: float | None = None
    timing_events: list[str] = field(default_factory=list)
    rare_cycles: RareCycles | None = None
    frames_without_reset: int | None = None
    short_run: bool = False
    back_to_back: bool | None = None
    clocks: Clocking | None = None
    longest_packet: int | None = None


@dataclass(frozen=True, kw_only=True)
class Report:
    """All that a run showed of a design."""

    frames: int
    """Whole frames that came out and were compared."""
    mismatches: int
    """Values that differ from the fixed model's."""
    overflows: int
    first_mismatch: Mismatch | None
    failures: list[Failure]
    """Whatever else went wrong."""
    accuracy: Accuracy
    skipped: list[str] = field(default_factory=list)
    """Outputs that the design lacks, and that were not compared."""
    cycles_per_frame: int | None = None
    latency: int | None = None
    """Cycles from a frame's last sample to its first word, when the design was idle."""
    diagnosis: str | None = None
    deviations: dict[str, Deviation] = field(default_factory=dict)
    """The deviation of each signal that has a tolerance."""
    coverage: list[Bin] = field(default_factory=list)
    plot_data: PlotData = field(default_factory=PlotData, repr=False)
    crosses: list[Tried] = field(default_factory=list)
    """How much of each cross was sent, if the stimulus was our own."""
    phases_tried: float | None = None
    """The share of the cells in those crosses that sweep one event's timing against another's."""
    timing_events: list[str] = field(default_factory=list)
    """The events that those crosses move, in words."""
    rare_cycles: RareCycles | None = None
    """The cycles in which something rare happens inside the design, if those events met them."""
    frames_without_reset: int | None = None
    """The frames that went to the one copy of the design that was never reset."""
    short_run: bool = False
    """The simulator is a slow one, and so the run was shorter than under Verilator."""
    nodes: dict[str, NodeValues] = field(default_factory=dict)
    """What the model expects on the way to the first mismatch."""
    worst_latency: int | None = None
    """The longest latency of any frame that found the design idle."""
    back_to_back: bool | None = None
    """False if the port map gave no way to know how soon the design can take the next frame."""
    clocks: Clocking | None = None
    longest_packet: int | None = None
    """If the design holds its input until TLAST, the most words that it was sent before one."""
    lost_pulses: int | None = None
    """With a front end, the pulses for which the design had no room, and that it counted."""
    statuses: dict[str, int] = field(default_factory=dict)
    """The count of frames that had each status, if the design is a reconstructor."""
    wrong_signals: frozenset[str] = frozenset()
    """The signals that had a mismatch."""
    wrong_frames: list[Batch] = field(default_factory=list, repr=False)
    """The first few frames that had a mismatch, to be sent again."""

    @property
    def failed_frames(self) -> int:
        """The count of frames that a reconstructor gave up on."""
        return sum(self.statuses.get(status, 0) for status in FAILURES)

    @property
    def problems(self) -> list[str]:
        """All that went wrong, as sentences."""
        return self.problems_with(self.diagnosis)

    def problems_with(self, diagnosis: str | None) -> list[str]:
        """List the problems, with this diagnosis in place of the report's own."""
        problems = []
        if self.first_mismatch:
            problems.append(f"First mismatch: {self.first_mismatch}")
        if diagnosis:
            problems.append(f"Diagnosis: {diagnosis}")
        return problems + [failure.text for failure in self.failures]

    def has_failure(self, kind: FailureKind) -> bool:
        """Whether something of that kind went wrong."""
        return any(failure.kind is kind for failure in self.failures)

    @property
    def passed(self) -> bool:
        """Whether frames were compared, and nothing went wrong."""
        return self.frames > 0 and not self.mismatches and not self.failures
