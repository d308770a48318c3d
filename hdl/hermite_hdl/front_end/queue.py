"""The memory in which frames wait for the core."""

from amaranth import Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from hermite_model import Config

from ..detection.framer import sample_layout
from ..fpga.tally import Tally
from ..lib.casts import shape_of
from ..lib.rom import NO_COLLISIONS
from ..lib.streams import Fifo, SkidBuffer, StreamRegister, copy_fields

QUEUED_FRAMES = 4
"""The most frames that have yet to go into the core."""


def _address_bits(config: Config) -> int:
    return (QUEUED_FRAMES * config.length - 1).bit_length()


class FrameQueue(wiring.Component):
    """A ring of samples, with a list of where each frame starts. Frames that overlap share samples.

    It cannot stall its writer, who must start a frame only while ``has_room`` is high.

    Members
    -------
    write : In(1), word : In   A ``sample``, and whether it is ``missing``.
    starts : In(1)             It is the first of a frame.
    has_room : Out(1)          It takes two cycles to follow ``starts``.
    output : Out(stream)       M words for each frame, as a core takes them.
    """

    latency = Fifo.latency + 2 + StreamRegister.latency + SkidBuffer.latency
    """The cycles from a word's ``write`` to the output, if it comes in a frame with no pause."""

    def __init__(self, config: Config) -> None:
        self._config = config
        word = data.StructLayout({"sample": shape_of(config.sample), "missing": 1})
        super().__init__(
            {
                "write": In(1),
                "word": In(word),
                "starts": In(1),
                "has_room": Out(1, init=1),
                "output": Out(stream.Signature(sample_layout(config))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        length = self._config.length
        bits = _address_bits(self._config)
        layout = self.word.shape()
        m.submodules.ring = ring = Memory(
            shape=layout.size, depth=1 << bits, init=[], attrs=NO_COLLISIONS
        )
        # One more bit in each place tells a full ring from an empty one.
        m.submodules.firsts = firsts = Fifo(bits + 1, QUEUED_FRAMES)
        m.submodules.register = register = StreamRegister(layout)
        m.submodules.port = port = SkidBuffer(layout)
        write = ring.write_port()
        read = ring.read_port()

        write_place = Signal(bits + 1)
        with m.If(self.write):
            m.d.sync += write_place.eq(write_place + 1)
        m.d.comb += [
            write.addr.eq(write_place),
            write.data.eq(self.word),
            write.en.eq(self.write),
            firsts.input.valid.eq(self.starts),
            firsts.input.p.eq(write_place),
        ]

        read_place = Signal(bits + 1, reset_less=True)
        index = Signal(range(length), reset_less=True)
        is_last = Signal(reset_less=True)
        has_frame = Signal()
        reading = Signal()
        was_read = register.input.valid
        m.d.comb += [
            read.en.eq(~was_read | register.input.ready),
            read.addr.eq(read_place),
            reading.eq(has_frame & read.en & (read_place != write_place)),
            firsts.output.ready.eq(~has_frame | (reading & is_last)),
            register.input.p.eq(read.data),
        ]
        with m.If(read.en):
            m.d.sync += was_read.eq(reading)
        with m.If(firsts.output.ready):
            m.d.sync += [
                has_frame.eq(firsts.output.valid),
                read_place.eq(firsts.output.p),
                index.eq(0),
                is_last.eq(0),
            ]
        with m.Elif(reading):
            m.d.sync += [
                read_place.eq(read_place + 1),
                index.eq(index + 1),
                is_last.eq(index == length - 2),
            ]

        frames = Signal(range(QUEUED_FRAMES + 1))
        frame_was_read = Signal()
        m.d.sync += [
            frame_was_read.eq(reading & is_last),
            frames.eq(frames + self.starts - frame_was_read),
            self.has_room.eq(frames < QUEUED_FRAMES),
        ]

        wiring.connect(m, register.output, port.input)
        m.d.comb += [
            self.output.valid.eq(port.output.valid),
            port.output.ready.eq(self.output.ready),
        ]
        copy_fields(m, port.output.p, self.output.p)
        return m

    @staticmethod
    def count_logic(tally: Tally, config: Config) -> None:
        """Add the ring, the list and the reader to a cost estimate."""
        bits = _address_bits(config)
        width = config.sample.width + 1
        tally.memory(1 << bits, width, collides=False)
        tally.fifo(QUEUED_FRAMES, bits + 1)
        for _ in ("written", "read"):
            tally.counter(1 << bits)
        tally.counter(config.length - 1)
        tally.counter(QUEUED_FRAMES)
        tally.add(gates=width + 2 * bits + 10, registers=3 * width + 8)
