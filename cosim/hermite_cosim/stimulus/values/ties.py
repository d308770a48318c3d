"""Frames whose exact sums lie on a rounding tie, or a chosen bit away from one."""

from itertools import product

import numpy as np

from hermite_model import Config
from hermite_model.fixed.transform import transform_of
from hermite_model.fixedpoint.formats import Codes
from hermite_model.frames import Frames

from ..batch import Batch, Counts
from .exact_sums import FINE_SAMPLES, integer_combination
from .frames import fitted, real_batch

_TIES_FOR_EACH_ROW = 16
_ATTEMPTS = 4


def ties(config: Config, rng: np.random.Generator) -> Batch:
    """Sums on a tie and on a whole LSB, and one dropped bit to either side of each.

    Each comes with both signs, and above an even and an odd code. The exact ties go first.
    """
    transform = transform_of(config)
    bits = [side << bit for bit in range(transform.dropped_bits - 1) for side in (1, -1)]
    cells, orders = _residues(config, [0, 0, 0, *bits], (1, 3, 0, 2)), live_orders(config)
    groups = (
        cells[at : at + _TIES_FOR_EACH_ROW] for at in range(0, len(cells), _TIES_FOR_EACH_ROW)
    )
    return _with_residues(config, [(rng.choice(orders), group) for group in groups], rng)


def ties_of_orders(config: Config, orders: Counts, rng: np.random.Generator) -> Batch:
    """For each order, which may have an adder of its own: ties, and the sums next to them."""
    return _with_residues(config, [(order, order_residues(config)) for order in orders], rng)


def order_residues(config: Config) -> list[tuple[int, int]]:
    """The signs and residues of one order's frames. There are none if the cast drops no bits."""
    return _residues(config, [0, 1, -1], (1, 3))


def live_orders(config: Config) -> Counts:
    """The orders whose row of the table is not all zeros."""
    return np.flatnonzero(transform_of(config).table.any(axis=1))


def _residues(config: Config, offsets: list[int], halves: tuple[int, ...]) -> list[tuple[int, int]]:
    """Each sign with each sum, modulo two LSBs, of so many halves of an LSB and an offset."""
    dropped = transform_of(config).dropped_bits
    combined = product(offsets, halves if dropped > 0 else (), (1, -1))
    return [(sign, (count << dropped - 1) + offset) for offset, count, sign in combined]


def _with_residues(
    config: Config, groups: list[tuple[int, list[tuple[int, int]]]], rng: np.random.Generator
) -> Batch:
    """For each order, a frame for each of its signs and residues."""
    frames = [_for_order(config, order, cells, rng) for order, cells in groups]
    samples = np.concatenate([np.zeros((0, config.length), object), *frames])
    gaps = np.zeros(samples.shape, bool)
    return Batch.of(config, "a rounding tie, or one bit from it", samples, gaps)


def _for_order(
    config: Config, order: int, cells: list[tuple[int, int]], rng: np.random.Generator
) -> Codes:
    """Narrow samples may clip on the way, so a frame that misses its cell is tried again."""
    transform, fmt = transform_of(config), config.sample
    (signs, residues), row = np.array(cells, object).T, transform.table[order].astype(object)
    modulus, direction = 2 << transform.dropped_bits, np.outer(signs, row / np.abs(row).max())
    frames, missed = np.zeros(direction.shape, object), np.ones(len(cells), bool)
    for _ in range(_ATTEMPTS):
        noisy = direction.astype(float) + rng.uniform(-0.3, 0.3, direction.shape)
        reals = fitted(config, noisy) * 2 ** -rng.uniform(0.3, 4, (len(cells), 1))
        samples = real_batch(config, "", Frames(reals)).samples.astype(object)
        chosen = rng.permutation(config.length)[:FINE_SAMPLES]
        # The modulus is one more weight, which costs no sample.
        moves = integer_combination([*row[chosen], modulus], (residues - samples @ row) % modulus)
        samples[:, chosen] += moves[:, :-1]
        frames[missed] = np.clip(samples, fmt.min_code, fmt.max_code)[missed]
        missed = ((frames @ row - residues) % modulus != 0) | (signs * (frames @ row) <= 0)
        if not missed.any():
            break
    return frames
