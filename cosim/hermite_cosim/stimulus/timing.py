"""Bursts in which it matters when things happen: resets, and one frame on the heels of another."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hermite_hdl.detection.lanes import group_count

from .bursts import LONG_STALL, Burst, Reset
from .frame_source import FrameSource
from .register_traffic import other_settings, read_settings
from .solver_corners import FAILING, SOLVED
from .traffic import cut

_INTERRUPTED, _AFTER = "cut short by a reset", "after a reset"
# Cycles before a frame's first word. Most designs work out the threshold then, in states that may
# last a single cycle.
_BEFORE_OUTPUT = (*range(1, 41), 55, 72)
_RANDOM_RESETS = 3
_SOLVER_RESETS = 8
# Cycles about the end of a folded transform, where a buffer is freed as the next one fills.
_AROUND_TRANSFORM = range(-2, 8)


def resets_by_phase(source: FrameSource) -> Iterator[Burst]:
    """Each is followed by a burst that shows what it left behind."""
    length, ports = source.config.length, source.ports
    shares = [0.5, 0.75, *source.rng.integers(256, size=_RANDOM_RESETS) / 256]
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
            ([length] * 2, True, Reset(delay=2), 0),
            ([length] * 6, True, Reset(delay=2), LONG_STALL),
        ]
    ):
        if closed and sizes[-1] < length and "last" not in ports.streams["input"]:
            continue
        count = len(sizes)
        frames = (
            source.take(*[_INTERRUPTED] * count)
            if turn % 2
            else [source.loud(_INTERRUPTED)] * count
        )
        interrupted = cut(source.burst(frames), length, sizes, [True] * (count - 1) + [closed])
        stalls = np.zeros(length * count, np.int64)
        stalls[reset.words_out] = stall
        after = source.burst(source.take(_AFTER))
        if ports.control and turn < 2:
            interrupted = replace(interrupted, accesses=tuple(other_settings(source.config)))
            after = replace(after, accesses=tuple(read_settings(0) if turn else ()))
        yield replace(interrupted, reset=reset, stalls=stalls)
        yield after


def resets_by_cycle(source: FrameSource, every_cycle: int) -> Iterator[Burst]:
    """On the same frames every time, since a design's timing may depend on the samples."""
    late = [Reset(share=1, delay=-early) for early in _BEFORE_OUTPUT]
    spread = [Reset(share=(part + 1) / _SOLVER_RESETS) for part in range(_SOLVER_RESETS)]
    swept = [Reset(delay=delay) for delay in range(every_cycle)]
    by_label = {frame.label: frame for frame in source.for_solver}
    (ordinary,) = source.take(_AFTER)
    # Only a frame that is solved shows a status that the reset left standing.
    solved = by_label.get(SOLVED, ordinary)
    cases = [(source.loud(_INTERRUPTED), ordinary, late)]
    cases += [(by_label[label], solved, spread) for label in FAILING if label in by_label]
    for first, second, resets in cases:
        interrupted = source.burst([replace(first, label=_INTERRUPTED)])
        after = source.burst([replace(second, label=_AFTER)])
        for reset in resets + swept:
            yield replace(interrupted, reset=reset)
            yield replace(after)


def close_pairs(source: FrameSource, every_cycle: int) -> Iterator[Burst]:
    """Two frames into an empty design, with each of some distances between their last samples."""
    config = source.config
    if "ready" not in source.ports.streams["input"]:
        return
    transform = group_count(config) * config.half_length
    distances = {*(transform + offset for offset in _AROUND_TRANSFORM), *range(every_cycle)}
    pair = source.burst(source.take("the first of two", "the second of two"))
    for distance in sorted(distance for distance in distances if distance >= config.length):
        idles = np.zeros(2 * config.length, np.int64)
        idles[config.length] = distance - config.length
        yield replace(pair, idles=idles)
