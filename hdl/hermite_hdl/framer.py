"""Cuts the input stream into frames of exactly M samples."""

from amaranth import Module, Mux, Signal
from amaranth.lib import data, wiring

from hermite_model import Config

from .casts import shape_of
from .streams import Block, Register, moves


def sample_layout(config: Config) -> data.StructLayout:
    """A word of any core's input."""
    return data.StructLayout({"sample": shape_of(config.sample), "missing": 1, "last": 1})


class Framer(Block):
    """A frame ends at ``last`` or at its Mth word. After an early ``last`` the rest is missing.

    Members
    -------
    input : In(stream)     ``sample``, ``missing``, ``last``.
    output : Out(stream)   ``sample``, which is 0 if missing, and ``last``. On the last word,
                           ``frame`` has the count of ``gaps``, and ``framing_error``.
    """

    latency = Register.latency

    def __init__(self, config: Config) -> None:
        self._length = config.length
        self.frame = data.StructLayout({"gaps": range(config.length + 1), "framing_error": 1})
        word = {"sample": shape_of(config.sample), "last": 1, "frame": self.frame}
        super().__init__(sample_layout(config), data.StructLayout(word))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.register = register = Register(self.output.p.shape())
        wiring.connect(m, register.output, wiring.flipped(self.output))
        word = register.input

        index = Signal(range(self._length))
        gaps = Signal(range(self._length))
        last = Signal()
        padding = Signal()
        missing = padding | self.input.p.missing
        m.d.comb += [
            self.input.ready.eq(word.ready & ~padding),
            word.valid.eq(self.input.valid | padding),
            word.p.sample.eq(Mux(missing, 0, self.input.p.sample)),
            word.p.last.eq(last),
            word.p.frame.gaps.eq(gaps + missing),
            word.p.frame.framing_error.eq(padding | ~self.input.p.last),
        ]
        with m.If(moves(word)):
            m.d.sync += [
                index.eq(index + 1),
                last.eq(index == self._length - 2),
                gaps.eq(word.p.frame.gaps),
                padding.eq(padding | self.input.p.last),
            ]
            with m.If(last):
                m.d.sync += [index.eq(0), last.eq(0), gaps.eq(0), padding.eq(0)]
        return m
