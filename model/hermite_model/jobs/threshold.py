"""Eq. 56 step by step, in fixed point beside its true values."""

from dataclasses import dataclass
from fractions import Fraction

from ..config import Config
from ..config.kappa_formats import P_NN
from ..config.keys import Step
from ..config.settings import Settings, settings_group
from ..config.usage import Usage
from ..fixed.kappa_program import evaluate
from ..fixedpoint.formats import Format
from ..golden.kappa import equation_56
from ..options import Options

_USAGE = Usage([Step.ORDERS, Step.KAPPA, Step.KAPPA_ENGINE], also=["length"])


@dataclass(frozen=True, kw_only=True)
class ThresholdOptions(Options):
    """The options of ``hermite threshold``."""

    settings: Settings = settings_group(_USAGE)

    def config(self) -> Config:
        """Make the configuration, as that of a core which evaluates eq. 56 itself."""
        config = Config(**self.settings.given() | {"runtime_threshold": True})
        _USAGE.warn("eq. 56", config, among=self.settings.keys)
        return config


@dataclass(frozen=True)
class KappaValue:
    """One value of eq. 56: its true value, and its code in the format ``fmt``."""

    true: Fraction
    code: int
    fmt: Format

    @property
    def fixed(self) -> float:
        """The real value that the code stands for."""
        return self.code * self.fmt.lsb

    @property
    def error(self) -> float:
        """The fixed value less the true one, in LSBs."""
        return float(self.code - self.true / Fraction(self.fmt.lsb))


def kappa_steps(config: Config, p_nn: int) -> dict[str, KappaValue]:
    """Evaluate L, the discriminant and κ both ways, at the P_NN register's code ``p_nn``."""
    true = equation_56(config.order_count, p_nn * P_NN.lsb)
    fixed = evaluate(config.order_count, p_nn, config.kappa_working, config.kappa)
    return {
        "logarithm": KappaValue(true.logarithm, fixed.logarithm, config.kappa_working),
        "discriminant": KappaValue(true.discriminant, fixed.discriminant, config.kappa_working),
        "kappa": KappaValue(true.kappa, fixed.kappa, config.kappa),
    }
