"""What goes on between a batch's words: idles, stalls, junk, and writes out of order."""

import numpy as np

from hermite_model import Config
from hermite_model.fixedpoint.integers import integers

from ..design.ports import Addressing
from .batch import Batch, Counts, Loading

# The shares of input words that follow an idle, and of output words that stall.
_SHARES = ((0.3, 0.3), (0, 0.7), (0.7, 0), (0, 0), (0.05, 0.05), (0.02, 0.02))
_ROWS_ALIKE = 8


def under_traffic(batch: Batch, rng: np.random.Generator) -> Batch:
    """The same batch, after giving each few rows one of several densities of idles and stalls."""
    kinds = np.arange(len(batch)) // _ROWS_ALIKE + rng.integers(len(_SHARES))
    idle, stall = np.array(_SHARES)[kinds % len(_SHARES)].T
    batch.idles = pauses(rng, idle[:, None], batch.idles.shape)
    batch.stalls = stalls(rng, stall[:, None, None], batch.stalls.shape)
    return batch


def pauses(rng: np.random.Generator, share: float | np.ndarray, shape: tuple[int, ...]) -> Counts:
    """Pauses before that share of the words: mostly short, and now and then a pipeline's length."""
    paused, lengths = rng.random(shape, np.float32) < share, np.zeros(shape, np.int64)
    lengths[paused] = rng.geometric(np.where(rng.random(paused.sum()) < 0.05, 0.05, 0.6))
    return lengths


def stalls(rng: np.random.Generator, share: float | np.ndarray, shape: tuple[int, ...]) -> Counts:
    """Pauses of an output, before half of which ready is high until valid rises."""
    return pauses(rng, share, shape) * (2 * rng.integers(2, size=shape, dtype=np.int8) - 1)


def with_junk(config: Config, batch: Batch, rng: np.random.Generator) -> Batch:
    """The same batch, after putting a random code under each missing sample."""
    fmt = config.sample
    junk = rng.integers(fmt.min_code, fmt.max_code, batch.missing.sum(), endpoint=True)
    batch.samples[batch.missing] = integers(junk, fmt.width)
    return batch


_LATE_SHARE = 1 / 16
_FEWEST_TO_KEEP_ENDS = 4


def with_loading(
    batch: Batch, ports: Addressing, rng: np.random.Generator, *, is_timed: bool
) -> Batch:
    """The same batch, with every second frame written out of order and a few started late.

    The first and the last address keep their turns, since a design may take them for a frame's
    ends. No start is late in a batch that times the design.
    """
    count, length = batch.missing.shape
    addresses = np.tile(np.arange(length), (count, 1))
    shuffled = (np.arange(count) % 2 == 1) & (batch.sizes == length) & bool(ports.write_address)
    inner = slice(1, -1) if length >= _FEWEST_TO_KEEP_ENDS else slice(None)
    addresses[shuffled, inner] = rng.permuted(addresses[shuffled, inner], axis=1)
    late = batch.whole & (rng.random(count) < _LATE_SHARE)
    batch.loading = Loading(addresses, late & (not is_timed))
    batch.labels[(addresses != np.arange(length)).any(axis=1)] += ", written out of order"
    return batch
