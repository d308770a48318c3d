"""The tables in fixed point: each true value rounded to nearest, on any machine."""

import math
from collections.abc import Sequence
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import lru_cache

import numpy as np

from ..fixedpoint.casts import drop_bits
from ..fixedpoint.digits import DIGITS
from ..fixedpoint.formats import Codes, Format, Rounding, finest_holding
from ..fixedpoint.integers import integers
from .functions import hermite_basis, unfold
from .quadrature import precise_nodes
from .uniform import FRACTION, uniform_half


def finest_format(
    length: int, width: int, scale: float | None = None, *, inverse: bool = False
) -> Format:
    """The finest format of ``width`` bits that holds every entry of H, and its negation.

    With ``inverse``, the entries are those of Ψ.
    """
    basis = hermite_basis(length, scale)
    peak = float(np.abs(basis.inverse).max()) if inverse else basis.peak
    return finest_holding(peak, width)


def table_fits(length: int, fmt: Format, scale: float | None) -> bool:
    """Whether every entry of H, once rounded, lies in the range of ``fmt``."""
    forward = hermite_basis(length, scale).forward
    low = round(Fraction(forward.min()) / Fraction(fmt.lsb))
    high = round(Fraction(forward.max()) / Fraction(fmt.lsb))
    return fmt.min_code <= low and high <= fmt.max_code


@lru_cache(maxsize=4)
def rounded_table(
    length: int, fmt: Format, scale: float | None = None, *, inverse: bool = False
) -> Codes:
    """The table H[p, m], rounded to codes of ``fmt``.

    With ``inverse``, it holds Ψ[m, p] in the place of H[p, m].
    """
    if scale is None:
        half = _at_roots(length, fmt, inverse)
    else:
        half = drop_bits(uniform_half(length, scale), FRACTION - fmt.fraction, Rounding.HALF_EVEN)
    table = unfold(integers(half, fmt.width), length)
    table.flags.writeable = False
    return table


def _at_roots(length: int, fmt: Format, inverse: bool) -> Codes:
    """Round the columns at t ≥ 0. Those that float64 cannot decide are redone in 60 digits."""
    basis = hermite_basis(length)
    scaled = (basis.inverse.T if inverse else basis.forward)[:, length // 2 :] / fmt.lsb
    error_margin = basis.error / basis.peak * np.abs(scaled).max()
    nearest = np.rint(scaled)
    near_ties = np.flatnonzero((0.5 - np.abs(scaled - nearest) <= error_margin).any(axis=0))
    half = integers(nearest, fmt.width)
    nodes = precise_nodes(length, basis.nodes[length // 2 :][near_ties])
    for m, node in zip(near_ties, nodes, strict=True):
        with localcontext(DIGITS):
            scale = Decimal(2) ** fmt.fraction * (1 if inverse else node.weight)
            half[:, m] = [round(value * scale) for value in node.functions]
    return half


def finest_codes(values: Sequence[Fraction], width: int) -> tuple[Format, list[int]]:
    """Round values at the finest binary point that holds them; unsigned if none is negative."""
    peak = max(map(abs, values))
    fmt = Format(min(values) < 0, width, width - math.frexp(peak)[1] + 1)
    while round(peak / Fraction(fmt.lsb)) > fmt.max_code:
        fmt = Format(fmt.signed, width, fmt.fraction - 1)
    return fmt, [round(value / Fraction(fmt.lsb)) for value in values]
