"""Frames on both sides of what a reconstructor decides: its status, support or roundings.

A low bit of a ratio, a bound or a product in the solver shows only where it tips such a decision.
"""

import numpy as np

from hermite_model import Config, FixedModel
from hermite_model.fixed.solver import Solver
from hermite_model.fixedpoint.formats import Codes, Flags, Reals
from hermite_model.fixedpoint.integers import integers
from hermite_model.frames import Frames
from hermite_model.golden.solver import Status, by_support_size
from hermite_model.methods import solver_of

from ..batch import Batch
from .frames import fitted, sample_codes
from .solver import solvable

_MOST_HALVINGS = 20
_CANDIDATES_FOR_EACH = 2
_MOVES = 48
_TRIED_PAIRS = 16
_MOST_LSBS = 2
"""Each move changes every sample by up to this much, which seldom changes the support."""


def around_decisions(config: Config, count: int, rng: np.random.Generator) -> Batch:
    """That many pairs of frames that hardly differ, and that come out in different ways.

    Each lies between a sparse signal and the same with noise. A pair whose two ends come out alike
    is sent all the same.
    """
    model = FixedModel(config)
    clean = solvable(config, count, rng)
    missing = clean.missing
    peaks = np.abs(clean.reals).max(axis=1, keepdims=True) + config.sample.lsb
    noise = rng.normal(size=missing.shape) * peaks * 2 ** rng.uniform(-4, 1, (count, 1))
    # The support often changes first, so half of the pairs look past it, at the status alone.
    heeds_support = rng.random((count, 1)) < 0.5

    def samples(shares: np.ndarray) -> Codes:
        codes = sample_codes(config, clean.reals + shares * noise)
        return integers(np.where(missing, 0, codes), config.sample.width)

    def decisions(shares: np.ndarray) -> tuple[np.ndarray, Flags]:
        found = model.run(Frames(samples(shares), missing, config.sample))
        result = model.rebuild(found, missing)
        return result.status, result.support & heeds_support

    low, high = np.zeros((count, 1)), np.ones((count, 1))
    first_status, first_support = decisions(low)
    for _ in range(min(config.sample.width + 2, _MOST_HALVINGS)):
        middle = (low + high) / 2
        status, support = decisions(middle)
        is_alike = ((status == first_status) & (support == first_support).all(axis=1))[:, None]
        low = np.where(is_alike, middle, low)
        high = np.where(is_alike, high, middle)
    label = "beside a change of status or support"
    return Batch.interleaved(
        [Batch.of(config, label, samples(end), missing) for end in (low, high)]
    )


def near_rounding_steps(config: Config, count: int, rng: np.random.Generator) -> Batch:
    """Frames with an amplitude on a tie of its rounding, where the solver's last bits show."""
    model = FixedModel(config)
    pool = solvable(config, _CANDIDATES_FOR_EACH * count, rng)
    # Noise gives the iterated method its largest support.
    noise = sample_codes(config, fitted(config, rng.uniform(-1, 1, pool.reals.shape)))
    codes = np.where(rng.random((len(pool), 1)) < 0.5, pool.samples, noise)
    codes = integers(np.where(pool.missing, 0, codes), config.sample.width)
    result = model.solve_unjudged(
        model.run(Frames(codes, pool.missing, config.sample)), pool.missing
    )

    # The frames with the most orders give the solver the most work.
    is_solved = result.status == Status.OK
    chosen = rng.permutation(np.argsort(-result.support.sum(axis=1) * is_solved)[:count])
    samples, missing = codes[chosen], pool.missing[chosen]
    groups = by_support_size(result.support[chosen], is_solved[chosen], _MOVES * config.length)
    for rows, orders in groups:
        samples[rows] = _onto_a_tie(solver_of(config), samples[rows], missing[rows], orders, rng)
    return Batch.of(config, "an amplitude on a tie of its rounding", samples, missing)


def _onto_a_tie(
    solver: Solver, samples: Codes, missing: Flags, orders: Codes, rng: np.random.Generator
) -> Codes:
    """Move each frame a little, until one of its amplitudes is as near to a tie as can be found.

    The solution is nearly linear in the samples. So a few moves tell what each pair of them would
    do, and only the likeliest pairs need be solved.
    """
    config = solver.config
    dropped = solver.solution.fraction - config.amplitude.fraction
    if dropped <= 0:
        return samples
    frames = np.arange(len(samples))[:, None]

    def moved(moves: Codes) -> Codes:
        wide = integers(samples, config.sample.width + 2)[:, None] + moves
        return wide.clip(config.sample.min_code, config.sample.max_code)

    def words(moves: Codes) -> Reals:
        """For each frame, move and order: the amplitude's dropped bits, as a share of its LSB."""
        tries = moves.shape[1]
        columns = solver.table[np.repeat(orders, tries, axis=0)]
        gaps = np.repeat(missing, tries, axis=0)
        equations = solver.normal_equations(columns, moved(moves).reshape(gaps.shape), gaps)
        codes = solver.solve_equations(columns, *equations).unrounded
        low_bits = integers(codes, max(solver.solution.width, dropped) + 2) % (1 << dropped)
        return np.ldexp(low_bits.astype(float), -dropped).reshape(len(samples), tries, -1)

    def distances(shares: Reals) -> Reals:
        return np.abs(shares % 1 - 0.5).min(axis=2)

    shape = len(samples), _MOVES, config.length
    moves = rng.integers(-_MOST_LSBS, _MOST_LSBS, shape, endpoint=True) * ~missing[:, None]
    moves[:, 0] = 0
    each = words(moves)
    first, second = np.triu_indices(_MOVES, 1)
    predicted = distances(each[:, first] + each[:, second] - each[:, :1])
    likeliest = predicted.argpartition(_TRIED_PAIRS, axis=1)[:, :_TRIED_PAIRS]
    pairs = moves[frames, first[likeliest]] + moves[frames, second[likeliest]]
    nearest = distances(words(pairs)).argmin(axis=1)
    return moved(pairs)[frames[:, 0], nearest]
