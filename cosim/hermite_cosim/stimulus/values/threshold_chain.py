"""The way from a frame's energy Σ c² to its threshold, forward and backward, on single codes."""

import math
from fractions import Fraction

import numpy as np

from hermite_model import FixedModel, Rounding
from hermite_model.fixed.sigma import energy_stages, noise_code, variance_stages
from hermite_model.fixed.threshold import product_format


class ThresholdChain:
    """Relates the energy, the radicand, σ and T of one model, at any count of gaps.

    The radicand is σ² before the root, in quarters of the square of σ's LSB, so that a root which
    is rounded to nearest steps at a whole radicand too. A node's overflow is left out, and its
    ties count as rounded up. So the results serve to aim a frame, and not to judge one.
    """

    def __init__(self, model: FixedModel) -> None:
        config, datapath = model.config, model.datapath
        length = config.length
        self._config = config
        self._datapath = datapath
        self._kappa = int(model.kappa_code)
        self._dropped_bits = product_format(config).fraction - config.threshold.fraction
        """The fraction bits that σ κ has more than T; maybe under 0."""
        self._product_bias = _bias(datapath.threshold, 1 << max(self._dropped_bits, 0))
        self._root_bias = _bias(datapath.sigma, 2)
        self._floor = config.floor_code

        energy = energy_stages(config, np.zeros((1, length), np.int64), datapath)["energy"].output[
            -1
        ]
        ratio = variance_stages(config, energy, np.arange(length + 1), datapath)["ratio"].output
        self.energy_fraction = energy.fraction
        radicand_fraction = 2 * config.sigma.fraction + 2
        gain = Fraction(2) ** (radicand_fraction - energy.fraction - ratio.fraction) / ratio.divisor

        # Before its node, a radicand is (energy × slope + noise) / divisor.
        self._divisor = gain.denominator * length
        self._slopes = [code * gain.numerator * length for code in ratio.codes.tolist()]
        noise_of_a_sample = 4 * noise_code(config) ** 2 * gain.denominator
        self._noises = [noise_of_a_sample * (length - gaps) for gaps in range(length + 1)]

        node = datapath.variance
        self._node_bits = max(radicand_fraction - node.format.fraction, 0) if node.format else 0
        node_lsb = self._divisor << self._node_bits
        self._node_bias = _bias(node.rounding, node_lsb) if self._node_bits else 0

    def radicand(self, energy: int, gaps: int) -> int:
        """The radicand of an energy, rounded down."""
        total = energy * self._slopes[gaps] + self._noises[gaps] + self._node_bias
        return total // (self._divisor << self._node_bits) << self._node_bits

    def least_energy(self, radicand: int, gaps: int) -> tuple[int, float]:
        """The least energy that gives this radicand or more, and the share of its LSB to spare."""
        slope = self._slopes[gaps] or 1
        at_node = -(-radicand >> self._node_bits) << self._node_bits
        needed = at_node * self._divisor - self._noises[gaps] - self._node_bias
        return -(-needed // slope), -needed % slope / slope

    def sigma(self, energy: int, gaps: int) -> int:
        """The code of σ, before it is saturated."""
        radicand = max(self.radicand(energy, gaps), 0)
        if self._datapath.sigma is Rounding.CEILING:
            return (math.isqrt(radicand - 1) + 2) // 2 if radicand else 0
        return (math.isqrt(radicand) + self._root_bias) // 2

    def least_radicand(self, sigma: int) -> int:
        """The least radicand whose root is that code of σ."""
        if self._datapath.sigma is Rounding.CEILING:
            return (2 * sigma - 2) ** 2 + 1
        return (2 * sigma - self._root_bias) ** 2

    def energies_of(self, lowest_sigma: int, highest_sigma: int, gaps: int) -> tuple[int, int]:
        """The least and the most energy that give a σ between those two, or one of them."""
        least, _ = self.least_energy(self.least_radicand(lowest_sigma), gaps)
        past, _ = self.least_energy(self.least_radicand(highest_sigma + 1), gaps)
        return least, past - 1

    def level(self, sigma: int) -> int:
        """σ κ in the LSBs of T, before the floor and the saturation."""
        product = sigma * self._kappa
        if self._dropped_bits <= 0:
            return product << -self._dropped_bits
        level, rest = divmod(product + self._product_bias, 1 << self._dropped_bits)
        is_tie_to_even = self._datapath.threshold is Rounding.HALF_EVEN and rest == 0
        return level & ~1 if is_tie_to_even else level

    def threshold(self, sigma: int) -> int:
        """The code of T that follows from a σ, which may be past its range."""
        config = self._config
        level = self.level(min(sigma, config.sigma.max_code))
        return max(min(level, config.threshold.max_code), self._floor)

    def least_sigma(self, level: int) -> int:
        """The least σ whose :meth:`level` is that or more."""
        if self._dropped_bits > 0:
            product = (level << self._dropped_bits) - self._product_bias
        else:
            product = -(-level >> -self._dropped_bits)
        sigma = max(-(-product // max(self._kappa, 1)), 0)
        return sigma if self.level(sigma) >= level else sigma + 1


def _bias(rounding: Rounding, lsb: int) -> int:
    """What to add to a positive number, so that its floor in units of ``lsb`` is that rounding."""
    if rounding.to_nearest:
        return lsb // 2
    return lsb - 1 if rounding is Rounding.CEILING else 0
