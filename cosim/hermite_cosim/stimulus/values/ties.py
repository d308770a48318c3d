"""Frames whose sums lie on a rounding tie, or a chosen bit away from one."""

from itertools import product

import numpy as np

from hermite_model import FixedModel, Rounding
from hermite_model.fixed.transform import transform_of
from hermite_model.fixedpoint.formats import Codes
from hermite_model.frames import Frames

from ..batch import Batch, Counts
from .exact_sums import FINE_SAMPLES, integer_combination
from .frames import fitted, real_batch

_TIES_FOR_EACH_ROW = 16
_ATTEMPTS = 4


def ties(model: FixedModel, rng: np.random.Generator) -> Batch:
    """Sums on a tie and on a whole LSB, and one dropped bit to either side of each.

    Each comes with both signs, and above an even and an odd code. The exact ties go first.
    """
    dropped = transform_of(model.config, model.datapath).dropped_bits
    bits = [side << bit for bit in range(_lost_bits(model), dropped - 1) for side in (1, -1)]
    cells, orders = _residues(model, [0, 0, 0, *bits], (1, 3, 0, 2)), live_orders(model)
    groups = (
        cells[at : at + _TIES_FOR_EACH_ROW] for at in range(0, len(cells), _TIES_FOR_EACH_ROW)
    )
    return _with_residues(model, [(rng.choice(orders), group) for group in groups], rng)


def ties_of_orders(model: FixedModel, orders: Counts, rng: np.random.Generator) -> Batch:
    """For each order, which may have an adder of its own: ties, and the sums next to them."""
    return _with_residues(model, [(order, order_residues(model)) for order in orders], rng)


def order_residues(model: FixedModel) -> list[tuple[int, int]]:
    """The signs and residues of one order's frames. There are none if the cast drops no bits."""
    step = 1 << _lost_bits(model)
    return _residues(model, [0, step, -step], (1, 3))


def live_orders(model: FixedModel) -> Counts:
    """The orders whose row of the table is not all zeros."""
    return np.flatnonzero(transform_of(model.config, model.datapath).table.any(axis=1))


def moved_to_residues(
    model: FixedModel, samples: Codes, order: int, residues: Codes | int, free: Counts
) -> Codes:
    """Move the ``free`` samples so that an order's sums are these, modulo two LSBs of the result.

    Where a datapath rounds its products, a sum only comes near.
    """
    step, fmt = transform_of(model.config, model.datapath), model.config.sample
    modulus, weights = 2 << step.dropped_bits, step.table[order, free[:FINE_SAMPLES]].tolist()
    # The modulus is one more weight, which costs no sample.
    amounts = (residues - order_sums(model, samples, order)) % modulus
    moved = samples.copy()
    moved[:, free[:FINE_SAMPLES]] += integer_combination([*weights, modulus], amounts)[:, :-1]
    return np.clip(moved, fmt.min_code, fmt.max_code)


def _lost_bits(model: FixedModel) -> int:
    """The low bits of an exact product that the datapath's nodes drop before the last cast."""
    exact = model.config.sample.fraction + model.config.basis.fraction
    formats = filter(None, (model.datapath.product.format, model.datapath.accumulator.format))
    return max([0, *(exact - fmt.fraction for fmt in formats)])


def order_sums(model: FixedModel, samples: Codes, order: int) -> Codes:
    """An order's sums as the datapath makes them, in LSBs of an exact product."""
    config, step = model.config, transform_of(model.config, model.datapath)
    sums = step.stages(samples, np.array([[order]]))["accumulator"].output[-1, :, 0]
    exact = config.sample.fraction + config.basis.fraction
    return sums.rounded(exact, Rounding.FLOOR).codes.astype(object)


def _residues(
    model: FixedModel, offsets: list[int], halves: tuple[int, ...]
) -> list[tuple[int, int]]:
    """Each sign with each sum, modulo two LSBs, of so many halves of an LSB and an offset."""
    dropped = transform_of(model.config, model.datapath).dropped_bits
    combined = product(offsets, halves if dropped > _lost_bits(model) else (), (1, -1))
    return [(sign, (count << dropped - 1) + offset) for offset, count, sign in combined]


def _with_residues(
    model: FixedModel, groups: list[tuple[int, list[tuple[int, int]]]], rng: np.random.Generator
) -> Batch:
    """For each order, a frame for each of its signs and residues."""
    frames = [_for_order(model, order, cells, rng) for order, cells in groups]
    samples = np.concatenate([np.zeros((0, model.config.length), object), *frames])
    gaps = np.zeros(samples.shape, bool)
    return Batch.of(model.config, "a rounding tie, or one bit from it", samples, gaps)


def _for_order(
    model: FixedModel, order: int, cells: list[tuple[int, int]], rng: np.random.Generator
) -> Codes:
    """Narrow samples may clip on the way, so a frame that misses its cell is tried again."""
    config, step = model.config, transform_of(model.config, model.datapath)
    (signs, residues), row = np.array(cells, object).T, step.table[order].astype(object)
    direction = np.outer(signs, row / np.abs(row).max())
    frames, missed = np.zeros(direction.shape, object), np.ones(len(cells), bool)
    for _ in range(_ATTEMPTS):
        noisy = direction.astype(float) + rng.uniform(-0.3, 0.3, direction.shape)
        reals = fitted(config, noisy) * 2 ** -rng.uniform(0.3, 4, (len(cells), 1))
        samples = real_batch(config, "", Frames(reals)).samples.astype(object)
        moved = moved_to_residues(model, samples, order, residues, rng.permutation(config.length))
        frames[missed] = moved[missed]
        sums = order_sums(model, frames, order)
        missed = ((sums - residues) % (2 << step.dropped_bits) != 0) | (signs * sums <= 0)
        if not missed.any():
            break
    return frames
