"""Eq. 56 step by step, in fixed point beside its true values."""

from dataclasses import dataclass
from fractions import Fraction

from ..config import Config
from ..config.kappa_formats import P_NN
from ..fixedpoint.formats import Format
from ..golden.kappa import equation_56
from .kappa_program import evaluate


@dataclass(frozen=True)
class Step:
    true: Fraction
    code: int
    fmt: Format

    @property
    def fixed(self) -> float:
        return self.code * self.fmt.lsb

    @property
    def error(self) -> float:
        """In LSBs."""
        return float(self.code - self.true / Fraction(self.fmt.lsb))


def kappa_steps(config: Config, p_nn: int) -> dict[str, Step]:
    """L, the discriminant and κ, at the register's code ``p_nn``."""
    true = equation_56(config.length, p_nn * P_NN.lsb)
    fixed = evaluate(config.length, p_nn, config.kappa_working, config.kappa)
    return {
        "logarithm": Step(true.logarithm, fixed.logarithm, config.kappa_working),
        "discriminant": Step(true.discriminant, fixed.discriminant, config.kappa_working),
        "kappa": Step(true.kappa, fixed.kappa, config.kappa),
    }
