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

from ..batch import Batch, Counts, Observation
from .exact_sums import order_sums, samples_for_sum
from .frames import detection, fitted, masks, sample_codes

_ATTEMPTS = 12
_NEWTON_STEPS = 8
_GRADIENT_BITS = 4
_CORRECTION_ROUNDS = 4
_CORRECTION_FRAMES = 24
_STEPS_TO_A_TIE = 16
_WIDE_BITS = 128
"""A width that makes :func:`integers` give Python's own integers, which cannot overflow."""


@dataclass(frozen=True, eq=False, kw_only=True)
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
        """Make a frame for each offset, which lies that many LSBs past the edge."""
        start = int(self.weights @ self.samples)
        targets = [start + round(offset * self.lsb) for offset in offsets]
        samples = samples_for_sum(self.samples, self.weights, targets, config.sample, rng)
        labels = [f"{offset:+.6g} LSB from {self.name}" for offset in offsets]
        return Batch.of(config, labels, samples, np.broadcast_to(self.missing, samples.shape))

    def distances(self, seen: Observation, rows: slice) -> Reals:
        """How far past the edge the design's own outputs lay, or NaN where they cannot tell."""
        sizes = self.sign * seen.coefficients[rows, self.order]
        if self.limit is None:
            return np.array(sizes - seen.threshold[rows], float)
        # A coefficient that has saturated or wrapped does not show how far it went.
        in_range = (sizes > 0) & (sizes < self.limit)
        return np.where(in_range, np.array(sizes - self.limit, float), np.nan)


