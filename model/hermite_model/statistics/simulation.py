"""What the threshold really does: the golden model on frames with random gaps."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from ..config import Config
from ..errors import InputError, quoted
from ..fixedpoint.formats import Flags, Reals
from ..frames import Frames
from ..golden.model import GoldenModel
from ..limits import MAX_SAMPLES, MAX_SEED
from ..signals import SparseSignal, with_gaps
from .distributions import components, kept_share

_BLOCK_SAMPLES = 1 << 19
# A 95% interval reaches this many standard deviations to either side.
_Z = NormalDist().inv_cdf(0.975)


@dataclass(frozen=True)
class Share:
    """How often something happened in a number of trials."""

    count: int
    trials: int

    @property
    def value(self) -> float:
        """The share of the trials, from 0 to 1."""
        return self.count / self.trials

    @property
    def interval(self) -> tuple[float, float]:
        """Wilson's 95% interval, which still holds at a count of 0."""
        k, n = self.count, self.trials
        centre = k + _Z**2 / 2
        half = _Z * math.sqrt(k * (n - k) / n + _Z**2 / 4)
        low = 0.0 if k == 0 else (centre - half) / (n + _Z**2)
        high = 1.0 if k == n else (centre + half) / (n + _Z**2)
        return low, high

    def fails_at_most(self, target: float) -> bool:
        """Whether the trials in which it did not happen are at most the share ``target``."""
        return self.trials - self.count <= target * self.trials


@dataclass(frozen=True)
class Simulation:
    """The shares of simulated frames in which detection succeeded, or failed in each way."""

    all_found: Share
    """The frames in which every component is above the threshold."""
    false_alarms: Share
    """The frames in which some order that is not a component is above the threshold."""
    missed: list[Share]
    """For each component, the frames in which it is not above the threshold."""
    outranked: list[Share]
    """For each component, the frames in which a noise order is as large: the event of eq. 51."""


def simulate(
    config: Config,
    signal: SparseSignal,
    available: int,
    trials: int,
    seed: int = 0,
    burst: int = 1,
) -> Simulation:
    """Run steps 1 to 7 on ``trials`` frames with gaps in runs of ``burst``, and count the outcomes.

    Gaussian noise of ``config.noise_rms`` is added to the samples.
    """
    orders, _ = components(config, signal)
    model = GoldenModel(config)
    all_found = 0
    false_alarms = 0
    missed = np.zeros(len(orders), int)
    under_noise = np.zeros(len(orders), int)
    for frames in random_frames(config, signal, available, trials=trials, seed=seed, burst=burst):
        result = model.run(Frames(np.nan_to_num(frames), np.isnan(frames)))
        found = result.detected[:, orders]
        all_found += int(found.all(axis=1).sum())
        false_alarms += int(np.sum(result.detected.sum(axis=1) > found.sum(axis=1)))
        missed += np.sum(~found, axis=0)
        under_noise += outranked(result.coefficients, orders).sum(axis=0)
    return Simulation(
        all_found=Share(all_found, trials),
        false_alarms=Share(false_alarms, trials),
        missed=[Share(int(count), trials) for count in missed],
        outranked=[Share(int(count), trials) for count in under_noise],
    )


def random_frames(
    config: Config, signal: SparseSignal, available: int, trials: int, seed: int, burst: int = 1
) -> Iterator[Reals]:
    """Generate ``trials`` frames of the signal in blocks, with NaN in their random gaps.

    Under one seed and with no ``burst``, a larger M_A only fills gaps in.
    """
    kept_share(config, available)  # for its check
    check_trials(config, trials, seed)
    rng = np.random.default_rng(seed)
    samples = signal.samples(config)
    step = _BLOCK_SAMPLES // config.length
    for start in range(0, trials, step):
        frames = np.broadcast_to(samples, (min(step, trials - start), config.length))
        if config.noise_rms:
            frames = rng.normal(frames, config.noise_rms)
        yield with_gaps(frames, available, rng, burst)


def outranked(coefficients: Reals, orders: list[int]) -> Flags:
    """Flag, by frame and component, where an order outside ``orders`` is at least as large."""
    sizes = np.abs(coefficients)
    noise = np.delete(sizes, orders, axis=1).max(axis=1, keepdims=True, initial=-1)
    return sizes[:, orders] <= noise


def check_trials(config: Config, trials: int, seed: int) -> None:
    """Raise ``InputError`` unless the count of trials and the seed are within their limits."""
    most = MAX_SAMPLES // config.length
    if not 1 <= trials <= most:
        raise InputError(f"trials: at length {config.length}, 1 to {most:,}, not {quoted(trials)}")
    if not 0 <= seed <= MAX_SEED:
        raise InputError(f"seed must be from 0 to {MAX_SEED}, not {quoted(seed)}")
