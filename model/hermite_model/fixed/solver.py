"""Steps 8 and 9 of the algorithm in fixed point: eq. 11 by an LDLᵀ factorization.

Every value is an exact sum, rounded half-even once. docs/reference/reconstruction.md lists them.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..basis.tables import finest_format, rounded_table
from ..config import Config
from ..fixedpoint.casts import cast
from ..fixedpoint.formats import Codes, Flags, Format, Overflow, Rounding
from ..fixedpoint.integers import integers
from ..golden.solver import Status, by_support_size
from .inverse import inverse

# In the solver's units an amplitude has this many integer bits, whatever its real scale.
_AMPLITUDE_BITS = 6

STATUSES = tuple(Status)
"""Every status, in the order of its code on the hardware's ports."""


def table_width(config: Config) -> int:
    """The width of Ψ: one bit under H's, so that two mirrored entries' sum fits a multiplier."""
    return max(config.basis.width - 1, 2)


def gram_sum_width(config: Config) -> int:
    """The width that holds any sum of the normal equations."""
    entry = table_width(config)
    return entry + max(entry, config.sample.width) + config.length.bit_length()


def signal_sum_width(config: Config, size: int) -> int:
    """The width that holds any sum of the inverse transform over ``size`` orders."""
    return config.amplitude.width + table_width(config) + size.bit_length()


def energy_width(config: Config) -> int:
    """The width that holds any sum of a frame's squared sample codes."""
    return (config.length * config.sample.min_code**2).bit_length()


def energies(config: Config, codes: Codes) -> Codes:
    """The sum of the squares of each frame's sample codes."""
    return np.sum(integers(codes, energy_width(config)) ** 2, axis=1)


class Factors(NamedTuple):
    """The factorization L D Lᵀ of each frame's matrix, with the right-hand side as a last row."""

    lower_times_d: Codes
    lower: Codes
    """L, with 1/d on its diagonal."""
    margin: Codes
    """How far the least pivot lies above τ. If one lies under τ, it is that of the first such."""
    overflow: Flags

    @property
    def explained(self) -> Codes:
        """bᵀa in the format ``dot``: the part of the frame's energy that the solution explains."""
        return np.sum(self.lower_times_d[:, -1] * self.lower[:, -1], axis=1)


