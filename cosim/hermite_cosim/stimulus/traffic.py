"""Random idles and stalls between the words of a batch, and junk under its missing samples."""

import numpy as np

from hermite_model import Config
from hermite_model.fixedpoint.integers import integers

from .batch import Batch, Counts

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
