"""The iterated method, our extension: steps 2 to 9, repeated on the residual."""

from dataclasses import replace
from enum import StrEnum
from fractions import Fraction

import numpy as np

from ..config import Config
from ..config.keys import DETECTION_STEPS, Step
from ..fixed.results import FixedReconstruction
from ..fixed.solver import energies, energy_width
from ..fixedpoint.casts import cast
from ..fixedpoint.formats import Codes, Format, Overflow, Rounding
from ..fixedpoint.integers import integers
from ..frames import Frames
from ..golden.inverse import inverse
from ..golden.sigma import norms
from ..golden.solver import Status, least_squares, with_largest
from .method import FixedProblem, FloatProblem, FloatSolution
from .single import LeastSquares, noise_advice, room_for_orders

FLOAT_RESIDUAL = 1e-10
FIXED_RESIDUAL = 2.0**-10
"""Each model's default for the key ``residual``."""
RATIO_BITS = 32
"""The fraction bits of ρ, the square of ``residual``."""

LONG_GAP_ADVICE = "a long gap needs a `prior`"
# An amplitude this far under the largest belongs to a false detection.
_NEGLIGIBLE = 1e-8


class Stop(StrEnum):
    """Why the passes over a frame ended."""

    FIRST_FAILS = "a first pass that fails"
    SMALL = "a small residual"
    FULL = "a full support"
    ILL_CONDITIONED = "a later pass that is ill-conditioned"
    OVERFLOW = "a later pass that overflows"


class Iterated(LeastSquares):
    """Detects and solves on the residual r, until ‖r‖ ≤ ``residual`` ‖y‖ or the support is full."""

    title = "the iterated method"
    steps = DETECTION_STEPS | {Step.SUPPORT, Step.SOLVER, Step.ITERATION}

    def solve_float(self, problem: FloatProblem) -> FloatSolution:
        basis = problem.basis
        samples, missing = problem.frames.real, problem.frames.missing
        room = room_for_orders(problem.config, problem.first.available)
        share = FLOAT_RESIDUAL if problem.residual is None else problem.residual
        enough = share * norms(samples)

        support = np.zeros((len(samples), len(basis.forward)), bool)
        amplitudes, status = least_squares(basis, samples, missing, support)
        rest = samples.copy()
        while True:
            rows = np.flatnonzero((norms(rest) > enough) & (support.sum(axis=1) < room))
            if not len(rows):
                break
            gaps = missing[rows]
            found = problem.detect(Frames(rest[rows], gaps))
            wider = with_largest(support[rows], found.coefficients, found.detected, room[rows])
            support[rows] = wider
            amplitudes[rows], status[rows] = least_squares(basis, samples[rows], gaps, wider)
            rest[rows] = (samples[rows] - inverse(basis, amplitudes[rows])) * ~gaps

        sizes = np.abs(amplitudes)
        support &= sizes >= _NEGLIGIBLE * sizes.max(axis=1, keepdims=True)
        return FloatSolution(support, amplitudes * support, status)

    def solve_fixed(self, problem: FixedProblem) -> FixedReconstruction:
        first = problem.first
        missing = problem.missing
        config = first.config
        solver = self.solver(config)
        samples = first.raw("samples")
        room = room_for_orders(config, first.available)
        energy = energies(config, samples)
        wide_energy = integers(energy, energy_width(config) + RATIO_BITS + 1)
        enough = (wide_energy * ratio_code(config)) >> RATIO_BITS

        support = np.zeros_like(first.detected)
        amplitudes, signal, status = solver.solve(samples, missing, support, first.overflow)
        rest = samples.copy()
        passes = np.zeros(len(samples), np.int64)
        stop = np.full(len(samples), "", "U40")
        stop[(energy == 0) | first.overflow] = Stop.FIRST_FAILS
        while (stop == "").any():
            rows = np.flatnonzero(stop == "")
            found = problem.detect(Frames(rest[rows], missing[rows], config.sample))
            coefficients = found.raw("coefficients")
            wider = with_largest(support[rows], coefficients, found.detected, room[rows])
            new_amplitudes, new_signal, new_status = solver.solve(
                samples[rows], missing[rows], wider, found.overflow
            )

            # A later pass that fails leaves the result of the one before it.
            ok = new_status == Status.OK
            is_first = passes[rows] == 0
            status[rows[is_first]] = new_status[is_first]
            kept = rows[ok]
            support[kept] = wider[ok]
            amplitudes[kept] = new_amplitudes[ok]
            signal[kept] = new_signal[ok]
            rest[kept] = _residual(config, samples[kept], signal[kept]) * ~missing[kept]
            energy[kept] = energies(config, rest[kept])
            passes[kept] += 1

            causes = {
                Stop.FIRST_FAILS: ~ok & is_first,
                Stop.ILL_CONDITIONED: new_status == Status.ILL_CONDITIONED,
                Stop.OVERFLOW: ~ok,
                Stop.SMALL: energy[rows] <= enough[rows],
                Stop.FULL: wider.sum(axis=1) == room[rows],
            }
            stop[rows] = np.select(list(causes.values()), [str(cause) for cause in causes], "")

        result = FixedReconstruction.of(
            first, amplitudes=amplitudes, signal=signal, support=support, status=status
        )
        return replace(result, passes=passes, residual_energy=energy, stop=stop)

    def poor_fit_advice(self, config: Config) -> str:
        more = "more `max_components`"
        if config.residual:
            more = f"a lower `residual` or {more}"
        return f"try {more}; {noise_advice(config)}; {LONG_GAP_ADVICE}"


def fixed_residual(config: Config) -> float:
    """The share of a frame's norm that the fixed model may leave."""
    return FIXED_RESIDUAL if config.residual is None else config.residual


def ratio_code(config: Config) -> int:
    """The code of ρ, the square of ``residual``."""
    return round(Fraction(fixed_residual(config)) ** 2 * (1 << RATIO_BITS))


def difference_format(config: Config) -> Format:
    """The format that holds a sample less a rebuilt one exactly."""
    fraction = max(config.sample.fraction, config.signal.fraction)
    integer = max(config.sample.integer_bits, config.signal.integer_bits)
    return Format(True, integer + 1 + fraction, fraction)


def _residual(config: Config, samples: Codes, signal: Codes) -> Codes:
    exact = difference_format(config)
    given = integers(samples, exact.width) << (exact.fraction - config.sample.fraction)
    rebuilt = integers(signal, exact.width) << (exact.fraction - config.signal.fraction)
    codes, _ = cast(given - rebuilt, exact, config.sample, Rounding.HALF_EVEN, Overflow.SATURATE)
    return codes
