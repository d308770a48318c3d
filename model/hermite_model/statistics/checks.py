"""What the statistics ask of their arguments."""

import numpy as np
from numpy.typing import ArrayLike

from ..config import Config
from ..errors import InputError
from ..fixedpoint.formats import Reals
from ..limits import MAX_MAGNITUDE
from ..signals import SparseSignal


def components(config: Config, signal: SparseSignal) -> tuple[list[int], Reals]:
    """Check a signal against the configuration, and return its orders and its amplitudes."""
    orders, amplitudes = list(signal.orders), np.array(signal.amplitudes, float)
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
