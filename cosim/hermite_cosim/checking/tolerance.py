"""What to expect of RTL that rounds in its own way."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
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


@dataclass(frozen=True, eq=False)
class Allowed:
    """What one batch may hold, given what the design itself made of the earlier steps."""

    words: Words
    coefficients: Codes
    threshold: Codes
    """For each row."""
    unsure: Flags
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
        limit = (1 << model.config.coefficient.width - 2) - 1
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
        return Tolerance(**{s: n for s, n in asdict(self).items() if s in ports.streams["output"]})

    @property
    def slack(self) -> int:
        """The LSBs by which a coefficient's distance from T may differ from the model's."""
        return self.coefficient + self.threshold

    def __bool__(self) -> bool:
        return bool(self.coefficient or self.threshold)

    def allowed(self, outcome: Outcome) -> Allowed:
        """The model's words, with the design's own in their place wherever those are allowed."""
        reference, output = outcome.reference, outcome.outputs["output"]
        config, fixed, actual = reference.fixed.config, reference.fixed, output.words
        words, level = dict(reference.words["output"]), fixed.raw("threshold")
        own, unsure = fixed.raw("coefficients"), np.zeros(len(level), bool)
        # Steps of the user's own may hand on something else than T, if no port shows it.
        hidden = "threshold" not in actual and replaces_threshold(reference.model)
        if not self:
            return Allowed(
                words, own, reference.plain.raw("threshold") if hidden else level, unsure
            )
        if self.coefficient:
            close = np.abs(_difference(config, actual["coefficient"], own)) <= self.coefficient
            fmt, theirs = config.coefficient, actual["coefficient"]
            low, high = config.overflow.limits(fmt)
            close &= (low <= theirs) & (theirs <= high)
            own = words["coefficient"] = integers(np.where(close, theirs, own), fmt.width)
            level = following(reference, own)["threshold"][:, 0]
            unsure = reference.near_overflow(self.coefficient)
            if "overflow" in actual:
                words["overflow"] = np.where(
                    unsure[:, None], actual["overflow"][:, :1], words["overflow"]
                )

        # Of a frame that a reset cut short, not all the coefficients behind T are known.
        unknown = ~output.came[:, -1] & bool(self.coefficient)
        if "threshold" in actual:
            first = actual["threshold"][:, 0]
            near = (np.abs(first - level) <= self.threshold) & (first <= config.threshold.max_code)
            level = np.where(near | unknown, first, level)
            words["threshold"] = np.broadcast_to(level[:, None], own.shape)
        if "detected" in actual:
            words["detected"] = reference.model.detected(own, level).astype(int)
            if "threshold" not in actual:
                words["detected"][unknown] = actual["detected"][unknown]
        return Allowed(words, own, reference.plain.raw("threshold") if hidden else level, unsure)


def following(reference: Reference, coefficients: Codes) -> Words:
    """The threshold and the detections that follow from other coefficients than the model's."""
    fixed, gaps = reference.fixed, reference.missing.sum(axis=1)
    model = reference.model.with_settings(fixed.raw("kappa"), reference.floor)
    terms = energy_terms(fixed.config, fixed.raw("samples"), coefficients)
    level = model.threshold(model.noise_level(terms, gaps))
    return {"threshold": level[:, None], "detected": model.detected(coefficients, level)}


def _difference(config: Config, actual: Codes, model: Codes) -> Codes:
    """Of two coefficients. Where they wrap, the ends of the range lie side by side."""
    if config.overflow is not Overflow.WRAP:
        return actual - model
    half = 1 << config.coefficient.width - 1
    return (actual - model + half) % (2 * half) - half


class Deviations:
    """How far the signals that have a tolerance lay from the fixed model, over every word."""

    def __init__(self, config: Config, tolerance: Tolerance) -> None:
        self._config, self._count = config, 0
        self._allowed = {signal: lsbs for signal, lsbs in asdict(tolerance).items() if lsbs}
        self._total, self._largest = (dict.fromkeys(self._allowed, 0) for _ in range(2))

    def add(self, model: Words, output: Output) -> None:
        """Take in the words of one batch."""
        self._count += int(output.came.sum())
        for signal in self._allowed:
            pair = output.words[signal][output.came], model[signal][output.came]
            error = (
                _difference(self._config, *pair) if signal == "coefficient" else pair[0] - pair[1]
            )
            self._total[signal] += int(error.sum(dtype=object))
            self._largest[signal] = max(self._largest[signal], int(np.abs(error).max(initial=0)))

    def result(self) -> dict[str, Deviation]:
        """The figures so far."""
        return {
            signal: Deviation(
                self._total[signal] / max(self._count, 1), self._largest[signal], lsbs
            )
            for signal, lsbs in self._allowed.items()
        }
