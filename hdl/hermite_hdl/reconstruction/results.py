"""The reconstructor's last block, which sends a finished frame on both outputs."""

from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from hermite_model import Config

from ..detection.fold import step_folded
from ..fpga.tally import Tally
from ..lib.casts import shape_of
from ..lib.streams import (
    SkidBuffer,
    StreamBlock,
    StreamRegister,
    connect_handshake,
    copy_fields,
    transfers,
)
from .inverse import signal_write
from .support import STATUS_BITS, entry_layout, is_solved, job_layout, lookup

_FLAGS = {"status": STATUS_BITS, "framing_error": 1, "last": 1}


class Results(StreamBlock):
    """Sends a frame's rebuilt samples on one stream, and its orders and amplitudes on another.

    Each output goes at its own pace; the job is taken when both have had their last word.

    Members
    -------
    input : In(stream)     A job.
    signal : In            The rebuilt samples, from :class:`Inverse`.
    entry, amplitude : Out(lookup)   The lists of orders and of amplitudes.
    output : Out(stream)   M words of ``signal``: zeros unless the frame was solved.
    pairs : Out(stream)    ``order`` and ``amplitude`` for each order, or else one word of zeros.
    """

    latency = 1 + StreamRegister.latency + SkidBuffer.latency
    """The cycles from the job to the first rebuilt sample."""

    def __init__(self, config: Config) -> None:
        self._config = config
        pair = {"amplitude": shape_of(config.amplitude), "order": range(config.length)}
        super().__init__(
            job_layout(config),
            data.StructLayout({"signal": shape_of(config.signal)} | _FLAGS),
            signal=In(signal_write(config)),
            entry=Out(lookup(config, entry_layout(config))),
            amplitude=Out(lookup(config, shape_of(config.amplitude))),
            pairs=Out(stream.Signature(data.StructLayout(pair | _FLAGS))),
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        samples_sent = Signal()
        pairs_sent = Signal()
        self._send_samples(m, samples_sent)
        self._send_pairs(m, pairs_sent)
        m.d.comb += self.input.ready.eq(samples_sent & pairs_sent)
        with m.If(self.input.ready):
            m.d.sync += [samples_sent.eq(0), pairs_sent.eq(0)]
        return m

    def _send_samples(self, m: Module, sent: Signal) -> None:
        """Read the rebuilt samples out in their order, and set ``sent`` after the last."""
        length = self._config.length
        half = self._config.half_length
        word = self.signal.early.shape()
        fetched = data.StructLayout({"early": word, "late": word, "mirrored": 1} | _FLAGS)
        m.submodules.fetched = register = StreamRegister(fetched)
        m.submodules.samples = port = SkidBuffer(self.output.p.shape())
        index = Signal.like(self.signal.index)
        mirrored = Signal()
        side = Signal(fetched, reset_less=True)  # the fields that travel beside the memories
        advance = ~register.input.valid | register.input.ready
        due = self.input.valid & ~sent

        copy_fields(m, side, register.input.p)
        for name in ("early", "late"):
            m.submodules[name] = memory = Memory(shape=word, depth=max(half, 2), init=[])
            write = memory.write_port()
            read = memory.read_port()
            m.d.comb += [
                write.addr.eq(self.signal.index),
                write.data.eq(getattr(self.signal, name)),
                write.en.eq(self.signal.enable),
                read.addr.eq(index),
                read.en.eq(advance),
                register.input.p[name].eq(read.data),
            ]
        with m.If(advance):
            m.d.sync += [
                register.input.valid.eq(due),
                side.mirrored.eq(mirrored),
                side.last.eq(mirrored & (index == 0)),
                side.status.eq(self.input.p.status),
                side.framing_error.eq(self.input.p.framing_error),
            ]
            with m.If(due):
                last = step_folded(m, index, mirrored, length)
                with m.If(last):
                    m.d.sync += sent.eq(1)

        held = register.output.p
        connect_handshake(m, register.output, port.input)
        copy_fields(m, held, port.input.p)
        sample = Mux(held.mirrored, held.late, held.early)
        m.d.comb += port.input.p.signal.eq(Mux(is_solved(held.status), sample, 0))
        wiring.connect(m, port.output, wiring.flipped(self.output))

    def _send_pairs(self, m: Module, sent: Signal) -> None:
        """Send each order with its amplitude, and set ``sent`` after the last."""
        m.submodules.pair_port = port = SkidBuffer(self.pairs.p.shape())
        job = self.input.p
        word = port.input
        place = Signal.like(job.count)
        solved = is_solved(job.status)
        copy_fields(m, job, word.p)
        m.d.comb += [
            self.entry.index.eq(place),
            self.amplitude.index.eq(place),
            word.valid.eq(self.input.valid & ~sent),
            word.p.order.eq(Mux(solved, self.entry.value.order, 0)),
            word.p.amplitude.eq(Mux(solved, self.amplitude.value, 0)),
            word.p.last.eq(~solved | (place == job.count - 1)),
        ]
        with m.If(transfers(word)):
            m.d.sync += [place.eq(Mux(word.p.last, 0, place + 1)), sent.eq(word.p.last)]
        wiring.connect(m, port.output, wiring.flipped(self.pairs))

    @staticmethod
    def count_logic(tally: Tally, config: Config) -> None:
        """Add the memories and the two output ports to a cost estimate."""
        signal_width = config.signal.width
        for _ in ("early", "late"):
            tally.memory(config.half_length, signal_width)
        pair_bits = config.amplitude.width + config.length.bit_length()
        port_bits = signal_width + pair_bits + 2 * sum(_FLAGS.values())
        tally.add(gates=2 * port_bits + 30, registers=2 * port_bits + 2 * signal_width)
