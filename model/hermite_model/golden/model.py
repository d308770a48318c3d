"""The golden model: the paper's nine steps in float64, on unquantized samples."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ..basis import hermite_basis
from ..config import Config
from ..errors import InputError, quoted
from ..fixedpoint.formats import Flags, Reals
from ..frames import Frames
from .iterated import DEFAULT_RESIDUAL, iterate
from .kappa import equation_53, equation_56
from .solver import least_squares, norms


@dataclass(frozen=True, eq=False)
class Detection:
    """Arrays with the frame axis first, or without it if the frames had none."""

    coefficients: Reals
    sigma: Reals
    kappa: Reals
    threshold: Reals
    detected: Flags
    available: NDArray[np.int64]
    """M_A, the count of samples that are not missing."""
    overflow: Flags
    """Never set: it is here so that the results of both models read alike."""


@dataclass(frozen=True, eq=False)
class Reconstruction(Detection):
    """The fields of :class:`Detection` are those of the first pass."""

    support: Flags
    amplitudes: Reals
    """By order, and 0 off the support."""
    signal: Reals
    status: NDArray[np.str_]
    """``ok``, ``empty``, ``too-many`` or ``ill-conditioned``."""


class GoldenModel:
    """κ comes from the paper's eq. 56, or with ``equation=53`` from the exact form."""

    def __init__(self, config: Config | None = None, *, equation: Literal[53, 56] = 56) -> None:
        if equation not in (53, 56):
            raise InputError(f"equation must be 53 or 56, not {quoted(equation)}")
        self.config = config or Config()
        point = self.config.length, self.config.p_nn
        self.kappa = float(equation_56(*point).kappa) if equation == 56 else equation_53(*point)
        self._basis = hermite_basis(self.config.length, self.config.scale)

    def detect(self, frames: Any, missing: Any = None) -> Detection:
        """Steps 1 to 7 on real frames of the shape (n, M) or (M,), in which NaN is missing."""
        batch = Frames.of(frames, self.config.length, missing)
        return batch.shaped(self.run(batch))

    def reconstruct(
        self,
        frames: Any,
        missing: Any = None,
        *,
        method: Literal["single", "iterated"] = "single",
        residual: float = DEFAULT_RESIDUAL,
    ) -> Reconstruction:
        """All nine steps, and the signal that the amplitudes describe (eq. 8).

        The ``iterated`` method repeats them on what is left, until that is ``residual`` of the
        frame or there are ``max_components`` orders.
        """
        if method not in ("single", "iterated"):
            raise InputError(f"method must be single or iterated, not {quoted(method)}")
        if not 0 <= residual < 1:
            raise InputError(f"residual must be from 0 to under 1, not {quoted(residual)}")
        batch = Frames.of(frames, self.config.length, missing)
        first, problem = self.run(batch), (self._basis, batch.real, batch.missing)
        if method == "single":
            support, (amplitudes, status) = first.detected, least_squares(*problem, first.detected)
        else:
            support, amplitudes, status = iterate(
                *problem, self._pass, residual, self.config.max_components
            )
        signal = amplitudes @ self._basis.inverse.T
        solution: dict[str, Any] = {
            "support": support,
            "amplitudes": amplitudes,
            "signal": signal,
            "status": status,
        }
        return batch.shaped(Reconstruction(**vars(first) | solution))

    def _pass(self, samples: Reals, missing: Flags) -> tuple[Reals, Flags]:
        found = self.run(Frames(samples, missing))
        return found.coefficients, found.detected

    def run(
        self, frames: Frames, kappa: Reals | None = None, floor: Reals | None = None
    ) -> Detection:
        """:meth:`detect` on checked frames, with a κ and a floor that differ by frame."""
        length, count = self.config.length, len(frames.values)
        coefficients = frames.real @ self._basis.forward.T
        size = norms(coefficients)
        gaps = frames.missing.sum(axis=1)
        noise = self.config.noise_rms * self._basis.row_norm * np.sqrt(1 - gaps / length)
        sigma = np.hypot(size * np.sqrt(gaps / (length * (length - 1))), noise)
        if kappa is None:
            kappa = np.full(count, self.kappa)
        if floor is None and self.config.floor_is_set:
            floor = np.full(count, self.config.threshold_floor)
        if floor is None:
            # With no gaps σ is 0, and the transform's own rounding would count as signal.
            floor = 16 * length * math.ulp(1.0) * size
        threshold = np.maximum(sigma * kappa, floor)
        detected = np.abs(coefficients) > threshold[:, None]
        return Detection(
            coefficients, sigma, kappa, threshold, detected, length - gaps, np.zeros(count, bool)
        )
