"""The probability that some noise coefficient is larger than a component's.

That is the paper's misdetection. Whether a component passes the threshold is another question,
which :mod:`.simulation` answers.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..config import Config
from ..errors import InputError, quoted
from ..fixedpoint.formats import Flags, Reals
from ..signals import SparseSignal
from .distributions import noise_exceeds, standard_normal
from .moments import component_means, component_variances, noise_variance

# Eq. 51 is integrated this many deviations out, which leaves under 1e-28 of it behind.
_REACH = 12
_POINTS = 128
SMALLEST_TARGET = 1e-15

Equation = Callable[[Config, SparseSignal, ArrayLike], Reals]
Counts = NDArray[np.int64]


def exact_misdetection(config: Config, signal: SparseSignal, available: ArrayLike) -> Reals:
    """Each component's probability of misdetection by eq. 51, good down to 1e-20.

    With only one component, that is eq. 43.
    """
    mean, sigma, noise = (part[..., None] for part in _parameters(config, signal, available))
    orders = config.length - len(signal.orders)
    nodes, weights = np.polynomial.legendre.leggauss(_POINTS)
    certain = sigma == 0
    spread = np.where(certain, 1, sigma)
    total = np.zeros(mean.shape[:-1])
    # Each half of eq. 39 is integrated only where neither it nor the noise's tail is negligible,
    # since either may be narrow.
    for centre in (mean, -mean):
        low = np.clip(-centre / spread, -_REACH, _REACH)
        high = np.clip((_REACH * noise - centre) / spread, -_REACH, _REACH)
        half = (high - low) / 2
        z = low + half * (nodes + 1)
        heights = standard_normal(z) * noise_exceeds(centre + spread * z, noise, orders)
        total += (half * heights) @ weights
    without_spread = noise_exceeds(mean, noise, orders)[..., 0]
    return np.where(certain[..., 0], without_spread, total.clip(0, 1))


def approximate_misdetection(
    config: Config, signal: SparseSignal, available: ArrayLike, margin: float = 1.5
) -> Reals:
    """Each component's probability of misdetection by the approximation of eq. 52.

    With only one component that is eq. 45, and eq. 44 if ``margin`` is 0 as well.

    μ − 1.5 σ is clamped at 0. The result is close to eq. 51 only near 0.01.
    """
    mean, sigma, noise = _parameters(config, signal, available)
    return noise_exceeds(mean - margin * sigma, noise, config.length - len(signal.orders))


def samples_needed(
    config: Config,
    signal: SparseSignal,
    target: float = 0.01,
    equation: Equation = approximate_misdetection,
) -> list[int | None]:
    """For each component, the fewest samples from which on ``equation`` stays within ``target``.

    It is None where a whole frame is not enough, which can happen only with ``noise_rms``.
    """
    check_target(target)
    return fewest_samples(
        lambda counts: equation(config, signal, counts) <= target, config.length, len(signal.orders)
    )


def check_target(target: float) -> None:
    """Raise ``InputError`` unless a probability of a miss can be aimed at."""
    if not SMALLEST_TARGET <= target < 1:
        raise InputError(
            f"target must be from {SMALLEST_TARGET:g} to under 1, not {quoted(target)}"
        )


def fewest_samples(enough: Callable[[Counts], Flags], length: int, size: int) -> list[int | None]:
    """Find the fewest samples that meet each of ``size`` conditions, bisecting all at once.

    More samples must make a condition easier to meet. None stands for one that is never met.
    """
    failing = np.zeros(size, np.int64)
    meeting = np.full(size, length + 1)
    while np.any(meeting - failing > 1):
        unsettled = meeting - failing > 1
        middle = np.maximum((failing + meeting) // 2, 1)
        met = enough(middle)
        meeting = np.where(unsettled & met, middle, meeting)
        failing = np.where(unsettled & ~met, middle, failing)
    return [int(count) if count <= length else None for count in meeting]


def fewest_samples_for(is_enough: Callable[[int], bool], length: int) -> int | None:
    """Find the fewest samples that meet one condition, as :func:`fewest_samples` does."""
    (needed,) = fewest_samples(lambda counts: np.array([is_enough(int(counts[0]))]), length, 1)
    return needed


def largest_need(needs: list[int | None]) -> int | None:
    """The samples that meet all of these needs, or None if one of them is never met."""
    met = [need for need in needs if need is not None]
    return max(met) if len(met) == len(needs) else None


def _parameters(config: Config, signal: SparseSignal, available: ArrayLike) -> tuple[Reals, ...]:
    """Compute |μ_i|, σ_i and σ_N, broadcast to one shape."""
    return np.broadcast_arrays(
        np.abs(component_means(config, signal, available)),
        np.sqrt(component_variances(config, signal, available)),
        np.sqrt(noise_variance(config, signal, available)),
    )
