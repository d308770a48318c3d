"""What goes on between a batch's words: idles, stalls, junk, and writes out of order."""

import numpy as np

from hermite_model import Config
from hermite_model.fixedpoint.integers import integers

from ..design.ports import Addressing
from .batch import Batch, Counts, Loading

# The shares of input words that follow an idle, and of output words that stall.
_SHARES = ((0.3, 0.3), (0, 0.7), (0.7, 0), (0, 0), (0.05, 0.05), (0.02, 0.02))
_ROWS_WITH_ONE_DENSITY = 8

_LONG_PAUSE_SHARE = 0.05
# The chance that a pause ends in any one of its cycles.
_LONG_PAUSE_ENDS = 0.05
_SHORT_PAUSE_ENDS = 0.6


def under_traffic(batch: Batch, rng: np.random.Generator) -> Batch:
    """Give a batch idles and stalls, in place, at a density that changes every few rows."""
    kinds = np.arange(len(batch)) // _ROWS_WITH_ONE_DENSITY + rng.integers(len(_SHARES))
    idle, stall = np.array(_SHARES)[kinds % len(_SHARES)].T
    batch.idles = pauses(rng, idle[:, None], batch.idles.shape)
    batch.stalls = stalls(rng, stall[:, None, None], batch.stalls.shape)
    return batch


def pauses(rng: np.random.Generator, share: float | np.ndarray, shape: tuple[int, ...]) -> Counts:
    """Draw pauses before that share of the words. Most are short, a few as long as a pipeline."""
    is_paused = rng.random(shape, np.float32) < share
    is_long = rng.random(is_paused.sum()) < _LONG_PAUSE_SHARE
    lengths = np.zeros(shape, np.int64)
    lengths[is_paused] = rng.geometric(np.where(is_long, _LONG_PAUSE_ENDS, _SHORT_PAUSE_ENDS))
    return lengths


def stalls(rng: np.random.Generator, share: float | np.ndarray, shape: tuple[int, ...]) -> Counts:
    """Draw stalls of an output. Half are negative: there, ready is high until valid rises."""
    lengths = pauses(rng, share, shape)
    signs = 2 * rng.integers(2, size=shape, dtype=np.int8) - 1
    return lengths * signs


def with_junk(config: Config, batch: Batch, rng: np.random.Generator) -> Batch:
    """Put a random code under each missing sample of a batch, in place."""
    fmt = config.sample
    junk = rng.integers(fmt.min_code, fmt.max_code, batch.missing.sum(), endpoint=True)
    batch.samples[batch.missing] = integers(junk, fmt.width)
    return batch


_LATE_SHARE = 1 / 16
_FEWEST_TO_KEEP_ENDS = 4


def with_loading(
    batch: Batch, ports: Addressing, rng: np.random.Generator, *, is_timed: bool
) -> Batch:
    """Have every second frame of a batch written out of order, and a few started late.

    The first and the last address keep their turns, since a design may take them for a frame's
    ends. No start is late in a batch that times the design.
    """
    count, length = batch.missing.shape
    addresses = np.tile(np.arange(length), (count, 1))
    shuffled = (np.arange(count) % 2 == 1) & (batch.sizes == length)
    if not ports.write_address:
        shuffled[:] = False
    inner = slice(1, -1) if length >= _FEWEST_TO_KEEP_ENDS else slice(None)
    addresses[shuffled, inner] = rng.permuted(addresses[shuffled, inner], axis=1)
    late = batch.whole & (rng.random(count) < _LATE_SHARE)
    if is_timed:
        late[:] = False
    batch.loading = Loading(addresses, late)
    is_out_of_order = (addresses != np.arange(length)).any(axis=1)
    batch.labels[is_out_of_order] += ", written out of order"
    return batch
