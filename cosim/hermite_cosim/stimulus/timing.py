"""The crosses of time: pauses of every scale, and sweeps of one event's phase against another's.

Whatever happens inside a design follows, after some fixed delay, a word that came in, a word that
went out, or a reset. So moving one of those a cycle at a time against the others, over a whole
frame's passage, makes any two events inside it meet in one cycle.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from .batch import LONG_STALL, SHARE_UNIT, Batch, Counts, Reset
from .cross import Cross, combinations, near_first
from .source import FrameSource, Timing

PHASES = "phases of "
"""How the name of each sweep starts."""

_SLACK = 8
# The scales that a slow simulator can afford come first; 2¹⁰ fills most buffers.
_OCTAVES = (10, 2, 6, 4, 8, 0, 7, 3, 9, 5, 1, 11, 12, 13, 14, 15, 16)
_DEEPEST_BUFFER = 4096
_INTERRUPTED, _AFTER = "cut short by a reset", "after a reset"
# Within this many cycles of the latency, most designs pass through states that last one cycle.
_THRESHOLD_CYCLES = 64
# Time for the next word to be offered, in a design that sends one only every few cycles.
_WORD_CYCLES = 6


class TimeCrosses:
    """The crosses of time for one design, as far as its ports allow them."""

    def __init__(self, source: FrameSource, timing: Timing) -> None:
        self._source, self._timing, self._rng = source, timing, source.rng
        self._length = source.config.length
        self._last_word = source.words - 1
        self._passage = max(timing.latency, timing.interval) + self._length + _SLACK
        outputs = enumerate(source.ports.outputs.values())
        self._stallable = [stream for stream, wires in outputs if "ready" in wires]

    def crosses(self) -> Iterator[Cross]:
        """Every cross, the sweeps over a frame's whole passage."""
        interval, latency, length = self._timing.interval, self._timing.latency, self._length
        marks = [0, *(event - word for event in (interval, latency) for word in (0, length))]
        passage = near_first(range(self._passage), marks, self._rng)
        backlog = near_first(range(self._passage + interval), marks, self._rng)
        yield self._pauses()
        if self._source.ports.overlaps:
            yield self._sweep("arrival", passage, self._arrivals, 2, weight=2)
            yield self._sweep("arrival behind a backlog", backlog, self._arrivals, 3)
        for stream in self._stallable:
            name = f"{list(self._source.ports.outputs)[stream]} ready on a"
            yield self._sweep(f"{name} first word", passage, self._stalls(stream, 0), 2, weight=2)
            yield self._sweep(
                f"{name} last word", backlog, self._stalls(stream, self._last_word), 3
            )
        if self._source.ports.reset:
            marks = [0, latency - _THRESHOLD_CYCLES // 4]
            phases = near_first(range(self._passage), marks, self._rng)
            yield self._sweep("reset", phases, self._resets, 1, weight=2)
            yield self._sweep("reset behind a backlog", backlog, self._resets_in_backlog, 2)
            yield self._resets_by_word()

    def every_cycle(self, cycles: int) -> Iterator[Cross]:
        """A reset, and a second frame's end, in each of that many cycles after a frame."""
        if self._source.ports.overlaps:
            idles = np.arange(max(cycles - self._length, 0))
            yield self._sweep("arrival", idles, self._arrivals, 2)
        if self._source.ports.reset:
            yield self._sweep("reset", np.arange(cycles), self._resets, 1)

    def _sweep(
        self,
        name: str,
        phases: Counts,
        make: Callable[[Counts, int], Batch],
        frames: int,
        weight: float = 1,
    ) -> Cross:
        return Cross(PHASES + name, phases, lambda some: make(some, frames), frames, weight)

    def _trials(self, label: str, count: int, frames: int) -> Batch:
        """Bursts of that many frames, whose timing inside the design is the same in each."""
        slowest = self._timing.slowest
        if slowest is None:
            batch = self._source.witnesses(label, count * frames)
            loud = np.flatnonzero(self._rng.random(len(batch)) < 0.2)
            batch.samples[loud] = self._source.loud(label, len(loud)).samples
            batch.reals[loud] = self._source.config.sample.real(batch.samples[loud])
        else:
            # The negative of a frame has other words, and takes as long.
            batch = slowest[np.zeros(count * frames, int)].labelled(label)
            batch.samples[1::2] = np.minimum(
                -batch.samples[1::2], self._source.config.sample.max_code
            )
            batch.reals = self._source.config.sample.real(batch.samples)
        batch.ends_burst[:] = np.arange(len(batch)) % frames == frames - 1
        return batch

    def _arrivals(self, phases: Counts, frames: int) -> Batch:
        batch = self._trials("one frame arriving behind another", len(phases), frames)
        batch.idles[frames - 1 :: frames, 0] = phases
        return batch

    def _stalls(self, stream: int, word: int) -> Callable[[Counts, int], Batch]:
        def make(phases: Counts, frames: int) -> Batch:
            batch = self._trials("a stall while the next frame passes", len(phases), frames)
            batch.stalls[::frames, stream, word] = _stall(phases)
            return batch

        return make

    def _pauses(self) -> Cross:
        """Each power of two of cycles, as an idle and as a stall, at a frame's ends and inside."""
        cells = combinations(_OCTAVES, range(3), (-1, *self._stallable))
        most = max(_DEEPEST_BUFFER // self._length, 8)
        queued = np.clip((1 << cells[:, 0]) // self._timing.interval + 3, 3, most)
        frames = np.where(cells[:, 2] < 0, 2, np.maximum(queued, 6 * (cells[:, 0] >= 10)))

        def make(some: Counts) -> Batch:
            counts = some[:, 3]
            batch, firsts = (
                self._source.witnesses("a long pause", counts.sum()),
                counts.cumsum() - counts,
            )
            for row, (octave, place, stream, _) in zip(firsts, some.tolist(), strict=True):
                word = (0, self._rng.integers(self._length), -1)[place]
                cycles = (1 << octave) + self._rng.integers(min(octave, 1), (1 << octave) // 8 + 2)
                if stream < 0:
                    batch.idles[row + 1, word] = cycles
                else:
                    batch.stalls[row, stream, word % self._source.words] = _stall(
                        cycles
                    ) * self._rng.choice([1, -1])
            batch.ends_burst[firsts - 1] = True
            return batch

        return Cross(
            "pauses of 1 to 65,536 cycles", np.column_stack([cells, frames]), make, frames, 3
        )

    def _resets(self, phases: Counts, frames: int) -> Batch:
        """One frame with every flag raised, or else the slowest one, then a reset."""
        count = len(phases)
        if self._timing.slowest is None:
            interrupted = self._source.loud(_INTERRUPTED, count)
        else:
            interrupted = self._timing.slowest[np.zeros(count, int)].labelled(_INTERRUPTED)
        interrupted.closed[:] = not self._source.has("input", "last")
        interrupted.resets[:] = [self.reset_after(phase) for phase in phases.tolist()]
        return self._with_witnesses([interrupted], frames)

    def _resets_in_backlog(self, phases: Counts, frames: int) -> Batch:
        """Two frames of any kind, the first of them stalled half the time, then a reset."""
        first, second = (self._source.troubled(_INTERRUPTED, len(phases)) for _ in range(2))
        first.stalls[:, :, 0] = LONG_STALL * (self._rng.random((len(phases), 2)) < 0.5)
        second.resets[:] = [self.reset_after(phase) for phase in phases.tolist()]
        return self._with_witnesses([first, second], frames)

    def _resets_by_word(self) -> Cross:
        """A reset after each input word, after an early TLAST there, and at each output word."""
        length, source = self._length, self._source
        words = near_first(range(1, length), [1, length // 2, length - 1], self._rng)
        kinds = ("loading", "output", "a stall", *["padding"] * source.has("input", "last"))

        def make(cells: Counts) -> Batch:
            batch = source.troubled(_INTERRUPTED, len(cells))
            for row, (word, kind) in enumerate(cells.tolist()):
                reset = Reset(cycles=int(self._rng.choice([1, 1, 3])))
                if kinds[kind] in ("loading", "padding"):
                    batch.sizes[row], batch.closed[row] = word, kinds[kind] == "padding"
                    reset = replace(reset, delay=int(self._rng.integers(3)))
                else:
                    stalled, word = kinds[kind] == "a stall", word % source.words
                    batch.stalls[row, 0, word] = LONG_STALL * stalled
                    reset = replace(reset, words_out=word, delay=_WORD_CYCLES * stalled)
                batch.resets[row] = reset
            return self._with_witnesses([batch], 1)

        return Cross("reset at each word", combinations(words, range(len(kinds))), make, weight=2)

    def _with_witnesses(self, interrupted: list[Batch], frames: int) -> Batch:
        """Each trial's interrupted rows, then frames that show what the reset left behind."""
        after = [self._source.witnesses(_AFTER, len(interrupted[0])) for _ in range(frames)]
        for batch in interrupted:
            batch.ends_burst[:] = False
        after[-1].ends_burst[:] = True
        return Batch.interleaved([*interrupted, *after])

    def reset_after(self, cycles: int) -> Reset:
        """A reset that many cycles after a burst's last word, stated as a share of the latency."""
        latency = self._timing.first_latency
        share = SHARE_UNIT * cycles // latency
        if min(cycles, abs(cycles - latency)) < _THRESHOLD_CYCLES:
            share = SHARE_UNIT * (2 * cycles > latency)
        return Reset(share=share, delay=cycles - (share * latency + SHARE_UNIT // 2) // SHARE_UNIT)


def _stall(cycles: Counts) -> Counts:
    """One count stands for a long stall, so the next one takes its place."""
    return cycles + (cycles == LONG_STALL)
