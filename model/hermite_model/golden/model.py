"""The golden model: the paper's nine steps in float64, on unquantized samples."""

from typing import Any, Literal

import numpy as np

from ..basis import hermite_basis
from ..config import Config
from ..errors import InputError, quoted
from ..fixedpoint.formats import Flags, Reals
from ..frames import Frames
from .inverse import inverse
from .iterated import DEFAULT_RESIDUAL, iterate
from .kappa import equation_53, equation_56
from .results import Detection, Reconstruction
from .sigma import noise_level
from .solver import least_squares
from .threshold import detected, rounding_floor, threshold
from .transform import transform


class GoldenModel:
    """The paper's method in floating point, against which all else is measured.

    κ comes from the paper's eq. 56, or with ``equation=53`` from the exact form.
    """

    def __init__(self, config: Config | None = None, equation: Literal[53, 56] = 56) -> None:
        if equation not in (53, 56):
            raise InputError(f"equation must be 53 or 56, not {quoted(equation)}")
        self.config = config or Config()
        point = self.config.length, self.config.p_nn
        self.kappa = float(equation_56(*point).kappa) if equation == 56 else equation_53(*point)
        self._basis = hermite_basis(self.config.length, self.config.scale)

    def detect(self, frames: Any, missing: Any = None) -> Detection:
        """Run steps 1 to 7 on real frames of the shape (n, M) or (M,), in which NaN is missing."""
        batch = Frames.of(frames, self.config.length, missing)
        return batch.shaped(self.run(batch))

    def reconstruct(
        self,
        frames: Any,
        missing: Any = None,
        method: Literal["single", "iterated"] = "single",
        residual: float = DEFAULT_RESIDUAL,
    ) -> Reconstruction:
        """Run all nine steps, and rebuild the signal from the amplitudes (eq. 8).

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
            support = first.detected.copy()
            amplitudes, status = least_squares(*problem, support)
        else:
            support, amplitudes, status = iterate(
                *problem, self._pass, residual, self.config.max_components
            )
        signal = inverse(self._basis, amplitudes)
        return batch.shaped(
            Reconstruction(
                **vars(first), support=support, amplitudes=amplitudes, signal=signal, status=status
            )
        )

    def run(
        self, frames: Frames, kappa: Reals | None = None, floor: Reals | None = None
    ) -> Detection:
        """Run steps 2 to 7 on a checked batch. ``kappa`` and ``floor`` may differ by frame."""
        config, count, gaps = self.config, len(frames), frames.missing.sum(axis=1)
        coefficients = transform(self._basis, frames.real)  # eq. 5
        sigma = noise_level(self._basis, coefficients, gaps, config.noise_rms)  # step 3
        kappa = np.full(count, self.kappa) if kappa is None else kappa  # eq. 56
        level = threshold(sigma, kappa, self._floor(coefficients) if floor is None else floor)
        above, available = detected(coefficients, level), config.length - gaps
        return Detection(coefficients, sigma, kappa, level, above, available, np.zeros(count, bool))

    def _floor(self, coefficients: Reals) -> Reals | float:
        config = self.config
        return config.threshold_floor if config.floor_is_set else rounding_floor(coefficients)

    def _pass(self, samples: Reals, missing: Flags) -> tuple[Reals, Flags]:
        found = self.run(Frames(samples, missing))
        return found.coefficients, found.detected
