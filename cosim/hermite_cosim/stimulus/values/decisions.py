"""Frames on both sides of what a reconstructor decides: its status, support or roundings.

A low bit of a ratio, a bound or a product in the solver shows only where it tips such a decision.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hermite_model import Config, FixedModel, Format
from hermite_model.fixed.solver import Solution, Solver
from hermite_model.fixedpoint.formats import Codes, Flags, Reals
from hermite_model.fixedpoint.integers import integers
from hermite_model.frames import Frames
from hermite_model.golden.solver import Status, by_support_size
from hermite_model.methods import solver_of

from ..batch import Batch
from .frames import fitted, masks, sample_codes
from .solver import solvable

_MOST_HALVINGS = 20
_CANDIDATES_FOR_EACH = 2
_POOL_FOR_EACH = 16
_BITS_UNDER_THE_LSB = 12
"""A sum counts as beside a tie if it is within this many bits under the solver's LSB."""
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
    batch, support = _with_most_orders(config, count, rng)
    for rows, frames in _in_groups(batch, support, ways=_MOVES):
        batch.samples[rows] = _onto_a_tie(solver_of(config), frames, rng)
    return Batch.of(config, "an amplitude on a tie of its rounding", batch.samples, batch.missing)


def near_inner_ties(config: Config, count: int, rng: np.random.Generator) -> Batch:
    """Frames whose amplitudes hang on the lowest bits of a sum of products inside the solver.

    In the factors of some sets of gaps and orders such a sum lies beside a tie, for any samples.
    Those are picked from many, and an amplitude is then put on a tie too, so that it shows.
    """
    pool, support = _with_most_orders(config, _POOL_FOR_EACH * count, rng, many_gaps=True)
    right = solver_of(config)
    bias = 1 << max(config.solver.fraction - _BITS_UNDER_THE_LSB, 0)
    solvers = _BiasedSolver(right, bias), _BiasedSolver(right, -bias)
    is_sensitive = np.zeros(len(pool), bool)
    for rows, frames in _in_groups(pool, support, ways=2):
        moves = frames.random_moves(2, rng)
        above, below = (frames.solved(each, moves).unrounded for each in solvers)
        is_sensitive[rows] = (above != below).any(axis=1).reshape(-1, 2).all(axis=1)

    # Each is sent several times, since only some ties show which way the sum went.
    sensitive = np.flatnonzero(is_sensitive)
    chosen = np.resize(sensitive if len(sensitive) else np.arange(count), count)
    batch = pool[chosen]
    for rows, frames in _in_groups(batch, support[chosen], ways=_MOVES):
        batch.samples[rows] = _onto_a_tie(right, frames, rng)
    return Batch.of(config, "a sum in the solver beside a tie", batch.samples, batch.missing)


class _BiasedSolver(Solver):
    """A solver that adds a constant to each sum of products before it rounds that."""

    def __init__(self, right: Solver, bias: int) -> None:
        super().__init__(right.config, right.size, right.pivot_bits)
        self._bias = bias

    def fit(self, codes: Codes, source: Format, target: Format) -> tuple[Codes, Flags]:
        return super().fit(codes + self._bias if source is self.dot else codes, source, target)


@dataclass(frozen=True, eq=False)
class _Moved:
    """Frames with supports of one size, each of which is moved in many ways and solved again.

    Moves have the shape (frames, ways, samples).
    """

    samples: Codes
    missing: Flags
    orders: Codes

    def random_moves(self, ways: int, rng: np.random.Generator) -> Codes:
        frames, length = self.missing.shape
        moves = rng.integers(-_MOST_LSBS, _MOST_LSBS, (frames, ways, length), endpoint=True)
        return moves * ~self.missing[:, None]

    def samples_after(self, solver: Solver, moves: Codes) -> Codes:
        fmt = solver.config.sample
        wide = integers(self.samples, fmt.width + 2)[:, None] + moves
        return wide.clip(fmt.min_code, fmt.max_code)

    def solved(self, solver: Solver, moves: Codes) -> Solution:
        """The solution after each move, with those of one frame in neighbouring rows."""
        ways = moves.shape[1]
        columns = solver.table[np.repeat(self.orders, ways, axis=0)]
        gaps = np.repeat(self.missing, ways, axis=0)
        samples = self.samples_after(solver, moves).reshape(gaps.shape)
        return solver.solve_equations(columns, *solver.normal_equations(columns, samples, gaps))


def _in_groups(batch: Batch, support: Flags, ways: int) -> Iterator[tuple[Codes, _Moved]]:
    """Yield the rows that have a support, in groups that can be solved in so many ways at once."""
    has_support = np.asarray(support.any(axis=1))
    for rows, orders in by_support_size(support, has_support, ways * batch.missing.shape[1]):
        yield rows, _Moved(batch.samples[rows], batch.missing[rows], orders)


def _with_most_orders(
    config: Config, count: int, rng: np.random.Generator, *, many_gaps: bool = False
) -> tuple[Batch, Flags]:
    """Frames that give the solver the most work, and the support of each that is solved."""
    model = FixedModel(config)
    pool = solvable(config, _CANDIDATES_FOR_EACH * count, rng)
    missing = pool.missing
    # Noise gives the iterated method its largest support.
    noise = sample_codes(config, fitted(config, rng.uniform(-1, 1, missing.shape)))
    is_noise = rng.random((len(pool), 1)) >= 0.5
    if many_gaps:
        gaps = rng.integers(1, config.length, len(pool))
        missing = np.where(is_noise, masks(config.length, gaps, rng), missing)
    codes = np.where(missing, 0, np.where(is_noise, noise, pool.samples))
    codes = integers(codes, config.sample.width)

    result = model.solve_unjudged(model.run(Frames(codes, missing, config.sample)), missing)
    support = result.support & (result.status == Status.OK)[:, None]
    chosen = rng.permutation(np.argsort(-support.sum(axis=1))[:count])
    return Batch.of(config, "", codes[chosen], missing[chosen]), support[chosen]


def _onto_a_tie(solver: Solver, frames: _Moved, rng: np.random.Generator) -> Codes:
    """Move each frame a little, until one of its amplitudes is as near to a tie as can be found.

    The solution is nearly linear in the samples. So a few moves tell what each pair of them would
    do, and only the likeliest pairs need be solved.
    """
    dropped = solver.solution.fraction - solver.config.amplitude.fraction
    if dropped <= 0:
        return frames.samples
    rows = np.arange(len(frames.samples))

    def dropped_bits(moves: Codes) -> Reals:
        """For each frame, move and order: the amplitude's dropped bits, as a share of its LSB."""
        codes = frames.solved(solver, moves).unrounded
        low_bits = integers(codes, max(solver.solution.width, dropped) + 2) % (1 << dropped)
        return np.ldexp(low_bits.astype(float), -dropped).reshape(*moves.shape[:2], -1)

    def distances(shares: Reals) -> Reals:
        return np.abs(shares % 1 - 0.5).min(axis=2)

    moves = frames.random_moves(_MOVES, rng)
    moves[:, 0] = 0
    each = dropped_bits(moves)
    first, second = np.triu_indices(_MOVES, 1)
    predicted = distances(each[:, first] + each[:, second] - each[:, :1])
    likeliest = predicted.argpartition(_TRIED_PAIRS, axis=1)[:, :_TRIED_PAIRS]
    pairs = moves[rows[:, None], first[likeliest]] + moves[rows[:, None], second[likeliest]]
    nearest = distances(dropped_bits(pairs)).argmin(axis=1)
    return frames.samples_after(solver, pairs)[rows, nearest]
