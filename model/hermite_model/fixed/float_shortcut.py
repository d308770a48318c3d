"""Steps 1 to 3 in float64, for the blocks of frames on which that is sure to be exact."""

import math
from collections.abc import Callable

import numpy as np

from ..config import Config
from ..fixedpoint.formats import Format, Reals, Rounding
from .transform import transform_of

FLOAT_BITS = 52
"""Integers this wide, and a half added to them, are exact in float64."""

ROUND: dict[Rounding, Callable[..., Reals]] = {
    Rounding.HALF_EVEN: np.rint,
    Rounding.HALF_UP: lambda x, out=None: np.floor(x + 0.5, out=out),
    Rounding.FLOOR: np.floor,
    Rounding.TOWARD_ZERO: np.trunc,
}
# With a wider error margin than this, in LSBs, too many blocks would have to be done twice.
_LARGEST_ERROR_MARGIN = 2.0**-18


class QuickTransform:
    """Folded by parity, as the hardware is, which halves the matrix product."""

    def __init__(self, config: Config) -> None:
        self._config, transform = config, transform_of(config)
        dropped, half = transform.sum.fraction - config.coefficient.fraction, config.half_length
        table = np.ldexp(transform.table[:, :half].astype(float), -dropped)
        # The middle sample of an odd length is its own mirror, and so is added twice.
        table[:, config.length // 2 :] /= 2
        self._tables = [np.ascontiguousarray(table[parity::2].T) for parity in (0, 1)]
        bits = max(transform.sum.width, dropped + 1)
        self._error_margin = (
            0.0 if bits <= FLOAT_BITS else math.ldexp(half + 4, bits - dropped - 53)
        )
        self._can_overflow = (
            math.ldexp(transform.largest, -dropped) + 1 > config.coefficient.max_code
        )
        widest = max(config.sample.width, config.coefficient.width)
        self.usable = widest <= FLOAT_BITS and self._error_margin <= _LARGEST_ERROR_MARGIN

    def __call__(self, frames: Reals, samples: np.ndarray, coefficients: Reals) -> bool:
        """Fill in the samples' codes and the real coefficients. False if any needs more care."""
        config, half = self._config, self._config.half_length
        codes = np.multiply(frames, 1 / config.sample.lsb)
        np.rint(codes, out=codes)
        if _outside(codes, config.sample):
            return False
        samples[:] = codes
        early, late = codes[:, :half], codes[:, ::-1][:, :half]
        rounded, error_margin = ROUND[config.rounding], self._error_margin
        for parity, folded in enumerate((early + late, early - late)):
            coefficients[:, parity::2] = folded @ self._tables[parity]
        if (
            error_margin
            and (rounded(coefficients - error_margin) != rounded(coefficients + error_margin)).any()
        ):
            return False
        rounded(coefficients, out=coefficients)
        if self._can_overflow and _outside(coefficients, config.coefficient):
            return False
        coefficients *= config.coefficient.lsb
        coefficients += 0.0  # which turns −0 into 0
        return True


def _outside(codes: Reals, fmt: Format) -> bool:
    return bool(codes.min() < fmt.min_code or codes.max() > fmt.max_code)
