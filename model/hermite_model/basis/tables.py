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
from .quadrature import QuadratureNode, precise_nodes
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
    codes = compact_table(length, fmt, scale, inverse=inverse, rounding=rounding)
    table = integers(codes, fmt.width)
    table.flags.writeable = False
    return table


@lru_cache(maxsize=8)
def compact_table(
    length: int, fmt: Format, scale: float | None, *, inverse: bool, rounding: Rounding
) -> Codes:
    """The codes of :func:`rounded_table`, in int64 wherever they fit it.

    That saves memory, but may leave no room for arithmetic.
    """
    if scale is None:
        blocks = _quarters_at_roots(length, fmt, inverse=inverse, rounding=rounding)
        extra_bits = 2
    else:
        blocks = iter([uniform_half(length, scale)])
        extra_bits = FRACTION - fmt.fraction
    # Floor and ceiling treat an entry and its negation differently; the other modes mirror.
    if rounding in (Rounding.FLOOR, Rounding.CEILING):
        unrounded = unfold(np.hstack(list(blocks)), length)
        table = _compact(drop_bits(unrounded, extra_bits, rounding))
    else:
        half = np.hstack([_compact(drop_bits(block, extra_bits, rounding)) for block in blocks])
        table = unfold(half, length)
    table.flags.writeable = False
    return table


def _compact(codes: Codes) -> Codes:
    fits = max(-int(codes.min()), int(codes.max())) < (1 << 63)
    return codes.astype(np.int64 if fits else object)


def _quarters_at_roots(
    length: int, fmt: Format, *, inverse: bool, rounding: Rounding
) -> Iterator[Codes]:
    """Yield blocks of the columns at t ≥ 0, in quarters of an LSB, odd wherever that is not exact.

    The columns whose rounding float64 cannot decide are redone in 60 digits.
    """
    basis = hermite_basis(length)
    table = basis.inverse.T if inverse else basis.forward
    to_halves = 2 / fmt.lsb
    error_margin = basis.error / basis.peak * np.abs(table).max() * to_halves
    # The rounded code changes at odd halves of an LSB if it is the nearest, and else at even ones.
    first_edge = 1 if rounding.to_nearest else 0
    for start in range(length // 2, length, _BLOCK_COLUMNS):
        halves = table[:, start : start + _BLOCK_COLUMNS] * to_halves
        quarters = with_sticky_bit(integers(np.floor(halves), fmt.width + 2), np.asarray(True))

        past_first_edge = (halves - first_edge) / 2  # in LSBs
        halves_to_edge = 2 * np.abs(past_first_edge - np.rint(past_first_edge))
        unsure = np.flatnonzero((halves_to_edge <= error_margin).any(axis=0))
        for m, node in zip(unsure, precise_nodes(length, basis.nodes[start + unsure]), strict=True):
            quarters[:, m] = _precise_quarters(node, fmt, inverse=inverse)
        yield quarters


def _precise_quarters(node: QuadratureNode, fmt: Format, *, inverse: bool) -> list[int]:
    """One node's column in quarters of an LSB. Each entry but an exact 0 has its sticky bit set."""
    weight = 1 if inverse else node.weight
    with localcontext(DIGITS):
        to_halves = Decimal(2) ** (fmt.fraction + 1) * weight
        return [2 * math.floor(value * to_halves) + 1 if value else 0 for value in node.functions]


def finest_codes(values: Sequence[Fraction], width: int) -> tuple[Format, list[int]]:
    """Round values at the finest binary point that holds them; unsigned if none is negative."""
    peak = max(map(abs, values))
    _, exponent = math.frexp(peak)
    fmt = Format(signed=min(values) < 0, width=width, fraction=width - exponent + 1)
    while round(peak / Fraction(fmt.lsb)) > fmt.max_code:
        fmt = Format(fmt.signed, width, fmt.fraction - 1)
    return fmt, [round(value / Fraction(fmt.lsb)) for value in values]
