"""How many samples a user's own frames need, by trials that drop samples from them."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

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
from .misdetection import check_target, fewest_samples, samples_needed
from .planning import default_trials, trials_to_resolve
from .simulation import Share, check_trials

DEFAULT_SQNR_DB = 20.0

_MOST_TRIALS_BY_DEFAULT = 1000
_FRAMES_FOR_EQUATION = 100
_BLOCK_SAMPLES = 1 << 19
_KEPT_SHARES = (1, 0.95, 0.9, 0.75, 0.5, 0.25)


@dataclass(frozen=True)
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
    prd_90: float


@dataclass(frozen=True)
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
    """By eq. 52, for the hardest frame. It is also None where the equation does not apply."""
    threshold_needs: int | None
    rebuilding_needs: int | None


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
    allowed = 10 ** (-real_argument("sqnr", sqnr, 1, 300, " dB") / 10)
    check_target(target)
    count = min(default_trials(config), _MOST_TRIALS_BY_DEFAULT) if trials is None else trials
    check_trials(config, count, seed)
    kept_share(config, available or config.length)
    whole, model = _whole(frames, config.length), GoldenModel(config)
    coefficients = model.detect(whole).coefficients
    components = _components(coefficients, allowed, config)
    rows = np.resize(np.random.default_rng(seed).permutation(len(whole)), count)

    @cache
    def trial(kept: int) -> Trial:
        progress(trial.cache_info().currsize, 2 * config.length.bit_length() + len(_KEPT_SHARES))
        rng, blocks = np.random.default_rng(seed), []
        for block in np.array_split(rows, math.ceil(count * config.length / _BLOCK_SAMPLES)):
            result = model.reconstruct(with_gaps(whole[block], kept, rng, burst))
            error = np.sum((result.signal - whole[block]) ** 2, 1) / np.sum(whole[block] ** 2, 1)
            found = (result.detected >= components[block]).all(axis=1)
            blocks.append((error, found, np.isin(result.status, FAILURES)))
        errors, all_found, failed = map(np.concatenate, zip(*blocks, strict=True))
        shares = (Share(int(flags.sum()), count) for flags in (all_found, errors <= allowed))
        median, high = np.percentile(100 * np.sqrt(errors), [50, 90]).tolist()
        return Trial(kept, next(shares), next(shares), int(failed.sum()), median, high)

    def needs(outcome: Callable[[Trial], Share]) -> int | None:
        def enough(counts: np.ndarray) -> Flags:
            return np.array([count - outcome(trial(int(counts[0]))).count <= target * count])

        return fewest_samples(enough, config.length, 1)[0] if resolved else None

    resolved = count >= trials_to_resolve(target)
    threshold, rebuilding = needs(lambda t: t.all_found), needs(lambda t: t.rebuilt)
    shown = {round(share * config.length) for share in _KEPT_SHARES} | {available, rebuilding}
    return FramePlan(
        len(whole),
        sqnr,
        target,
        components.sum(axis=1).tolist(),
        [trial(kept) for kept in sorted(filter(None, shown), reverse=True)],
        resolved,
        _equation_needs(config, coefficients * components, target) if burst == 1 else None,
        threshold,
        rebuilding,
    )


def _whole(frames: Reals, length: int) -> Reals:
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
    """Eq. 52 needs all the orders, and one of them free to hold noise."""
    if config.is_truncated or amplitudes.all(axis=1).any():
        return None
    needs = []
    for frame in evenly_spaced(amplitudes, _FRAMES_FOR_EQUATION):
        orders = np.flatnonzero(frame)
        needs += samples_needed(
            config, SparseSignal(orders.tolist(), frame[orders].tolist()), target
        )
    return None if None in needs else max(filter(None, needs))
