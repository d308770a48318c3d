"""The fixed model once more, as polynomials in one frame's samples and gaps."""

import math
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hermite_model import FixedModel, Rounding
from hermite_model.fixed.nodes.events import empty_stages
from hermite_model.fixed.sigma import noise_code, weight_codes
from hermite_model.fixed.threshold import product_format
from hermite_model.fixed.transform import transform_of

from .casts import Casts, Quantity, is_stepwise, lsb_of
from .integers.algebra import Algebra, odd_part
from .integers.evaluation import Evaluation, cone
from .integers.gap_counts import GapCounts
from .integers.lemmas import long_division, square_root
from .integers.polynomials import Kind, Level, Term, Value, bounds, has_level, lone_atom
from .landmarks import Landmarks, Target

_LEAST_NAMED_ENTRY = 256
"""A product by a smaller entry gets no name, since a multiplier may form it on its way."""
_NORM_MARGIN = 1 + 1e-9
"""Far more than float64's error in the norm of a table."""


class Threshold(NamedTuple):
    """The values from the energy to T."""

    root: Value
    """The root's bits, before they are rounded or saturated."""
    sigma: Value
    level: Value


class FrameReference:
    """What the fixed model gives for one frame. Without ``has_gaps`` no sample is missing."""

    def __init__(
        self, model: FixedModel, algebra: Algebra, landmarks: Landmarks, *, has_gaps: bool
    ) -> None:
        config = model.config
        self._model = model
        self._config = config
        self._datapath = model.datapath
        self._algebra = algebra
        self._landmarks = landmarks
        self._counts = GapCounts(algebra)
        self._casts = Casts(algebra, landmarks)
        self._table = transform_of(config, model.datapath).table

        self.pins: list[Term] = []
        """What the sample's port carries, which is junk in a gap."""
        self.missing: list[Value] = []
        self.samples = [self._sample(has_gaps=has_gaps) for _ in range(config.length)]
        """The samples, with 0 in the gaps."""
        self.gaps = landmarks.name(algebra.sum(self.missing), Level.GAPS)

        self._products: dict[Value, dict[Target, None]] = {}
        """For each term of the sums, its products as the datapath casts them."""
        self.sums = [self._sum(order) for order in range(config.order_count)]
        for term, products in self._products.items():
            landmarks.add_stage([term], list(products), leads_on=False)
        self.overflow: Value = 0
        self.coefficients: list[Value] = []
        self.magnitudes: list[Value] = []
        for total in self.sums:
            self._add_coefficient(total)
        self.energy = self._energy()

    def _sample(self, *, has_gaps: bool) -> Term:
        algebra, fmt = self._algebra, self._config.sample
        pin = algebra.new_atom(Kind.VARIABLE, (), fmt.min_code, fmt.max_code, Level.SAMPLE)
        self.pins.append(pin)
        if not has_gaps:
            self.missing.append(0)
            self._landmarks.add_stage([pin], [Target(pin, fmt.width)])
            return pin
        gap = algebra.new_atom(Kind.VARIABLE, (), 0, 1, Level.SAMPLE)
        self.missing.append(gap)
        sample = algebra.new_atom(Kind.CHOICE, (gap, 0, pin), *bounds(pin), Level.SAMPLE)
        # With these, a design may zero a missing sample itself, or anything that is linear in it.
        algebra.rewrite(gap, pin, [([pin], 1), ([sample], -1)])
        algebra.rewrite(gap, sample, [])
        algebra.rewrite(pin, sample, [([sample, sample], 1)])
        self._landmarks.add_stage([pin, gap], [Target(sample, fmt.width), Target(pin, fmt.width)])
        return sample

    def _sum(self, order: int) -> Quantity:
        config, datapath = self._config, self._datapath
        unit = lsb_of(config.sample) * lsb_of(config.basis)
        row = self._table[order].tolist()
        if datapath.product.format is None and not is_stepwise(datapath.accumulator, unit):
            products = [Quantity(self._algebra.sum(map(Term.__mul__, self.samples, row)), unit)]
        else:
            count = config.half_length if datapath.fold else config.length
            products = [self._product(order, place, row[place], unit) for place in range(count)]
        return self._casts.accumulated(products, datapath.accumulator, Level.SUM)

    def _product(self, order: int, place: int, entry: int, unit: Fraction) -> Quantity:
        node = self._datapath.product
        term: Value = self.samples[place]
        mirrored = self._config.length - 1 - place
        if self._datapath.fold and mirrored != place:
            term = self._landmarks.name(
                term + self.samples[mirrored] * (-1) ** order, Level.PRODUCT
            )
        exact = term * entry
        is_named = entry != 0 and odd_part(entry) >= _LEAST_NAMED_ENTRY
        if is_named and isinstance(exact, Term):
            exact = self._landmarks.name_multiple(exact, Level.PRODUCT, exact.scale)
        if node.format is None:
            return Quantity(exact, unit)
        rounded = self._casts.rounded(Quantity(exact, unit), node.format, node.rounding)
        codes = self._casts.fitted(rounded, node.format, node.overflow)
        if is_named:
            codes = self._landmarks.name(codes, Level.PRODUCT)
            self._landmarks.add_stage([exact], [Target(codes, node.format.width)])
        self._products.setdefault(term, {}).setdefault(Target(codes, node.format.width))
        return Quantity(codes, lsb_of(node.format))

    def _add_coefficient(self, total: Quantity) -> None:
        algebra, landmarks, config = self._algebra, self._landmarks, self._config
        fmt = config.coefficient
        rounded = self._casts.rounded(total, fmt, config.rounding)
        low, high = config.overflow.limits(fmt)
        above = landmarks.name(algebra.at_least(rounded, high + 1), Level.COEFFICIENT)
        below = landmarks.name(1 - algebra.at_least(rounded, low), Level.COEFFICIENT)
        outside = algebra.either(above, below)
        self.overflow = algebra.either(self.overflow, outside)
        codes = landmarks.name(self._casts.fitted(rounded, fmt, config.overflow), Level.COEFFICIENT)
        magnitude = self._magnitude(codes)
        flags = dict.fromkeys([outside, above, below, 0])
        targets = [Target(codes, fmt.width), Target(magnitude, fmt.width)]
        targets += [Target(each, 1) for flag in flags for each in (flag, 1 - flag)]
        landmarks.add_stage([total.codes], targets)
        self.coefficients.append(codes)
        self.magnitudes.append(magnitude)

    def _magnitude(self, codes: Value) -> Value:
        algebra = self._algebra
        low, high = bounds(codes)
        if isinstance(codes, int) or low >= 0 or high <= 0:
            return codes if low >= 0 else -codes
        atom = lone_atom(codes)
        assert atom
        if codes.offset:
            return algebra.choose(algebra.at_least(codes, 0), codes, -codes)
        name = atom.term
        operands = (algebra.at_least(name, 0), name, -name)
        most = max(-name.body.low, name.body.high)
        size = algebra.new_atom(Kind.CHOICE, operands, 0, most, Level.COEFFICIENT)
        algebra.rewrite(size, size, [([name, name], 1)])
        magnitude = size * abs(codes.scale)
        self._landmarks.add_stage([name], [Target(magnitude, self._config.coefficient.width)])
        return magnitude

    def _energy(self) -> Quantity:
        config, datapath = self._config, self._datapath
        if config.is_truncated:
            weights = weight_codes(config)
            unit = lsb_of(config.sample) ** 2 / Fraction(2) ** weights.fraction
            pairs = zip(self.samples, weights.codes.tolist(), strict=True)
            squares = [Quantity(sample * sample * weight, unit) for sample, weight in pairs]
        else:
            unit = lsb_of(config.coefficient) ** 2
            exact = [Quantity(codes * codes, unit) for codes in self.coefficients]
            squares = [self._casts.at_node(each, datapath.square, Level.SQUARE) for each in exact]
        total = Quantity(self._algebra.sum(square.codes for square in squares), squares[0].unit)
        if (largest := self._largest_squares(config.length)) is not None:
            self._algebra.within(total.codes, 0, math.floor(largest / total.unit))
        return self._casts.accumulated(squares, datapath.energy, Level.ENERGY)

    def _largest_squares(self, available: int) -> Fraction | None:
        """A bound on Σ c², given the count of samples, from ‖H y‖ ≤ ‖H‖ ‖y‖ and the roundings.

        There is none if a node on the way can overflow.
        """
        config, datapath = self._config, self._datapath
        peak = -config.sample.min_code * lsb_of(config.sample)
        if config.is_truncated:
            weights = weight_codes(config)
            heaviest = sorted(weights.codes.tolist(), reverse=True)[:available]
            return sum(heaviest) * peak**2 / Fraction(2) ** weights.fraction
        if self._gain is None:
            return None
        nodes = (datapath.product, datapath.accumulator)
        error = sum(config.length * lsb_of(node.format) for node in nodes if node.format)
        error += lsb_of(config.coefficient)
        norm = self._gain * peak * _root_above(available) + error * _root_above(config.length)
        square = datapath.square.format
        return norm**2 + (config.length * lsb_of(square) if square else 0)

    @cached_property
    def _gain(self) -> Fraction | None:
        """A bound on ‖H‖, unless a node before the energy can overflow."""
        stages = empty_stages(self._config, self._datapath)
        for name in ("product", "accumulator", "square"):
            if not stages[name].node.holds(stages[name].input):
                return None
        norm = np.linalg.norm(self._table.astype(float), 2) * _NORM_MARGIN
        return Fraction(norm) * lsb_of(self._config.basis)

    def radicand(self) -> tuple[Value, int]:
        """σ² in the square of σ's LSB, as a numerator and a divisor. Call it in a scope."""
        config, datapath, casts = self._config, self._datapath, self._casts
        length = config.length
        gaps = self._landmarks.named(self.gaps)
        exact = Quantity(1, Fraction(1, length * (length - 1)))
        reciprocal = casts.at_node(exact, datapath.reciprocal, Level.GAPS)
        ratio = Quantity(gaps, Fraction(1)).times(reciprocal)
        ratio = casts.at_node(ratio, datapath.ratio, Level.GAPS)
        variance = self.energy.times(ratio._replace(codes=self._counts.straightened(ratio.codes)))
        if noise := noise_code(config):
            unit = lsb_of(config.sigma) ** 2 / length
            variance = variance.plus(Quantity((length - gaps) * noise**2, unit))
        self._bound_by_gaps(variance.codes)
        variance = casts.at_node(variance, datapath.variance, Level.VARIANCE)
        codes = variance.codes
        if bounds(codes)[0] < 0:
            codes = self._algebra.clamp(codes, 0, max(bounds(codes)[1], 0))
            codes = self._landmarks.name(codes, Level.VARIANCE)
            self._landmarks.add_stage([variance.codes], [Target(codes, 2)])
        gain = variance.unit / lsb_of(config.sigma) ** 2
        return codes * gain.numerator, gain.denominator

    def _bound_by_gaps(self, variance: Value) -> None:
        """Note that many gaps leave few samples, and so little energy.

        For one count of gaps the variance is linear in the energy, so its ends bound it.
        """
        gaps, energy = lone_atom(self.gaps), lone_atom(self.energy.codes)
        if (
            not (gaps and energy)
            or self._datapath.energy.format
            or self._largest_squares(0) is None
        ):
            return
        assert isinstance(self.energy.codes, Term)
        scale, offset = self.energy.codes.scale, self.energy.codes.offset
        least, most = bounds(gaps.term)
        counts = range(least, most + 1)
        largest = [self._largest_squares(self._config.length - count) or 0 for count in counts]
        energies = [(each // self.energy.unit - offset) // scale for each in largest]
        given = {gaps: [*counts, *counts], energy: [*energies, *[-offset // scale] * len(counts)]}
        ends = Evaluation(2 * len(counts), given.get).of(variance)
        self._algebra.know(variance, min(ends), max(ends))

    def saturation(self, divisor: int) -> int:
        """The least numerator of :meth:`radicand` whose root is past σ's range."""
        return divisor << (2 * self._config.sigma.width)

    def threshold(self, numerator: Value, divisor: int) -> Threshold:
        """σ and T, from the :meth:`radicand`."""
        algebra, landmarks, config = self._algebra, self._landmarks, self._config
        long_division(algebra, numerator, divisor)
        root: Value = config.sigma.max_code
        rounded = root
        if bounds(numerator)[0] < self.saturation(divisor):
            root, rounded = self._root(numerator, divisor)
        bits = [atom.term for atom in cone([rounded], has_level) if atom.level]
        sigma = algebra.clamp(rounded, 0, config.sigma.max_code)
        # The bare root gets no name, since a design may use some of its bits by themselves.
        if sigma != root:
            sigma = landmarks.name(sigma, Level.SIGMA)
            landmarks.add_stage(bits, [Target(sigma, config.sigma.width)])

        fmt = config.threshold
        product = sigma * int(self._model.kappa_code)
        if isinstance(product, Term):
            product = landmarks.name_with_slices(product, Level.SIGMA_KAPPA)
        exact = Quantity(product, lsb_of(product_format(config)))
        level = self._casts.rounded(exact, fmt, self._datapath.threshold)
        level = algebra.clamp(level, int(self._model.floor_code), fmt.max_code)
        level = landmarks.name(level, Level.THRESHOLD)
        for inputs in ([product], [sigma], bits):
            landmarks.add_stage(inputs, [Target(level, fmt.width)])
        return Threshold(root, sigma, level)

    def _root(self, numerator: Value, divisor: int) -> tuple[Value, Value]:
        """The root's bits, and the root as the datapath rounds it."""
        algebra, rounding = self._algebra, self._datapath.sigma
        if rounding.to_nearest:
            numerator = 4 * numerator
        root, remainder = square_root(algebra, numerator, divisor)
        if rounding in (Rounding.FLOOR, Rounding.TOWARD_ZERO):
            return root, root
        if rounding.to_nearest and not (
            rounding is Rounding.HALF_EVEN and _may_tie(numerator, divisor)
        ):
            return root, algebra.floor(root + 1, 2)
        # A design that divides first has two remainders, and any other has one.
        quotient = algebra.floor(numerator, divisor)
        of_division = numerator - quotient * divisor
        parts = (of_division, remainder - of_division)
        inexact = algebra.either(
            *(self._landmarks.name(algebra.at_least(each, 1), Level.ROOT) for each in parts)
        )
        algebra.define_comparison(remainder, 1, inexact)
        if rounding is Rounding.CEILING:
            return root, root + inexact
        quarters = Quantity(2 * root + inexact, lsb_of(self._config.sigma) / 4)
        return root, self._casts.rounded(quarters, self._config.sigma, rounding)

    def detected(self, order: int, threshold: Value) -> Value:
        """The bit that says whether an order is detected."""
        margin = 1 if self._datapath.compare == ">" else 0
        return self._algebra.at_least(self.magnitudes[order] - threshold, margin)


def _may_tie(numerator: Value, divisor: int) -> bool:
    """Whether a number can be the divisor times an odd square, as far as its factors of 2 tell."""
    common = (
        numerator if isinstance(numerator, int) else math.gcd(numerator.scale, numerator.offset)
    )
    return common % (2 * divisor // odd_part(divisor)) != 0


def _root_above(count: int) -> Fraction:
    """A bound on a square root."""
    return Fraction(math.isqrt(count << 40) + 1, 1 << 20)
