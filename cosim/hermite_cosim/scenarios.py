"""What a verification run sends, burst by burst."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain, cycle, islice

import numpy as np

from hermite_model import Config, InputError
from hermite_model.formats import Reals

from .accesses import (
    directed_accesses,
    other_settings,
    random_p_nn,
    read_counters,
    read_settings,
    unhurried,
)
from .bursts import SMOOTH, Traffic, burst_of, cut
from .corners import Corners
from .frames import Frame, from_reals, ordinary_frames
from .ports import PortMap
from .stimulus import LONG_STALL, Burst, Reset
from .supports import solver_frames

TIMED_FRAMES = 6
"""Every run starts with this many frames, back to back and never stalled, to time the design."""
RANDOM_FRAMES = 32
"""What a run of no stated length sends after its directed frames."""

_BURST_FRAMES = 8
_TRAFFIC = (Traffic(0.3, 0.3), Traffic(0, 0.7), Traffic(0.7, 0), SMOOTH, Traffic(0.05, 0.05))
# Cycles before a frame's first word. Most designs work out the threshold then, in states that may
# last a single cycle.
_BEFORE_OUTPUT = (*range(1, 41), 55, 72)
_RANDOM_RESETS = 3
# Past what a timeout of ten bits counts.
_LONG_IDLE = 1100


class Scenarios:
    """Only what the ports allow: no framing errors without ``last``, no resets without one."""

    def __init__(self, config: Config, ports: PortMap, seed: int, resets: int = 0) -> None:
        """``resets`` is the count of cycles after a frame's last sample that each get a reset."""
        if resets and ports.reset is None:
            raise InputError("--resets needs a reset in the port map")
        self._config, self._ports, self._swept = config, ports, resets
        self._rng = np.random.default_rng(seed)
        self._ordinary = ordinary_frames(config, self._rng)

    def given(self, frames: Reals) -> Iterator[Burst]:
        """The user's frames, in order, under idles and stalls."""
        ready = (from_reals(self._config, "from the input", frame) for frame in frames)
        yield self._timed(ready)
        yield from self._under_traffic(ready)

    def own(self, frames: int | None) -> tuple[int, Iterator[Burst]]:
        """The count of whole frames, and bursts that hold them: directed first, then random."""
        directed = [
            self._timed(self._ordinary),
            *self._under_traffic(iter(self._corners.frames())),
            *self._under_traffic(self._solver_frames()),
            *self._framing_errors(),
            *self._register_writes(),
            *self._long_stalls(),
            *self._resets(),
            *self._cycle_by_cycle_resets(),
        ]
        if frames is None:
            frames = sum(map(self._whole_frames, directed)) + RANDOM_FRAMES
        return frames, self._first(frames, map(self._counted, chain(directed, self._random())))

    @cached_property
    def _corners(self) -> Corners:
        return Corners(self._config, self._rng)

    def _solver_frames(self) -> Iterator[Frame]:
        if "signal" in self._ports.streams["output"]:
            yield from solver_frames(self._config, self._rng)

    def _timed(self, frames: Iterator[Frame]) -> Burst:
        burst = self._burst(islice(frames, TIMED_FRAMES))
        return replace(burst, accesses=tuple(read_settings(0))) if self._ports.control else burst

    def _random(self) -> Iterator[Burst]:
        for burst in self._under_traffic(self._ordinary):
            if self._ports.control:
                starts = range(0, len(burst.last), 2 * self._config.length)
                burst = replace(burst, accesses=tuple(random_p_nn(i, self._rng) for i in starts))
            yield burst

    def _counted(self, burst: Burst) -> Burst:
        if not self._ports.control:
            return burst
        return replace(burst, accesses=(*read_counters(), *burst.accesses))

    def _register_writes(self) -> Iterator[Burst]:
        """Between frames, and inside one; read back, or with the next frame hard on their heels."""
        if not self._ports.control:
            return
        length = self._config.length
        groups = list(directed_accesses(self._config, self._rng))
        for offsets in ([0], [1, length - 1, length // 2]):
            accesses = []
            for frame, (group, offset) in enumerate(zip(groups, cycle(offsets), strict=False)):
                word = frame * length + offset
                accesses += [replace(access, word=word) for access in group]
                accesses += read_settings(word) if frame % 2 == bool(offset) else []
            frames = self._take(*["after a register write"] * (len(groups) + 1))
            yield replace(self._burst(frames, _TRAFFIC[-1]), accesses=unhurried(accesses))

    def _framing_errors(self) -> Iterator[Burst]:
        if "last" not in self._ports.streams["input"]:
            return
        length = self._config.length
        labels, sizes, closed = zip(
            ("TLAST one word early", length - 1, True),
            ("after a framing error", length, True),
            ("TLAST on the first word", 1, True),
            ("TLAST half way", length // 2, True),
            ("no TLAST", length, False),
            ("after a framing error", length, True),
            ("TLAST late", length, False),
            ("the words after the Mth", max(length // 4, 1), True),
            ("after a framing error", length, True),
            strict=True,
        )
        yield cut(self._burst(self._take(*labels), _TRAFFIC[-1]), length, sizes, closed)
        # The flags together, and held through stalls.
        loud = replace(self._corners.loudest(), label="loud, and misframed")
        burst = self._stalled_at_the_ends([loud, loud, *self._take("after a framing error"), loud])
        yield cut(burst, length, [length - 1, length, length, length], [True, False, True, False])

    def _long_stalls(self) -> Iterator[Burst]:
        """Long enough to fill every buffer: on a frame's first word, and then on a last."""
        length = self._config.length
        burst = self._burst(self._take(*["a long stall"] * 7))
        stalls = np.zeros(len(burst.samples), np.int64)
        stalls[[0, 2 * length - 1]] = LONG_STALL
        yield replace(burst, stalls=stalls)
        label = "stalls at a frame's ends"
        loud = replace(self._corners.loudest(), label=label)
        yield self._stalled_at_the_ends([*self._take(label, label, label), loud])
        burst = self._burst(self._take(*["a long idle"] * 2))
        idles = np.zeros(2 * length, np.int64)
        idles[[length // 2, length, 2 * length - 1]] = _LONG_IDLE
        yield replace(burst, idles=idles)

    def _stalled_at_the_ends(self, frames: list[Frame]) -> Burst:
        """Four frames, stalled briefly, both ways, on the words at each end."""
        stalls = np.zeros((4, self._config.length), np.int64)
        stalls[:, [0, -2, -1]] = [[0, 0, 3], [2, 0, -1], [-1, 3, 0], [1, 1, 1]]
        return replace(self._burst(frames), stalls=stalls.ravel())

    def _resets(self) -> Iterator[Burst]:
        if self._ports.reset is None:
            return
        length = self._config.length
        loud = replace(self._corners.loudest(), label="cut short by a reset")
        shares = [0.5, 0.75, *self._rng.integers(256, size=_RANDOM_RESETS) / 256]
        for turn, (sizes, closed, reset, stall) in enumerate(
            [
                ([length // 2], False, Reset(), 0),
                ([length - 1], False, Reset(cycles=3), 0),
                ([1], True, Reset(), 0),
                ([length], True, Reset(), 0),
                *(([length], True, Reset(share=share), 0) for share in shares),
                ([length], True, Reset(share=1, delay=-10), 0),
                ([length], True, Reset(words_out=1), 0),
                ([length, length // 2], False, Reset(words_out=length // 2, cycles=3), 0),
                ([length], True, Reset(words_out=1, delay=3), LONG_STALL),
                ([length] * 2, True, Reset(share=2, cycles=3), LONG_STALL),
            ]
        ):
            if closed and sizes[-1] < length and "last" not in self._ports.streams["input"]:
                continue
            frames = self._take(*[loud.label] * len(sizes)) if turn % 2 else [loud] * len(sizes)
            doomed = cut(self._burst(frames), length, sizes, [True] * (len(sizes) - 1) + [closed])
            stalls = np.zeros(length * len(sizes), np.int64)
            stalls[reset.words_out] = stall
            after = self._burst(self._take("after a reset"))
            if self._ports.control and turn < 2:
                doomed = replace(doomed, accesses=tuple(other_settings(self._config)))
                after = replace(after, accesses=tuple(read_settings(0) if turn else ()))
            yield replace(doomed, reset=reset, stalls=stalls)
            yield after

    def _cycle_by_cycle_resets(self) -> Iterator[Burst]:
        """On one frame every time, since a design's timing may depend on the samples."""
        if self._ports.reset is None:
            return
        doomed = self._burst([replace(self._corners.loudest(), label="cut short by a reset")])
        after = self._burst(self._take("after a reset"))
        late = (Reset(share=1, delay=-early) for early in _BEFORE_OUTPUT)
        for reset in chain(late, (Reset(delay=delay) for delay in range(self._swept))):
            yield replace(doomed, reset=reset)
            yield replace(after)

    def _under_traffic(self, frames: Iterator[Frame]) -> Iterator[Burst]:
        for traffic in cycle(_TRAFFIC):
            if not (batch := list(islice(frames, _BURST_FRAMES))):
                return
            yield self._burst(batch, traffic)

    def _first(self, frames: int, bursts: Iterable[Burst]) -> Iterator[Burst]:
        for burst in bursts:
            count = self._whole_frames(burst)
            if count >= frames:
                yield burst.only(slice(burst.frame_ends(self._config.length)[frames - 1]))
                return
            frames -= count
            yield burst

    def _whole_frames(self, burst: Burst) -> int:
        return 0 if burst.reset else len(burst.frame_ends(self._config.length))

    def _take(self, *labels: str) -> list[Frame]:
        return [replace(next(self._ordinary), label=label) for label in labels]

    def _burst(self, frames: Iterable[Frame], traffic: Traffic = SMOOTH) -> Burst:
        return burst_of(self._config, list(frames), self._rng, traffic)
