"""The discrete Hermite basis in float64 (eq. 2 and 5 to 8)."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from ..fixedpoint.formats import Reals
from .uniform import FRACTION, uniform_half

# ψ_M'' vanishes at a root, so each of Newton's steps triples the digits.
_NEWTON_STEPS = 2


@dataclass(frozen=True, eq=False)
class Basis:
    """The Hermite functions on one grid. Its arrays are shared, and so read-only."""

    nodes: Reals
    """The sample times t_m, in ascending order."""
    weights: Reals
    """The weights: w_m = 1 / (M ψ_(M-1)(t_m)²) at the nodes, and 1 on a uniform grid."""
    inverse: Reals
    """The matrix of the inverse transform, Ψ[m, p] = ψ_p(t_m)."""
    forward: Reals
    """The matrix of the forward transform, H[p, m] = ψ_p(t_m) w_m, so that H Ψ = I."""

    def first(self, count: int) -> "Basis":
        """The same grid with only the first ``count`` orders."""
        return replace(self, inverse=self.inverse[:, :count], forward=self.forward[:count])

    @property
    def error(self) -> float:
        """A bound on how far any entry of ``forward`` lies from its true value.

        A node is off by up to √(2M) ε, on a slope of up to √(2M) times the peak, and each of the
        M steps of the recurrence adds a few ε of the peak. 16 M ε covers both.
        """
        return 16 * len(self.nodes) * math.ulp(1.0) * self.peak

    @cached_property
    def peak(self) -> float:
        """The largest magnitude of an entry of H."""
        return float(np.abs(self.forward).max())

    @cached_property
    def row_norm(self) -> float:
        """The largest 2-norm of a row of H: the share of the samples' noise in a coefficient."""
        return float(np.linalg.norm(self.forward, axis=1).max())

    @cached_property
    def gain(self) -> float:
        """The largest row sum of |H|: how far a coefficient can exceed the largest sample."""
        return float(np.abs(self.forward).sum(axis=1).max())


def hermite_basis(length: int, scale: float | None = None) -> Basis:
    """The basis of length M, sampled at the roots of H_M or on a uniform grid.

    A ``scale`` chooses the uniform grid, with that many samples for each unit of t.
    """
    # The cache would tell apart calls that leave the scale out, or that give it by keyword.
    return _basis(length, scale)


@lru_cache(maxsize=4)
def _basis(length: int, scale: float | None) -> Basis:
    nodes, weights, functions = _at_roots(length) if scale is None else _uniform(length, scale)
    basis = Basis(nodes=nodes, weights=weights, inverse=functions.T, forward=functions * weights)
    for array in (basis.nodes, basis.weights, basis.inverse, basis.forward):
        array.flags.writeable = False
    return basis


def _at_roots(length: int) -> tuple[Reals, Reals, Reals]:
    """Find the roots of H_M, their weights, and the functions at them with a row for each order."""
    nodes = _estimated_roots(length)
    for _ in range(_NEWTON_STEPS):
        before, last = _functions(nodes, length)[-2:]
        nodes -= last / (math.sqrt(2 * length) * before - nodes * last)
    functions = unfold(_functions(nodes, length - 1), length)
    # Equal to the paper's form at a root, and far less sensitive to the root's own rounding.
    weights = 1 / np.einsum("pm,pm->m", functions, functions)
    negative_nodes = -nodes[::-1][: length // 2]
    return np.concatenate([negative_nodes, nodes]), weights, functions


def _estimated_roots(length: int) -> Reals:
    """Estimate the roots of H_M at t ≥ 0, from the phase of the WKB approximation.

    Each is good to a fiftieth of their spacing.
    """
    angles = np.linspace(0, np.pi / 2, 20 * length)
    phases = (length + 0.5) * (angles + np.sin(2 * angles) / 2)
    wanted = np.pi * (np.arange(length // 2, length) - (length - 1) / 2)
    return np.interp(wanted, phases, math.sqrt(2 * length + 1) * np.sin(angles))


def _uniform(length: int, scale: float) -> tuple[Reals, Reals, Reals]:
    """Find the uniform grid's times, its weights, and the functions with a row for each order."""
    times = (np.arange(length) - (length - 1) / 2) / scale
    half = np.ldexp(uniform_half(length, scale).astype(float), -FRACTION)
    return times, np.ones(length), unfold(half, length)


def unfold(half: np.ndarray, length: int) -> np.ndarray:
    """Build a whole table from its columns at t ≥ 0, by ψ_p(−t) = (−1)^p ψ_p(t)."""
    mirrored = half[:, ::-1][:, : length // 2].copy()
    mirrored[1::2] *= -1
    return np.concatenate([mirrored, half], axis=1)


def _functions(t: Reals, last: int) -> Reals:
    """Evaluate ψ_0 … ψ_last at ``t``.

    The exponent is carried apart, as ψ_0 underflows beyond |t| = 38.
    """
    power = -t * t / (2 * math.log(2))
    exponent = np.floor(power).astype(np.int64)
    before = np.zeros_like(t)
    now = np.exp2(power - exponent) * math.pi**-0.25
    rows = np.empty((last + 1, len(t)))
    for p in range(last + 1):
        rows[p] = np.ldexp(now, exponent)
        before, now = now, math.sqrt(2 / (p + 1)) * t * now - math.sqrt(p / (p + 1)) * before
        _, shift = np.frexp(np.abs(before) + np.abs(now))
        before = np.ldexp(before, -shift)
        now = np.ldexp(now, -shift)
        exponent = exponent + shift
    return rows
