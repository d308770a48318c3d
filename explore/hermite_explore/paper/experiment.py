"""What the experiments share: the options of a run, and the findings that each hands back."""

import math
from dataclasses import dataclass, field

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from hermite_model import Config
from hermite_model.fixedpoint.formats import Reals
from hermite_model.options import Options, option, seed_option
from hermite_model.signals import SparseSignal
from hermite_model.statistics.simulation import random_frames

PAPER = Config(length=200, p_nn=0.99)
# A result of chance may lie this many standard errors from its theory.
STANDARD_ERRORS = 5


@dataclass(frozen=True, kw_only=True)
class Effort(Options):
    """How much the experiments do, and from which seed."""

    quick: bool = option(False, "Every tenth M_A, and fewer masks in Example 5.")
    seed: int = seed_option("For the random gaps.")

    def counts(self, length: int, step: int = 1) -> NDArray[np.int64]:
        """The values of M_A in a sweep. A quick run has fewer, each with as many trials."""
        stride = 10 * step if self.quick else step
        return np.arange(stride, length + 1, stride)

    def frames(self, signal: SparseSignal, available: int, trials: int) -> Reals:
        """Generate ``trials`` frames of the signal, each with ``available`` samples at random."""
        batches = random_frames(PAPER, signal, available, trials, self.seed)
        return np.concatenate(list(batches))


@dataclass(frozen=True, kw_only=True)
class Check:
    """One row of the table of results, which sets our figure beside the paper's."""

    source: str
    what: str
    paper: str
    ours: str
    limit: str
    passed: bool | None
    """Whether our figure is within the limit, or None if it is not judged.

    None is for a measure of the paper's own approximation, for which it gives no figure.
    """


@dataclass(frozen=True)
class Recovery:
    """The shares of random masks from which each method recovers Example 5 exactly."""

    available: int
    trials: int
    single: float
    iterated: float


@dataclass(frozen=True)
class Findings:
    """The checks, the figures and the recovery rates that one or more experiments gave."""

    checks: list[Check] = field(default_factory=list)
    figures: dict[int, Figure] = field(default_factory=dict)
    """The figures, by their number in the paper."""
    recovery: list[Recovery] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        """Whether every check that is judged holds."""
        return all(check.passed is not False for check in self.checks)

    def __add__(self, other: "Findings") -> "Findings":
        return Findings(
            self.checks + other.checks, self.figures | other.figures, self.recovery + other.recovery
        )


def check_under(source: str, what: str, paper: str, value: float, limit: float, form: str) -> Check:
    """Make the check that ``value`` is under ``limit``, which NaN fails.

    ``form`` is the format specification of both numbers.
    """
    return Check(
        source=source,
        what=what,
        paper=paper,
        ours=f"{value:{form}}",
        limit=f"< {limit:{form}}",
        passed=bool(value < limit),
    )


def variance_tolerance(trials: int) -> float:
    """The relative error to allow in a variance that is measured on ``trials`` normal values."""
    return STANDARD_ERRORS * math.sqrt(2 / trials)


def paper_figure(width: float, height: float) -> Figure:
    """Make an empty figure of that size in inches, which needs no screen."""
    return Figure((width, height), dpi=120, layout="constrained")


class Masks:
    """Random masks of available samples, one for each trial, at any M_A.

    Each trial has a random order of the samples, and its mask keeps the first M_A of it.
    """

    def __init__(self, length: int, trials: int, seed: int) -> None:
        places = np.broadcast_to(np.arange(length, dtype=np.int16), (trials, length))
        self._ranks = np.random.default_rng(seed).permuted(places, axis=1)

    def moments(self, available: int) -> tuple[Reals, Reals]:
        """The sample mean and covariance of the masks that keep ``available`` samples."""
        # The counts are whole numbers far under 2²⁴, so float32 is exact.
        kept = (self._ranks < available).astype(np.float32)
        trials = len(self._ranks)
        pairs = (kept.T @ kept).astype(float)
        mean = pairs.diagonal() / trials
        covariance = (pairs - trials * np.outer(mean, mean)) / (trials - 1)
        return mean, covariance


def sample_variances(terms: Reals, covariance: Reals) -> Reals:
    """For each row of ``terms``, the variance over the trials of its sum at the kept samples.

    This is what summing trial by trial gives, with the trials visited once for all the rows.
    """
    return np.einsum("pm,pm->p", terms @ covariance, terms)
