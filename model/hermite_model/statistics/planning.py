"""How many samples a signal needs: by the paper's equations, and by the real threshold."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..config import Config
from ..errors import InputError
from ..fixedpoint.formats import Flags, Reals
from ..signals import SparseSignal
from .distributions import components, kept_share
from .misdetection import (
    Counts,
    approximate_misdetection,
    exact_misdetection,
    fewest_samples,
    samples_needed,
)
from .simulation import Simulation, check_trials, simulate

# With fewer failures than this expected, a simulation cannot tell whether a target is met.
_LEAST_FAILURES = 5


@dataclass(frozen=True, eq=False)
class Plan:
    """How many samples a signal needs, and how likely a miss is at one count of them.

    Lists go by component. A count of samples is None where a whole frame is not enough.
    """

    target: float
    available: int
    """The M_A of ``exact``, ``approximate`` and ``simulation``."""
    exact: Reals
    """Each component's probability of misdetection by eq. 51."""
    approximate: Reals
    """Each component's probability of misdetection by eq. 52."""
    exact_needs: list[int | None]
    approximate_needs: list[int | None]
    trials: int
    simulation: Simulation
    threshold_needs: int | None
    """The samples needed for all components to pass T in 1 − ``target`` of frames.

    It is also None if the plan is not ``resolved``.
    """

    @property
    def samples_needed(self) -> int | None:
        """The samples with which every component meets the target by eq. 52, as in Example 3."""
        return _largest(self.approximate_needs)

    @property
    def exact_samples_needed(self) -> int | None:
        """The samples with which every component meets the target by eq. 51."""
        return _largest(self.exact_needs)

    @property
    def resolved(self) -> bool:
        """Whether there were trials enough to look for ``threshold_needs``."""
        return self.trials >= trials_to_resolve(self.target)


def make_plan(
    config: Config,
    signal: SparseSignal,
    available: int | None = None,
    *,
    target: float = 0.01,
    trials: int | None = None,
    seed: int = 0,
    burst: int = 1,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Plan:
    """Work out how many samples a signal needs: by eq. 51 and 52, and by simulation.

    The probabilities are those at ``available`` samples. By default that is the count needed by eq.
    52, or else a whole frame. Only the simulation loses its samples in runs of ``burst``.
    """
    if len(components(config, signal)[0]) == config.length:
        raise InputError(
            f"the signal takes all {config.length} orders, so it is not sparse and needs every "
            "sample; eq. 51 and 52 need one order of noise to compare with"
        )
    count = default_trials(config) if trials is None else trials
    check_trials(config, count, seed)
    needs = samples_needed(config, signal, target)
    if available is None:
        available = _largest(needs) or config.length
    kept_share(config, available)
    runs: dict[int, Simulation] = {}

    def run(kept: int) -> Simulation:
        if kept not in runs:
            progress(len(runs), config.length.bit_length() + 1)
            runs[kept] = simulate(config, signal, kept, count, seed, burst)
        return runs[kept]

    def enough(counts: Counts) -> Flags:
        return np.array([count - run(int(counts[0])).all_found.count <= target * count])

    return Plan(
        target,
        available,
        exact_misdetection(config, signal, available),
        approximate_misdetection(config, signal, available),
        samples_needed(config, signal, target, exact_misdetection),
        needs,
        count,
        run(available),
        fewest_samples(enough, config.length, 1)[0] if count >= trials_to_resolve(target) else None,
    )


def default_trials(config: Config) -> int:
    """The default count of trials: 5,000, and down to 500 for long frames, as a trial costs M²."""
    return min(max(2_000_000_000 // config.length**2, 500), 5000)


def trials_to_resolve(target: float) -> int:
    """The fewest trials that can tell whether the probability ``target`` is met."""
    return math.ceil(_LEAST_FAILURES / target)


def _largest(needs: list[int | None]) -> int | None:
    return None if None in needs else max(filter(None, needs))
