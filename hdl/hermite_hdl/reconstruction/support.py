"""Step 8 of the algorithm in hardware: the support, which is the list of detected orders."""

import math
from typing import Any

from amaranth import Const, Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from hermite_model import Config
from hermite_model.fixed.solver import status_code
from hermite_model.golden.solver import Status
from hermite_model.methods import solver_of, solver_size

from ..fpga.tally import Tally
from ..lib.casts import index_shape
from ..lib.pipeline import constant_product
from ..lib.streams import StreamBlock, transfers

STATUS_BITS = 3
_LUT_RAM_DEPTH = 16


def code(status: Status) -> Const:
    """The constant that stands for a status in the hardware."""
    return Const(status_code(status), STATUS_BITS)


def is_solved(status: Value) -> Value:
    """A bit that is high for the statuses of a frame that has amplitudes."""
    return (status == code(Status.OK)) | (status == code(Status.DOUBTFUL))


def job_layout(config: Config) -> data.StructLayout:
    """The layout of a job: the word that passes from stage to stage for each frame.

    A stage does nothing unless the status is ok.
    """
    count = range(solver_of(config).size + 1)
    return data.StructLayout({"count": count, "status": STATUS_BITS, "framing_error": 1})


def lookup(config: Config, shape: Any) -> wiring.Signature:
    """The read port of a list that holds something for each order, as its reader sees it."""
    return wiring.Signature({"index": Out(range(solver_of(config).size + 1)), "value": In(shape)})


def add_list(m: Module, name: str, size: int, readers: list[Any]) -> Any:
    """Add a small memory that answers each of ``readers`` in the same cycle.

    Returns its write port.
    """
    m.submodules[name] = memory = Memory(
        shape=readers[0].value.shape(), depth=max(size, 2), init=[]
    )
    for reader in readers:
        port = memory.read_port(domain="comb")
        m.d.comb += [port.addr.eq(reader.index), reader.value.eq(port.data)]
    return memory.write_port()


def entry_layout(config: Config) -> data.StructLayout:
    """The layout of an entry of the support: an order, and where its row starts in Ψ's table."""
    table = config.order_count * config.half_length
    return data.StructLayout(
        {"order": index_shape(config.order_count), "start": index_shape(table)}
    )


def row_start(config: Config, order: Value) -> Value:
    """Where an order's row starts in Ψ's table."""
    return constant_product(order, config.half_length)


class Support(StreamBlock):
    """Lists the detected orders of a frame, and holds them until its job is taken.

    Members
    -------
    input : In(stream)     The detector's words.
    output : Out(stream)   A job.
    available : In         M_A of the frame that is coming in.
    entries : In(lookup)   One for each of the list's three readers.
    odd : Out              For each place in the list, whether its order is odd.
    """

    def __init__(self, config: Config, word: data.Layout) -> None:
        self._config = config
        self._size = solver_of(config).size
        super().__init__(
            word,
            job_layout(config),
            available=In(range(config.length + 1)),
            entries=In(lookup(config, entry_layout(config))).array(3),
            odd=Out(self._size),
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        write = add_list(m, "orders", self._size, list(self.entries))
        word = self.input.p
        job = self.output.p
        start = Signal.like(write.data.start)
        count = Signal.like(job.count)
        surplus = Signal()  # more orders were detected than the list holds
        overflow = Signal()
        closed = Signal()  # the frame's last word has come
        m.d.comb += [
            self.input.ready.eq(~closed),
            job.count.eq(count),
            write.addr.eq(count),
            write.data.order.eq(word.order),
            write.data.start.eq(start),
        ]
        with m.If(transfers(self.input)):
            m.d.sync += [
                start.eq(start + self._config.half_length),
                closed.eq(word.last),
                overflow.eq(word.overflow),
                job.framing_error.eq(word.framing_error),
            ]
            with m.If(word.detected & (count == self._size)):
                m.d.sync += surplus.eq(1)
            with m.Elif(word.detected):
                m.d.comb += write.en.eq(1)
                m.d.sync += [count.eq(count + 1), self.odd.bit_select(count, 1).eq(word.order[0])]

        with m.If(transfers(self.output)):
            m.d.sync += [
                signal.eq(0) for signal in (start, count, surplus, closed, self.output.valid)
            ]
        with m.Elif(closed & ~self.output.valid):
            m.d.sync += [self.output.valid.eq(1), job.status.eq(code(Status.OK))]
            with m.If(overflow):
                m.d.sync += job.status.eq(code(Status.OVERFLOW))
            with m.Elif(count == 0):
                m.d.sync += job.status.eq(code(Status.EMPTY))
            with m.Elif(surplus | (count > self.available)):
                m.d.sync += job.status.eq(code(Status.TOO_MANY))
        return m

    @staticmethod
    def count_logic(tally: Tally, config: Config) -> None:
        """Add the list of orders to a cost estimate, and the solver's list of amplitudes too.

        Each reader of a list has its own copy of it, in LUTs.
        """
        size = solver_size(config)
        start_width = (config.order_count * config.half_length).bit_length()
        width_by_reader = {
            "gram": start_width + 1,
            "inverse": start_width + 1,
            "results": config.highest_order.bit_length(),
            "inverse's amplitudes": config.amplitude.width,
            "results' amplitudes": config.amplitude.width,
        }
        for width in width_by_reader.values():
            tally.add(gates=1.5 * width * math.ceil(size / _LUT_RAM_DEPTH))
        tally.add(adders=start_width, gates=2 * size + 20, registers=start_width + size)
