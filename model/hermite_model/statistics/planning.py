"""How many samples a signal needs: by the paper's equations, and by the real threshold."""

import math
from dataclasses import dataclass

from ..config import Config
from ..errors import InputError
from ..fixedpoint.formats import Reals
from ..results import Progress, no_progress
from ..signals import SparseSignal
from .distributions import components, kept_share
from .misdetection import (
    approximate_misdetection,
    exact_misdetection,
    fewest_samples_for,
    largest_need,
    samples_needed,
)
from .simulation import Simulation, check_trials, simulate

# With fewer failures than this expected, a simulation cannot tell whether a target is met.
_LEAST_FAILURES = 5
_PRODUCTS_BY_DEFAULT = 2_000_000_000
_FEWEST_TRIALS_BY_DEFAULT = 500
_MOST_TRIALS_BY_DEFAULT = 5000


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """How many samples a signal needs, and how likely a miss is at one count of them.

    Each list is by component. A count of samples is None where a whole frame is not enough.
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
        return largest_need(self.approximate_needs)

    @property
    def exact_samples_needed(self) -> int | None:
        """The samples with which every component meets the target by eq. 51."""
        return largest_need(self.exact_needs)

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
    progress: Progress = no_progress,
) -> Plan:
    """Work out how many samples a signal needs: by eq. 51 and 52, and by simulation.

    The probabilities are those at ``available`` samples. By default that is the count needed by eq.
    52, or else a whole frame. Only the simulation loses its samples in runs of ``burst``.
    """
    orders, _ = components(config, signal)
    if len(orders) == config.length:
        raise InputError(
            f"the signal takes all {config.length} orders, so it is not sparse and needs every "
            "sample; eq. 51 and 52 need one order of noise to compare with"
        )
    count = default_trials(config) if trials is None else trials
    check_trials(config, count, seed)
    needs = samples_needed(config, signal, target)
    if available is None:
        available = largest_need(needs) or config.length
    kept_share(config, available)  # for its check
    runs: dict[int, Simulation] = {}

    def run(kept: int) -> Simulation:
        if kept not in runs:
            progress(len(runs), config.length.bit_length() + 1)
            runs[kept] = simulate(config, signal, kept, trials=count, seed=seed, burst=burst)
        return runs[kept]

    def is_enough(kept: int) -> bool:
        return run(kept).all_found.fails_at_most(target)

    simulation = run(available)
    threshold_needs = None
    if count >= trials_to_resolve(target):
        threshold_needs = fewest_samples_for(is_enough, config.length)
    return Plan(
        target=target,
        available=available,
        exact=exact_misdetection(config, signal, available),
        approximate=approximate_misdetection(config, signal, available),
        exact_needs=samples_needed(config, signal, target, exact_misdetection),
        approximate_needs=needs,
        trials=count,
        simulation=simulation,
        threshold_needs=threshold_needs,
    )


def default_trials(config: Config) -> int:
    """The default count of trials: 5,000, and down to 500 for long frames, as a trial costs M²."""
    affordable = _PRODUCTS_BY_DEFAULT // config.length**2
    return min(max(affordable, _FEWEST_TRIALS_BY_DEFAULT), _MOST_TRIALS_BY_DEFAULT)


def trials_to_resolve(target: float) -> int:
    """The fewest trials that can tell whether the probability ``target`` is met."""
    return math.ceil(_LEAST_FAILURES / target)
