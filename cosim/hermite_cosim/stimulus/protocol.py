"""The crosses of framing errors and of many flags, and random bursts in which everything varies."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from .batch import Batch, Counts, Reset
from .cross import ControlTraffic, Cross, combinations, near_first
from .source import FrameSource, Timing
from .traffic import under_traffic
from .values.frames import of_any_level, ordinary, ranks

_MEAN_BURST = 8
_FRAMES_FOR_EACH_RESET = 12
_FRAMES_FOR_EACH_PLAIN = 16
_MOST_ROWS_CUT_SHORT = 4
_LONG_PAUSE_SHARE = 0.25
_FRAMING_ERROR_SHARES = [0.03, 0.03, 0.3, 1]
"""One of these is drawn for each few rows, as the share of them with a misplaced TLAST."""


def framing_crosses(source: FrameSource) -> Iterator[Cross]:
    """Yield the cross of TLAST's places, if the design has a TLAST.

    A cell is a frame's size, whether its TLAST is late, and whether its last sample is missing.
    A late TLAST makes two frames, the first with none.
    """
    if not source.has("input", "last"):
        return
    length = source.config.length
    sizes = near_first(range(1, length + 1), [1, length // 2, length], source.rng)
    cells = combinations(sizes, (0, 1), (0, 1))
    _, is_late, _ = cells.T
    yield Cross(
        "TLAST at each word",
        cells,
        partial(_framing_errors, source),
        frames_per_cell=2 + is_late,
        weight=4,
    )


def _framing_errors(source: FrameSource, cells: Counts) -> Batch:
    """For each cell: a frame with no TLAST if that is late, the frame with it, and a follow-up."""
    rng = source.rng
    length = source.config.length
    count = len(cells)
    sizes, is_late, last_is_missing = cells.T
    is_short = sizes < length

    unclosed = source.stress_frames("no TLAST", count)
    unclosed.closed[:] = False
    is_flipped = rng.integers(2, size=count) * is_short
    unclosed.missing[:, -1] = last_is_missing ^ is_flipped

    pool = Batch.joined(
        [source.follow_up_frames("", count), source.full_scale_frames("", count // 3)]
    )
    closed = pool[rng.permutation(len(pool))[:count]]
    closed.labels[:] = np.select(
        [is_late == 1, is_short], ["TLAST late", "TLAST early"], default="TLAST on time"
    )
    closed.sizes[:] = sizes
    closed.missing[np.arange(count), sizes - 1] = last_is_missing
    # Now and then nothing follows, to push the short frame through.
    closed.ends_burst[:] = rng.random(count) < 0.25

    after = source.follow_up_frames("after a framing error", count)
    batch = Batch.interleaved([unclosed, closed, after])
    always = np.ones(count, bool)
    is_sent = np.column_stack([is_late == 1, always, always]).ravel()
    return under_traffic(batch[is_sent], rng)


def flagged_frames(source: FrameSource, frames: int) -> Cross:
    """Frames that raise every flag, for a design that counts those in too narrow a field.

    Now and then a frame that raises none shows what they left behind.
    """

    def make(cells: Counts) -> Batch:
        is_plain = cells % _FRAMES_FOR_EACH_PLAIN == _FRAMES_FOR_EACH_PLAIN - 1
        flagged = source.full_scale_frames("every flag raised", int((~is_plain).sum()))
        # Leaving TLAST out raises the flag of a framing error.
        flagged.closed[:] = not source.has("input", "last")
        plain = source.follow_up_frames("after many flags", int(is_plain.sum()))
        places = ranks(is_plain * len(cells) + np.arange(len(cells)))
        return Batch.joined([flagged, plain])[places]

    return Cross("a long history of flags", np.arange(frames), make, weight=2, essential=True)


def random_mixture(
    source: FrameSource,
    control: ControlTraffic,
    timing: Timing,
    frames: int,
    *,
    with_resets: bool = True,
) -> Cross:
    """That many whole frames of every kind, under random framing, pauses and resets.

    Without the resets it is essential, since it then makes up a long history.
    """
    rng = source.rng
    passage = max(timing.latency, timing.interval) + source.config.length

    def make(cells: np.ndarray) -> Batch:
        whole = len(cells)
        resets = whole // _FRAMES_FOR_EACH_RESET if source.ports.reset and with_resets else 0
        cut_sizes = rng.integers(1, _MOST_ROWS_CUT_SHORT + 1, resets)
        batch = under_traffic(_mixed_frames(source, whole + cut_sizes.sum()), rng)
        _add_long_pauses(batch, 2 * passage, rng)
        if source.has("input", "last"):
            _misplace_tlast(batch, rng)
        batch.ends_burst[:] = rng.random(len(batch)) < 1 / _MEAN_BURST
        _add_resets(source, batch, cut_sizes, passage)
        return control.at_random(source.config, batch, rng)

    name = "everything at random" if with_resets else "a long history with no reset"
    return Cross(name, np.arange(frames), make, essential=not with_resets)


def _mixed_frames(source: FrameSource, count: int) -> Batch:
    """Half of them ordinary signals, a quarter of any level, and a quarter stress frames."""
    config, rng = source.config, source.rng
    pool = Batch.joined(
        [
            ordinary(config, count // 2 + 1, rng),
            of_any_level(config, count // 4 + 1, rng),
            source.stress_frames("a hard frame", count // 4 + 1),
        ]
    )
    return pool[rng.permutation(len(pool))[:count]]


def _add_long_pauses(batch: Batch, longest: int, rng: np.random.Generator) -> None:
    """On each stream, pause some rows for long at their first word, their last or any other."""
    count, length = batch.missing.shape
    for pauses in (batch.idles, batch.stalls[:, 0], batch.stalls[:, 1]):
        choices = rng.integers(3, size=count)
        words = np.choose(choices, [0, -1, rng.integers(length, size=count)])
        exponents = rng.random(count) ** 0.5
        cycles = np.rint(longest**exponents).astype(np.int64)
        is_paused = rng.random(count) < _LONG_PAUSE_SHARE
        pauses[np.arange(count), words] += cycles * is_paused


def _misplace_tlast(batch: Batch, rng: np.random.Generator) -> None:
    """Give some rows an early TLAST, or none.

    They come in runs, since many short frames in a row fill what counts frames and not words.
    """
    count, length = batch.missing.shape
    shares = rng.choice(_FRAMING_ERROR_SHARES, count // _MEAN_BURST + 1)
    is_wrong = rng.random(count) < shares[np.arange(count) // _MEAN_BURST]
    # A size that reaches the frame's length stands for no TLAST.
    sizes = np.ceil(length ** rng.uniform(0, 1.3, count))
    batch.sizes[is_wrong] = np.minimum(sizes, length)[is_wrong]
    batch.closed[is_wrong] = (sizes < length)[is_wrong]


def _add_resets(source: FrameSource, batch: Batch, cut_sizes: Counts, passage: int) -> None:
    """Make a burst of each of these sizes, at a random place, and end it with a reset."""
    rng = source.rng
    whole_before = np.sort(rng.integers(len(batch) - cut_sizes.sum(), size=len(cut_sizes)))
    cut_before = cut_sizes.cumsum() - cut_sizes
    starts = whole_before + cut_before
    for start, size in zip(starts.tolist(), cut_sizes.tolist(), strict=True):
        batch.ends_burst[start : start + size] = False
        batch.ends_burst[start - 1] = True
        words_out = int(rng.choice([0, rng.integers(source.words * size)]))
        delay = int(passage ** rng.random()) - 1
        batch.resets[start + size - 1] = Reset(words_out=words_out, delay=delay)
