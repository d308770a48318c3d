# amaranth: UnusedElaboratable=no
"""Step 9 of the algorithm in hardware: eq. 11 by an LDLᵀ factorization."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from hermite_model import Config, Overflow, Rounding
from hermite_model.fixed.doubt import SHIFT
from hermite_model.golden.solver import Status
from hermite_model.methods import method_of, solver_size

from ..fpga.tally import Tally
from ..lib.casts import Cast, nearest_cast, shape_of
from ..lib.limbs import LIMB, SMALL_LIMB, count_wide_product, product_latency, wide_product
from ..lib.pipeline import accumulate, add_or_subtract, delayed
from ..lib.rom import NO_COLLISIONS
from ..lib.serial import SerialReciprocal
from .doubt import SHIFT_LATENCY, fit_check
from .gram import gram_lanes, matrix_write
from .stage import Stage
from .support import add_list, lookup


def column_bits(config: Config) -> int:
    """The count of address bits that choose a column in the solver's memories."""
    return max((solver_size(config) - 1).bit_length(), 1)


def matrix_depth(config: Config) -> int:
    """The words of one matrix in memory: K rows, and one for the right-hand side."""
    rows = solver_size(config)
    if not _is_packed(config):
        rows += 1
    return rows << column_bits(config)


def solver_limb(config: Config) -> int:
    """The width of the limbs into which the solver cuts its words.

    A solver that is scaled down cuts them for the smallest multipliers, if two such limbs do.
    """
    fits_two_small_limbs = config.solver.width <= 2 * SMALL_LIMB + 1
    return SMALL_LIMB if is_small(config) and fits_two_small_limbs else LIMB


def is_small(config: Config) -> bool:
    """Whether the solver is scaled down, which it is if it has fewer lanes than orders."""
    return gram_lanes(config) < solver_size(config)


def _is_packed(config: Config) -> bool:
    """Whether row K lies in the unused corner of rows 0 and 1, so that it costs no address bit."""
    size = solver_size(config)
    fills_its_rows = size == (1 << column_bits(config))
    return is_small(config) and fills_its_rows and size > 2


