"""Steps 8 and 9 of the algorithm in fixed point: eq. 11 by an LDLᵀ factorization.

Every value is an exact sum, rounded half-even once. docs/internals/solver.md lists them.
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


def status_code(status: Status) -> int:
    """The code of a status on the hardware's ports."""
    return STATUSES.index(status)


def status_names(codes: Codes) -> NDArray[np.str_]:
    """Turn each frame's status code into the status's name."""
    return np.array([status.value for status in STATUSES])[codes]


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
    """L D, with the pivots on its diagonal."""
    lower: Codes
    """L, with 1/d on its diagonal."""
    margin: Codes
    """How far the least pivot lies above τ. If one lies under τ, it is that of the first such."""
    overflow: Flags

    @property
    def explained(self) -> Codes:
        """bᵀa in the format ``dot``: the part of the frame's energy that the solution explains."""
        return np.sum(self.lower_times_d[:, -1] * self.lower[:, -1], axis=1)


class Solution(NamedTuple):
    """What the solver makes of each frame's normal equations."""

    amplitudes: Codes
    signal: Codes
    status: Codes
    """The code of each frame's status."""
    explained: Codes
    """bᵀa, as :attr:`Factors.explained` gives it."""
    unrounded: Codes
    """The amplitudes in the format ``solution``, before they are cast to their own."""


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

        self._sum_width = gram_sum_width(config)
        squares = integers(whole, self._sum_width) ** 2
        self.largest_energy = int(squares.sum(axis=1).max())
        """The largest Σ Ψ² of any order, in squared LSBs of the table."""
        gram_fraction = (self.largest_energy - 1).bit_length()
        self.gain_exponent = 2 * self.table_format.fraction - gram_fraction
        """The exponent of g, the power of two that scales the normal equations."""
        self.unit_exponent = config.amplitude.integer_bits - _AMPLITUDE_BITS
        """The exponent of u, the power of two that is the amplitudes' unit."""

        self.gram_sum = Format(True, self._sum_width, gram_fraction)
        """The format of the sums of AᵀA.

        Its binary point scales the largest diagonal of a frame with no gaps to at most 1.
        """
        sample_fraction = config.sample.fraction + self.unit_exponent  # in the solver's units
        self.sample_sum = Format(
            True, self._sum_width, gram_fraction - self.table_format.fraction + sample_fraction
        )
        """The format of the sums of Aᵀy."""
        self.energy = Format(False, energy_width(config), 2 * sample_fraction - self.gain_exponent)
        """The format in which Σ y² of the sample codes reads in the solver's units."""
        work = config.solver
        self.dot = Format(True, 2 * work.width + size.bit_length(), 2 * work.fraction)
        """The format that holds a sum of products of the solver's words exactly."""
        self.solution = Format(True, work.width, work.fraction - self.unit_exponent)
        """The format in which the solver's words read as real amplitudes."""
        self.signal_sum = Format(
            True,
            signal_sum_width(config, size),
            config.amplitude.fraction + self.table_format.fraction,
        )
        """The format of the sums of the inverse transform."""
        self.least_pivot = 1 << (work.fraction - pivot_bits)
        """The code of τ."""
        self.watch: Callable[[Codes], None] | None = None
        """If it is set, it is shown the words of each frame's factors and solution."""

    def solve(
        self, samples: Codes, missing: Flags, detected: Flags, overflow: Flags
    ) -> tuple[Codes, Codes, NDArray[np.str_]]:
        """Solve each frame for its amplitudes by order, its signal and its status.

        The amplitudes and the signal are zeros unless the status is ok.
        """
        config = self.config
        sizes = detected.sum(axis=1)
        room = np.minimum(self.size, (~missing).sum(axis=1))
        status = _first_status(
            {Status.OVERFLOW: overflow, Status.EMPTY: sizes == 0, Status.TOO_MANY: sizes > room}
        )
        solvable = status == status_code(Status.OK)
        amplitudes = integers(np.zeros(detected.shape, int), config.amplitude.width)
        signal = integers(np.zeros(samples.shape, int), config.signal.width)
        for rows, orders in by_support_size(detected, solvable, config.length):
            columns = self.table[orders]
            matrix, outside = self.normal_equations(columns, samples[rows], missing[rows])
            solution = self.solve_equations(columns, matrix, outside)
            status[rows] = solution.status
            is_ok = solution.status[:, None] == status_code(Status.OK)
            amplitudes[rows[:, None], orders] = solution.amplitudes * is_ok
            signal[rows] = solution.signal * is_ok
        return amplitudes, signal, status_names(status)

    def rounding(self, source: Format) -> Rounding:
        """The mode in which values of an inner format are rounded: half-even, in all of them."""
        return Rounding.HALF_EVEN

    def fit(self, codes: Codes, source: Format, target: Format) -> tuple[Codes, Flags]:
        """Cast codes to ``target``, and flag each frame in which any was saturated."""
        fitted, outside = cast(codes, source, target, self.rounding(source), Overflow.SATURATE)
        within_frame = tuple(range(1, outside.ndim))
        return fitted, np.asarray(outside.any(axis=within_frame))

    def normal_equations(
        self, columns: Codes, samples: Codes, missing: Flags
    ) -> tuple[Codes, Flags]:
        """Form AᵀA with Aᵀy as a last row, and flag the frames in which that row was saturated."""
        config = self.config
        kept = integers(columns, self._sum_width) * ~missing[:, None, :]
        gram, _ = self.fit(kept @ kept.mT, self.gram_sum, config.solver)
        sample_sums = integers(samples, self._sum_width)[:, None, :] @ kept.mT
        right, outside = self.fit(sample_sums, self.sample_sum, config.solver)
        return integers(np.concatenate([gram, right], axis=1), self.dot.width), outside

    def solve_equations(self, columns: Codes, matrix: Codes, saturated: Flags) -> Solution:
        """Solve G a = b, and rebuild the signal from the ``columns`` of Ψ.

        ``matrix`` is G with b as a last row. ``saturated`` flags the frames in which a word of it
        was saturated.
        """
        config = self.config
        matrix = integers(matrix, self.dot.width)
        # Pivots can all be large in a matrix that is nearly singular, but not those of G − τI.
        trial = self.factor(matrix, self.least_pivot)
        factors = self.factor(matrix, 0)
        explained = factors.explained  # first, because the solution overwrites what it is made of
        solution, solution_overflow = self._substitute_back(factors)
        if self.watch:
            self.watch(np.hstack([matrix, factors.lower_times_d, factors.lower]))

        amplitudes, amplitude_overflow = self.fit(solution, self.solution, config.amplitude)
        signal, signal_overflow = inverse(
            columns,
            amplitudes,
            exact=self.signal_sum,
            signal=config.signal,
            rounding=self.rounding(self.signal_sum),
        )
        inner_overflow = saturated | factors.overflow | solution_overflow
        causes = {
            Status.ILL_CONDITIONED: (trial.margin < 0) | (factors.margin < 0),
            Status.OVERFLOW: inner_overflow | amplitude_overflow | signal_overflow,
        }
        return Solution(
            amplitudes=amplitudes,
            signal=signal,
            status=_first_status(causes),
            explained=explained,
            unrounded=solution,
        )

    def _substitute_back(self, factors: Factors) -> tuple[Codes, Flags]:
        """Find the solution's words, and flag the frames in which one was saturated.

        They are formed in place, in the last row of ``lower_times_d``.
        """
        size = factors.lower.shape[2]
        solution = factors.lower_times_d[:, size]
        overflow = np.zeros(len(solution), bool)
        for j in reversed(range(size)):
            # The first product is word j over its pivot, and all the others are taken from it.
            products = solution[:, j:] * factors.lower[:, j:size, j]
            exact = products[:, 0] - products[:, 1:].sum(axis=1)
            solution[:, j], outside = self.fit(exact, self.dot, self.config.solver)
            overflow |= outside
        return solution, overflow

    def factor(self, matrix: Codes, shift: Codes | int) -> Factors:
        """Factor each frame's matrix as L D Lᵀ, with ``shift`` taken off each pivot."""
        work = self.config.solver
        one_squared = 1 << (2 * work.fraction)  # divided by a word, it gives its reciprocal
        lower_times_d = np.zeros_like(matrix)
        lower = np.zeros_like(matrix)
        margin = integers(np.full(len(matrix), work.max_code), self.dot.width)
        overflow = np.zeros(len(matrix), bool)
        for j in range(matrix.shape[2]):
            known = (lower_times_d[:, j:, :j] * lower[:, j, None, :j]).sum(axis=2)
            column = (matrix[:, j:, j] << work.fraction) - known
            lower_times_d[:, j:, j], outside = self.fit(column, self.dot, work)
            pivot = lower_times_d[:, j, j] - shift
            margin = np.where(margin < 0, margin, np.minimum(margin, pivot - self.least_pivot))
            lower[:, j, j] = one_squared // np.maximum(pivot, self.least_pivot)
            scaled = lower_times_d[:, j + 1 :, j] * lower[:, j, j, None]
            lower[:, j + 1 :, j], too_large = self.fit(scaled, self.dot, work)
            overflow |= outside | too_large
        return Factors(lower_times_d=lower_times_d, lower=lower, margin=margin, overflow=overflow)


def _first_status(causes: dict[Status, Flags]) -> Codes:
    """The code of the first status that is flagged for each frame, or else that of ``ok``."""
    codes = [status_code(status) for status in causes]
    return np.select(list(causes.values()), codes, status_code(Status.OK))


@lru_cache(maxsize=4)
def cached_solver(config: Config, size: int, pivot_bits: int) -> Solver:
    """A :class:`Solver` that is made only once."""
    return Solver(config, size, pivot_bits)
