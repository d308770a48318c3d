"""Step 3 in fixed point: the level of the noise, the gaps' and the samples' own."""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

from ..basis import hermite_basis
from ..basis.tables import rounded_table
from ..config import Config
from ..fixedpoint.casts import codes_of, integers
from ..fixedpoint.formats import Codes, Flags, Format, Reals


def largest_energy(config: Config) -> int:
    """Σ c² with every coefficient at the most negative code."""
    return config.length * config.coefficient.min_code**2


@lru_cache(maxsize=16)
def noise_code(config: Config) -> int:
    """ν in LSBs of σ: ``noise_rms`` times the largest 2-norm of a row of H, rounded to nearest."""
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
    """σ² in its own LSBs, exactly: a numerator for each frame, and their one denominator."""
    codes = integers(coefficients, largest_energy(config).bit_length())
    energies = np.einsum("np,np->n", codes, codes).astype(object)
    shift = 2 * (config.sigma.fraction - config.coefficient.fraction)
    pairs = config.length * (config.length - 1)
    missing = gaps.astype(object)
    numerators = missing * energies << max(shift, 0)
    if noise := noise_code(config):
        numerators += noise**2 * (config.length - 1) * (config.length - missing) << max(-shift, 0)
    return numerators, pairs << max(-shift, 0)


def noise_level(
    config: Config, coefficients: Codes, gaps: Codes, energies: Reals | None = None
) -> tuple[Codes, Flags]:
    """σ² = gaps Σ c² / (M (M−1)) + ν² M_A / M: σ rounded down and saturated, and where it was.

    float64 decides it, unless that comes near a whole LSB. A caller whose ``coefficients`` are
    floats gives their ``energies`` too.
    """
    length, top = config.length, config.sigma.max_code
    if energies is None:
        energies = np.sum(config.coefficient.real(coefficients) ** 2, axis=1)
    from_gaps = gaps * (energies / config.sigma.lsb / config.sigma.lsb) / (length * (length - 1))
    roots = np.sqrt(from_gaps + float(noise_code(config)) ** 2 * (length - gaps) / length)
    error_margin = (length + 16) * math.ulp(1.0)
    low, high = (
        np.floor(np.minimum(roots * (1 + side), 2.0 * (top + 1)))
        for side in (-error_margin, error_margin)
    )
    codes = integers(low, config.sigma.width + 2)
    if len(rows := np.flatnonzero(low != high)):
        numerators, denominator = radicands(
            config, codes_of(coefficients[rows], config.coefficient), gaps[rows]
        )
        codes[rows] = [min(math.isqrt(n // denominator), top + 1) for n in numerators]
    return integers(np.minimum(codes, top), config.sigma.width), codes > top
