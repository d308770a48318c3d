"""Rounding and overflow, exactly, on arrays of integer codes."""

from collections.abc import Callable

import numpy as np

from .formats import Codes, Flags, Format, Overflow, Reals, Rounding
from .integers import integers

ROUND: dict[Rounding, Callable[..., Reals]] = {
    Rounding.HALF_EVEN: np.rint,
    Rounding.HALF_UP: lambda x, out=None: np.floor(x + 0.5, out=out),
    Rounding.FLOOR: np.floor,
    Rounding.TOWARD_ZERO: np.trunc,
    Rounding.CEILING: np.ceil,
    Rounding.HALF_AWAY: lambda x, out=None: np.trunc(x + np.copysign(0.5, x), out=out),
}
"""Each rounding mode as a function that rounds floats to whole numbers."""


def drop_bits(codes: Codes, count: int, rounding: Rounding) -> Codes:
    """Divide ``codes`` by 2 ** ``count``, and round. A negative count appends zeros."""
    if count <= 0:
        return codes << -count
    half = 1 << (count - 1)
    match rounding:
        case Rounding.FLOOR:
            return codes >> count
        case Rounding.HALF_UP:
            return (codes + half) >> count
        case Rounding.HALF_EVEN:
            is_odd = (codes >> count) & 1
            return (codes + is_odd + (half - 1)) >> count
        case Rounding.TOWARD_ZERO:
            return np.where(codes < 0, codes + (2 * half - 1), codes) >> count
        case Rounding.CEILING:
            return (codes + (2 * half - 1)) >> count
        case Rounding.HALF_AWAY:
            return (np.where(codes < 0, codes - 1, codes) + half) >> count


def with_sticky_bit(floors: Codes, inexact: Flags) -> Codes:
    """Append a bit to numbers that were rounded down, which says whether anything was lost.

    Dropping two or more bits from the result then rounds as the true numbers would.
    """
    return np.asarray(2 * floors + inexact)


def fitted(codes: Codes, width: int, target: Format, overflow: Overflow) -> tuple[Codes, Flags]:
    """Fit codes of ``width`` bits to ``target``. Returns them, and which were out of its range."""
    codes = integers(codes, max(width, target.width + 1))
    low, high = overflow.limits(target)
    outside = (codes < low) | (codes > high)
    if outside.any():
        if overflow is Overflow.WRAP:
            codes = ((codes - low) & (high - low)) + low
        else:
            codes = np.clip(codes, low, high)
    return integers(codes, target.width), outside


def cast(
    codes: Codes, source: Format, target: Format, rounding: Rounding, overflow: Overflow
) -> tuple[Codes, Flags]:
    """Round and fit codes to ``target``. Returns them, and which were out of its range."""
    dropped = source.fraction - target.fraction
    appended = max(-dropped, 0)
    bits = max(source.width + appended, dropped + 1)
    rounded = drop_bits(integers(codes, bits), dropped, rounding)
    return fitted(rounded, bits, target, overflow)
