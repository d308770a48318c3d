"""Eq. 56 in fixed point, as a program for one accumulator.

The model interprets the program here, and the hardware holds it in a ROM. It is derived in
docs/internals/kappa.md. With ε = 1 − P_NN, which is exact, and r = 2/M, nothing cancels in

    −L = −ln(1 − (1 − ε)^r) = ln(M/2) − ln ε − ln s(ε),   where s(ε) = (1 − (1 − ε)^r) / (r ε).
"""

import math
from dataclasses import dataclass
from decimal import Decimal, localcontext
from enum import Enum, auto
from fractions import Fraction
from functools import lru_cache

from ..config.kappa_formats import P_NN
from ..fixedpoint.formats import Format
from ..fixedpoint.integers import DIGITS, PI
from ..golden.kappa import A

FACTOR_BITS = 3
"""The integer bits of a multiplication's second operand, whose largest value is 1/a."""
ERROR_LSBS = 64
"""The bound on κ's error before its last rounding, in LSBs of the working format."""


class KappaOp(Enum):
    """An operation on the accumulator x, with the instruction's constant k."""

    ADD = 0  # x + k
    ADD_SAVED = auto()  # x + saved
    SUBTRACT_FROM = auto()  # k − x
    SAVE = auto()  # k, after saved = x
    NORMALIZE = auto()  # x + k for each leading 1 of z, which is shifted out; z starts as P_NN
    TIMES_EPSILON = auto()  # x ε + k
    TIMES_Z = auto()  # x z + k
    TIMES_SAVED = auto()  # x saved + k
    SCALE = auto()  # x k
    ROOT = auto()  # √x + k


@dataclass(frozen=True)
class Instruction:
    """One operation of the program, with its constant in LSBs of the working format."""

    op: KappaOp
    constant: int
    result: str = ""
    """The name of the paper's value that it leaves in the accumulator, if any."""


@dataclass(frozen=True)
class Evaluation:
    """The values that one run of the program gave.

    They are in LSBs of the working format, except ``kappa``, which is in LSBs of its own.
    """

    trace: list[int]
    """The accumulator after each instruction."""
    logarithm: int
    discriminant: int
    kappa: int


@lru_cache(maxsize=16)
def program(length: int, working: Format, kappa: Format) -> tuple[Instruction, ...]:
    """Build the instructions that turn P_NN into κ by eq. 56, for frames of ``length``."""

    def step(op: KappaOp, value: Fraction | float = 0, result: str = "") -> Instruction:
        code = round(Fraction(value) * (1 << working.fraction))
        return Instruction(op, code % (1 << working.width), result)

    with localcontext(DIGITS):
        ln_half_length = Fraction((Decimal(length) / 2).ln())
        ln_2 = Fraction(Decimal(2).ln())
        four_over_pi = Fraction(4 / PI)
    terms = _series_length(working)
    # Products are unsigned, so it sums |ln s|. The terms share a sign, which is negative if r > 1.
    series = _ln_s_series(Fraction(2, length), terms)
    first, *ln_s = (abs(term) for term in reversed(series))
    # Adding half an LSB of κ makes the last cut, to κ's own format, round to nearest.
    rounding_bias = kappa.lsb / 2 if kappa.fraction < working.fraction else 0
    return (
        step(KappaOp.ADD, first),
        *(step(KappaOp.TIMES_EPSILON, term) for term in (*ln_s, Fraction(0))),
        step(KappaOp.ADD if series[0] < 0 else KappaOp.SUBTRACT_FROM, ln_half_length),
        # ε = (1 − z) / 2^n, so −ln ε = n ln 2 + Σ z^k / k.
        step(KappaOp.NORMALIZE, ln_2),
        step(KappaOp.SAVE, Fraction(1, terms)),
        *(step(KappaOp.TIMES_Z, Fraction(1, k)) for k in range(terms - 1, 0, -1)),
        step(KappaOp.TIMES_Z),
        step(KappaOp.ADD_SAVED, result="logarithm"),
        # With v = −aL, the discriminant is (v + 4 − 8/π) v + 16/π², with no negative term.
        step(KappaOp.SCALE, A),
        step(KappaOp.SAVE, 4 - 2 * four_over_pi),
        step(KappaOp.ADD_SAVED),
        step(KappaOp.TIMES_SAVED, four_over_pi**2, result="discriminant"),
        step(KappaOp.ROOT, -four_over_pi),
        step(KappaOp.ADD_SAVED),
        step(KappaOp.SCALE, 1 / A),
        step(KappaOp.ROOT, rounding_bias),
    )


def evaluate(length: int, p_nn: int, working: Format, kappa: Format) -> Evaluation:
    """Run the program on the register's code ``p_nn``. Products and roots are rounded down."""

    def to_working(code: int) -> int:
        """Bring a code from the format of P_NN to the working format."""
        return (code << working.fraction) >> P_NN.fraction

    def times(a: int, b: int) -> int:
        return (a * b) >> working.fraction

    mask = (1 << working.width) - 1
    top_bit_of_z = 1 << (P_NN.width - 1)
    epsilon = to_working((1 << P_NN.width) - p_nn)
    z = p_nn
    x = 0
    saved = 0
    trace = []
    named = {}
    for instruction in program(length, working, kappa):
        k = instruction.constant
        match instruction.op:
            case KappaOp.ADD:
                x += k
            case KappaOp.ADD_SAVED:
                x += saved
            case KappaOp.SUBTRACT_FROM:
                x = k - x
            case KappaOp.SAVE:
                saved = x
                x = k
            case KappaOp.NORMALIZE:
                while z >= top_bit_of_z:
                    x += k
                    z = (z << 1) & P_NN.max_code
            case KappaOp.TIMES_EPSILON:
                x = times(x, epsilon) + k
            case KappaOp.TIMES_Z:
                x = times(x, to_working(z)) + k
            case KappaOp.TIMES_SAVED:
                x = times(x, saved) + k
            case KappaOp.SCALE:
                x = times(x, k)
            case KappaOp.ROOT:
                x = math.isqrt(x << working.fraction) + k
        x &= mask
        trace.append(x)
        named[instruction.result] = x
    code = math.floor(x * Fraction(working.lsb) / Fraction(kappa.lsb))
    return Evaluation(
        trace=trace,
        logarithm=-named["logarithm"],  # the accumulator is unsigned, and holds −L
        discriminant=named["discriminant"],
        kappa=min(code, kappa.max_code),
    )


def _series_length(working: Format) -> int:
    """The count of terms after which the rest of each of the two series is under one LSB.

    Their k-th terms are at most 2^-k / k, so the rest after k terms is at most 2^-k / (k + 1).
    """
    terms = 1
    while (terms + 1) * 2**terms < 2**working.fraction:
        terms += 1
    return terms


def _ln_s_series(r: Fraction, terms: int) -> list[Fraction]:
    """The coefficients of ε, ε², … in ln s(ε), from the binomial series of s, by s' = s (ln s)'."""
    s = [Fraction(1)]
    logarithm = [Fraction(0)]
    for k in range(1, terms + 1):
        s.append(s[-1] * (k - r) / (k + 1))
        earlier = sum(j * logarithm[j] * s[k - j] for j in range(k))
        logarithm.append(s[k] - Fraction(earlier, k))
    return logarithm[1:]
