"""The crosses of time: pauses of every scale, and sweeps of one event's phase against another's.

Whatever happens inside a design follows, after some fixed delay, a word that came in, a word that
went out, or a reset. So moving one of those a cycle at a time against the others, over a whole
frame's passage, makes any two events inside it meet in one cycle.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum, StrEnum
from functools import partial

import numpy as np

from .batch import LONG_STALL, SHARE_UNIT, Batch, Counts, Reset, share_in_cycles
from .cross import Cross, combinations, near_first
from .source import FrameSource, Timing

_MARGIN_CYCLES = 8
"""A sweep goes on for this long after a frame's passage."""
# The scales that a slow simulator can afford come first; 2¹⁰ fills most buffers.
_OCTAVES = (10, 2, 6, 4, 8, 0, 7, 3, 9, 5, 1, 11, 12, 13, 14, 15, 16)
_LONGEST_OCTAVE = 20
_MOST_EXTRA_CYCLES = 8192
"""A pause lasts its power of two, and up to an eighth more but no more than this."""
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


@dataclass(frozen=True, kw_only=True)
class Scene:
    """What a design is given before the event of a trial, from whose end the phases count."""

    frames: int
    """The frames that are sent back to back."""
    stalled: tuple[int, int] | None = None
    """An output and a word of the first frame, if the phases count from a stall of that word."""
    has_backlog: bool = False
    """Whether one more frame than usual is waiting in the design."""


ALONE = Scene(frames=1)
_BACKLOG = Scene(frames=2, has_backlog=True)


class Event(StrEnum):
    """What a sweep moves against a frame's passage, in the words of a verdict."""

    RESET = "a reset"
    ARRIVAL = "a new frame"
    READY = "a change of ready"


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """One event in one scene. ``make`` takes some phases, and the whole frames for each."""

    name: str
    event: Event
    scene: Scene
    make: Callable[[Counts, int], Batch]
    frames: int

    def cross(self, name: str, phases: Counts, *, essential: bool = False) -> Cross:
        """A cross with a cell for each of these phases."""
        return Cross(
            name,
            phases,
            lambda some: self.make(some, self.frames),
            frames_per_cell=self.frames,
            weight=1 if self.scene.has_backlog else 2,
            essential=essential,
        )


