"""The Hermite functions on a uniform grid, orthonormalized in order. Our extension of the paper.

Gram–Schmidt on t^p e^(−t²/2) gives functions with a three-term recurrence, but running it loses
about five bits an order. Instead, plane rotations give the recurrence's own coefficients (Gragg and
Harrod, 1984), and each sample's values are an eigenvector of their matrix, found from both ends.
Both steps are stable, so sixty decimal digits are plenty at any length.
"""

import math
from decimal import Decimal, localcontext
from enum import StrEnum
from functools import lru_cache

import numpy as np

from ..fixedpoint.formats import Codes
from ..fixedpoint.integers import DIGITS

FRACTION = 150
"""The fraction bits of the codes that :func:`uniform_half` returns."""

# Stands in for a pivot of exactly 0, as the middle sample of an odd length has.
_TINY = Decimal("1e-200")


class Grid(StrEnum):
    """Where a frame's samples lie: at the roots of H_M, or evenly spaced."""

    NODES = "nodes"
    UNIFORM = "uniform"


def default_scale(length: int) -> float:
    """The uniform grid's default count of samples for each unit of t: √(M / 2π)."""
    return math.sqrt(length / (2 * math.pi))


@lru_cache(maxsize=2)
def uniform_half(length: int, scale: float) -> Codes:
    """The columns of H[p, m] for the samples at t ≥ 0, in LSBs of 2 ** -``FRACTION``."""
    with localcontext(DIGITS):
        times = [(m - Decimal(length - 1) / 2) / Decimal(scale) for m in range(length)]
        squares = _recurrence(sorted(times, key=abs))
        links = [square.sqrt() for square in squares]  # b, which links each order to the next
        columns = [_eigenvector(t, squares, links) for t in times[length // 2 :]]
    return np.array(columns, dtype=object).T


def _recurrence(times: list[Decimal]) -> list[Decimal]:
    """The squares of b in t ψ_p = b_p ψ_(p+1) + b_(p−1) ψ_(p−1), adding one sample at a time."""
    diagonal: list[Decimal] = []
    squares: list[Decimal] = []  # the first is the total weight
    for t in times:
        diagonal.append(t)
        squares.append(Decimal(0))
        # The new sample's weight is a bulge, which each rotation chases one row down.
        bulge = (-t * t).exp()
        cos2, sin2 = Decimal(1), Decimal(0)  # the squared cosine and sine of the rotation
        shift = Decimal(0)
        for row, square in enumerate(squares):
            last_sin2 = sin2
            last_shift = shift
            total = square + bulge
            squares[row] = cos2 * total
            if total:
                cos2, sin2 = square / total, bulge / total
            else:
                cos2, sin2 = Decimal(1), Decimal(0)
            shift = sin2 * (diagonal[row] - t) - cos2 * last_shift
            diagonal[row] += last_shift - shift
            bulge = shift * shift / sin2 if sin2 else last_sin2 * square
    return squares[1:]


def _eigenvector(t: Decimal, squares: list[Decimal], links: list[Decimal]) -> list[int]:
    """Evaluate ψ_0 … ψ_(M−1) at t, outward from the order where two eliminations agree best."""
    down = _pivots(t, squares)
    up = _pivots(t, squares[::-1])[::-1]
    middle = min(range(len(down)), key=lambda p: abs(down[p] + up[p] - t))
    values = [Decimal(1)] * len(down)
    for p in reversed(range(middle)):
        values[p] = values[p + 1] * links[p] / down[p]
    for p in range(middle + 1, len(down)):
        values[p] = values[p - 1] * links[p - 1] / up[p]
    size = sum((value * value for value in values), Decimal(0)).sqrt().copy_sign(values[0])
    factor = (1 << FRACTION) / size
    # The last bit is set, so that the faintest value keeps its sign.
    codes = [math.floor(value * factor) | 1 for value in values]
    if t == 0:  # the odd orders are truly 0 here, and nowhere else
        for p in range(1, len(codes), 2):
            codes[p] = 0
    return codes


def _pivots(t: Decimal, squares: list[Decimal]) -> list[Decimal]:
    """The pivots of an elimination down t I − J, where J is the recurrence's matrix."""
    diagonal = t or _TINY
    pivots = [diagonal]
    for square in squares:
        pivot = diagonal - square / pivots[-1]
        pivots.append(pivot or _TINY)
    return pivots
