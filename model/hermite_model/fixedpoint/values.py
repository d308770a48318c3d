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
        return cls(integers(codes, fmt.width), fraction=fmt.fraction, peak=peak, signed=fmt.signed)

    @property
    def format(self) -> Format:
        """The narrowest format that holds every code up to the peak."""
        sign_bits = 1 if self.signed else 0
        return Format(self.signed, max(self.peak.bit_length() + sign_bits, 2), self.fraction)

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
            fraction=self.fraction + other.fraction,
            peak=peak,
            signed=self.signed or other.signed,
            divisor=self.divisor * other.divisor,
        )

    def __add__(self, other: "Value") -> "Value":
        fraction = max(self.fraction, other.fraction)
        divisor = math.lcm(self.divisor, other.divisor)
        # Each gain brings an operand's codes to the common binary point and the common divisor.
        own_gain = (divisor // self.divisor) << (fraction - self.fraction)
        other_gain = (divisor // other.divisor) << (fraction - other.fraction)
        peak = max(self.peak, 1) * own_gain + max(other.peak, 1) * other_gain
        bits = peak.bit_length()
        return Value(
            integers(self.codes, bits) * own_gain + integers(other.codes, bits) * other_gain,
            fraction=fraction,
            peak=peak,
            signed=self.signed or other.signed,
            divisor=divisor,
        )

    def finer_than(self, fraction: int) -> bool:
        """Whether keeping that many fraction bits can change a number."""
        return self.divisor > 1 or self.fraction > fraction

    def quarters(self, fraction: int) -> Codes:
        """The numbers in quarters of 2 ** -``fraction``, odd wherever that is not exact."""
        shift = fraction + 1 - self.fraction
        numerators = self.codes.astype(object) << max(shift, 0)
        denominator = self.divisor << max(-shift, 0)
        return with_sticky_bit(numerators // denominator, numerators % denominator != 0)

    def rounded(self, fraction: int, rounding: Rounding) -> "Value":
        """Round the numbers to ``fraction`` fraction bits."""
        peak = math.ceil(self.reach * Fraction(2) ** fraction)
        dropped = self.fraction - fraction
        if self.divisor > 1:
            codes = drop_bits(self.quarters(fraction), 2, rounding)
        else:
            bits = max(max(peak, self.peak).bit_length(), abs(dropped) + 1)
            codes = drop_bits(integers(self.codes, bits), dropped, rounding)
        codes = integers(codes, peak.bit_length())
        return Value(codes, fraction=fraction, peak=peak, signed=self.signed)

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
        fmt = self.format
        if fmt is None:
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
        if peak is None:
            peak = addends.peak * len(addends.codes)
        sums = integers(addends.codes, peak.bit_length()).cumsum(axis=0)
        stage = self.cast(replace(addends, codes=sums, peak=peak))
        # If no cast changes a sum, the exact running sums are the result.
        if self.format is None or not (self.rounds(addends) or stage.outside.any()):
            return stage
        return self._accumulate_in_steps(addends, peak, self.format)

    def _accumulate_in_steps(self, addends: Value, peak: int, fmt: Format) -> "NodeCast":
        """Accumulate as the hardware does, adding each addend to the last sum as it was cast."""
        count = len(addends.codes)
        # Both are added at the finer of their two binary points.
        addend_shift = max(fmt.fraction - addends.fraction, 0)
        sum_shift = max(addends.fraction - fmt.fraction, 0)
        peak = (peak << addend_shift) + (count << sum_shift)
        bits = max(peak.bit_length(), fmt.width + sum_shift) + 1

        before_cast = integers(addends.codes, bits) << addend_shift
        after_cast = np.empty_like(before_cast)
        for step in range(count):
            if step > 0:
                before_cast[step] += after_cast[step - 1] << sum_shift
            rounded = drop_bits(before_cast[step], sum_shift, self.rounding)
            after_cast[step], _ = fitted(rounded, bits, fmt, self.overflow)
        inputs = Value(
            before_cast,
            fraction=fmt.fraction + sum_shift,
            peak=peak,
            signed=addends.signed or fmt.signed,
        )
        return NodeCast(self, inputs, Value.of(after_cast, fmt))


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
            quarters = self.input.quarters(self.node.format.fraction)
            return (quarters & 0b11) == 0b10
        dropped = self.input.fraction - self.node.format.fraction
        codes = integers(self.input.codes, max(self.input.format.width, dropped))
        mask = (1 << dropped) - 1
        half = 1 << (dropped - 1)
        return (codes & mask) == half
