"""Which solved frames are ``doubtful``, in fixed point. docs/internals/solver.md has each step.

The fit is judged without finding an eigenvalue: G − sI can be factored only if they all exceed s.
"""

import math
from fractions import Fraction

import numpy as np

from ..config import Config
from ..fixedpoint.casts import drop_bits
from ..fixedpoint.formats import Codes, Flags, Format, Rounding
from ..fixedpoint.integers import integers
from ..golden.doubt import FIT_FACTOR, RUN_FACTOR, longest_runs
from ..golden.solver import Status, by_support_size
from .results import FixedReconstruction
from .solver import Solver, energies, energy_width

RATIO_FRACTION = 22
"""The fraction bits of r², the ratio of the error's energy to the frame's."""
FACTOR_FRACTION = 4
"""The fraction bits of the factor by which r² is multiplied."""
SHIFT = Format.parse("UQ1.9")
"""The format of the shift s, which is r² times the factor. Its top is above any λ that counts."""
_LEADING_BITS = 6


def factor_terms(solver: Solver) -> tuple[int, int]:
    """The codes of the factor's constant term, and of what each gap of the longest run adds.

    They are scaled as G is, whose largest diagonal lies between ½ and 1.
    """
    unit = Fraction(solver.largest_energy << FACTOR_FRACTION, 1 << solver.gram_sum.fraction)
    constant = _leading_bits(FIT_FACTOR * unit)
    each_gap = _leading_bits(RUN_FACTOR * unit / solver.config.length)
    return constant, each_gap


def noise_energy(config: Config) -> int:
    """The energy ν² of one sample's own noise, in squared LSBs of the samples."""
    square = (Fraction(config.noise_rms) / Fraction(config.sample.lsb)) ** 2
    return _leading_bits(min(square, Fraction(1 << energy_width(config))))


def _leading_bits(value: Fraction) -> int:
    """Round a constant down to a whole number with so few bits that adders can multiply by it."""
    whole = math.floor(value)
    dropped = max(whole.bit_length() - _LEADING_BITS, 0)
    return (whole >> dropped) << dropped


def least_energy(solver: Solver) -> int:
    """The Σ y² under which rounding the amplitudes and the signal can cost a fifth of a frame.

    Each rounding has the energy q² / 12, and 25 / 12 is taken as 2. The result is rounded up to a
    power of two, which needs no comparator.
    """
    config = solver.config
    amplitude = Fraction(config.amplitude.lsb) * Fraction(solver.table_format.lsb)
    rounding = solver.size * solver.largest_energy * amplitude**2
    rounding += config.length * Fraction(config.signal.lsb) ** 2
    least = math.ceil(2 * rounding / Fraction(config.sample.lsb) ** 2)
    return 1 << (least - 1).bit_length()


def fit_margins(solver: Solver, result: FixedReconstruction, missing: Flags) -> Codes:
    """By how many LSBs of the shift each solved frame's least pivot clears τ, rounded down."""
    config = result.config
    samples = result.raw("samples")
    energy = energies(config, samples)
    to_solver = config.solver.fraction - SHIFT.fraction
    margins = integers(np.zeros(len(samples), int), config.solver.width + 1)
    for rows, orders in by_support_size(result.support, result.status == Status.OK, config.length):
        matrix, _ = solver.normal_equations(solver.table[orders], samples[rows], missing[rows])
        explained = solver.factor(matrix, 0).explained
        error = _error_energy(
            solver,
            energy=energy[rows],
            explained=explained,
            available=result.available[rows],
            order_count=orders.shape[1],
        )
        shift = _shift(solver, error, energy[rows], longest_runs(missing[rows]))
        shift = integers(shift, solver.dot.width) << to_solver
        margins[rows] = solver.factor(matrix, shift).margin >> to_solver
    return margins


def _error_energy(
    solver: Solver, *, energy: Codes, explained: Codes, available: Codes, order_count: int
) -> Codes:
    """The energy of the residual, less what noise explains, in squared LSBs of the samples."""
    noise = noise_energy(solver.config)
    dropped = solver.dot.fraction - solver.energy.fraction
    unexplained = drop_bits(-explained.astype(object), dropped, Rounding.FLOOR)
    residual = np.maximum(energy.astype(object) + unexplained, 0)
    beyond_noise = np.maximum(residual - available.astype(object) * noise, 0)
    return np.minimum(residual, beyond_noise + 2 * order_count * noise)


def _shift(solver: Solver, error: Codes, energy: Codes, runs: Codes) -> Codes:
    """The code of s, which the least eigenvalue must exceed."""
    largest = (1 << RATIO_FRACTION) - 1
    ratio = np.where(error < energy, (error << RATIO_FRACTION) // np.maximum(energy, 1), largest)
    constant, each_gap = factor_terms(solver)
    product = ratio.astype(np.int64) * (constant + each_gap * runs)
    dropped = RATIO_FRACTION + FACTOR_FRACTION - SHIFT.fraction
    return np.minimum(product >> dropped, SHIFT.max_code)
