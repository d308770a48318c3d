"""The crosses of time: pauses of every scale, and sweeps of one event's phase against another's.

Whatever happens inside a design follows, after some fixed delay, a word that came in, a word that
went out, or a reset. So moving one of those a cycle at a time against the others, over a whole
frame's passage, makes any two events inside it meet in one cycle.
"""

from collections.abc import Callable, Iterator
from enum import IntEnum
from functools import partial

import numpy as np

from .batch import LONG_STALL, SHARE_UNIT, Batch, Counts, Reset, share_in_cycles
from .cross import Cross, combinations, near_first
from .source import FrameSource, Timing

_MARGIN_CYCLES = 8
"""A sweep goes on for this long after a frame's passage."""
# The scales that a slow simulator can afford come first; 2¹⁰ fills most buffers.
_OCTAVES = (10, 2, 6, 4, 8, 0, 7, 3, 9, 5, 1, 11, 12, 13, 14, 15, 16)
_FILLING_OCTAVE = 10
_DEEPEST_BUFFER = 4096
# Within this many cycles of the latency, most designs pass through states that last one cycle.
_THRESHOLD_CYCLES = 64
# Time for the next word to be offered, in a design that sends one only every few cycles.
_WORD_CYCLES = 6
_FULL_SCALE_SHARE = 0.2

_INPUT = -1
"""The input's number among the streams. The outputs are numbered from 0."""

_INTERRUPTED = "cut short by a reset"
_AFTER = "after a reset"


class _Pause(IntEnum):
    """The word of a frame that a long pause comes at."""

    FIRST_WORD = 0
    ANY_WORD = 1
    LAST_WORD = 2


class _During(IntEnum):
    """What a design is doing with a frame when a reset comes."""

    LOADING = 0
    OUTPUT = 1
    STALL = 2
    PADDING = 3
    """Filling a frame up after an early TLAST."""


