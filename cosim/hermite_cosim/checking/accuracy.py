"""A design's own outputs against the golden model, within the bounds that the formats give."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from hermite_hdl.cores.core import Words
from hermite_model import FixedModel
from hermite_model.fixed.error_bounds import error_bounds
from hermite_model.fixedpoint.formats import Flags, Reals
from hermite_model.own_model import replaced_steps

from .reference import Reference
from .report import Accuracy
from .tolerance import Tolerance

_PLOTTED_POINTS = 2000


@dataclass
class _Energies:
    """The energies of some true values and of their errors, summed over frames."""

    signal: float = 0.0
    noise: float = 0.0

    @property
    def sqnr_db(self) -> float | None:
        return float(decibels(self.signal, self.noise)) if self.signal else None


class GoldenCheck:
    """Holds frames to the bounds, and keeps the figures of their errors."""

    def __init__(self, model: FixedModel, tolerance: Tolerance) -> None:
        self._config = model.config
        self.bounds = error_bounds(
            model.config, tolerance.coefficient, tolerance.threshold, model.datapath
        )
        self.errors: dict[str, dict[int, float]] = {}
        """For each signal, the largest error in each stretch of frames."""
        self.failure: str | None = None
        """The first value that lay past its bound, in words."""
        self._stretch_frames = 1
        self._signal_bound = 0.0
        """The largest bound that any frame's rebuilt signal had."""
        self._total_error = 0.0
        self._value_count = 0
        self._energies = _Energies()
        self._failed_energies = _Energies()
        """The frames that a reconstructor gave up on are summed apart, in these."""
        self._worst_sqnr = math.inf
        self._supports_compared = 0
        self._supports_agreed = 0

    def add(
        self, reference: Reference, words: Words, rows: np.ndarray, numbers: np.ndarray
    ) -> None:
        """Take in the frames ``rows`` of a batch, which have these ``numbers`` in the run."""
        if not len(rows):
            return
        config, bounds = self._config, self.bounds
        golden = reference.golden
        if "coefficient" in words:
            true = golden.coefficients[rows]
            error = config.coefficient.real(words["coefficient"][rows]) - true
            self._check_bound("coefficient", error, bounds.coefficient, numbers)
            self._add_to_mean(error)
            self._add_energies(self._energies, true, error)
        for name in reference.float_outputs.keys() & words.keys():
            true, frame_bounds = (array[rows] for array in reference.float_outputs[name])
            error = getattr(config, name).real(words[name][rows]) - true
            self._signal_bound = max(self._signal_bound, float(frame_bounds.max()))
            self._check_bound(name, error, frame_bounds[:, None], numbers)
            self._add_to_mean(error)
            solved = ~reference.failed[rows]
            self._add_energies(self._energies, true[solved], error[solved])
            self._add_supports(reference.other_support[rows])
        if "threshold" in words:
            true = np.minimum(golden.threshold[rows, None], config.threshold.highest)
            error = config.threshold.real(words["threshold"][rows]) - true
            self._check_bound("threshold", error, bounds.threshold, numbers)
        if "detected" in words:
            differs = words["detected"][rows] != golden.detected[rows]
            decided = bounds.decide(golden, config)[rows]
            self._fail(differs & decided, numbers, "detected differs from the golden model's")
            self._add_supports(differs)

    def add_out_of_range(self, reference: Reference, words: Words, rows: np.ndarray) -> None:
        """Count frames that have no bound in the SQNR and in the support agreement."""
        config = self._config
        if "coefficient" in words:
            true = reference.golden.coefficients[rows]
            error = config.coefficient.real(words["coefficient"][rows]) - true
            self._add_energies(self._energies, true, error)
        if "detected" in words:
            self._add_supports(words["detected"][rows] != reference.golden.detected[rows])
        if "signal" in words and len(rows):
            solved = rows[~reference.failed[rows]]
            true_signals, _ = reference.float_outputs["signal"]
            error = config.signal.real(words["signal"][solved]) - true_signals[solved]
            self._add_energies(self._energies, true_signals[solved], error)
            self._add_supports(reference.other_support[rows])

    def add_failed(self, reference: Reference, words: Words, rows: np.ndarray) -> None:
        """Take in frames that a reconstructor gave up on, with their whole error."""
        if len(rows) and "signal" in words:
            true = reference.rebuilt.signal[rows]
            error = self._config.signal.real(words["signal"][rows]) - true
            self._add_energies(self._failed_energies, true, error)

    def result(self) -> Accuracy:
        """The figures so far."""
        with_failed = _Energies(
            signal=self._failed_energies.signal + self._energies.signal,
            noise=self._failed_energies.noise + self._energies.noise,
        )
        return Accuracy(
            max_error=self._largest_error("signal" if self._signal_bound else "coefficient"),
            mean_error=_ratio(self._total_error, self._value_count),
            error_bound=self._signal_bound or self.bounds.coefficient,
            max_threshold_error=self._largest_error("threshold"),
            threshold_error_bound=self.bounds.threshold,
            sqnr_db=with_failed.sqnr_db,
            sqnr_without_failed_db=self._energies.sqnr_db,
            worst_sqnr_db=self._worst_sqnr if with_failed.signal else None,
            support_agreement=_ratio(self._supports_agreed, self._supports_compared),
        )

    def _check_bound(
        self, signal: str, error: Reals, bound: Reals | float, numbers: np.ndarray
    ) -> None:
        size = np.abs(error)
        self._keep_errors(signal, numbers.tolist(), size.max(axis=1).tolist())
        text = f"{signal} is further from the golden model's than its bound"
        self._fail(size > bound, numbers, text)

    def _fail(self, where: Flags, numbers: np.ndarray, text: str) -> None:
        """Keep the first flagged value as the failure, unless there is an earlier one."""
        if self.failure is None and where.any():
            row, index = np.argwhere(where)[0]
            self.failure = f"frame {numbers[row]}, index {index}: {text}"

    def _keep_errors(self, signal: str, frames: Iterable[int], sizes: Iterable[float]) -> None:
        """Keep each stretch's largest error. The stretches grow, so that memory stays constant."""
        errors = self.errors.setdefault(signal, {})
        for frame, size in zip(frames, sizes, strict=True):
            start = frame - frame % self._stretch_frames
            errors[start] = max(errors.get(start, 0.0), size)
        if len(errors) > _PLOTTED_POINTS:
            self._stretch_frames *= 2
            self.errors[signal] = {}
            self._keep_errors(signal, errors.keys(), errors.values())

    def _largest_error(self, signal: str) -> float | None:
        return max(self.errors.get(signal, {}).values(), default=None)

    def _add_to_mean(self, error: Reals) -> None:
        self._total_error += float(error.sum())
        self._value_count += error.size

    def _add_supports(self, differs: Flags) -> None:
        self._supports_compared += len(differs)
        self._supports_agreed += int(np.sum(~differs.any(axis=1)))

    def _add_energies(self, total: _Energies, true: Reals, error: Reals) -> None:
        """Add frames to a total, and to the search for the worst frame's SQNR."""
        signal = np.sum(true**2, axis=1)
        noise = np.sum(error**2, axis=1)
        total.signal += float(signal.sum())
        total.noise += float(noise.sum())
        ratios = decibels(signal[signal > 0], noise[signal > 0])
        self._worst_sqnr = float(ratios.min(initial=self._worst_sqnr))


