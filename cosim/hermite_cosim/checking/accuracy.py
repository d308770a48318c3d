"""A design's own outputs against the golden model, within the bounds that the formats give."""

import math
from collections.abc import Iterable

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


class GoldenCheck:
    """Holds frames to the bounds, and keeps the figures of their errors."""

    def __init__(self, model: FixedModel, tolerance: Tolerance) -> None:
        self._config, slack = model.config, (tolerance.coefficient, tolerance.threshold)
        self.bounds = error_bounds(model.config, *slack, model.datapath)
        self.errors: dict[str, dict[int, float]] = {}
        """For each signal, the largest error in each stretch of frames."""
        self._stretch, self._signal_bound = 1, 0.0
        self._total_error, self._values = 0.0, 0
        self._signal = self._noise = 0.0
        self._failed = np.zeros(2)
        """The same two energies, of the frames that failed."""
        self._worst_sqnr = math.inf
        self._supports = self._agreed = 0
        self.failure: str | None = None

    def add(
        self, reference: Reference, words: Words, rows: np.ndarray, numbers: np.ndarray
    ) -> None:
        """Take in the frames ``rows`` of a batch, which have these ``numbers`` in the run."""
        if not len(rows):
            return
        config, bounds = self._config, self.bounds
        coefficients = reference.golden.coefficients[rows]
        threshold = np.minimum(reference.golden.threshold[rows, None], config.threshold.highest)

        if "coefficient" in words:
            error = config.coefficient.real(words["coefficient"][rows]) - coefficients
            self._add_main("coefficient", coefficients, error, bounds.coefficient, numbers)
        for name in reference.float_outputs.keys() & words.keys():
            signal, allowed = (array[rows] for array in reference.float_outputs[name])
            error = getattr(config, name).real(words[name][rows]) - signal
            self._signal_bound = max(self._signal_bound, float(allowed.max()))
            self._add_main(name, signal, error, allowed[:, None], numbers, ~reference.failed[rows])
            self._add_supports(reference.other_support[rows])
        if "threshold" in words:
            error = config.threshold.real(words["threshold"][rows]) - threshold
            self._within("threshold", error, bounds.threshold, numbers)
        if "detected" in words:
            differs = words["detected"][rows] != reference.golden.detected[rows]
            decided = bounds.decide(reference.golden, config)[rows]
            self._fail(differs & decided, numbers, "detected differs from the golden model's")
            self._add_supports(differs)

    def add_out_of_range(self, reference: Reference, words: Words, rows: np.ndarray) -> None:
        """Count frames that have no bound in the SQNR and in the support agreement."""
        config = self._config
        if "coefficient" in words:
            true = reference.golden.coefficients[rows]
            self._add_energies(true, config.coefficient.real(words["coefficient"][rows]) - true)
        if "detected" in words:
            self._add_supports(words["detected"][rows] != reference.golden.detected[rows])
        if "signal" in words and len(rows):
            solved = rows[~reference.failed[rows]]
            true = reference.float_outputs["signal"][0][solved]
            self._add_energies(true, config.signal.real(words["signal"][solved]) - true)
            self._add_supports(reference.other_support[rows])

    def add_failed(self, reference: Reference, words: Words, rows: np.ndarray) -> None:
        """Take in frames that a reconstructor gave up on, with their whole error."""
        if len(rows) and "signal" in words:
            true = reference.rebuilt.signal[rows]
            error = self._config.signal.real(words["signal"][rows]) - true
            energies = np.sum(true**2, axis=1), np.sum(error**2, axis=1)
            self._failed += [each.sum() for each in energies]
            self._add_worst(*energies)

    def result(self) -> Accuracy:
        """The figures so far."""
        signal, noise = np.add(self._failed, (self._signal, self._noise))
        others = float(decibels(self._signal, self._noise)) if self._signal else None
        return Accuracy(
            max_error=self._largest("signal" if self._signal_bound else "coefficient"),
            mean_error=self._total_error / self._values if self._values else None,
            error_bound=self._signal_bound or self.bounds.coefficient,
            max_threshold_error=self._largest("threshold"),
            threshold_error_bound=self.bounds.threshold,
            sqnr_db=float(decibels(signal, noise)) if signal else None,
            sqnr_without_failed_db=others,
            worst_sqnr_db=self._worst_sqnr if signal else None,
            support_agreement=self._agreed / self._supports if self._supports else None,
        )

    def _add_main(
        self,
        name: str,
        true: Reals,
        error: Reals,
        bound: Reals | float,
        numbers: np.ndarray,
        counted: Flags | slice = slice(None),
    ) -> None:
        self._within(name, error, bound, numbers)
        self._total_error += float(error.sum())
        self._values += error.size
        self._add_energies(true[counted], error[counted])

    def _add_supports(self, differs: Flags) -> None:
        self._supports += len(differs)
        self._agreed += int(np.sum(~differs.any(axis=1)))

    def _within(self, signal: str, error: Reals, bound: Reals | float, numbers: np.ndarray) -> None:
        size = np.abs(error)
        self._note(signal, numbers.tolist(), size.max(axis=1).tolist())
        text = f"{signal} is further from the golden model's than its bound"
        self._fail(size > bound, numbers, text)

    def _largest(self, signal: str) -> float | None:
        return max(self.errors.get(signal, {}).values(), default=None)

    def _note(self, signal: str, frames: Iterable[int], sizes: Iterable[float]) -> None:
        """The stretches grow with the run, so that it needs constant memory."""
        errors = self.errors.setdefault(signal, {})
        for frame, size in zip(frames, sizes, strict=True):
            start = frame - frame % self._stretch
            errors[start] = max(errors.get(start, 0.0), size)
        if len(errors) > _PLOTTED_POINTS:
            self._stretch, self.errors[signal] = 2 * self._stretch, {}
            self._note(signal, errors.keys(), errors.values())

    def _fail(self, where: Flags, numbers: np.ndarray, text: str) -> None:
        if self.failure is None and where.any():
            row, index = np.argwhere(where)[0]
            self.failure = f"frame {numbers[row]}, index {index}: {text}"

    def _add_energies(self, true: Reals, error: Reals) -> None:
        signal, noise = np.sum(true**2, axis=1), np.sum(error**2, axis=1)
        self._signal += float(signal.sum())
        self._noise += float(noise.sum())
        self._add_worst(signal, noise)

    def _add_worst(self, signal: Reals, noise: Reals) -> None:
        ratios = decibels(signal[signal > 0], noise[signal > 0])
        self._worst_sqnr = float(ratios.min(initial=self._worst_sqnr))


