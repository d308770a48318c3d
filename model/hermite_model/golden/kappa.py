"""Steps 4 to 6 of the algorithm: κ, the factor from σ to the threshold in eq. 56."""

import math
from dataclasses import dataclass
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import lru_cache

from ..fixedpoint.formats import Format
from ..fixedpoint.integers import DIGITS, PI

A = Fraction(147, 1000)
"""Step 4: the constant a of eq. 54."""


@dataclass(frozen=True)
class Equation56:
    """Each step of eq. 56, far more precise than any format."""

    logarithm: Fraction
    """Step 5: L = ln(1 − P_NN^(2/M))."""
    discriminant: Fraction
    """The value under the inner root, (4/π + aL)² − 4aL."""
    kappa: Fraction


@lru_cache(maxsize=256)
def equation_56(length: int, p_nn: float) -> Equation56:
    """Evaluate κ = √((−4/π − aL + √((4/π + aL)² − 4aL)) / a) to sixty digits."""
    with localcontext(DIGITS) as context:
        power = (Decimal(p_nn).ln() * 2 / length).exp()
        # More digits for a tiny power, which would otherwise vanish beside 1.
        context.prec -= min(power.adjusted(), 0)
        a = Decimal(A.numerator) / A.denominator
        logarithm = (1 - power).ln()
        b = 4 / PI + a * logarithm
        discriminant = b * b - 4 * a * logarithm
        kappa = ((discriminant.sqrt() - b) / a).sqrt()
    return Equation56(
        logarithm=Fraction(logarithm), discriminant=Fraction(discriminant), kappa=Fraction(kappa)
    )


def equation_53(length: int, p_nn: float) -> float:
    """Evaluate the exact κ = √2 erf⁻¹(P_NN^(1/M)), which eq. 56 approximates."""
    from statistics import NormalDist

    # The chance that one order's noise passes T, which is 1 − P_NN^(1/M).
    tail = -math.expm1(math.log(p_nn) / length)
    return -NormalDist().inv_cdf(tail / 2)


def rounded_kappa(length: int, p_nn: float, fmt: Format) -> int:
    """Round the κ of eq. 56 to the nearest code of ``fmt``."""
    return round(equation_56(length, p_nn).kappa / Fraction(fmt.lsb))
