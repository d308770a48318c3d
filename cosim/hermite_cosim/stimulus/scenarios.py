"""What a verification run sends, burst by burst."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, cycle, islice

import numpy as np

from hermite_hdl.cores.hardware import Hardware
from hermite_model.fixedpoint.formats import Reals

from ..design.ports import PortMap
from .bursts import LONG_STALL, Burst
from .frame_source import FrameSource
from .frames import Frame, from_reals
from .register_traffic import (
    directed_accesses,
    random_p_nn,
    read_counters,
    read_settings,
    with_varied_handshakes,
)
from .timing import close_pairs, resets_by_cycle, resets_by_phase
from .traffic import SMOOTH, Traffic, cut

TIMED_FRAMES = 6
"""Every run starts with this many frames, back to back and never stalled, to time the design."""
RANDOM_FRAMES = 32
"""What a run of no stated length sends after its directed frames."""

_BURST_FRAMES = 8
_TRAFFIC = (Traffic(0.3, 0.3), Traffic(0, 0.7), Traffic(0.7, 0), SMOOTH, Traffic(0.05, 0.05))
# Past what a timeout of ten bits counts.
_LONG_IDLE = 1100


class Scenarios:
    """Only what the ports allow: no framing errors without ``last``, no resets without one."""

    def __init__(self, hardware: Hardware, ports: PortMap, seed: int, every_cycle: int = 0) -> None:
        """In each of ``every_cycle`` cycles after a frame, try a reset and the next frame's end."""
        self._config, self._ports, self._every_cycle = hardware.config, ports, every_cycle
        self._source = FrameSource(hardware, ports, seed)

    def given(self, frames: Reals) -> Iterator[Burst]:
        """The user's frames, in order, under idles and stalls."""
        ready = (from_reals(self._config, "from the input", frame) for frame in frames)
        yield self._timed(ready)
        yield from self._under_traffic(ready)

    def own(self, frames: int | None) -> tuple[int, Iterator[Burst]]:
        """The count of whole frames, and bursts that hold them: directed first, then random."""
        directed = [
            self._timed(self._source.ordinary),
            *self._under_traffic(iter(self._source.corners.frames())),
            *self._under_traffic(iter(self._source.for_solver)),
            *self._framing_errors(),
            *self._register_writes(),
            *self._long_stalls(),
            *close_pairs(self._source, self._every_cycle),
        ]
        if self._ports.reset:
            directed += resets_by_phase(self._source)
            directed += resets_by_cycle(self._source, self._every_cycle)
        if frames is None:
            frames = sum(map(self._whole_frames, directed)) + RANDOM_FRAMES
        return frames, self._first(frames, map(self._counted, chain(directed, self._random())))

    def _timed(self, frames: Iterator[Frame]) -> Burst:
        burst = self._source.burst(islice(frames, TIMED_FRAMES))
        return replace(burst, accesses=tuple(read_settings(0))) if self._ports.control else burst

    def _random(self) -> Iterator[Burst]:
        for burst in self._under_traffic(self._source.ordinary):
            if self._ports.control:
                starts = range(0, len(burst.last), 2 * self._config.length)
                burst = replace(
                    burst, accesses=tuple(random_p_nn(i, self._source.rng) for i in starts)
                )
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
        groups = list(directed_accesses(self._config, self._source.rng))
        for offsets in ([0], [1, length - 1, length // 2]):
            accesses = []
            for frame, (group, offset) in enumerate(zip(groups, cycle(offsets), strict=False)):
                word = frame * length + offset
                accesses += [replace(access, word=word) for access in group]
                accesses += read_settings(word) if frame % 2 == bool(offset) else []
            frames = self._source.take(*["after a register write"] * (len(groups) + 1))
            yield replace(
                self._source.burst(frames, _TRAFFIC[-1]), accesses=with_varied_handshakes(accesses)
            )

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
        yield cut(
            self._source.burst(self._source.take(*labels), _TRAFFIC[-1]), length, sizes, closed
        )
        # With nothing behind it to push it through.
        yield cut(
            self._source.burst(self._source.take("TLAST early, then silence")), length, [1], [True]
        )
        # The flags together, and held through stalls.
        loud = self._source.loud("loud, and misframed")
        burst = self._stalled_at_the_ends(
            [loud, loud, *self._source.take("after a framing error"), loud]
        )
        yield cut(burst, length, [length - 1, length, length, length], [True, False, True, False])

    def _long_stalls(self) -> Iterator[Burst]:
        """Long enough to fill every buffer: on a frame's first word, and then on a last."""
        length = self._config.length
        burst = self._source.burst(self._source.take(*["a long stall"] * 7))
        stalls = np.zeros(len(burst.samples), np.int64)
        stalls[[0, 2 * length - 1]] = LONG_STALL
        yield replace(burst, stalls=stalls)
        label = "stalls at a frame's ends"
        loud = self._source.loud(label)
        yield self._stalled_at_the_ends([*self._source.take(label, label, label), loud])
        burst = self._source.burst(self._source.take(*["a long idle"] * 2))
        idles = np.zeros(2 * length, np.int64)
        idles[[length // 2, length, 2 * length - 1]] = _LONG_IDLE
        yield replace(burst, idles=idles)

    def _stalled_at_the_ends(self, frames: list[Frame]) -> Burst:
        """Four frames, stalled briefly, both ways, on the words at each end."""
        stalls = np.zeros((4, self._config.length), np.int64)
        stalls[:, [0, -2, -1]] = [[0, 0, 3], [2, 0, -1], [-1, 3, 0], [1, 1, 1]]
        return replace(self._source.burst(frames), stalls=stalls.ravel())

    def _under_traffic(self, frames: Iterator[Frame]) -> Iterator[Burst]:
        for traffic in cycle(_TRAFFIC):
            if not (batch := list(islice(frames, _BURST_FRAMES))):
                return
            yield self._source.burst(batch, traffic)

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
