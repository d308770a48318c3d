"""Fixed-point formats, and the ways a value is rounded and fitted into one."""

import math
import re
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError, quoted
from ..limits import MAX_POINT, MAX_WIDTH, MIN_WIDTH

Reals: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
# Raw integers, counted in LSBs: int64 where that holds them, else Python integers.
Codes: TypeAlias = NDArray[Any]

_NUMBER = r"(-?[0-9]{1,6})"
# A format's range is printed with at least the first count of digits. float64 has the second.
_FEWEST_DIGITS = 6
_FLOAT_DIGITS = 17


class Rounding(StrEnum):
    """How a value is rounded when its low bits are dropped."""

    HALF_EVEN = "half-even"
    HALF_UP = "half-up"
    FLOOR = "floor"
    TOWARD_ZERO = "toward-zero"
    CEILING = "ceiling"
    HALF_AWAY = "half-away"

    @property
    def to_nearest(self) -> bool:
        """Whether this mode takes the nearest code, so that only its ties set it apart."""
        return self.startswith("half")

    @property
    def worst_error(self) -> float:
        """The largest error that this mode makes, in LSBs of the result."""
        return 0.5 if self.to_nearest else 1.0


class Overflow(StrEnum):
    """What becomes of a value that lies outside its format's range."""

    SATURATE = "saturate"
    WRAP = "wrap"
    SYMMETRIC = "symmetric"

    def limits(self, fmt: "Format") -> tuple[int, int]:
        """The lowest and the highest code of ``fmt`` that this mode counts as in range."""
        if self is Overflow.SYMMETRIC and fmt.signed:
            return fmt.min_code + 1, fmt.max_code
        return fmt.min_code, fmt.max_code


@dataclass(frozen=True)
class Format:
    """A fixed-point format: ``width`` bits, whose LSB is worth 2 ** -``fraction``."""

    signed: bool
    width: int
    fraction: int

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read ``Qm.n`` (the sign is counted in m), ``UQm.n`` or fxpmath's ``fxp-s16/13``."""
        spelled = text.strip().replace("−", "-").upper()
        if match := re.fullmatch(rf"(U?)Q{_NUMBER}\.{_NUMBER}", spelled):
            unsigned, integer, fraction = match.groups()
            return cls(not unsigned, int(integer) + int(fraction), int(fraction))
        if match := re.fullmatch(rf"FXP-([SU]){_NUMBER}/{_NUMBER}", spelled):
            sign, width, fraction = match.groups()
            return cls(sign == "S", int(width), int(fraction))
        if match := re.fullmatch(r"(U?)Q([0-9]{1,6})", spelled):
            unsigned, fraction = match.groups()
            sign_bits = 0 if unsigned else 1
            offer = cls(not unsigned, sign_bits + int(fraction), int(fraction))
            raise InputError(
                f"{spelled} is ambiguous, since conventions differ: give the integer bits too, "
                f"as in {offer} ({offer.width} bits)"
            )
        raise InputError(f"{quoted(text)} is not a format: write Q3.13, UQ3.15 or fxp-s16/13")

    def check_limits(self) -> None:
        """Refuse a format that a user may not ask for. Derived formats may be wider."""
        if not MIN_WIDTH <= self.width <= MAX_WIDTH:
            raise InputError(
                f"{self} has a width of {self.width}; widths run from {MIN_WIDTH} to {MAX_WIDTH}"
            )
        if abs(self.fraction) > MAX_POINT:
            raise InputError(f"{self}: the fraction bits run from -{MAX_POINT} to {MAX_POINT}")

    def __str__(self) -> str:
        prefix = "Q" if self.signed else "UQ"
        return f"{prefix}{self.integer_bits}.{self.fraction}"

    def describe(self) -> str:
        """The format with its width and range, as reports print it."""
        low, high = self.lowest, self.highest
        digits = math.ceil(self.width * math.log10(2)) + 1
        digits = min(max(digits, _FEWEST_DIGITS), _FLOAT_DIGITS)
        return f"{self} ({self.width} bits, {low:.{digits}g} to {high:.{digits}g})"

    @property
    def integer_bits(self) -> int:
        """The m of ``Qm.n``: the bits above the binary point, with the sign."""
        return self.width - self.fraction

    @property
    def lsb(self) -> float:
        """The real value of the least significant bit."""
        return math.ldexp(1.0, -self.fraction)

    @property
    def min_code(self) -> int:
        """The lowest code: the most negative one if signed, and otherwise 0."""
        return -(1 << (self.width - 1)) if self.signed else 0

    @property
    def max_code(self) -> int:
        """The highest code."""
        magnitude_bits = self.width - 1 if self.signed else self.width
        return (1 << magnitude_bits) - 1

    @property
    def lowest(self) -> float:
        """The real value of the lowest code."""
        return self.min_code * self.lsb

    @property
    def highest(self) -> float:
        """The real value of the highest code."""
        return self.max_code * self.lsb

    def real(self, codes: ArrayLike) -> Reals:
        """The real values that ``codes`` stand for, exact up to 53 bits."""
        return np.multiply(codes, self.lsb, dtype=np.float64, casting="unsafe")


def finest_holding(peak: float, width: int, *, signed: bool = True) -> Format:
    """The finest format of ``width`` bits that holds the magnitude ``peak`` once it is rounded."""
    _, exponent = math.frexp(peak)
    integer_bits = exponent + 1 if signed else exponent
    fmt = Format(signed, width, width - integer_bits)
    fits = round(math.ldexp(peak, fmt.fraction)) <= fmt.max_code
    return fmt if fits else Format(signed, width, fmt.fraction - 1)
