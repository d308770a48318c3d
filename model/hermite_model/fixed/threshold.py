"""Steps 6 and 7 of the algorithm in fixed point: the threshold, and what lies above it."""

import numpy as np

from ..config import Config
from ..fixedpoint.casts import cast
from ..fixedpoint.formats import Codes, Flags, Format, Overflow, Rounding
from ..fixedpoint.integers import integers


def threshold(config: Config, sigma: Codes, kappa: Codes | int, floor: Codes | int) -> Codes:
    """Compute T = σ κ (eq. 56) of each frame: rounded down, saturated, and raised to the floor."""
    level, _ = sigma_kappa(config, sigma, kappa)
    return np.asarray(np.maximum(level, integers(floor, config.threshold.width)))


def detected(coefficients: Codes, threshold: Codes) -> Flags:
    """Flag the orders that have |c| > T, with one ``threshold`` for each frame."""
    return np.asarray(np.abs(coefficients) > np.asarray(threshold)[..., None])


def sigma_kappa(config: Config, sigma: Codes, kappa: Codes | int) -> tuple[Codes, Flags]:
    """Round σ κ down to the threshold's format, and flag where it was saturated."""
    exact = product_format(config)
    product = integers(sigma, exact.width) * integers(kappa, exact.width)
    return cast(product, exact, config.threshold, Rounding.FLOOR, Overflow.SATURATE)


def product_format(config: Config) -> Format:
    """The format that holds σ κ exactly."""
    sigma, kappa = config.sigma, config.kappa
    return Format(False, sigma.width + kappa.width, sigma.fraction + kappa.fraction)
