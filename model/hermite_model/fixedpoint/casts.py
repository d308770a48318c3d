"""Exact rounding and overflow on arrays of raw integers."""

import numpy as np
from numpy.typing import ArrayLike

from .formats import Codes, Flags, Format, Overflow, Rounding

# One bit short of what int64 holds, so that a rounding bias can always be added.
_NATIVE_BITS = 62


def integers(values: ArrayLike, bits: int) -> Codes:
    """Whole ``values`` in an array on which results of up to ``bits`` bits are exact."""
    array = values if isinstance(values, np.ndarray) else np.array(values, dtype=object)
    if bits <= _NATIVE_BITS:
        return array.astype(np.int64, copy=False)
    if array.dtype.kind == "f":
        return np.asarray(np.frompyfunc(int, 1, 1)(array), dtype=object)
    return array.astype(object, copy=False)


def codes_of(values: np.ndarray, fmt: Format) -> Codes:
    """From codes in any integer type, or from floats that are exact values of ``fmt``."""
    return integers(values / fmt.lsb if values.dtype.kind == "f" else values, fmt.width)


def drop_bits(codes: Codes, count: int, rounding: Rounding) -> Codes:
    """``codes`` / 2 ** ``count``, rounded. A negative count appends zeros."""
    if count <= 0:
        return codes << -count
    half = 1 << count - 1
    match rounding:
        case Rounding.FLOOR:
            return codes >> count
        case Rounding.HALF_UP:
            return (codes + half) >> count
        case Rounding.HALF_EVEN:
            return (codes + ((codes >> count) & 1) + (half - 1)) >> count
        case Rounding.TOWARD_ZERO:
            return np.where(codes < 0, codes + (2 * half - 1), codes) >> count


def cast(
    codes: Codes, source: Format, target: Format, rounding: Rounding, overflow: Overflow
) -> tuple[Codes, Flags]:
    """Round, then fit. Returns the codes in ``target``, and which were out of its range."""
    count = source.fraction - target.fraction
    bits = max(source.width - min(count, 0), count + 1, target.width + 1)
    rounded = drop_bits(integers(codes, bits), count, rounding)
    low, high = target.min_code, target.max_code
    outside = (rounded < low) | (rounded > high)
    if outside.any():
        if overflow is Overflow.SATURATE:
            rounded = np.clip(rounded, low, high)
        else:
            rounded = ((rounded - low) & (high - low)) + low
    return integers(rounded, target.width), outside
