"""Step 3 of the algorithm in fixed point: σ, the level of the noise in the coefficients."""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

from ..basis import hermite_basis
from ..basis.tables import rounded_table
from ..config import Config
from ..fixedpoint.formats import Codes, Flags, Format
from ..fixedpoint.integers import integers


def noise_level(config: Config, coefficients: Codes, gaps: Codes) -> Codes:
    """Compute σ of each frame, rounded down and saturated.

    It is the root of σ² = gaps Σ c² / (M (M−1)) + ν² M_A / M.
    """
    roots = np.minimum(_roots(config, coefficients, gaps), config.sigma.max_code)
    return integers(roots, config.sigma.width)


def saturated(config: Config, coefficients: Codes, gaps: Codes, sigma: Codes) -> Flags:
    """Flag the frames whose ``sigma`` was held at the end of its range."""
    flags = np.asarray(sigma == config.sigma.max_code)
    flags[flags] = _roots(config, coefficients[flags], gaps[flags]) > config.sigma.max_code
    return flags


def largest_energy(config: Config) -> int:
    """The largest Σ c², which has every coefficient at the most negative code."""
    return config.length * config.coefficient.min_code**2


@lru_cache(maxsize=16)
def noise_code(config: Config) -> int:
    """The samples' own noise ν, in LSBs of σ and rounded to nearest.

    ν is ``noise_rms`` times the largest 2-norm of a row of H.
    """
    noise = Fraction(config.noise_rms) / Fraction(config.sigma.lsb)
    if noise and config.scale is None:
        basis = hermite_basis(config.length)
        norm, error_margin = Fraction(basis.row_norm), Fraction(basis.error) * config.length
        if round(noise * (norm - error_margin)) != round(noise * (norm + error_margin)):
            rows = rounded_table(config.length, Format(True, 112, 110))
            norm = Fraction(math.isqrt(np.sum(rows**2, axis=1).max()), 1 << 110)
        noise *= norm
    # Past this, one sample alone saturates σ, and more bits would change nothing.
    return min(round(noise), config.sigma.max_code + 1 << config.length.bit_length())


def radicands(config: Config, coefficients: Codes, gaps: Codes) -> tuple[Codes, int]:
    """Give σ² exactly, in its own LSBs: a numerator for each frame, and their one denominator."""
    codes = integers(coefficients, largest_energy(config).bit_length())
    energies = np.einsum("np,np->n", codes, codes).astype(object)
    shift = 2 * (config.sigma.fraction - config.coefficient.fraction)
    pairs = config.length * (config.length - 1)
    missing = gaps.astype(object)
    numerators = missing * energies << max(shift, 0)
    if noise := noise_code(config):
        numerators += noise**2 * (config.length - 1) * (config.length - missing) << max(-shift, 0)
    return numerators, pairs << max(-shift, 0)


def _roots(config: Config, coefficients: Codes, gaps: Codes) -> Codes:
    numerators, denominator = radicands(config, coefficients, gaps)
    return np.array([math.isqrt(numerator // denominator) for numerator in numerators], object)
