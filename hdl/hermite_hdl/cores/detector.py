# amaranth: UnusedElaboratable=no
"""The detector core: steps 1 to 7 of the algorithm, wired together."""

from dataclasses import asdict
from typing import ClassVar

import numpy as np
from amaranth import Module
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In

from hermite_model import Config, FixedDetection
from hermite_model.config.keys import DETECTION_STEPS, Step
from hermite_model.fixed.error_bounds import error_bounds
from hermite_model.fixedpoint.formats import Flags

from ..control.bus import AXI_LITE
from ..control.port import Control, settings_layout
from ..control.registers import THRESHOLD_REGISTERS, RegisterMap
from ..detection.energy import Energy, SampleEnergy
from ..detection.framer import Framer, frame_layout, sample_layout
from ..detection.lanes import is_banked
from ..detection.sparse import Sparsifier
from ..detection.store import FrameStore
from ..detection.threshold import detected
from ..detection.transform import Transform, TransformSize
from ..detection.units import ThresholdUnits
from ..fpga.tally import Tally
from ..lib.streams import (
    SkidBuffer,
    StreamBlock,
    StreamRegister,
    connect_handshake,
    copy_fields,
    fork,
    transfers,
)
from .core import AxiStream, Core, Words
from .transform import FLAGS_AND_ORDER, FRAME_FLAGS, coefficient_words


class Detector(StreamBlock):
    """The Hermite transform of frames with gaps, and which of its orders stand above the noise.

    It equals ``FixedModel(config).detect`` bit for bit, and runs in the ``sync`` domain.

    Members
    -------
    input : In(stream)     ``sample``, ``missing``, ``last``: M words a frame.
    output : Out(stream)   For p = 0 … P−1: ``coefficient``, ``order``, ``detected``, ``last``, and
                           the frame's ``threshold``, ``overflow`` and ``framing_error``.
    control : In(AXI_LITE) Only with ``runtime_threshold``.

    Without ``tlast``, the input's ``last`` is ignored, and every M words are a frame. Without
    ``overlaps``, the caller sends no frame until the one before has come out. Without ``keep_up``,
    there is only one serial threshold, however fast the lanes are. With ``sparse``, only the
    detected orders are sent, or one empty word.
    """

    def __init__(
        self,
        config: Config | None = None,
        *,
        tlast: bool = True,
        overlaps: bool = True,
        keep_up: bool = True,
        sparse: bool = False,
    ) -> None:
        config = config or Config()
        self.config = config
        config.check_rtl_limits()
        self._overlaps = overlaps
        self._sparse = sparse
        self._framer = Framer(config, tlast=tlast, settings=_settings(config))
        self._transform = Transform(config, self._framer.frame)
        self._energy = Energy(config, self._framer.frame)
        self._units = ThresholdUnits(config, keep_up=keep_up)
        pauses = is_banked(config) and self.cycles_per_frame > config.order_count
        self._store = FrameStore(config, _verdict(config), self._units.wait, pauses=pauses)
        word = dict(self._store.output.p.shape().members, detected=1)
        members = {"control": In(AXI_LITE)} if config.runtime_threshold else {}
        super().__init__(sample_layout(config), data.StructLayout(word), **members)

    @property
    def cycles_per_frame(self) -> int:
        """The cycles from one frame to the next in the steady state, without stalls."""
        return _cycles_per_frame(self.config, self._units)

    @property
    def latency(self) -> int:
        """Cycles from a frame's last sample to its first coefficient, when the core was idle.

        A sparse output may have to wait for the last order, and this is the longest that it takes.
        """
        front = Framer.latency + self._transform.latency
        dense = front + self._units.wait + FrameStore.latency + SkidBuffer.latency
        return dense + self.config.highest_order + Sparsifier.latency if self._sparse else dense

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.framer = framer = self._framer
        m.submodules.transform = transform = self._transform
        m.submodules.energy = energy = self._energy
        m.submodules.store = store = self._store
        # Inside another core, the path through ready need not be cut.
        buffer = SkidBuffer if self._overlaps else StreamRegister
        m.submodules.port = port = buffer(self.output.p.shape())

        wiring.connect(m, wiring.flipped(self.input), framer.input)
        connect_handshake(m, framer.output, transform.input)
        copy_fields(m, framer.output.p, transform.input.p)
        fork(m, transform.output, energy.input, store.input)
        copy_fields(m, transform.output.p, energy.input.p)
        copy_fields(m, transform.output.p, store.input.p)

        if self.config.is_truncated:
            self._add_sample_energy(m)

        self._units.build(m, energy.output, store.verdict)
        if self.config.runtime_threshold:
            self._add_control(m)

        word = store.output.p
        connect_handshake(m, store.output, port.input)
        copy_fields(m, word, port.input.p)
        m.d.comb += port.input.p.detected.eq(detected(word.coefficient, word.threshold))
        words = port.output
        if self._sparse:
            m.submodules.sparse = sparse = Sparsifier(self.output.p.shape())
            wiring.connect(m, words, sparse.input)
            words = sparse.output
        wiring.connect(m, words, wiring.flipped(self.output))
        return m

    def _add_sample_energy(self, m: Module) -> None:
        """Take the energy from the samples, since some of the coefficients are left out."""
        samples = self._framer.output
        sums = SampleEnergy(self.config, _most_frames(self.config, overlaps=self._overlaps))
        m.submodules.sample_energy = sums
        m.d.comb += sums.input.valid.eq(transfers(samples))
        copy_fields(m, samples.p, sums.input.p)
        wiring.connect(m, sums.output, self._energy.given)

    def _add_control(self, m: Module) -> None:
        m.submodules.control = control = Control(self.config)
        wiring.connect(m, wiring.flipped(self.control), control.bus)
        m.d.comb += [
            self._framer.settings.eq(control.settings),
            self._framer.hold.eq(control.busy),
        ]
        m.d.sync += [
            control.frame.eq(transfers(self.output) & self.output.p.last),
            control.overflow.eq(self.output.p.overflow),
            control.framing_error.eq(self.output.p.framing_error),
        ]

    @staticmethod
    def count_logic(
        tally: Tally, config: Config, *, overlaps: bool = True, keep_up: bool = True
    ) -> None:
        """Add the core's blocks to a cost estimate."""
        frame_bits = frame_layout(config, _settings(config)).size
        if config.runtime_threshold:
            Control.count_logic(tally, config)
        Framer.count_logic(tally, config, frame_bits=frame_bits)
        Transform.count_logic(tally, config, frame_bits=frame_bits)
        Energy.count_logic(tally, config, frame_bits=frame_bits)
        if config.is_truncated:
            SampleEnergy.count_logic(tally, config, frames=_most_frames(config, overlaps=overlaps))
        units = ThresholdUnits(config, keep_up=keep_up)
        units.count_logic(tally, frame_bits=frame_bits)
        FrameStore.count_logic(tally, config, _verdict(config), units.wait)


