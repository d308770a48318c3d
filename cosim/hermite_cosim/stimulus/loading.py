"""How frames are written into a design with ``start`` and ``done``."""

import numpy as np

from ..design.ports import Addressing
from .batch import Batch, Loading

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
