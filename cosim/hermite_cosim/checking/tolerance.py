"""What to expect of RTL that rounds in its own way."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from numbers import Integral

import numpy as np

from hermite_hdl.cores.core import Words
from hermite_model import Config, FixedModel, InputError, Overflow
from hermite_model.errors import quoted, suggestion
from hermite_model.fixed.sigma import energy_terms
from hermite_model.fixedpoint.formats import Codes, Flags
from hermite_model.fixedpoint.integers import integers
from hermite_model.own_model import replaced_steps, replaces_threshold

from ..design.ports import PortMap
from .outcome import Outcome, Output
from .reference import Reference
from .report import Deviation


@dataclass(frozen=True, eq=False, kw_only=True)
class Allowed:
    """What one batch may hold, given what the design itself made of the earlier steps."""

    words: Words
    coefficients: Codes
    threshold: Codes
    """T, with one value for each row."""
    may_overflow: Flags
    """The rows whose coefficients may or may not have overflowed."""


@dataclass(frozen=True)
class Tolerance:
    """The LSBs by which each signal may be off. Later steps start from the design's own values."""

    coefficient: int = 0
    threshold: int = 0

    @classmethod
    def of(cls, lsbs: Mapping[str, int], model: FixedModel, ports: PortMap) -> "Tolerance":
        """A caller's tolerances, checked against the design."""
        # Any more, and an output that is stuck could pass.
        limit = (1 << (model.config.coefficient.width - 2)) - 1
        for signal, count in lsbs.items():
            if signal not in ("coefficient", "threshold"):
                known = suggestion(signal, ["coefficient", "threshold"])
                raise InputError(f"tolerance: {quoted(signal)} cannot have one; {known}")
            if not isinstance(count, Integral) or not 0 <= count <= limit:
                raise InputError(
                    f"tolerance: {signal} takes 0 to {limit} LSBs, not {quoted(count)}"
                )
            if signal not in ports.streams["output"] and not replaced_steps(model):
                raise InputError(f"tolerance: the design has no output {signal}")
        return cls(**lsbs)

    def on(self, ports: PortMap) -> "Tolerance":
        """The tolerances of the signals that the design puts out. Others widen only a bound."""
        shown = ports.streams["output"]
        return Tolerance(
            coefficient=self.coefficient if "coefficient" in shown else 0,
            threshold=self.threshold if "threshold" in shown else 0,
        )

    @property
    def slack(self) -> int:
        """The LSBs by which a coefficient's distance from T may differ from the model's."""
        return self.coefficient + self.threshold

    def __bool__(self) -> bool:
        return bool(self.coefficient or self.threshold)

    def allowed(self, outcome: Outcome) -> Allowed:
        """The model's words, with the design's own in their place wherever those are allowed."""
        reference = outcome.reference
        output = outcome.outputs["output"]
        allowed = Allowed(
            words=reference.words["output"],
            coefficients=reference.fixed.raw("coefficients"),
            threshold=reference.fixed.raw("threshold"),
            may_overflow=np.zeros(len(outcome.batch), bool),
        )
        if self.coefficient:
            allowed = self._with_own_coefficients(allowed, reference, output)
        if self:
            allowed = self._with_own_threshold(allowed, reference, output)
        # Steps of the user's own may hand on something else than T, if no port shows it.
        if "threshold" not in output.words and replaces_threshold(reference.model):
            allowed = replace(allowed, threshold=reference.plain.raw("threshold"))
        return allowed

    def _with_own_coefficients(
        self, allowed: Allowed, reference: Reference, output: Output
    ) -> Allowed:
        """Accept the design's coefficients where they are close, and work T out from them."""
        config = reference.fixed.config
        actual = output.words["coefficient"]
        low, high = config.overflow.limits(config.coefficient)
        is_close = np.abs(_difference(config, actual, allowed.coefficients)) <= self.coefficient
        is_accepted = is_close & (low <= actual) & (actual <= high)
        coefficients = np.where(is_accepted, actual, allowed.coefficients)
        coefficients = integers(coefficients, config.coefficient.width)

        words = allowed.words | {"coefficient": coefficients}
        may_overflow = reference.near_overflow(self.coefficient)
        if "overflow" in output.words:
            own_flag = output.words["overflow"][:, :1]
            words["overflow"] = np.where(may_overflow[:, None], own_flag, words["overflow"])
        return Allowed(
            words=words,
            coefficients=coefficients,
            threshold=derived_words(reference, coefficients)["threshold"][:, 0],
            may_overflow=may_overflow,
        )

    def _with_own_threshold(
        self, allowed: Allowed, reference: Reference, output: Output
    ) -> Allowed:
        """Accept the design's T where it is close, and work the detections out from it."""
        actual = output.words
        words = dict(allowed.words)
        level = allowed.threshold
        is_unknown = np.zeros(len(level), bool)
        if self.coefficient:
            # Of a frame that a reset cut short, not all the coefficients behind T are known.
            is_unknown = ~output.came[:, -1]
        if "threshold" in actual:
            own_level = actual["threshold"][:, 0]
            is_close = np.abs(own_level - level) <= self.threshold
            is_accepted = is_close & (own_level <= reference.fixed.config.threshold.max_code)
            level = np.where(is_accepted | is_unknown, own_level, level)
            words["threshold"] = np.broadcast_to(level[:, None], allowed.coefficients.shape)
        if "detected" in actual:
            words["detected"] = reference.model.detected(allowed.coefficients, level).astype(int)
            if "threshold" not in actual:
                words["detected"][is_unknown] = actual["detected"][is_unknown]
        return replace(allowed, words=words, threshold=level)


def derived_words(reference: Reference, coefficients: Codes) -> Words:
    """The threshold and the detections that follow from other coefficients than the model's."""
    fixed = reference.fixed
    gaps = reference.missing.sum(axis=1)
    model = reference.model.with_settings(fixed.raw("kappa"), reference.floor)
    terms = energy_terms(fixed.config, fixed.raw("samples"), coefficients)
    level = model.threshold(model.noise_level(terms, gaps))
    return {"threshold": level[:, None], "detected": model.detected(coefficients, level)}


def _difference(config: Config, actual: Codes, model: Codes) -> Codes:
    """Subtract two coefficients. Where they wrap, the ends of the range lie side by side."""
    if config.overflow is not Overflow.WRAP:
        return actual - model
    half = 1 << (config.coefficient.width - 1)
    return (actual - model + half) % (2 * half) - half


class Deviations:
    """How far the signals that have a tolerance lay from the fixed model, over every word."""

    def __init__(self, config: Config, tolerance: Tolerance) -> None:
        self._config = config
        self._allowed = {signal: lsbs for signal, lsbs in asdict(tolerance).items() if lsbs}
        self._count = 0
        self._total = dict.fromkeys(self._allowed, 0)
        self._largest = dict.fromkeys(self._allowed, 0)

    def add(self, model: Words, output: Output) -> None:
        """Take in the words of one batch."""
        self._count += int(output.came.sum())
        for signal in self._allowed:
            actual = output.words[signal][output.came]
            expected = model[signal][output.came]
            if signal == "coefficient":
                error = _difference(self._config, actual, expected)
            else:
                error = actual - expected
            self._total[signal] += int(error.sum(dtype=object))
            self._largest[signal] = max(self._largest[signal], int(np.abs(error).max(initial=0)))

    def result(self) -> dict[str, Deviation]:
        """The figures so far."""
        return {
            signal: Deviation(
                mean=self._total[signal] / max(self._count, 1),
                largest=self._largest[signal],
                tolerance=lsbs,
            )
            for signal, lsbs in self._allowed.items()
        }
