"""Steps 6 and 7 of the algorithm in fixed point: the threshold, and what lies above it."""

import numpy as np

from ..config import Config
from ..fixedpoint.casts import cast, integers
from ..fixedpoint.formats import Codes, Flags, Format, Overflow, Rounding


def product_format(config: Config) -> Format:
    """Holds σ κ exactly."""
    sigma, kappa = config.sigma, config.kappa
    return Format(False, sigma.width + kappa.width, sigma.fraction + kappa.fraction)


def sigma_kappa(config: Config, sigma: Codes, kappa: Codes) -> tuple[Codes, Flags]:
    """σ κ in the threshold's format, rounded down, and where it was saturated."""
    exact = product_format(config)
    product = integers(sigma, exact.width) * integers(kappa, exact.width)
    return cast(product, exact, config.threshold, Rounding.FLOOR, Overflow.SATURATE)


def threshold(config: Config, sigma: Codes, kappa: Codes, floor: Codes) -> Codes:
    """T = σ κ, raised to the floor. Each is a code by frame."""
    level, _ = sigma_kappa(config, sigma, kappa)
    return np.asarray(np.maximum(level, integers(floor, config.threshold.width)))


def detected(coefficients: Codes, threshold: Codes) -> Flags:
    return np.asarray(np.abs(coefficients) > threshold)
