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

_MANTISSA_BITS = 53
# Integers this wide, and a half added to them, are exact in float64.
_FLOAT_BITS = _MANTISSA_BITS - 1
# With a wider error margin than this, in LSBs, too many blocks would have to be done twice.
_LARGEST_ERROR_MARGIN = 2.0**-18


class FloatShortcut:
    """Computes one configuration's :class:`FixedDetection` quickly, with the same codes."""

    def __init__(self, config: Config) -> None:
        self._config = config
        exact = transform_of(config)
        dropped = exact.dropped_bits
        terms = config.half_length
        # Folded by parity, as the hardware is, which halves the matrix product.
        table = np.ldexp(exact.codes[:, :terms].astype(float), -dropped)
        # The middle sample of an odd length is its own mirror, and so is added twice.
        table[:, config.length // 2 :] /= 2
        self._tables = [np.ascontiguousarray(table[parity::2].T) for parity in (0, 1)]

        sum_bits = max(exact.sum.width, dropped + 1)
        self._error_margin = 0.0
        """How far a float sum can lie from the exact one, in LSBs of a coefficient."""
        if sum_bits > _FLOAT_BITS:
            self._error_margin = math.ldexp(terms + 4, sum_bits - dropped - _MANTISSA_BITS)
        largest = math.ldexp(exact.largest_sum, -dropped)
        self._can_overflow = largest + 1 > config.coefficient.max_code

    def detect(self, frames: Frames, kappa: Codes, floor: Codes) -> FixedDetection:
        """Give the result of the integer steps on these frames, with a κ and a floor for each."""
        config = self._config
        count = len(frames)
        shape = count, config.length
        samples = np.empty(shape, np.min_scalar_type(config.sample.min_code))
        # With room for the magnitude of the most negative code, and for any threshold.
        coefficients = np.empty(shape, np.min_scalar_type(2 * config.coefficient.min_code))
        energies = np.empty(count)
        overflow = np.zeros(count, bool)
        gaps = np.zeros(count, np.int64)
        clipped = np.zeros(count, np.int64)
        usable = self._is_usable(frames)
        for rows, block in frames.blocks():
            energy = None
            if usable:
                energy = self._transform(block.real, samples[rows], coefficients[rows])
            if energy is None:
                codes, outside = quantize(block, config.sample)
                samples[rows] = codes
                clipped[rows] = outside.sum(axis=1)
                coefficients[rows], overflow[rows] = transform(config, codes)
                energy = _energy(coefficients[rows].astype(float))
            energies[rows] = energy
            gaps[rows] = block.missing.view(np.uint8).sum(axis=1, dtype=np.uint16)

        sigma = self._noise_level(coefficients, gaps, energies)
        level = threshold(config, sigma, kappa, floor)
        narrow_level = level.astype(coefficients.dtype)
        above = np.empty(shape, bool)
        for rows, _ in frames.blocks():
            above[rows] = detected(coefficients[rows], narrow_level[rows])
        return FixedDetection(
            config=config,
            _samples=samples,
            _coefficients=coefficients,
            _sigma=sigma,
            _kappa=kappa,
            _threshold=level,
            detected=above,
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
        config = self._config
        codes = np.multiply(frames, 1 / config.sample.lsb)
        np.rint(codes, out=codes)
        if _outside(codes, config.sample.min_code, config.sample.max_code):
            return None
        samples[:] = codes
        early = codes[:, : config.half_length]
        late = codes[:, ::-1][:, : config.half_length]
        rounded = ROUND[config.rounding]
        margin = self._error_margin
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
        """Compute σ from the float energies, and by the integer step where those leave it open."""
        config = self._config
        length = config.length
        shift = 2 * (config.sigma.fraction - config.coefficient.fraction)
        from_gaps = gaps * np.ldexp(energies, shift) / (length * (length - 1))
        from_noise = float(noise_code(config)) ** 2 * (length - gaps) / length
        roots = np.sqrt(from_gaps + from_noise)

        relative_margin = (length + 16) * math.ulp(1.0)
        top = 2.0**config.sigma.width
        low = np.floor(np.minimum(roots * (1 - relative_margin), top))
        high = np.floor(np.minimum(roots * (1 + relative_margin), top))
        sigma = np.minimum(integers(low, config.sigma.width + 1), config.sigma.max_code)
        unsure = low != high
        if unsure.any():
            sigma[unsure] = noise_level(config, coefficients[unsure], gaps[unsure])
        return integers(sigma, config.sigma.width)


def _energy(coefficients: Reals) -> Reals:
    return np.vecdot(coefficients, coefficients)


def _outside(codes: Reals, low: int, high: int) -> bool:
    return bool(codes.min() < low or codes.max() > high)
