"""The candidates: which values each key may take, and where each format's binary point goes."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hermite_model.arguments import whole_number
from hermite_model.basis import hermite_basis
from hermite_model.basis.tables import finest_format, rounded_table
from hermite_model.config import Config
from hermite_model.config.keys import parse_settings
from hermite_model.errors import InputError, quoted
from hermite_model.fixedpoint.formats import Format, finest_holding
from hermite_model.golden.kappa import equation_56
from hermite_model.golden.results import Reconstruction
from hermite_model.limits import MAX_POINT, MAX_WIDTH, MIN_WIDTH

from .workload import Workload

FORMAT_KEYS = ("sample", "basis", "coefficient", "sigma", "kappa")
MAX_CHOICES = 4096

_SPAN = re.compile(r"\s*([0-9]{1,9})\.\.([0-9]{1,9})\s*")

Choices = dict[str, list[Any]]
"""The values that each key may take.

For a format's key, a whole number is a width whose binary point is still to be placed.
"""


def parse_choices(key: str, value: Any) -> list[Any]:
    """Parse a key's choices from a value, a sequence, or text such as ``8,12,16`` or ``8..18``."""
    items: list[Any] = []
    refusal = InputError(f"{key}: {quoted(value)} must list from 1 to {MAX_CHOICES} values")
    listed = isinstance(value, list | tuple | range | np.ndarray)
    for item in value.split(",") if isinstance(value, str) else value if listed else [value]:
        span = _SPAN.fullmatch(item) if isinstance(item, str) else None
        more = range(int(span[1]), int(span[2]) + 1) if span else [item]
        if not more or len(items) + len(more) > MAX_CHOICES:
            raise refusal
        items += more
    if not items:
        raise refusal
    return list(dict.fromkeys(_parse(key, item) for item in items))


def _parse(key: str, item: Any) -> Any:
    item = item.strip() if isinstance(item, str) else item
    if key in FORMAT_KEYS and str(item).isdecimal():
        try:
            return whole_number(item, MIN_WIDTH, MAX_WIDTH)
        except InputError as error:
            raise InputError(f"{key}: a width {error}") from None
    return parse_settings({key: item})[key]


def width_of(choice: Format | int) -> int:
    """The width in bits of a choice, which is a format or a bare width."""
    return choice if isinstance(choice, int) else choice.width


@dataclass(frozen=True, eq=False)
class Ranges:
    """Turns bare widths into formats, with integer bits for the range that each signal takes.

    That range is the one observed on the workload times ``headroom``, or else the worst case.
    """

    workload: Workload
    headroom: float = 1.0
    worst_case: bool = False
    """Whether to allow for the worst case, so that no frame in the sample format overflows."""

    @cached_property
    def observed(self) -> dict[str, float]:
        """The largest magnitudes of the samples, the coefficients and σ in the golden model."""
        golden = self.workload.golden
        values = {
            "sample": self.workload.frames.real,
            "coefficient": golden.coefficients,
            "sigma": golden.sigma,
        }
        if isinstance(golden, Reconstruction):
            # The amplitudes and the rebuilt signal take their integer bits from the coefficients.
            values["coefficient"] = np.hstack(
                [golden.coefficients, golden.amplitudes, golden.signal]
            )
        return {key: float(np.abs(array).max()) for key, array in values.items()}

    def config(self, choice: Mapping[str, Any]) -> Config:
        """Make the base configuration with these values, each bare width turned into a format."""
        base, values = self.workload.base, dict(choice)
        for key in FORMAT_KEYS:
            if isinstance(values.get(key), int):
                values[key] = self.format(key, values[key], values)
        return base.replace(**values)

    def format(self, key: str, width: int, earlier: Mapping[str, Any]) -> Format:
        """Place the binary point of the format ``key`` in a word of ``width`` bits.

        ``earlier`` has the formats of the keys before ``key``, where they are not the base's.
        """
        base = self.workload.base
        if key == "basis":
            return finest_format(base.length, width, base.scale)
        if key == "kappa":
            peak = float(equation_56(base.order_count, base.largest_p_nn).kappa)
        elif self.worst_case and key != "sample":
            peak = self._worst(key, {k: earlier.get(k, getattr(base, k)) for k in FORMAT_KEYS})
        else:
            # With no gaps σ is always 0, which says nothing of its range.
            peak = self.headroom * (self.observed[key] or self.observed["coefficient"])
        signed = key in ("sample", "coefficient")
        fraction = finest_holding(peak, width, signed=signed).fraction
        return Format(signed, width, min(max(fraction, -MAX_POINT), MAX_POINT))

    def too_narrow(self, config: Config) -> dict[str, float]:
        """Find the pinned formats that do not hold the worst case, each with the peak it needs.

        There are none unless ``worst_case`` is set.
        """
        if not self.worst_case:
            return {}
        formats = {key: getattr(config, key) for key in FORMAT_KEYS}
        peaks = {key: self._worst(key, formats) for key in ("coefficient", "sigma")}
        return {
            key: peak
            for key, peak in peaks.items()
            if peak >= (formats[key].max_code + 0.5) * formats[key].lsb
        }

    def _worst(self, key: str, formats: dict[str, Format]) -> float:
        base, sample, basis = self.workload.base, formats["sample"], formats["basis"]
        length = base.length
        table = basis.real(rounded_table(length, basis, base.scale))
        largest = -sample.lowest * (1 + 1e-12)
        if key == "coefficient":
            return float(np.abs(table).sum(axis=1).max() * largest)
        # ‖c‖ is at most ‖H‖ ‖y‖, and each coefficient's rounding adds an LSB at most.
        true = hermite_basis(length, base.scale)
        gain = math.sqrt(true.weights.max()) + float(np.linalg.norm(table - true.forward))
        gaps = math.sqrt(length / (length - 1)) * (gain * largest / 2 + formats["coefficient"].lsb)
        # Rounding ν to nearest can double it at most.
        return math.hypot(gaps, 2 * base.noise_rms * true.row_norm)
