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
from hermite_model.config.defaults import LEAST_SOLVER, frame_sample
from hermite_model.config.kappa_formats import INTEGER_BITS
from hermite_model.config.keys import KEYS
from hermite_model.datapath import EXACT, Datapath
from hermite_model.fixed.model import FixedModel
from hermite_model.fixedpoint.formats import Flags, Format, finest_holding
from hermite_model.golden.kappa import equation_56
from hermite_model.golden.results import Reconstruction
from hermite_model.golden.solver import SOLVED, Status
from hermite_model.limits import MAX_POINT

from .design import DesignPoint, is_bare_width, with_node_formats
from .workload import GOLDEN_KEYS, Workload

# The width of the formats with which the fixed solver is tried, to see which frames it takes.
_TRIAL_WIDTH = 24
_MOST_PRIOR_INTEGER_BITS = 20
# The formats whose range follows from that of the samples, whatever the frames are.
_WORST_CASE_KEYS = ("coefficient", "sigma")
# A worst case is raised by this factor, to cover the rounding of float64.
_FLOAT_MARGIN = 1 + 1e-12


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
        base = self.workload.base
        keys = vars(base) | values
        if keys["fill"] == "gaps" and not isinstance(choice.get("signal"), Format):
            # Unless the signal's format is pinned, it grows to hold the samples. Its default is
            # the coefficients' format.
            signal = values.get("signal", keys["coefficient"])
            values["signal"] = _union(signal, frame_sample(keys))
        return base.replace(**values)

    def format(self, key: str, width: int, others: Mapping[str, Any]) -> Format:
        """Place the binary point of the format ``key`` in a word of ``width`` bits.

        ``others`` has the values that are not the base's, with formats for the keys before ``key``.
        """
        base = self.workload.base
        if key == "basis":
            return finest_format(base.length, width, base.scale)
        if key == "solver" and base.prior:
            return _solver_with_prior(width)
        if key == "solver":
            integer_bits = LEAST_SOLVER.integer_bits
            return Format(signed=True, width=width, fraction=width - integer_bits)
        if key == "kappa_working":
            return Format(signed=False, width=width, fraction=width - INTEGER_BITS)

        keys = {**vars(base), **others}
        if key == "kappa":
            order_count = keys["highest_order"] + 1
            peak = float(equation_56(order_count, largest_p_nn(keys)).kappa)
        elif self.worst_case and key in _WORST_CASE_KEYS:
            peak = self._worst_peak(key, keys)
        else:
            peak = self.headroom * self._observed_peak(key, others)
        return _holding(peak, width, signed=key not in ("sigma", "kappa"))

    def too_narrow(self, config: Config) -> dict[str, float]:
        """Find the pinned formats that do not hold the worst case, each with the peak it needs.

        There are none unless ``worst_case`` is set.
        """
        if not self.worst_case:
            return {}
        narrow = {}
        for key in _WORST_CASE_KEYS:
            fmt = getattr(config, key)
            peak = self._worst_peak(key, vars(config))
            rounds_out_of_range = (fmt.max_code + 0.5) * fmt.lsb
            if peak >= rounds_out_of_range:
                narrow[key] = peak
        return narrow

    def _observed_peak(self, key: str, others: Mapping[str, Any]) -> float:
        """The largest magnitude that the format ``key`` must hold on the workload's frames."""
        base = self.workload.base
        golden_keys = tuple((name, others[name]) for name in GOLDEN_KEYS if name in others)
        if golden_keys not in self._peaks:
            config = base.replace(**dict(golden_keys))
            self._peaks[golden_keys] = _peaks(self.workload.like(config))
        peaks = self._peaks[golden_keys]

        names = {key}
        if key == "coefficient":
            # A format that is left unset takes its integer bits from the coefficients'.
            names |= {"amplitude", "signal"} - {*others, *base.given()}
        peak = max(peaks.get(name, 0) for name in names)
        # With no gaps σ is always 0, which says nothing of its range.
        return peak if peak else peaks["coefficient"]

    def _worst_peak(self, key: str, keys: Mapping[str, Any]) -> float:
        """Bound the coefficients, or σ, over all frames that the sample format holds."""
        length = self.workload.base.length
        scale = self.workload.base.scale
        table = keys["basis"].real(rounded_table(length, keys["basis"], scale))
        largest_sample = -frame_sample(keys).lowest * _FLOAT_MARGIN
        if key == "coefficient":
            return float(np.abs(table).sum(axis=1).max() * largest_sample)

        # ‖c‖ is at most ‖H‖ ‖y‖, and each coefficient's rounding adds an LSB at most.
        exact = hermite_basis(length, scale)
        gain = math.sqrt(exact.weights.max()) + float(np.linalg.norm(table - exact.forward))
        with_rounding = gain * largest_sample / 2 + keys["coefficient"].lsb
        from_gaps = math.sqrt(length / (length - 1)) * with_rounding
        # Rounding ν to nearest can double it at most.
        from_noise = 2 * keys["noise_rms"] * exact.row_norm
        return math.hypot(from_gaps, from_noise)


def _peaks(workload: Workload) -> dict[str, float]:
    """The largest magnitude of each signal in the golden model."""
    golden = workload.golden
    peaks = {
        "sample": float(np.abs(workload.frames.real).max()),
        "coefficient": float(np.abs(golden.coefficients).max()),
        "sigma": float(golden.sigma.max()),
    }
    if isinstance(golden, Reconstruction):
        solved = np.isin(golden.status, SOLVED) & _solvable(workload, peaks)
        peaks["amplitude"] = float(np.abs(golden.amplitudes[solved]).max(initial=0))
        peaks["signal"] = float(np.abs(golden.signal[solved]).max(initial=0))
    return peaks


def _solvable(workload: Workload, peaks: dict[str, float]) -> Flags:
    """Flag the frames that the fixed solver takes. The rest can have huge golden amplitudes."""
    trial = workload.base.framed.replace(
        sample=_holding(2 * peaks["sample"], _TRIAL_WIDTH, signed=True),
        coefficient=_holding(2 * peaks["coefficient"], _TRIAL_WIDTH, signed=True),
        fill=None,
        amplitude=None,
        signal=None,
        solver=None,
    )
    status = FixedModel(trial).reconstruct(workload.frames.real, workload.frames.missing).status
    return ~np.isin(status, (Status.TOO_MANY, Status.ILL_CONDITIONED))


def _solver_with_prior(width: int) -> Format:
    """Give a word as many integer bits as it may have, since those set the least pivot."""
    integer = min((width - PRIOR_EXTRA_FRACTION_BITS) // 2, _MOST_PRIOR_INTEGER_BITS)
    return Format(signed=True, width=width, fraction=width - integer)


def _holding(peak: float, width: int, *, signed: bool) -> Format:
    """The finest format of that width which holds ``peak``, with its point within the limits."""
    fraction = finest_holding(peak, width, signed=signed).fraction
    return Format(signed, width, min(max(fraction, -MAX_POINT), MAX_POINT))


def _union(*formats: Format) -> Format:
    """The narrowest signed format that holds every value of these."""
    fraction = max(fmt.fraction for fmt in formats)
    integer_bits = max(fmt.integer_bits for fmt in formats)
    return Format(signed=True, width=integer_bits + fraction, fraction=fraction)
