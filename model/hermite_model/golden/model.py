"""The golden model: the paper's nine steps in float64, on unquantized samples."""

from typing import Any, Literal

import numpy as np

from ..basis import Basis, hermite_basis
from ..config import Config
from ..errors import InputError, quoted
from ..fixedpoint.formats import Flags, Reals
from ..frames import Frames
from .doubt import (
    MISFIT_FACTOR,
    Doubt,
    fewest_with_prior,
    fits_poorly,
    keeps_rail,
    surplus_samples,
    with_doubts,
)
from .inverse import inverse
from .iterated import DEFAULT_RESIDUAL, iterate
from .kappa import equation_53, equation_56
from .prior import with_prior
from .results import Detection, Reconstruction
from .sigma import noise_level
from .solver import Status, least_squares
from .support import with_largest
from .threshold import detected, rounding_floor, threshold
from .transform import transform


def basis_of(config: Config) -> Basis:
    """The Hermite functions of the orders that a configuration computes."""
    return hermite_basis(config.length, config.scale).first(config.order_count)


class GoldenModel:
    """The paper's method in floating point, against which all else is measured.

    κ comes from the paper's eq. 56, or with ``equation=53`` from the exact form.
    """

    def __init__(self, config: Config | None = None, equation: Literal[53, 56] = 56) -> None:
        if equation not in (53, 56):
            raise InputError(f"equation must be 53 or 56, not {quoted(equation)}")
        self.config = config or Config()
        point = self.config.order_count, self.config.p_nn
        self.kappa = float(equation_56(*point).kappa) if equation == 56 else equation_53(*point)
        self._whole = hermite_basis(self.config.length, self.config.scale)
        self._basis = basis_of(self.config)

    def detect(self, frames: Any, missing: Any = None) -> Detection:
        """Run steps 1 to 7 on real frames of the shape (n, M) or (M,), in which NaN is missing."""
        batch = Frames.of(frames, self.config.length, missing)
        return batch.shaped(self.run(batch))

    def reconstruct(
        self,
        frames: Any,
        missing: Any = None,
        method: Literal["single", "iterated", "prior"] | None = None,
        residual: float | None = None,
    ) -> Reconstruction:
        """Run all nine steps, and rebuild the signal from the amplitudes (eq. 8).

        The ``iterated`` method repeats them on what is left, until that is ``residual`` of the
        frame or there are ``max_components`` orders. Both arguments default to the configuration's.
        """
        if method not in (None, "single", "iterated", "prior"):
            raise InputError(f"method must be single, iterated or prior, not {quoted(method)}")
        if method == "prior" and not self.config.prior:
            raise InputError("the method prior needs a configuration that has a prior")
        if not 0 <= (residual or 0) < 1:
            raise InputError(f"residual must be from 0 to under 1, not {quoted(residual)}")
        batch = Frames.of(frames, self.config.length, missing)
        return batch.shaped(self.rebuild(self.run(batch), batch, method, residual))

    def rebuild(
        self,
        first: Detection,
        frames: Frames,
        method: str | None = None,
        residual: float | None = None,
    ) -> Reconstruction:
        """Run steps 8 and 9, and the inverse transform, on the detection of a batch."""
        config, problem = self.config, (self._basis, frames.real, frames.missing)
        room = np.minimum(min(config.max_components, config.order_count), first.available)
        misfit = None
        if config.prior and method in (None, "prior"):
            support, amplitudes, status, misfit = with_prior(*problem, config.prior)
        elif (method or config.method) == "iterated":
            residual = next(
                r for r in (residual, config.residual, DEFAULT_RESIDUAL) if r is not None
            )
            support, amplitudes, status = iterate(*problem, self._pass, residual, room)
        else:
            support = first.detected.copy()
            if config.excess == "largest":
                support &= with_largest(np.zeros_like(support), first.coefficients, support, room)
            amplitudes, status = least_squares(*problem, support)
        signal = inverse(self._basis, amplitudes)

        available = first.available
        reasons = {Doubt.RAIL: keeps_rail(config, frames.real)}
        if misfit is None:
            solved = status == Status.OK
            reasons[Doubt.FEW_SAMPLES] = surplus_samples(config.length, available, support) < 0
            reasons[Doubt.POOR_FIT] = fits_poorly(
                config, self._basis, frames, support, signal, solved
            )
        else:
            reasons[Doubt.FEW_SAMPLES] = available < fewest_with_prior(config)
            reasons[Doubt.POOR_FIT] = misfit > MISFIT_FACTOR * available
        status, doubt = with_doubts(config, status, available, reasons)

        if config.fill == "gaps":
            signal = np.where(frames.missing, signal, frames.real)
        return Reconstruction(
            **vars(first),
            support=support,
            amplitudes=amplitudes,
            signal=signal,
            status=status,
            misfit=misfit,
            doubt=doubt,
        )

    def run(
        self, frames: Frames, kappa: Reals | None = None, floor: Reals | None = None
    ) -> Detection:
        """Run steps 2 to 7 on a checked batch. ``kappa`` and ``floor`` may differ by frame."""
        config, count, gaps = self.config, len(frames), frames.missing.sum(axis=1)
        coefficients = transform(self._basis, frames.real)  # eq. 5
        # By Parseval, these have the energy of all M coefficients.
        terms = frames.real * np.sqrt(self._whole.weights) if config.is_truncated else coefficients
        sigma = noise_level(self._whole, terms, gaps, config.noise_rms)  # step 3
        kappa = np.full(count, self.kappa) if kappa is None else kappa  # eq. 56
        level = threshold(sigma, kappa, self._floor(terms) if floor is None else floor)
        above, available = detected(coefficients, level), config.length - gaps
        return Detection(coefficients, sigma, kappa, level, above, available, np.zeros(count, bool))

    def _floor(self, coefficients: Reals) -> Reals | float:
        config = self.config
        return config.threshold_floor if config.floor_is_set else rounding_floor(coefficients)

    def _pass(self, samples: Reals, missing: Flags) -> tuple[Reals, Flags]:
        found = self.run(Frames(samples, missing))
        return found.coefficients, found.detected
