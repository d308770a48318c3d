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

from ..workload import FrameNumbers, ModelRun, Workload, decibels

PERCENTILES = {"least": 0, "p5": 5, "median": 50, "p95": 95}
CONFIDENCE = 0.95
FEWEST_FOR_SQNR = 20
"""The fewest held-out frames on which a bootstrap of the SQNR can be trusted."""

_TAIL = (1 - CONFIDENCE) / 2
_RESAMPLES = 1000
# A message names at most this many failed frames for each status, and this many inputs.
_NAMED_FRAMES = 8
_NAMED_INPUTS = 3


@dataclass(frozen=True, kw_only=True)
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


def accuracy_by_input(workload: Workload, run: ModelRun, target_db: float) -> list[InputAccuracy]:
    """Measure a design's run on each input."""
    sqnrs_by_input = frame_sqnrs(workload, run)
    detects = has_detection(workload, run.fixed)
    golden_sqnrs = workload.sqnr_by_input(workload.golden_noise) if workload.has_truth else None

    accuracies = []
    for i, given in enumerate(workload.inputs):
        rows = workload.rows[i]
        sqnrs = sqnrs_by_input[i]
        agrees = run.agrees[rows]
        reaching = Share(int((sqnrs >= target_db).sum()), len(sqnrs))
        truth = given.truth
        accuracy = InputAccuracy(
            name=given.name,
            sha256=given.sha256,
            truth={"name": truth.name, "sha256": truth.sha256} if truth else None,
            frames=len(rows),
            frames_with_signal=len(sqnrs),
            sqnr_db=decibels(workload.energy[rows].sum(), run.noise[rows].sum()),
            frame_sqnr_db=_percentiles(sqnrs),
            share=reaching.value if sqnrs.size else None,
            share_interval=reaching.interval if sqnrs.size else None,
            support_agreement=float(agrees.mean()),
            frames_with_detection=int(detects[rows].sum()),
            agreement_with_detection=share_of(agrees[detects[rows]]),
            failed=_failures(run.fixed, rows),
            golden_sqnr_db=golden_sqnrs[i] if golden_sqnrs else None,
        )
        accuracies.append(accuracy)
    return accuracies


def frame_sqnrs(workload: Workload, run: ModelRun) -> list[Reals]:
    """For each input, the SQNR of each frame that holds a signal."""
    by_input = []
    for rows in workload.rows:
        with_signal = rows[workload.holds_signal[rows]]
        energies = zip(workload.energy[with_signal], run.noise[with_signal], strict=True)
        by_input.append(np.array([decibels(signal, noise) for signal, noise in energies]))
    return by_input


def has_detection(workload: Workload, fixed: FixedDetection) -> Flags:
    """Flag the frames in which either model detects an order. In the rest they always agree."""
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
    by_input = []
    for given, rows in zip(workload.inputs, workload.rows, strict=True):
        clauses = []
        for status, numbers in _failures(fixed, rows).items():
            noun = "frames" if len(numbers) > 1 else "frame"
            clauses.append(f"{status} in {noun} {_first_few(numbers, _NAMED_FRAMES, ', ')}")
        if clauses:
            where = f" of {given.name}" if len(workload.inputs) > 1 else ""
            by_input.append("; ".join(clauses) + where)
    count = int(failed_frames(fixed).sum())
    total = counted(len(workload.frames), "frame")
    return f"the solver fails on {count:,} of {total} ({_first_few(by_input, _NAMED_INPUTS, '; ')})"


def _percentiles(sqnrs: Reals) -> dict[str, float]:
    if not sqnrs.size:
        return {}
    return {name: float(np.percentile(sqnrs, q, method="lower")) for name, q in PERCENTILES.items()}


def _failures(fixed: FixedDetection, rows: FrameNumbers) -> dict[str, list[int]]:
    """For each status of failure that occurs in one input, its frames, numbered from 0."""
    if not isinstance(fixed, FixedReconstruction):
        return {}
    failures = {}
    for status in FAILURES:
        numbers = np.flatnonzero(fixed.status[rows] == status).tolist()
        if numbers:
            failures[str(status)] = numbers
    return failures


def _first_few(items: list[Any], most: int, separator: str) -> str:
    """Join the first ``most`` items, and end with an ellipsis if there are more."""
    words = [str(item) for item in items[:most]]
    if len(items) > most:
        words.append("…")
    return separator.join(words)


@dataclass(frozen=True, kw_only=True)
class Validation:
    """A configuration's accuracy on the held-out frames, with confidence intervals."""

    frames: int
    sqnr_db: float
    sqnr_interval: tuple[float, float]
    """The SQNR's confidence interval, by the bootstrap."""
    support_agreement: float
    agreement_interval: tuple[float, float]
    """The agreement's confidence interval, by the method of Clopper and Pearson."""


def validate(workload: Workload, run: ModelRun) -> Validation | None:
    """Measure a design's run on the held-out frames; None if there are none."""
    held_out = workload.held_out
    count = int(held_out.sum())
    if not count:
        return None
    signal = workload.energy[held_out]
    noise = run.noise[held_out]
    agreeing = int(run.agrees[held_out].sum())
    return Validation(
        frames=count,
        sqnr_db=decibels(signal.sum(), noise.sum()),
        sqnr_interval=_bootstrap_interval(signal, noise),
        support_agreement=agreeing / count,
        agreement_interval=_clopper_pearson_interval(agreeing, count),
    )


def frames_to_support(agreement: float) -> float:
    """The count of held-out frames needed to show that agreement, even if all of them agree."""
    if agreement >= 1:
        return math.inf
    if not agreement:
        return 0
    return math.ceil(math.log(_TAIL) / math.log(agreement))


def _bootstrap_interval(signal: Reals, noise: Reals) -> tuple[float, float]:
    """The confidence interval of the pooled SQNR of frames that have these energies."""
    rng = np.random.default_rng(0)
    sqnrs = []
    for _ in range(_RESAMPLES):
        draw = rng.integers(len(signal), size=len(signal))
        sqnrs.append(decibels(signal[draw].sum(), noise[draw].sum()))
    sqnrs.sort()
    in_each_tail = round(_TAIL * _RESAMPLES)
    return sqnrs[in_each_tail], sqnrs[-1 - in_each_tail]


def _clopper_pearson_interval(hits: int, trials: int) -> tuple[float, float]:
    """The confidence interval of the share ``hits / trials``."""
    from scipy.special import betaincinv  # here, since it is slow to load

    misses = trials - hits
    low = float(betaincinv(hits, misses + 1, _TAIL)) if hits else 0.0
    high = float(betaincinv(hits + 1, misses, 1 - _TAIL)) if misses else 1.0
    return low, high
