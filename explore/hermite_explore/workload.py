"""The user's frames with their golden results, and how one design does on them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from hermite_model.config import Config
from hermite_model.config.keys import Effect, Step, keys_with
from hermite_model.datapath import EXACT, Datapath
from hermite_model.errors import InputError
from hermite_model.fixed.model import FixedModel
from hermite_model.fixed.nodes.overflows import find_harm, out_of_range
from hermite_model.fixed.results import FixedDetection, FixedReconstruction
from hermite_model.fixedpoint.formats import Flags, Reals
from hermite_model.frames import Frames
from hermite_model.golden.model import GoldenModel
from hermite_model.golden.results import Detection, Reconstruction
from hermite_model.golden.solver import Status
from hermite_model.golden.transform import basis_of
from hermite_model.methods import method_of
from hermite_model.methods.iterated import fixed_residual
from hermite_model.methods.prior_words import PriorDoesNotFit

from .inputs import Input

HELD_OUT_SHARE = 1 / 3
"""The share of the frames that a search does not see, and on which its winner is then judged."""
GOLDEN_KEYS = keys_with(steps=set(Step) - {Step.FRAME}, effects=[Effect.GOLDEN])
"""The keys that change the golden model's results on the same frames."""

# Of fewer frames than this, none are held out.
_FEWEST_TO_SPLIT = 6
# Within this share of T, the coefficients are taken to be spread evenly.
_NEAR = 0.1
# The RMS of 16 samples of noise alone passes this many times its own in 1 frame of 350.
_OVER_NOISE = 1.5
# Each variant of a workload holds golden results for every frame, so few are kept.
_KEPT_VARIANTS = 2

FrameNumbers = NDArray[np.intp]
"""The positions of some frames among all those of a workload."""


@dataclass(frozen=True)
class Score:
    """How accurate one design is on a workload. Each figure is that of the worst input."""

    sqnr_db: float
    """The SQNR of all frames together, or else the one that the workload's share of them reach."""
    support_agreement: float
    """The share of frames in which both models detect the same orders."""
    overflows: int
    """The count of frames, in all inputs, that the formats or the datapath do not hold."""


class ModelRun(NamedTuple):
    """The fixed model's result on a workload, and how each frame compares."""

    fixed: FixedDetection
    noise: Reals
    """The energy of each frame's error."""
    agrees: Flags
    """Whether both models find the same orders, in each frame."""


