"""Frames for a datapath's own nodes: their ties, the ends of their ranges, and near misses."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from hermite_model import Config, Datapath, FixedModel, Format, Overflow, Rounding
from hermite_model.datapath import CAST_NODES
from hermite_model.fixed.nodes.overflows import find_harm, needed_formats
from hermite_model.fixed.sigma import noise_level
from hermite_model.fixed.threshold import threshold
from hermite_model.fixed.transform import transform_of
from hermite_model.fixedpoint.formats import Flags, Reals
from hermite_model.fixedpoint.values import Node
from hermite_model.frames import Frames
from hermite_model.golden.transform import basis_of

from ..batch import Batch
from .frames import (
    detection,
    fitted,
    masks,
    of_any_level,
    ranks,
    sample_codes,
    with_faint_threshold,
)
from .ties import bits_dropped_at_nodes, live_orders, moved_to_residues

_ORDERS_FOR_EACH_NODE = 4
_EXACT_TIES = 8
_SHAPES = 48
_SHAPES_FOR_EACH_END = 6
_MOST_BISECTIONS = 24
_POOL_SAMPLES = 1 << 17
_MOST_POOL_FRAMES = 4096
_FRAMES_FOR_EACH_VARIANT = 6
_FRAMES_FOR_EACH_HARM = 4


def node_frames(
    model: FixedModel, rng: np.random.Generator, *, thresholds: bool
) -> Iterator[tuple[str, Batch]]:
    """A named batch for each of the three kinds, where the datapath has nodes that call for it."""
    if not model.datapath:
        return
    searches = {"ties of products": _product_ties, "ends of the nodes' ranges": _range_ends}
    if thresholds:
        searches["near misses in the threshold's nodes"] = _near_misses
    for name, search in searches.items():
        batches = list(search(model, rng))
        count = sum(len(batch) for batch in batches)
        if count:
            yield name, Batch.joined(batches)[rng.permutation(count)]


def harmful_overflows(
    model: FixedModel, outputs: Collection[str], rng: np.random.Generator
) -> Batch | None:
    """Frames in which a node's overflow spoils one of the ``outputs``, if it finds any."""
    config = model.config
    length = config.length
    if not (model.datapath and needed_formats(config, model.datapath)):
        return None
    shapes, missing = full_scale_shapes(config, rng)
    # The energy and the variance are largest with every sample at full scale, and the gaps where
    # the weights are least. Random signs spread that over the orders, so that none overflows.
    mostly_few = np.geomspace(1, length - 1, _SHAPES // 2)
    evenly_spread = np.linspace(1, length - 1, _SHAPES // 2)
    gaps = np.rint(np.append(mostly_few, evenly_spread))
    at_least_weights = ranks(basis_of(config).weights) < gaps[:, None]
    random_signs = rng.choice([-1, 1], (len(gaps), length))
    shapes = np.vstack([shapes, shapes, random_signs])
    missing = np.vstack([missing, np.zeros_like(missing), at_least_weights])

    # Each shape is as large as the samples and the coefficients allow, and then a little smaller.
    largest = fitted(config, shapes * ~missing, share=1)
    for gain in (0.9999, 0.7, 0.4):
        samples = sample_codes(config, gain * largest)
        batch = Batch.of(config, "an overflow inside the datapath", samples, missing)
        harm = find_harm(detection(model, batch), Frames(batch.reals, missing), outputs)
        if harm.frames.any():
            in_coefficients = np.flatnonzero(harm.coefficients)[:_FRAMES_FOR_EACH_HARM]
            in_threshold = np.flatnonzero(harm.threshold)[:_FRAMES_FOR_EACH_HARM]
            return batch[np.concatenate([in_coefficients, in_threshold])]
    return None


def _product_ties(model: FixedModel, rng: np.random.Generator) -> Iterator[Batch]:
    """Frames in which one order's products lie on a node's tie or its LSB, or a bit from those."""
    for dropped in set(bits_dropped_at_nodes(model)):
        for order in rng.choice(live_orders(model), _ORDERS_FOR_EACH_NODE).tolist():
            yield _product_ties_of_order(model, order, dropped, rng)


def _product_ties_of_order(
    model: FixedModel, order: int, dropped: int, rng: np.random.Generator
) -> Batch:
    """Make the frames of one order, for a node that drops that many bits of a product.

    In half of the frames a few other samples then put the sum on the edge of its last rounding,
    where an inner LSB shows however fine it is.
    """
    config = model.config
    transform = transform_of(config, model.datapath)
    terms = transform.terms
    entries = transform.table[order].tolist()
    residues = _product_residues(config, dropped)
    noise = fitted(config, rng.uniform(-0.7, 0.7, (len(residues), config.length)))
    samples = sample_codes(config, noise).astype(object)
    free = rng.permutation(terms)[: terms // 2]
    samples[:, terms:] = 0
    for frame, residue in zip(samples, residues, strict=True):
        for m in range(terms):
            frame[m] = _sample_for_product(
                entries[m], residue=residue, bits=dropped, near=frame[m], fmt=config.sample
            )
    if transform.dropped_bits > dropped:
        edge = 1 << (transform.dropped_bits - 1) if config.rounding.to_nearest else 0
        moved = moved_to_residues(model, samples, order=order, residues=edge, free=free)
        samples = np.where(rng.random((len(samples), 1)) < 0.5, moved, samples)
    return Batch.of(config, "products on a tie", samples, np.zeros(samples.shape, bool))


def _product_residues(config: Config, dropped: int) -> list[int]:
    """The values to give a product's dropped bits: a tie and 0, alone and with each lower bit."""
    tie = 1 << (dropped - 1)
    lower_bits = min(dropped - 1, config.sample.width)
    if not lower_bits:
        return [tie] * _EXACT_TIES
    offsets = [0] * _EXACT_TIES + [side << bit for bit in range(lower_bits) for side in (1, -1)]
    return [base + offset for offset in offsets for base in (tie, 0)]


def _sample_for_product(entry: int, *, residue: int, bits: int, near: int, fmt: Format) -> int:
    """A sample close to ``near`` whose product with ``entry`` is ``residue`` in its low bits.

    If there is none, it is ``near`` itself.
    """
    if not entry:
        return near
    trailing_zeros = (entry & -entry).bit_length() - 1
    if trailing_zeros >= bits or residue % (1 << trailing_zeros):
        return near
    # Without those zeros the entry is odd, and so has an inverse. The solutions are a period apart.
    period = 1 << (bits - trailing_zeros)
    solution = (residue >> trailing_zeros) * pow(entry >> trailing_zeros, -1, period)
    distance = (solution - near + period // 2) % period - period // 2
    sample = near + distance
    return sample if fmt.min_code <= sample <= fmt.max_code else near


def _range_ends(model: FixedModel, rng: np.random.Generator) -> Iterator[Batch]:
    """Full-scale frames, scaled down until a node only just overflows, and just does not."""
    config = model.config
    shapes, missing = full_scale_shapes(config, rng)

    def scaled(rows: np.ndarray, gains: Reals) -> Batch:
        samples = sample_codes(config, shapes[rows] * gains[:, None])
        return Batch.of(config, "", samples, missing[rows])

    def bisected(rows: np.ndarray, name: str, side: str) -> tuple[Reals, Reals]:
        """For each row, the last gain at which a node is in range, and the first past it."""
        under, over = np.zeros(len(rows)), np.ones(len(rows))
        for _ in range(min(config.sample.width + 2, _MOST_BISECTIONS)):
            middle = (under + over) / 2
            is_outside = getattr(detection(model, scaled(rows, middle)).events[name], side)
            under = np.where(is_outside, under, middle)
            over = np.where(is_outside, middle, over)
        return under, over

    at_full_scale = detection(model, scaled(np.arange(len(shapes)), np.ones(len(shapes))))
    for name, events in at_full_scale.events.items():
        for side in ("above", "below"):
            rows = rng.permutation(np.flatnonzero(getattr(events, side)))[:_SHAPES_FOR_EACH_END]
            if not len(rows):
                continue
            under, over = bisected(rows, name, side)
            # These lie between the edge and full scale. A higher power keeps them near the edge.
            further = [over ** (1 - rng.random(len(rows)) ** power) for power in (1, 1, 3, 3)]
            for gains in (under, over, np.ones(len(rows)), *further):
                yield scaled(rows, gains).labelled(f"at the end of the range of {name}")


def full_scale_shapes(config: Config, rng: np.random.Generator) -> tuple[Reals, Flags]:
    """Signals that drive the nodes hardest, and their gaps.

    They have the signs of a row of the table, or are one order, or have random signs.
    """
    basis = basis_of(config)
    length = config.length
    quarter = _SHAPES // 4
    magnitudes = np.abs(basis.forward)
    orders = rng.integers(config.order_count, size=_SHAPES)
    orders[::4] = magnitudes.sum(axis=1).argmax()  # the order with the largest sum
    orders[1::8] = magnitudes.max(axis=1).argmax()  # the order with the largest product

    # Where the signs turn round midway, the running sum peaks there and then falls back.
    turning_points = rng.uniform(0.3, 1.5, (_SHAPES, 1)) * length
    turns = np.where(np.arange(length) < turning_points, 1, -1)
    row_signs = np.sign(basis.forward[orders]) * rng.choice([-1, 1], (_SHAPES, 1)) * turns
    functions = basis.inverse.T[orders[:quarter]]
    one_order = functions / np.abs(functions).max(axis=1, keepdims=True)
    random_signs = rng.choice([-1, 1], (quarter, length))
    shapes = np.vstack([row_signs, one_order, random_signs])

    gaps = np.ones(len(shapes), np.int64)
    gaps[-quarter:] = rng.integers(1, length, quarter)
    return shapes * -config.sample.lowest, masks(length, gaps, rng)


def _near_misses(model: FixedModel, rng: np.random.Generator) -> Iterator[Batch]:
    """For each small change to a node of the threshold's chain, frames in which it would move T."""
    config = model.config
    variants = list(_variants(model.datapath))
    if not variants:
        return
    pool = of_any_level(config, min(_POOL_SAMPLES // config.length, _MOST_POOL_FRAMES), rng)
    pool = with_faint_threshold(model, pool, rng.random(len(pool)) < 0.7, rng)
    found = detection(model, pool)
    terms = found.energy_terms
    gaps = config.length - found.available
    for variant in variants:
        sigma = noise_level(config, terms, gaps, variant)
        level = threshold(config, sigma, model.kappa_code, model.floor_code, variant)
        rows = np.flatnonzero(level != found.raw("threshold"))[:_FRAMES_FOR_EACH_VARIANT]
        yield pool[rows].labelled("T hangs on one node's rounding")


def _variants(datapath: Datapath) -> Iterator[Datapath]:
    """The datapaths that differ from this one by a small change in the threshold's chain."""
    for name in CAST_NODES[CAST_NODES.index("square") :]:
        for node in _node_variants(getattr(datapath, name)):
            yield datapath.replace(**{name: node})
    if datapath.threshold.to_nearest:
        for mode in Rounding:
            if mode.to_nearest and mode is not datapath.threshold:
                yield datapath.replace(threshold=mode)


def _node_variants(node: Node) -> Iterator[Node]:
    """A node with each other mode, and with one fraction bit more and one fewer."""
    fmt = node.format
    if not fmt:
        return
    for rounding in Rounding:
        if rounding is not node.rounding:
            yield replace(node, rounding=rounding)
    for overflow in Overflow:
        if overflow is not node.overflow:
            yield replace(node, overflow=overflow)
    for bits in (1, -1):
        yield replace(node, format=Format(fmt.signed, fmt.width + bits, fmt.fraction + bits))
