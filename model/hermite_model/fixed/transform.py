"""Step 2 of the algorithm in fixed point: the exact sums Σ_m H[p,m] y[m]."""

from functools import lru_cache

import numpy as np

from ..basis.tables import rounded_table
from ..config import Config
from ..fixedpoint.casts import integers
from ..fixedpoint.formats import Codes, Format, Reals

_MANTISSA = 53


class Transform:
    """Integer matrix products through BLAS.

    float64 adds integers exactly, in any order, while their sizes sum to less than 2 ** 53.
    Wider operands are cut into limbs for which that holds.
    """

    def __init__(self, config: Config) -> None:
        self.table = rounded_table(config.length, config.basis, config.scale)
        magnitudes = np.abs(integers(self.table, config.basis.width + config.length.bit_length()))
        self.largest = largest = int(magnitudes.sum(axis=1).max()) << config.sample.width - 1
        self.sum = Format(
            True, max(largest.bit_length() + 1, 2), config.sample.fraction + config.basis.fraction
        )
        """Holds every sum, and every partial sum, that any frame can give."""

        self._sample_width = config.sample.width
        self._limb = max(config.sample.width, config.basis.width)
        if largest >= 1 << _MANTISSA:
            self._limb = (_MANTISSA - config.length.bit_length()) // 2
        self._table_limbs = self._limbs(self.table.T, config.basis.width)

    def sums(self, samples: Codes) -> Codes:
        """From sample codes of the shape (n, M), in LSBs of :attr:`sum`."""
        # A shifted product may wrap in int64, but the total does not, so the total is exact.
        bits = self.sum.width
        products = (
            integers((left @ right).astype(np.int64), bits) << (i + j) * self._limb
            for i, left in enumerate(self._limbs(samples, self._sample_width))
            for j, right in enumerate(self._table_limbs)
        )
        return sum(products, next(products))

    def _limbs(self, codes: Codes, width: int) -> list[Reals]:
        """Lowest first; the last keeps the sign."""
        *lows, top = range(0, width, self._limb)
        limbs = [(codes >> low) & ((1 << self._limb) - 1) for low in lows]
        return [np.asarray(limb, np.float64) for limb in (*limbs, codes >> top if top else codes)]


@lru_cache(maxsize=4)
def transform_of(config: Config) -> Transform:
    return Transform(config)
