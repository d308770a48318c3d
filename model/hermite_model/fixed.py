"""The bit-accurate model: the steps of the algorithm, each an exact value rounded once."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .casts import cast, integers
from .config import Config
from .errors import InputError, shown, suggestion
from .formats import Codes, Flags, Format, Reals
from .frames import Frames
from .kappa import rounded_kappa
from .kappa_program import evaluate, p_nn_code
from .least_squares import Status
from .samples import quantize, warn_of_clipping
from .sigma import noise_level
from .solver import solver_of
from .threshold import detected, threshold
from .transform import transform_of

# Each signal, and the key of its format.
_FORMATS = {
    **{"samples": "sample", "coefficients": "coefficient", "amplitudes": "amplitude"},
    **{name: name for name in ("sigma", "kappa", "threshold", "signal")},
}


@dataclass(frozen=True, eq=False)
class FixedDetection:
    """Arrays with the frame axis first, or without it if the frames had none.

    ``samples``, ``coefficients``, ``sigma``, ``kappa`` and ``threshold`` are real values;
    :meth:`raw` and :meth:`fxp` give them exactly.
    """

    config: Config
    _samples: Codes = field(repr=False)
    _coefficients: Codes = field(repr=False)
    _sigma: Codes = field(repr=False)
    _kappa: Codes = field(repr=False)
    _threshold: Codes = field(repr=False)
    detected: Flags
    available: NDArray[np.int64]
    """M_A, the count of samples that are not missing."""
    overflow: Flags
    """A rounded coefficient of the frame was out of range."""
    clipped: NDArray[np.int64]
    """The count of samples that were saturated."""
    sigma_saturated: Flags

    def raw(self, signal: str) -> Codes:
        """Integers in LSBs: int64 up to 62 bits, Python integers beyond."""
        self._format(signal)
        return getattr(self, f"_{signal}")

    def fxp(self, signal: str) -> Any:
        """An ``fxpmath.Fxp`` in the signal's format."""
        from fxpmath import Fxp

        word = self._format(signal)
        result = Fxp(None, word.signed, word.width, word.fraction)
        result.set_val(self.raw(signal), raw=True)
        return result

    @cached_property
    def samples(self) -> Reals:
        return self.config.sample.real(self._samples)

    @cached_property
    def coefficients(self) -> Reals:
        return self.config.coefficient.real(self._coefficients)

    @property
    def sigma(self) -> Reals:
        return self.config.sigma.real(self._sigma)

    @property
    def kappa(self) -> Reals:
        return self.config.kappa.real(self._kappa)

    @property
    def threshold(self) -> Reals:
        return self.config.threshold.real(self._threshold)

    def _format(self, signal: str) -> Format:
        formats = {
            name: getattr(self.config, key)
            for name, key in _FORMATS.items()
            if hasattr(self, f"_{name}")
        }
        if signal not in formats:
            raise InputError(f"unknown signal {shown(signal)}; {suggestion(signal, formats)}")
        return formats[signal]


@dataclass(frozen=True, eq=False)
class FixedReconstruction(FixedDetection):
    """Unless a frame's ``status`` is ``ok``, it has no support, and its signal is 0."""

    _amplitudes: Codes = field(repr=False)
    _signal: Codes = field(repr=False)
    support: Flags
    status: NDArray[np.str_]
    """``ok``, ``empty``, ``too-many``, ``ill-conditioned`` or ``overflow``."""

    @cached_property
    def amplitudes(self) -> Reals:
        """By order, and 0 off the support."""
        return self.config.amplitude.real(self._amplitudes)

    @cached_property
    def signal(self) -> Reals:
        return self.config.signal.real(self._signal)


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
        self._transform = transform_of(self.config)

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
        config, count = self.config, len(frames.values)
        if kappa is None:
            kappa = np.repeat(integers([self.kappa_code], config.kappa.width), count)
        if floor is None:
            floor = np.repeat(integers([config.floor_code], config.threshold.width), count)
        blocks = zip(*map(self._front, frames.blocks()), strict=True)
        samples, clipped, coefficients, overflow = map(np.concatenate, blocks)
        gaps = frames.missing.sum(axis=1)
        sigma, saturated = noise_level(config, coefficients, gaps)
        level = threshold(config, sigma, kappa, floor)
        return FixedDetection(
            config,
            samples,
            coefficients,
            sigma,
            kappa,
            level,
            detected(coefficients, level[:, None]),
            available=config.length - gaps,
            overflow=overflow,
            clipped=clipped,
            sigma_saturated=saturated,
        )

    def _front(self, frames: Frames) -> tuple[np.ndarray, ...]:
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
