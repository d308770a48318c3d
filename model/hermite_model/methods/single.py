"""The paper's method: one detection, and then least squares on the detected orders."""

import math

import numpy as np
from numpy.typing import NDArray

from ..basis.functions import hermite_basis
from ..config import Config
from ..config.keys import DETECTION_STEPS, Excess, Step
from ..errors import InputError
from ..fixed.doubt import fit_margins, least_energy
from ..fixed.error_bounds import entry_error
from ..fixed.results import FixedReconstruction
from ..fixed.solver import Solver, energies
from ..fixedpoint.formats import Codes, Flags, Reals
from ..frames import Frames
from ..golden.doubt import Doubt, fits_poorly
from ..golden.sigma import norms
from ..golden.solver import Status, least_squares, with_largest
from ..golden.transform import basis_of
from ..limits import MAX_SOLVER_COMPONENTS
from .method import FixedDoubts, FixedProblem, FloatProblem, FloatSolution, Method

_PIVOT_BITS = 8


class LeastSquares(Method):
    """The base of the methods that solve by least squares on a support of detected orders."""

    def solver_size(self, config: Config) -> int:
        size = min(config.max_components, config.order_count)
        if size > MAX_SOLVER_COMPONENTS:
            raise InputError(
                f"max_components: fixed point takes at most {MAX_SOLVER_COMPONENTS}, not {size}"
            )
        return size

    def pivot_bits(self, config: Config) -> int:
        return _PIVOT_BITS

    def surplus_samples(self, config: Config, available: Codes, support: Flags) -> Codes:
        # K orders can be found that fit little more than K samples, whatever those are. So a frame
        # needs K, and then as many again as it has orders or gaps, whichever are fewer.
        orders = support.sum(axis=1)
        return available - orders - np.minimum(orders, config.length - available)

    def fits_poorly(self, problem: FloatProblem, solution: FloatSolution, signal: Reals) -> Flags:
        return fits_poorly(
            problem.config,
            problem.basis,
            problem.frames,
            support=solution.support,
            fitted=signal,
            solved=solution.status == Status.OK,
        )

    def fixed_doubts(self, result: FixedReconstruction, missing: Flags) -> FixedDoubts:
        solver = self.solver(result.config)
        margin = fit_margins(solver, result, missing)
        is_faint = energies(result.config, result.raw("samples")) < least_energy(solver)
        return FixedDoubts({Doubt.FAINT: is_faint, Doubt.POOR_FIT: margin < 0}, margin)

    def float_signal(self, result: FixedReconstruction, frames: Frames) -> tuple[Reals, Reals]:
        basis = basis_of(result.config)
        amplitudes, _ = least_squares(basis, frames.real, frames.missing, result.support)
        signal = amplitudes @ basis.inverse.T
        bound = signal_error_bound(
            self.solver(result.config),
            amplitudes=norms(amplitudes),
            residuals=norms((frames.real - signal) * ~frames.missing),
            sizes=result.support.sum(axis=1),
        )
        return signal, bound


class SinglePass(LeastSquares):
    """The paper's one pass."""

    title = "one pass"
    steps = DETECTION_STEPS | {Step.SUPPORT, Step.SOLVER}
    detects_once = True

    def fails_on_excess(self, config: Config) -> bool:
        return config.excess is Excess.FAIL

    def solve_float(self, problem: FloatProblem) -> FloatSolution:
        first = problem.first
        frames = problem.frames
        support = self._support(problem.config, first.detected, first.coefficients, first.available)
        amplitudes, status = least_squares(problem.basis, frames.real, frames.missing, support)
        return FloatSolution(support, amplitudes, status)

    def solve_fixed(self, problem: FixedProblem) -> FixedReconstruction:
        first = problem.first
        config = first.config
        support = self._support(config, first.detected, first.raw("coefficients"), first.available)
        amplitudes, signal, status = self.solver(config).solve(
            first.raw("samples"), problem.missing, support, first.overflow
        )
        support &= (status == Status.OK)[:, None]
        return FixedReconstruction.of(
            first, amplitudes=amplitudes, signal=signal, support=support, status=status
        )

    def poor_fit_advice(self, config: Config) -> str:
        return f"one pass can miss components, so try `method='iterated'`; {noise_advice(config)}"

    def _support(
        self, config: Config, detected: Flags, coefficients: np.ndarray, available: Codes
    ) -> Flags:
        if self.fails_on_excess(config):
            return detected.copy()
        room = room_for_orders(config, available)
        return detected & with_largest(np.zeros_like(detected), coefficients, detected, room)


def room_for_orders(config: Config, available: Codes) -> Codes:
    """The most orders that each frame can take, given its count of available samples."""
    return np.minimum(min(config.max_components, config.order_count), available)


def noise_advice(config: Config) -> str:
    """What to do about noise that may have been taken for a signal."""
    if config.noise_rms:
        return "check that `noise_rms` is not too low"
    return "if the samples are noisy, give their `noise_rms`"


def signal_error_bound(
    solver: Solver, amplitudes: Reals, residuals: Reals, sizes: NDArray[np.int64]
) -> Reals:
    """Bound how far a rebuilt sample lies from float least squares, in each frame that is ok.

    It takes the norms of that solution's amplitudes and residual, and the count of its orders.
    """
    config = solver.config
    basis = hermite_basis(config.length, config.scale)
    root = np.sqrt(sizes)
    pivot = 2.0 ** -(solver.pivot_bits + 1)
    eigenvalue = pivot * 2.0**solver.gram_sum.fraction * solver.table_format.lsb**2

    # The error of an entry of Ψ, and the norms of the errors of A and of y.
    entry = entry_error(solver)
    table = math.sqrt(config.length) * root * entry
    samples = math.sqrt(config.length) * config.sample.lsb / 2

    data = (samples + table * amplitudes) / math.sqrt(eigenvalue) + table * residuals / eigenvalue
    rounding = 3 * sizes / pivot * (config.solver.lsb * (amplitudes + data) + solver.solution.lsb)
    error = data + rounding + root * config.amplitude.lsb / 2
    peak = float(np.abs(basis.inverse).max())
    return root * (peak * error + entry * (amplitudes + error)) + config.signal.lsb / 2
