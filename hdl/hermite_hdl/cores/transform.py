# amaranth: UnusedElaboratable=no
"""The forward transform alone, wired up as a core."""

from amaranth import Module
from amaranth.lib import wiring

from hermite_model import Config

from ..detection.framer import Framer, sample_layout
from ..detection.store import FrameStore
from ..detection.transform import Transform
from ..lib.streams import (
    Fifo,
    SkidBuffer,
    StreamBlock,
    StreamRegister,
    connect_handshake,
    copy_fields,
)


class TransformCore(StreamBlock):
    """The coefficients of ``FixedModel(config).detect``, bit for bit, with no threshold.

    Members
    -------
    input : In(stream)     ``sample``, ``missing``, ``last``: M words a frame.
    output : Out(stream)   For p = 0 … M−1: ``coefficient``, ``order``, ``last``, and the frame's
                           ``overflow`` and ``framing_error``.
    """

    def __init__(self, config: Config | None = None, *, tlast: bool = True) -> None:
        self.config = config = config or Config()
        config.check_rtl_limits()
        self._framer = Framer(config, tlast)
        self._transform = Transform(config, self._framer.frame)
        self._store = FrameStore(config, {"overflow": 1, "framing_error": 1}, wait=0)
        super().__init__(sample_layout(config), self._store.output.p.shape())

    @property
    def cycles_per_frame(self) -> int:
        """The steady-state interval, without stalls."""
        return max(self._transform.interval, self.config.length + self._stored - 1)

    @property
    def latency(self) -> int:
        """Cycles from a frame's last sample to its first coefficient, when the core was idle."""
        return Framer.latency + self._transform.latency + self._stored + SkidBuffer.latency

    @property
    def _stored(self) -> int:
        """In the shortest frames the flags overtake the first word on its way through the store."""
        return max(
            FrameStore.latency, Fifo.latency + StreamRegister.latency - self._transform.spread
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.framer = framer = self._framer
        m.submodules.transform = transform = self._transform
        m.submodules.store = store = self._store
        m.submodules.port = port = SkidBuffer(self.output.p.shape())

        word, words, verdict = transform.output, store.input, store.verdict
        wiring.connect(m, wiring.flipped(self.input), framer.input)
        connect_handshake(m, framer.output, transform.input)
        copy_fields(m, framer.output.p, transform.input.p)
        copy_fields(m, word.p, words.p)
        m.d.comb += [
            word.ready.eq(words.ready & (verdict.ready | ~word.p.last)),
            words.valid.eq(word.valid & word.ready),
            verdict.valid.eq(words.valid & word.p.last),
            verdict.p.overflow.eq(word.p.overflow),
            verdict.p.framing_error.eq(word.p.frame.framing_error),
        ]
        wiring.connect(m, store.output, port.input)
        wiring.connect(m, port.output, wiring.flipped(self.output))
        return m
