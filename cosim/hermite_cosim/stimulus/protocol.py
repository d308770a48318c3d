"""The cross of framing errors, and the random bursts in which everything varies together."""

from collections.abc import Iterator

import numpy as np

from .batch import Batch, Counts, Reset
from .cross import ControlTraffic, Cross, combinations, near_first
from .source import FrameSource, Timing
from .traffic import under_traffic
from .values.frames import of_any_level, ordinary


def framing_crosses(source: FrameSource) -> Iterator[Cross]:
    """One cross, if the design has a TLAST. A late TLAST makes two frames, the first with none."""
    if not source.has("input", "last"):
        return
    length, rng = source.config.length, source.rng
    places = near_first(range(1, length + 1), [1, length // 2, length], rng)

    def make(cells: Counts) -> Batch:
        (sizes, late, missing), count = cells.T, len(cells)
        before = source.troubled("no TLAST", count)
        before.closed[:] = False
        before.missing[:, -1] = missing ^ rng.integers(2, size=count) * (sizes < length)
        frames = Batch.joined([source.witnesses("", count), source.loud("", count // 3)])
        short = frames[rng.permutation(len(frames))[:count]]
        short.labels[:] = np.where(
            late, "TLAST late", np.where(sizes < length, "TLAST early", "TLAST on time")
        )
        short.sizes[:], short.missing[np.arange(count), sizes - 1] = sizes, missing
        # Now and then nothing follows, to push the short frame through.
        short.ends_burst[:] = rng.random(count) < 0.25
        batch = Batch.interleaved([before, short, source.witnesses("after a framing error", count)])
        kept = np.column_stack([late, np.ones((count, 2), int)]).ravel() == 1
        return under_traffic(batch[kept], rng)

    cells = combinations(places, (0, 1), (0, 1))
    yield Cross("TLAST at each word", cells, make, 2 + cells[:, 1], weight=4)


_MEAN_BURST = 8
_FRAMES_FOR_EACH_RESET = 12


def mixture(source: FrameSource, control: ControlTraffic, timing: Timing, frames: int) -> Cross:
    """That many whole frames of every kind, under random framing, pauses and resets."""
    config, rng, length = source.config, source.rng, source.config.length
    passage = max(timing.latency, timing.interval) + length

    def make(cells: np.ndarray) -> Batch:
        whole = len(cells)
        cut = rng.integers(1, 5, whole // _FRAMES_FOR_EACH_RESET if source.ports.reset else 0)
        count = whole + cut.sum()
        pools = [ordinary(config, count // 2 + 1, rng), of_any_level(config, count // 4 + 1, rng)]
        pool = Batch.joined([*pools, source.troubled("a hard frame", count // 4 + 1)])
        batch = under_traffic(pool[rng.permutation(len(pool))[:count]], rng)

        rows = np.arange(count)
        for pauses in (batch.idles, batch.stalls[:, 0], batch.stalls[:, 1]):
            words = np.choose(
                rng.integers(3, size=count), [0, -1, rng.integers(length, size=count)]
            )
            cycles = np.rint((2 * passage) ** rng.random(count) ** 0.5).astype(np.int64)
            pauses[rows, words] += cycles * (rng.random(count) < 0.25)
        if source.has("input", "last"):
            # In runs, since many short frames in a row fill what counts frames and not words.
            chance = rng.choice([0.03, 0.03, 0.3, 1], count // _MEAN_BURST + 1)[rows // _MEAN_BURST]
            wrong, sizes = rng.random(count) < chance, np.ceil(length ** rng.uniform(0, 1.3, count))
            batch.sizes[wrong] = np.minimum(sizes, length)[wrong]
            batch.closed[wrong] = (sizes < length)[wrong]

        batch.ends_burst[:] = rng.random(count) < 1 / _MEAN_BURST
        starts = np.sort(rng.integers(whole, size=len(cut))) + cut.cumsum() - cut
        for start, size in zip(starts.tolist(), cut.tolist(), strict=True):
            batch.ends_burst[start : start + size], batch.ends_burst[start - 1] = False, True
            words, delay = (
                int(rng.choice([0, rng.integers(source.words * size)])),
                passage ** rng.random(),
            )
            batch.resets[start + size - 1] = Reset(words, delay=int(delay) - 1)
        return control.at_random(config, batch, rng)

    return Cross("everything at random", np.arange(frames), make)