class Solver(Stage):
    """Solves the normal equations G a = Aᵀy for the amplitudes, by an LDLᵀ factorization.

    It factors G − τI as a trial, then G, and substitutes back: all as sums over k of ±X Y. With
    ``checks_fit``, it then checks the fit by factoring G − sI, while the next stage works.

    X holds G and L D, and in its row K the right-hand side and then the solution. Y holds L, with
    1/d on its diagonal. The term at k = j adds, and the others subtract.

        column j of L D    X[i,j] = G[i,j] − Σ_(k<j) X[i,k] Y[j,k]     for i = j … K
        column j of L      Y[i,j] = X[i,j] Y[j,j]                      for i = j+1 … K
        amplitude j        X[K,j] = X[K,j] Y[j,j] − Σ_(k>j) X[K,k] Y[k,j]

    Members
    -------
    matrix : In               G, from :class:`Gram`.
    amplitudes : In(lookup)   One for each of the two readers of the result.
    unexplained : Out         Without ``checks_fit``: −Σ_k X[K,k] Y[K,k], which is −(Aᵀy)ᵀa.
    fit : Out(fit_check)      With it: that sum and the check, for the :class:`Judge`.
    """

    def __init__(self, config: Config, *, checks_fit: bool) -> None:
        self._checks_fit = checks_fit
        amplitudes = In(lookup(config, shape_of(config.amplitude))).array(2)
        if checks_fit:
            more = {"fit": Out(fit_check(config))}
        else:
            more = {"unexplained": Out(shape_of(config.solver))}
        super().__init__(config, matrix=In(matrix_write(config)), amplitudes=amplitudes, **more)
        work = config.solver
        self._reciprocal = SerialReciprocal(work.width, work.fraction, self._solver.pivot_bits)
        self._pauses = is_small(config)
        """Whether a cycle is left free after each sum, which saves a register."""
        limb = solver_limb(config)
        self._read_registers = 1 if limb == LIMB else 0
        # The cycles from a term to the accumulator, and to the result of its sum.
        self._to_total = 2 + self._read_registers + product_latency(work.width, limb)
        self._drain = self._to_total + 1 + Cast.latency

        index = self.input.p.count
        self._i = Signal.like(index, name="i")
        self._j = Signal.like(index, name="j")
        self._k = Signal.like(index, name="k")
        # The phase. With all of these low, the solver finds a column of L D.
        self._scaling = Signal(name="scaling")  # a column of L
        self._explaining = Signal(name="explaining")  # the sum −(Aᵀy)ᵀa
        self._back = Signal(name="back")  # the amplitudes
        # High throughout the factorization of G − sI.
        self._checking = self.fit.busy if checks_fit else Const(0)

    def latency(self, count: int) -> int:
        """The cycles that the stage takes for a frame that is solved and has ``count`` orders."""
        draining = self._drain + 1
        explaining = count + draining
        back = count * (count + 1) // 2 + count * draining
        return 1 + 2 * self._factor_cycles(count) + explaining + back + Cast.latency + 1

    def check_cycles(self, count: int) -> int:
        """The cycles that it then goes on for, to check a fit that passes."""
        # Of the last column it needs only the pivot.
        skipped = self._reciprocal.latency + 1 + 1 + self._drain + 1
        return SHIFT_LATENCY + 1 + self._factor_cycles(count) - skipped

    def _factor_cycles(self, count: int) -> int:
        """The cycles of one factorization."""
        terms_of_ld = sum((count - j + 1) * (j + 1) for j in range(count))
        terms_of_l = sum(count - j for j in range(count))
        pauses = count**2 if self._pauses else 0
        # Each column drains twice, checks its pivot for two cycles, and divides.
        each_column = 2 * (self._drain + 1) + 2 + self._reciprocal.latency + 1
        return int(terms_of_ld + terms_of_l + pauses + count * each_column)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.reciprocal = reciprocal = self._reciprocal
        count = self.input.p.count
        i, j, k = self._i, self._j, self._k
        scaling = self._scaling
        back = self._back
        term = Signal()
        closing = Signal()
        trial = Signal()  # high throughout the factorization of G − τI
        overflow = Signal()
        waited = Signal(range(self._drain + 1))
        pivot = Signal(signed(self._config.solver.width + 1), reset_less=True)
        result, stored, outside = self._datapath(m, term, closing)

        stored_row = delayed(m, i, self._drain, name="stored_row")
        with m.If(stored & ~scaling & (stored_row == j)):
            m.d.sync += pivot.eq(result - self._shift(trial))
        with m.If((self.matrix.enable & self.matrix.overflow) | (outside & ~trial)):
            m.d.sync += overflow.eq(1)
        with m.If(self.output.valid):
            m.d.sync += overflow.eq(0)
        weak = delayed(m, pivot < self._solver.least_pivot, name="weak")
        m.d.comb += [reciprocal.input.p.eq(pivot), reciprocal.output.ready.eq(1)]

        start = [trial.eq(1), *(signal.eq(0) for signal in (i, j, k, scaling, back))]
        if not self._checks_fit:
            with m.If(stored & self._explaining):
                m.d.sync += self.unexplained.eq(result)
        with m.If(self._checking):
            m.d.comb += self.output.valid.eq(1)
        last_k = Mux(back | self._explaining, count - 1, j)
        with self._machine(m, "terms", start):
            with m.State("terms"):
                m.d.comb += [term.eq(1), closing.eq(k == last_k)]
                m.d.sync += [k.eq(k + 1), waited.eq(0)]
                with m.If(closing & (i == count)):
                    m.next = "drain"
                with m.Elif(closing):
                    m.d.sync += [i.eq(i + 1), k.eq(Mux(scaling, j, 0))]
                    if self._pauses:
                        m.next = "rest"
            if self._pauses:
                with m.State("rest"):
                    m.next = "terms"
            with m.State("drain"):
                m.d.sync += waited.eq(waited + 1)
                with m.If(waited == self._drain):
                    m.d.sync += waited.eq(0)
                    self._next_phase(m, trial)
            with m.State("check"):
                m.d.sync += waited.eq(waited + 1)
                with m.If(waited[0]):
                    self._after_pivot(m, weak)
            with m.State("divide"):
                m.d.comb += reciprocal.input.valid.eq(1)
                m.d.sync += [i.eq(j + 1), k.eq(j), scaling.eq(1)]
                with m.If(reciprocal.output.valid):
                    m.next = "terms"
            with m.State("finish"):
                m.d.sync += waited.eq(waited + 1)
                with m.If(waited == Cast.latency):
                    m.next = "done"
                    with m.If(overflow):
                        m.d.sync += self._fail(Status.OVERFLOW)
                    if self._checks_fit:
                        with m.Else():
                            m.d.sync += self.fit.busy.eq(1)
                            m.next = "shift"
            if self._checks_fit:
                with m.State("shift"):
                    m.d.comb += self.fit.asks.eq(1)
                    m.d.sync += start
                    with m.If(self.fit.given):
                        m.next = "terms"
        return m

    def _shift(self, trial: Value) -> Value:
        """What is taken off each pivot: τ in the trial, s in the check, and otherwise nothing."""
        shift = Mux(trial, self._solver.least_pivot, 0)
        if not self._checks_fit:
            return shift
        to_solver = self._config.solver.fraction - SHIFT.fraction
        return Mux(self._checking, self.fit.shift.shift_left(to_solver), shift)

    def _after_pivot(self, m: Module, weak: Value) -> None:
        """Go on to divide by the pivot, unless it is ``weak`` or ends the check of the fit."""
        m.next = "divide"
        with m.If(weak & ~self._checking):
            m.d.sync += self._fail(Status.ILL_CONDITIONED)
            m.next = "done"
        if self._checks_fit:
            with m.If(self._checking & (weak | (self._j == self.input.p.count - 1))):
                m.d.sync += [self.fit.poor.eq(weak), self.fit.busy.eq(0)]
                m.next = "done"

    def _next_phase(self, m: Module, trial: Signal) -> None:
        """Choose the next sums, once those before them have been stored."""
        count = self.input.p.count
        i, j, k = self._i, self._j, self._k
        m.next = "terms"
        m.d.sync += self._scaling.eq(0)
        with m.If(self._back & (j == 0)):
            m.next = "finish"
        with m.Elif(self._back):
            m.d.sync += [j.eq(j - 1), k.eq(j - 1)]
        with m.Elif(self._explaining):
            m.d.sync += [self._explaining.eq(0), self._back.eq(1), j.eq(j - 1), k.eq(j - 1)]
        with m.Elif(~self._scaling):
            m.next = "check"
        with m.Elif(j != count - 1):
            m.d.sync += [j.eq(j + 1), i.eq(j + 1), k.eq(0)]
        with m.Elif(trial):
            m.d.sync += [trial.eq(0), i.eq(0), j.eq(0), k.eq(0)]
        with m.Else():
            m.d.sync += [self._explaining.eq(1), j.eq(count), k.eq(0)]

    def _place(self, row: Value, column: Value) -> Value:
        """The address of an entry of X or of Y."""
        bits = column_bits(self._config)
        if not _is_packed(self._config):
            return Cat(column[:bits], row)
        # Row K takes the upper halves of rows 0 and 1, which lie above the diagonal.
        corner = Cat(column[: bits - 1], 1, column[bits - 1])
        return Mux(row[bits], corner, Cat(column[:bits], row[:bits]))

    def _datapath(self, m: Module, term: Value, closing: Value) -> tuple[Value, Value, Value]:
        """Build the memories and the multiply-accumulate path.

        Returns each sum's result, a bit that is high as it is stored, and a bit that is high when
        anything was saturated.
        """
        shape = shape_of(self._config.solver)
        depth = matrix_depth(self._config)
        attrs = NO_COLLISIONS if is_small(self._config) else None
        # X has two words for each entry: G's own, and what the factorization makes of it.
        m.submodules.x = x = Memory(shape=shape, depth=2 * depth, init=[], attrs=attrs)
        m.submodules.y = y = Memory(shape=shape, depth=depth, init=[], attrs=attrs)

        product = self._multiply(m, x.read_port(), y.read_port())
        cast, stored = self._sum_terms(m, product, term=term, closing=closing)
        self._store(m, x.write_port(), y.write_port(), result=cast.result, stored=stored)
        amplitude_outside = self._list_amplitudes(m, result=cast.result, stored=stored)

        # The judge takes bᵀa as an exact sum, so only ``unexplained`` must fit the solver's format.
        is_used = stored
        if self._checks_fit:
            is_used &= ~self._explaining
        return cast.result, stored, (is_used & cast.outside) | amplitude_outside

    def _multiply(self, m: Module, x_read: Any, y_read: Any) -> Value:
        """Read a term's two operands and return their product. An entry of G is multiplied by 1."""
        work = self._config.solver
        i, j, k = self._i, self._j, self._k
        from_gram = (k == j) & ~self._scaling & ~self._back
        x_address = Cat(from_gram, self._place(i, k))
        y_address = Mux(self._back, self._place(k, j), self._place(j, k))
        m.d.comb += [
            x_read.addr.eq(delayed(m, x_address, name="x_address")),
            y_read.addr.eq(delayed(m, y_address, name="y_address")),
        ]
        left = delayed(m, x_read.data, self._read_registers, name="left")
        right = delayed(m, y_read.data, self._read_registers, name="right")
        is_one = delayed(m, from_gram, 2 + self._read_registers, name="one")
        right_or_one = Mux(is_one, 1 << work.fraction, right)[: work.width].as_signed()
        return wide_product(m, left, right_or_one, solver_limb(self._config))

    def _sum_terms(
        self, m: Module, product: Value, *, term: Value, closing: Value
    ) -> tuple[Cast, Value]:
        """Accumulate the products. Returns the cast of each sum, and its result's valid bit."""
        dot = self._solver.dot
        adding = delayed(m, term, self._to_total, name="adding", reset=True)
        closed = delayed(m, closing, self._to_total, name="closed", reset=True)
        total = Signal(shape_of(dot))
        m.submodules.cast = cast = nearest_cast(dot, self._config.solver)
        minus = delayed(m, self._k != self._j, self._to_total, name="minus")
        grown = add_or_subtract(total, product, minus)
        accumulate(
            m, total, grown, adding=adding, closed=closed, result=cast.value, pauses=self._pauses
        )
        if self._checks_fit:
            has_sum = delayed(m, closed & self._explaining, name="has_sum", reset=True)
            m.d.comb += [self.fit.unexplained.eq(cast.value), self.fit.has_sum.eq(has_sum)]
        stored = delayed(m, closed, 1 + Cast.latency, name="stored", reset=True)
        return cast, stored

    def _store(
        self, m: Module, x_write: Any, y_write: Any, *, result: Value, stored: Value
    ) -> None:
        """Write G and each sum's result into X or Y, and each pivot's reciprocal into Y."""
        j = self._j
        row = delayed(m, self._i, self._drain, name="row")
        gram = self.matrix
        reciprocal = self._reciprocal.output
        gram_address = Cat(1, self._place(gram.row, gram.column))
        result_address = Cat(0, self._place(row, j))
        m.d.comb += [
            x_write.addr.eq(Mux(gram.enable, gram_address, result_address)),
            x_write.data.eq(Mux(gram.enable, gram.value, result)),
            x_write.en.eq(gram.enable | (stored & ~self._scaling & ~self._explaining)),
            y_write.addr.eq(self._place(Mux(reciprocal.valid, j, row), j)),
            y_write.data.eq(Mux(reciprocal.valid, reciprocal.p, result)),
            y_write.en.eq(reciprocal.valid | (stored & self._scaling)),
        ]

    def _list_amplitudes(self, m: Module, *, result: Value, stored: Value) -> Value:
        """Cast the solution into the list of amplitudes. Returns the bit for one that saturates."""
        solver = self._solver
        m.submodules.amplitude = amplitude = Cast(
            solver.solution, self._config.amplitude, Rounding.HALF_EVEN, Overflow.SATURATE
        )
        write = add_list(m, "amplitudes", solver.size, list(self.amplitudes))
        m.d.comb += [
            amplitude.value.eq(result),
            write.addr.eq(delayed(m, self._j, Cast.latency, name="place")),
            write.data.eq(amplitude.result),
            write.en.eq(delayed(m, stored & self._back, Cast.latency, name="solved", reset=True)),
        ]
        return write.en & amplitude.outside

    @staticmethod
    def count_logic(tally: Tally, config: Config) -> None:
        """Add the matrices' memories, the wide product and the reciprocal to a cost estimate."""
        width = config.solver.width
        depth = matrix_depth(config)
        collides = not is_small(config)
        tally.memory(2 * depth, width, collides=collides)  # X
        tally.memory(depth, width, collides=collides)  # Y
        count_wide_product(tally, width, solver_limb(config))
        reciprocal_steps = config.solver.fraction + method_of(config).pivot_bits(config)
        tally.add(
            adders=5 * width + 30,
            gates=6 * width + 100,
            registers=11 * width + reciprocal_steps + 150,
        )
        Cast.count_logic_by_width(tally, width)
        Cast.count_logic_by_width(tally, config.amplitude.width)
