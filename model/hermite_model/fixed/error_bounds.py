"""How far the fixed model can lie from the golden model, from the formats alone.

docs/arithmetic.md derives each term.
"""

import math
from dataclasses import dataclass

from ..basis import hermite_basis
from ..config import Config
from ..golden.kappa import equation_56
from .kappa_program import ERROR_LSBS

_EPSILON = math.ulp(1.0)


@dataclass(frozen=True)
class ErrorBounds:
    """In real units, for any frame that neither clips nor overflows."""

    coefficient: float
    threshold: float


def kappa_error_bound(config: Config) -> float:
    evaluation = ERROR_LSBS * config.kappa_working.lsb if config.runtime_threshold else 0
    return config.kappa.lsb / 2 + evaluation


def error_bounds(
    config: Config, coefficient_slack: int = 0, threshold_slack: int = 0
) -> ErrorBounds:
    """At any P_NN that the hardware takes, for signals off by that many LSBs besides."""
    length, basis = config.length, hermite_basis(config.length, config.scale)
    sample = config.sample.lsb * (0.5 - config.sample.min_code)

    from_samples = basis.gain * config.sample.lsb / 2
    from_table = length * sample * config.basis.lsb / 2
    from_cast = (config.rounding.worst_error + coefficient_slack) * config.coefficient.lsb
    from_float = sample * (length * basis.error + (length + 2) * _EPSILON * basis.gain)
    coefficient = from_samples + from_table + from_cast + from_float

    spread = math.sqrt(length / (length - 1))
    noise = config.noise_rms * basis.row_norm
    sigma = math.hypot(spread * sample * math.sqrt(basis.weights.max()) / 2, noise)
    from_noise = config.sigma.lsb / 2 + config.noise_rms * length * basis.error if noise else 0
    sigma_error = spread * coefficient + config.sigma.lsb + from_noise
    kappa = float(equation_56(length, config.largest_p_nn).kappa)
    kappa_error = kappa_error_bound(config)
    threshold = (
        (kappa + kappa_error) * sigma_error
        + sigma * kappa_error
        + (1 + threshold_slack) * config.threshold.lsb
        + (length + 8) * _EPSILON * sigma * kappa
    )
    return ErrorBounds(coefficient, threshold)
