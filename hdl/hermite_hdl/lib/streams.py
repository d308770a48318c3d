"""Buffers for streams, and the handshakes that split and pace them."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out


def transfers(port: Any) -> Value:
    """A bit that is high in each cycle in which a word passes on the stream."""
    return port.valid & port.ready


def connect_handshake(m: Module, source: Any, sink: Any) -> None:
    """Join the handshakes of two streams, leaving the payload to the caller."""
    m.d.comb += [sink.valid.eq(source.valid), source.ready.eq(sink.ready)]


def fork(m: Module, source: Any, first: Any, second: Any) -> None:
    """Join one stream's handshake to two sinks, which both take each word in the same cycle.

    Neither sink's ready may wait for its valid.
    """
    m.d.comb += [
        source.ready.eq(first.ready & second.ready),
        first.valid.eq(source.valid & second.ready),
        second.valid.eq(source.valid & first.ready),
    ]


def round_robin(m: Module, source: Any, blocks: Sequence[Any], sink: Any) -> None:
    """Give the words of ``source`` to the blocks in turn, and their results to ``sink``."""
    giving = Signal(len(blocks), init=1)  # one bit for each block
    taking = Signal(len(blocks), init=1)
    with m.If(transfers(source)):
        m.d.sync += giving.eq(giving.rotate_left(1))
    with m.If(transfers(sink)):
        m.d.sync += taking.eq(taking.rotate_left(1))
    for number, block in enumerate(blocks):
        m.d.comb += [
            block.input.p.eq(source.p),
            block.input.valid.eq(source.valid & giving[number]),
            block.output.ready.eq(sink.ready & taking[number]),
        ]
        with m.If(giving[number]):
            m.d.comb += source.ready.eq(block.input.ready)
        with m.If(taking[number]):
            m.d.comb += [sink.valid.eq(block.output.valid), sink.p.eq(block.output.p)]


def copy_fields(m: Module, source: Any, sink: Any) -> None:
    """Drive each field of the struct ``sink`` that the struct ``source`` has too."""
    shared = [name for name in sink.shape().members if name in source.shape().members]
    m.d.comb += [sink[name].eq(source[name]) for name in shared]


class StreamBlock(wiring.Component):
    """A component with one stream in and one out.

    Members
    -------
    input : In(stream)
    output : Out(stream)
    """

    def __init__(self, input_shape: Any, output_shape: Any, **members: Any) -> None:
        streams = {
            "input": In(stream.Signature(input_shape)),
            "output": Out(stream.Signature(output_shape)),
        }
        super().__init__(streams | members)


class StreamRegister(StreamBlock):
    """A register stage for a stream, which cuts the paths through valid and the payload."""

    latency = 1

    def __init__(self, shape: Any) -> None:
        super().__init__(shape, shape)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        word = Signal.like(self.output.p, reset_less=True)
        m.d.comb += [
            self.input.ready.eq(~self.output.valid | self.output.ready),
            self.output.p.eq(word),
        ]
        with m.If(self.input.ready):
            m.d.sync += [self.output.valid.eq(self.input.valid), word.eq(self.input.p)]
        return m


class SkidBuffer(StreamBlock):
    """A register stage that cuts the path through ready, as well as valid and the payload.

    A port behind one adds nothing to its user's timing.
    """

    latency = 1

    def __init__(self, shape: Any) -> None:
        super().__init__(shape, shape)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.register = register = StreamRegister(self.input.p.shape())
        spare = Signal.like(self.input.p, reset_less=True)
        parked = Signal()
        m.d.comb += [
            self.input.ready.eq(~parked),
            register.input.valid.eq(self.input.valid | parked),
        ]
        m.d.sync += parked.eq(register.input.valid & ~register.input.ready)
        with m.If(parked):
            m.d.comb += register.input.p.eq(spare)
        with m.Else():
            m.d.comb += register.input.p.eq(self.input.p)
            m.d.sync += spare.eq(self.input.p)
        wiring.connect(m, register.output, wiring.flipped(self.output))
        return m


class HoldingRegister(StreamBlock):
    """Holds one word, and takes the next only in the cycle after that has left.

    It cuts every path with one register, for a stream whose words are far apart.
    """

    latency = 1

    def __init__(self, shape: Any) -> None:
        super().__init__(shape, shape)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        word = Signal.like(self.output.p, reset_less=True)
        m.d.comb += [self.input.ready.eq(~self.output.valid), self.output.p.eq(word)]
        with m.If(self.input.ready):
            m.d.sync += [self.output.valid.eq(self.input.valid), word.eq(self.input.p)]
        with m.Elif(self.output.ready):
            m.d.sync += self.output.valid.eq(0)
        return m


class Fifo(StreamBlock):
    """A stream FIFO that holds ``depth`` words, in a memory with a clocked read port."""

    latency = 2

    def __init__(self, shape: Any, depth: int) -> None:
        self._depth = depth
        super().__init__(shape, shape)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        width = len(Cat(self.input.p))
        m.submodules.words = fifo = SyncFIFOBuffered(width=width, depth=self._depth + 1)
        connect_handshake(m, self.input, fifo.w_stream)
        connect_handshake(m, fifo.r_stream, self.output)
        m.d.comb += [fifo.w_data.eq(self.input.p), self.output.p.eq(fifo.r_data)]
        return m
