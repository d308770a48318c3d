"""What all the crosses of a run draw on: its random numbers, its frames and the design's timing."""

from dataclasses import dataclass
from enum import Enum
from functools import cached_property

import numpy as np

from hermite_hdl.cores.hardware import Hardware
from hermite_model import Datapath, FixedModel

from ..design.ports import PortMap
from .batch import Batch
from .values.corners import Corners
from .values.frames import Frame, batch_of, detection, of_any_level, ordinary
from .values.priors import like_prior, prior_corners
from .values.solver import MOST_ORDERS, solvable, solver_frames


@dataclass(frozen=True)
class Timing:
    """A design's timing in cycles, as it was measured or as it is assumed to be."""

    interval: int
    latency: int
    """From a frame's last sample to its first word: the longest that was seen."""
    first_latency: int
    """That of the run's first frame, by which the player scales its waits."""
    slowest: Batch | None = None
    """If the latency depends on the samples, the frame that took the longest."""


class FrameSource:
    """Frames for one design, all from one seed. It suits a core that has no solver."""

    def __init__(self, hardware: Hardware, ports: PortMap, seed: int, datapath: Datapath) -> None:
        self.hardware = hardware
        self.config = hardware.config
        self.ports = ports
        self.has_threshold = hardware.has_threshold
        self.words = hardware.frame_words
        self.rng = np.random.default_rng(seed)
        self.model = FixedModel(self.config, datapath)
        self.corners = Corners(self.model, self.rng)

    @cached_property
    def for_solver(self) -> list[Frame]:
        """The solver's corners, if the core has one."""
        return []

    def has(self, stream: str, signal: str) -> bool:
        """Whether the design has that signal."""
        return signal in self.ports.streams[stream]

    def probes(self) -> Batch:
        """Frames of unlike kinds, each sent alone, to learn whether the latency depends on them."""
        most = [frame for frame in self.for_solver if frame.label == MOST_ORDERS]
        _, nothing, *_ = self.corners.gaps()
        found = batch_of(self.config, [self.corners.loudest(), nothing, *most[:1]])
        batch = Batch.joined([found, self.witnesses("a frame alone", 2)])
        batch.ends_burst[:] = True
        return batch

    def witnesses(self, label: str, count: int) -> Batch:
        """Frames whose outputs show what an earlier one left behind.

        As far as a few tries find them, they have gaps and a support, and do not overflow.
        """
        config, rng, tries = self.config, self.rng, count + count // 2 + 4
        batch = Batch.joined([ordinary(config, tries // 2, rng), self._varied(tries - tries // 2)])
        found = detection(self.model, batch)
        showing = (found.raw("threshold") > config.floor_code) & ~found.overflow
        ranks = rng.random(tries) - 2 * showing - found.detected.any(axis=1)
        return batch[rng.permutation(ranks.argsort()[:count])].labelled(label)

    def loud(self, label: str, count: int) -> Batch:
        """Frames that leave much behind: at full scale, with gaps, and overflowing if they can."""
        config, batch = self.config, batch_of(self.config, [self.corners.loudest()])
        batch = batch[np.zeros(count, int)].labelled(label)
        # Some signs change, so that the low bits of what is left behind differ too.
        batch.samples = np.where(
            self.rng.random(batch.samples.shape) < 0.04, ~batch.samples, batch.samples
        )
        batch.reals = config.sample.real(batch.samples)
        return batch

    def troubled(self, label: str, count: int) -> Batch:
        """Loud frames, frames of any level and the solver's corners, at random."""
        pools = [self.loud(label, count), of_any_level(self.config, count, self.rng)]
        if self.for_solver:
            corners = batch_of(self.config, self.for_solver)
            pools += [corners[self.rng.integers(len(corners), size=2 * count)]]
        return Batch.joined(pools)[self.rng.permutation(sum(map(len, pools)))[:count]].labelled(
            label
        )

    def _varied(self, count: int) -> Batch:
        return of_any_level(self.config, count, self.rng)


class SolverSource(FrameSource):
    """Frames for a core that solves for the orders that it detects."""

    @cached_property
    def for_solver(self) -> list[Frame]:
        return list(solver_frames(self.config, self.rng))

    def _varied(self, count: int) -> Batch:
        return solvable(self.config, count, self.rng)


class IteratedSource(SolverSource):
    """Frames for a core that iterates, which also end the passes in each way."""

    @cached_property
    def for_solver(self) -> list[Frame]:
        return list(solver_frames(self.config, self.rng, with_stops=True))


class PriorSource(FrameSource):
    """Frames for a core with a prior."""

    @cached_property
    def for_solver(self) -> list[Frame]:
        return list(prior_corners(self.config, self.rng))

    def witnesses(self, label: str, count: int) -> Batch:
        return like_prior(self.config, count, self.rng).labelled(label)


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
