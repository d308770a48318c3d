"""The method with a prior, our extension: eq. 11 on all P orders, drawn toward the usual frame.

In fixed point that is the same solver, with a constant added to each side.
"""

import math
from dataclasses import replace

import numpy as np

from ..basis import Basis
from ..config import Config
from ..config.keys import INPUT_STEPS, Step
from ..fixed.error_bounds import entry_error
from ..fixed.results import FixedReconstruction
from ..fixed.solver import Solution, status_code, status_names
from ..fixedpoint.casts import fitted
from ..fixedpoint.formats import Codes, Flags, Format, Overflow, Reals
from ..fixedpoint.integers import integers
from ..frames import Frames
from ..golden.doubt import Doubt
from ..golden.inverse import inverse
from ..golden.sigma import norms
from ..golden.solver import SMALLEST_SINGULAR_VALUE, SOLVED, Status
from ..golden.transform import basis_of
from .method import FixedDoubts, FixedProblem, FloatProblem, FloatSolution, Method
from .prior_words import (
    WEIGHT_FRACTION,
    code_count,
    lower_triangles,
    prior_codes,
    prior_pivot_bits,
    prior_solver,
    real_terms,
)

MISFIT = Format.parse("UQ16.0")
MISFIT_FACTOR = 3
"""A fit is poor if its misfit is more than this for each available sample."""
_FLOAT_BATCH_ENTRIES = 1 << 21
_FIXED_BATCH_ENTRIES = 1 << 18


