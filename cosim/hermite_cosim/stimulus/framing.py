"""The cross of framing errors: TLAST early, absent and late, at each word, missing or not."""

from collections.abc import Iterator

import numpy as np

from .batch import Batch, Counts
from .cross import Cross, combinations, near_first
from .source import FrameSource
from .traffic import under_traffic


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
