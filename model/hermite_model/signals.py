"""Sparse test signals, and random gaps in them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .basis import hermite_basis
from .config import Config
from .fixedpoint.formats import Reals

_PAPER_LENGTH = 200


@dataclass(frozen=True)
class SparseSignal:
    """Eq. 13: a sum of Hermite functions."""

    orders: Sequence[int]
    amplitudes: Sequence[float]

    def at(self, length: int) -> "SparseSignal":
        """One of the paper's signals in a frame of another length, its orders in proportion."""
        orders = (order * length // _PAPER_LENGTH for order in self.orders)
        components = dict(zip(orders, self.amplitudes, strict=True))
        return SparseSignal(tuple(components), tuple(components.values()))

    def samples(self, config: Config | None = None) -> Reals:
        """On the configuration's grid; by default, the paper's."""
        config = config or Config()
        inverse = hermite_basis(config.length, config.scale).inverse
        return inverse[:, list(self.orders)] @ np.array(self.amplitudes)


EXAMPLE_3 = SparseSignal((20, 54, 94, 162, 192), (1, 0.7, 0.5, 0.3, 0.2))
EXAMPLE_5 = SparseSignal(
    (20, 124, 84, 162, 37, 44, 149, 189), (2.5, 3.3, 2.6, 3.1, 2.7, 3.5, 2.3, 3.4)
)


def with_gaps(frames: Reals, available: int, rng: np.random.Generator) -> Reals:
    """A copy in which each frame keeps ``available`` samples at random, and the rest are NaN."""
    keep = np.broadcast_to(np.arange(frames.shape[-1]) < available, frames.shape)
    return np.where(rng.permuted(keep, axis=-1), frames, np.nan)
