"""The golden model: the paper's nine steps in float64, on unquantized samples."""

from typing import Any, Literal

import numpy as np

from ..basis import hermite_basis
from ..config import Config
from ..config.keys import Fill, MethodName
from ..errors import InputError, quoted
from ..fixedpoint.formats import Reals
from ..frames import Frames
from ..methods import METHODS, method_of
from ..methods.method import FloatProblem, Method
from .doubt import Doubt, keeps_rail, with_doubts
from .inverse import inverse
from .kappa import equation_53, equation_56
from .results import Detection, Reconstruction
from .sigma import noise_level
from .threshold import detected, rounding_floor, threshold
from .transform import basis_of, transform


class GoldenModel:
    """The paper's method in floating point, against which all else is measured.

    κ comes from the paper's eq. 56, or with ``equation=53`` from the exact form.
    """

    def __init__(self, config: Config | None = None, equation: Literal[53, 56] = 56) -> None:
        if equation not in (53, 56):
            raise InputError(f"equation must be 53 or 56, not {quoted(equation)}")
        self.config = (config or Config()).framed
        if equation == 56:
            self.kappa = float(equation_56(self.config.order_count, self.config.p_nn).kappa)
        else:
            self.kappa = equation_53(self.config.order_count, self.config.p_nn)
        self._whole_basis = hermite_basis(self.config.length, self.config.scale)
        self._basis = basis_of(self.config)

    def detect(self, frames: Any, missing: Any = None) -> Detection:
        """Run steps 1 to 7 on real frames of the shape (n, M) or (M,), in which NaN is missing."""
        batch = Frames.of(frames, self.config.length, missing)
        return batch.shaped(self.run(batch))

    def reconstruct(
        self,
        frames: Any,
        missing: Any = None,
        method: str | None = None,
        residual: float | None = None,
    ) -> Reconstruction:
        """Run all nine steps, and rebuild the signal from the amplitudes (eq. 8).

        The ``iterated`` method repeats them on what is left, until that is ``residual`` of the
        frame or there are ``max_components`` orders. Both arguments default to the configuration's.
        """
        if method not in (None, *METHODS):
            raise InputError(f"method must be single, iterated or prior, not {quoted(method)}")
        if method == MethodName.PRIOR and not self.config.prior:
            raise InputError("the method prior needs a configuration that has a prior")
        if residual and not 0 <= residual < 1:
            raise InputError(f"residual must be from 0 to under 1, not {quoted(residual)}")
        batch = Frames.of(frames, self.config.length, missing)
        chosen = METHODS[MethodName(method)] if method else None
        return batch.shaped(self.rebuild(self.run(batch), batch, chosen, residual))

    def rebuild(
        self,
        first: Detection,
        frames: Frames,
        method: Method | None = None,
        residual: float | None = None,
    ) -> Reconstruction:
        """Run steps 8 and 9, and the inverse transform, on the detection of a batch."""
        config = self.config
        method = method or method_of(config)
        problem = FloatProblem(
            config=config,
            basis=self._basis,
            frames=frames,
            first=first,
            detect=self.run,
            residual=config.residual if residual is None else residual,
        )
        solution = method.solve_float(problem)
        signal = inverse(self._basis, solution.amplitudes)

        surplus = method.surplus_samples(config, first.available, solution.support)
        reasons = {
            Doubt.RAIL: keeps_rail(config, frames.real),
            Doubt.FEW_SAMPLES: surplus < 0,
            Doubt.POOR_FIT: method.fits_poorly(problem, solution, signal),
        }
        status, doubt = with_doubts(config, solution.status, first.available, reasons)
        if config.fill is Fill.GAPS:
            signal = np.where(frames.missing, signal, frames.real)
        return Reconstruction(
            **vars(first),
            support=solution.support,
            amplitudes=solution.amplitudes,
            signal=signal,
            status=status,
            misfit=solution.misfit,
            doubt=doubt,
        )

    def run(
        self, frames: Frames, kappa: Reals | None = None, floor: Reals | None = None
    ) -> Detection:
        """Run steps 2 to 7 on a checked batch. ``kappa`` and ``floor`` may differ by frame."""
        config = self.config
        gaps = frames.missing.sum(axis=1)
        coefficients = transform(self._basis, frames.real)  # eq. 5
        terms = self._energy_terms(frames.real, coefficients)
        sigma = noise_level(self._whole_basis, terms, gaps, config.noise_rms)  # step 3
        if kappa is None:
            kappa = np.full(len(frames), self.kappa)
        level = threshold(sigma, kappa, self._floor(terms) if floor is None else floor)  # eq. 56
        return Detection(
            coefficients=coefficients,
            sigma=sigma,
            kappa=kappa,
            threshold=level,
            detected=detected(coefficients, level),  # step 7
            available=config.length - gaps,
            overflow=np.zeros(len(frames), bool),
        )

    def _energy_terms(self, samples: Reals, coefficients: Reals) -> Reals:
        """M values for each frame, whose squares sum to the Σ c² of all M orders.

        They are the coefficients, or by Parseval the weighted samples if some orders are left out.
        """
        if self.config.is_truncated:
            return samples * np.sqrt(self._whole_basis.weights)
        return coefficients

    def _floor(self, energy_terms: Reals) -> Reals | float:
        config = self.config
        return config.threshold_floor if config.floor_is_set else rounding_floor(energy_terms)
