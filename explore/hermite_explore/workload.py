"""The user's frames with their golden results, and how one design does on them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, Self

import numpy as np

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
GOLDEN_KEYS = keys_with(steps=set(Step) - {Step.FRAME}, effects=[Effect.GOLDEN])
"""The keys that change the golden model's results on the same frames."""

_FEWEST_TO_SPLIT = 6
# Within this share of T, the coefficients are taken to be spread evenly.
_NEAR = 0.1
# The RMS of 16 samples of noise alone passes this many times its own in 1 frame of 350.
_OVER_NOISE = 1.5
_KEPT_VARIANTS = 2


@dataclass(frozen=True)
class Score:
    """How accurate one design is on a workload. Each figure is that of the worst input."""

    sqnr_db: float
    """The SQNR of all frames together, or else the one that the workload's share of them reach."""
    support_agreement: float
    """The share of frames in which both models detect the same orders."""
    overflows: int
    """The count of frames, in all inputs, that the formats or the datapath do not hold."""


class Run(NamedTuple):
    """The fixed model's result on a workload, and how each frame compares."""

    fixed: FixedDetection
    noise: Reals
    """The energy of each frame's error."""
    agrees: Flags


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
    def rows(self) -> list[Any]:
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
        if truths := [each.truth.frames for each in self.inputs if each.truth]:
            return np.concatenate(truths)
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
        loud = np.sum(self.frames.real**2, axis=1) > noise
        return np.asarray((self.energy > 0) & (loud | self.golden.detected.any(axis=1)))

    @property
    def is_pooled(self) -> bool:
        """Whether the goal is one SQNR over all frames, against the golden model."""
        return len(self.inputs) == 1 and self.share is None and not self.has_truth

    @cached_property
    def held_out(self) -> Flags:
        """The frames that no score sees. Other goals are of all the frames that were given."""
        count = len(self.frames)
        if self.seed is None or count < _FEWEST_TO_SPLIT or not self.is_pooled:
            return np.zeros(count, bool)
        return np.random.default_rng(self.seed).permutation(count) < count * HELD_OUT_SHARE

    @cached_property
    def scored(self) -> list[Any]:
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
        own, keys = (tuple(map(c.given().get, GOLDEN_KEYS)) for c in (self.base, config))
        if keys == own:
            return self
        if not (variant := self._variants.get(keys)):
            if len(self._variants) >= _KEPT_VARIANTS:
                self._variants.clear()
            variant = self._variants[keys] = replace(self, base=config)
        return variant

    def run(self, config: Config, datapath: Datapath = EXACT) -> Run:
        """Run the fixed model on every frame."""
        model, like = FixedModel(config, datapath), self.like(config)
        fixed = model.run(self.frames)
        values = fixed.coefficients
        if self.rebuilds:
            fixed = model.solve_unjudged(fixed, self.frames.missing)
            values = fixed.signal
        agrees = np.asarray((self._orders(fixed) == self._orders(like.golden)).all(axis=1))
        return Run(fixed, np.sum((values - like.reference) ** 2, axis=1), agrees)

    def score(self, config: Config, datapath: Datapath = EXACT) -> Score:
        """Score a design on the frames that are not held out."""
        try:
            run = self.run(config, datapath)
        except PriorDoesNotFit:
            return Score(-math.inf, support_agreement=0, overflows=len(self.frames))
        return self.like(config).score_of(run)

    def score_of(self, run: Run) -> Score:
        """Score a run whose golden keys are those of ``base``."""
        fixed, noise, agrees = run
        outside = out_of_range(fixed, self.frames) if self.detects else fixed.clipped > 0
        if isinstance(fixed, FixedReconstruction):
            outside |= fixed.status == Status.OVERFLOW
        sqnr = self.sqnr(noise)
        if self.counts_crossings:
            sqnr = min(sqnr, self.sqnr(noise * agrees + self._crossing_errors(fixed)))
        agreement = min(agrees[rows[~self.held_out[rows]]].mean() for rows in self.rows)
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
            ratios, needed = noise[rows] / self.energy[rows], frames_in(self.share, len(rows))
            levels.append(decibels(1, np.partition(ratios, needed - 1)[needed - 1]))
        return levels

    def _orders(self, result: Any) -> Flags:
        """The orders on which the two models should agree: those detected, or else solved for."""
        return result.detected if self.detects else result.support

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


def frames_in(share: float, frames: int) -> int:
    """The fewest of some frames that make up a share of them, and at least one."""
    return max(math.ceil(round(share * frames, 9)), 1)


def decibels(signal: float, noise: float) -> float:
    """The ratio of two energies in dB, which is infinite if there is no noise."""
    if not signal or not noise:
        return math.inf if not noise else -math.inf
    return 10 * (math.log10(signal) - math.log10(noise))
