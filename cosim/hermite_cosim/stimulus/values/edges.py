"""Frames on the edges where a comparison flips: the range's ends, the floor and the threshold."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby, product

import numpy as np

from hermite_model import Config, FixedModel
from hermite_model.basis import hermite_basis
from hermite_model.fixed.transform import transform_of
from hermite_model.fixedpoint.formats import Codes, Flags, Reals
from hermite_model.fixedpoint.integers import integers
from hermite_model.frames import Frames

from ..batch import Batch, Counts, Observation
from ..cross import Cross
from .exact_sums import samples_for_sum
from .frames import detection, fitted, masks, real_batch
from .ties import order_sums

_ATTEMPTS = 12
_NEWTON_STEPS = 8
_CHASING_STEPS = 16
_GRADIENT_BITS = 4
_RUNGS, _ROUNDS = 12, 8
_SETTLING_ROUNDS = 4


@dataclass(frozen=True, eq=False)
class Edge:
    """A frame in which ``sign`` times one coefficient lies exactly on a limit."""

    name: str
    samples: Codes
    missing: Flags
    order: int
    sign: int
    limit: int | None
    """The end of the range, or None where the limit is the frame's threshold."""
    weights: Codes
    """Σ weights samples rises by ``lsb`` as the coefficient moves one LSB past the limit."""
    lsb: float

    def moved(self, config: Config, offsets: Reals, rng: np.random.Generator) -> Batch:
        """Frames that lie that many LSBs past the edge."""
        start = int(self.weights @ self.samples)
        targets = [start + round(offset * self.lsb) for offset in offsets]
        samples = samples_for_sum(self.samples, self.weights, targets, config.sample, rng)
        labels = [f"{offset:+.6g} LSB from {self.name}" for offset in offsets]
        return Batch.of(config, labels, samples, np.broadcast_to(self.missing, samples.shape))

    def distances(self, seen: Observation, rows: slice) -> Reals:
        """How far past the edge the design's own outputs lay, or NaN where they cannot tell."""
        own = self.sign * seen.coefficients[rows, self.order]
        if self.limit is None:
            return np.array(own - seen.threshold[rows], float)
        return np.where((own > 0) & (own < self.limit), np.array(own - self.limit, float), np.nan)


