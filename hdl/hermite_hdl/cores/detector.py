# amaranth: UnusedElaboratable=no
"""Steps 1 to 7 of the algorithm, wired together."""

from amaranth import Module
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In

from hermite_model import Config
from hermite_model.fixed.kappa import kappa_code

from ..control.port import AXI_LITE, Control, settings_layout
from ..detection.energy import Energy
from ..detection.framer import Framer, sample_layout
from ..detection.sigma import NoiseLevel
from ..detection.store import FrameStore
from ..detection.threshold import Threshold, detected
from ..detection.transform import Transform
from ..lib.streams import SkidBuffer, StreamBlock, connect_handshake, copy_fields, fork, transfers


class Detector(StreamBlock):
    """The Hermite transform of frames with gaps, and which of its orders stand above the noise.

    It equals ``FixedModel(config).detect`` bit for bit, and runs in the ``sync`` domain.

    Members
    -------
    input : In(stream)     ``sample``, ``missing``, ``last``: M words a frame.
    output : Out(stream)   For p = 0 … M−1: ``coefficient``, ``order``, ``detected``, ``last``, and
                           the frame's ``threshold``, ``overflow`` and ``framing_error``.
    control : In(AXI_LITE) Only with ``runtime_threshold``.

    Without ``tlast``, the input's ``last`` is ignored, and every M words are a frame.
    """

    def __init__(self, config: Config | None = None, *, tlast: bool = True) -> None:
        self.config = config = config or Config()
        config.check_rtl_limits()
        runtime = config.runtime_threshold
        self._framer = Framer(config, tlast, settings_layout(config) if runtime else None)
        self._transform = Transform(config, self._framer.frame)
        self._energy = Energy(config, self._framer.frame)
        self._sigma = NoiseLevel(config)
        self._threshold = Threshold(config)
        self._wait = self._energy.latency + self._sigma.latency + self._threshold.latency
        verdict = {"threshold": config.threshold.width, "overflow": 1, "framing_error": 1}
        self._store = FrameStore(config, verdict, self._wait)
        word = dict(self._store.output.p.shape().members, detected=1)
        members = {"control": In(AXI_LITE)} if runtime else {}
        super().__init__(sample_layout(config), data.StructLayout(word), **members)

    @property
    def cycles_per_frame(self) -> int:
        """The steady-state interval, without stalls."""
        return max(self._transform.interval, self._wait + 1)

    @property
    def latency(self) -> int:
        """Cycles from a frame's last sample to its first coefficient, when the core was idle."""
        front = Framer.latency + self._transform.latency
        return front + self._wait + FrameStore.latency + SkidBuffer.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.framer = framer = self._framer
        m.submodules.transform = transform = self._transform
        m.submodules.energy = energy = self._energy
        m.submodules.sigma = sigma = self._sigma
        m.submodules.threshold = threshold = self._threshold
        m.submodules.store = store = self._store
        m.submodules.port = port = SkidBuffer(self.output.p.shape())

        wiring.connect(m, wiring.flipped(self.input), framer.input)
        connect_handshake(m, framer.output, transform.input)
        copy_fields(m, framer.output.p, transform.input.p)
        fork(m, transform.output, energy.input, store.input)
        copy_fields(m, transform.output.p, energy.input.p)
        copy_fields(m, transform.output.p, store.input.p)

        frame = energy.output.p
        connect_handshake(m, energy.output, sigma.input)
        connect_handshake(m, sigma.output, threshold.input)
        connect_handshake(m, threshold.output, store.verdict)
        m.d.comb += [
            sigma.input.p.energy.eq(frame.energy),
            sigma.input.p.gaps.eq(frame.frame.gaps),
            threshold.input.p.sigma.eq(sigma.output.p),
            store.verdict.p.threshold.eq(threshold.output.p),
            store.verdict.p.overflow.eq(frame.overflow),
            store.verdict.p.framing_error.eq(frame.frame.framing_error),
        ]

        if self.config.runtime_threshold:
            self._add_control(m)
            copy_fields(m, frame.frame.settings, threshold.input.p)
        else:
            m.d.comb += threshold.input.p.kappa.eq(kappa_code(self.config))
            m.d.comb += threshold.input.p.floor.eq(self.config.floor_code)

        word = store.output.p
        connect_handshake(m, store.output, port.input)
        copy_fields(m, word, port.input.p)
        m.d.comb += port.input.p.detected.eq(detected(word.coefficient, word.threshold))
        wiring.connect(m, port.output, wiring.flipped(self.output))
        return m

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
