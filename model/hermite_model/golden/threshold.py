"""Steps 6 and 7 of the algorithm in floating point: the threshold, and what lies above it."""

import math

import numpy as np

from ..fixedpoint.formats import Flags, Reals
from .sigma import norms


def threshold(sigma: Reals, kappa: Reals, floor: Reals | float) -> Reals:
    """Compute T = σ κ (eq. 56) of each frame, raised to the floor."""
    return np.maximum(sigma * kappa, floor)


def rounding_floor(energy_terms: Reals) -> Reals:
    """A floor above the transform's own rounding, which would count as signal where σ is 0."""
    return 16 * energy_terms.shape[1] * math.ulp(1.0) * norms(energy_terms)


def detected(coefficients: Reals, threshold: Reals) -> Flags:
    """Flag the orders that have |c| > T."""
    return np.abs(coefficients) > threshold[:, None]