class OwnSteps:
    """Holds the steps that a user's model replaces to the golden model, whatever the ports show."""

    def __init__(self, model: FixedModel, tolerance: Tolerance, *, thresholds: bool) -> None:
        self._name = type(model).__name__
        self._thresholds = thresholds
        self._replaces_transform = "transform" in replaced_steps(model)
        self._check = GoldenCheck(model, tolerance)
        self._flag_failure: str | None = None
        bounds = self._check.bounds
        lsb = model.config.coefficient.lsb
        # Our steps and the user's may each be off by the bound.
        self._lsbs_apart = math.ceil(2 * bounds.coefficient / lsb)
        self.slack = math.ceil((bounds.coefficient + bounds.threshold) / lsb)
        """The LSBs by which a coefficient's distance from T may differ from ours."""

    @property
    def failure(self) -> str | None:
        """The first way in which the model was wrong."""
        failure = self._check.failure or self._flag_failure
        return f"the model {self._name} is wrong: {failure}" if failure else None

    def add(self, reference: Reference, numbers: np.ndarray) -> Flags:
        """Take in a batch. Returns the rows at the range's end that the model says overflow."""
        fixed, plain = reference.fixed, reference.plain
        may_overflow = np.zeros(len(reference.batch), bool)
        if self._replaces_transform:
            may_overflow = reference.near_overflow(self._lsbs_apart)
        has_wrong_flag = (fixed.overflow != plain.overflow) & ~may_overflow
        if has_wrong_flag.any() and not self._flag_failure:
            frame = numbers[has_wrong_flag.argmax()]
            self._flag_failure = f"frame {frame}: its overflow flag differs from the golden model's"

        words = {"coefficient": fixed.raw("coefficients")}
        if self._thresholds:
            words["detected"] = fixed.detected
        just_overflows = fixed.overflow & may_overflow
        rows = np.flatnonzero(~(reference.out_of_range | plain.overflow | just_overflows))
        self._check.add(reference, words, rows, numbers[rows])
        return just_overflows


def _ratio(total: float, count: int) -> float | None:
    return total / count if count else None


def decibels(signal: Reals | float, noise: Reals | float) -> Reals:
    """The ratio of two energies in dB."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(10 * (np.log10(signal) - np.log10(noise)))
