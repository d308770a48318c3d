"""The tables in fixed point: each true value rounded to nearest, on any machine."""

import math
from collections.abc import Iterable, Iterator
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import lru_cache

import numpy as np

from ..fixedpoint.casts import drop_bits, integers
from ..fixedpoint.digits import DIGITS, PI
from ..fixedpoint.formats import Codes, Format, Rounding
from .functions import hermite_basis, unfold
from .uniform import FRACTION, uniform_half


def finest_format(
    length: int, width: int, scale: float | None = None, *, inverse: bool = False
) -> Format:
    """The finest binary point at which every rounded entry and its negation fit ``width`` bits."""
    basis = hermite_basis(length, scale)
    peak = float(np.abs(basis.inverse).max()) if inverse else basis.peak
    fraction = width - 1 - math.frexp(peak)[1]
    if round(math.ldexp(peak, fraction)) >= 1 << width - 1:
        fraction -= 1
    return Format(True, width, fraction)


def table_fits(length: int, fmt: Format, scale: float | None) -> bool:
    forward = hermite_basis(length, scale).forward
    low, high = (
        round(Fraction(value) / Fraction(fmt.lsb)) for value in (forward.min(), forward.max())
    )
    return fmt.min_code <= low and high <= fmt.max_code


@lru_cache(maxsize=4)
def rounded_table(
    length: int, fmt: Format, scale: float | None = None, *, inverse: bool = False
) -> Codes:
    """H[p, m] in LSBs of ``fmt``; or if ``inverse``, Ψ[m, p] in its place."""
    if scale is None:
        half = _at_roots(length, fmt, inverse)
    else:
        half = drop_bits(uniform_half(length, scale), FRACTION - fmt.fraction, Rounding.HALF_EVEN)
    table = unfold(integers(half, fmt.width), length)
    table.flags.writeable = False
    return table


def _at_roots(length: int, fmt: Format, inverse: bool) -> Codes:
    """Columns that float64 cannot decide are redone in 60 digits."""
    basis = hermite_basis(length)
    scaled = (basis.inverse.T if inverse else basis.forward)[:, length // 2 :] / fmt.lsb
    error_margin = basis.error / basis.peak * np.abs(scaled).max()
    nearest = np.rint(scaled)
    near_ties = np.flatnonzero((0.5 - np.abs(scaled - nearest) <= error_margin).any(axis=0))
    half = integers(nearest, fmt.width)
    with localcontext(DIGITS):
        nodes = basis.nodes[length // 2 :][near_ties]
        for m, column in zip(
            near_ties, _columns(length, nodes, fmt.fraction, inverse), strict=True
        ):
            half[:, m] = column
    return half


def _columns(
    length: int, nodes: Iterable[float], fraction: int, inverse: bool
) -> Iterator[list[int]]:
    steps = [((Decimal(2) / p).sqrt(), (Decimal(p - 1) / p).sqrt()) for p in range(1, length + 1)]

    def polynomials(t: Decimal) -> list[Decimal]:
        """ψ_0 … ψ_M at t, over ψ_0."""
        before, now = Decimal(0), Decimal(1)
        values = [now]
        for gain, decay in steps:
            before, now = now, gain * t * now - decay * before
            values.append(now)
        return values

    for node in nodes:
        t = Decimal(node)
        *_, before, last = polynomials(t)
        # ψ_M'' vanishes at a root, so this one Newton step triples the node's 14 digits.
        t -= last / (Decimal(2 * length).sqrt() * before - t * last)
        values = polynomials(t)[:length]
        first = (-t * t / 2).exp() / PI.sqrt().sqrt()
        scale = Decimal(2) ** fraction * (
            first if inverse else 1 / (length * first * values[-1] ** 2)
        )
        yield [round(value * scale) for value in values]
