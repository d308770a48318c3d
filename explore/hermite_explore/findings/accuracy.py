"""How one design does on each input, and on the held-out frames that the search did not see."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hermite_model.errors import counted
from hermite_model.fixed.results import FixedDetection, FixedReconstruction
from hermite_model.fixedpoint.formats import Flags, Reals
from hermite_model.golden.solver import FAILURES
from hermite_model.statistics.simulation import Share

from ..inputs import Input
from ..workload import Run, Workload, decibels

PERCENTILES = {"least": 0, "p5": 5, "median": 50, "p95": 95}

_NAMED_FRAMES = 8
_NAMED_INPUTS = 3


@dataclass(frozen=True)
class InputAccuracy:
    """One design's figures on all the frames of one input, failed and held-out ones too."""

    name: str
    sha256: str | None
    truth: dict[str, Any] | None
    """The ``name`` and the ``sha256`` of the input's whole frames."""
    frames: int
    frames_with_signal: int
    sqnr_db: float
    """The SQNR of all the frames together."""
    frame_sqnr_db: dict[str, float]
    """The ``PERCENTILES`` of the SQNR of the frames that hold a signal."""
    share: float | None
    """The share of those frames that reach the target."""
    share_interval: tuple[float, float] | None
    support_agreement: float
    frames_with_detection: int
    """The count of frames in which either model detects something."""
    agreement_with_detection: float | None
    failed: dict[str, list[int]]
    """By status, the numbers of the frames that the solver failed on, from 0."""
    golden_sqnr_db: float | None
    """Against the truth, the golden model's own SQNR, measured as the goal is."""


def accuracy_by_input(workload: Workload, run: Run, target_db: float) -> list[InputAccuracy]:
    """Measure a design's run on each input."""
    levels, detects = frame_sqnrs(workload, run), has_detection(workload, run.fixed)
    own = workload.sqnr_by_input(workload.golden_noise) if workload.has_truth else None

    def measured(i: int, given: Input, rows: Any) -> InputAccuracy:
        spread, agrees = levels[i], run.agrees[rows]
        reaching = Share(int((spread >= target_db).sum()), len(spread))
        truth, percentiles = given.truth, PERCENTILES.items() if spread.size else ()
        return InputAccuracy(
            name=given.name,
            sha256=given.sha256,
            truth={"name": truth.name, "sha256": truth.sha256} if truth else None,
            frames=len(rows),
            frames_with_signal=len(spread),
            sqnr_db=decibels(workload.energy[rows].sum(), run.noise[rows].sum()),
            frame_sqnr_db={
                k: float(np.percentile(spread, q, method="lower")) for k, q in percentiles
            },
            share=reaching.value if spread.size else None,
            share_interval=reaching.interval if spread.size else None,
            support_agreement=float(agrees.mean()),
            frames_with_detection=int(detects[rows].sum()),
            agreement_with_detection=share_of(agrees[detects[rows]]),
            failed=_failures(run.fixed, rows),
            golden_sqnr_db=own[i] if own else None,
        )

    return [
        measured(i, *pair)
        for i, pair in enumerate(zip(workload.inputs, workload.rows, strict=True))
    ]


def frame_sqnrs(workload: Workload, run: Run) -> list[Reals]:
    """For each input, the SQNR of each frame that holds a signal."""
    by_input = (rows[workload.holds_signal[rows]] for rows in workload.rows)
    return [np.array([*map(decibels, workload.energy[r], run.noise[r])]) for r in by_input]


def has_detection(workload: Workload, fixed: FixedDetection) -> Flags:
    """Flag the frames in which either model detects an order. Both agree on the rest for free."""
    return np.asarray((fixed.detected | workload.golden.detected).any(axis=1))


def share_of(flags: Flags) -> float | None:
    """The share of some flags that are set; None if there are none."""
    return float(flags.mean()) if flags.size else None


def failed_frames(fixed: FixedDetection) -> Flags:
    """Flag the frames that the solver failed on."""
    if isinstance(fixed, FixedReconstruction):
        return np.isin(fixed.status, FAILURES)
    return np.zeros(len(fixed.detected), bool)


def named_failures(workload: Workload, fixed: FixedDetection) -> str:
    """Say in a clause how many frames the solver failed on, and which the first ones are."""
    places = []
    for given, rows in zip(workload.inputs, workload.rows, strict=True):
        named = [
            f"{status} in frame{'s' * (len(found) > 1)} {_first(found, _NAMED_FRAMES, ', ')}"
            for status, found in _failures(fixed, rows).items()
        ]
        if named:
            places.append("; ".join(named) + f" of {given.name}" * (len(workload.inputs) > 1))
    count, total = int(failed_frames(fixed).sum()), counted(len(workload.frames), "frame")
    return f"the solver fails on {count:,} of {total} ({_first(places, _NAMED_INPUTS, '; ')})"


def _failures(fixed: FixedDetection, rows: Any) -> dict[str, list[int]]:
    if not isinstance(fixed, FixedReconstruction):
        return {}
    found = {str(s): np.flatnonzero(fixed.status[rows] == s).tolist() for s in FAILURES}
    return {status: frames for status, frames in found.items() if frames}


def _first(items: list[Any], count: int, separator: str) -> str:
    return separator.join(map(str, items[:count])) + f"{separator}…" * (len(items) > count)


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
