"""What is true of every square root and every long division, whichever way hardware does them.

Bounds alone cannot show that a remainder stays small, and no solver can at these widths. So these
facts are given to the algebra. The tests have the solver check each of them on narrow words.
"""

import math
from typing import NamedTuple

from .algebra import Algebra
from .polynomials import Level, Monomial, Value, bounds, lone_atom

_GUARD_BITS = 4
"""A divider may find this many bits more than it keeps."""


class Root(NamedTuple):
    """The largest q with q² × divisor ≤ radicand."""

    value: Value
    remainder: Value
    """radicand − q² × divisor."""


def square_root(algebra: Algebra, radicand: Value, divisor: int) -> Root:
    """Find a root bit by bit. Each bit is a landmark, which any form of its test then gives.

    With q the bits so far and u = divisor × 4 ** place, the next bit says whether
    radicand ≥ (2q + 1)² u. A restoring root keeps radicand − q² u, and a non-restoring one
    radicand − (2q + 1)² u.
    """
    largest = math.isqrt(bounds(radicand)[1] // divisor)
    root: Value = 0
    square: Value = 0
    for place in reversed(range(largest.bit_length())):
        unit = divisor << (2 * place)
        most = largest >> (place + 1)
        step = 4 * root + 1
        trial = 4 * square + step
        _know_remainder(algebra, radicand, trial, unit, range(-4 * most - 1, 4 * most + 3))
        bit = algebra.at_least(radicand - trial * unit, 0)
        if atom := lone_atom(bit):
            atom.level, atom.newest = Level.ROOT, atom
        root, square = 2 * root + bit, 4 * square + bit * step
        _know_remainder(algebra, radicand, square, unit, range(2 * (largest >> place) + 1))
    return Root(root, radicand - square * divisor)


def _know_remainder(
    algebra: Algebra, radicand: Value, square: Value, unit: int, span: range
) -> None:
    """Note that ⌊radicand / unit⌋ − square lies in a range.

    A design takes in the radicand a few bits at a time, and the bits that it has so far may not
    depend on all that the radicand does. So the same is said in those coarser scales.
    """
    whole, _ = algebra.unnested(radicand)
    for scale in dict.fromkeys([1, unit & -unit, unit]):
        leading = algebra.floor(radicand, scale)
        numerator, _ = algebra.unnested(leading)
        if scale == 1 or _monomials(numerator) != _monomials(whole):
            factor = unit // scale
            algebra.know(leading - square * factor, span.start * factor, span.stop * factor - 1)


def _monomials(value: Value) -> set[Monomial]:
    return set() if isinstance(value, int) else set(value.body.weights)


def long_division(algebra: Algebra, dividend: Value, divisor: int) -> None:
    """Note that the bits which a divider finds one by one are those of the quotient.

    With q the bits so far and u = divisor × 2 ** place, the next bit says whether
    dividend ≥ (2q + 1) u. The remainder is then dividend − q u, for the new q.
    """
    low, high = bounds(dividend)
    if isinstance(dividend, int) or divisor.bit_count() == 1 or low < 0:
        return
    algebra.expect_division(dividend, divisor)
    dividend = dividend * (1 << _GUARD_BITS)
    quotient: Value = 0
    for place in reversed(range(((high << _GUARD_BITS) // divisor).bit_length())):
        unit = divisor << place
        longer = algebra.floor(dividend, unit)
        trial = dividend - (2 * quotient + 1) * unit
        algebra.know(trial, -unit, unit - 1)
        algebra.define_comparison(trial, 0, algebra.within(longer - 2 * quotient, 0, 1))
        algebra.know(dividend - longer * unit, 0, unit - 1)
        quotient = longer
