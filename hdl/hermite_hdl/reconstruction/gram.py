"""The normal equations of eq. 11: AᵀA and Aᵀy, over the available samples."""

from amaranth import Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from hermite_model import Config
from hermite_model.fixed.solver import gram_sum_width, table_width
from hermite_model.methods import solver_of, solver_size

from ..detection.fold import Fold
from ..fpga.tally import Tally
from ..lib.casts import Cast, index_shape, nearest_cast, shape_of
from ..lib.pipeline import PRODUCT_LATENCY, delayed, registered_product
from ..lib.rom import BankedRom
from .stage import Stage
from .support import entry_layout, lookup


def gram_lanes(config: Config) -> int:
    """The count of multipliers that build the normal equations."""
    return min(config.solver_lanes, solver_size(config))


def stored_layout(config: Config) -> data.StructLayout:
    """The layout of a sample that waits for the solver. All zeros is a missing one."""
    return data.StructLayout({"sample": shape_of(config.sample), "available": 1})


def matrix_write(config: Config) -> wiring.Signature:
    """The port that writes one entry of the normal equations into the solver.

    Row K of the matrix is Aᵀy. ``overflow`` says that this entry was saturated.
    """
    index = Out(range(solver_of(config).size + 1))
    value = Out(shape_of(config.solver))
    return wiring.Signature(
        {"row": index, "column": index, "value": value, "enable": Out(1), "overflow": Out(1)}
    )