class OwnSteps:
    """Holds the steps that a user's model replaces to the golden model, whatever the ports show."""

    def __init__(self, model: FixedModel, tolerance: Tolerance, *, thresholds: bool) -> None:
        self._name, self._thresholds = type(model).__name__, thresholds
        self._check, self._flag_failure = GoldenCheck(model, tolerance), ""
        config, slack = model.config, (tolerance.coefficient, tolerance.threshold)
        bounds = error_bounds(config, *slack, model.datapath)
        self._own_transform = "transform" in replaced_steps(model)
        # Our steps and the user's may each be off by the bound.
        self._reach = math.ceil(2 * bounds.coefficient / config.coefficient.lsb)
        self.slack = math.ceil((bounds.coefficient + bounds.threshold) / config.coefficient.lsb)
        """The LSBs by which a coefficient's distance from T may differ from ours."""

    @property
    def failure(self) -> str | None:
        """The first way in which the model was wrong."""
        failure = self._check.failure or self._flag_failure
        return f"the model {self._name} is wrong: {failure}" if failure else None

    def add(self, reference: Reference, numbers: np.ndarray) -> Flags:
        """Take in a batch. Returns the rows at the range's end that the model says overflow."""
        fixed, plain = reference.fixed, reference.plain
        unsure = reference.near_overflow(self._reach) & self._own_transform
        for row in np.flatnonzero((fixed.overflow != plain.overflow) & ~unsure)[:1]:
            text = f"frame {numbers[row]}: its overflow flag differs from the golden model's"
            self._flag_failure = self._flag_failure or text
        words = {"coefficient": fixed.raw("coefficients")}
        words |= {"detected": fixed.detected} if self._thresholds else {}
        rows = np.flatnonzero(
            ~(reference.out_of_range | plain.overflow | (fixed.overflow & unsure))
        )
        self._check.add(reference, words, rows, numbers[rows])
        return fixed.overflow & unsure


def decibels(signal: Reals | float, noise: Reals | float) -> Reals:
    """The ratio of two energies in dB."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(10 * (np.log10(signal) - np.log10(noise)))
