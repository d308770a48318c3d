"""Step 3 of the algorithm in fixed point: σ, the level of the noise in the coefficients."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

import numpy as np

from ..basis import hermite_basis
from ..basis.quadrature import nodes_and_weights
from ..basis.tables import finest_codes, rounded_table
from ..config import Config
from ..datapath import EXACT, Datapath
from ..errors import InputError
from ..fixedpoint.formats import Codes, Flags, Format
from ..fixedpoint.integers import integers
from ..fixedpoint.values import Node, NodeCast, Value

_COUNT_BITS = 32
# The table from which a row's norm is taken where float64 cannot decide how ν rounds.
_PRECISE_TABLE = Format.parse("Q2.110")


def energy_terms(config: Config, samples: Codes, coefficients: Codes) -> Codes:
    """Choose the codes that Σ c² is formed from, which the functions here take as ``terms``.

    They are the coefficients, or the samples if some orders are left out. By Parseval, Σ w y² is
    the Σ c² of all M orders.
    """
    return samples if config.is_truncated else coefficients


def weight_codes(config: Config) -> Value:
    """The weights w as ``hermite tables`` writes them; on the uniform grid a bare 1."""
    if config.scale:
        return _unsigned_quotient(np.ones(config.length, int), peak=1)
    return _weights_at_nodes(config.length, config.basis.width)


@lru_cache(maxsize=8)
def _weights_at_nodes(length: int, width: int) -> Value:
    _, weights = nodes_and_weights(length)
    fmt, codes = finest_codes(weights, width)
    return Value(integers(codes, width), fraction=fmt.fraction, peak=max(codes), signed=False)


def noise_level(config: Config, terms: Codes, gaps: Codes, datapath: Datapath = EXACT) -> Codes:
    """Compute σ of each frame from its :func:`energy_terms`, rounded and saturated.

    It is the root of σ² = gaps Σ c² / (M (M−1)) + ν² M_A / M.
    """
    return sigma_of(config, variance(config, terms, gaps, datapath), datapath)


def variance(config: Config, terms: Codes, gaps: Codes, datapath: Datapath = EXACT) -> Value:
    """Compute σ² of each frame from its :func:`energy_terms`."""
    energy = energy_stages(config, terms, datapath)["energy"].output[-1]
    return variance_stages(config, energy, gaps, datapath)["variance"].output


def energy_stages(config: Config, terms: Codes, datapath: Datapath) -> dict[str, NodeCast]:
    """The nodes from the :func:`energy_terms` to Σ c², with values in the shape (terms, frames)."""
    if config.is_truncated:
        return _energy_of_samples(config, terms, datapath)
    return _energy_of_coefficients(config, terms, datapath)


def _energy_of_coefficients(
    config: Config, coefficients: Codes, datapath: Datapath
) -> dict[str, NodeCast]:
    c = Value.of(integers(coefficients, config.coefficient.width).T, config.coefficient)
    square = datapath.square.cast(replace(c * c, signed=False))
    return {"square": square, "energy": datapath.energy.accumulate(square.output)}


def _energy_of_samples(config: Config, samples: Codes, datapath: Datapath) -> dict[str, NodeCast]:
    """Form Σ w y² in the place of Σ c². It is always exact."""
    exact = Node()
    if datapath.square != exact or datapath.energy != exact:
        raise InputError("with highest_order Σ c² is not formed: leave out square and energy")
    y = Value.of(integers(samples, config.sample.width).T, config.sample)
    weights = weight_codes(config)[:, None]
    weighted = replace(y * y, signed=False) * weights
    return {"square": exact.cast(weighted), "energy": exact.accumulate(weighted)}


def variance_stages(
    config: Config, energy: Value, gaps: Codes, datapath: Datapath
) -> dict[str, NodeCast]:
    """The nodes on the way from each frame's Σ c² to its σ²."""
    length = config.length
    gaps = integers(gaps, _COUNT_BITS)
    exact_reciprocal = _unsigned_quotient(np.ones(1, int), peak=1, divisor=length * (length - 1))
    reciprocal = datapath.reciprocal.cast(exact_reciprocal)
    ratio = datapath.ratio.cast(_unsigned_quotient(gaps, peak=length) * reciprocal.output)
    total = energy * ratio.output
    if code := noise_code(config):
        codes = integers([code], code.bit_length())
        noise = Value(codes, fraction=config.sigma.fraction, peak=code, signed=False)
        available_share = _unsigned_quotient(length - gaps, peak=length, divisor=length)
        total += noise * noise * available_share
    return {"reciprocal": reciprocal, "ratio": ratio, "variance": datapath.variance.cast(total)}


def _unsigned_quotient(counts: Codes, *, peak: int, divisor: int = 1) -> Value:
    """The exact value of whole numbers from 0 to ``peak``, divided by ``divisor``."""
    return Value(counts, fraction=0, peak=peak, signed=False, divisor=divisor)


def sigma_of(config: Config, variance: Value, datapath: Datapath) -> Codes:
    """Take the root of σ², and saturate it."""
    roots = variance.root(config.sigma.fraction, datapath.sigma)
    return integers(np.minimum(roots, config.sigma.max_code), config.sigma.width)


def saturated(
    config: Config, terms: Codes, gaps: Codes, sigma: Codes, datapath: Datapath = EXACT
) -> Flags:
    """Flag the frames whose ``sigma`` was held at the end of its range."""
    flags = np.asarray(sigma == config.sigma.max_code)
    if flags.any():
        # A root that is exactly the highest code was not saturated.
        squares = variance(config, terms[flags], gaps[flags], datapath)
        roots = squares.root(config.sigma.fraction, datapath.sigma)
        flags[flags] = roots > config.sigma.max_code
    return flags


def largest_energy(config: Config) -> int:
    """The largest Σ c², which has every term at the most negative code."""
    if config.is_truncated:
        return sum(weight_codes(config).codes.tolist()) * config.sample.min_code**2
    return config.length * config.coefficient.min_code**2


def energy_fraction(config: Config) -> int:
    """The fraction bits of Σ c²."""
    if config.is_truncated:
        return 2 * config.sample.fraction + weight_codes(config).fraction
    return 2 * config.coefficient.fraction


@lru_cache(maxsize=16)
def noise_code(config: Config) -> int:
    """The samples' own noise ν, in LSBs of σ and rounded to nearest.

    ν is ``noise_rms`` times the largest 2-norm of a row of H.
    """
    noise = Fraction(config.noise_rms) / Fraction(config.sigma.lsb)
    if noise and config.scale is None:
        noise *= _row_norm_for(noise, config.length)
    # Past this, one sample alone saturates σ, and more bits would change nothing.
    limit = (config.sigma.max_code + 1) << config.length.bit_length()
    return min(round(noise), limit)


def _row_norm_for(noise: Fraction, length: int) -> Fraction:
    """The largest 2-norm of a row of H, precise enough to round its product with ``noise``."""
    basis = hermite_basis(length)
    norm = Fraction(basis.row_norm)
    error_margin = Fraction(basis.error) * length
    if round(noise * (norm - error_margin)) == round(noise * (norm + error_margin)):
        return norm
    rows = rounded_table(length, _PRECISE_TABLE)
    largest_square = np.sum(rows**2, axis=1).max()
    return Fraction(math.isqrt(largest_square), 1 << _PRECISE_TABLE.fraction)