class TimeCrosses:
    """The crosses of time for one design, as far as its ports allow them.

    A frame's passage is the time from its first sample until the design is done with it. A trial
    is the burst that tries one phase.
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
        self.sweeps = list(self._sweeps())

    def cycles(self, scene: Scene) -> int:
        """The count of phases after a scene, which last until the design is done."""
        return self._passage + (self._timing.interval if scene.has_backlog else 0)

    def phase_crosses(self) -> Iterator[Cross]:
        """For each sweep, a cross of all its phases, with those near the passage's ends first."""
        interval, latency = self._timing.interval, self._timing.latency
        for sweep in self.sweeps:
            landmarks = [0, interval, interval - self._length, latency, latency - self._length]
            if sweep.event is Event.RESET and sweep.scene == ALONE:
                landmarks = [0, latency - _THRESHOLD_CYCLES // 4]
            phases = near_first(range(self.cycles(sweep.scene)), landmarks, self._rng)
            yield sweep.cross(f"phases of {sweep.name}", phases)

    def other_crosses(self) -> Iterator[Cross]:
        """The pauses, and the resets at each word."""
        yield self._pauses("pauses of 1 to 65,536 cycles", _OCTAVES, weight=3)
        if self._source.ports.reset:
            yield self._resets_by_word()

    def longest_pauses(self) -> Cross:
        """Pauses that outlast any counter of twenty bits."""
        return self._pauses(f"pauses of {1 << _LONGEST_OCTAVE:,} cycles", (_LONGEST_OCTAVE,))

    def every_cycle(self, cycles: int) -> Iterator[Cross]:
        """A reset, and a second frame's end, in each of that many cycles after a frame."""
        for sweep in self.sweeps:
            if sweep.scene == ALONE:
                count = cycles - self._length if sweep.event is Event.ARRIVAL else cycles
                yield sweep.cross(f"phases of {sweep.name}", np.arange(max(count, 0)))

    def _sweeps(self) -> Iterator[Sweep]:
        """Each event that the ports allow, in an empty design and behind a backlog."""
        if self._source.ports.overlaps:
            arrival = partial(Sweep, event=Event.ARRIVAL, make=self._arrivals)
            yield arrival(name="arrival", scene=ALONE, frames=2)
            yield arrival(name="arrival behind a backlog", scene=_BACKLOG, frames=3)
        for stream, name in self._stallable.items():
            on_first = Scene(frames=2, stalled=(stream, 0))
            on_last = Scene(frames=3, stalled=(stream, self._source.words - 1), has_backlog=True)
            for scene, word in ((on_first, "first"), (on_last, "last")):
                yield Sweep(
                    name=f"{name} ready on a {word} word",
                    event=Event.READY,
                    scene=scene,
                    make=partial(self._stalls, scene),
                    frames=scene.frames,
                )
            yield Sweep(
                name=f"a fall of {name} ready",
                event=Event.READY,
                scene=on_first,
                make=partial(self._falls, on_first),
                frames=on_first.frames,
            )
        if self._source.ports.reset:
            reset = partial(Sweep, event=Event.RESET)
            yield reset(name="reset", scene=ALONE, make=self._resets, frames=1)
            yield reset(
                name="reset behind a backlog",
                scene=_BACKLOG,
                make=self._resets_in_backlog,
                frames=2,
            )

    def trials(self, label: str, count: int, frames: int) -> Batch:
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
        batch = self.trials("one frame arriving behind another", len(phases), frames)
        batch.idles[frames - 1 :: frames, 0] = phases
        return batch

    def _stalls(self, scene: Scene, phases: Counts, frames: int) -> Batch:
        """Trials in which a word of the first frame stalls for each of these counts of cycles."""
        assert scene.stalled
        stream, word = scene.stalled
        batch = self.trials("a stall while the next frame passes", len(phases), frames)
        batch.stalls[::frames, stream, word] = plain_stall(phases)
        return batch

    def _falls(self, scene: Scene, phases: Counts, frames: int) -> Batch:
        """The same trials, in which ready is then high for one cycle, and falls again."""
        assert scene.stalled
        stream, word = scene.stalled
        batch = self._stalls(scene, phases, frames)
        next_row, next_word = divmod(word + 1, self._source.words)
        cycles = self._rng.integers(1, _WORD_CYCLES, len(phases), endpoint=True)
        batch.stalls[next_row::frames, stream, next_word] = cycles
        return batch

    def _pauses(self, name: str, powers: tuple[int, ...], *, weight: float = 1) -> Cross:
        """Each power of two of cycles, as an idle and as a stall, at a frame's ends and inside."""
        cells = combinations(powers, tuple(_Pause), (_INPUT, *self._stallable))
        octaves, _, streams = cells.T
        # Behind a stall come more frames than the design can take meanwhile.
        most = max(_DEEPEST_BUFFER // self._length, 8)
        queued = np.clip((1 << octaves) // self._timing.interval + 3, 3, most)
        queued = np.where(octaves >= _FILLING_OCTAVE, np.maximum(queued, 6), queued)
        frames = np.where(streams == _INPUT, 2, queued)
        return Cross(
            name,
            np.column_stack([cells, frames]),
            self._paused_bursts,
            frames_per_cell=frames,
            weight=weight,
            essential=True,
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
            cycles = power + rng.integers(min(octave, 1), min(power // 8, _MOST_EXTRA_CYCLES) + 2)
            if stream == _INPUT:
                batch.idles[row + 1, word] = cycles
            else:
                sign = rng.choice([1, -1])
                batch.stalls[row, stream, word % self._source.words] = sign * plain_stall(cycles)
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


def plain_stall(cycles: Counts) -> Counts:
    """Make a stall one cycle longer where its count would be taken for ``LONG_STALL``."""
    return cycles + (cycles == LONG_STALL)
