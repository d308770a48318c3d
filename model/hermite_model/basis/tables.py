"""The tables in fixed point: each true value rounded, alike on any machine."""

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import lru_cache

import numpy as np

from ..fixedpoint.casts import drop_bits, with_sticky_bit
from ..fixedpoint.formats import Codes, Format, Rounding, finest_holding
from ..fixedpoint.integers import DIGITS, integers
from .functions import hermite_basis, unfold
from .quadrature import precise_nodes
from .uniform import FRACTION, uniform_half

_BLOCK_COLUMNS = 128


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


@lru_cache(maxsize=8)
def rounded_table(
    length: int,
    fmt: Format,
    scale: float | None = None,
    *,
    inverse: bool = False,
    rounding: Rounding = Rounding.HALF_EVEN,
) -> Codes:
    """The table H[p, m], rounded to codes of ``fmt``.

    With ``inverse``, it holds Ψ[m, p] in the place of H[p, m].
    """
    table = integers(compact_table(length, fmt, scale, inverse, rounding), fmt.width)
    table.flags.writeable = False
    return table


@lru_cache(maxsize=8)
def compact_table(
    length: int, fmt: Format, scale: float | None, inverse: bool, rounding: Rounding
) -> Codes:
    """The same codes in int64 wherever they fit it, even if that leaves no room for arithmetic."""
    if scale is None:
        blocks, extra_bits = _at_roots(length, fmt, inverse, rounding), 2
    else:
        blocks, extra_bits = iter([uniform_half(length, scale)]), FRACTION - fmt.fraction
    # Floor and ceiling treat an entry and its negation differently; the other modes mirror.
    if rounding in (Rounding.FLOOR, Rounding.CEILING):
        table = _compact(drop_bits(unfold(np.hstack([*blocks]), length), extra_bits, rounding))
    else:
        half = np.hstack([_compact(drop_bits(block, extra_bits, rounding)) for block in blocks])
        table = unfold(half, length)
    table.flags.writeable = False
    return table


def _compact(codes: Codes) -> Codes:
    fits = max(-int(codes.min()), int(codes.max())) < 1 << 63
    return codes.astype(np.int64 if fits else object)


def _at_roots(length: int, fmt: Format, inverse: bool, rounding: Rounding) -> Iterator[Codes]:
    """Blocks of the columns at t ≥ 0, in quarters of an LSB, odd wherever that is not exact.

    Those whose rounding float64 cannot decide are redone in 60 digits.
    """
    basis = hermite_basis(length)
    table = basis.inverse.T if inverse else basis.forward
    error_margin = basis.error / basis.peak * np.abs(table).max() * (2 / fmt.lsb)
    for start in range(length // 2, length, _BLOCK_COLUMNS):
        halves = table[:, start : start + _BLOCK_COLUMNS] * (2 / fmt.lsb)
        edges = (halves - rounding.to_nearest) / 2
        unsure = np.flatnonzero((2 * np.abs(edges - np.rint(edges)) <= error_margin).any(axis=0))
        quarters = with_sticky_bit(integers(np.floor(halves), fmt.width + 2), np.asarray(True))
        for m, node in zip(unsure, precise_nodes(length, basis.nodes[start + unsure]), strict=True):
            with localcontext(DIGITS):
                scale = Decimal(2) ** (fmt.fraction + 1) * (1 if inverse else node.weight)
                quarters[:, m] = [2 * math.floor(v * scale) + (v != 0) for v in node.functions]
        yield quarters


def finest_codes(values: Sequence[Fraction], width: int) -> tuple[Format, list[int]]:
    """Round values at the finest binary point that holds them; unsigned if none is negative."""
    peak = max(map(abs, values))
    fmt = Format(min(values) < 0, width, width - math.frexp(peak)[1] + 1)
    while round(peak / Fraction(fmt.lsb)) > fmt.max_code:
        fmt = Format(fmt.signed, width, fmt.fraction - 1)
    return fmt, [round(value / Fraction(fmt.lsb)) for value in values]
