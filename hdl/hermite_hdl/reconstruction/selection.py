"""Step 8 in hardware where orders compete for room: the largest join the support, pass by pass."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from hermite_model import Config
from hermite_model.golden.solver import Status
from hermite_model.methods import method_of, solver_size

from ..fpga.tally import Tally
from ..lib.pipeline import delayed
from ..lib.rom import NO_COLLISIONS
from ..lib.streams import StreamBlock, transfers
from .support import add_list, code, entry_layout, job_layout, lookup, row_start


class Selection(StreamBlock):
    """Keeps each order's size, and the pass in which it joined the support.

    A scan over the orders counts the new ones above T, and finds the largest. If they all have
    room they all join; otherwise the largest does, and it scans again. Last it lists the support.

    Members
    -------
    input : In(stream)     The detector's words, which are taken after ``start``.
    output : Out(stream)   A job.
    start : In(1)          Begin the pass ``number``, counted from 1.
    again : In(1)          List the support as it stood after the pass ``number``.
    room : In              The most orders that the frame can take.
    silent : In(1)         All of the frame's samples are 0.
    entry : In(lookup), odd : Out   The list, as :class:`Support` has it.
    """

    def __init__(self, config: Config, word: data.Layout) -> None:
        self._config = config
        self._size = solver_size(config)
        self._method = method_of(config)
        count = range(self._size + 1)
        super().__init__(
            word,
            job_layout(config),
            start=In(1),
            again=In(1),
            silent=In(1),
            number=In(count),
            room=In(count),
            entry=In(lookup(config, entry_layout(config))),
            odd=Out(self._size),
        )

    def latency(self, scans: int) -> int:
        """The cycles from the detector's first word to the job, with that many scans."""
        return (scans + 2) * (self._config.order_count + 3)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        word = self.input.p
        job = self.output.p
        index = Signal.like(word.order)
        stepping = Signal()
        taking_all = Signal()
        # The memories answer for `order`, one cycle after `index`.
        order = delayed(m, index, name="order")
        seen = delayed(m, stepping, name="seen", reset=True)
        ended = seen & (order == config.highest_order)
        with m.If(stepping):
            m.d.sync += [index.eq(index + 1), stepping.eq(index != config.highest_order)]

        size, above = self._sizes(m, index)
        # For each order, the pass in which it joined the support, or 0.
        memory = Memory(shape=len(self.number), depth=self._depth, init=[], attrs=NO_COLLISIONS)
        m.submodules.joined = memory
        join = memory.write_port()
        joined = memory.read_port()
        is_member = (joined.data != 0) & (joined.data <= self.number)
        m.d.comb += [joined.addr.eq(index), join.data.eq(self.number)]

        new = Signal(range(config.order_count + 1))  # the orders above T that have not joined
        best = Signal.like(order)
        best_size = Signal.like(size)
        has_best = Signal()
        left = Signal.like(self.room)  # the room that is left
        listed = self._list(m, order)
        begin_scan = [index.eq(0), stepping.eq(1)]
        begin_search = [*begin_scan, new.eq(0), has_best.eq(0)]
        begin_list = [*begin_scan, job.count.eq(0)]

        with m.FSM():
            with m.State("idle"):
                m.d.sync += [job.status.eq(code(Status.OK)), taking_all.eq(0)]
                with m.If(self.start):
                    m.next = "load"
                with m.Elif(self.again):
                    m.d.sync += begin_list
                    m.next = "list"
            with m.State("load"):
                m.d.comb += [
                    self.input.ready.eq(1),
                    join.addr.eq(word.order),
                    join.data.eq(0),
                    join.en.eq(self.input.valid & (self.number == 1)),
                ]
                m.d.sync += left.eq(self.room - Mux(self.number == 1, 0, job.count))
                with m.If(self.input.valid & word.last):
                    with m.If(word.overflow | self.silent):
                        failure = Mux(word.overflow, code(Status.OVERFLOW), code(Status.EMPTY))
                        m.d.sync += job.status.eq(failure)
                        m.next = "offer"
                    with m.Else():
                        m.d.sync += begin_search
                        m.next = "search"
            with m.State("search"):
                with m.If(seen & ~is_member):
                    m.d.sync += [new.eq(new + above), has_best.eq(1)]
                    with m.If(~has_best | (size > best_size)):
                        m.d.sync += [best.eq(order), best_size.eq(size)]
                with m.If(ended):
                    m.next = "choose"
            with m.State("choose"):
                with m.If((new == 0) & self._method.detects_once):
                    m.d.sync += job.status.eq(code(Status.EMPTY))
                    m.next = "offer"
                with m.Elif((new != 0) & (new <= left)):
                    m.d.sync += [*begin_list, taking_all.eq(1)]
                    m.next = "list"
                with m.Elif(self._method.fails_on_excess(config)):
                    m.d.sync += job.status.eq(code(Status.TOO_MANY))
                    m.next = "offer"
                with m.Else():
                    m.d.comb += [join.addr.eq(best), join.en.eq(1)]
                    m.d.sync += [*begin_search, left.eq(left - 1)]
                    m.next = "search"
                    with m.If((new == 0) | (left == 1)):
                        m.d.sync += begin_list
                        m.next = "list"
            with m.State("list"):
                m.d.comb += [
                    join.addr.eq(order),
                    join.en.eq(seen & ~is_member & above & taking_all),
                    listed.eq((seen & is_member) | join.en),
                ]
                with m.If(ended):
                    m.next = "offer"
            with m.State("offer"):
                m.d.comb += self.output.valid.eq(1)
                with m.If(self.output.ready):
                    m.next = "idle"
        return m

    @property
    def _depth(self) -> int:
        return max(self._config.order_count, 2)

    def _sizes(self, m: Module, index: Value) -> tuple[Value, Value]:
        """Keep each word's |c| and whether it is above T, and read them back."""
        word = self.input.p
        layout = data.StructLayout({"size": len(word.coefficient), "above": 1})
        m.submodules.sizes = memory = Memory(
            shape=layout, depth=self._depth, init=[], attrs=NO_COLLISIONS
        )
        write = memory.write_port()
        read = memory.read_port()
        m.d.comb += [
            write.addr.eq(word.order),
            write.data.size.eq(abs(word.coefficient)),
            write.data.above.eq(word.detected),
            write.en.eq(transfers(self.input)),
            read.addr.eq(index),
        ]
        return read.data.size, read.data.above

    def _list(self, m: Module, order: Value) -> Signal:
        """Add the list of orders, and return the signal that appends ``order`` to it.

        The start of an order's row in Ψ is computed as the list is read, and not kept.
        """
        count = self.output.p.count
        orders = lookup(self._config, order.shape()).flip().create(path=("orders",))
        write = add_list(m, "orders", self._size, [orders])
        m.d.comb += [
            write.addr.eq(count),
            write.data.eq(order),
            orders.index.eq(self.entry.index),
            self.entry.value.order.eq(orders.value),
            self.entry.value.start.eq(row_start(self._config, orders.value)),
        ]
        with m.If(write.en):
            m.d.sync += [count.eq(count + 1), self.odd.bit_select(count, 1).eq(order[0])]
        return write.en

    @staticmethod
    def count_logic(tally: Tally, config: Config) -> None:
        """Add the memories and the scans to a cost estimate, and the list of amplitudes too."""
        size = solver_size(config)
        order_width = config.highest_order.bit_length()
        width = config.coefficient.width
        tally.memory(config.order_count, width + 1, collides=False)
        tally.memory(config.order_count, size.bit_length(), collides=False)
        tally.memory(size, config.amplitude.width)
        tally.add(
            adders=2 * width + 5 * order_width + 30,
            gates=width + 2 * size + 1.5 * order_width + 90,
            registers=width + 4 * order_width + size + 25,
        )
