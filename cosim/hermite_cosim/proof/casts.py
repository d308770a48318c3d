"""Rounding and overflow of polynomials, as the configuration and a datapath's nodes do them."""

import math
from fractions import Fraction
from typing import NamedTuple

from hermite_model import Format, Overflow, Rounding
from hermite_model.fixedpoint.values import Node

from .integers.algebra import Algebra
from .integers.lemmas import long_division
from .integers.polynomials import Level, Value, atoms_of, has_level
from .landmarks import Landmarks, Target


def lsb_of(fmt: Format) -> Fraction:
    """The exact value of a format's LSB."""
    return Fraction(2) ** -fmt.fraction


class Quantity(NamedTuple):
    """A real number: ``codes`` times the value of an LSB, which is ``unit``."""

    codes: Value
    unit: Fraction

    def times(self, other: "Quantity") -> "Quantity":
        """The exact product."""
        return Quantity(self.codes * other.codes, self.unit * other.unit)

    def plus(self, other: "Quantity") -> "Quantity":
        """The exact sum, in the largest unit that both are multiples of."""
        unit = Fraction(
            math.gcd(self.unit.numerator, other.unit.numerator),
            math.lcm(self.unit.denominator, other.unit.denominator),
        )
        codes = self.codes * int(self.unit / unit) + other.codes * int(other.unit / unit)
        return Quantity(codes, unit)


class Casts:
    """Rounding and overflow. What a cast gives becomes a landmark."""

    def __init__(self, algebra: Algebra, landmarks: Landmarks) -> None:
        self._algebra = algebra
        self._landmarks = landmarks

    def rounded(self, value: Quantity, fmt: Format, rounding: Rounding) -> Value:
        """The codes of a value at a format's LSB."""
        algebra = self._algebra
        gain = value.unit / lsb_of(fmt)
        codes, divisor = value.codes * gain.numerator, gain.denominator
        if divisor == 1:
            return codes
        long_division(algebra, codes, divisor)
        if rounding.to_nearest and divisor % 2:
            codes, divisor = 2 * codes, 2 * divisor
        match rounding:
            case Rounding.FLOOR:
                bias: Value = 0
            case Rounding.CEILING:
                bias = divisor - 1
            case Rounding.TOWARD_ZERO:
                bias = (1 - algebra.at_least(codes, 0)) * (divisor - 1)
            case Rounding.HALF_UP:
                bias = divisor // 2
            case Rounding.HALF_AWAY:
                bias = algebra.at_least(codes, 0) + (divisor // 2 - 1)
            case Rounding.HALF_EVEN:
                is_odd = algebra.wrap(algebra.floor(codes, divisor), 1, signed=False)
                bias = is_odd + (divisor // 2 - 1)
        return algebra.floor(codes + bias, divisor)

    def fitted(self, codes: Value, fmt: Format, overflow: Overflow) -> Value:
        """Codes as a format holds them."""
        if overflow is Overflow.WRAP:
            return self._algebra.wrap(codes, fmt.width, signed=fmt.signed)
        return self._algebra.clamp(codes, *overflow.limits(fmt))

    def at_node(self, value: Quantity, node: Node, level: Level) -> Quantity:
        """Cast a value as a datapath's node does."""
        if node.format is None:
            return value
        landmarks, fmt = self._landmarks, node.format

        def cast(exact: Quantity) -> Value:
            return self.fitted(self.rounded(exact, fmt, node.rounding), fmt, node.overflow)

        # A plain quotient gets no name, since a design may never hold all its bits in one word.
        if node.rounding is not Rounding.FLOOR or not self._is_plain_quotient(cast(value)):
            value = value._replace(codes=landmarks.name(value.codes, level))
        codes = cast(value)
        if not self._is_plain_quotient(codes):
            codes = landmarks.name(codes, level)
        landmarks.add_stage([value.codes], [Target(codes, fmt.width)])
        return Quantity(codes, lsb_of(fmt))

    def _is_plain_quotient(self, codes: Value) -> bool:
        numerator, _ = self._algebra.unnested(codes)
        return all(map(has_level, atoms_of(numerator)))

    def accumulated(self, addends: list[Quantity], node: Node, level: Level) -> Quantity:
        """Add up, and cast the sum after each addition. It is named at ``level``."""
        algebra, landmarks = self._algebra, self._landmarks
        unit = addends[0].unit
        exact = Quantity(algebra.sum(addend.codes for addend in addends), unit)
        fmt = node.format
        if fmt is None or not is_stepwise(node, unit):
            total = self.at_node(exact, node, level)
            return total._replace(codes=landmarks.name(total.codes, level))
        total = Quantity(0, lsb_of(fmt))
        is_exact = True
        for count, addend in enumerate(addends, 1):
            own_level = level if count == len(addends) else Level(level - 1)
            earlier = total.codes
            before = total.plus(addend)
            before = before._replace(codes=landmarks.name(before.codes, own_level))
            total = self.at_node(before, node, own_level)
            total = total._replace(codes=landmarks.name(total.codes, own_level))
            landmarks.add_stage([earlier, addend.codes], [Target(total.codes, fmt.width)])
            is_exact = is_exact and total.codes == before.codes
        if is_exact:
            landmarks.name_too(exact.codes * int(unit / total.unit), total.codes)
        return total


def is_stepwise(node: Node, unit: Fraction) -> bool:
    """Whether a cast after each addition can differ from one cast of the whole sum."""
    if node.format is None:
        return False
    return node.overflow is not Overflow.WRAP or unit < lsb_of(node.format)
