"""What the fixed model returns."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..config import Config
from ..datapath import EXACT, Datapath
from ..errors import InputError, quoted, suggestion
from ..fixedpoint.formats import Codes, Flags, Format, Reals
from ..fixedpoint.integers import integers
from .nodes.events import Events, node_events
from .sigma import energy_terms

# Each signal, and the key of its format.
_FORMATS = {
    "samples": "sample",
    "coefficients": "coefficient",
    "amplitudes": "amplitude",
    "sigma": "sigma",
    "kappa": "kappa",
    "threshold": "threshold",
    "signal": "signal",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class FixedDetection:
    """The results of steps 2 to 7, with the frame axis first if the frames had one.

    ``samples``, ``coefficients``, ``sigma``, ``kappa`` and ``threshold`` are real values;
    :meth:`raw` and :meth:`fxp` give them exactly.
    """

    config: Config
    _samples: Codes = field(repr=False)
    _coefficients: Codes = field(repr=False)
    _sigma: Codes = field(repr=False)
    _kappa: Codes = field(repr=False)
    _threshold: Codes = field(repr=False)
    detected: Flags
    available: NDArray[np.int64]
    """M_A, the count of samples that are not missing."""
    overflow: Flags
    """Whether a rounded coefficient of the frame was out of range."""
    clipped: NDArray[np.int64]
    """The count of samples that were saturated."""
    sigma_saturated: Flags
    """Whether the frame's σ was held at the end of its range."""
    datapath: Datapath = field(default=EXACT, repr=False)

    def raw(self, signal: str) -> Codes:
        """Copy out a signal's codes: as int64 up to 62 bits, and as Python integers beyond."""
        width = self._format(signal).width
        codes = getattr(self, f"_{signal}")
        if np.ndim(codes) == 0:  # the one value of a frame that was given without a frame axis
            code: Any = int(codes)
            return code
        if codes.dtype == object:  # a subclass may hand on wider values
            width = max(width, int(np.abs(codes).max(initial=0)).bit_length())
        return integers(codes, width).copy()

    def fxp(self, signal: str) -> Any:
        """Copy out a signal as an ``fxpmath.Fxp`` in its own format."""
        from fxpmath import Fxp

        fmt = self._format(signal)
        result = Fxp(None, fmt.signed, fmt.width, fmt.fraction)
        result.set_val(self.raw(signal), raw=True)
        if fmt.width >= 64:  # fxpmath passes codes on both sides of 2⁶³ through float64
            result.val = np.array(self.raw(signal), dtype=object)
        return result

    @cached_property
    def samples(self) -> Reals:
        """The quantized samples as real values, with 0 in the gaps."""
        return self.config.sample.real(self._samples)

    @cached_property
    def coefficients(self) -> Reals:
        """The coefficients c of step 2, as real values by order."""
        return self.config.coefficient.real(self._coefficients)

    @property
    def sigma(self) -> Reals:
        """Each frame's noise level σ, from step 3, as a real value."""
        return self.config.sigma.real(self._sigma)

    @property
    def kappa(self) -> Reals:
        """Each frame's threshold factor κ, from eq. 56, as a real value."""
        return self.config.kappa.real(self._kappa)

    @property
    def threshold(self) -> Reals:
        """Each frame's threshold T as a real value."""
        return self.config.threshold.real(self._threshold)

    @property
    def energy_terms(self) -> Codes:
        """The codes that σ was found from."""
        return energy_terms(self.config, self.raw("samples"), self.raw("coefficients"))

    @cached_property
    def events(self) -> dict[str, Events]:
        """For each inner node that has a format, the frames in which it met a tie or overflowed."""
        samples = np.atleast_2d(self.raw("samples"))
        coefficients = np.atleast_2d(self.raw("coefficients"))
        gaps = self.config.length - np.atleast_1d(self.available)
        return node_events(
            self.config, self.datapath, samples=samples, coefficients=coefficients, gaps=gaps
        )

    @property
    def inner_overflow(self) -> Flags:
        """Whether a node of the datapath overflowed in the frame. That sets no flag on a port."""
        flags = np.zeros(np.size(self.available), bool)
        for events in self.events.values():
            flags |= events.above | events.below
        return flags.reshape(np.shape(self.available))

    def _format(self, signal: str) -> Format:
        formats = {
            name: getattr(self.config, key)
            for name, key in _FORMATS.items()
            if hasattr(self, f"_{name}")
        }
        if signal not in formats:
            raise InputError(f"unknown signal {quoted(signal)}; {suggestion(signal, formats)}")
        return formats[signal]


@dataclass(frozen=True, eq=False, kw_only=True)
class FixedReconstruction(FixedDetection):
    """The results of all nine steps. An empty or failed frame has no support, and rebuilds 0."""

    _amplitudes: Codes = field(repr=False)
    _signal: Codes = field(repr=False)
    support: Flags
    status: NDArray[np.str_]
    """How the reconstruction of each frame ended.

    It is ``ok``, ``doubtful``, ``empty``, ``too-many``, ``ill-conditioned`` or ``overflow``.
    """

    passes: NDArray[np.int64] | None = None
    """The count of passes whose results were kept. Only the iterated method has it."""
    residual_energy: Codes | None = None
    """The result's Σ r², in squared LSBs of the samples. Only the iterated method has it."""
    stop: NDArray[np.str_] | None = None
    """Why the passes ended, as a :class:`Stop`. Only the iterated method has it."""
    misfit: NDArray[np.int64] | None = None
    """With a prior: how badly the available samples fit it. A usual frame has about their count."""
    prior_codes: Codes | None = field(default=None, repr=False)
    """With a prior: its codes, as each frame was solved with them."""
    doubt: NDArray[np.str_] | None = None
    """Why each frame is ``doubtful``, in a few words; for the others, an empty text."""
    fit_margin: Codes | None = field(default=None, repr=False)
    """How far each solved frame is from a poor fit: 0 only just passes, and −1 only just fails."""

    @classmethod
    def of(
        cls,
        found: FixedDetection,
        *,
        amplitudes: Codes,
        signal: Codes,
        support: Flags,
        status: NDArray[np.str_],
    ) -> Self:
        """Add the codes that the solver gave to a detection."""
        earlier = {each.name: getattr(found, each.name) for each in fields(FixedDetection)}
        return cls(
            **earlier, _amplitudes=amplitudes, _signal=signal, support=support, status=status
        )

    @cached_property
    def amplitudes(self) -> Reals:
        """The solved amplitudes as real values by order, and 0 off the support."""
        return self.config.amplitude.real(self._amplitudes)

    @cached_property
    def signal(self) -> Reals:
        """The rebuilt samples as real values."""
        return self.config.signal.real(self._signal)
