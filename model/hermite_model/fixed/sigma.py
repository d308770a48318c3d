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


def energy_terms(config: Config, samples: Codes, coefficients: Codes) -> Codes:
    """What the steps below take as ``coefficients``: the samples, if some orders are left out.

    By Parseval, Σ w y² is the Σ c² of all M orders.
    """
    return samples if config.is_truncated else coefficients


def weight_codes(config: Config) -> Value:
    """The weights w as ``hermite tables`` writes them; on the uniform grid a bare 1."""
    if config.scale:
        return Value(np.ones(config.length, int), 0, 1, signed=False)
    return _weights_at_nodes(config.length, config.basis.width)


@lru_cache(maxsize=8)
def _weights_at_nodes(length: int, width: int) -> Value:
    fmt, codes = finest_codes(nodes_and_weights(length)[1], width)
    return Value(integers(codes, width), fmt.fraction, max(codes), signed=False)


def noise_level(
    config: Config, coefficients: Codes, gaps: Codes, datapath: Datapath = EXACT
) -> Codes:
    """Compute σ of each frame, rounded and saturated.

    It is the root of σ² = gaps Σ c² / (M (M−1)) + ν² M_A / M.
    """
    return sigma_of(config, variance(config, coefficients, gaps, datapath), datapath)


def variance(config: Config, coefficients: Codes, gaps: Codes, datapath: Datapath = EXACT) -> Value:
    """Compute σ² of each frame."""
    energy = energy_stages(config, coefficients, datapath)["energy"].output[-1]
    return variance_stages(config, energy, gaps, datapath)["variance"].output


def energy_stages(config: Config, coefficients: Codes, datapath: Datapath) -> dict[str, NodeCast]:
    """The nodes on the way to Σ c², with values in the shape (orders, frames)."""
    if config.is_truncated:
        if datapath.square != Node() or datapath.energy != Node():
            raise InputError("with highest_order Σ c² is not formed: leave out square and energy")
        y = Value.of(integers(coefficients, config.sample.width).T, config.sample)
        weights = weight_codes(config)
        weighted = replace(y * y, signed=False) * replace(weights, codes=weights.codes[:, None])
        return {"square": Node().cast(weighted), "energy": Node().accumulate(weighted)}
    c = Value.of(integers(coefficients, config.coefficient.width).T, config.coefficient)
    square = datapath.square.cast(replace(c * c, signed=False))
    return {"square": square, "energy": datapath.energy.accumulate(square.output)}


def variance_stages(
    config: Config, energy: Value, gaps: Codes, datapath: Datapath
) -> dict[str, NodeCast]:
    """The nodes on the way from each frame's Σ c² to its σ²."""
    length, gaps = config.length, integers(gaps, 32)
    one = Value(np.ones(1, int), 0, 1, signed=False, divisor=length * (length - 1))
    reciprocal = datapath.reciprocal.cast(one)
    ratio = datapath.ratio.cast(Value(gaps, 0, length, signed=False) * reciprocal.output)
    total = energy * ratio.output
    if code := noise_code(config):
        noise = Value(integers([code], code.bit_length()), config.sigma.fraction, code, False)
        total += noise * noise * Value(length - gaps, 0, length, signed=False, divisor=length)
    return {"reciprocal": reciprocal, "ratio": ratio, "variance": datapath.variance.cast(total)}


def sigma_of(config: Config, variance: Value, datapath: Datapath) -> Codes:
    """Take the root of σ², and saturate it."""
    roots = variance.root(config.sigma.fraction, datapath.sigma)
    return integers(np.minimum(roots, config.sigma.max_code), config.sigma.width)


def saturated(
    config: Config, coefficients: Codes, gaps: Codes, sigma: Codes, datapath: Datapath = EXACT
) -> Flags:
    """Flag the frames whose ``sigma`` was held at the end of its range."""
    flags = np.asarray(sigma == config.sigma.max_code)
    if flags.any():
        squares = variance(config, coefficients[flags], gaps[flags], datapath)
        flags[flags] = squares.root(config.sigma.fraction, datapath.sigma) > config.sigma.max_code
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
        basis = hermite_basis(config.length)
        norm, error_margin = Fraction(basis.row_norm), Fraction(basis.error) * config.length
        if round(noise * (norm - error_margin)) != round(noise * (norm + error_margin)):
            rows = rounded_table(config.length, Format(True, 112, 110))
            norm = Fraction(math.isqrt(np.sum(rows**2, axis=1).max()), 1 << 110)
        noise *= norm
    # Past this, one sample alone saturates σ, and more bits would change nothing.
    return min(round(noise), config.sigma.max_code + 1 << config.length.bit_length())
