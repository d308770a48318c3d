"""Validating a configuration on the held-out frames, which the search did not see."""

import math
from dataclasses import dataclass

import numpy as np

from ..workload import Run, Workload, decibels

CONFIDENCE = 0.95
FEWEST_FOR_SQNR = 20
"""The fewest held-out frames on which a bootstrap of the SQNR can be trusted."""

_TAIL = (1 - CONFIDENCE) / 2
_RESAMPLES = 1000


@dataclass(frozen=True)
class Validation:
    """A configuration's accuracy on the held-out frames, with confidence intervals."""

    frames: int
    sqnr_db: float
    sqnr_interval: tuple[float, float]
    """The SQNR's confidence interval, by the bootstrap."""
    support_agreement: float
    agreement_interval: tuple[float, float]
    """The agreement's confidence interval, by the method of Clopper and Pearson."""


def validate(workload: Workload, run: Run) -> Validation | None:
    """Measure a design's run on the held-out frames; None if there are none."""
    from scipy.special import betaincinv

    rows = workload.held_out
    if not (count := int(rows.sum())):
        return None
    noise, agrees = run.noise[rows], run.agrees[rows]
    signal, rng = workload.energy[rows], np.random.default_rng(0)
    draws = (rng.integers(count, size=count) for _ in range(_RESAMPLES))
    sqnrs = sorted(decibels(signal[draw].sum(), noise[draw].sum()) for draw in draws)
    cut, good = round(_TAIL * _RESAMPLES), int(agrees.sum())
    low = float(betaincinv(good, count - good + 1, _TAIL)) if good else 0.0
    high = float(betaincinv(good + 1, count - good, 1 - _TAIL)) if good < count else 1.0
    sqnr = decibels(signal.sum(), noise.sum())
    return Validation(count, sqnr, (sqnrs[cut], sqnrs[-1 - cut]), good / count, (low, high))


def frames_to_support(agreement: float) -> float:
    """The count of held-out frames needed to show that agreement, even if all of them agree."""
    if agreement >= 1:
        return math.inf
    return math.ceil(math.log(_TAIL) / math.log(agreement)) if agreement else 0
