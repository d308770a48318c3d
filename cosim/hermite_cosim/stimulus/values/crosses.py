"""The crosses of values: what the arithmetic is given, whatever the timing."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from hermite_model import Config, FixedModel, Rounding
from hermite_model.fixed.nodes.events import noise_stages
from hermite_model.fixed.threshold import product_format
from hermite_model.frames import Frames
from hermite_model.golden.model import basis_of

from ..batch import Batch, Counts
from ..cross import Cross, combinations, near_first
from ..source import FrameSource
from ..traffic import under_traffic
from .doubts import around_doubts
from .edges import around_edges, on_threshold
from .frames import (
    at_levels,
    batch_of,
    detection,
    masks,
    of_any_level,
    real_batch,
    with_faint_threshold,
)
from .nodes import node_frames, spoiled_frames
from .priors import like_prior
from .signal_range import at_range_ends
from .solver_corners import solvable
from .ties import live_orders, order_residues, ties, ties_of_orders

_LEVEL_SAMPLES = 1 << 17
_CANDIDATES_FOR_EACH = 24
_FRAMES_FOR_EACH_ORDER = 64
_WEIGHT = 3


def value_crosses(source: FrameSource) -> Iterator[Cross]:
    """Every cross of values that the core's steps call for, under light traffic."""
    model, config, rng, length = source.model, source.config, source.rng, source.config.length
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
    if {"solver", "prior"} & {*source.steps} and (edges := around_doubts(config, rng)):
        yield listed("edges of doubt", edges)
    if "transform" in source.steps:
        if spoiled := spoiled_frames(model, source.ports.shown_results, rng):
            yield listed("harmful overflows of the nodes", spoiled, 9)
        yield from (listed(*each) for each in node_frames(model, rng, thresholds=thresholds))
        yield listed("ties, with each dropped bit", ties(model, rng))
        if count := len(order_residues(model)):
            live = rng.permutation(live_orders(model))
            yield cross(
                "ties of each order", live, lambda n: ties_of_orders(model, n, rng), count, 1
            )
        yield listed("edges of comparisons", around_edges(model, rng, thresholds=thresholds))
    orders = combinations(
        near_first(range(config.order_count), [0, config.highest_order], rng), (1, -1)
    )
    yield cross("each order, each way", orders, lambda cells: each_order(config, cells, rng), 3)
    places = rng.permutation(length)
    yield cross("each sample and count of gaps", places, lambda m: _each_sample(config, m, rng), 3)
    yield cross("levels", many, lambda cells: of_any_level(config, len(cells), rng))
    if thresholds:
        some = many[: len(many) // 2]
        yield cross("edges of sigma and T", some, lambda n: near_roundings(model, len(n), rng))
    if thresholds and not source.has("output", "coefficient"):
        cells = orders[np.arange(len(many)) // _FRAMES_FOR_EACH_ORDER % len(orders)]
        yield cross("each order between T and one above", cells, partial(on_threshold, model, rng))
    if "prior" in source.steps:
        yield cross(
            "frames like the prior's", many, lambda n: like_prior(config, len(n), rng), 1, 8
        )
    if "solver" in source.steps:
        yield cross("supports", many, lambda cells: solvable(config, len(cells), rng))
        some = many[: len(many) // 8]
        yield cross(
            "ends of the signal's range", some, lambda n: at_range_ends(config, len(n), rng)
        )


def each_order(config: Config, cells: Counts, rng: np.random.Generator) -> Batch:
    """For each order and sign: out of range alone, at its largest sum, and detected alone."""
    basis, (orders, signs) = basis_of(config), cells.T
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


def near_roundings(
    model: FixedModel, count: int, rng: np.random.Generator, tries: int = _CANDIDATES_FOR_EACH
) -> Batch:
    """Frames in which the smallest error in Σ c², in σ or in σ κ changes T.

    Each is the closest of ``tries`` random frames to a step of σ or of T, from below or from above.
    """
    config, datapath = model.config, model.datapath
    candidates = of_any_level(config, count * tries, rng)
    faint = np.arange(len(candidates)) // tries % 2 == 1
    found = detection(model, with_faint_threshold(model, candidates, faint, rng))
    gaps, sigma = config.length - found.available, found.raw("sigma").astype(float)
    node, squares, _ = noise_stages(config, datapath, found.energy_terms, gaps)["variance"]
    # The least variance, before its own node, that gives this σ and the next.
    edges = ((sigma + np.array([[0], [1]]) - _bias(datapath.sigma)) * config.sigma.lsb) ** 2
    if node.format:
        edges = (np.ceil(edges / node.format.lsb) - _bias(node.rounding)) * node.format.lsb
    below, above = np.abs(np.sqrt(edges.clip(0)) - np.sqrt(squares.real.clip(0))) / config.sigma.lsb
    gain = model.kappa_code * 2.0 ** (config.threshold.fraction - product_format(config).fraction)
    levels = (sigma + np.array([[-1], [0], [1]])) * gain + _bias(datapath.threshold)
    steps = np.floor(levels)
    scale = np.where(faint, sigma + 1, 1)
    under = np.where(steps[0] < steps[1], below * scale, np.inf)
    over = np.where(steps[1] < steps[2], above * scale, np.inf)
    margins = np.stack([under, over, levels[1] - steps[1], steps[1] + 1 - levels[1]])
    visible = (found.raw("threshold") > config.floor_code) & ~found.sigma_saturated
    margins = np.where(visible, margins, np.inf).reshape(4, count, tries)
    groups = np.arange(count)
    nearest = margins[rng.choice(4, count, p=[0.4, 0.4, 0.1, 0.1]), groups].argmin(axis=1)
    return candidates[groups * tries + nearest].labelled("near a step of sigma or T")


def _bias(rounding: Rounding) -> float:
    """What to add to a positive number, so that this mode takes its floor."""
    return 0.5 if rounding.to_nearest else float(rounding is Rounding.CEILING)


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
