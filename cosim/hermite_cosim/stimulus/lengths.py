"""How long each kind of run is."""

from dataclasses import dataclass
from enum import Enum, auto

from .source import Timing

SHORT_RUN_FRAMES = 400
"""The most frames in a short run. Up to here, every simulator is sent the same."""
HISTORY_FRAMES = 4_200
"""A whole run sends one copy of the design this many frames with no reset, which passes 2¹²."""
FLAGGED_FRAMES = 2_250
"""At least this many of those raise the flags, which passes 2¹¹."""
SOAK_HISTORY_FRAMES = 66_000
"""The same for a soak, which passes 2¹⁶."""
SOAK_SPARE_FRAMES = 135_000
"""The most frames that a soak adds to finish the crosses."""


@dataclass(frozen=True)
class _RunSize:
    """The frames that fit in ``cycles``, but no fewer and no more than the two limits."""

    cycles: int
    fewest_frames: int
    most_frames: int


class Length(Enum):
    """The kinds of run whose frames the user has not counted."""

    SHORT = auto()
    """For a simulator that interprets the design, and for a vector set."""
    NETLIST = auto()
    """For a compiled netlist, in which every LUT and flip-flop is simulated."""
    SHORT_NETLIST = auto()
    """For a netlist in a simulator that interprets it."""
    FULL = auto()
    """All of the essential crosses, and a share of the others."""
    PRIOR = auto()
    """The same for a core with a prior, in which every frame works the whole solver."""
    EVERY_CROSS = auto()
    """All of every cross, for a design that cannot be traced or run quickly."""
    SOAK = auto()
    """A full run, then the rest of the crosses and a long history."""

    @property
    def is_whole(self) -> bool:
        """Whether such a run finishes the essential crosses, and is not cut off at a count."""
        return self not in (Length.SHORT, Length.NETLIST, Length.SHORT_NETLIST)

    def frames(self, timing: Timing) -> int:
        """The frames of such a run or, if it is whole, those beside its essential crosses."""
        size = _SIZES[self]
        return min(max(size.cycles // timing.interval, size.fewest_frames), size.most_frames)


_SIZES = {
    Length.SHORT: _RunSize(100_000, 300, SHORT_RUN_FRAMES),
    Length.NETLIST: _RunSize(2_000_000, 1_000, 7_000),
    Length.SHORT_NETLIST: _RunSize(10_000, 20, 100),
    Length.FULL: _RunSize(14_000_000, 5_000, 20_000),
    Length.PRIOR: _RunSize(14_000_000, 1_000, 20_000),
}
