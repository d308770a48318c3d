"""The transform's frame buffers, which read a frame back folded in the middle."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from hermite_model import Config

from ..fpga.tally import Tally
from ..lib.casts import index_shape
from ..lib.pipeline import delayed
from ..lib.streams import transfers


def step_folded(m: Module, index: Signal, mirrored: Signal, length: int) -> Value:
    """Move on one sample: up through the first half, and down through the mirrored one.

    Returns whether this sample is the frame's last.
    """
    half = (length + 1) // 2
    last = mirrored & (index == 0)
    with m.If(last):
        m.d.sync += mirrored.eq(0)
    with m.Elif(mirrored):
        m.d.sync += index.eq(index - 1)
    with m.Elif(index == half - 1):
        m.d.sync += [mirrored.eq(1), index.eq(length - half - 1)]
    with m.Else():
        m.d.sync += index.eq(index + 1)
    return last


class Fold(wiring.Component):
    """Two frame buffers: one loads while the other is read.

    ψ_p(−t) = (−1)^p ψ_p(t), so an even order needs only the sums of mirrored samples, and an odd
    order only their differences. The middle sample of an odd M is mirrored by 0.

    Members
    -------
    samples : In(stream)   Exactly M a frame.
    full : Out(1)          A frame can be read.
    index : In(range(⌈M/2⌉))
    early, late : Out      y[index] and y[M − 1 − index], ``latency`` cycles later.
    discard : In(1)        The frame is no longer needed after this cycle's read.
    """

    latency = 2

    def __init__(self, config: Config, shape: Any, attrs: dict[str, int] | None = None) -> None:
        self._config = config
        self._attrs = attrs
        super().__init__(
            {
                "samples": In(stream.Signature(shape)),
                "full": Out(1),
                "index": In(index_shape(config.half_length)),
                "early": Out(shape),
                "late": Out(shape),
                "discard": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        loading = Signal()  # the buffer that is written
        reading = Signal()  # the buffer that is read
        index = Signal.like(self.index, name="write_index")
        mirrored = Signal()
        with m.If(transfers(self.samples)):
            last = step_folded(m, index, mirrored, self._config.length)
        loaded = transfers(self.samples) & last
        m.d.sync += [loading.eq(loading ^ loaded), reading.eq(reading ^ self.discard)]

        both_full = Signal()
        m.d.comb += self.samples.ready.eq(~both_full)
        with m.If(loaded & ~self.discard):
            m.d.sync += [self.full.eq(1), both_full.eq(self.full)]
        with m.Elif(self.discard & ~loaded):
            m.d.sync += [self.full.eq(both_full), both_full.eq(0)]

        sample = Cat(self.samples.p)
        # The first half writes zeros into the late memory, of which the middle sample's stays.
        for name, word, wanted in (
            ("early", sample, ~mirrored),
            ("late", Mux(mirrored, sample, 0), 1),
        ):
            depth = 2 * self._config.half_length
            memory = Memory(shape=len(sample), depth=depth, init=[], attrs=self._attrs)
            m.submodules[f"{name}_half"] = memory
            write = memory.write_port()
            read = memory.read_port()
            m.d.comb += [
                write.addr.eq(Cat(loading, index)),
                write.data.eq(word),
                write.en.eq(transfers(self.samples) & wanted),
                read.addr.eq(Cat(reading, self.index)),
                getattr(self, name).eq(delayed(m, read.data, name=name)),
            ]
        return m

    @staticmethod
    def count_logic(tally: Tally, config: Config) -> None:
        """Add the transform's buffers to a cost estimate, with the adders for mirrored samples."""
        width = config.sample.width
        for _ in ("early", "late"):
            tally.memory(2 * config.half_length, width)
            tally.counter(config.half_length - 1)
        tally.add(adders=2 * (width + 1), gates=width + 8, registers=4 * width + 7)