class DetectorDefinition(Core):
    """What the rest of the project needs to know of :class:`Detector`."""

    name = "detector"
    component = Detector
    outputs: ClassVar = {
        "output": AxiStream(
            "m_axis",
            "coefficient",
            lambda config: {"detected": 1, **FLAGS_AND_ORDER, "threshold": config.threshold.width},
        )
    }
    results = ("coefficient", "detected", "threshold")
    why_not_sparse = None

    def steps(self, config: Config) -> frozenset[Step]:
        return DETECTION_STEPS

    def register_map(self, config: Config) -> RegisterMap | None:
        return THRESHOLD_REGISTERS if config.runtime_threshold else None

    def expected_words(self, result: FixedDetection, framing_error: Flags) -> dict[str, Words]:
        return {"output": coefficient_words(result, framing_error)}

    def count_logic(self, tally: Tally, config: Config) -> None:
        Detector.count_logic(tally, config)

    def cycles_per_frame(self, config: Config) -> int:
        # A search asks this of thousands of formats, and building a component takes long.
        return _cycles_per_frame(config, ThresholdUnits(config, keep_up=True))

    def error_bounds(self, config: Config) -> dict[str, float]:
        return asdict(error_bounds(config))

    def out_of_range(self, result: FixedDetection) -> Flags:
        return super().out_of_range(result) | result.sigma_saturated


def sparse_words(dense: Words) -> tuple[Words, Flags]:
    """Predict a sparse output from the dense one. Returns its words, and the places that are sent.

    Each word keeps the place of its order, and an empty one takes that of order 0.
    """
    detected = dense["detected"] == 1
    order = dense["order"]
    is_empty_word = ~detected.any(axis=1, keepdims=True) & (order == 0)
    sent = detected | is_empty_word
    last_order = np.where(sent, order, 0).max(axis=1, keepdims=True)
    changed = {
        "coefficient": np.where(is_empty_word, 0, dense["coefficient"]),
        "last": (order == last_order).astype(int),
    }
    return dense | changed, sent


def _most_frames(config: Config, *, overlaps: bool) -> int:
    """The most frames between the framer and σ."""
    return TransformSize(config).frames + 2 if overlaps else 1


def _cycles_per_frame(config: Config, units: ThresholdUnits) -> int:
    return max(TransformSize(config).interval, units.interval, config.length)


def _verdict(config: Config) -> dict[str, int]:
    """The widths of the fields that are known only once a whole frame has been seen."""
    return {"threshold": config.threshold.width, **FRAME_FLAGS}


def _settings(config: Config) -> data.StructLayout | None:
    """The layout of the run-time settings that travel with a frame, if the core has any."""
    return settings_layout(config) if config.runtime_threshold else None
