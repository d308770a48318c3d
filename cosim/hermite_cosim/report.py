"""The verdict on a design."""

from dataclasses import dataclass, field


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

    def __str__(self) -> str:
        mask, digits = (1 << self.width) - 1, -(-self.width // 4)
        expected, actual = (
            f"{value} (0x{value & mask:0{digits}x})" for value in (self.expected, self.actual)
        )
        when = "" if self.cycle is None else f", at cycle {self.cycle}"
        return (
            f"frame {self.frame} ({self.label}), {self.signal}, index {self.index}: "
            f"expected {expected}, got {actual}{when}"
        )


@dataclass(frozen=True)
class Accuracy:
    """Against the golden model, over the frames that neither clip nor overflow. In real units."""

    max_error: float | None
    error_bound: float
    max_threshold_error: float | None
    threshold_error_bound: float
    sqnr_db: float | None
    worst_sqnr_db: float | None
    support_agreement: float | None


@dataclass(frozen=True)
class Report:
    frames: int
    """Whole frames that came out and were compared."""
    mismatches: int
    """Values that differ from the fixed model's."""
    overflows: int
    first_mismatch: Mismatch | None
    failures: list[str]
    """Whatever else went wrong."""
    accuracy: Accuracy
    skipped: list[str] = field(default_factory=list)
    """Outputs that the design lacks, and that were not compared."""
    cycles_per_frame: int | None = None
    latency: int | None = None
    """Cycles from a frame's last sample to its first word, when the design was idle."""

    @property
    def passed(self) -> bool:
        return self.frames > 0 and not self.mismatches and not self.failures
