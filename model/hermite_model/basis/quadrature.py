"""The nodes and weights in fixed point: each true value rounded to nearest, on any machine."""

import math
from collections.abc import Sequence
from decimal import Decimal, localcontext
from fractions import Fraction

from ..fixedpoint.digits import DIGITS, PI
from ..fixedpoint.formats import Format
from .functions import hermite_basis


def nodes_and_weights(
    length: int, scale: float | None = None
) -> tuple[list[Fraction], list[Fraction]]:
    """t_m and w_m to over 30 digits, since float64 cannot round a 64-bit word."""
    if scale:
        times = [Fraction(2 * m + 1 - length, 2) / Fraction(scale) for m in range(length)]
        return times, [Fraction(1)] * length
    nodes, weights = [], []
    with localcontext(DIGITS):
        norm = PI.sqrt() * (math.factorial(length - 1) << length - 1) / length
        for estimate in hermite_basis(length).nodes[length // 2 :]:
            t = Decimal(estimate)
            before, last = _last_polynomials(length, t)
            # Newton on ψ_M, whose second derivative vanishes at a root: 14 digits become 40.
            t -= last / (2 * length * before - t * last)
            before, _ = _last_polynomials(length, t)
            nodes.append(Fraction(t))
            weights.append(Fraction(norm * (t * t).exp() / before**2))
    mirrored = length // 2
    return [-t for t in nodes[::-1][:mirrored]] + nodes, weights[::-1][:mirrored] + weights


def finest_codes(values: Sequence[Fraction], width: int) -> tuple[Format, list[int]]:
    """At the finest binary point that holds them all; unsigned if none is negative."""
    peak = max(map(abs, values))
    fmt = Format(min(values) < 0, width, width - math.frexp(peak)[1] + 1)
    while round(peak / Fraction(fmt.lsb)) > fmt.max_code:
        fmt = Format(fmt.signed, width, fmt.fraction - 1)
    return fmt, [round(value / Fraction(fmt.lsb)) for value in values]


def _last_polynomials(length: int, t: Decimal) -> tuple[Decimal, Decimal]:
    """H_(M-1)(t) and H_M(t)."""
    before, now = Decimal(0), Decimal(1)
    for order in range(length):
        before, now = now, 2 * (t * now - order * before)
    return before, now
