"""What a run sends to a core with a front end: crosses of pulses, or a user's own stream."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from hermite_hdl.cores.hardware import Hardware
from hermite_hdl.front_end.queue import QUEUED_FRAMES
from hermite_model import InputError, Pulses
from hermite_model.fixed.front_end import samples_after
from hermite_model.fixedpoint.formats import Reals
from hermite_model.frames import Frames

from ...cores import checks_of
from ...design.ports import PortMap
from ..batch import Batch, Counts, Observation, Reset, StreamPart
from ..clocks import ClockRates
from ..cross import ControlTraffic, combinations, near_first
from ..lengths import SOAK_HISTORY_FRAMES, Length
from ..source import Timing
from ..traffic import pauses, under_traffic
from ..values.frames import real_batch
from . import signals
from .signals import StreamWriter

_MOST_VALUES = 48
"""A cross tries at most this many of the values that a distance can take."""
_CELLS_IN_A_BATCH = 12
_BATCH_SAMPLES = 1 << 16
_MAX_BATCH_FRAMES = 256
_LONG_STREAM_SAMPLES = 150_000
"""One stream of a whole run has this many samples, which passes 2¹⁷."""
_LONG_STREAM_PULSES = 1_500


@dataclass
class StreamCross:
    """A list of cells, each one combination of conditions, and how many of them were sent."""

    name: str
    cells: Counts
    make: Callable[[list[list[int]]], Batch | None]
    """Makes the batch of some cells, or None if their stream has no pulse."""
    cells_in_a_batch: int = 1
    follow_up: Callable[[], Batch | None] | None = None
    """Makes a batch that is sent straight after each of those."""
    tried: int = 0

    @property
    def size(self) -> int:
        """The count of its cells."""
        return len(self.cells)


class StreamPlan:
    """The stimulus for one design with a front end.

    Each of our own batches is a stream from reset. In some, pulses come faster than a core can take
    them, and only its answer shows how many of those made a frame.
    """

    def __init__(self, hardware: Hardware, ports: PortMap, seed: int) -> None:
        self._config = hardware.whole_config
        self._frame_config = hardware.config
        self._rng = np.random.default_rng(seed)
        self._control = checks_of(hardware).control_traffic() if ports.control else ControlTraffic()
        self._latency = hardware.component().latency
        self._batch_frames = min(_BATCH_SAMPLES // self._config.length, _MAX_BATCH_FRAMES)
        self._can_overload = False
        self._sent = 0
        self._limit = math.inf
        self.clocking = ClockRates(ports).clocking
        self.total = 0
        """The whole frames in the run. Unless they are counted, it is an estimate until the end."""
        self.longest_stream = 0
        """The most whole frames between two resets."""
        self.crosses: list[StreamCross] = []
        self.timing: Timing | None = None
        """The design's timing. Set it beforehand if the design cannot be run to measure it."""

    def given(self, pulses: Reals | Pulses) -> Iterator[Batch]:
        """The caller's stream, which waits for the design, so that every pulse is compared."""
        assert isinstance(pulses, Pulses)
        length = self._config.length
        self.total = self.longest_stream = len(pulses)
        # Missing samples push the last frame out of the delay line.
        padded = replace(
            pulses,
            samples=np.pad(pulses.samples, (0, length)),
            missing=np.pad(pulses.missing, (0, length), constant_values=True),
        )
        start = 0
        for first in range(0, len(pulses), self._batch_frames):
            some = padded[first : first + self._batch_frames]
            stop = int(some.completions[-1]) + 1
            batch = self._batch(some, "from the input", start=start, stop=stop)
            if first:
                batch.accesses[0] = tuple(self._control.each_batch)
                self._add_traffic(batch)
            yield batch
            start = stop

    def own(self, frames: int | Length, every_cycle: int = 0) -> Iterator[Batch]:
        """Our own streams: one that times the design, each cross in turn, and random pulses."""
        if every_cycle:
            raise InputError("`every_cycle` times whole frames, so it cannot go with `trigger`")
        self._can_overload = self.timing is None
        if isinstance(frames, int):
            self._limit = self.total = frames
        yield from self._counted(self._timed_batch())
        if self._sent >= self._limit:
            return
        assert self.timing
        enough = self._enough_frames(frames, self.timing)
        self.crosses = list(self._crosses(is_whole=self._limit == math.inf or enough > 10_000))
        while self._sent < self._limit:
            unfinished = [cross for cross in self.crosses if cross.tried < cross.size]
            if not unfinished and self._sent >= enough:
                break
            for cross in unfinished:
                cells = cross.cells[cross.tried : cross.tried + cross.cells_in_a_batch]
                if self._sent < self._limit:
                    cross.tried += len(cells)
                    yield from self._counted(cross.make(cells.tolist()))
                if cross.follow_up and self._sent < self._limit:
                    yield from self._counted(cross.follow_up())
            if self._sent < min(enough, self._limit):
                count = min(max(self._sent // 8, 8), self._batch_frames)
                yield from self._counted(self._random_batch(count) or self._timed_batch())
        self.total = self._sent

    def _enough_frames(self, frames: int | Length, timing: Timing) -> int:
        """The frames that a run has at least. One that is not whole ends there."""
        if frames is Length.SOAK:
            enough = SOAK_HISTORY_FRAMES
        elif frames is Length.EVERY_CROSS:
            enough = 0
        else:
            enough = frames if isinstance(frames, int) else frames.frames(timing)
        if isinstance(frames, int) or not frames.is_whole:
            self._limit = enough
        self.total = enough
        return enough

    def _counted(self, batch: Batch | None) -> Iterator[Batch]:
        """Send a batch, or as much of it as the run has frames left for, and count its frames."""
        if batch is None:
            return
        stream = batch.stream
        assert stream
        if not batch.whole.any():
            yield batch
            return
        if len(batch) > self._limit - self._sent:
            listener = batch.listener
            batch = batch[: int(self._limit - self._sent)]
            batch.listener = listener
            assert batch.stream
            stop = int(batch.stream.pulses.completions[-1]) + 1
            batch.stream = replace(batch.stream, stop=stop, idles=stream.idles[:stop])
        frames = len(batch)

        def count_frames(seen: Observation) -> None:
            nonlocal frames
            frames = len(seen.accepted)

        if stream.may_lose:
            batch.listener = count_frames
        batch.in_history = True
        yield batch
        self._sent += frames
        self.longest_stream = max(self.longest_stream, frames)

    def _crosses(self, *, is_whole: bool) -> Iterator[StreamCross]:
        length = self._config.length
        after = samples_after(self._config)
        assert self.timing

        def near(values: range, *landmarks: int) -> Counts:
            return near_first(values, list(landmarks), self._rng)[:_MOST_VALUES]

        def of_pieces(name: str, write: Callable[..., None], cells: Counts) -> StreamCross:
            return StreamCross(name, cells, partial(self._paced_batch, write), _CELLS_IN_A_BATCH)

        def of_streams(name: str, write: Callable[..., None], cells: Counts) -> StreamCross:
            return StreamCross(name, cells, partial(self._paced_batch, write, rests_first=False))

        levels = np.tile(combinations((1, 0, 2, -1), (0, 1)), (6, 1))
        yield of_pieces("the trigger's level", signals.near_the_level, levels)
        widths = near(range(length + 3), 0, after, 2 * after)
        tops = combinations(widths, range(len(signals.TOPS)))
        yield of_pieces("tops of pulses", signals.with_a_top, tops)
        distances = near(range(1, 2 * length + 3), after, length)
        yield of_pieces("two pulses", signals.two_pulses, combinations(distances, (-1, 0, 1)))
        moves = combinations((3, 1, 12), range(len(signals.MOVES)))[:, ::-1]
        yield of_streams("a moving baseline", signals.moving_baseline, moves)
        times = near(range(length + 2), 0, length // 2, length)[: _MOST_VALUES // 4]
        starts = combinations(times, range(len(signals.STARTS)))
        yield of_streams("a stream's start", signals.early_pulse, starts)
        passage = after + length + self.timing.latency + length
        moments = near_first(range(passage), [0, after, after + length], self._rng)
        cells = moments[: 2 * _MOST_VALUES, None]
        yield StreamCross(
            "a reset in a pulse", cells, self._cut_batch, follow_up=self._sudden_batch
        )
        if self._can_overload:
            yield StreamCross("too many pulses", combinations(range(4), range(4)), self._overload)
        if is_whole:
            yield StreamCross("a long stream", np.zeros((1, 1), np.int64), self._long_batch)

    def _writer(self) -> StreamWriter:
        position = self._rng.choice([0, 0.05, 0.5, 1, self._rng.random()])
        return StreamWriter(self._config, self._rng, position=position)

    def _timed_batch(self) -> Batch:
        """As many pulses as surely find room, a frame apart and with no pause."""
        stream = StreamWriter(self._config, self._rng, position=0)
        stream.rest(1)
        for _ in range(QUEUED_FRAMES):
            heights = np.zeros(self._config.length)
            heights[:2] = stream.height(), stream.level // 2
            stream.add("a pulse to time the design", heights)
        stream.rest()
        batch = self._batch_of(stream)
        assert batch
        assert batch.stream
        batch.stream = replace(batch.stream, is_paced=False)
        if self.timing is None:
            batch.listener = self._measure_timing
        return batch

    def _measure_timing(self, seen: Observation) -> None:
        left = seen.left[0]
        latency = max(int(left[0, 0] - seen.accepted[0, -1]), 1)
        interval = int(np.diff(left[:, -1]).max(initial=self._config.length))
        self.timing = Timing(interval=interval, latency=latency, first_latency=latency)

    def _paced_batch(
        self, write: Callable[..., None], cells: list[list[int]], *, rests_first: bool = True
    ) -> Batch | None:
        stream = self._writer()
        if rests_first:
            stream.rest()
        for cell in cells:
            write(stream, *cell)
        batch = self._whole_batch(stream)
        if batch and self._rng.random() < 0.5:
            self._add_traffic(batch)
        return batch

    def _random_batch(self, count: int) -> Batch | None:
        """Random pulses under random traffic, at about the rate that the design can take."""
        stream = self._writer()
        spacing = self._rng.choice([0.7, 1.5, 3])
        signals.random_pulses(stream, count, "a random pulse", spacing=spacing)
        batch = self._whole_batch(stream)
        if not batch:
            return None
        self._add_traffic(batch)
        self._add_writes(batch)
        if self._can_overload and self._rng.random() < 0.5:
            self._let_run(batch, load=2 ** self._rng.uniform(-1.5, 0.7))
        return batch

    def _overload(self, cells: list[list[int]]) -> Batch | None:
        """Pulses at ever higher rates, while the outputs stall in one of four ways."""
        ((rate, stalling),) = cells
        assert self.timing
        stream = self._writer()
        signals.random_pulses(stream, 48, "one of too many pulses", spacing=0.6 + rate / 4)
        batch = self._whole_batch(stream)
        if not batch:
            return None
        self._let_run(batch, load=(math.inf, 4, 2, 1.2)[rate])
        assert batch.stream
        # Enough for more pulses than the core has room for.
        long_stall = int((batch.stream.idles.sum() + len(stream)) * self._rng.uniform(0.5, 0.8))
        if stalling == 1:
            under_traffic(batch, self._rng)
        elif stalling:
            stalls = (long_stall, 0) if stalling == 2 else (long_stall // 2, long_stall)
            batch.stream = replace(batch.stream, first_stalls=stalls)
        return batch

    def _cut_batch(self, cells: list[list[int]]) -> Batch | None:
        """A reset so many cycles after a peak, while earlier frames are still in the design."""
        ((moment,),) = cells
        stream = self._writer()
        signals.random_pulses(stream, 2, "cut short by a reset", spacing=1)
        stream.rest(1.5)
        stream.add("cut short by a reset", [stream.to_rail])
        tail = self._rng.choice([0, stream.to_rail // 2])
        stream.add("cut short by a reset", tail + stream.noise(moment))
        batch = self._batch_of(stream)
        if not batch:
            return None
        assert batch.stream
        batch.stream = replace(batch.stream, is_paced=len(batch) >= QUEUED_FRAMES)
        batch.resets[-1] = Reset(cycles=1 + moment % 2)
        if moment % 3 == 0 and not batch.stream.is_paced:
            until_the_reset = len(stream) + self._latency
            batch.stream = replace(batch.stream, first_stalls=(until_the_reset, until_the_reset))
        return batch

    def _sudden_batch(self) -> Batch | None:
        """A pulse at once, before other samples can wash out what a reset has left behind."""
        first_time = 1 if self._config.baseline_samples else 0
        return self._paced_batch(signals.early_pulse, [[first_time, 0]], rests_first=False)

    def _long_batch(self, cells: list[list[int]]) -> Batch | None:
        """One stream with a sample in every cycle, which takes the counters far."""
        stream = self._writer()
        length = self._config.length
        count = min(_LONG_STREAM_PULSES, _LONG_STREAM_SAMPLES // length)
        spacing = _LONG_STREAM_SAMPLES / count / length
        signals.random_pulses(stream, count, "a pulse of a long stream", spacing=spacing)
        batch = self._whole_batch(stream)
        if batch and self._can_overload:
            self._let_run(batch, load=math.inf)
            assert batch.stream
            batch.stream = replace(batch.stream, first_stalls=(len(stream) * 3 // 4, 0))
        return batch

    def _whole_batch(self, stream: StreamWriter) -> Batch | None:
        """End a stream with one more pulse, whose frame shows the state that the others left."""
        stream.rest()
        stream.add("a pulse after the others", [stream.to_rail])
        stream.rest()
        return self._batch_of(stream)

    def _batch_of(self, stream: StreamWriter) -> Batch | None:
        """The batch of one of our own streams, if any frame of it gets into the core."""
        pulses, labels = stream.finished()
        is_complete = pulses.completions < len(stream)
        if not is_complete.any():
            return None
        batch = self._batch(pulses[is_complete], labels[is_complete], start=0, stop=len(stream))
        assert batch.stream
        batch.stream = replace(batch.stream, ends_in_reset=True)
        return batch

    def _batch(self, pulses: Pulses, labels: str | np.ndarray, *, start: int, stop: int) -> Batch:
        """A batch with a row for each pulse, whose stream is paced and has no pause."""
        batch = real_batch(self._frame_config, "", Frames.of(pulses.frames, self._config.length))
        batch.labels[:] = labels
        batch.accesses[0] = (*self._control.each_batch, *self._control.opening)
        batch.in_history = True
        fmt = self._config.sample
        batch.stream = StreamPart(
            pulses=pulses,
            start=start,
            stop=stop,
            idles=np.zeros(stop - start, np.int64),
            junk=int(self._rng.integers(fmt.min_code, fmt.max_code, endpoint=True)),
            quiet_cycles=self._latency,
        )
        return batch

    def _add_traffic(self, batch: Batch) -> None:
        assert batch.stream
        under_traffic(batch, self._rng)
        share = self._rng.choice([0, 0.02, 0.3])
        batch.stream.idles[:] = pauses(self._rng, share, batch.stream.idles.shape)

    def _add_writes(self, batch: Batch) -> None:
        """Change a setting before the stream starts, if the design has any."""
        trial = self._control.at_random(self._frame_config, batch[:], self._rng)
        length = self._config.length
        groups = [[each for each in row if each.word < length] for row in trial.accesses[1:]]
        writes = [replace(write, word=0) for write in next(filter(None, groups), [])]
        batch.accesses[0] = (*writes, *batch.accesses[0])

    def _let_run(self, batch: Batch, *, load: float) -> None:
        """Have a stream wait for nothing, with pulses at ``load`` times the design's rate."""
        stream = batch.stream
        assert stream
        assert self.timing
        samples = len(stream.idles)
        cycles = len(batch) * self.timing.interval / load
        idles = self._rng.poisson(max(cycles / samples - 1, 0), samples)
        batch.stream = replace(stream, idles=idles, is_paced=False, may_lose=True)
