"""The buffer in which a frame's coefficients wait for the frame's threshold and flags."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In

from hermite_model import Config

from ..fpga.tally import Tally
from ..lib.casts import index_shape, shape_of
from ..lib.streams import Fifo, StreamBlock, StreamRegister, copy_fields, transfers


def store_depth(config: Config, wait: int) -> int:
    """The words that a :class:`FrameStore` must hold, so that it never holds up the next frame."""
    return config.order_count + wait + Fifo.latency


class FrameStore(StreamBlock):
    """Holds a frame's coefficients, and sends each with its ``order`` and its frame's verdict.

    The verdict is what is known only after the last coefficient: the flags, and any threshold.
    If the output ``pauses`` for a cycle after each frame, a verdict waits for that cycle, which
    keeps the output's ready from reaching back through every block that makes the verdict.

    Members
    -------
    input : In(stream)     ``coefficient``, ``last``.
    verdict : In(stream)   One word a frame, which may come ``wait`` cycles after the frame's last
                           word without holding up the next frame.
    output : Out(stream)   The fields of both, and ``order``.
    """

    latency = StreamRegister.latency
    """The cycles from the verdict to the frame's first word."""

    def __init__(
        self, config: Config, verdict: dict[str, Any], wait: int, *, pauses: bool = False
    ) -> None:
        self._pauses = pauses
        self._depth = store_depth(config, wait)
        word = {"coefficient": shape_of(config.coefficient), "last": 1}
        super().__init__(
            data.StructLayout(word),
            data.StructLayout(word | {"order": index_shape(config.order_count)} | verdict),
            verdict=In(stream.Signature(data.StructLayout(verdict))),
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.words = words = Fifo(self.input.p.shape(), self._depth)
        # Block RAM is too slow to feed logic directly.
        m.submodules.word = word = StreamRegister(self.input.p.shape())
        m.submodules.held = held = StreamRegister(self.verdict.p.shape())
        wiring.connect(m, wiring.flipped(self.input), words.input)
        wiring.connect(m, words.output, word.input)
        wiring.connect(m, wiring.flipped(self.verdict), held.input)
        if self._pauses:
            m.d.comb += [
                self.verdict.ready.eq(~held.output.valid),
                held.input.valid.eq(transfers(self.verdict)),
            ]

        out = self.output
        order = Signal.like(self.output.p.order)
        copy_fields(m, word.output.p, out.p)
        copy_fields(m, held.output.p, out.p)
        m.d.comb += [
            out.valid.eq(word.output.valid & held.output.valid),
            out.p.order.eq(order),
            word.output.ready.eq(transfers(out)),
            held.output.ready.eq(transfers(out) & out.p.last),
        ]
        with m.If(held.output.ready):
            m.d.sync += order.eq(0)
        with m.Elif(transfers(out)):
            m.d.sync += order.eq(order + 1)
        return m

    @staticmethod
    def count_logic(tally: Tally, config: Config, verdict: dict[str, int], wait: int) -> None:
        """Add the block to a cost estimate, with the skid buffer behind it."""
        word_bits = config.coefficient.width + 1
        verdict_bits = sum(verdict.values())
        port_bits = word_bits + verdict_bits + config.highest_order.bit_length()
        tally.fifo(store_depth(config, wait), word_bits)
        tally.counter(config.highest_order)
        tally.add(gates=port_bits + 10, registers=word_bits + verdict_bits + 2 * port_bits + 4)