@dataclass(frozen=True, eq=False)
class Workload:
    """The frames that designs are scored on, with the golden model's results under ``base``."""

    base: Config
    inputs: Sequence[Input]
    rebuilds: bool = False
    """Whether the SQNR is of the rebuilt signal, and not of the coefficients."""
    share: float | None = None
    """The share of the frames with a signal that must each reach an SQNR. None pools them."""
    seed: int | None = None
    """With a seed, a random third of a lone input is held out of every pooled score."""
    _variants: dict[Any, Self] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        for given, rows in zip(self.inputs, self.scored, strict=True):
            if not self.energy[rows].any():
                where = f" of {given.name}" if len(self.inputs) > 1 else ""
                raise InputError(f"the frames{where} hold no signal to measure an SQNR on")

    @cached_property
    def frames(self) -> Frames:
        """The frames of all inputs, one input after another."""
        return Frames.of(np.concatenate([each.frames for each in self.inputs]), self.base.length)

    @cached_property
    def rows(self) -> list[FrameNumbers]:
        """For each input, the numbers of its frames among all ``frames``."""
        ends = accumulate((len(each.frames) for each in self.inputs), initial=0)
        return [np.arange(start, stop) for start, stop in pairwise(ends)]

    @cached_property
    def golden(self) -> Detection:
        """The golden model's results."""
        model = GoldenModel(self.base)
        found = model.run(self.frames)
        if self.rebuilds:
            return model.rebuild(found, self.frames, residual=fixed_residual(self.base))
        return found

    @property
    def detects(self) -> bool:
        """Whether what is scored rests on a detection."""
        return not self.rebuilds or method_of(self.base).detects

    @property
    def has_truth(self) -> bool:
        """Whether the SQNR is measured against the user's whole frames."""
        return self.inputs[0].truth is not None

    @cached_property
    def reference(self) -> Reals:
        """What the SQNR is measured against: the truth, or what the golden model gives."""
        if self.has_truth:
            return np.concatenate([each.truth.frames for each in self.inputs if each.truth])
        return self._golden_values

    @cached_property
    def golden_noise(self) -> Reals:
        """The energy of the golden model's own error in each frame, against the truth."""
        return np.sum((self._golden_values - self.reference) ** 2, axis=1)

    @property
    def _golden_values(self) -> Reals:
        golden = self.golden
        return golden.signal if isinstance(golden, Reconstruction) else golden.coefficients

    @cached_property
    def energy(self) -> Reals:
        """The energy of each frame's ``reference``."""
        return np.sum(self.reference**2, axis=1)

    @cached_property
    def holds_signal(self) -> Flags:
        """Which frames have a detection, or else stand clear of ``noise_rms``."""
        noise = (_OVER_NOISE * self.base.noise_rms) ** 2 * self.golden.available
        above_noise = np.sum(self.frames.real**2, axis=1) > noise
        has_detection = self.golden.detected.any(axis=1)
        return np.asarray((self.energy > 0) & (above_noise | has_detection))

    @property
    def is_pooled(self) -> bool:
        """Whether the goal is one SQNR over all frames, against the golden model."""
        return len(self.inputs) == 1 and self.share is None and not self.has_truth

    @cached_property
    def held_out(self) -> Flags:
        """Flag the frames that no score sees. There are none unless the goal is a pooled one."""
        count = len(self.frames)
        if self.seed is None or count < _FEWEST_TO_SPLIT or not self.is_pooled:
            return np.zeros(count, bool)
        ranks = np.random.default_rng(self.seed).permutation(count)
        return ranks < count * HELD_OUT_SHARE

    @cached_property
    def scored(self) -> list[FrameNumbers]:
        """For each input, the numbers of the frames that its SQNR is of."""
        counted = ~self.held_out if self.share is None else self.holds_signal
        return [rows[counted[rows]] for rows in self.rows]

    @property
    def counts_crossings(self) -> bool:
        """Whether a score takes in the error to expect from orders that cross the threshold.

        A signal that is rebuilt in one pass does, if its score must hold on unseen frames.
        """
        return self.rebuilds and method_of(self.base).detects_once and bool(self.held_out.any())

    def like(self, config: Config) -> Self:
        """This workload, with the golden model under the ``GOLDEN_KEYS`` of ``config``."""
        values = _golden_key_values(config)
        if values == _golden_key_values(self.base):
            return self
        if values not in self._variants:
            if len(self._variants) >= _KEPT_VARIANTS:
                self._variants.clear()
            self._variants[values] = replace(self, base=config)
        return self._variants[values]

    def run(self, config: Config, datapath: Datapath = EXACT) -> ModelRun:
        """Run the fixed model on every frame."""
        model = FixedModel(config, datapath)
        variant = self.like(config)
        fixed = model.run(self.frames)
        values = fixed.coefficients
        if self.rebuilds:
            fixed = model.solve_unjudged(fixed, self.frames.missing)
            values = fixed.signal
        noise = np.sum((values - variant.reference) ** 2, axis=1)
        agrees = np.asarray((self._orders(fixed) == self._orders(variant.golden)).all(axis=1))
        return ModelRun(fixed, noise, agrees)

    def score(self, config: Config, datapath: Datapath = EXACT) -> Score:
        """Score a design on the frames that are not held out."""
        try:
            run = self.run(config, datapath)
        except PriorDoesNotFit:
            return Score(-math.inf, support_agreement=0, overflows=len(self.frames))
        return self.like(config).score_of(run)

    def score_of(self, run: ModelRun) -> Score:
        """Score a run whose golden keys are those of ``base``."""
        fixed, noise, agrees = run
        outside = out_of_range(fixed, self.frames) if self.detects else (fixed.clipped > 0)
        if isinstance(fixed, FixedReconstruction):
            outside |= fixed.status == Status.OVERFLOW
        sqnr = self.sqnr(noise)
        if not self.detects and self.held_out.any():
            # The solver's format decides which frames it gives up on, so none of those is hidden.
            seen = ~self.held_out | ~agrees
            sqnr = decibels(self.energy[seen].sum(), noise[seen].sum())
        if self.counts_crossings:
            # The crossings that did happen give way to those that are to be expected.
            expected_noise = noise * agrees + self._crossing_errors(fixed)
            sqnr = min(sqnr, self.sqnr(expected_noise))
        seen_by_input = [rows[~self.held_out[rows]] for rows in self.rows]
        agreement = min(agrees[rows].mean() for rows in seen_by_input)
        return Score(sqnr, float(agreement), int(outside.sum()))

    def overflow_bug(self, fixed: FixedDetection) -> str | None:
        """How an overflow inside the datapath spoils one of the frames, if it does."""
        harm = find_harm(fixed, self.frames)
        first = harm.first()
        return None if first is None else harm.cause(first)

    def sqnr(self, noise: Reals) -> float:
        """The worst input's SQNR, given the energy of each frame's error."""
        return min(self.sqnr_by_input(noise))

    def sqnr_by_input(self, noise: Reals) -> list[float]:
        """Each input's SQNR: that of all its frames, or that which ``share`` of them reach."""
        if self.share is None:
            return [decibels(self.energy[rows].sum(), noise[rows].sum()) for rows in self.scored]
        levels = []
        for rows in self.scored:
            ratios = noise[rows] / self.energy[rows]
            # With the best frame first, this is the last one that the share takes in.
            last = _frames_in(self.share, len(rows)) - 1
            levels.append(decibels(1, np.partition(ratios, last)[last]))
        return levels

    def _orders(self, result: Any) -> Flags:
        """The orders on which the two models should agree: those detected, or else solved for."""
        return result.detected if self.detects else result.support

    def _crossing_errors(self, fixed: FixedDetection) -> Reals:
        """The error to expect from orders that cross the threshold.

        One such order outweighs all rounding, and they are rare, so a search that only counted them
        would pick whatever was lucky. An order near T crosses with a chance set by its error.
        """
        golden = self.golden
        basis = basis_of(self.base)
        level = golden.threshold[:, None]
        margin = np.abs(golden.coefficients) - level
        fixed_margin = np.abs(fixed.coefficients) - fixed.threshold[:, None]
        error = np.abs(fixed_margin - margin)
        gain = self.base.length / np.maximum(golden.available[:, None], 1)
        # The chance error / (2 NEAR T), times the energy of a component whose c is T.
        losses = error * level / (2 * _NEAR) * gain**2 * np.sum(basis.inverse**2, axis=0)
        is_near = np.abs(margin) < _NEAR * level
        return np.sum(losses * is_near, axis=1)


def _golden_key_values(config: Config) -> tuple[Any, ...]:
    """The value that a configuration gives each of the ``GOLDEN_KEYS``, or else None."""
    given = config.given()
    return tuple(given.get(key) for key in GOLDEN_KEYS)


def _frames_in(share: float, frames: int) -> int:
    """The fewest of some frames that make up a share of them, and at least one."""
    return max(math.ceil(round(share * frames, 9)), 1)


def decibels(signal: float, noise: float) -> float:
    """The ratio of two energies in dB, which is infinite if there is no noise."""
    if not noise:
        return math.inf
    if not signal:
        return -math.inf
    return 10 * (math.log10(signal) - math.log10(noise))
