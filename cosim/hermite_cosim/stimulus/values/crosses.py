"""The crosses of values: what the arithmetic is given, whatever the timing."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from hermite_model import Config, FixedModel
from hermite_model.basis import hermite_basis
from hermite_model.fixed.sigma import noise_code
from hermite_model.fixed.threshold import product_format
from hermite_model.frames import Frames

from ..batch import Batch, Counts
from ..cross import Cross, combinations, near_first
from ..source import FrameSource
from ..traffic import under_traffic
from .edges import around_edges, on_threshold
from .frames import at_levels, batch_of, detection, masks, of_any_level, real_batch
from .signal_range import at_range_ends
from .solver_corners import solvable
from .ties import live_orders, order_residues, ties, ties_of_orders

_LEVEL_SAMPLES = 1 << 17
_CANDIDATES_FOR_EACH = 24
_FRAMES_FOR_EACH_ORDER = 64
_WEIGHT = 3


def value_crosses(source: FrameSource) -> Iterator[Cross]:
    """Every cross of values that the core's steps call for, under light traffic."""
    config, rng, length = source.config, source.rng, source.config.length
    thresholds = "threshold" in source.steps
    many = np.arange(min(_LEVEL_SAMPLES // length, 4096))

    def cross(
        name: str,
        cells: np.ndarray,
        make: Callable[[np.ndarray], Batch],
        frames: int = 1,
        weight: float = _WEIGHT,
    ) -> Cross:
        return Cross(name, cells, lambda some: under_traffic(make(some), rng), frames, weight)

    def listed(name: str, batch: Batch, weight: float = _WEIGHT) -> Cross:
        return cross(name, np.arange(len(batch)), batch.__getitem__, weight=weight)

    yield listed(
        "extreme frames", batch_of(config, [*source.corners.frames(), *source.for_solver]), 8
    )
    yield listed("ties, with each dropped bit", ties(config, rng))
    if count := len(order_residues(config)):
        live = rng.permutation(live_orders(config))
        yield cross("ties of each order", live, lambda n: ties_of_orders(config, n, rng), count, 1)
    yield listed("edges of comparisons", around_edges(config, rng, thresholds=thresholds))
    orders = combinations(near_first(range(length), [0, length - 1], rng), (1, -1))
    yield cross("each order, each way", orders, lambda cells: each_order(config, cells, rng), 3)
    places = rng.permutation(length)
    yield cross("each sample and count of gaps", places, lambda m: _each_sample(config, m, rng), 3)
    yield cross("levels", many, lambda cells: of_any_level(config, len(cells), rng))
    if thresholds:
        some = many[: len(many) // 2]
        yield cross("edges of sigma and T", some, lambda n: near_roundings(config, len(n), rng))
    if thresholds and not source.has("output", "coefficient"):
        cells = orders[np.arange(len(many)) // _FRAMES_FOR_EACH_ORDER % len(orders)]
        yield cross("each order between T and one above", cells, partial(on_threshold, config, rng))
    if "solver" in source.steps:
        yield cross("supports", many, lambda cells: solvable(config, len(cells), rng))
        some = many[: len(many) // 8]
        yield cross(
            "ends of the signal's range", some, lambda n: at_range_ends(config, len(n), rng)
        )


def each_order(config: Config, cells: Counts, rng: np.random.Generator) -> Batch:
    """For each order and sign: out of range alone, at its largest sum, and detected alone."""
    basis, (orders, signs) = hermite_basis(config.length, config.scale), cells.T
    rows = basis.forward[orders] * signs[:, None]
    peak, top = (-fmt.lowest for fmt in (config.sample, config.coefficient))
    alone = largest = peak * np.sign(rows)
    function = basis.inverse.T[orders] * signs[:, None]
    # From the row's signs, which reach furthest, to the pure function, which moves no other order.
    for gain in (1e9, 8, 4, 2, 1.4, 1):
        shape = np.clip(gain * function / np.abs(function).max(axis=1, keepdims=True), -1, 1)
        size = top * rng.uniform(1.02, 1.2, len(cells)) / np.sum(shape * rows, axis=1)
        alone = np.where(size[:, None] < peak, shape * size[:, None], alone)
    gap = masks(config.length, np.ones(len(cells), np.int64), rng)
    loud = [
        Batch.of(config, label, real_batch(config, "", Frames(reals)).samples, gap & False)
        for label, reals in (("one order out of range", alone), ("an order's largest sum", largest))
    ]
    return Batch.interleaved(
        [*loud, Batch.of(config, "one order", at_levels(config, function, rng), gap)]
    )


def near_roundings(config: Config, count: int, rng: np.random.Generator) -> Batch:
    """Frames in which the smallest error in Σ c², in σ or in σ κ changes T.

    Each is the closest of some random frames to a step of σ or of T, from below or from above.
    """
    length, kappa = config.length, FixedModel(config).kappa_code
    candidates = of_any_level(config, count * _CANDIDATES_FOR_EACH, rng)
    # In every other group T is just above the floor, where the radicand's lowest bits count.
    faint = np.arange(len(candidates)) // _CANDIDATES_FOR_EACH % 2 == 1
    levels = detection(config, candidates).raw("threshold")[faint].astype(float)
    wanted = max(config.floor_code, 1) * 2 ** rng.uniform(0.2, 5, len(levels))
    reals = candidates.reals[faint] * np.minimum(wanted / np.maximum(levels, 1), 1)[:, None]
    candidates.samples[faint] = real_batch(config, "", Frames(reals)).samples
    candidates.reals = config.sample.real(candidates.samples)
    found = detection(config, candidates)
    gaps, sigma = length - found.available, found.raw("sigma").astype(float)
    variance = gaps * np.sum((found.coefficients / config.sigma.lsb) ** 2, axis=1) / length
    root = np.sqrt(variance / (length - 1) + float(noise_code(config)) ** 2 * (1 - gaps / length))
    gain = kappa * 2.0 ** (config.threshold.fraction - product_format(config).fraction)
    steps = np.floor((sigma + np.array([[-1], [0], [1]])) * gain)
    scale = np.where(faint, sigma + 1, 1)
    under = np.where(steps[0] < steps[1], (root - sigma) * scale, np.inf)
    over = np.where(steps[1] < steps[2], (sigma + 1 - root) * scale, np.inf)
    margins = np.stack([under, over, sigma * gain - steps[1], steps[1] + 1 - sigma * gain])
    visible = (found.raw("threshold") > config.floor_code) & ~found.sigma_saturated
    margins = np.where(visible, margins, np.inf).reshape(4, count, _CANDIDATES_FOR_EACH)
    groups = np.arange(count)
    nearest = margins[rng.choice(4, count, p=[0.4, 0.4, 0.1, 0.1]), groups].argmin(axis=1)
    return candidates[groups * _CANDIDATES_FOR_EACH + nearest].labelled("near a step of sigma or T")


def _each_sample(config: Config, places: Counts, rng: np.random.Generator) -> Batch:
    """For each place m: only that sample missing, only that one there, and m + 1 gaps."""
    only = np.arange(config.length) == places[:, None]
    kinds = {
        "one gap": only,
        "one sample": ~only,
        "a count of gaps": masks(config.length, places + 1, rng),
    }
    return Batch.interleaved(
        [
            of_any_level(config, len(places), rng, gaps).labelled(name)
            for name, gaps in kinds.items()
        ]
    )
