"""How many samples a user's own frames need, by trials that drop samples from them."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..advice import evenly_spaced
from ..arguments import real_argument
from ..config import Config
from ..errors import InputError, counted
from ..fixedpoint.formats import Flags, Reals
from ..frames import Frames
from ..golden.model import GoldenModel
from ..golden.solver import FAILURES
from ..golden.transform import basis_of
from ..results import Progress, no_progress
from ..signals import SparseSignal, with_gaps
from .distributions import kept_share
from .misdetection import check_target, fewest_samples_for, largest_need, samples_needed
from .planning import default_trials, trials_to_resolve
from .scale import SparsestScale, sparsest_scale
from .simulation import Share, check_trials

DEFAULT_SQNR_DB = 20.0

_MOST_TRIALS_BY_DEFAULT = 1000
_FRAMES_FOR_EQUATION = 100
_BLOCK_SAMPLES = 1 << 19
_KEPT_SHARES = (1, 0.95, 0.9, 0.75, 0.5, 0.25)


@dataclass(frozen=True, kw_only=True)
class Trial:
    """What became of the frames when each kept ``available`` samples."""

    available: int
    all_found: Share
    """The frames in which one pass of the threshold found every component."""
    rebuilt: Share
    """The frames that the configuration's method rebuilt to the SQNR."""
    failed: int
    """The count of frames that the solver failed on. They count with their real errors."""
    median_prd: float
    """The median of the frames' errors, as a percentage root-mean-square difference."""
    prd_90: float
    """The 90th percentile of those errors."""


@dataclass(frozen=True, kw_only=True)
class FramePlan:
    """How many samples some frames need. A count is None where a whole frame is not enough."""

    frames: int
    sqnr_db: float
    target: float
    components: list[int]
    """For each frame, the count of its largest orders that it takes to reach the SQNR."""
    trials: list[Trial]
    """The outcome at several counts of samples, the most first."""
    resolved: bool
    """Whether there were trials enough for the target. If not, both simulated needs are None."""
    equation_needs: int | None
    """The samples that the hardest frame needs by eq. 52; also None where that does not apply."""
    threshold_needs: int | None
    """The samples with which one pass finds every component, in all but ``target`` of frames."""
    rebuilding_needs: int | None
    """The samples with which the method reaches the SQNR, in all but ``target`` of frames."""
    sparsest: SparsestScale | None
    """The best scale for these frames, if they lie on the uniform grid."""


