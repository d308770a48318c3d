"""The block that leaves out the orders which were not detected."""

from amaranth import Module, Signal
from amaranth.lib import data

from ..fpga.tally import Tally
from ..lib.streams import StreamBlock, StreamRegister, transfers


class Sparsifier(StreamBlock):
    """Passes on only the detected words of each frame, with ``last`` on the last of those.

    A frame with none gives one empty word, whose ``detected``, ``order`` and ``coefficient`` are 0.
    Each word waits for the next detected one, or for the frame's end. It takes a word a cycle.

    Members
    -------
    input : In(stream), output : Out(stream)   The detector's words.
    """

    latency = 1 + StreamRegister.latency
    """The cycles from a frame's last order to its last word."""

    def __init__(self, word: data.StructLayout) -> None:
        super().__init__(word, word)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.register = register = StreamRegister(self.input.p.shape())
        word = self.input.p
        held = Signal.like(word, name="held", reset_less=True)
        is_holding = Signal()
        may_leave = is_holding & (held.last | (self.input.valid & word.detected))
        m.d.comb += [
            register.input.valid.eq(may_leave),
            register.input.p.eq(held),
            self.input.ready.eq(~may_leave | register.input.ready),
            self.output.valid.eq(register.output.valid),
            self.output.p.eq(register.output.p),
            register.output.ready.eq(self.output.ready),
        ]

        stays = is_holding & ~transfers(register.input)
        m.d.sync += is_holding.eq(stays | (transfers(self.input) & (word.detected | word.last)))
        with m.If(~stays):
            m.d.sync += held.eq(word)
            with m.If(~word.detected):
                m.d.sync += [held.order.eq(0), held.coefficient.eq(0)]
        with m.Elif(transfers(self.input) & word.last):
            m.d.sync += held.last.eq(1)
        return m

    @staticmethod
    def count_logic(tally: Tally, *, word_bits: int) -> None:
        """Add the two registers, for words that wide, to a cost estimate."""
        tally.add(gates=12, registers=2 * word_bits + 2)
