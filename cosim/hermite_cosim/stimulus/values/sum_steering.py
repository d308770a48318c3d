"""Steers a frame to a bit pattern in a sum of the transform, or in a coefficient."""

import math

import numpy as np

from hermite_model import FixedModel, Rounding
from hermite_model.fixed.transform import transform_of
from hermite_model.fixedpoint.formats import Codes

from .exact_sums import samples_for_datapath_sum
from .frames import Frame
from .patterns import Pattern, log_uniform
from .ties import bits_dropped_at_nodes

_LAST_TERMS = 8
_ROOM = 1.1
"""An order is chosen for a sum only if it reaches this many times as far."""


class SumSteering:
    """Steers the sum of one order, and so its coefficient.

    Sums are counted in the accumulator's LSBs, which a datapath may make coarser than a product's.
    """

    def __init__(self, model: FixedModel, rng: np.random.Generator) -> None:
        config = model.config
        self._model = model
        self._config = config
        self._rng = rng
        transform = transform_of(config, model.datapath)
        self._lost_bits = max(bits_dropped_at_nodes(model), default=0)
        self.dropped_bits = transform.dropped_bits - self._lost_bits
        """The fraction bits that a sum has more than a coefficient; maybe under 0."""
        half = config.length // 2
        self._early_terms = half - min(_LAST_TERMS, half // 2)
        magnitudes = np.abs(transform.codes.astype(float))
        magnitudes *= math.ldexp(config.sample.max_code, -self._lost_bits)
        self._reaches = magnitudes.sum(axis=1)
        self._early_reaches = magnitudes[:, : self._early_terms].sum(axis=1)
        self._has_last_terms = magnitudes[:, self._early_terms : half].any(axis=1)
        end_of_range = self._in_sum_lsbs(-config.coefficient.min_code)
        self.largest_sum = int(self._reaches.max())
        self._largest_in_range = min(self.largest_sum, end_of_range)
        self.largest_coefficient = int(math.ldexp(self._largest_in_range, -self.dropped_bits))

    def total(self, pattern: Pattern) -> Frame:
        """A frame in which an order's sum has the pattern, as it goes into the rounding."""
        return self._with_sum(pattern.near(self._size(pattern, self._largest_in_range)))

    def coefficient(self, pattern: Pattern) -> Frame:
        """A frame in which a coefficient has the pattern, which the rounding carries into."""
        code = pattern.near(self._size(pattern, self.largest_coefficient))
        least, most = self._sums_of(code)
        return self._with_sum(most if pattern.offset else least)

    def running_sum(self, pattern: Pattern) -> Frame:
        """A frame in which an accumulator has the pattern, and then takes further products.

        Those bring the sum to an edge of its rounding, where a lost carry or borrow shows however
        low it is. If it is enough, only the first half of the frame is used, so that a design
        that folds the frame has the same running sums.
        """
        length = self._config.length
        early_reaches = self._early_reaches * self._has_last_terms
        size = self._size(pattern, min(int(early_reaches.max() / _ROOM), self._largest_in_range))
        total = pattern.near(size)
        if abs(total) * _ROOM < early_reaches.max():
            order = self._order(early_reaches, total)
            first, last = self._early_terms, length // 2
        else:
            order = self._order(self._reaches, total)
            first, last = length - min(_LAST_TERMS, length // 4), length
        places = np.arange(length)
        samples = self._moved(np.zeros(length, object), order, total, places < first)

        # A lost carry leaves the sum too small, and a lost borrow too large.
        code = total >> self.dropped_bits if self.dropped_bits > 0 else total << -self.dropped_bits
        further = int(self._rng.integers(2, 64))
        if pattern.offset < 0:
            edge, _ = self._sums_of(code + further)
        else:
            _, edge = self._sums_of(code - further)
        samples = self._moved(samples, order, edge, (first <= places) & (places < last))
        return self._frame(samples)

    def _with_sum(self, total: int) -> Frame:
        length = self._config.length
        order = self._order(self._reaches, total)
        row = transform_of(self._config, self._model.datapath).table[order]
        free = np.arange(length) != np.abs(row).argmin()
        return self._frame(self._moved(np.zeros(length, object), order, total, free))

    def _frame(self, samples: Codes) -> Frame:
        """Make one of the samples that are 0 a gap, so that T follows the coefficients too."""
        missing = np.zeros(len(samples), bool)
        missing[self._rng.permutation(np.flatnonzero(samples == 0))[:1]] = True
        return Frame("", samples, missing)

    def _moved(self, samples: Codes, order: int, total: int, free: np.ndarray) -> Codes:
        exact = total << self._lost_bits
        return samples_for_datapath_sum(
            self._model, samples, self._rng, order=order, total=exact, free=free
        )

    def _order(self, reaches: np.ndarray, total: int) -> int:
        """Any order whose sums reach that far, or else the one that comes nearest."""
        able = np.flatnonzero(reaches > _ROOM * abs(total))
        return int(able[self._rng.integers(len(able))] if len(able) else reaches.argmax())

    def _size(self, pattern: Pattern, largest: int) -> int:
        """A random magnitude that has room for the pattern."""
        return log_uniform(
            pattern.smallest, largest * 3 // 4 - (1 << pattern.bit), self._rng.random()
        )

    def _sums_of(self, code: int) -> tuple[int, int]:
        """The least and the greatest sum that are rounded to a code."""
        if self.dropped_bits <= 0:
            return self._in_sum_lsbs(code), self._in_sum_lsbs(code)
        return self._least_sum(code), self._least_sum(code + 1) - 1

    def _least_sum(self, code: int) -> int:
        lsb = 1 << self.dropped_bits
        tie = code * lsb - lsb // 2
        just_past_the_code_below = (code - 1) * lsb + 1
        match self._config.rounding:
            case Rounding.FLOOR:
                return code * lsb
            case Rounding.CEILING:
                return just_past_the_code_below
            case Rounding.TOWARD_ZERO:
                return code * lsb if code > 0 else just_past_the_code_below
            case Rounding.HALF_UP:
                return tie
            case Rounding.HALF_AWAY:
                return tie if code > 0 else tie + 1
            case Rounding.HALF_EVEN:
                return tie + code % 2

    def _in_sum_lsbs(self, code: int) -> int:
        return code << self.dropped_bits if self.dropped_bits >= 0 else code >> -self.dropped_bits