class TimeCrosses:
    """The crosses of time for one design, as far as its ports allow them.

    A frame's passage is the time from its first sample until the design is done with it. A trial
    is the burst that tries one phase. It has a backlog if one more frame is waiting in the design.
    """

    def __init__(self, source: FrameSource, timing: Timing) -> None:
        self._source = source
        self._timing = timing
        self._rng = source.rng
        self._length = source.config.length
        self._passage = max(timing.latency, timing.interval) + self._length + _MARGIN_CYCLES
        self._stallable = {
            stream: name
            for stream, (name, wires) in enumerate(source.ports.outputs.items())
            if "ready" in wires
        }
        """The names of the outputs that have a ready, by their numbers."""

    def crosses(self) -> Iterator[Cross]:
        """Yield every cross. Each sweep covers a frame's whole passage."""
        interval, latency = self._timing.interval, self._timing.latency
        landmarks = [0, interval, interval - self._length, latency, latency - self._length]
        passage = near_first(range(self._passage), landmarks, self._rng)
        backlog = near_first(range(self._passage + interval), landmarks, self._rng)
        yield self._long_pauses()
        if self._source.ports.overlaps:
            yield _sweep("arrival", passage, self._arrivals, frames=2, weight=2)
            yield _sweep("arrival behind a backlog", backlog, self._arrivals, frames=3)
        for stream, name in self._stallable.items():
            on_first = partial(self._stalls, stream=stream, word=0)
            on_last = partial(self._stalls, stream=stream, word=self._source.words - 1)
            yield _sweep(f"{name} ready on a first word", passage, on_first, frames=2, weight=2)
            yield _sweep(f"{name} ready on a last word", backlog, on_last, frames=3)
        if self._source.ports.reset:
            landmarks = [0, latency - _THRESHOLD_CYCLES // 4]
            phases = near_first(range(self._passage), landmarks, self._rng)
            yield _sweep("reset", phases, self._resets, frames=1, weight=2)
            yield _sweep("reset behind a backlog", backlog, self._resets_in_backlog, frames=2)
            yield self._resets_by_word()

    def every_cycle(self, cycles: int) -> Iterator[Cross]:
        """A reset, and a second frame's end, in each of that many cycles after a frame."""
        if self._source.ports.overlaps:
            idles = np.arange(max(cycles - self._length, 0))
            yield _sweep("arrival", idles, self._arrivals, frames=2)
        if self._source.ports.reset:
            yield _sweep("reset", np.arange(cycles), self._resets, frames=1)

    def _trials(self, label: str, count: int, frames: int) -> Batch:
        """Make ``count`` bursts of that many frames, which all take the design equally long."""
        fmt = self._source.config.sample
        slowest = self._timing.slowest
        if slowest is None:
            batch = self._source.follow_up_frames(label, count * frames)
            rows = np.flatnonzero(self._rng.random(len(batch)) < _FULL_SCALE_SHARE)
            batch.samples[rows] = self._source.full_scale_frames(label, len(rows)).samples
            batch.reals[rows] = fmt.real(batch.samples[rows])
        else:
            batch = slowest[np.zeros(count * frames, int)].labelled(label)
            # The negative of a frame has other words, and takes as long.
            batch.samples[1::2] = np.minimum(-batch.samples[1::2], fmt.max_code)
            batch.reals = fmt.real(batch.samples)
        batch.ends_burst[:] = np.arange(len(batch)) % frames == frames - 1
        return batch

    def _arrivals(self, phases: Counts, frames: int) -> Batch:
        """Trials whose last frame is held back for each of these counts of cycles."""
        batch = self._trials("one frame arriving behind another", len(phases), frames)
        batch.idles[frames - 1 :: frames, 0] = phases
        return batch

    def _stalls(self, phases: Counts, frames: int, *, stream: int, word: int) -> Batch:
        """Trials in which a word of the first frame stalls for each of these counts of cycles."""
        batch = self._trials("a stall while the next frame passes", len(phases), frames)
        batch.stalls[::frames, stream, word] = _plain_stall(phases)
        return batch

    def _long_pauses(self) -> Cross:
        """Each power of two of cycles, as an idle and as a stall, at a frame's ends and inside."""
        cells = combinations(_OCTAVES, tuple(_Pause), (_INPUT, *self._stallable))
        octaves, _, streams = cells.T
        # Behind a stall come more frames than the design can take meanwhile.
        most = max(_DEEPEST_BUFFER // self._length, 8)
        queued = np.clip((1 << octaves) // self._timing.interval + 3, 3, most)
        queued = np.where(octaves >= _FILLING_OCTAVE, np.maximum(queued, 6), queued)
        frames = np.where(streams == _INPUT, 2, queued)
        return Cross(
            "pauses of 1 to 65,536 cycles",
            np.column_stack([cells, frames]),
            self._paused_bursts,
            frames_per_cell=frames,
            weight=3,
        )

    def _paused_bursts(self, cells: Counts) -> Batch:
        """A burst for each cell, which is an octave, a place, a stream and a count of frames."""
        rng = self._rng
        *_, frames = cells.T
        batch = self._source.follow_up_frames("a long pause", frames.sum())
        first_rows = frames.cumsum() - frames
        for row, (octave, place, stream, _) in zip(first_rows, cells.tolist(), strict=True):
            any_word = int(rng.integers(self._length))
            word = {_Pause.FIRST_WORD: 0, _Pause.ANY_WORD: any_word, _Pause.LAST_WORD: -1}[place]
            power = 1 << octave
            cycles = power + rng.integers(min(octave, 1), power // 8 + 2)
            if stream == _INPUT:
                batch.idles[row + 1, word] = cycles
            else:
                sign = rng.choice([1, -1])
                batch.stalls[row, stream, word % self._source.words] = sign * _plain_stall(cycles)
        batch.ends_burst[first_rows - 1] = True
        return batch

    def _resets(self, phases: Counts, frames: int) -> Batch:
        """One frame with every flag raised, or else the slowest one, then a reset."""
        count = len(phases)
        if self._timing.slowest is None:
            interrupted = self._source.full_scale_frames(_INTERRUPTED, count)
        else:
            interrupted = self._timing.slowest[np.zeros(count, int)].labelled(_INTERRUPTED)
        # Leaving TLAST out raises the flag of a framing error.
        interrupted.closed[:] = not self._source.has("input", "last")
        interrupted.resets[:] = [self._reset_after(phase) for phase in phases.tolist()]
        return self._with_follow_ups([interrupted], frames)

    def _resets_in_backlog(self, phases: Counts, frames: int) -> Batch:
        """Two frames of any kind, the first of them stalled half the time, then a reset."""
        first = self._source.stress_frames(_INTERRUPTED, len(phases))
        second = self._source.stress_frames(_INTERRUPTED, len(phases))
        is_stalled = self._rng.random((len(phases), 2)) < 0.5
        first.stalls[:, :, 0] = np.where(is_stalled, LONG_STALL, 0)
        second.resets[:] = [self._reset_after(phase) for phase in phases.tolist()]
        return self._with_follow_ups([first, second], frames)

    def _resets_by_word(self) -> Cross:
        """A reset after each input word, after an early TLAST there, and at each output word."""
        length = self._length
        words = near_first(range(1, length), [1, length // 2, length - 1], self._rng)
        states = [_During.LOADING, _During.OUTPUT, _During.STALL]
        if self._source.has("input", "last"):
            states.append(_During.PADDING)

        def make(cells: Counts) -> Batch:
            batch = self._source.stress_frames(_INTERRUPTED, len(cells))
            for row, (word, state) in enumerate(cells.tolist()):
                self._interrupt(batch, row, word, _During(state))
            return self._with_follow_ups([batch], frames=1)

        return Cross("reset at each word", combinations(words, tuple(states)), make, weight=2)

    def _interrupt(self, batch: Batch, row: int, word: int, during: _During) -> None:
        """Cut a row short with a reset at that word of its input, or of its output."""
        cycles = int(self._rng.choice([1, 1, 3]))
        output_word = word % self._source.words
        if during is _During.OUTPUT:
            reset = Reset(words_out=output_word, cycles=cycles)
        elif during is _During.STALL:
            batch.stalls[row, 0, output_word] = LONG_STALL
            reset = Reset(words_out=output_word, delay=_WORD_CYCLES, cycles=cycles)
        else:
            batch.sizes[row] = word
            batch.closed[row] = during is _During.PADDING
            reset = Reset(delay=int(self._rng.integers(3)), cycles=cycles)
        batch.resets[row] = reset

    def _with_follow_ups(self, interrupted: list[Batch], frames: int) -> Batch:
        """Each trial's interrupted rows, then frames that show what the reset left behind."""
        trials = len(interrupted[0])
        after = [self._source.follow_up_frames(_AFTER, trials) for _ in range(frames)]
        for batch in interrupted:
            batch.ends_burst[:] = False
        after[-1].ends_burst[:] = True
        return Batch.interleaved([*interrupted, *after])

    def _reset_after(self, cycles: int) -> Reset:
        """A reset that many cycles after a burst's last word, stated as a share of the latency."""
        latency = self._timing.first_latency
        if min(cycles, abs(cycles - latency)) < _THRESHOLD_CYCLES:
            # Near either end of the latency, the cycles are counted from that end.
            share = SHARE_UNIT if 2 * cycles > latency else 0
        else:
            share = SHARE_UNIT * cycles // latency
        return Reset(share=share, delay=cycles - share_in_cycles(share, latency))


def _sweep(
    name: str,
    phases: Counts,
    make: Callable[[Counts, int], Batch],
    *,
    frames: int,
    weight: float = 1,
) -> Cross:
    """A cross with a cell for each phase. ``make`` takes some phases, and the frames for each."""
    return Cross(
        f"phases of {name}",
        phases,
        lambda some: make(some, frames),
        frames_per_cell=frames,
        weight=weight,
        sweeps_phases=True,
    )


def _plain_stall(cycles: Counts) -> Counts:
    """Make a stall one cycle longer where its count would be taken for ``LONG_STALL``."""
    return cycles + (cycles == LONG_STALL)