def plan_frames(
    config: Config,
    frames: Reals,
    available: int | None = None,
    *,
    sqnr: float = DEFAULT_SQNR_DB,
    target: float = 0.01,
    trials: int | None = None,
    seed: int = 0,
    burst: int = 1,
    progress: Progress = no_progress,
) -> FramePlan:
    """Find how many samples whole frames need, if the share ``target`` may miss ``sqnr`` dB."""
    decibels = real_argument("sqnr", sqnr, low=1, high=300, unit=" dB")
    allowed = 10 ** (-decibels / 10)
    check_target(target)
    count = min(default_trials(config), _MOST_TRIALS_BY_DEFAULT) if trials is None else trials
    check_trials(config, count, seed)
    kept_share(config, available or config.length)  # for its check
    whole = _whole_frames(frames, config.length)
    model = GoldenModel(config)
    coefficients = model.detect(whole).coefficients
    components = _components(coefficients, allowed, config)
    experiment = _Experiment(
        model=model,
        frames=whole,
        components=components,
        rows=np.resize(np.random.default_rng(seed).permutation(len(whole)), count),
        allowed=allowed,
        seed=seed,
        burst=burst,
    )
    done: dict[int, Trial] = {}
    most_trials = 2 * config.length.bit_length() + len(_KEPT_SHARES)

    def trial(kept: int) -> Trial:
        if kept not in done:
            progress(len(done), most_trials)
            done[kept] = experiment.run(kept)
        return done[kept]

    resolved = count >= trials_to_resolve(target)
    threshold_needs = None
    rebuilding_needs = None
    if resolved:
        threshold_needs = fewest_samples_for(
            lambda kept: trial(kept).all_found.fails_at_most(target), config.length
        )
        rebuilding_needs = fewest_samples_for(
            lambda kept: trial(kept).rebuilt.fails_at_most(target), config.length
        )
    usual_counts = [round(share * config.length) for share in _KEPT_SHARES]
    shown = {kept for kept in (*usual_counts, available, rebuilding_needs) if kept}
    shown_trials = [trial(kept) for kept in sorted(shown, reverse=True)]
    equation_needs = None
    if burst == 1:  # eq. 52 holds only for samples that are lost one by one
        equation_needs = _equation_needs(config, coefficients * components, target)
    return FramePlan(
        frames=len(whole),
        sqnr_db=sqnr,
        target=target,
        components=components.sum(axis=1).tolist(),
        trials=shown_trials,
        resolved=resolved,
        equation_needs=equation_needs,
        threshold_needs=threshold_needs,
        rebuilding_needs=rebuilding_needs,
        sparsest=sparsest_scale(whole) if config.scale else None,
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class _Experiment:
    """Whole frames, and how samples are dropped from them."""

    model: GoldenModel
    frames: Reals
    components: Flags
    """The orders of each frame that the threshold has to find."""
    rows: NDArray[np.int64]
    """The frame that each trial uses."""
    allowed: float
    """The share of a frame's energy that its error may have."""
    seed: int
    burst: int

    def run(self, kept: int) -> Trial:
        """Keep this many samples of each trial's frame, rebuild it, and count the outcomes."""
        count = len(self.rows)
        rng = np.random.default_rng(self.seed)
        block_count = math.ceil(count * self.model.config.length / _BLOCK_SAMPLES)
        block_errors = []
        all_found = 0
        failed = 0
        for rows in np.array_split(self.rows, block_count):
            whole = self.frames[rows]
            result = self.model.reconstruct(with_gaps(whole, kept, rng, self.burst))
            error_energy = np.sum((result.signal - whole) ** 2, axis=1)
            block_errors.append(error_energy / np.sum(whole**2, axis=1))
            is_missed = self.components[rows] & ~result.detected
            all_found += int(np.sum(~is_missed.any(axis=1)))
            failed += int(np.isin(result.status, FAILURES).sum())

        errors = np.concatenate(block_errors)
        median_prd, prd_90 = np.percentile(100 * np.sqrt(errors), [50, 90]).tolist()
        return Trial(
            available=kept,
            all_found=Share(all_found, count),
            rebuilt=Share(int(np.sum(errors <= self.allowed)), count),
            failed=failed,
            median_prd=median_prd,
            prd_90=prd_90,
        )


def _whole_frames(frames: Reals, length: int) -> Reals:
    """Pick the frames that have no gap and are not all 0, with a warning of any others."""
    batch = Frames.of(frames, length)
    usable = ~batch.missing.any(axis=1) & batch.real.any(axis=1)
    if not usable.any():
        raise InputError("a plan drops samples from whole frames, but each has a gap or is all 0")
    if left_out := int((~usable).sum()):
        warnings.warn(f"left out {counted(left_out, 'frame')} with a gap, or all 0", stacklevel=3)
    return batch.real[usable]


def _components(coefficients: Reals, allowed: float, config: Config) -> Flags:
    """Flag each frame's fewest orders that leave at most the share ``allowed`` of its energy."""
    energies = coefficients**2 * np.sum(basis_of(config).inverse ** 2, axis=0)
    smallest_first = energies.argsort(axis=1)
    left = np.take_along_axis(energies, smallest_first, axis=1).cumsum(axis=1)
    components = np.zeros(energies.shape, bool)
    np.put_along_axis(components, smallest_first, left > allowed * left[:, -1:], axis=1)
    return components


def _equation_needs(config: Config, amplitudes: Reals, target: float) -> int | None:
    """Find the samples that the hardest of some frames needs by eq. 52.

    It is None unless all orders are computed, and each frame leaves one of them to the noise.
    """
    if config.is_truncated or amplitudes.all(axis=1).any():
        return None
    needs = []
    for frame in evenly_spaced(amplitudes, _FRAMES_FOR_EQUATION):
        orders = np.flatnonzero(frame)
        signal = SparseSignal(orders.tolist(), frame[orders].tolist())
        needs += samples_needed(config, signal, target)
    return largest_need(needs)
