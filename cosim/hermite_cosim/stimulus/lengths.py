"""How long a run is, if the caller does not count its frames."""

from dataclasses import dataclass
from enum import Enum

from .source import Timing


@dataclass(frozen=True)
class _RunSize:
    cycles: int
    fewest_frames: int
    most_frames: int

    def frames(self, timing: Timing) -> int:
        return min(max(self.cycles // timing.interval, self.fewest_frames), self.most_frames)


class Length(Enum):
    """The budget of cycles and of frames for each kind of run."""

    SHORT = _RunSize(100_000, 300, 400)
    """For a simulator that interprets the design, and for a vector set."""
    NETLIST = _RunSize(2_000_000, 1_000, 7_000)
    """For a compiled netlist, in which every LUT and flip-flop is simulated."""
    SHORT_NETLIST = _RunSize(10_000, 20, 100)
    """For a netlist in a simulator that interprets it."""
    PRIOR = _RunSize(18_000_000, 1_500, 24_000)
    """For a compiled core with a prior, in which every frame works the whole solver."""
    FULL = _RunSize(18_000_000, 7_000, 24_000)
    SOAK = None
    """Until every cross is finished, and at least twice the full run."""
