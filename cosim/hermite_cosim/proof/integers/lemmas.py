"""What is true of every square root and every long division, whichever way hardware does them.

Bounds alone cannot show that a remainder stays small, and no solver can at these widths. So these
facts are given to the algebra. The tests have the solver check each of them on narrow words.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from .algebra import Algebra, odd_part
from .polynomials import Level, Value, bounds, have_one_body, lone_atom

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
    facts = _Remainders(algebra, radicand, divisor)
    root: Value = 0
    square: Value = 0
    for place in reversed(range(largest.bit_length())):
        unit = divisor << (2 * place)
        most = largest >> (place + 1)
        step = 4 * root + 1
        trial = 4 * square + step
        facts.lies_within(trial, unit, least=-4 * most - 1, past=4 * most + 3)
        bit = algebra.at_least(radicand - trial * unit, 0)
        if atom := lone_atom(bit):
            atom.level, atom.newest = Level.ROOT, atom
        facts.has_sign(trial, unit, bit)
        root, square = 2 * root + bit, 4 * square + bit * step
        facts.lies_within(square, unit, least=0, past=2 * (largest >> place) + 1)
    return Root(root, radicand - square * divisor)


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
    facts = _Remainders(algebra, dividend, divisor)
    quotient: Value = 0
    for place in reversed(range(((high << _GUARD_BITS) // divisor).bit_length())):
        unit = divisor << place
        longer = algebra.floor(dividend, unit)
        facts.lies_within(2 * quotient + 1, unit, least=-1, past=1)
        facts.has_sign(2 * quotient + 1, unit, algebra.within(longer - 2 * quotient, 0, 1))
        facts.lies_within(longer, unit, least=0, past=1)
        quotient = longer


class _Remainders:
    """States facts of what is left of a number, once a count of units is taken from it.

    A design takes in the number a few bits at a time, and the bits that it has so far need not
    depend on a small term of it. So each fact is stated for those leading parts too.
    """

    def __init__(self, algebra: Algebra, number: Value, divisor: int) -> None:
        self._algebra = algebra
        self._parts = {1: number}
        """⌊number / scale⌋ by its scale, for each scale at which that has lost a term."""
        numerators = [algebra.unnested(number)[0]]
        for factor in dict.fromkeys([1, odd_part(divisor)]):
            for place in range(bounds(number)[1].bit_length()):
                part = algebra.floor(number, factor << place)
                numerator, _ = algebra.unnested(part)
                is_new = not any(have_one_body(numerator, each) for each in numerators)
                if is_new and bounds(part)[1] > 1:
                    self._parts[factor << place] = part
                    numerators.append(numerator)

    def lies_within(self, count: Value, unit: int, *, least: int, past: int) -> None:
        """Note that least ≤ number / unit − count < past."""
        for remainder, size in self._in_each_scale(count, unit):
            self._algebra.know(remainder, least * size, past * size - 1)

    def has_sign(self, count: Value, unit: int, bit: Value) -> None:
        """Note that a bit says whether number ≥ count × unit."""
        for remainder, _ in self._in_each_scale(count, unit):
            self._algebra.define_comparison(remainder, 0, bit)

    def _in_each_scale(self, count: Value, unit: int) -> Iterator[tuple[Value, int]]:
        """The remainder and the unit, in each scale that the unit is a multiple of."""
        for scale, part in self._parts.items():
            if unit % scale == 0:
                yield part - count * (unit // scale), unit // scale
