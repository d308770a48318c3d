"""The crosses of values: what the arithmetic is given, whatever the timing."""

import json
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from hermite_model import Config, Datapath, FixedDetection, FixedModel, Rounding
from hermite_model.fixed.nodes.events import noise_stages
from hermite_model.fixed.threshold import product_format
from hermite_model.fixedpoint.formats import Flags, Reals
from hermite_model.golden.transform import basis_of
from hermite_model.methods import solver_size

from ..batch import Batch, Counts
from ..cross import Cross, combinations, near_first
from ..source import FrameSource
from ..traffic import under_traffic
from .bit_patterns import BitPatterns
from .decisions import around_decisions, near_inner_ties, near_rounding_steps
from .doubts import DoubtEdges
from .edges import around_edges, on_threshold
from .frames import (
    at_levels,
    batch_of,
    detection,
    masks,
    of_any_level,
    sample_codes,
    with_faint_threshold,
)
from .nodes import harmful_overflows, node_frames
from .priors import like_prior
from .saturation import overflow_counts, with_overflows
from .solver import at_range_ends, solvable
from .ties import live_orders, order_residues, ties, ties_of_orders

_RANDOM_SAMPLES = 1 << 17
"""The samples in a cross of random frames, unless that makes more than ``_MOST_RANDOM_FRAMES``."""
_MOST_RANDOM_FRAMES = 4096
_CANDIDATES_FOR_EACH = 24
_FRAMES_FOR_EACH_ORDER = 64
_WEIGHT = 3