class Edges:
    """Finds the edges of one configuration, each at a random order."""

    def __init__(self, model: FixedModel, rng: np.random.Generator) -> None:
        self._config, self._rng, self._model = model.config, rng, model
        self._transform = transform_of(model.config, model.datapath)
        self._table = self._transform.table.astype(object)
        self._lsb = 2.0**self._transform.dropped_bits

    def range_ends(self, *, widest: bool = False) -> Iterator[Edge]:
        """The largest and the most negative coefficient, if a frame with a gap can reach them."""
        config, magnitudes = self._config, np.abs(self._table)
        reaches = (magnitudes.sum(axis=1) - magnitudes.min(axis=1)) * config.sample.max_code
        able = np.flatnonzero(reaches > 1.1 * (config.coefficient.max_code + 2) * self._lsb)
        low, high = config.overflow.limits(config.coefficient)
        for sign, name, limit in (
            (1, "the largest coefficient", high),
            (-1, "the most negative coefficient", -low),
        ):
            order = int(reaches.argmax() if widest or not len(able) else self._rng.choice(able))
            if reaches[order] >= limit * self._lsb:
                missing = np.arange(config.length) == magnitudes[order].argmin()
                yield self._at(name, order, sign, limit, missing, limit)

    def floor(self) -> Iterator[Edge]:
        """|c| at the floor, which is T in a frame with no gaps."""
        config = self._config
        for sign in (1, -1):
            for order in self._rng.integers(config.order_count, size=_ATTEMPTS).tolist():
                edge = self._at("the floor", order, sign, config.floor_code, self._mask(0), None)
                if sign * self._outcome(edge.samples, edge.missing)[0][order] == config.floor_code:
                    yield edge
                    break

    def threshold(self, level: float = 1, attempts: int = _ATTEMPTS) -> Iterator[Edge]:
        """|c| at a T above the floor, in frames of about that share of full scale."""
        for sign in (1, -1):
            # Few gaps keep T low enough for a short frame to reach it.
            counts = (max(self._config.length >> 2 + turn // 3, 1) for turn in range(attempts))
            found = (self._on_threshold(sign, gaps, level) for gaps in counts)
            if edge := next(filter(None, found), None):
                yield edge

    def straddling(self, edge: Edge) -> Batch:
        """A frame on the edge, one that lies one LSB past it, and under ``>=`` one short of it."""
        config = self._config
        if edge.limit and self._transform.is_exact:
            return edge.moved(config, np.array([0, 1]), self._rng)
        # T moves with the coefficient, and each is rounded, so it takes some tries.
        offsets = np.array([0, *np.linspace(0.1, 2, 2 * _ATTEMPTS)])
        sides = (1,) if edge.limit or self._model.datapath.compare == ">" else (1, -1)
        ladder = edge.moved(config, np.outer(sides, offsets).ravel(), self._rng)
        excess = self._excess(edge, ladder)
        return ladder[np.array([0, *(np.abs(excess - side).argmin() for side in sides)])]

    def _at(
        self, name: str, order: int, sign: int, size: int, missing: Flags, limit: int | None
    ) -> Edge:
        weights, zeros = sign * self._table[order] * ~missing, np.zeros(len(missing), object)
        dropped = self._transform.dropped_bits
        target = size << max(dropped, 0) >> max(-dropped, 0)
        samples = samples_for_sum(zeros, weights, target, self._config.sample, self._rng)
        return self._settled(Edge(name, samples, missing, order, sign, limit, weights, self._lsb))

    def _on_threshold(self, sign: int, gaps: int, level: float) -> Edge | None:
        """Newton's method on sign c − T, each step solved exactly in whole samples."""
        config, length, missing = self._config, self._config.length, self._mask(gaps)
        forward = hermite_basis(length, config.scale).forward
        order, lsb = int(self._rng.integers(config.order_count)), self._lsb * 2**_GRADIENT_BITS
        slope = (
            self._model.kappa_code * config.kappa.lsb * math.sqrt(gaps / (length * (length - 1)))
        )
        noise = fitted(config, self._rng.uniform(-1, 1, (1, length))) * level / 3
        samples = real_batch(config, "", Frames(noise)).samples[0].astype(object)
        for step in range(_NEWTON_STEPS):
            coefficients, threshold = self._outcome(samples, missing)
            unit = np.asarray(coefficients, float)
            if config.is_truncated:
                unit = forward @ (samples.astype(float) * ~missing) * config.sample.lsb
                unit /= config.coefficient.lsb
            # Where the samples' own noise sets most of T, the coefficients move it less.
            unit /= max(float(np.linalg.norm(unit)), threshold / (slope or 1)) or 1
            gradient = (sign * forward[order] - slope * unit @ forward) * ~missing
            weights = integers(
                np.rint(np.ldexp(gradient, config.basis.fraction + _GRADIENT_BITS)), 128
            )
            error = threshold - sign * int(coefficients[order])
            if threshold > config.floor_code and (
                error == 0 or (self._model.datapath and step > 2)
            ):
                return self._settled(Edge("T", samples, missing, order, sign, None, weights, lsb))
            target = int(weights @ samples) + round(error * lsb)
            samples = samples_for_sum(
                samples, weights, target, config.sample, self._rng, exact=step > 1
            )
        return None

    def _settled(self, edge: Edge) -> Edge:
        """A datapath's own roundings put a frame beside its edge. Ladders bring it back."""
        for _ in range(_SETTLING_ROUNDS if self._model.datapath else 0):
            alone = Batch.of(self._config, "", edge.samples[None], edge.missing[None])
            if not (error := float(self._excess(edge, alone)[0])):
                break
            offsets = self._rng.uniform(-1, 1, _RUNGS * 2) * max(abs(error) / 4, 1) - error
            ladder = Batch.joined([alone, edge.moved(self._config, offsets, self._rng)])
            best = np.abs(self._excess(edge, ladder)).argmin()
            edge = replace(edge, samples=ladder.samples[best].astype(object))
        return edge

    def _excess(self, edge: Edge, frames: Batch) -> Codes:
        """How many LSBs past the edge each frame lies in the model."""
        if edge.limit:
            sums = self._transform.sums(np.where(frames.missing, 0, frames.samples))
            return edge.sign * self._transform.rounded(sums)[:, edge.order] - edge.limit
        found = detection(self._model, frames)
        return edge.sign * found.raw("coefficients")[:, edge.order] - found.raw("threshold")

    def _outcome(self, samples: Codes, missing: Flags) -> tuple[Codes, int]:
        result = self._model.detect_codes(integers(samples, self._config.sample.width), missing)
        return result.raw("coefficients"), int(result.raw("threshold"))

    def _mask(self, gaps: int) -> Flags:
        return masks(self._config.length, np.array([gaps]), self._rng)[0]


def around_edges(model: FixedModel, rng: np.random.Generator, *, thresholds: bool) -> Batch:
    """Frames on each edge and beside it, then at each power of two from it on both sides.

    The powers find a comparison that misses one bit. They are tried at every level of T.
    """
    config, transform = model.config, transform_of(model.config, model.datapath)
    search, width = Edges(model, rng), config.coefficient.width
    ranges = [*search.range_ends(widest=True), *search.range_ends(), *search.range_ends()]
    limits, others = ranges[:2], ranges[2:]
    if thresholds:
        limits += [*search.threshold(), *search.floor()]
        for octave in range(1, min(width, config.sample.width) - 5, max(width // 10, 1)):
            # Below some level, whole samples are too coarse to solve for.
            if not (found := list(search.threshold(2.0**-octave, attempts=2))):
                break
            others += found
    first = [search.straddling(edge) for edge in limits]
    rest = []
    for edge in limits + others:
        size = abs(int(transform.table[edge.order].astype(object) @ edge.samples))
        bits = min((size >> max(transform.dropped_bits, 0)).bit_length(), width)
        powers = [sign * 2.0**bit for sign, bit in product((1, -1), range(-1, bits))]
        if edge.limit:  # past the range by each further bit, with the others 0
            powers += [2.0**bit - edge.limit for bit in range(width, width + 8)]
        offsets = np.array([0, 0.25, -0.25, 1 - 2.0**-10, *powers])
        rest += [search.straddling(edge), edge.moved(config, offsets, rng)]
    if not rest:
        return Batch.of(config, "", *np.zeros((2, 0, config.length), int))
    later = Batch.joined(rest)
    return Batch.joined([*first, later[rng.permutation(len(later))]])


def on_threshold(model: FixedModel, rng: np.random.Generator, cells: Counts) -> Batch:
    """For each order and sign, a sum close to the tie between T and one above.

    A design that shows no coefficients gives away a small error in one only there.
    """
    config, transform, parts = model.config, transform_of(model.config, model.datapath), []
    dropped, kappa = transform.dropped_bits, model.kappa_code * config.kappa.lsb
    # With so few gaps, T follows a coefficient at under three quarters of its pace.
    most_gaps = min(config.length * (config.length - 1) / max(2 * kappa**2, 1), config.length // 2)
    for (order, sign), group in groupby(cells.tolist()):
        shape, gaps = (len(list(group)), config.length), 1 + most_gaps * rng.random() ** 2
        missing = np.broadcast_to(masks(config.length, np.array([int(gaps)]), rng), shape)
        weights = sign * transform.table[order].astype(object) * ~missing[0]
        noise = fitted(config, rng.uniform(-1, 1, shape)) * 2 ** (
            -6 * rng.random((shape[0], 1)) ** 2
        )
        samples = real_batch(config, "", Frames(noise)).samples
        nudges = np.sign(rng.random(shape[0]) - 0.5) * 2 ** rng.uniform(
            -1, max(dropped, 0), shape[0]
        )
        bias = 0
        for step in range(_CHASING_STEPS):
            level = detection(model, Batch.of(config, "", samples, missing)).raw("threshold")
            level -= model.datapath.compare == ">="
            tie = 2 * level.astype(object) + 1 << max(dropped, 0) >> max(-dropped, 0) + 1
            targets, last = tie + integers(np.trunc(nudges), 128), step >= _CHASING_STEPS - 2
            samples = samples_for_sum(
                samples, weights, targets - bias, config.sample, rng, exact=last
            )
            if not transform.is_exact:
                available = samples * ~missing
                errors = sign * order_sums(model, available, order) - available @ weights
                bias = errors.sum() // len(errors)
        parts.append(Batch.of(config, "between T and one above", samples, missing))
    return Batch.joined(parts)


def steered(model: FixedModel, rng: np.random.Generator, slack: int, *, thresholds: bool) -> Cross:
    """Ladders of frames across each edge, for a design that may be ``slack`` LSBs off.

    Each round measures where the design's own outputs lay, and centres the next on its own edge.
    """
    config, search = model.config, Edges(model, rng)
    edges = [*search.range_ends(widest=True)]
    edges += [*search.threshold(), *search.floor()] if thresholds else []
    centres, reaches = np.zeros(len(edges)), np.full(len(edges), slack + 2.0)

    def make(rounds: np.ndarray) -> Batch:
        spread = np.linspace(-1, 1, _RUNGS) + rng.uniform(-1, 1, (len(rounds), _RUNGS)) / _RUNGS
        ladders = centres[:, None] + reaches[:, None] * spread.ravel()

        def listen(seen: Observation) -> None:
            for n, (edge, offsets) in enumerate(zip(edges, ladders, strict=True)):
                rows = slice(n * len(offsets), (n + 1) * len(offsets))
                errors = edge.distances(seen, rows) - offsets
                if len(errors := errors[np.isfinite(errors)]):
                    centres[n] = 0.5 - np.median(errors)
                    reaches[n] = np.clip(np.std(errors), 2, slack + 2)
                else:
                    centres[n] -= reaches[n]

        batch = Batch.joined([e.moved(config, o, rng) for e, o in zip(edges, ladders, strict=True)])
        batch.listener = listen
        return batch

    rounds = np.arange(_ROUNDS if edges else 0)
    return Cross("the design's own edges", rounds, make, _RUNGS * len(edges), weight=0)
