"""Step 3 of the algorithm in fixed point: the level of the noise that the gaps cause."""

import math

import numpy as np

from .casts import integers
from .config import Config
from .formats import Codes, Flags


def largest_energy(config: Config) -> int:
    """Σ c² with every coefficient at the most negative code."""
    return config.length * config.coefficient.min_code**2


def noise_level(config: Config, coefficients: Codes, gaps: Codes) -> tuple[Codes, Flags]:
    """σ = √(gaps Σ c² / (M (M−1))), rounded down and saturated; and where it saturated."""
    codes = integers(coefficients, largest_energy(config).bit_length())
    energies = np.einsum("np,np->n", codes, codes)
    shift = 2 * (config.sigma.fraction - config.coefficient.fraction)
    scale = 1 << max(shift, 0)
    divisor = config.length * (config.length - 1) << max(-shift, 0)
    roots = np.array(
        [
            math.isqrt(count * energy * scale // divisor)
            for count, energy in zip(gaps.tolist(), energies.tolist(), strict=True)
        ],
        dtype=object,
    )
    top = config.sigma.max_code
    return integers(np.minimum(roots, top), config.sigma.width), roots > top
