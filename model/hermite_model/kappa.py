"""Steps 5 and 6 of the algorithm: κ, the factor from σ to the threshold."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from statistics import NormalDist
from typing import Any

import mpmath

from .formats import Format

A = Fraction(147, 1000)
"""The constant a of eq. 54."""


@dataclass(frozen=True)
class Equation56:
    """Each step of eq. 56, far more precise than any format."""

    logarithm: Fraction
    """L = ln(1 − P_NN^(2/M))."""
    discriminant: Fraction
    """(4/π + aL)² − 4aL."""
    kappa: Fraction


def exact(value: Any) -> Fraction:
    """An mpmath number as a fraction."""
    mantissa, exponent = abs(value).man_exp
    return int(mpmath.sign(value)) * int(mantissa) * Fraction(2) ** int(exponent)


@lru_cache(maxsize=256)
def equation_56(length: int, p_nn: float) -> Equation56:
    # 1 − P_NN^(2/M) keeps its digits here even for the smallest float64.
    with mpmath.workprec(1400):
        a = mpmath.mpf(A.numerator) / A.denominator
        logarithm = mpmath.log(1 - mpmath.mpf(p_nn) ** (mpmath.mpf(2) / length))
        b = 4 / mpmath.pi + a * logarithm
        discriminant = b * b - 4 * a * logarithm
        kappa = mpmath.sqrt((mpmath.sqrt(discriminant) - b) / a)
        return Equation56(*map(exact, (logarithm, discriminant, kappa)))


def equation_53(length: int, p_nn: float) -> float:
    """The exact κ = √2 erf⁻¹(P_NN^(1/M)), which eq. 56 approximates."""
    return -NormalDist().inv_cdf(-math.expm1(math.log(p_nn) / length) / 2)


def rounded_kappa(length: int, p_nn: float, word: Format) -> int:
    """Eq. 56's κ in LSBs of ``word``, rounded to nearest."""
    return round(equation_56(length, p_nn).kappa / Fraction(word.lsb))
