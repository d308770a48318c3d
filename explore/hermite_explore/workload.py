"""The user's frames with their golden results, and how one configuration does on them."""

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hermite_model.config import Config
from hermite_model.datapath import EXACT, Datapath
from hermite_model.errors import InputError
from hermite_model.fixed.iterated import residual_of
from hermite_model.fixed.model import FixedModel
from hermite_model.fixed.results import FixedDetection, FixedReconstruction
from hermite_model.fixedpoint.formats import Flags, Reals
from hermite_model.frames import Frames
from hermite_model.golden.model import GoldenModel, basis_of
from hermite_model.golden.results import Detection, Reconstruction
from hermite_model.golden.solver import Status
from hermite_model.limits import MAX_SEARCH_SAMPLES

HELD_OUT_SHARE = 1 / 3
_FEWEST_TO_SPLIT = 6
# Within this share of T, the coefficients are taken to be spread evenly.
_NEAR = 0.1


@dataclass(frozen=True)
class Score:
    """How accurate one configuration is on a workload, against the golden model."""

    sqnr_db: float
    support_agreement: float
    """The share of frames in which both models detect the same orders."""
    overflows: int
    """The count of frames that clip, overflow or saturate σ, whether held out or not."""


@dataclass(frozen=True, eq=False)
class Workload:
    """The frames that configurations are scored on, with the golden model's results.

    Those results come from ``base`` alone, so no candidate's floor reaches them.
    """

    base: Config
    frames: Frames
    golden: Detection
    held_out: Flags
    reference: Reals
    """What the SQNR is measured against: the golden coefficients, or the golden rebuilt signal."""
    rebuilds: bool = False
    datapath: Datapath = EXACT

    @classmethod
    def of(
        cls,
        base: Config,
        frames: Reals,
        seed: int | None = None,
        *,
        rebuilds: bool = False,
        datapath: Datapath = EXACT,
    ) -> "Workload":
        """Make a workload by running the golden model on the frames.

        With a ``seed``, a random third of the frames is held out of every score.
        """
        if frames.size > MAX_SEARCH_SAMPLES:
            most = MAX_SEARCH_SAMPLES // base.length
            raise InputError(f"a search takes at most {most:,} frames of this length: use `frames`")
        batch, count = Frames.of(frames, base.length), len(frames)
        held_out = np.zeros(count, bool)
        if seed is not None and count >= _FEWEST_TO_SPLIT:
            held_out = np.random.default_rng(seed).permutation(count) < count * HELD_OUT_SHARE
        model = GoldenModel(base)
        golden = (
            model.reconstruct(frames, residual=residual_of(base)) if rebuilds else model.run(batch)
        )
        reference = golden.signal if isinstance(golden, Reconstruction) else golden.coefficients
        workload = cls(base, batch, golden, held_out, reference, rebuilds, datapath)
        if not workload.energy[~held_out].any():
            raise InputError("the frames hold no signal to measure an SQNR on")
        return workload

    @cached_property
    def energy(self) -> Reals:
        """The energy of each frame's ``reference``."""
        return np.sum(self.reference**2, axis=1)

    @property
    def counts_crossings(self) -> bool:
        """Whether a score takes in the error to expect from orders that cross the threshold.

        A rebuilt signal's score does if it must hold on unseen frames: see
        :meth:`_crossing_errors`.
        """
        return self.rebuilds and bool(self.held_out.any())

    @cached_property
    def identity(self) -> str:
        """A hash of the base configuration, the frames and any datapath, for stored results."""
        total = hashlib.sha256(repr((self.base.values(), self.base.floor_is_set)).encode())
        arrays = self.frames.real, self.frames.missing, self.held_out, np.array(self.rebuilds)
        for array in arrays:
            total.update(array.tobytes())
        if self.datapath:
            total.update(f"{self.datapath} {getattr(self.datapath.table, 'text', '')}".encode())
        return total.hexdigest()

    def by_frame(self, config: Config) -> tuple[FixedDetection, Reals, Flags]:
        """Run the fixed model: its result, each frame's error energy, and which supports agree."""
        model = FixedModel(config, self.datapath)
        fixed = model.run(self.frames)
        values = fixed.coefficients
        if self.rebuilds:
            fixed = model.rebuild(fixed, self.frames.missing)
            values = fixed.signal
        agrees = np.asarray((fixed.detected == self.golden.detected).all(axis=1))
        return fixed, np.sum((values - self.reference) ** 2, axis=1), agrees

    def score(self, config: Config) -> Score:
        """Score a configuration on the frames that are not held out."""
        fixed, noises, agrees = self.by_frame(config)
        seen, noise = ~self.held_out, float(noises[~self.held_out].sum())
        out_of_range = fixed.overflow | fixed.sigma_saturated | (fixed.clipped > 0)
        if self.datapath:
            out_of_range |= fixed.inner_overflow
        if isinstance(fixed, FixedReconstruction):
            out_of_range |= fixed.status == Status.OVERFLOW
            if self.counts_crossings:
                expected = noises[seen & agrees].sum() + self._crossing_errors(fixed)[seen].sum()
                noise = max(noise, expected)
        sqnr = decibels(self.energy[seen].sum(), noise)
        return Score(sqnr, float(agrees[seen].mean()), int(out_of_range.sum()))

    def _crossing_errors(self, fixed: FixedDetection) -> Reals:
        """The error to expect from orders that cross the threshold.

        One such order outweighs all rounding, and they are rare, so a search that only counted them
        would pick whatever was lucky. An order near T crosses with a chance set by its error.
        """
        golden, basis = self.golden, basis_of(self.base)
        level = golden.threshold[:, None]
        margin = np.abs(golden.coefficients) - level
        error = np.abs(np.abs(fixed.coefficients) - fixed.threshold[:, None] - margin)
        gain = self.base.length / np.maximum(golden.available[:, None], 1)
        # The chance error / (2 NEAR T), times the energy of a component whose c is T.
        losses = error * level / (2 * _NEAR) * gain**2 * np.sum(basis.inverse**2, axis=0)
        return np.sum(losses * (np.abs(margin) < _NEAR * level), axis=1)


def decibels(signal: float, noise: float) -> float:
    """The ratio of two energies in dB, which is infinite if there is no noise."""
    if not signal or not noise:
        return math.inf if not noise else -math.inf
    return 10 * (math.log10(signal) - math.log10(noise))
