"""Where each format's binary point goes: from the frames' range, or from the worst case."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hermite_model.basis import hermite_basis
from hermite_model.basis.tables import finest_format, rounded_table
from hermite_model.config import Config
from hermite_model.config.checks import PRIOR_EXTRA_FRACTION_BITS, largest_p_nn
from hermite_model.config.defaults import LEAST_SOLVER
from hermite_model.config.kappa_formats import INTEGER_BITS
from hermite_model.config.keys import KEYS
from hermite_model.datapath import EXACT, Datapath
from hermite_model.fixed.model import FixedModel
from hermite_model.fixedpoint.formats import Flags, Format, finest_holding
from hermite_model.golden.kappa import equation_56
from hermite_model.golden.results import Reconstruction
from hermite_model.golden.solver import SOLVED, Status
from hermite_model.limits import MAX_POINT

from .design import FORMAT_KEYS, DesignPoint, is_bare_width, with_node_formats
from .workload import GOLDEN_KEYS, Workload

_FIXED_INTEGER_BITS = {
    "solver": (True, LEAST_SOLVER.width - LEAST_SOLVER.fraction),
    "kappa_working": (False, INTEGER_BITS),
}
_TRIAL_WIDTH = 24
_MOST_PRIOR_INTEGER_BITS = 20


@dataclass(frozen=True, eq=False)
class Ranges:
    """Turns bare widths into formats, with integer bits for the range that each signal takes.

    That range is the one observed on the workload times ``headroom``, or else the worst case.
    """

    workload: Workload
    headroom: float = 1.0
    worst_case: bool = False
    """Whether to allow for the worst case, so that no frame in the sample format overflows."""
    datapath: Datapath = EXACT
    _peaks: dict[Any, dict[str, float]] = field(default_factory=dict, init=False, repr=False)

    def design(self, choice: Mapping[str, Any]) -> DesignPoint:
        """Make the design with these values of some keys and nodes."""
        return DesignPoint(self.config(choice), with_node_formats(self.datapath, choice))

    def config(self, choice: Mapping[str, Any]) -> Config:
        """Make the base configuration with these values, each bare width turned into a format."""
        values = {key: choice[key] for key in KEYS if key in choice}
        for key in values:
            if is_bare_width(key, values[key]):
                values[key] = self.format(key, values[key], values)
        keys = vars(base := self.workload.base) | values
        if keys["fill"] == "gaps" and not isinstance(choice.get("signal"), Format):
            # Unless it is pinned, it grows to hold the samples. Its default is the coefficients'.
            values["signal"] = _union(values.get("signal", keys["coefficient"]), keys["sample"])
        return base.replace(**values)

    def format(self, key: str, width: int, others: Mapping[str, Any]) -> Format:
        """Place the binary point of the format ``key`` in a word of ``width`` bits.

        ``others`` has the values that are not the base's, with formats for the keys before ``key``.
        """
        base = self.workload.base

        def value(name: str) -> Any:
            return others.get(name, getattr(base, name))

        if key == "basis":
            return finest_format(base.length, width, base.scale)
        if key == "solver" and base.prior:
            return _solver_with_prior(width)
        if key in _FIXED_INTEGER_BITS:
            signed, integer = _FIXED_INTEGER_BITS[key]
            return Format(signed, width, width - integer)
        if key == "kappa":
            p_nn = largest_p_nn({name: value(name) for name in ("p_nn", "runtime_threshold")})
            peak = float(equation_56(value("highest_order") + 1, p_nn).kappa)
        elif self.worst_case and key in ("coefficient", "sigma"):
            peak = self._worst(key, {name: value(name) for name in (*FORMAT_KEYS, "noise_rms")})
        else:
            peak = self.headroom * self._observed(key, others)
        return _holding(peak, width, signed=key not in ("sigma", "kappa"))

    def too_narrow(self, config: Config) -> dict[str, float]:
        """Find the pinned formats that do not hold the worst case, each with the peak it needs.

        There are none unless ``worst_case`` is set.
        """
        if not self.worst_case:
            return {}
        formats = {key: getattr(config, key) for key in (*FORMAT_KEYS, "noise_rms")}
        peaks = {key: self._worst(key, formats) for key in ("coefficient", "sigma")}
        return {
            key: peak
            for key, peak in peaks.items()
            if peak >= (formats[key].max_code + 0.5) * formats[key].lsb
        }

    def _observed(self, key: str, others: Mapping[str, Any]) -> float:
        golden_keys = tuple((name, others[name]) for name in GOLDEN_KEYS if name in others)
        if golden_keys not in self._peaks:
            config = self.workload.base.replace(**dict(golden_keys))
            self._peaks[golden_keys] = _peaks(self.workload.like(config))
        peaks, given = self._peaks[golden_keys], {*others, *self.workload.base.given()}
        # A format that is left unset takes its integer bits from the coefficients'.
        heirs = {"amplitude", "signal"} - given if key == "coefficient" else ()
        # With no gaps σ is always 0, which says nothing of its range.
        return max(peaks.get(name, 0) for name in (key, *heirs)) or peaks["coefficient"]

    def _worst(self, key: str, formats: dict[str, Any]) -> float:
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
        return math.hypot(gaps, 2 * formats["noise_rms"] * true.row_norm)


def _peaks(workload: Workload) -> dict[str, float]:
    """The largest magnitude of each signal in the golden model."""
    golden = workload.golden
    values = {"sample": workload.frames.real, "coefficient": golden.coefficients}
    peaks = {key: float(np.abs(array).max()) for key, array in values.items()}
    peaks["sigma"] = float(golden.sigma.max())
    if isinstance(golden, Reconstruction):
        solved = np.isin(golden.status, SOLVED) & _solvable(workload, peaks)
        for key, array in (("amplitude", golden.amplitudes), ("signal", golden.signal)):
            peaks[key] = float(np.abs(array[solved]).max(initial=0))
    return peaks


def _solvable(workload: Workload, peaks: dict[str, float]) -> Flags:
    """Flag the frames that the fixed solver takes. The rest can have huge golden amplitudes."""
    sample, coefficient = (
        _holding(2 * peaks[key], _TRIAL_WIDTH, signed=True) for key in ("sample", "coefficient")
    )
    unset = dict.fromkeys(("amplitude", "signal", "solver"))
    trial = workload.base.replace(sample=sample, coefficient=coefficient, fill=None, **unset)
    status = FixedModel(trial).reconstruct(workload.frames.real, workload.frames.missing).status
    return ~np.isin(status, (Status.TOO_MANY, Status.ILL_CONDITIONED))


def _solver_with_prior(width: int) -> Format:
    """Give a word as many integer bits as it may have, since those set the least pivot."""
    integer = min((width - PRIOR_EXTRA_FRACTION_BITS) // 2, _MOST_PRIOR_INTEGER_BITS)
    return Format(True, width, width - integer)


def _holding(peak: float, width: int, *, signed: bool) -> Format:
    fraction = finest_holding(peak, width, signed=signed).fraction
    return Format(signed, width, min(max(fraction, -MAX_POINT), MAX_POINT))


def _union(*formats: Format) -> Format:
    """The narrowest signed format that holds every value of these."""
    fraction = max(fmt.fraction for fmt in formats)
    return Format(True, max(fmt.width - fmt.fraction for fmt in formats) + fraction, fraction)
