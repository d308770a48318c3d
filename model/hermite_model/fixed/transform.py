"""Step 2 of the algorithm in fixed point: the forward Hermite transform (eq. 5)."""

from functools import lru_cache

import numpy as np

from ..basis.tables import rounded_table
from ..config import Config
from ..fixedpoint.casts import cast
from ..fixedpoint.formats import Codes, Flags, Format
from ..fixedpoint.integers import IntegerMatrix


def transform(config: Config, samples: Codes) -> tuple[Codes, Flags]:
    """Compute c = H y, each an exact sum rounded once, and flag the frames that overflowed."""
    exact = transform_of(config)
    coefficients, outside = cast(
        exact.sums(samples), exact.sum, config.coefficient, config.rounding, config.overflow
    )
    return coefficients, np.asarray(outside.any(axis=-1))


class Transform:
    """The rounded table H of one configuration, and its exact sums."""

    def __init__(self, config: Config) -> None:
        self.table = rounded_table(config.length, config.basis, config.scale)
        self._matrix = IntegerMatrix(self.table, config.basis.width, config.sample.width)
        self.largest_sum = self._matrix.largest_sum
        fraction = config.sample.fraction + config.basis.fraction
        self.sum = Format(True, self._matrix.sum_width, fraction)
        """The format that holds every sum, and every partial sum, that any frame can give."""
        self.dropped_bits = fraction - config.coefficient.fraction
        """The bits that the cast to a coefficient drops; negative if it appends zeros."""

    def sums(self, samples: Codes) -> Codes:
        """Compute Σ_m H[p,m] y[m] for each order of each frame, in LSBs of :attr:`sum`."""
        return self._matrix.times(samples)


@lru_cache(maxsize=4)
def transform_of(config: Config) -> Transform:
    """The configuration's :class:`Transform`, which is made once."""
    return Transform(config)
