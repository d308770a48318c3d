"""What all the crosses of a run draw on: its random numbers, its frames and the design's timing."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hermite_hdl.cores.hardware import Hardware
from hermite_model import Datapath, FixedModel

from ..design.ports import PortMap
from .batch import Batch
from .values.corners import EVERYTHING_MISSING, Corners
from .values.frames import Frame, batch_of, detection, of_any_level, ordinary
from .values.priors import like_prior, prior_corners
from .values.solver import MOST_ORDERS, solvable, solver_frames

_KEPT_SAMPLES = 1 << 17
_INVERTED_SHARE = 0.04
"""The share of a full-scale frame's samples that go to the other end of their range."""


@dataclass(frozen=True)
class Timing:
    """A design's timing in cycles, as it was measured or as it is assumed to be."""

    interval: int
    """The cycles from one frame to the next, back to back."""
    latency: int
    """The longest time that was seen from a frame's last sample to its first word."""
    first_latency: int
    """The latency of the run's first frame, by which the player scales its waits."""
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
        self._follow_ups = batch_of(self.config, [])

    @cached_property
    def solver_corners(self) -> list[Frame]:
        """The corner frames of the core's solver, if it has one."""
        return []

    def has(self, stream: str, signal: str) -> bool:
        """Whether the design has that signal."""
        return signal in self.ports.streams[stream]

    def latency_frames(self) -> Batch:
        """Frames of unlike kinds, each sent alone, to learn whether the latency depends on them."""
        with_most_orders = [frame for frame in self.solver_corners if frame.label == MOST_ORDERS]
        with_gaps = {frame.label: frame for frame in self.corners.gaps()}
        extremes = [
            self.corners.overflowing_with_gap(),
            with_gaps[EVERYTHING_MISSING],
            *with_most_orders[:1],
        ]
        batch = Batch.joined(
            [batch_of(self.config, extremes), self.follow_up_frames("a frame alone", 2)]
        )
        batch.ends_burst[:] = True
        return batch

    def follow_up_frames(self, label: str, count: int) -> Batch:
        """Frames whose outputs show any state that an earlier frame left behind.

        They are sent for the sake of their timing, so once there are many they are used again.
        """
        if len(self._follow_ups) >= max(_KEPT_SAMPLES // self.config.length, 2 * count):
            rows = self.rng.choice(len(self._follow_ups), count, replace=False)
            return self._follow_ups[rows].labelled(label)
        fresh = self._fresh_follow_ups(count).labelled(label)
        self._follow_ups = Batch.joined([self._follow_ups, fresh])
        return fresh

    def _fresh_follow_ups(self, count: int) -> Batch:
        """As far as a few tries find them, these have gaps and a support, and do not overflow."""
        config, rng = self.config, self.rng
        tries = count + count // 2 + 4
        candidates = Batch.joined(
            [ordinary(config, tries // 2, rng), self._varied(tries - tries // 2)]
        )
        found = detection(self.model, candidates)
        shows_sigma = (found.raw("threshold") > config.floor_code) & ~found.overflow
        has_support = found.detected.any(axis=1)
        # Showing σ counts most, and then a support. The random fraction breaks ties.
        ranks = rng.random(tries) - 2 * shows_sigma - has_support
        return candidates[rng.permutation(ranks.argsort()[:count])]

    def full_scale_frames(self, label: str, count: int) -> Batch:
        """Frames that leave much state behind: at full scale, and with a gap.

        They overflow if the formats let them.
        """
        frame = batch_of(self.config, [self.corners.overflowing_with_gap()])
        batch = frame[np.zeros(count, int)].labelled(label)
        # Some signs change, so that the low bits of what is left behind differ too.
        is_inverted = self.rng.random(batch.samples.shape) < _INVERTED_SHARE
        batch.samples = np.where(is_inverted, ~batch.samples, batch.samples)
        batch.reals = self.config.sample.real(batch.samples)
        return batch

    def stress_frames(self, label: str, count: int) -> Batch:
        """A random mix of frames at full scale, frames of any level and the solver's corners."""
        parts = [self.full_scale_frames(label, count), of_any_level(self.config, count, self.rng)]
        if self.solver_corners:
            corners = batch_of(self.config, self.solver_corners)
            parts.append(corners[self.rng.integers(len(corners), size=2 * count)])
        pool = Batch.joined(parts)
        return pool[self.rng.permutation(len(pool))[:count]].labelled(label)

    def _varied(self, count: int) -> Batch:
        """The candidates for follow-up frames, other than ordinary signals."""
        return of_any_level(self.config, count, self.rng)


class SolverSource(FrameSource):
    """Frames for a core that solves for the orders that it detects."""

    @cached_property
    def solver_corners(self) -> list[Frame]:
        return list(solver_frames(self.config, self.rng))

    def _varied(self, count: int) -> Batch:
        return solvable(self.config, count, self.rng)


class IteratedSource(SolverSource):
    """Frames for a core that iterates. Its corners include each way in which the passes end."""

    @cached_property
    def solver_corners(self) -> list[Frame]:
        return list(solver_frames(self.config, self.rng, with_stops=True))


class PriorSource(FrameSource):
    """Frames for a core with a prior."""

    @cached_property
    def solver_corners(self) -> list[Frame]:
        return list(prior_corners(self.config, self.rng))

    def follow_up_frames(self, label: str, count: int) -> Batch:
        return like_prior(self.config, count, self.rng).labelled(label)