class Gram(Stage):
    """Builds the normal equations of eq. 11: the Gram matrix AᵀA, and Aᵀy.

    It makes one pass over the folded frame for each row, with a multiplier for each column.

    In pass i, order i's column of Ψ comes from the table, and stays in lane i for the later passes.
    With fewer lanes than orders, it does all that for one block of columns after another.

    Members
    -------
    entry : Out(lookup), odd : In   The list of orders.
    address : Out, psi : In         The table of Ψ.
    index : Out, early, late : In   The frame, from a :class:`Fold`.
    matrix : Out                    The lower triangle, and the row after it.
    """

    # The cycles from a term's address to its operands, and to the accumulators.
    _TO_OPERANDS = BankedRom.latency + 3
    _TO_TOTALS = _TO_OPERANDS + 1 + PRODUCT_LATENCY

    def __init__(self, config: Config) -> None:
        solver = solver_of(config)
        self._lane_count = gram_lanes(config)
        self._in_blocks = self._lane_count < solver.size
        super().__init__(
            config,
            entry=Out(lookup(config, entry_layout(config))),
            odd=In(solver.size),
            address=Out(entry_layout(config)["start"].shape),
            psi=In(shape_of(solver.table_format)),
            index=Out(index_shape(config.half_length)),
            early=In(stored_layout(config)),
            late=In(stored_layout(config)),
            matrix=Out(matrix_write(config)),
        )

    def latency(self, count: int) -> int:
        """The cycles that the stage takes for a frame with ``count`` orders."""
        each_pass = 1 + self._config.half_length + self._TO_TOTALS + 1 + Cast.latency
        passes = sum(count + 1 - base for base in range(0, count, self._lane_count))
        entries = count * (count + 1) // 2 + count  # the lower triangle, and Aᵀy
        return 1 + passes * each_pass + entries

    def elaborate(self, platform: object) -> Module:
        m = Module()
        count = self.input.p.count
        lanes = self._lane_count
        row = Signal.like(count)
        column = Signal.like(count)
        index = Signal.like(self.index, name="term_index")
        of_samples = Signal()  # the row is the last one, Aᵀy
        odd_row = Signal()
        term = Signal()
        leaving = Signal()  # the lanes shift their sums out
        clear = Signal()
        waited = Signal(range(self._TO_TOTALS + 1))
        # The first column of the block in hand.
        base = Signal.like(count, name="base") if self._in_blocks else Const(0)
        m.d.comb += [
            self.entry.index.eq(row),
            self.index.eq(delayed(m, index, BankedRom.latency - Fold.latency, name="fold_index")),
        ]
        operands = self._operands(m, of_samples, odd_row)
        total = self._lanes(
            m, operands, row=row, base=base, index=index, term=term, leaving=leaving, clear=clear
        )
        self._store(m, total, of_samples=of_samples, row=row, column=column, leaving=leaving)

        while_idle = [row.eq(0)]
        if self._in_blocks:
            while_idle.append(base.eq(0))
        with self._machine(m, "start", while_idle):
            with m.State("start"):
                m.d.comb += clear.eq(1)
                m.d.sync += [
                    self.address.eq(self.entry.value.start),
                    odd_row.eq(self.entry.value.order[0]),
                    of_samples.eq(row == count),
                    index.eq(0),
                    column.eq(base),
                    waited.eq(0),
                ]
                m.next = "sum"
            with m.State("sum"):
                m.d.comb += term.eq(1)
                m.d.sync += [index.eq(index + 1), self.address.eq(self.address + 1)]
                with m.If(index == self._config.half_length - 1):
                    m.next = "settle"
            with m.State("settle"):
                m.d.sync += waited.eq(waited + 1)
                with m.If(waited == self._TO_TOTALS):
                    m.next = "shift"
            with m.State("shift"):
                m.d.comb += leaving.eq(1)
                m.d.sync += [column.eq(column + 1), waited.eq(1)]
                done = (column == row) | (column == count - 1)
                if self._in_blocks:
                    done |= column == base + lanes - 1
                with m.If(done):
                    m.next = "store"
            with m.State("store"):
                m.d.sync += waited.eq(waited + 1)
                with m.If(waited == Cast.latency):
                    m.d.sync += row.eq(row + 1)
                    m.next = "start"
                    with m.If(of_samples):
                        m.next = "done"
                        if self._in_blocks:
                            with m.If(base + lanes < count):
                                m.d.sync += [base.eq(base + lanes), row.eq(base + lanes)]
                                m.next = "start"
        return m

    def _operands(self, m: Module, of_samples: Value, odd_row: Value) -> tuple[Value, Value]:
        """Form the mirrored sum and difference of the row's own signal, with zeros in the gaps.

        Returns the operand for the columns of even orders, and that for the odd ones.
        """
        shape = signed(max(len(self.psi), len(self.early.sample)))
        early = Signal(shape, reset_less=True)
        late = Signal(shape, reset_less=True)
        m.d.sync += [
            early.eq(Mux(of_samples, self.early.sample, Mux(self.early.available, self.psi, 0))),
            late.eq(Mux(of_samples, self.late.sample, Mux(self.late.available, self.psi, 0))),
        ]
        total = delayed(m, early + late, name="sum")
        difference = delayed(m, early - late, name="difference")
        # An odd order's column changes sign in the mirror, which swaps the two.
        swap = delayed(m, odd_row & ~of_samples, name="swap")
        return (
            delayed(m, Mux(swap, difference, total), name="for_even"),
            delayed(m, Mux(swap, total, difference), name="for_odd"),
        )

    def _lanes(
        self,
        m: Module,
        operands: tuple[Value, Value],
        *,
        row: Value,
        base: Value,
        index: Value,
        term: Value,
        leaving: Value,
        clear: Value,
    ) -> Value:
        """Add a column's memory, a multiplier and an accumulator for each lane.

        Returns lane 0's accumulator, through which the sums shift out while ``leaving``.
        """
        for_even, for_odd = operands
        written = delayed(m, index, BankedRom.latency + 1, name="written")
        read = delayed(m, written, name="read")
        psi = delayed(m, self.psi, name="psi")
        arrived = delayed(m, term, BankedRom.latency + 1, name="arrived", reset=True)
        adding = delayed(
            m, arrived, self._TO_TOTALS - BankedRom.latency - 1, name="adding", reset=True
        )
        behind = 0
        if self._in_blocks:
            row_lane = row - base
            odd = delayed(m, self.odd >> base, name="odd")
        else:
            row_lane = row
            odd = self.odd
        for lane in reversed(range(self._lane_count)):
            memory = Memory(shape=psi.shape(), depth=max(self._config.half_length, 2), init=[])
            m.submodules[f"column{lane}"] = memory
            write = memory.write_port()
            port = memory.read_port()
            mine = delayed(m, row_lane == lane, name=f"mine{lane}")
            m.d.comb += [write.addr.eq(written), write.data.eq(psi), write.en.eq(arrived & mine)]
            m.d.comb += port.addr.eq(read)
            operand = delayed(m, Mux(odd[lane], for_odd, for_even), name=f"operand{lane}")
            entry = delayed(m, port.data, name=f"entry{lane}")
            product = registered_product(m, entry, operand, name=f"product{lane}")
            total = Signal(shape_of(self._solver.gram_sum), name=f"total{lane}", reset_less=True)
            with m.If(clear):
                m.d.sync += total.eq(0)
            with m.Elif(leaving):
                m.d.sync += total.eq(behind)
            with m.Elif(adding):
                m.d.sync += total.eq(total + product)
            behind = total
        return behind

    def _store(
        self,
        m: Module,
        total: Value,
        *,
        of_samples: Value,
        row: Value,
        column: Value,
        leaving: Value,
    ) -> None:
        """Cast each sum to the solver's format, and write it through ``matrix``."""
        m.submodules.gram_cast = gram = nearest_cast(self._solver.gram_sum, self._config.solver)
        m.submodules.sample_cast = samples = nearest_cast(
            self._solver.sample_sum, self._config.solver
        )
        m.d.comb += [
            gram.value.eq(total),
            samples.value.eq(total),
            self.matrix.row.eq(row),
            self.matrix.column.eq(delayed(m, column, Cast.latency, name="column")),
            self.matrix.enable.eq(delayed(m, leaving, Cast.latency, name="leaving", reset=True)),
            self.matrix.value.eq(Mux(of_samples, samples.result, gram.result)),
            self.matrix.overflow.eq(of_samples & samples.outside),
        ]

    @staticmethod
    def count_logic(tally: Tally, config: Config) -> None:
        """Add the columns' memories, the multipliers and the accumulators to a cost estimate."""
        lanes = gram_lanes(config)
        entry_width = table_width(config)
        operand_width = max(entry_width, config.sample.width) + 1
        total_width = gram_sum_width(config)
        for _ in range(lanes):
            tally.memory(config.half_length, entry_width)
        tally.product(operand_width, entry_width, operand_width + entry_width, copies=lanes)
        tally.add(
            adders=lanes * total_width + 2 * operand_width + 16,
            gates=lanes * (total_width + operand_width) + 4 * operand_width + 60,
            registers=lanes * (total_width + operand_width + entry_width) + 8 * operand_width + 80,
        )
        if lanes < solver_size(config):
            tally.add(adders=20, gates=solver_size(config) + 20, registers=8)
        for _ in ("gram", "samples"):
            Cast.count_logic_by_width(tally, config.solver.width)
