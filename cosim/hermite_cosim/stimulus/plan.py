"""What a run sends: a batch that times the design, and then the crosses in turn.

The batches depend on the seed and on the design's timing alone, so a short run sends the first
frames of a long one.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np

from hermite_hdl.cores.hardware import Hardware
from hermite_model.datapath import EXACT, Datapath
from hermite_model.fixedpoint.formats import Reals
from hermite_model.frames import Frames

from ..cores import checks_of
from ..design.ports import PortMap
from .batch import Batch, Observation
from .cross import ControlTraffic, Cross
from .protocol import framing_crosses, random_mixture
from .source import Length, Timing
from .timing import TimeCrosses
from .traffic import under_traffic, with_junk, with_loading
from .values.adaptive import adaptive_edges
from .values.crosses import ValueCrosses
from .values.frames import ordinary, real_batch

TIMED_FRAMES = 6
"""Every run starts with this many frames, back to back and never stalled, to time the design."""

_FIRST_TURN_FRAMES = 3
"""The frames in a cross's first batch, for each unit of its weight."""
_MOST_DOUBLINGS = 10
_BATCH_SAMPLES = 1 << 16
_MAX_BATCH_FRAMES = 1024
_MAX_SOAK_FRAMES = 200_000


class StimulusPlan:
    """The stimulus for one design. ``slack`` is the LSBs by which it may be off its datapath."""

    def __init__(
        self,
        hardware: Hardware,
        ports: PortMap,
        seed: int,
        slack: int = 0,
        datapath: Datapath = EXACT,
    ) -> None:
        self._config = hardware.config
        self._slack = slack
        self._core = checks_of(hardware)
        self._source = self._core.source(hardware, ports, seed, datapath)
        self._rng = self._source.rng
        self._control = self._core.control_traffic() if ports.control else ControlTraffic()
        self._batch_frames = min(max(_BATCH_SAMPLES // self._config.length, 1), _MAX_BATCH_FRAMES)
        self._frames_left = 0
        self._is_first_batch = True
        self.total = 0
        """The whole frames in the run. For a default run it is known once the design is timed."""
        self.crosses: list[Cross] = []
        """The crosses of the first pass, each of which knows how much of it was tried."""
        self.timing: Timing | None = None
        """The design's timing. Set it beforehand if the design cannot be run to measure it."""

    def given(self, frames: Reals) -> Iterator[Batch]:
        """The caller's frames, in order. After the timed ones they go under idles and stalls."""
        self.total = len(frames)
        start = 0
        size = TIMED_FRAMES
        while start < len(frames):
            some = Frames.of(frames[start : start + size], self._config.length)
            batch = real_batch(self._config, "from the input", some)
            if start == TIMED_FRAMES:
                batch.accesses[0] = tuple(self._control.among_given)
            batch = self._as_timed_burst(batch) if start == 0 else under_traffic(batch, self._rng)
            yield self._ready_to_send(batch)
            start += size
            size = min(4 * size, self._batch_frames)

    def own(self, frames: int | Length, every_cycle: int = 0) -> Iterator[Batch]:
        """Our own frames: all the crosses in turn, and again with new values once they are done.

        ``every_cycle`` first adds a reset and an arrival in each of that many cycles.
        """
        timed = self._as_timed_burst(ordinary(self._config, TIMED_FRAMES, self._rng))
        opening = Batch.joined([timed, self._source.latency_frames()])
        if isinstance(frames, int) and frames <= len(opening):
            self.total = frames
            yield self._ready_to_send(opening.first(frames))
            return
        self.total = len(opening)
        if self.timing is None:
            opening.listener = lambda seen: self._measure_timing(opening, seen)
        yield self._ready_to_send(opening)

        assert self.timing
        times = TimeCrosses(self._source, self.timing)
        extra = list(times.every_cycle(every_cycle))
        self.crosses = self._directed_crosses(times)
        first_pass = self._with_random_frames(self.crosses)
        self.total = self._run_frames(frames, first_pass) + _frames_in(extra)
        self._frames_left = self.total - len(opening)
        yield from self._in_turn(extra, self._batch_frames)
        yield from self._in_turn(first_pass, _FIRST_TURN_FRAMES)
        while self._frames_left:
            next_pass = self._with_random_frames(self._directed_crosses(times))
            yield from self._in_turn(next_pass, self._batch_frames)

    def _directed_crosses(self, times: TimeCrosses) -> list[Cross]:
        """Make every cross once, with new values, and put the heaviest first."""
        source = self._source
        crosses = [
            *self._core.value_crosses(ValueCrosses(source)),
            *framing_crosses(source),
            *times.crosses(),
            *self._control.crosses(source),
        ]
        crosses.sort(key=lambda cross: -cross.weight)
        if self._slack:
            adaptive = adaptive_edges(
                source.model, self._rng, self._slack, thresholds=source.has_threshold
            )
            crosses.insert(0, adaptive)
        return crosses

    def _with_random_frames(self, crosses: list[Cross]) -> list[Cross]:
        """Add the random frames that make up a full run, and at least an eighth of one."""
        assert self.timing
        full_run = Length.FULL.value.frames(self.timing)
        frames = max(full_run - _frames_in(crosses), full_run // 8)
        return [*crosses, random_mixture(self._source, self._control, self.timing, frames)]

    def _run_frames(self, frames: int | Length, first_pass: list[Cross]) -> int:
        """The count of whole frames in a run of that length."""
        assert self.timing
        if isinstance(frames, int):
            return frames
        if frames is not Length.SOAK:
            return frames.value.frames(self.timing)
        to_finish = self.total + _frames_in(first_pass)
        full_run = Length.FULL.value.frames(self.timing)
        return min(max(to_finish, 2 * full_run), _MAX_SOAK_FRAMES)

    def _in_turn(self, crosses: list[Cross], first_turn_frames: int) -> Iterator[Batch]:
        """Take a batch from each cross in turn, until all are finished or the run is.

        The turns start short, so that even a short run meets every cross, and then double.
        """
        for turn in count():
            unfinished = [cross for cross in crosses if cross.tried < cross.size]
            if not unfinished:
                return
            heaviest = max(max(cross.weight for cross in unfinished), 1)
            doubled = first_turn_frames << min(turn, _MOST_DOUBLINGS)
            frames = min(doubled, self._batch_frames / heaviest)
            for cross in unfinished:
                if not self._frames_left:
                    return
                batch = cross.take(frames * cross.weight, most=self._frames_left)
                self._frames_left -= int(batch.whole.sum())
                yield self._ready_to_send(batch)

    def _measure_timing(self, opening: Batch, seen: Observation) -> None:
        latencies = np.maximum(seen.left - seen.entered, 1)
        # These rows found the design idle.
        alone = np.array([0, *range(TIMED_FRAMES, len(opening))])
        slowest_row = alone[latencies[alone].argmax()]
        slowest = None
        if np.ptp(latencies[alone]):
            rows = slice(slowest_row, slowest_row + 1)
            slowest = Batch.of(self._config, "", opening.samples[rows], opening.missing[rows])
        self.timing = Timing(
            interval=max(int(np.diff(seen.left[:TIMED_FRAMES]).max()), 1),
            latency=int(latencies[slowest_row]),
            first_latency=int(latencies[0]),
            slowest=slowest,
        )

    def _as_timed_burst(self, batch: Batch) -> Batch:
        """Make a batch the run's first burst, which follows the opening accesses."""
        batch.ends_burst[-1] = True
        batch.accesses[0] = tuple(self._control.opening)
        return batch

    def _ready_to_send(self, batch: Batch) -> Batch:
        """Add what every batch has: an end, its accesses, its loading, and junk in its gaps."""
        batch.ends_burst[-1] = True
        batch.accesses[0] = (*self._control.each_batch, *batch.accesses[0])
        if addressing := self._source.ports.addressing:
            with_loading(batch, addressing, self._rng, is_timed=self._is_first_batch)
        self._is_first_batch = False
        return with_junk(self._config, batch, self._rng)


def _frames_in(crosses: list[Cross]) -> int:
    return sum(cross.frames for cross in crosses)
