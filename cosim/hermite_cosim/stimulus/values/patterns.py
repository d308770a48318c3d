"""The bit patterns that show a fault in an adder, negator or comparator that is cut in parts."""

from typing import NamedTuple


class Pattern(NamedTuple):
    """The numbers ``sign`` × odd × 2 ** ``bit`` + ``offset``.

    An offset of −1 makes all the bits under ``bit`` ones, so that a carry runs through them. An
    offset of 0 makes them zeros, so that a borrow does, and so does the carry of a negation.
    """

    bit: int
    offset: int
    sign: int
    is_power: bool
    """Whether the odd factor is 1. Otherwise it is any greater odd number."""

    def __str__(self) -> str:
        sign = "-" if self.sign < 0 else ""
        factor = "" if self.is_power else "an odd multiple of "
        offset = f" {self.offset:+d}" if self.offset else ""
        return f"{factor}{sign}2^{self.bit}{offset}"

    @property
    def smallest(self) -> int:
        """The magnitude of the number with this pattern that lies nearest to 0."""
        return abs(self.near(0))

    def near(self, size: int) -> int:
        """A number with this pattern, whose magnitude is as near to ``size`` as it can be."""
        odd = 1 if self.is_power else max((size >> self.bit) | 1, 3)
        return self.sign * (odd << self.bit) + self.offset


class Size(NamedTuple):
    """The numbers that have that many bits."""

    bits: int

    def __str__(self) -> str:
        return f"{self.bits} bits"


def patterns(
    largest: int, *, signed: bool, lowest_bit: int = 0, least_power: int = 0
) -> list[Pattern]:
    """The patterns at each bit of a value whose magnitude reaches ``largest``.

    They are each power of two and its two neighbours, and the two runs of equal low bits under
    other high bits. The powers under ``least_power`` are left out.
    """
    kinds = [(-1, True), (0, True), (1, True), (-1, False), (0, False)]
    every_pattern = [
        Pattern(bit, offset, sign, is_power)
        for bit in range(lowest_bit, largest.bit_length() + 1)
        for offset, is_power in kinds
        if not is_power or (1 << bit) + offset >= least_power
        for sign in ((1, -1) if signed else (1,))
    ]
    return [pattern for pattern in every_pattern if pattern.smallest <= largest]


def log_uniform(low: int, high: int, share: float) -> int:
    """The whole number that lies that share of the octaves from ``low`` to ``high``."""
    low = max(low, 1)
    if high <= low:
        return low
    return min(int(low * ((high + 1) / low) ** share), high)
