"""Stores frames, and reads them back folded by parity."""

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from hermite_model import Config

from .casts import shape_of
from .pipeline import delayed
from .streams import moves


class Fold(wiring.Component):
    """Two frame buffers: one loads while the other is read.

    ψ_p(−t) = (−1)^p ψ_p(t), so an even order needs only the sums of mirrored samples, and an odd
    order only their differences. The middle sample of an odd M is mirrored by 0.

    Members
    -------
    samples : In(stream)   Exactly M a frame.
    full : Out(1)          A frame can be read.
    index : In(range(⌈M/2⌉))
    sum, difference : Out  y[index] ± y[M − 1 − index], ``latency`` cycles later.
    release : In(1)        This is the frame's last read.
    """

    latency = 3

    def __init__(self, config: Config) -> None:
        self._config = config
        folded = Out(signed(config.sample.width + 1))
        super().__init__(
            {
                "samples": In(stream.Signature(shape_of(config.sample))),
                "full": Out(1),
                "index": In(range(max(config.half_length, 2))),
                "sum": folded,
                "difference": folded,
                "release": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        length, half = self._config.length, self._config.half_length
        shape = shape_of(self._config.sample)
        m.submodules.early = early = Memory(shape=shape, depth=2 * half, init=[])
        m.submodules.late = late = Memory(shape=shape, depth=2 * half, init=[])

        loading = Signal()
        reading = Signal()
        index = Signal.like(self.index)
        mirrored = Signal()
        loaded = moves(self.samples) & mirrored & (index == 0)
        with m.If(moves(self.samples)):
            with m.If(loaded):
                m.d.sync += [mirrored.eq(0), loading.eq(~loading)]
            with m.Elif(mirrored):
                m.d.sync += index.eq(index - 1)
            with m.Elif(index == half - 1):
                m.d.sync += [mirrored.eq(1), index.eq(length - half - 1)]
            with m.Else():
                m.d.sync += index.eq(index + 1)
        with m.If(self.release):
            m.d.sync += reading.eq(~reading)

        both_full = Signal()
        m.d.comb += self.samples.ready.eq(~both_full)
        with m.If(loaded & ~self.release):
            m.d.sync += [self.full.eq(1), both_full.eq(self.full)]
        with m.Elif(self.release & ~loaded):
            m.d.sync += [self.full.eq(both_full), both_full.eq(0)]

        halves = []
        for name, memory, word, wanted in (
            ("early", early, self.samples.p, ~mirrored),
            ("late", late, Mux(mirrored, self.samples.p, 0), 1),
        ):
            write, read = memory.write_port(), memory.read_port()
            m.d.comb += [
                write.addr.eq(Cat(loading, index)),
                write.data.eq(word),
                write.en.eq(moves(self.samples) & wanted),
                read.addr.eq(Cat(reading, self.index)),
            ]
            halves.append(delayed(m, read.data, name=name))
        m.d.comb += [
            self.sum.eq(delayed(m, halves[0] + halves[1], name="sum")),
            self.difference.eq(delayed(m, halves[0] - halves[1], name="difference")),
        ]
        return m