class WithPrior(Method):
    """Solves for every order, and so needs no detection."""

    title = "the prior method"
    steps = INPUT_STEPS | {Step.SOLVER}
    detects = False

    def solver_size(self, config: Config) -> int:
        return config.order_count

    def pivot_bits(self, config: Config) -> int:
        return prior_pivot_bits(config)

    def solve_float(self, problem: FloatProblem) -> FloatSolution:
        prior = problem.config.prior
        assert prior
        basis = problem.basis
        samples, missing = problem.frames.real, problem.frames.missing
        mean = np.array(prior.mean)
        precision = prior.matrix
        amplitudes, least = regularized(
            basis, samples, missing, precision=precision, pull=precision @ mean
        )
        residual = (samples - inverse(basis, amplitudes)) * ~missing
        deviation = amplitudes - mean
        cost = np.sum(residual**2, axis=1) + np.sum((deviation @ precision) * deviation, axis=1)
        is_weak = least < SMALLEST_SINGULAR_VALUE**2
        return FloatSolution(
            support=np.ones(amplitudes.shape, bool),
            amplitudes=amplitudes,
            status=np.where(is_weak, Status.ILL_CONDITIONED.value, Status.OK.value),
            misfit=cost / prior.noise_variance,
        )

    def solve_fixed(self, problem: FixedProblem) -> FixedReconstruction:
        config = problem.first.config
        samples = problem.first.raw("samples")
        loaded = problem.loaded_priors
        priors = integers(prior_codes(config) if loaded is None else loaded, config.solver.width)
        priors = np.broadcast_to(priors, (len(samples), code_count(config)))

        step = max(_FIXED_BATCH_ENTRIES // (config.order_count * config.length), 1)
        solutions = []
        misfits = []
        # Even an empty batch is solved once, which gives the results their shapes.
        for start in range(0, max(len(samples), 1), step):
            rows = slice(start, start + step)
            solution, misfit = _solve(config, samples[rows], problem.missing[rows], priors[rows])
            solutions.append(solution)
            misfits.append(misfit)
        status = np.concatenate([each.status for each in solutions])

        ok = status == status_code(Status.OK)
        result = FixedReconstruction.of(
            problem.first,
            amplitudes=np.concatenate([each.amplitudes for each in solutions]) * ok[:, None],
            signal=np.concatenate([each.signal for each in solutions]) * ok[:, None],
            support=np.repeat(ok[:, None], config.order_count, axis=1),
            status=status_names(status),
        )
        misfit = np.where(ok, np.concatenate(misfits), MISFIT.max_code)
        return replace(result, misfit=misfit, prior_codes=priors)

    def surplus_samples(self, config: Config, available: Codes, support: Flags) -> Codes:
        return available - fewest_with_prior(config)

    def fits_poorly(self, problem: FloatProblem, solution: FloatSolution, signal: Reals) -> Flags:
        assert solution.misfit is not None
        return solution.misfit > MISFIT_FACTOR * problem.first.available

    def fixed_doubts(self, result: FixedReconstruction, missing: Flags) -> FixedDoubts:
        assert result.misfit is not None
        margin = MISFIT_FACTOR * result.available - result.misfit
        return FixedDoubts({Doubt.POOR_FIT: margin < 0}, margin)

    def float_signal(self, result: FixedReconstruction, frames: Frames) -> tuple[Reals, Reals]:
        config = result.config
        basis = basis_of(config)
        codes = result.prior_codes
        assert config.prior
        assert codes is not None
        # Of a prior that was loaded, only the codes are known.
        precision, pull = real_terms(config, codes)
        is_own = (codes == prior_codes(config)).all(axis=1)
        precision[is_own] = config.prior.matrix
        pull[is_own] = config.prior.matrix @ config.prior.mean

        amplitudes, least = regularized(
            basis, frames.real, frames.missing, precision=precision, pull=pull
        )
        solved = np.isin(result.status, SOLVED)
        signal = np.where(solved[:, None], inverse(basis, amplitudes), 0)
        residuals = norms((frames.real - signal) * ~frames.missing)
        bound = prior_error_bound(
            config,
            precision=precision,
            amplitudes=norms(amplitudes),
            residuals=residuals,
            least=least,
        )
        return signal, bound * solved

    def poor_fit_advice(self, config: Config) -> str:
        return "the prior was not learnt from such frames, so train it on some"


def fewest_with_prior(config: Config) -> int:
    """The samples that a frame needs, so that it is more than the prior's mean: a quarter."""
    return math.ceil(config.length / 4)


def regularized(
    basis: Basis, samples: Reals, missing: Flags, *, precision: Reals, pull: Reals
) -> tuple[Reals, Reals]:
    """Solve (AᵀA + Λ) a = Aᵀy + Λμ, for each frame's a and its matrix's smallest eigenvalue.

    ``precision`` is Λ and ``pull`` is Λμ: one for all frames, or one for each. Directions that
    neither the samples nor the prior settle are left at 0.
    """
    columns = basis.inverse
    count = len(samples)
    orders = columns.shape[1]
    precision = np.broadcast_to(precision, (count, orders, orders))
    right = (samples * ~missing) @ columns + pull
    amplitudes = np.zeros((count, orders))
    least = np.zeros(count)
    step = max(_FLOAT_BATCH_ENTRIES // columns.size, 1)
    for start in range(0, count, step):
        rows = slice(start, start + step)
        kept = columns * ~missing[rows, :, None]
        values, vectors = np.linalg.eigh(kept.mT @ kept + precision[rows])
        projected = np.einsum("npk,np->nk", vectors, right[rows])
        strong = values >= SMALLEST_SINGULAR_VALUE**2
        scaled = np.divide(projected, values, out=np.zeros_like(values), where=strong)
        amplitudes[rows] = np.einsum("npk,nk->np", vectors, scaled)
        least[rows] = values[:, 0]
    return amplitudes, least


def cost_format(config: Config) -> Format:
    """The format that holds a frame's cost exactly, in the solver's units."""
    energy = prior_solver(config).energy
    work = config.solver
    fraction = max(energy.fraction, work.fraction)
    integer = max(energy.integer_bits + 1, work.integer_bits) + 2
    return Format(True, integer + fraction, fraction)


def _solve(config: Config, samples: Codes, missing: Flags, priors: Codes) -> tuple[Solution, Codes]:
    """Solve each frame with its own row of a prior's codes, and give its misfit too."""
    solver = prior_solver(config)
    work = config.solver
    columns = np.broadcast_to(solver.table, (len(samples), *solver.table.shape))
    matrix, outside = solver.normal_equations(columns, samples, missing)
    # Each square has Λ, with Λμ as a last row that ends in μᵀΛμ.
    terms = integers(lower_triangles(config, priors), solver.dot.width)
    matrix, too_large = fitted(matrix + terms[:, :, :-1], solver.dot.width, work, Overflow.SATURATE)
    outside |= too_large.any(axis=(1, 2))
    solution = solver.solve_equations(columns, matrix, outside)

    # The hardware holds −bᵀa in the solver's format.
    unexplained, outside = solver.fit(-solution.explained, solver.dot, work)
    is_ok = solution.status == status_code(Status.OK)
    status = np.where(is_ok & outside, status_code(Status.OVERFLOW), solution.status)
    misfit = _misfit(config, samples, rest=terms[:, -1, -1] + unexplained, weights=priors[:, -1])
    return solution._replace(status=status), misfit


def _misfit(config: Config, samples: Codes, *, rest: Codes, weights: Codes) -> Codes:
    """Weigh each frame's cost by 1 / v. The cost is Σ y² and the ``rest``, which is μᵀΛμ − bᵀa."""
    work = config.solver
    cost = cost_format(config)
    bits = cost.width + work.width
    energy = np.sum(integers(samples, bits) ** 2, axis=1)
    total = energy << (cost.fraction - prior_solver(config).energy.fraction)
    total += integers(rest, bits) << (cost.fraction - work.fraction)
    unsigned_weights = integers(weights, bits) % (1 << work.width)
    misfit = (total * unsigned_weights) >> (cost.fraction + WEIGHT_FRACTION)
    return np.clip(misfit, 0, MISFIT.max_code).astype(np.int64)


def prior_error_bound(
    config: Config, *, precision: Reals, amplitudes: Reals, residuals: Reals, least: Reals
) -> Reals:
    """Bound how far a rebuilt sample lies from the float solution with a prior, if it is ok.

    It takes each frame's Λ, the norms of that solution's amplitudes and residual, and the smallest
    eigenvalue of its AᵀA + Λ.
    """
    assert config.prior
    solver = prior_solver(config)
    orders = config.order_count
    length = config.length
    columns = basis_of(config).inverse
    gain = 2.0**solver.gain_exponent
    unit = 2.0**solver.unit_exponent
    root = math.sqrt(orders)

    # The errors of an entry of Ψ and of a solver's word, and the norms of those of A and of y.
    entry = entry_error(solver)
    word = config.solver.lsb / 2 / gain
    table = math.sqrt(length) * root * entry
    samples = math.sqrt(length) * config.sample.lsb / 2

    # The eigenvalues of the rounded equations, and how far their Λ can be from positive.
    moved = table * (2 * np.linalg.norm(columns, 2) + table) + orders * word
    eigenvalue = np.maximum(least - moved, 2.0 ** -(solver.pivot_bits + 1) / gain)
    spectrum = np.linalg.eigvalsh(precision)
    negative = np.maximum(orders * word - spectrum[:, 0], 0)
    largest = 1 + gain * np.abs(spectrum).max(axis=1)

    data = (samples + table * amplitudes) * np.sqrt(eigenvalue + negative) / eigenvalue
    from_words = word * (orders * (amplitudes + math.hypot(*config.prior.mean)) + root * unit)
    data += (table * residuals + from_words) / eigenvalue
    steps = 3 * orders * largest**2 / (gain * eigenvalue)
    error = data + steps * config.solver.lsb * (amplitudes + data + unit)
    error += root * config.amplitude.lsb / 2
    row = float(np.linalg.norm(columns, axis=1).max())
    return row * error + root * entry * (amplitudes + error) + config.signal.lsb / 2
