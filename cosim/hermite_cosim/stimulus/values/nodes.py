"""Frames for a datapath's own nodes: their ties, the ends of their ranges, and near misses."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from hermite_model import Config, Datapath, FixedModel, Format, Overflow, Rounding
from hermite_model.datapath import CAST_NODES
from hermite_model.fixed.nodes.overflows import find_harm, needed_formats
from hermite_model.fixed.sigma import noise_level
from hermite_model.fixed.threshold import threshold
from hermite_model.fixed.transform import transform_of
from hermite_model.fixedpoint.formats import Flags, Reals
from hermite_model.frames import Frames
from hermite_model.golden.transform import basis_of

from ..batch import Batch
from .frames import detection, fitted, masks, of_any_level, real_batch, with_faint_threshold
from .ties import live_orders, moved_to_residues

_ORDERS_FOR_EACH_NODE = 4
_SHAPES = 48
_SHAPES_FOR_EACH_END = 6
_POOL_SAMPLES = 1 << 17
_FRAMES_FOR_EACH_RIVAL = 6
_SPOILED = 4


def node_frames(
    model: FixedModel, rng: np.random.Generator, *, thresholds: bool
) -> Iterator[tuple[str, Batch]]:
    """A named batch for each of the three kinds, where the datapath has nodes that call for it."""
    searches = {"ties of products": _product_ties, "ends of the nodes' ranges": _range_ends}
    searches |= {"near misses in the threshold's nodes": _near_misses} if thresholds else {}
    for name, search in searches.items() if model.datapath else ():
        if sum(map(len, batches := list(search(model, rng)))):
            yield name, Batch.joined(batches)[rng.permutation(sum(map(len, batches)))]


def spoiled_frames(
    model: FixedModel, outputs: Collection[str], rng: np.random.Generator
) -> Batch | None:
    """Frames in which a node's overflow spoils one of the ``outputs``, if it finds any."""
    config, length = model.config, model.config.length
    if not (model.datapath and needed_formats(config, model.datapath)):
        return None
    shapes, missing = loud_shapes(config, rng)
    # The energy and the variance are largest with every sample at full scale, and the gaps where
    # the weights are least. Random signs spread that over the orders, so that none overflows.
    gaps = np.rint(np.geomspace(1, length - 1, _SHAPES // 2))
    gaps = np.append(gaps, np.rint(np.linspace(1, length - 1, _SHAPES // 2)))
    lightest = np.argsort(np.argsort(basis_of(config).weights))
    shapes = np.vstack([shapes, shapes, rng.choice([-1, 1], (len(gaps), length))])
    missing = np.vstack([missing, np.zeros_like(missing), lightest < gaps[:, None]])

    # Each shape is as loud as the samples and the coefficients allow, and then a little quieter.
    loudest = fitted(config, shapes * ~missing, 1)
    for gain in (0.9999, 0.7, 0.4):
        samples = real_batch(config, "", Frames(gain * loudest)).samples
        batch = Batch.of(config, "an overflow inside the datapath", samples, missing)
        harm = find_harm(detection(model, batch), Frames(batch.reals, missing), outputs)
        if harm.frames.any():
            rows = [np.flatnonzero(kind)[:_SPOILED] for kind in (harm.coefficients, harm.threshold)]
            return batch[np.concatenate(rows)]
    return None


def _product_ties(model: FixedModel, rng: np.random.Generator) -> Iterator[Batch]:
    """In one order's sum, the products lie on a node's tie or on its LSB, or one bit from those.

    In half of the frames a few other samples then put the sum on the edge of its last rounding,
    where an inner LSB shows however fine it is.
    """
    config, step = model.config, transform_of(model.config, model.datapath)
    exact = config.sample.fraction + config.basis.fraction
    formats = filter(None, (model.datapath.product.format, model.datapath.accumulator.format))
    for dropped in {exact - fmt.fraction for fmt in formats if fmt.fraction < exact}:
        half, count = 1 << dropped - 1, min(dropped - 1, config.sample.width)
        offsets = [0] * 8 + [side << bit for bit in range(count) for side in (1, -1)]
        residues = [base + offset for offset in offsets for base in (half, 0)][:: 1 if count else 2]
        for order in rng.choice(live_orders(model), _ORDERS_FOR_EACH_NODE).tolist():
            row = step.table[order].tolist()
            noise = fitted(config, rng.uniform(-0.7, 0.7, (len(residues), config.length)))
            samples = real_batch(config, "", Frames(noise)).samples.astype(object)
            free = rng.permutation(step.terms)[: step.terms // 2]
            samples[:, step.terms :] = 0
            for frame, residue in zip(samples, residues, strict=True):
                for m in range(step.terms):
                    frame[m] = _term(row[m], residue, dropped, frame[m], config.sample)
            edge = config.rounding.to_nearest << max(step.dropped_bits - 1, 0)
            if step.dropped_bits > dropped:
                moved = moved_to_residues(model, samples, order, edge, free)
                samples = np.where(rng.random((len(samples), 1)) < 0.5, moved, samples)
            yield Batch.of(config, "products on a tie", samples, np.zeros(samples.shape, bool))


def _term(entry: int, residue: int, bits: int, near: int, fmt: Format) -> int:
    """A sample close to ``near`` whose product ends in these bits; failing that, ``near``."""
    zeros = (entry & -entry).bit_length() - 1
    if not entry or zeros >= bits or residue % (1 << zeros):
        return near
    period = 1 << bits - zeros
    first = (residue >> zeros) * pow(entry >> zeros, -1, period)
    term = near + (first - near + period // 2) % period - period // 2
    return term if fmt.min_code <= term <= fmt.max_code else near


def _range_ends(model: FixedModel, rng: np.random.Generator) -> Iterator[Batch]:
    """Loud frames, turned down until a node only just overflows, and until it just does not."""
    config = model.config
    shapes, missing = loud_shapes(config, rng)

    def scaled(rows: np.ndarray, gains: Reals) -> Batch:
        codes = real_batch(config, "", Frames(shapes[rows] * gains[:, None])).samples
        return Batch.of(config, "", codes, missing[rows])

    at_full_scale = detection(model, scaled(np.arange(len(shapes)), np.ones(len(shapes)))).events
    for name, events in at_full_scale.items():
        for side in ("above", "below"):
            rows = rng.permutation(np.flatnonzero(getattr(events, side)))[:_SHAPES_FOR_EACH_END]
            if not len(rows):
                continue
            under, over = np.zeros(len(rows)), np.ones(len(rows))
            for _ in range(min(config.sample.width + 2, 24)):
                middle = (under + over) / 2
                outside = getattr(detection(model, scaled(rows, middle)).events[name], side)
                under, over = np.where(outside, under, middle), np.where(outside, middle, over)
            further = (over ** (1 - rng.random(len(rows)) ** power) for power in (1, 1, 3, 3))
            for gains in (under, over, np.ones(len(rows)), *further):
                yield scaled(rows, gains).labelled(f"at the end of the range of {name}")


def loud_shapes(config: Config, rng: np.random.Generator) -> tuple[Reals, Flags]:
    """A row's signs, whose sum may turn back midway; one order; and noise. Each at full scale."""
    basis, length = basis_of(config), config.length
    magnitudes, orders = np.abs(basis.forward), rng.integers(config.order_count, size=_SHAPES)
    orders[::4], orders[1::8] = magnitudes.sum(axis=1).argmax(), magnitudes.max(axis=1).argmax()
    turns = np.where(np.arange(length) < rng.uniform(0.3, 1.5, (_SHAPES, 1)) * length, 1, -1)
    signs = rng.choice([-1, 1], (_SHAPES, 1))
    functions = basis.inverse.T[orders[: _SHAPES // 4]]
    shapes = np.vstack(
        [
            np.sign(basis.forward[orders]) * signs * turns,
            functions / np.abs(functions).max(axis=1, keepdims=True),
            rng.choice([-1, 1], (_SHAPES // 4, length)),
        ]
    )
    gaps = np.ones(len(shapes), np.int64)
    gaps[-_SHAPES // 4 :] = rng.integers(1, length, _SHAPES // 4)
    return shapes * -config.sample.lowest, masks(length, gaps, rng)


def _near_misses(model: FixedModel, rng: np.random.Generator) -> Iterator[Batch]:
    """For each small change to a node of the threshold's chain, frames in which it would move T."""
    config = model.config
    if not (rivals := list(_rivals(model.datapath))):
        return
    pool = of_any_level(config, min(_POOL_SAMPLES // config.length, 4096), rng)
    pool = with_faint_threshold(model, pool, rng.random(len(pool)) < 0.7, rng)
    found = detection(model, pool)
    coefficients, gaps = found.energy_terms, config.length - found.available
    for rival in rivals:
        sigma = noise_level(config, coefficients, gaps, rival)
        level = threshold(config, sigma, model.kappa_code, model.floor_code, rival)
        rows = np.flatnonzero(level != found.raw("threshold"))[:_FRAMES_FOR_EACH_RIVAL]
        yield pool[rows].labelled("T hangs on one node's rounding")


def _rivals(datapath: Datapath) -> Iterator[Datapath]:
    for name in CAST_NODES[CAST_NODES.index("square") :]:
        if fmt := (node := getattr(datapath, name)).format:
            changes: list[dict[str, Any]] = [
                {"rounding": mode} for mode in Rounding if mode is not node.rounding
            ]
            changes += [{"overflow": mode} for mode in Overflow if mode is not node.overflow]
            changes += [
                {"format": Format(fmt.signed, fmt.width + bits, fmt.fraction + bits)}
                for bits in (1, -1)
            ]
            yield from (datapath.replace(**{name: replace(node, **change)}) for change in changes)
    if datapath.threshold.to_nearest:
        modes = (mode for mode in Rounding if mode.to_nearest and mode is not datapath.threshold)
        yield from (datapath.replace(threshold=mode) for mode in modes)
