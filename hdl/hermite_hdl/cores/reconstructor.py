# amaranth: UnusedElaboratable=no
"""The reconstructor core: all nine steps of the algorithm and the inverse transform."""

from typing import ClassVar

import numpy as np
from amaranth import Module
from amaranth.lib.wiring import In, Out

from hermite_model import Config, FixedDetection, FixedModel, FixedReconstruction
from hermite_model.config.keys import Fill, Step
from hermite_model.fixed.solver import STATUSES
from hermite_model.fixedpoint.formats import Flags, Reals
from hermite_model.frames import Frames
from hermite_model.golden.solver import Status
from hermite_model.methods import method_of, solver_size

from ..control.bus import AXI_LITE
from ..control.registers import RegisterMap
from ..detection.framer import sample_layout
from ..fpga.tally import Tally
from ..lib.streams import StreamBlock
from ..reconstruction.support import STATUS_BITS
from .core import ORDER_BITS, AxiStream, Core, Words
from .detector import DetectorDefinition
from .methods import HARDWARE_METHODS, HardwareMethod

_FRAME_FIELDS = {"status": STATUS_BITS, "framing_error": 1}


class Reconstructor(StreamBlock):
    """Rebuilds the signal of a frame with gaps: ``FixedModel(config).reconstruct``, bit for bit.

    Members
    -------
    input : In(stream)     As the :class:`Detector`'s.
    output : Out(stream)   M words of ``signal``, with ``status``, ``framing_error`` and ``last``.
                           The iterated method adds ``passes`` and ``residual_energy``, and a prior
                           adds ``misfit``.
    pairs : Out(stream)    ``order`` and ``amplitude``, with ``status``, ``framing_error`` and
                           ``last``. Hold its ready high if you do not use it.
    control : In(AXI_LITE) Only with ``runtime_threshold`` or a prior.
    """

    def __init__(self, config: Config | None = None, *, tlast: bool = True) -> None:
        config = config or Config()
        self.config = config
        config.check_rtl_limits()
        method = _method(config)
        method.check(config)
        self._circuit = method.circuit(config, tlast=tlast)
        sender = self._circuit.sender
        members = {"pairs": Out(sender.pairs.signature)}
        if method.register_map(config):
            members["control"] = In(AXI_LITE)
        super().__init__(sample_layout(config), sender.output.p.shape(), **members)

    @property
    def cycles_per_frame(self) -> int:
        """The cycles from one frame to the next without stalls, at the most orders."""
        cycles, _ = self.timing(solver_size(self.config))
        return cycles

    @property
    def latency(self) -> int:
        """Cycles from a frame's last sample to its first rebuilt one, at the most orders."""
        _, latency = self.timing(solver_size(self.config))
        return latency

    def timing(self, orders: int) -> tuple[int, int]:
        """The cycles per frame and the latency, for frames that are solved with so many orders.

        Where those also depend on the samples, these are bounds.
        """
        return self._circuit.timing(orders)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self._circuit.build(m, self)
        return m


def _method(config: Config) -> HardwareMethod:
    return HARDWARE_METHODS[config.method]


def _signal_fields(config: Config) -> dict[str, int]:
    return _FRAME_FIELDS | _method(config).quality_widths(config)


def _pair_fields(config: Config) -> dict[str, int]:
    return _FRAME_FIELDS | {"order": ORDER_BITS}


def _signal_words(result: FixedReconstruction) -> Words:
    """Predict the signals that only the main output has, in shapes that broadcast."""
    config = result.config
    words = {"signal": result.raw("signal")}
    for name in _method(config).quality_widths(config):
        words[name] = getattr(result, name)[:, None]
    words["last"] = (np.arange(config.length) == config.length - 1).astype(int)
    return words


def _pair_words(result: FixedReconstruction) -> Words:
    """Predict the signals that only the output of pairs has. A frame has at least one word."""
    places = np.arange(solver_size(result.config))
    counts = result.support.sum(axis=1, keepdims=True)
    support_first = np.argsort(~result.support, axis=1, kind="stable")
    orders = support_first[:, places] * (places < counts)
    return {
        "order": orders,
        "amplitude": np.take_along_axis(result.raw("amplitudes"), orders, axis=1),
        "last": (places == np.maximum(counts - 1, 0)).astype(int),
    }


def _broadcast(words: Words) -> Words:
    """Give every signal the shape (frames, words)."""
    return dict(zip(words, np.broadcast_arrays(*words.values()), strict=True))


class ReconstructorDefinition(Core):
    """What the rest of the project needs to know of :class:`Reconstructor`."""

    name = "reconstructor"
    component = Reconstructor
    outputs: ClassVar = {
        "output": AxiStream("m_axis", "signal", _signal_fields),
        "pairs": AxiStream("m_axis_pairs", "amplitude", _pair_fields),
    }
    results = ("signal",)
    has_c_model = False
    why_not_sparse = "the reconstructor has those on m_axis_pairs already"

    def steps(self, config: Config) -> frozenset[Step]:
        return method_of(config).steps

    def targets(self, config: Config) -> tuple[str, ...]:
        return ("signal", "coefficients") if method_of(config).detects else ("signal",)

    def expected_words(self, result: FixedReconstruction, framing_error: Flags) -> dict[str, Words]:
        status = np.argmax(result.status[:, None] == np.array(STATUSES), axis=1)
        flags = {"status": status[:, None], "framing_error": framing_error[:, None].astype(int)}
        return {
            "output": _broadcast(flags | _signal_words(result)),
            "pairs": _broadcast(flags | _pair_words(result)),
        }

    def count_logic(self, tally: Tally, config: Config) -> None:
        _method(config).count_logic(tally, config)

    def error_bounds(self, config: Config) -> dict[str, float]:
        return {}

    def check(self, config: Config) -> None:
        super().check(config)
        solver_size(config)  # refuses too many orders
        _method(config).check(config)

    def diagram(self, config: Config) -> str:
        return _method(config).diagram(config)

    def first_word(self, config: Config) -> str:
        return _method(config).first_word

    def frame_words(self, config: Config) -> int:
        return config.length

    def register_map(self, config: Config) -> RegisterMap | None:
        return _method(config).register_map(config)

    def finish(self, model: FixedModel, found: FixedDetection, missing: Flags) -> FixedDetection:
        return model.rebuild(found, missing)

    def out_of_range(self, result: FixedReconstruction) -> Flags:
        outside = np.asarray(result.status == Status.OVERFLOW)
        if method_of(result.config).detects:
            outside |= DetectorDefinition().out_of_range(result)
        return outside

    def float_outputs(
        self, result: FixedReconstruction, frames: Frames
    ) -> dict[str, tuple[Reals, Reals]]:
        config = result.config
        signal, bound = method_of(config).float_signal(result, frames)
        if config.fill is Fill.GAPS:
            signal = np.where(frames.missing, signal, frames.real)
            bound = bound + config.sample.lsb / 2
        return {"signal": (signal, bound)}
