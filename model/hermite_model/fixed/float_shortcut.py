"""Steps 2 to 7 of the fixed model, taken in float64 wherever that is sure to give the same codes.

This is only for speed. Each float step knows its own error margin, and leaves to the integer step
any value that lies within that margin of a rounding's edge, or out of range.
"""

import math

import numpy as np

from ..config import Config
from ..fixedpoint.casts import ROUND
from ..fixedpoint.formats import Codes, Reals
from ..fixedpoint.integers import integers
from ..frames import Frames
from .results import FixedDetection
from .samples import quantize
from .sigma import noise_code, noise_level, saturated
from .threshold import detected, threshold
from .transform import transform, transform_of

# Integers this wide, and a half added to them, are exact in float64.
_FLOAT_BITS = 52
# With a wider error margin than this, in LSBs, too many blocks would have to be done twice.
_LARGEST_ERROR_MARGIN = 2.0**-18


class FloatShortcut:
    """Computes one configuration's :class:`FixedDetection` quickly, with the same codes."""

    def __init__(self, config: Config) -> None:
        self._config, exact = config, transform_of(config)
        dropped, half = exact.dropped_bits, config.half_length
        # Folded by parity, as the hardware is, which halves the matrix product.
        table = np.ldexp(exact.codes[:, :half].astype(float), -dropped)
        # The middle sample of an odd length is its own mirror, and so is added twice.
        table[:, config.length // 2 :] /= 2
        self._tables = [np.ascontiguousarray(table[parity::2].T) for parity in (0, 1)]
        bits = max(exact.sum.width, dropped + 1)
        self._error_margin = 0 if bits <= _FLOAT_BITS else math.ldexp(half + 4, bits - dropped - 53)
        largest = math.ldexp(exact.largest_sum, -dropped)
        self._can_overflow = largest + 1 > config.coefficient.max_code

    def detect(self, frames: Frames, kappa: Codes, floor: Codes) -> FixedDetection:
        """Give the result of the integer steps on these frames, with a κ and a floor for each."""
        config, count = self._config, len(frames)
        shape = count, config.length
        samples = np.empty(shape, np.min_scalar_type(config.sample.min_code))
        # With room for the magnitude of the most negative code, and for any threshold.
        coefficients = np.empty(shape, np.min_scalar_type(2 * config.coefficient.min_code))
        energies, overflow = np.empty(count), np.zeros(count, bool)
        gaps, clipped = np.zeros((2, count), np.int64)
        usable = self._is_usable(frames)
        for rows, block in frames.blocks():
            energy = None
            if usable:
                energy = self._transform(block.real, samples[rows], coefficients[rows])
            if energy is None:
                codes, outside = quantize(block, config.sample)
                samples[rows], clipped[rows] = codes, outside.sum(axis=1)
                coefficients[rows], overflow[rows] = transform(config, codes)
                energy = _energy(coefficients[rows].astype(float))
            energies[rows] = energy
            gaps[rows] = block.missing.view(np.uint8).sum(axis=1, dtype=np.uint16)

        sigma = self._noise_level(coefficients, gaps, energies)
        level, above = threshold(config, sigma, kappa, floor), np.empty(shape, bool)
        narrow = level.astype(coefficients.dtype)
        for rows, _ in frames.blocks():
            above[rows] = detected(coefficients[rows], narrow[rows])
        return FixedDetection(
            config,
            *(samples, coefficients, sigma, kappa, level, above),
            available=config.length - gaps,
            overflow=overflow,
            clipped=clipped,
            sigma_saturated=saturated(config, coefficients, gaps, sigma),
        )

    def _is_usable(self, frames: Frames) -> bool:
        """Whether float64 can do the transform. Wider codes would be rounded twice in it."""
        formats = self._config.sample, self._config.coefficient, frames.fmt
        narrow = all(fmt.width <= _FLOAT_BITS for fmt in formats if fmt)
        return narrow and self._error_margin <= _LARGEST_ERROR_MARGIN

    def _transform(self, frames: Reals, samples: Codes, coefficients: Codes) -> Reals | None:
        """Fill in both arrays of codes, and return each frame's Σ c²; or None, if unsure."""
        config, half = self._config, self._config.half_length
        codes = np.multiply(frames, 1 / config.sample.lsb)
        np.rint(codes, out=codes)
        if _outside(codes, config.sample.min_code, config.sample.max_code):
            return None
        samples[:] = codes
        early, late = codes[:, :half], codes[:, ::-1][:, :half]
        rounded, margin = ROUND[config.rounding], self._error_margin
        energy = np.zeros(len(frames))
        for parity, folded in enumerate((early + late, early - late)):
            sums = folded @ self._tables[parity]
            if margin and (rounded(sums - margin) != rounded(sums + margin)).any():
                return None
            rounded(sums, out=sums)
            if self._can_overflow and _outside(sums, *config.overflow.limits(config.coefficient)):
                return None
            coefficients[:, parity::2] = sums
            energy += _energy(sums)
        return energy

    def _noise_level(self, coefficients: Codes, gaps: Codes, energies: Reals) -> Codes:
        config, length = self._config, self._config.length
        shift = 2 * (config.sigma.fraction - config.coefficient.fraction)
        from_gaps = gaps * np.ldexp(energies, shift) / (length * (length - 1))
        roots = np.sqrt(from_gaps + float(noise_code(config)) ** 2 * (length - gaps) / length)
        margin, top = (length + 16) * math.ulp(1.0), 2.0**config.sigma.width
        low, high = (np.floor(np.minimum(roots * (1 + side), top)) for side in (-margin, margin))
        sigma = np.minimum(integers(low, config.sigma.width + 1), config.sigma.max_code)
        if (unsure := low != high).any():
            sigma[unsure] = noise_level(config, coefficients[unsure], gaps[unsure])
        return integers(sigma, config.sigma.width)


def _energy(coefficients: Reals) -> Reals:
    return np.vecdot(coefficients, coefficients)


def _outside(codes: Reals, low: int, high: int) -> bool:
    return bool(codes.min() < low or codes.max() > high)
