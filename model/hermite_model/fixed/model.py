"""The bit-accurate model: the steps of the algorithm, each an exact value rounded once."""

from dataclasses import fields
from typing import Any

import numpy as np

from ..config import Config
from ..fixedpoint.casts import cast, integers
from ..fixedpoint.formats import Codes, Flags
from ..frames import Frames
from ..golden.kappa import rounded_kappa
from ..golden.solver import Status
from .float_shortcut import FLOAT_BITS, QuickTransform
from .kappa_program import evaluate, p_nn_code
from .results import FixedDetection, FixedReconstruction
from .samples import quantize, warn_of_clipping
from .sigma import noise_level
from .solver import solver_of
from .threshold import detected, threshold
from .transform import transform_of


def kappa_code(config: Config) -> int:
    """κ in its own LSBs, as the hardware has it after reset."""
    if config.runtime_threshold:
        return evaluate(
            config.length, p_nn_code(config.p_nn), config.kappa_working, config.kappa
        ).kappa
    return rounded_kappa(config.length, config.p_nn, config.kappa)


class FixedModel:
    """What the hardware computes, bit for bit."""

    def __init__(self, config: Config | None = None) -> None:
        self.config = config or Config()
        self.kappa_code = kappa_code(self.config)
        self._transform, self._quick = transform_of(self.config), QuickTransform(self.config)

    def detect(self, frames: Any, missing: Any = None) -> FixedDetection:
        """Steps 1 to 7 on real frames of the shape (n, M) or (M,), in which NaN is missing.

        An ``fxpmath.Fxp`` has no NaN: mark its gaps in the boolean array ``missing``.
        """
        batch = Frames.of(frames, self.config.length, missing)
        result = self.run(batch)
        warn_of_clipping(batch, int(result.clipped.sum()), self.config.sample)
        return batch.shaped(result)

    def reconstruct(self, frames: Any, missing: Any = None) -> FixedReconstruction:
        """All nine steps, and the signal that the amplitudes describe."""
        batch = Frames.of(frames, self.config.length, missing)
        result = self.rebuild(self.run(batch), batch.missing)
        warn_of_clipping(batch, int(result.clipped.sum()), self.config.sample)
        return batch.shaped(result)

    def rebuild(self, found: FixedDetection, missing: Flags) -> FixedReconstruction:
        """The rest of :meth:`reconstruct`, after :meth:`run`."""
        amplitudes, signal, status = solver_of(self.config).solve(
            found.raw("samples"), missing, found.detected, found.overflow
        )
        earlier = {each.name: getattr(found, each.name) for each in fields(found)}
        support = found.detected & (status == Status.OK)[:, None]
        return FixedReconstruction(
            **earlier, _amplitudes=amplitudes, _signal=signal, support=support, status=status
        )

    def run(
        self, frames: Frames, kappa: Codes | None = None, floor: Codes | None = None
    ) -> FixedDetection:
        """:meth:`detect` on checked frames, with codes for κ and the floor that differ by frame."""
        config, count = self.config, len(frames)
        if kappa is None:
            kappa = np.repeat(integers([self.kappa_code], config.kappa.width), count)
        if floor is None:
            floor = np.repeat(integers([config.floor_code], config.threshold.width), count)
        shape, floats = (count, config.length), config.coefficient.width <= FLOAT_BITS
        samples = np.empty(shape, np.min_scalar_type(config.sample.min_code))
        coefficients = np.empty(shape, float if floats else object)
        energies, overflow = np.empty(count), np.zeros(count, bool)
        gaps, clipped = np.zeros((2, count), np.int64)
        # Codes wider than a float would be rounded twice on their way through one.
        quick = self._quick.usable and (frames.fmt is None or frames.fmt.width <= FLOAT_BITS)
        for rows, block in frames.blocks():
            if not (quick and self._quick(block.real, samples[rows], coefficients[rows])):
                samples[rows], clipped[rows], codes, overflow[rows] = self._exactly(block)
                coefficients[rows] = config.coefficient.real(codes) if floats else codes
            real = coefficients[rows] if floats else config.coefficient.real(coefficients[rows])
            energies[rows] = np.vecdot(real, real)
            gaps[rows] = block.missing.view(np.uint8).sum(axis=1, dtype=np.uint16)

        sigma, saturated = noise_level(config, coefficients, gaps, energies)
        level = threshold(config, sigma, kappa, floor)
        bar, above = config.threshold.real(level) if floats else level, np.empty(shape, bool)
        for rows, _ in frames.blocks():
            above[rows] = detected(coefficients[rows], bar[rows, None])
        return FixedDetection(
            config,
            samples,
            coefficients,
            sigma,
            kappa,
            level,
            above,
            available=config.length - gaps,
            overflow=overflow,
            clipped=clipped,
            sigma_saturated=saturated,
        )

    def _exactly(self, frames: Frames) -> tuple[np.ndarray, ...]:
        """In integers: the samples, how many clipped, the coefficients, and any overflow."""
        config, transform = self.config, self._transform
        samples, clipped = quantize(frames, config.sample)
        coefficients, outside = cast(
            transform.sums(samples),
            transform.sum,
            config.coefficient,
            config.rounding,
            config.overflow,
        )
        return samples, clipped.sum(axis=1), coefficients, np.asarray(outside.any(axis=1))