class Edges:
    """Finds the edges of one configuration, each at a random order."""

    def __init__(self, model: FixedModel, rng: np.random.Generator) -> None:
        self._model = model
        self._config = model.config
        self._rng = rng
        self._transform = transform_of(model.config, model.datapath)
        self._table = self._transform.table.astype(object)
        self._lsb = 2.0**self._transform.dropped_bits
        """A coefficient's LSB, in the LSBs of its sum."""

    def range_ends(self, *, widest: bool = False) -> Iterator[Edge]:
        """The largest and the most negative coefficient, if a frame with a gap can reach them.

        With ``widest``, they are those of the order whose sums reach furthest.
        """
        config = self._config
        magnitudes = np.abs(self._table)
        # The gap goes where the row's entry is smallest.
        reaches = (magnitudes.sum(axis=1) - magnitudes.min(axis=1)) * config.sample.max_code
        well_past_the_end = 1.1 * (config.coefficient.max_code + 2) * self._lsb
        able_orders = np.flatnonzero(reaches > well_past_the_end)
        low, high = config.overflow.limits(config.coefficient)
        for sign, name, limit in (
            (1, "the largest coefficient", high),
            (-1, "the most negative coefficient", -low),
        ):
            if widest or not len(able_orders):
                order = int(reaches.argmax())
            else:
                order = int(self._rng.choice(able_orders))
            if reaches[order] >= limit * self._lsb:
                missing = np.arange(config.length) == magnitudes[order].argmin()
                yield self._at_size(
                    name, order=order, sign=sign, size=limit, missing=missing, limit=limit
                )

    def floor(self) -> Iterator[Edge]:
        """For each sign, an edge with |c| at the floor, which is T in a frame with no gaps."""
        floor = self._config.floor_code
        for sign in (1, -1):
            for order in self._rng.integers(self._config.order_count, size=_ATTEMPTS).tolist():
                no_gaps = self._mask(0)
                edge = self._at_size(
                    "the floor", order=order, sign=sign, size=floor, missing=no_gaps, limit=None
                )
                coefficients, _ = self._coefficients_and_threshold(edge.samples, edge.missing)
                if sign * coefficients[order] == floor:
                    yield edge
                    break

    def threshold(self, level: float = 1, attempts: int = _ATTEMPTS) -> Iterator[Edge]:
        """For each sign, an edge with |c| at a T above the floor.

        Its frame is at about the share ``level`` of full scale.
        """
        for sign in (1, -1):
            for attempt in range(attempts):
                # Few gaps keep T low enough for a short frame to reach it.
                halvings = 2 + attempt // 3
                gaps = max(self._config.length >> halvings, 1)
                if edge := self._at_threshold(sign, gaps, level):
                    yield edge
                    break

    def straddling(self, edge: Edge) -> Batch:
        """A frame on the edge, one that lies one LSB past it, and under ``>=`` one short of it."""
        is_range_end = edge.limit is not None
        if is_range_end and self._transform.is_exact:
            return edge.moved(self._config, np.array([0, 1]), self._rng)
        # T moves with the coefficient, and each is rounded, so it takes some tries.
        offsets = np.array([0, *np.linspace(0.1, 2, 2 * _ATTEMPTS)])
        sides = (1,) if is_range_end or self._model.datapath.compare == ">" else (1, -1)
        candidates = edge.moved(self._config, np.outer(sides, offsets).ravel(), self._rng)
        excess = self._excess(edge, candidates)
        beside = [np.abs(excess - side).argmin() for side in sides]
        return candidates[np.array([0, *beside])]

    def _at_size(
        self, name: str, *, order: int, sign: int, size: int, missing: Flags, limit: int | None
    ) -> Edge:
        """Make an edge at which ``sign`` times a coefficient is ``size`` LSBs."""
        weights = sign * self._table[order] * ~missing
        zeros = np.zeros(len(missing), object)
        target = _shifted_left(size, self._transform.dropped_bits)
        edge = Edge(
            name=name,
            samples=samples_for_sum(zeros, weights, target, self._config.sample, self._rng),
            missing=missing,
            order=order,
            sign=sign,
            limit=limit,
            weights=weights,
            lsb=self._lsb,
        )
        return self._corrected(edge)

    def _at_threshold(self, sign: int, gaps: int, level: float) -> Edge | None:
        """Seek an edge by Newton's method on sign c − T, with each step in whole samples."""
        config = self._config
        lsb = self._lsb * 2**_GRADIENT_BITS
        missing = self._mask(gaps)
        order = int(self._rng.integers(config.order_count))
        noise = fitted(config, self._rng.uniform(-1, 1, (1, config.length))) * level / 3
        samples = sample_codes(config, noise)[0].astype(object)
        forward = hermite_basis(config.length, config.scale).forward
        for step in range(_NEWTON_STEPS):
            coefficients, threshold = self._coefficients_and_threshold(samples, missing)
            of_threshold = self._threshold_gradient(samples, missing, coefficients, threshold)
            gradient = (sign * forward[order] - of_threshold) * ~missing
            scaled = np.ldexp(gradient, config.basis.fraction + _GRADIENT_BITS)
            weights = integers(np.rint(scaled), _WIDE_BITS)
            error = threshold - sign * int(coefficients[order])
            # Under a datapath's own roundings a few steps come near, and a correction follows.
            is_near = bool(self._model.datapath) and step > 2
            if threshold > config.floor_code and (error == 0 or is_near):
                edge = Edge(
                    name="T",
                    samples=samples,
                    missing=missing,
                    order=order,
                    sign=sign,
                    limit=None,
                    weights=weights,
                    lsb=lsb,
                )
                return self._corrected(edge)
            target = int(weights @ samples) + round(error * lsb)
            samples = samples_for_sum(
                samples, weights, target, config.sample, self._rng, exact=step > 1
            )
        return None

    def _threshold_gradient(
        self, samples: Codes, missing: Flags, coefficients: Codes, threshold: int
    ) -> Reals:
        """How fast T grows with each sample. T is about a slope times the norm of all orders."""
        config = self._config
        length = config.length
        forward = hermite_basis(length, config.scale).forward
        kappa = self._model.kappa_code * config.kappa.lsb
        slope = kappa * math.sqrt(int(missing.sum()) / (length * (length - 1)))
        if config.is_truncated:
            all_orders = forward @ (samples.astype(float) * ~missing) * config.sample.lsb
            all_orders /= config.coefficient.lsb
        else:
            all_orders = np.asarray(coefficients, float)
        # Where the samples' own noise sets most of T, the coefficients move it less.
        norm = max(float(np.linalg.norm(all_orders)), threshold / (slope or 1))
        direction = all_orders / (norm or 1)
        return (slope * direction) @ forward

    def _corrected(self, edge: Edge) -> Edge:
        """Move a frame back onto its edge, if a datapath's own roundings have put it beside it.

        Each round tries frames around where the edge should be, and keeps the nearest.
        """
        if not self._model.datapath:
            return edge
        for _ in range(_CORRECTION_ROUNDS):
            current = Batch.of(self._config, "", edge.samples[None], edge.missing[None])
            error = float(self._excess(edge, current)[0])
            if error == 0:
                break
            spread = max(abs(error) / 4, 1)
            offsets = self._rng.uniform(-1, 1, _CORRECTION_FRAMES) * spread - error
            candidates = Batch.joined([current, edge.moved(self._config, offsets, self._rng)])
            best = np.abs(self._excess(edge, candidates)).argmin()
            edge = replace(edge, samples=candidates.samples[best].astype(object))
        return edge

    def _excess(self, edge: Edge, frames: Batch) -> Codes:
        """How many LSBs past the edge each frame lies in the model."""
        if edge.limit is not None:
            sums = self._transform.sums(np.where(frames.missing, 0, frames.samples))
            return edge.sign * self._transform.rounded(sums)[:, edge.order] - edge.limit
        found = detection(self._model, frames)
        return edge.sign * found.raw("coefficients")[:, edge.order] - found.raw("threshold")

    def _coefficients_and_threshold(self, samples: Codes, missing: Flags) -> tuple[Codes, int]:
        result = self._model.detect_codes(integers(samples, self._config.sample.width), missing)
        return result.raw("coefficients"), int(result.raw("threshold"))

    def _mask(self, gaps: int) -> Flags:
        return masks(self._config.length, np.array([gaps]), self._rng)[0]


