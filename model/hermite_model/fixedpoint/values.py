"""Exact values in arrays, and the nodes at which a datapath casts them to a format."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .casts import drop_bits, fitted, with_sticky_bit
from .formats import Codes, Flags, Format, Overflow, Reals, Rounding
from .integers import integers


@dataclass(frozen=True, eq=False)
class Value:
    """An array of exact numbers: ``codes`` × 2 ** -``fraction`` / ``divisor``."""

    codes: Codes
    fraction: int
    peak: int
    """A bound on the magnitude of the codes, for any frame."""
    signed: bool = True
    divisor: int = 1

    @classmethod
    def of(cls, codes: ArrayLike, fmt: Format) -> "Value":
        """The value of these codes of a format."""
        peak = max(-fmt.min_code, fmt.max_code)
        return cls(integers(codes, fmt.width), fmt.fraction, peak, fmt.signed)

    @property
    def format(self) -> Format:
        """The narrowest format that holds every code up to the peak."""
        return Format(self.signed, max(self.peak.bit_length() + self.signed, 2), self.fraction)

    @property
    def real(self) -> Reals:
        """The numbers in float64."""
        return self.format.real(self.codes) / self.divisor

    @property
    def reach(self) -> Fraction:
        """The peak as a real number."""
        return self.peak * Fraction(2) ** -self.fraction / self.divisor

    def __getitem__(self, index: Any) -> "Value":
        return replace(self, codes=self.codes[index])

    def __mul__(self, other: "Value") -> "Value":
        peak = self.peak * other.peak
        bits = max(peak, self.peak, other.peak).bit_length()
        return Value(
            integers(self.codes, bits) * integers(other.codes, bits),
            self.fraction + other.fraction,
            peak,
            self.signed or other.signed,
            self.divisor * other.divisor,
        )

    def __add__(self, other: "Value") -> "Value":
        fraction = max(self.fraction, other.fraction)
        divisor = math.lcm(self.divisor, other.divisor)
        gains = [(v, divisor // v.divisor << fraction - v.fraction) for v in (self, other)]
        peak = sum(max(value.peak, 1) * gain for value, gain in gains)
        left, right = (integers(value.codes, peak.bit_length()) * gain for value, gain in gains)
        return Value(left + right, fraction, peak, self.signed or other.signed, divisor)

    def finer_than(self, fraction: int) -> bool:
        """Whether keeping that many fraction bits can change a number."""
        return self.divisor > 1 or self.fraction > fraction

    def quarters(self, fraction: int) -> Codes:
        """The numbers in quarters of 2 ** -``fraction``, odd wherever that is not exact."""
        shift = fraction + 1 - self.fraction
        above, below = self.codes.astype(object) << max(shift, 0), self.divisor << max(-shift, 0)
        return with_sticky_bit(above // below, above % below != 0)

    def rounded(self, fraction: int, rounding: Rounding) -> "Value":
        """The numbers with that many fraction bits."""
        peak, count = math.ceil(self.reach * Fraction(2) ** fraction), self.fraction - fraction
        if self.divisor > 1:
            codes = drop_bits(self.quarters(fraction), 2, rounding)
        else:
            bits = max(max(peak, self.peak).bit_length(), abs(count) + 1)
            codes = drop_bits(integers(self.codes, bits), count, rounding)
        return Value(integers(codes, peak.bit_length()), fraction, peak, self.signed)

    def root(self, fraction: int, rounding: Rounding) -> Codes:
        """The codes of the square roots, with that many fraction bits; 0 for a negative."""
        quarters = np.maximum(self.quarters(2 * fraction + 1), 0)
        halves = np.frompyfunc(math.isqrt, 1, 1)(quarters >> 1)
        return drop_bits(with_sticky_bit(halves, 2 * halves**2 != quarters), 2, rounding)


@dataclass(frozen=True)
class Node:
    """A place in a datapath where values are cast to ``format``; without one, they stay exact."""

    format: Format | None = None
    rounding: Rounding = Rounding.FLOOR
    overflow: Overflow = Overflow.WRAP
    may_overflow: bool = False
    """Whether a frame in which it overflows is exempt from the golden model's bounds."""

    def rounds(self, value: Value) -> bool:
        """Whether the node drops bits of such a value."""
        return self.format is not None and value.finer_than(self.format.fraction)

    def holds(self, value: Value) -> bool:
        """Whether the node's range is sure to hold such a value."""
        if self.format is None:
            return True
        low, high = self.overflow.limits(self.format)
        reach = value.reach * Fraction(2) ** self.format.fraction
        return reach <= high and (low <= -reach or not value.signed)

    def cast(self, value: Value) -> "NodeCast":
        """Round each number, and fit it to the format."""
        if (fmt := self.format) is None:
            return NodeCast(self, value, value)
        rounded = value.rounded(fmt.fraction, self.rounding)
        if not self.holds(value):
            codes, _ = fitted(rounded.codes, rounded.format.width, fmt, self.overflow)
            rounded = Value.of(codes, fmt)
        return NodeCast(self, value, rounded)

    def accumulate(self, addends: Value, peak: int | None = None) -> "NodeCast":
        """Add up along the first axis, and cast the sum after each addition.

        ``peak`` bounds the sum of the addends' magnitudes, if the caller knows a tight bound.
        """
        count, fmt = len(addends.codes), self.format
        peak = addends.peak * count if peak is None else peak
        sums = integers(addends.codes, peak.bit_length()).cumsum(axis=0)
        stage = self.cast(replace(addends, codes=sums, peak=peak))
        if fmt is None or not (self.rounds(addends) or stage.outside.any()):
            return stage

        up, down = (max(sign * (fmt.fraction - addends.fraction), 0) for sign in (1, -1))
        peak = (peak << up) + (count << down)
        bits = max(peak.bit_length(), fmt.width + down) + 1
        before = integers(addends.codes, bits) << up
        after = np.empty_like(before)
        for step in range(count):
            before[step] += after[step - 1] << down if step else 0
            rounded = drop_bits(before[step], down, self.rounding)
            after[step] = fitted(rounded, bits, fmt, self.overflow)[0]
        inputs = Value(before, fmt.fraction + down, peak, addends.signed or fmt.signed)
        return NodeCast(self, inputs, Value.of(after, fmt))


class NodeCast(NamedTuple):
    """A node, with the values that went into it and those that came out."""

    node: Node
    input: Value
    output: Value

    @property
    def excess(self) -> Codes:
        """For each number: 1 if it lay above the node's range once rounded, -1 if below, else 0."""
        if self.node.format is None or self.node.holds(self.input):
            return np.zeros(self.input.codes.shape, np.int8)
        low, high = self.node.overflow.limits(self.node.format)
        codes = self.input.rounded(self.node.format.fraction, self.node.rounding).codes
        return (codes > high).view(np.int8) - (codes < low).view(np.int8)

    @property
    def outside(self) -> Flags:
        """Flag the numbers that overflowed."""
        return self.excess != 0

    @property
    def ties(self) -> Flags:
        """Flag the numbers that lay halfway between two codes."""
        if self.node.format is None or not self.node.rounds(self.input):
            return np.zeros(self.input.codes.shape, bool)
        if self.input.divisor > 1:
            return self.input.quarters(self.node.format.fraction) & 3 == 2
        count = self.input.fraction - self.node.format.fraction
        codes = integers(self.input.codes, max(self.input.format.width, count))
        return codes & (1 << count) - 1 == 1 << count - 1
