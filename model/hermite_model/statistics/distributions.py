"""The distributions of a coefficient's magnitude, and the checks that all statistics share."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..config import Config
from ..errors import InputError
from ..fixedpoint.formats import Reals
from ..limits import MAX_MAGNITUDE
from ..signals import SparseSignal


def components(config: Config, signal: SparseSignal) -> tuple[list[int], Reals]:
    """Check a signal against the configuration, and return its orders and its amplitudes."""
    orders = list(signal.orders)
    amplitudes = np.array(signal.amplitudes, float)
    if not orders or amplitudes.shape != (len(orders),):
        raise InputError("a signal needs one order or more, and one amplitude for each")
    known = all(isinstance(p, int | np.integer) and 0 <= p < config.length for p in orders)
    if not known or len(set(orders)) < len(orders):
        raise InputError(f"the orders must all differ, and run from 0 to {config.length - 1}")
    if not np.all(np.abs(amplitudes) <= MAX_MAGNITUDE):
        raise InputError(f"the amplitudes must be at most {MAX_MAGNITUDE:g} in size")
    return orders, amplitudes


def kept_share(config: Config, available: ArrayLike) -> Reals:
    """Check the counts of available samples, and return their share of a frame, M_A / M."""
    counts = np.asarray(available)
    if counts.dtype.kind not in "iu" or np.any((counts < 1) | (counts > config.length)):
        raise InputError(f"available must be a whole number from 1 to {config.length}")
    return counts / config.length


def folded_normal(magnitude: ArrayLike, mean: ArrayLike, sigma: ArrayLike) -> Reals:
    """The density of |c| at a component's order, for σ > 0 (eq. 39)."""
    x = np.asarray(magnitude, float)
    spread = np.asarray(sigma, float)
    both = standard_normal((x - mean) / spread) + standard_normal((x + mean) / spread)
    return np.where(x < 0, 0, both / spread)


def half_normal(magnitude: ArrayLike, sigma: ArrayLike) -> Reals:
    """The density of |c| at an order that holds only noise, for σ > 0 (eq. 40)."""
    return folded_normal(magnitude, 0, sigma)


def noise_exceeds(level: ArrayLike, sigma: ArrayLike, orders: int) -> Reals:
    """The probability that any of ``orders`` independent noise values passes ``level``.

    It is one minus eq. 41, 42 and 50, taken from the tail so that a small one keeps its digits.
    """
    from scipy.special import erfc

    height, spread = np.broadcast_arrays(np.maximum(level, 0.0), np.asarray(sigma, float))
    if not orders:
        return np.zeros(height.shape)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        tail = np.where(spread > 0, erfc(height / spread / math.sqrt(2)), 0.0)
        return 0.0 - np.expm1(orders * np.log1p(-tail))  # a bare minus could give -0.0


def standard_normal(z: Reals) -> Reals:
    """The density of the normal distribution with mean 0 and variance 1."""
    return np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