class ValueCrosses:
    """Makes the crosses of values for one run, in groups from which each core takes its own.

    All are sent under light traffic.
    """

    def __init__(self, source: FrameSource) -> None:
        self._source = source
        self._model = source.model
        self._config = source.config
        self._rng = source.rng
        self._random_frames = min(_RANDOM_SAMPLES // source.config.length, _MOST_RANDOM_FRAMES)

    def extremes(self) -> Iterator[Cross]:
        """The corner frames of the formats and of any solver."""
        frames = [*self._source.corners.frames(), *self._source.solver_corners]
        batch = batch_of(self._config, frames)
        yield self._listed("extreme frames", batch, weight=8, essential=True)

    def doubts(self, edges: DoubtEdges) -> Iterator[Cross]:
        """Frames on both sides of each reason for doubt."""
        if frames := edges.frames(self._rng):
            yield self._listed("edges of doubt", frames, essential=True)

    def roundings(self) -> Iterator[Cross]:
        """Ties, overflows and comparisons, in the transform and at a datapath's nodes."""
        model, rng = self._model, self._rng
        thresholds = self._source.has_threshold
        if harmful := harmful_overflows(model, self._source.ports.shown_results, rng):
            yield self._listed("harmful overflows of the nodes", harmful, weight=9, essential=True)
        for name, frames in node_frames(model, rng, thresholds=thresholds):
            yield self._listed(name, frames)
        yield self._listed("ties, with each dropped bit", ties(model, rng), essential=True)
        if residues := len(order_residues(model)):
            yield self._cross(
                "ties of each order",
                rng.permutation(live_orders(model)),
                lambda orders: ties_of_orders(model, orders, rng),
                frames_per_cell=residues,
                weight=1,
            )
        state = json.dumps(rng.bit_generator.state)
        edges, rng.bit_generator.state = _edges_from(
            self._config, model.datapath, thresholds, state
        )
        yield self._listed("edges of comparisons", edges)

    def bit_patterns(self) -> Iterator[Cross]:
        """A carry and a borrow through each bit of each value, and each count of overflows."""
        config, rng = self._config, self._rng
        patterns = BitPatterns(
            self._model,
            rng,
            has_threshold=self._source.has_threshold,
            shows_t=self._source.has("output", "threshold"),
        )
        yield self._cross("bit patterns", patterns.cells, patterns.frames, essential=True)
        if counts := overflow_counts(config):
            yield self._cross(
                "each count of overflows",
                rng.permutation(counts),
                lambda some: with_overflows(config, some, rng),
                weight=1,
                essential=True,
            )

    def orders_and_samples(self) -> Iterator[Cross]:
        """Each order, each sample, and frames of any level."""
        config, rng = self._config, self._rng
        yield self._cross(
            "each order, each way",
            self._signed_orders,
            lambda cells: each_order(config, cells, rng),
            frames_per_cell=3,
        )
        yield self._cross(
            "each sample",
            rng.permutation(config.length),
            lambda places: _each_sample(config, places, rng),
            frames_per_cell=2,
        )
        yield self._random(
            "levels", self._random_frames, lambda count: of_any_level(config, count, rng)
        )

    def thresholds(self) -> Iterator[Cross]:
        """Frames that show the smallest error in σ, in T or in the comparison."""
        model, rng = self._model, self._rng
        # A datapath's own roundings keep some of the bit patterns from their steps.
        if model.datapath:
            yield self._random(
                "edges of sigma and T",
                self._random_frames // 2,
                lambda count: near_roundings(model, count, rng),
            )
        if not self._source.has("output", "coefficient"):
            orders = self._signed_orders
            cells = orders[(np.arange(self._random_frames) // _FRAMES_FOR_EACH_ORDER) % len(orders)]
            yield self._cross(
                "each order between T and one above",
                cells,
                partial(on_threshold, model, rng),
                weight=6,
            )

    def supports(self) -> Iterator[Cross]:
        """Supports of every size, the solver's decisions, and the ends of the signal's range."""
        config, rng = self._config, self._rng
        cells = self._solver_cells
        yield self._random(
            "supports", self._random_frames, lambda count: solvable(config, count, rng)
        )
        yield self._cross(
            "both sides of a decision",
            cells,
            lambda some: around_decisions(config, len(some), rng),
            frames_per_cell=2,
            essential=True,
        )
        yield self._cross(
            "steps of an amplitude",
            cells,
            lambda some: near_rounding_steps(config, len(some), rng),
            essential=True,
        )
        yield self._random(
            "ends of the signal's range",
            self._random_frames // 8,
            lambda count: at_range_ends(config, count, rng),
        )

    def inner_ties(self) -> Iterator[Cross]:
        """Ties inside the solver. They need many orders under many gaps, which takes passes."""
        yield self._cross(
            "ties inside the solver",
            self._solver_cells[::2],
            lambda some: near_inner_ties(self._config, len(some), self._rng),
            essential=True,
        )

    def like_the_prior(self) -> Iterator[Cross]:
        """Frames that are drawn from the configuration's prior."""
        yield self._random(
            "frames like the prior's",
            self._random_frames,
            lambda count: like_prior(self._config, count, self._rng),
            weight=8,
        )

    @property
    def _solver_cells(self) -> Counts:
        """The cells of a cross whose frames are each solved many times. A large solver gets few."""
        affordable = 1 + _RANDOM_SAMPLES // (self._config.length * solver_size(self._config))
        return np.arange(min(affordable, _MOST_RANDOM_FRAMES // 2))

    @cached_property
    def _signed_orders(self) -> Counts:
        """Each order with each sign, those at the two ends first."""
        config = self._config
        orders = near_first(range(config.order_count), [0, config.highest_order], self._rng)
        return combinations(orders, (1, -1))

    def _cross(
        self,
        name: str,
        cells: np.ndarray,
        make: Callable[[np.ndarray], Batch],
        *,
        frames_per_cell: int = 1,
        weight: float = _WEIGHT,
        essential: bool = False,
    ) -> Cross:
        """A cross whose batches go under random idles and stalls."""

        def with_traffic(some: np.ndarray) -> Batch:
            return under_traffic(make(some), self._rng)

        return Cross(
            name,
            cells,
            with_traffic,
            frames_per_cell=frames_per_cell,
            weight=weight,
            essential=essential,
        )

    def _listed(
        self, name: str, batch: Batch, *, weight: float = _WEIGHT, essential: bool = False
    ) -> Cross:
        """A cross with one cell for each frame of a batch."""
        cells = np.arange(len(batch))
        return self._cross(
            name, cells, lambda rows: batch[rows], weight=weight, essential=essential
        )

    def _random(
        self, name: str, size: int, make: Callable[[int], Batch], *, weight: float = _WEIGHT
    ) -> Cross:
        """A cross whose cells are all alike. ``make`` draws a given count of frames."""
        return self._cross(name, np.arange(size), lambda cells: make(len(cells)), weight=weight)


@lru_cache(maxsize=4)
def _edges_from(
    config: Config, datapath: Datapath, thresholds: bool, state: str
) -> tuple[Batch, Mapping[str, Any]]:
    """Search for edges from a state of the random numbers, and give their state afterwards too.

    This is the slowest search, and a design's further runs repeat it from the same seed.
    """
    rng = np.random.default_rng()
    rng.bit_generator.state = json.loads(state)
    edges = around_edges(FixedModel(config, datapath), rng, thresholds=thresholds)
    return edges, rng.bit_generator.state


def each_order(config: Config, cells: Counts, rng: np.random.Generator) -> Batch:
    """Three frames for each order and sign: out of range alone, at its largest sum, and pure."""
    basis = basis_of(config)
    orders, signs = cells.T
    rows = basis.forward[orders] * signs[:, None]
    functions = basis.inverse.T[orders] * signs[:, None]
    full_scale = -config.sample.lowest
    range_end = -config.coefficient.lowest

    largest = full_scale * np.sign(rows)
    # The shapes go from the row's signs, which reach furthest, to the pure function, which moves
    # no other order. Each frame keeps the last shape that gets out of range without clipping.
    out_of_range = largest
    for gain in (1e9, 8, 4, 2, 1.4, 1):
        shape = np.clip(gain * functions / np.abs(functions).max(axis=1, keepdims=True), -1, 1)
        size = range_end * rng.uniform(1.02, 1.2, len(cells)) / np.sum(shape * rows, axis=1)
        out_of_range = np.where(size[:, None] < full_scale, shape * size[:, None], out_of_range)

    one_gap = masks(config.length, np.ones(len(cells), np.int64), rng)
    no_gaps = np.zeros_like(one_gap)
    return Batch.interleaved(
        [
            Batch.of(config, "one order out of range", sample_codes(config, out_of_range), no_gaps),
            Batch.of(config, "an order's largest sum", sample_codes(config, largest), no_gaps),
            Batch.of(config, "one order", at_levels(config, functions, rng), one_gap),
        ]
    )


def near_roundings(
    model: FixedModel, count: int, rng: np.random.Generator, tries: int = _CANDIDATES_FOR_EACH
) -> Batch:
    """Frames in which the smallest error in Σ c², in σ or in σ κ changes T.

    Each is the closest of ``tries`` random frames to a step of σ or of T, from below or from above.
    """
    candidates = of_any_level(model.config, count * tries, rng)
    is_faint = (np.arange(len(candidates)) // tries) % 2 == 1
    found = detection(model, with_faint_threshold(model, candidates, is_faint, rng))
    margins = _margins(model, found, is_faint)
    margins = margins.reshape(len(margins), count, tries)

    # The two margins of σ are chosen more often than those of T.
    chosen = rng.choice(len(margins), count, p=[0.4, 0.4, 0.1, 0.1])
    groups = np.arange(count)
    nearest = margins[chosen, groups].argmin(axis=1)
    return candidates[groups * tries + nearest].labelled("near a step of sigma or T")


def _margins(model: FixedModel, found: FixedDetection, is_faint: Flags) -> Reals:
    """How far each frame lies from four steps: σ's below and above it, and then T's two.

    A margin is infinite if the step would not show in T. In a faint frame, those of σ are
    weighted by σ.
    """
    config = model.config
    sigma = found.raw("sigma").astype(float)
    gain = model.kappa_code * 2.0 ** (config.threshold.fraction - product_format(config).fraction)
    bias = _bias(model.datapath.threshold)
    unrounded = sigma * gain + bias
    level = np.floor(unrounded)
    shows_step_down = np.floor((sigma - 1) * gain + bias) < level
    shows_step_up = np.floor((sigma + 1) * gain + bias) > level

    down, up = _distances_to_sigma_steps(model, found)
    weight = np.where(is_faint, sigma + 1, 1)
    margins = np.stack(
        [
            np.where(shows_step_down, down * weight, np.inf),
            np.where(shows_step_up, up * weight, np.inf),
            unrounded - level,
            level + 1 - unrounded,
        ]
    )
    follows_sigma = (found.raw("threshold") > config.floor_code) & ~found.sigma_saturated
    return np.where(follows_sigma, margins, np.inf)


def _distances_to_sigma_steps(model: FixedModel, found: FixedDetection) -> Reals:
    """How far each frame's unrounded σ lies from the step below and the one above, in LSBs."""
    config, datapath = model.config, model.datapath
    gaps = config.length - found.available
    node, variance, _ = noise_stages(config, datapath, found.energy_terms, gaps)["variance"]
    this_and_next = found.raw("sigma").astype(float) + np.array([[0], [1]])
    # The least variance, before its own node, that gives each of those two codes.
    steps = ((this_and_next - _bias(datapath.sigma)) * config.sigma.lsb) ** 2
    if node.format:
        steps = (np.ceil(steps / node.format.lsb) - _bias(node.rounding)) * node.format.lsb
    return np.abs(np.sqrt(steps.clip(0)) - np.sqrt(variance.real.clip(0))) / config.sigma.lsb


def _bias(rounding: Rounding) -> float:
    """What to add to a positive number, so that taking the floor rounds it in this mode."""
    if rounding.to_nearest:
        return 0.5
    return 1.0 if rounding is Rounding.CEILING else 0.0


def _each_sample(config: Config, places: Counts, rng: np.random.Generator) -> Batch:
    """Two frames for each place: only that sample missing, and only it there."""
    only = np.arange(config.length) == places[:, None]
    kinds = {"one gap": only, "one sample": ~only}
    return Batch.interleaved(
        [
            of_any_level(config, len(places), rng, missing=gaps).labelled(name)
            for name, gaps in kinds.items()
        ]
    )
