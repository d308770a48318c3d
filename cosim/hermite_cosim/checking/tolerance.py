"""What to expect of RTL that rounds in its own way."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from numbers import Integral

import numpy as np

from hermite_hdl.cores.core import Words
from hermite_model import Config, InputError, Overflow
from hermite_model.errors import quoted, suggestion
from hermite_model.fixed.sigma import noise_level
from hermite_model.fixed.threshold import detected, threshold
from hermite_model.fixedpoint.formats import Codes, Flags
from hermite_model.fixedpoint.integers import integers

from ..design.ports import PortMap
from .reference import Reference
from .report import Deviation


@dataclass(frozen=True)
class Tolerance:
    """The LSBs by which each signal may be off. Later steps start from the design's own values."""

    coefficient: int = 0
    threshold: int = 0

    @classmethod
    def of(cls, lsbs: Mapping[str, int], config: Config, ports: PortMap) -> "Tolerance":
        # Any more, and an output that is stuck could pass.
        limit = (1 << config.coefficient.width - 2) - 1
        for signal, count in lsbs.items():
            if signal not in ("coefficient", "threshold"):
                known = suggestion(signal, ["coefficient", "threshold"])
                raise InputError(f"tolerance: {quoted(signal)} cannot have one; {known}")
            if not isinstance(count, Integral) or not 0 <= count <= limit:
                raise InputError(
                    f"tolerance: {signal} takes 0 to {limit} LSBs, not {quoted(count)}"
                )
            if signal not in ports.streams["output"]:
                raise InputError(f"tolerance: the design has no output {signal}")
        return cls(**lsbs)

    def __bool__(self) -> bool:
        return bool(self.coefficient or self.threshold)

    def expected(self, reference: Reference, actual: Words, whole: int) -> tuple[Words, Flags]:
        """The model's words, with the design's own in their place wherever those are allowed.

        Only the first ``whole`` frames of ``actual`` came out in full. Also returns the frames
        whose coefficients may or may not have overflowed.
        """
        config, fixed = reference.fixed.config, reference.fixed
        words, level = dict(reference.words["output"]), fixed.raw("threshold")
        own, unsure = fixed.raw("coefficients"), np.zeros(len(level), bool)
        if self.coefficient:
            own = np.where(
                self._close(config, actual["coefficient"], own), actual["coefficient"], own
            )
            own = words["coefficient"] = integers(own, config.coefficient.width)
            sigma = noise_level(config, own, config.length - fixed.available)
            level = threshold(config, sigma, fixed.raw("kappa"), reference.floor)
            unsure = self._unsure(reference)
            if "overflow" in actual:
                words["overflow"] = np.where(
                    unsure[:, None], actual["overflow"][:, :1], words["overflow"]
                )

        # Of a frame that a reset cut short, not all the coefficients behind T are known.
        unknown = (np.arange(len(level)) >= whole) & bool(self.coefficient)
        if "threshold" in actual:
            first = actual["threshold"][:, 0]
            allowed = (np.abs(first - level) <= self.threshold) & (
                first <= config.threshold.max_code
            )
            level = np.where(allowed | unknown, first, level)
            words["threshold"] = np.broadcast_to(level[:, None], own.shape)
        if "detected" in actual:
            words["detected"] = detected(own, level).astype(int)
            if "threshold" not in actual:
                words["detected"][unknown] = actual["detected"][unknown]
        return words, unsure

    def _close(self, config: Config, actual: Codes, model: Codes) -> Flags:
        fmt, error = config.coefficient, np.abs(actual - model)
        if config.overflow is Overflow.WRAP:
            error = np.minimum(error, (1 << fmt.width) - error)
        return (error <= self.coefficient) & (fmt.min_code <= actual) & (actual <= fmt.max_code)

    def _unsure(self, reference: Reference) -> Flags:
        fmt, rounded = reference.fixed.config.coefficient, reference.rounded_sums
        excess = np.maximum(rounded - fmt.max_code, fmt.min_code - rounded).max(axis=1)
        return np.asarray((-self.coefficient < excess) & (excess <= self.coefficient))


class Deviations:
    """How far the signals that have a tolerance lay from the fixed model."""

    def __init__(self, tolerance: Tolerance) -> None:
        self._allowed = {signal: lsbs for signal, lsbs in asdict(tolerance).items() if lsbs}
        self._total, self._largest = (dict.fromkeys(self._allowed, 0) for _ in range(2))
        self._count = 0

    def add(self, model: Words, actual: Words, rows: np.ndarray) -> None:
        self._count += model["last"][rows].size
        for signal in self._allowed:
            error = actual[signal][rows] - model[signal][rows]
            self._total[signal] += int(error.sum(dtype=object))
            self._largest[signal] = max(self._largest[signal], int(np.abs(error).max(initial=0)))

    def result(self) -> dict[str, Deviation]:
        return {
            signal: Deviation(
                self._total[signal] / max(self._count, 1), self._largest[signal], lsbs
            )
            for signal, lsbs in self._allowed.items()
        }
