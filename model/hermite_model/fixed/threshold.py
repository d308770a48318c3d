"""Steps 6 and 7 of the algorithm in fixed point: the threshold, and what lies above it."""

import numpy as np

from ..config import Config
from ..datapath import EXACT, Datapath
from ..fixedpoint.casts import cast
from ..fixedpoint.formats import Codes, Flags, Format, Overflow
from ..fixedpoint.integers import integers


def threshold(
    config: Config, sigma: Codes, kappa: Codes | int, floor: Codes | int, datapath: Datapath = EXACT
) -> Codes:
    """Compute T = σ κ (eq. 56) of each frame: rounded, saturated, and raised to the floor."""
    level, _ = sigma_kappa(config, sigma, kappa, datapath)
    return np.asarray(np.maximum(level, integers(floor, config.threshold.width)))


def detected(coefficients: Codes, threshold: Codes, datapath: Datapath = EXACT) -> Flags:
    """Flag the orders that have |c| > T, or ≥ T, with one ``threshold`` for each frame."""
    above = np.greater if datapath.compare == ">" else np.greater_equal
    return np.asarray(above(np.abs(coefficients), np.asarray(threshold)[..., None]))


def sigma_kappa(
    config: Config, sigma: Codes, kappa: Codes | int, datapath: Datapath = EXACT
) -> tuple[Codes, Flags]:
    """Round σ κ to the threshold's format, and flag where it was saturated."""
    exact = product_format(config)
    product = integers(sigma, exact.width) * integers(kappa, exact.width)
    return cast(product, exact, config.threshold, datapath.threshold, Overflow.SATURATE)


def product_format(config: Config) -> Format:
    """The format that holds σ κ exactly."""
    sigma, kappa = config.sigma, config.kappa
    return Format(False, sigma.width + kappa.width, sigma.fraction + kappa.fraction)