class Solver:
    """The table of Ψ and the inner formats of one configuration's solver, and its arithmetic.

    It takes at most ``size`` orders in a frame. Its least pivot is τ = 2 ** -``pivot_bits``, which
    is also the shift of the trial factorization.
    """

    def __init__(self, config: Config, size: int, pivot_bits: int) -> None:
        self.config = config
        self.size = size
        self.pivot_bits = pivot_bits
        length = config.length
        self.table_format = finest_format(length, table_width(config), config.scale, inverse=True)
        whole = rounded_table(length, self.table_format, config.scale, inverse=True)
        self.table = whole[: config.order_count]
        """The codes of Ψ, transposed so that each order has a row."""

        work, self._bits = config.solver, gram_sum_width(config)
        squares = integers(whole, self._bits) ** 2
        self.largest_energy = int(squares.sum(axis=1).max())
        """The largest Σ Ψ² of any order, in squared LSBs of the table."""
        scale = (self.largest_energy - 1).bit_length()
        unit = config.amplitude.width - config.amplitude.fraction - _AMPLITUDE_BITS
        self.gain_exponent, self.unit_exponent = 2 * self.table_format.fraction - scale, unit
        """Those of g, which scales the normal equations, and u, which is the amplitudes' unit."""
        self.gram_sum = Format(True, self._bits, scale)
        """The format of the sums of AᵀA.

        Its binary point scales the largest diagonal of a frame with no gaps to at most 1.
        """
        self.sample_sum = Format(
            True, self._bits, scale - self.table_format.fraction + config.sample.fraction + unit
        )
        self.energy = Format(
            False, energy_width(config), 2 * (config.sample.fraction + unit) - self.gain_exponent
        )
        """The format in which Σ y² of the sample codes reads in the solver's units."""
        self.dot = Format(True, 2 * work.width + self.size.bit_length(), 2 * work.fraction)
        self.solution = Format(True, work.width, work.fraction - unit)
        """The format in which the solver's words read as real amplitudes."""
        self.signal_sum = Format(
            True,
            signal_sum_width(config, size),
            config.amplitude.fraction + self.table_format.fraction,
        )
        self.least_pivot = 1 << (work.fraction - pivot_bits)
        self.watch: Callable[[Codes], None] | None = None
        """If it is set, it is shown the words of each frame's factors and solution."""

    def solve(
        self, samples: Codes, missing: Flags, detected: Flags, overflow: Flags
    ) -> tuple[Codes, Codes, NDArray[np.str_]]:
        """Solve each frame for its amplitudes by order, its signal and its status.

        The amplitudes and the signal are zeros unless the status is ok.
        """
        config, sizes = self.config, detected.sum(axis=1)
        causes = [overflow, sizes == 0, sizes > np.minimum(self.size, (~missing).sum(axis=1))]
        codes = np.select(causes, _codes(Status.OVERFLOW, Status.EMPTY, Status.TOO_MANY), 0)
        amplitudes = integers(np.zeros(detected.shape, int), config.amplitude.width)
        signal = integers(np.zeros(samples.shape, int), config.signal.width)
        for rows, orders in by_support_size(detected, codes == 0, config.length):
            columns = self.table[orders]
            equations = self.normal_equations(columns, samples[rows], missing[rows])
            found, rebuilt, codes[rows], _ = self.solved(columns, *equations)
            ok = codes[rows, None] == 0
            amplitudes[rows[:, None], orders], signal[rows] = found * ok, rebuilt * ok
        return amplitudes, signal, np.array([status.value for status in STATUSES])[codes]

    def rounding(self, source: Format) -> Rounding:
        """The mode in which values of an inner format are rounded: half-even, in all of them."""
        return Rounding.HALF_EVEN

    def fit(self, codes: Codes, source: Format, target: Format) -> tuple[Codes, Flags]:
        """Cast codes to ``target``, and flag each frame in which any was saturated."""
        fitted, outside = cast(codes, source, target, self.rounding(source), Overflow.SATURATE)
        return fitted, np.asarray(outside.any(axis=tuple(range(1, outside.ndim))))

    def normal_equations(
        self, columns: Codes, samples: Codes, missing: Flags
    ) -> tuple[Codes, Flags]:
        """Form AᵀA with Aᵀy as a last row, and flag the frames in which that row was saturated."""
        config = self.config
        kept = integers(columns, self._bits) * ~missing[:, None, :]
        gram, _ = self.fit(kept @ kept.mT, self.gram_sum, config.solver)
        right, outside = self.fit(
            integers(samples, self._bits)[:, None, :] @ kept.mT, self.sample_sum, config.solver
        )
        return integers(np.concatenate([gram, right], axis=1), self.dot.width), outside

    def solved(self, columns: Codes, matrix: Codes, outside: Flags) -> tuple[Codes, ...]:
        """Solve the equations G a = b for the amplitudes, the signal and the status's code.

        The last result is bᵀa, as :attr:`Factors.explained` gives it.
        """
        config, size, matrix = self.config, columns.shape[1], integers(matrix, self.dot.width)
        # Pivots can all be large in a matrix that is nearly singular, but not those of G − τI.
        trial, factors = self.factor(matrix, self.least_pivot), self.factor(matrix, 0)
        lower_times_d, lower = factors.lower_times_d, factors.lower
        overflow = factors.overflow | outside
        explained = factors.explained  # now, since the solution is formed in its place
        solution = lower_times_d[:, size]
        for j in reversed(range(size)):
            products = solution[:, j:] * lower[:, j:size, j]
            solution[:, j], outside = self.fit(
                2 * products[:, 0] - products.sum(axis=1), self.dot, config.solver
            )
            overflow |= outside

        if self.watch:
            self.watch(np.hstack([matrix, lower_times_d, lower]))
        amplitudes, outside = self.fit(solution, self.solution, config.amplitude)
        signal, too_large = inverse(
            columns, amplitudes, self.signal_sum, config.signal, self.rounding(self.signal_sum)
        )
        causes = [(trial.margin < 0) | (factors.margin < 0), overflow | outside | too_large]
        status = np.select(causes, _codes(Status.ILL_CONDITIONED, Status.OVERFLOW), 0)
        return amplitudes, signal, status, explained

    def factor(self, matrix: Codes, shift: Codes | int) -> Factors:
        """Factor each frame's matrix as L D Lᵀ, with ``shift`` taken off each pivot."""
        work = self.config.solver
        lower_times_d, lower = np.zeros_like(matrix), np.zeros_like(matrix)
        margin = integers(np.full(len(matrix), work.max_code), self.dot.width)
        overflow = np.zeros(len(matrix), bool)
        for j in range(matrix.shape[2]):
            known = (lower_times_d[:, j:, :j] * lower[:, j, None, :j]).sum(axis=2)
            lower_times_d[:, j:, j], outside = self.fit(
                (matrix[:, j:, j] << work.fraction) - known, self.dot, work
            )
            pivot = lower_times_d[:, j, j] - shift
            margin = np.where(margin < 0, margin, np.minimum(margin, pivot - self.least_pivot))
            lower[:, j, j] = (1 << 2 * work.fraction) // np.maximum(pivot, self.least_pivot)
            lower[:, j + 1 :, j], too_large = self.fit(
                lower_times_d[:, j + 1 :, j] * lower[:, j, j, None], self.dot, work
            )
            overflow |= outside | too_large
        return Factors(lower_times_d, lower, margin, overflow)


def _codes(*statuses: Status) -> list[int]:
    return [STATUSES.index(status) for status in statuses]


@lru_cache(maxsize=4)
def cached_solver(config: Config, size: int, pivot_bits: int) -> Solver:
    """A :class:`Solver` that is made only once."""
    return Solver(config, size, pivot_bits)
