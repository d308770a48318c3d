"""How far the fixed model can lie from the golden model, from the formats alone.

docs/reference/arithmetic.md derives each term.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..basis import hermite_basis
from ..config import Config
from ..fixedpoint.formats import Reals
from ..golden.kappa import equation_56
from .kappa_program import ERROR_LSBS
from .solver import PIVOT_BITS, solver_of

_EPSILON = math.ulp(1.0)


@dataclass(frozen=True)
class ErrorBounds:
    """The largest errors, in real units, of any frame that neither clips nor overflows."""

    coefficient: float
    threshold: float


def kappa_error_bound(config: Config) -> float:
    """A bound on how far κ's code lies from eq. 56, in real units."""
    evaluation = ERROR_LSBS * config.kappa_working.lsb if config.runtime_threshold else 0
    return config.kappa.lsb / 2 + evaluation


def error_bounds(
    config: Config, coefficient_slack: int = 0, threshold_slack: int = 0
) -> ErrorBounds:
    """Bound the errors of the coefficients and of T, at any P_NN that the hardware takes.

    Each slack is a count of LSBs that is added to its bound.
    """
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


def signal_error_bound(
    config: Config, amplitudes: Reals, residuals: Reals, sizes: NDArray[np.int64]
) -> Reals:
    """Bound how far a rebuilt sample lies from float least squares, in each frame that is ok.

    It takes the norms of that solution's amplitudes and residual, and the count of its orders.
    """
    solver, root = solver_of(config), np.sqrt(sizes)
    basis, pivot = hermite_basis(config.length, config.scale), 2.0 ** -(PIVOT_BITS + 1)
    eigenvalue = pivot * 2.0**solver.gram_sum.fraction * solver.table_format.lsb**2
    entry = solver.table_format.lsb / 2 + basis.error * np.abs(basis.inverse).max() / basis.peak
    table = math.sqrt(config.length) * root * entry
    samples = math.sqrt(config.length) * config.sample.lsb / 2
    data = (samples + table * amplitudes) / math.sqrt(eigenvalue) + table * residuals / eigenvalue
    rounding = 3 * sizes / pivot * (config.solver.lsb * (amplitudes + data) + solver.solution.lsb)
    error = data + rounding + root * config.amplitude.lsb / 2
    peak = float(np.abs(basis.inverse).max())
    return root * (peak * error + entry * (amplitudes + error)) + config.signal.lsb / 2
