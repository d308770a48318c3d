"""The user's frames with their golden results, and how one configuration does on them."""

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..config import Config
from ..errors import InputError
from ..fixed import FixedModel
from ..formats import Flags, Reals
from ..frames import Frames
from ..golden import Detection, GoldenModel, Reconstruction
from ..least_squares import Status
from ..limits import MAX_SEARCH_SAMPLES

HELD_OUT_SHARE = 1 / 3
_FEWEST_TO_SPLIT = 6


@dataclass(frozen=True)
class Score:
    sqnr_db: float
    support_agreement: float
    overflows: int
    """Frames that clip, overflow or saturate σ: among all, held out or not."""


@dataclass(frozen=True, eq=False)
class Workload:
    """The golden results come from ``base`` alone, so no candidate's floor reaches them."""

    base: Config
    frames: Frames
    golden: Detection
    held_out: Flags
    truth: Reals
    """What the SQNR is of: the golden coefficients, or the golden model's rebuilt signal."""
    rebuilds: bool = False

    @classmethod
    def of(
        cls, base: Config, frames: Reals, seed: int | None = None, *, rebuilds: bool = False
    ) -> "Workload":
        """With a ``seed``, a random third of the frames is held out of every score."""
        if frames.size > MAX_SEARCH_SAMPLES:
            most = MAX_SEARCH_SAMPLES // base.length
            raise InputError(f"a search takes at most {most:,} frames of this length: use --frames")
        batch, count = Frames.of(frames, base.length), len(frames)
        held_out = np.zeros(count, bool)
        if seed is not None and count >= _FEWEST_TO_SPLIT:
            held_out = np.random.default_rng(seed).permutation(count) < count * HELD_OUT_SHARE
        model = GoldenModel(base)
        golden = model.reconstruct(frames) if rebuilds else model.run(batch)
        truth = golden.signal if isinstance(golden, Reconstruction) else golden.coefficients
        workload = cls(base, batch, golden, held_out, truth, rebuilds)
        if not workload.signal[~held_out].any():
            raise InputError("the frames hold no signal to measure an SQNR on")
        return workload

    @cached_property
    def signal(self) -> Reals:
        """Each frame's energy."""
        return np.sum(self.truth**2, axis=1)

    @cached_property
    def identity(self) -> str:
        total = hashlib.sha256(repr((self.base.to_dict(), self.base.floor_is_set)).encode())
        for array in (
            self.frames.real,
            self.frames.missing,
            self.held_out,
            np.array(self.rebuilds),
        ):
            total.update(array.tobytes())
        return total.hexdigest()

    def by_frame(self, config: Config) -> tuple[Reals, Flags, Flags]:
        """The energy of the error, whether the support agrees, and whether it is out of range."""
        model = FixedModel(config)
        fixed = model.run(self.frames)
        values, out_of_range = (
            fixed.coefficients,
            fixed.overflow | fixed.sigma_saturated | (fixed.clipped > 0),
        )
        if self.rebuilds:
            rebuilt = model.rebuild(fixed, self.frames.missing)
            values, out_of_range = (
                rebuilt.signal,
                out_of_range | (rebuilt.status == Status.OVERFLOW),
            )
        agrees = np.asarray((fixed.detected == self.golden.detected).all(axis=1))
        return np.sum((values - self.truth) ** 2, axis=1), agrees, out_of_range

    def score(self, config: Config) -> Score:
        noise, agrees, out_of_range = self.by_frame(config)
        seen = ~self.held_out
        sqnr = decibels(self.signal[seen].sum(), noise[seen].sum())
        return Score(sqnr, float(agrees[seen].mean()), int(out_of_range.sum()))


def decibels(signal: float, noise: float) -> float:
    if not signal or not noise:
        return math.inf if not noise else -math.inf
    return 10 * (math.log10(signal) - math.log10(noise))
