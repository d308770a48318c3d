"""Frames whose sums lie on a rounding tie, or a chosen bit away from one."""

from itertools import product
from typing import NamedTuple

import numpy as np

from hermite_model import FixedModel
from hermite_model.fixed.transform import transform_of
from hermite_model.fixedpoint.formats import Codes
from hermite_model.fixedpoint.integers import integers

from ..batch import Batch, Counts
from .exact_sums import fine_sample_count, integer_combination, order_sums
from .frames import fitted, sample_codes

_TIES_FOR_EACH_ORDER = 16
_ATTEMPTS = 4

# Sums modulo two LSBs of a coefficient, in halves of an LSB: above an even and an odd code.
_ON_TIES = (1, 3)
_ON_WHOLE_LSBS = (0, 2)


class _WantedSum(NamedTuple):
    """What one frame's sum is to be."""

    sign: int
    residue: int
    """The sum modulo two LSBs of a coefficient."""


def ties(model: FixedModel, rng: np.random.Generator) -> Batch:
    """Sums on a tie and on a whole LSB, and one dropped bit to either side of each.

    Each comes with both signs, and above an even and an odd code. The exact ties go first.
    """
    dropped = transform_of(model.config, model.datapath).dropped_bits
    bits = [side << bit for bit in range(_lost_bits(model), dropped - 1) for side in (1, -1)]
    targets = _targets(model, offsets=[0, 0, 0, *bits], halves=_ON_TIES + _ON_WHOLE_LSBS)
    orders = live_orders(model)
    groups = [
        (rng.choice(orders), targets[start : start + _TIES_FOR_EACH_ORDER])
        for start in range(0, len(targets), _TIES_FOR_EACH_ORDER)
    ]
    return _on_targets(model, groups, rng)


def ties_of_orders(model: FixedModel, orders: Counts, rng: np.random.Generator) -> Batch:
    """Ties and the sums next to them, in each order, since each may have an adder of its own."""
    return _on_targets(model, [(order, order_residues(model)) for order in orders], rng)


def order_residues(model: FixedModel) -> list[_WantedSum]:
    """The signs and residues of one order's frames. There are none if the cast drops no bits."""
    step = 1 << _lost_bits(model)
    return _targets(model, offsets=[0, step, -step], halves=_ON_TIES)


def live_orders(model: FixedModel) -> Counts:
    """The orders whose row of the table is not all zeros."""
    return np.flatnonzero(transform_of(model.config, model.datapath).table.any(axis=1))


def moved_to_residues(
    model: FixedModel, samples: Codes, *, order: int, residues: Codes | int, free: Counts
) -> Codes:
    """Move the ``free`` samples so that an order's sums are these, modulo two LSBs of the result.

    Where a datapath rounds its products, a sum only comes near.
    """
    fmt = model.config.sample
    transform = transform_of(model.config, model.datapath)
    free = free[transform.table[order, free] != 0]
    places = free[: fine_sample_count(model.config.basis.width, fmt)]
    modulus = 2 << transform.dropped_bits
    amounts = (residues - order_sums(model, samples, order)) % modulus
    # The modulus is one more weight, which costs no sample.
    changes = integer_combination([*transform.table[order, places].tolist(), modulus], amounts)
    moved = samples.copy()
    moved[:, places] = np.clip(samples[:, places] + changes[:, :-1], fmt.min_code, fmt.max_code)
    return moved


def bits_dropped_at_nodes(model: FixedModel) -> list[int]:
    """The low bits of an exact product that each of the transform's nodes drops, if it does."""
    exact = _product_fraction(model)
    formats = (model.datapath.product.format, model.datapath.accumulator.format)
    return [exact - fmt.fraction for fmt in formats if fmt and fmt.fraction < exact]


def _product_fraction(model: FixedModel) -> int:
    return model.config.sample.fraction + model.config.basis.fraction


def _lost_bits(model: FixedModel) -> int:
    """The low bits of an exact product that the datapath's nodes drop before the last cast."""
    return max(bits_dropped_at_nodes(model), default=0)


def _targets(model: FixedModel, offsets: list[int], halves: tuple[int, ...]) -> list[_WantedSum]:
    """Combine each offset with each count of halves of an LSB, and with each sign."""
    dropped = transform_of(model.config, model.datapath).dropped_bits
    if dropped <= _lost_bits(model):
        return []
    half_lsb = 1 << (dropped - 1)
    return [
        _WantedSum(sign, count * half_lsb + offset)
        for offset, count, sign in product(offsets, halves, (1, -1))
    ]


def _on_targets(
    model: FixedModel, groups: list[tuple[int, list[_WantedSum]]], rng: np.random.Generator
) -> Batch:
    """Make a frame for each target of each order."""
    no_rows = np.zeros((0, model.config.length), np.int64)
    frames = [_for_order(model, order, targets, rng) for order, targets in groups]
    samples = np.concatenate([no_rows, *frames])
    no_gaps = np.zeros(samples.shape, bool)
    return Batch.of(model.config, "a rounding tie, or one bit from it", samples, no_gaps)


def _for_order(
    model: FixedModel, order: int, targets: list[_WantedSum], rng: np.random.Generator
) -> Codes:
    """Make the samples that give one order's sum each of these targets.

    Narrow samples may clip on the way, so a frame that misses its target is tried again.
    """
    config = model.config
    transform = transform_of(config, model.datapath)
    modulus = 2 << transform.dropped_bits
    signs, residues = np.array(targets, object).T
    row = transform.table[order].astype(float)
    direction = np.outer(signs.astype(float), row / np.abs(row).max())
    frames = integers(np.zeros(direction.shape, np.int64), config.sample.width)
    missed = np.ones(len(targets), bool)
    for _ in range(_ATTEMPTS):
        noisy = direction + rng.uniform(-0.3, 0.3, direction.shape)
        reals = fitted(config, noisy) * 2 ** -rng.uniform(0.3, 4, (len(targets), 1))
        samples = sample_codes(config, reals)
        free = rng.permutation(config.length)
        moved = moved_to_residues(model, samples, order=order, residues=residues, free=free)
        frames[missed] = moved[missed]
        sums = order_sums(model, frames, order)
        missed = ((sums - residues) % modulus != 0) | (signs * sums <= 0)
        if not missed.any():
            break
    return frames
