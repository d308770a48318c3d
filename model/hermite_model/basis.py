"""The discrete Hermite basis in float64 (eq. 2 and 5 to 8)."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from .formats import Reals


@dataclass(frozen=True, eq=False)
class Basis:
    """The Hermite functions at the roots of H_M. Its arrays are shared, and so read-only."""

    nodes: Reals
    """t_m, ascending."""
    weights: Reals
    """w_m = 1 / (M ψ_(M-1)(t_m)²)."""
    inverse: Reals
    """Ψ[m, p] = ψ_p(t_m)."""
    forward: Reals
    """H[p, m] = ψ_p(t_m) w_m, so that H Ψ = I."""

    @property
    def error(self) -> float:
        """No entry of ``forward`` is further than this from its true value.

        A node is off by up to √(2M) ε, on a slope of up to √(2M) times the peak, and each of the
        M steps of the recurrence adds a few ε of the peak. 16 M ε covers both.
        """
        return 16 * len(self.nodes) * math.ulp(1.0) * self.peak

    @cached_property
    def peak(self) -> float:
        return float(np.abs(self.forward).max())

    @cached_property
    def gain(self) -> float:
        """The largest row sum of |H|: how far a coefficient can exceed the largest sample."""
        return float(np.abs(self.forward).sum(axis=1).max())


@lru_cache(maxsize=4)
def hermite_basis(length: int) -> Basis:
    from scipy.special import roots_hermite  # slow to import

    nodes = np.abs(roots_hermite(length)[0][length // 2 :])
    functions = _functions(nodes, length)
    nodes -= functions[length] / (math.sqrt(2 * length) * functions[length - 1])  # Newton
    functions = unfold(_functions(nodes, length)[:length], length)
    # Equal to the paper's form at a root, and far less sensitive to the root's own rounding.
    weights = 1 / np.einsum("pm,pm->m", functions, functions)
    nodes = np.concatenate([-nodes[::-1][: length // 2], nodes])
    arrays = nodes, weights, functions.T, functions * weights
    for array in arrays:
        array.flags.writeable = False
    return Basis(*arrays)


def unfold(half: np.ndarray, length: int) -> np.ndarray:
    """A whole table from its columns at t ≥ 0, by ψ_p(−t) = (−1)^p ψ_p(t)."""
    mirrored = half[:, ::-1][:, : length // 2].copy()
    mirrored[1::2] *= -1
    return np.concatenate([mirrored, half], axis=1)


def _functions(t: Reals, last: int) -> Reals:
    """ψ_0 … ψ_last at ``t``. The exponent is carried apart, as ψ_0 underflows beyond |t| = 38."""
    power = -t * t / (2 * math.log(2))
    exponent = np.floor(power).astype(np.int64)
    before, now = np.zeros_like(t), np.exp2(power - exponent) * math.pi**-0.25
    rows = np.empty((last + 1, len(t)))
    for p in range(last + 1):
        rows[p] = np.ldexp(now, exponent)
        before, now = now, math.sqrt(2 / (p + 1)) * t * now - math.sqrt(p / (p + 1)) * before
        shift = np.frexp(np.abs(before) + np.abs(now))[1]
        before, now, exponent = np.ldexp(before, -shift), np.ldexp(now, -shift), exponent + shift
    return rows
