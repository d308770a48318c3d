# amaranth: UnusedElaboratable=no
"""Steps 1 to 7 of the algorithm, wired together."""

from amaranth import Module
from amaranth.lib import data, wiring

from hermite_model import Config, FixedModel

from .energy import Energy
from .framer import Framer, sample_layout
from .sigma import NoiseLevel
from .store import FrameStore
from .streams import Block, SkidBuffer, copy, fork, link
from .threshold import Threshold, detected
from .transform import Transform


class Detector(Block):
    """The Hermite transform of frames with gaps, and which of its orders stand above the noise.

    It equals ``FixedModel(config).detect`` bit for bit, and runs in the ``sync`` domain.

    Members
    -------
    input : In(stream)     ``sample``, ``missing``, ``last``: M words a frame.
    output : Out(stream)   For p = 0 … M−1: ``coefficient``, ``order``, ``detected``, ``last``, and
                           the frame's ``threshold``, ``overflow`` and ``framing_error``.
    """

    def __init__(self, config: Config | None = None) -> None:
        self.config = config = config or Config()
        config.check_rtl_limits()
        self._framer = Framer(config)
        self._transform = Transform(config, self._framer.frame)
        self._energy = Energy(config, self._framer.frame)
        self._sigma = NoiseLevel(config)
        self._threshold = Threshold(config)
        self._wait = self._energy.latency + self._sigma.latency + self._threshold.latency
        verdict = {"threshold": config.threshold.width, "overflow": 1, "framing_error": 1}
        self._store = FrameStore(config, verdict, self._wait)
        word = dict(self._store.output.p.shape().members, detected=1)
        super().__init__(sample_layout(config), data.StructLayout(word))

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
        wiring.connect(m, framer.output, transform.input)
        fork(m, transform.output, energy.input, store.input)
        copy(m, transform.output.p, energy.input.p)
        copy(m, transform.output.p, store.input.p)

        frame = energy.output.p
        link(m, energy.output, sigma.input)
        link(m, sigma.output, threshold.input)
        link(m, threshold.output, store.verdict)
        m.d.comb += [
            sigma.input.p.energy.eq(frame.energy),
            sigma.input.p.gaps.eq(frame.frame.gaps),
            threshold.input.p.sigma.eq(sigma.output.p),
            threshold.input.p.kappa.eq(FixedModel(self.config).kappa_code),
            threshold.input.p.floor.eq(self.config.floor_code),
            store.verdict.p.threshold.eq(threshold.output.p),
            store.verdict.p.overflow.eq(frame.overflow),
            store.verdict.p.framing_error.eq(frame.frame.framing_error),
        ]

        word = store.output.p
        link(m, store.output, port.input)
        copy(m, word, port.input.p)
        m.d.comb += port.input.p.detected.eq(detected(word.coefficient, word.threshold))
        wiring.connect(m, port.output, wiring.flipped(self.output))
        return m