def around_edges(model: FixedModel, rng: np.random.Generator, *, thresholds: bool) -> Batch:
    """Frames on each edge and beside it, then at each power of two from it on both sides.

    The powers find a comparison that misses one bit. They are tried at every level of T.
    """
    config = model.config
    search = Edges(model, rng)
    range_ends = [*search.range_ends(widest=True), *search.range_ends(), *search.range_ends()]
    main_edges, further_edges = range_ends[:2], range_ends[2:]
    if thresholds:
        main_edges += [*search.threshold(), *search.floor()]
        further_edges += _at_lower_thresholds(config, search)
    if not main_edges and not further_edges:
        no_rows = np.zeros((0, config.length), int)
        return Batch.of(config, "", no_rows, no_rows)

    first = [search.straddling(edge) for edge in main_edges]
    parts = []
    for edge in main_edges + further_edges:
        parts.append(search.straddling(edge))
        parts.append(edge.moved(config, _offsets_from(model, edge), rng))
    rest = Batch.joined(parts)
    return Batch.joined([*first, rest[rng.permutation(len(rest))]])


def _at_lower_thresholds(config: Config, search: Edges) -> list[Edge]:
    """Edges at T, in frames of lower and lower levels."""
    width = config.coefficient.width
    edges = []
    for octave in range(1, min(width, config.sample.width) - 5, max(width // 10, 1)):
        found = list(search.threshold(level=2.0**-octave, attempts=2))
        if not found:
            break  # below some level, whole samples are too coarse to solve for
        edges += found
    return edges


def _offsets_from(model: FixedModel, edge: Edge) -> Reals:
    """The LSBs by which frames are moved from an edge: fractions, and each power of two."""
    transform = transform_of(model.config, model.datapath)
    width = model.config.coefficient.width
    total = abs(int(transform.table[edge.order].astype(object) @ edge.samples))
    size = total >> max(transform.dropped_bits, 0)
    bits = min(size.bit_length(), width)
    powers = [sign * 2.0**bit for sign, bit in product((1, -1), range(-1, bits))]
    if edge.limit is not None:  # past the range by each further bit, with the others 0
        powers += [2.0**bit - edge.limit for bit in range(width, width + 8)]
    return np.array([0, 0.25, -0.25, 1 - 2.0**-10, *powers])


def on_threshold(model: FixedModel, rng: np.random.Generator, cells: Counts) -> Batch:
    """For each order and sign, a frame whose sum is close to the tie between T and one above.

    A design that shows no coefficients gives away a small error in one only there.
    """
    parts = [
        _near_threshold_tie(model, rng, order=order, sign=sign, count=len(list(group)))
        for (order, sign), group in groupby(cells.tolist())
    ]
    return Batch.joined(parts)


def _near_threshold_tie(
    model: FixedModel, rng: np.random.Generator, *, order: int, sign: int, count: int
) -> Batch:
    """Move one order's sums to the tie again and again, since each step moves T too."""
    config = model.config
    length = config.length
    transform = transform_of(config, model.datapath)
    kappa = model.kappa_code * config.kappa.lsb
    # With so few gaps, T follows a coefficient at under three quarters of its pace.
    most_gaps = min(length * (length - 1) / max(2 * kappa**2, 1), length // 2)
    gaps = int(1 + most_gaps * rng.random() ** 2)
    missing = np.broadcast_to(masks(length, np.array([gaps]), rng), (count, length))
    weights = sign * transform.table[order].astype(object) * ~missing[0]

    noise = fitted(config, rng.uniform(-1, 1, (count, length)))
    octaves_down = 6 * rng.random((count, 1)) ** 2
    samples = sample_codes(config, noise * 2**-octaves_down)
    sides = np.sign(rng.random(count) - 0.5)
    exponents = rng.uniform(-1, max(transform.dropped_bits, 0), count)
    # Half of the sums differ from the tie in a single bit, which a rounder may overlook.
    distances = 2 ** np.where(rng.random(count) < 0.5, np.floor(exponents), exponents)
    offsets = integers(np.trunc(sides * distances), _WIDE_BITS)

    bias = 0  # the mean error of the datapath's sums
    for step in range(_STEPS_TO_A_TIE):
        thresholds = detection(model, Batch.of(config, "", samples, missing)).raw("threshold")
        largest_undetected = thresholds.astype(object)
        if model.datapath.compare == ">=":
            largest_undetected = largest_undetected - 1
        # Half an LSB above that, in the LSBs of a sum.
        ties = _shifted_left(2 * largest_undetected + 1, transform.dropped_bits - 1)
        is_exact = step >= _STEPS_TO_A_TIE - 2
        samples = samples_for_sum(
            samples, weights, ties + offsets - bias, config.sample, rng, exact=is_exact
        )
        if not transform.is_exact:
            available = samples * ~missing
            errors = sign * order_sums(model, available, order) - available @ weights
            bias = errors.sum() // len(errors)
    return Batch.of(config, "between T and one above", samples, missing)


def _shifted_left(value: Codes | int, bits: int) -> Codes | int:
    """Shift left, or right if ``bits`` is negative."""
    return value << bits if bits >= 0 else value >> -bits
