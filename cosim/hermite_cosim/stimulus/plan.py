"""What a run sends: a batch that times the design, and then the crosses in turn.

The batches depend on the seed and on the design's timing alone, so a short run sends the first
frames of a long one.
"""

import math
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
from .protocol import framing_crosses, mixture
from .source import Length, Timing
from .timing import TimeCrosses
from .traffic import under_traffic, with_junk, with_loading
from .values.crosses import ValueCrosses
from .values.edges import steered
from .values.frames import ordinary, real_batch

TIMED_FRAMES = 6
"""Every run starts with this many frames, back to back and never stalled, to time the design."""

_FIRST_TURN = 3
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
        self._core = checks_of(hardware)
        self._source = self._core.source(hardware, ports, seed, datapath)
        self._config, self._rng, self._slack = hardware.config, self._source.rng, slack
        self._control = self._core.control_traffic() if ports.control else ControlTraffic()
        self._most = min(max(_BATCH_SAMPLES // self._config.length, 1), _MAX_BATCH_FRAMES)
        self._left, self._has_begun = math.inf, False
        self.total = 0
        """The whole frames in the run. For a default run it is known once the design is timed."""
        self.crosses: list[Cross] = []
        """Those of the first pass, which know how much of each was tried."""
        self.timing: Timing | None = None
        """Set it beforehand if the design cannot be run, and so cannot be timed."""

    def given(self, frames: Reals) -> Iterator[Batch]:
        """The caller's frames, in order. After the timed ones they go under idles and stalls."""
        self.total, start, size = len(frames), 0, TIMED_FRAMES
        while start < len(frames):
            some = Frames.of(frames[start : start + size], self._config.length)
            batch = real_batch(self._config, "from the input", some)
            if start == TIMED_FRAMES:
                batch.accesses[0] = tuple(self._control.among_given)
            yield self._dressed(under_traffic(batch, self._rng) if start else self._timed(batch))
            start, size = start + size, min(4 * size, self._most)

    def own(self, frames: int | Length, every_cycle: int = 0) -> Iterator[Batch]:
        """Our own frames: all the crosses in turn, and again with new values once they are done.

        ``every_cycle`` first adds a reset and an arrival in each of that many cycles.
        """
        timed = self._timed(ordinary(self._config, TIMED_FRAMES, self._rng))
        opening = Batch.joined([timed, self._source.probes()])
        if isinstance(frames, int) and frames <= len(opening):
            self.total = frames
            yield self._dressed(opening.first(frames))
            return
        self.total = len(opening)
        if self.timing is None:
            opening.listener = lambda seen: self._measure(opening, seen)
        yield self._dressed(opening)

        assert self.timing
        times = TimeCrosses(self._source, self.timing)
        extra, first = list(times.every_cycle(every_cycle)), self._pass(times)
        self.crosses = first[:-1]  # the last only fills the run up
        self.total = self._length(frames, first) + sum(cross.frames for cross in extra)
        self._left = self.total - len(opening)
        yield from self._in_turn(extra, self._most)
        yield from self._in_turn(first, _FIRST_TURN)
        while self._left:
            yield from self._in_turn(self._pass(times), self._most)

    def _pass(self, times: TimeCrosses) -> list[Cross]:
        """Every cross once, and enough random frames to make up a full run."""
        source, timing = self._source, self.timing
        assert timing
        crosses = list(self._core.value_crosses(ValueCrosses(source)))
        crosses += [*framing_crosses(source), *times.crosses()]
        crosses += self._control.crosses(source)
        crosses.sort(key=lambda cross: -cross.weight)
        if self._slack:
            thresholds = source.has_threshold
            crosses.insert(0, steered(source.model, self._rng, self._slack, thresholds=thresholds))
        full = Length.FULL.value.frames(timing)
        spare = max(full - sum(cross.frames for cross in crosses), full // 8)
        return [*crosses, mixture(source, self._control, timing, spare)]

    def _length(self, frames: int | Length, first: list[Cross]) -> int:
        assert self.timing
        if isinstance(frames, int):
            return frames
        if frames.value:
            return frames.value.frames(self.timing)
        finished = self.total + sum(cross.frames for cross in first)
        return min(max(finished, 2 * Length.FULL.value.frames(self.timing)), _MAX_SOAK_FRAMES)

    def _in_turn(self, crosses: list[Cross], first_turn: int) -> Iterator[Batch]:
        """Turns start short, so that even a short run meets every cross, and grow."""
        for turn in count():
            if not (unfinished := [cross for cross in crosses if cross.tried < cross.size]):
                return
            heaviest = max(max(cross.weight for cross in unfinished), 1)
            frames = min(first_turn << min(turn, 10), self._most / heaviest)
            for cross in unfinished:
                if not self._left:
                    return
                batch = cross.take(frames * cross.weight, int(self._left))
                self._left -= int(batch.whole.sum())
                yield self._dressed(batch)

    def _measure(self, opening: Batch, seen: Observation) -> None:
        latencies = np.maximum(seen.left - seen.entered, 1)
        alone = np.array([0, *range(TIMED_FRAMES, len(opening))])
        slowest = alone[latencies[alone].argmax()]
        self.timing = Timing(
            interval=max(int(np.diff(seen.left[:TIMED_FRAMES]).max()), 1),
            latency=int(latencies[slowest]),
            first_latency=int(latencies[0]),
            slowest=self._plain(opening, slowest) if np.ptp(latencies[alone]) else None,
        )

    def _plain(self, batch: Batch, row: int) -> Batch:
        rows = slice(row, row + 1)
        return Batch.of(self._config, "", batch.samples[rows], batch.missing[rows])

    def _timed(self, batch: Batch) -> Batch:
        batch.ends_burst[-1] = True
        batch.accesses[0] = tuple(self._control.opening)
        return batch

    def _dressed(self, batch: Batch) -> Batch:
        batch.ends_burst[-1] = True
        batch.accesses[0] = (*self._control.each_batch, *batch.accesses[0])
        if addressing := self._source.ports.addressing:
            with_loading(batch, addressing, self._rng, is_timed=not self._has_begun)
        self._has_begun = True
        return with_junk(self._config, batch, self._rng)
