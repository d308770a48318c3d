"""The fixed model: the paper's steps on integer codes, rounded where a datapath says."""

from copy import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..config import Config
from ..config.keys import Fill
from ..datapath import DatapathSource, datapath_of
from ..fixedpoint.formats import Codes, Flags
from ..fixedpoint.integers import integers
from ..frames import Frames
from ..golden.doubt import Doubt, with_doubts
from ..methods import method_of
from ..methods.method import FixedProblem
from .float_shortcut import FloatShortcut
from .kappa import kappa_code
from .nodes.codes import NodeCodes, node_codes
from .nodes.events import empty_stages
from .results import FixedDetection, FixedReconstruction
from .samples import checked_codes, quantize, warn_of_clipping
from .sigma import energy_terms, noise_level, saturated
from .threshold import detected, threshold
from .transform import transform, transform_of


class FixedModel:
    """The bit-accurate model: it computes what the hardware does, bit for bit.

    The steps are methods on integer codes, with the frame axis first. A subclass may replace any
    of them. A ``datapath`` says where a design rounds inside the steps; our own cores do not.
    """

    def __init__(self, config: Config | None = None, datapath: DatapathSource = None) -> None:
        self.config = (config or Config()).framed
        self.datapath = datapath_of(datapath)
        self.kappa_code: Any = kappa_code(self.config, self.datapath)
        self.floor_code: Any = self.config.floor_code
        self._loaded_priors: Codes | None = None
        # These two are called for their errors: a wrong ROM, and a node that is not formed.
        transform_of(self.config, self.datapath)
        if self.datapath:
            empty_stages(self.config, self.datapath)
        is_ours = type(self) is FixedModel and not (self.datapath or self.config.is_truncated)
        self._shortcut = FloatShortcut(self.config) if is_ours else None

    def detect_codes(self, samples: ArrayLike, missing: ArrayLike | None = None) -> FixedDetection:
        """Run steps 2 to 7 of the algorithm on sample codes of the shape (n, M) or (M,)."""
        frames = checked_codes(self.config, samples, missing)
        gaps = frames.missing.sum(axis=1)

        coefficients, overflow = self.transform(frames.values)  # eq. 5
        terms = energy_terms(self.config, frames.values, coefficients)
        sigma = self.noise_level(terms, gaps)  # step 3
        threshold = self.threshold(sigma)  # eq. 56
        detected = self.detected(coefficients, threshold)  # step 7

        kappa = self._by_frame(self.kappa_code, len(frames), self.config.kappa.width)
        result = FixedDetection(
            config=self.config,
            _samples=frames.values,
            _coefficients=coefficients,
            _sigma=sigma,
            _kappa=kappa,
            _threshold=threshold,
            detected=detected,
            available=self.config.length - gaps,
            overflow=overflow,
            clipped=np.zeros_like(gaps),
            sigma_saturated=saturated(self.config, terms, gaps, sigma, datapath=self.datapath),
            datapath=self.datapath,
        )
        return frames.shaped(result)

    def transform(self, samples: Codes) -> tuple[Codes, Flags]:
        """Step 2: the coefficients of frames whose gaps are 0, and which frames overflowed."""
        return transform(self.config, integers(samples, self.config.sample.width), self.datapath)

    def noise_level(self, coefficients: Codes, gaps: Codes) -> Codes:
        """Step 3: σ of each frame, from its coefficients and its count of missing samples.

        Under a ``highest_order`` it is given the samples in the coefficients' place.
        """
        return noise_level(self.config, coefficients, np.asarray(gaps), self.datapath)

    def threshold(self, sigma: Codes) -> Codes:
        """Steps 4 to 6: T = σ κ of each frame, raised to the floor."""
        return threshold(
            self.config, sigma, self.kappa_code, self.floor_code, datapath=self.datapath
        )

    def detected(self, coefficients: Codes, threshold: Codes) -> Flags:
        """Step 7: which orders of each frame have |c| > T."""
        codes = integers(coefficients, self.config.coefficient.width + 1)
        return detected(codes, threshold, self.datapath)

    def nodes(self, samples: ArrayLike, missing: ArrayLike | None = None) -> dict[str, NodeCodes]:
        """Give the codes at every node of the datapath, for sample codes as in ``detect_codes``."""
        return node_codes(self.detect_codes(samples, missing))

    def rebuild(self, found: FixedDetection, missing: Flags) -> FixedReconstruction:
        """Run steps 8 and 9 and the inverse transform on a batch, and judge each frame."""
        config = self.config
        method = method_of(config)
        result = self.solve_unjudged(found, missing)
        samples = result.raw("samples")
        at_rail = (samples == config.sample.min_code) | (samples == config.sample.max_code)
        doubts = method.fixed_doubts(result, missing)
        reasons = {
            Doubt.RAIL: at_rail.any(axis=1),
            Doubt.FEW_SAMPLES: method.surplus_samples(config, result.available, result.support) < 0,
            **doubts.reasons,
        }
        status, doubt = with_doubts(config, result.status, result.available, reasons)
        return replace(result, status=status, doubt=doubt, fit_margin=doubts.fit_margin)

    def solve_unjudged(self, found: FixedDetection, missing: Flags) -> FixedReconstruction:
        """Do what :meth:`rebuild` does, but call every solved frame ``ok``, which is quicker."""
        config = self.config
        problem = FixedProblem(found, missing, detect=self.run, loaded_priors=self._loaded_priors)
        result = method_of(config).solve_fixed(problem)
        if config.fill is Fill.ALL:
            return result
        shift = config.signal.fraction - config.sample.fraction
        kept = integers(found.raw("samples"), config.signal.width) << shift
        return replace(result, _signal=np.where(missing, result.raw("signal"), kept))

    def detect(self, frames: Any, missing: Any = None) -> FixedDetection:
        """Run steps 1 to 7 on real frames of the shape (n, M) or (M,), in which NaN is missing.

        An ``fxpmath.Fxp`` has no NaN: mark its gaps in the boolean array ``missing``.
        """
        batch = Frames.of(frames, self.config.length, missing)
        result = self.run(batch)
        warn_of_clipping(batch, int(result.clipped.sum()), self.config.sample)
        return batch.shaped(result)

    def reconstruct(self, frames: Any, missing: Any = None) -> FixedReconstruction:
        """Run all nine steps on real frames, and rebuild the signal from the amplitudes."""
        batch = Frames.of(frames, self.config.length, missing)
        result = self.rebuild(self.run(batch), batch.missing)
        warn_of_clipping(batch, int(result.clipped.sum()), self.config.sample)
        return batch.shaped(result)

    def run(
        self, frames: Frames, kappa: Codes | None = None, floor: Codes | None = None
    ) -> FixedDetection:
        """Quantize a checked batch, and run steps 2 to 7 on it.

        ``kappa`` and ``floor`` are codes, and may differ by frame.
        """
        config = self.config
        given_kappa = self.kappa_code if kappa is None else kappa
        given_floor = self.floor_code if floor is None else floor
        kappa = self._by_frame(given_kappa, len(frames), config.kappa.width)
        floor = self._by_frame(given_floor, len(frames), config.threshold.width)
        if self._shortcut:
            return self._shortcut.detect(frames, kappa, floor)
        samples, clipped = quantize(frames, config.sample)
        result = self.with_settings(kappa, floor).detect_codes(samples, frames.missing)
        return replace(result, clipped=clipped.sum(axis=1))

    def with_settings(self, kappa: Codes, floor: Codes) -> Self:
        """Make a copy whose steps take these codes of κ and of the floor, one for each frame."""
        model = copy(self)
        model.kappa_code = _one_if_all_alike(kappa)
        model.floor_code = _one_if_all_alike(floor)
        return model

    def with_loaded_priors(self, codes: Codes | None) -> Self:
        """Make a copy that solves each frame with its own row of a prior's codes, if given."""
        model = copy(self)
        model._loaded_priors = codes
        return model

    @staticmethod
    def _by_frame(codes: Codes | int, count: int, width: int) -> Codes:
        """Make an array with a code for each of ``count`` frames, from one code or that many."""
        return np.broadcast_to(integers(codes, width), count).copy()


def _one_if_all_alike(codes: Codes) -> Codes | int:
    """Reduce codes that are all equal to one integer.

    A step of a user's own then meets an array only where a register has changed.
    """
    return int(codes[0]) if len(codes) and (codes == codes[0]).all() else codes
