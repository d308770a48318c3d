# amaranth: UnusedElaboratable=no
"""Step 9 of the algorithm in hardware: eq. 11 by an LDLᵀ factorization."""

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from hermite_model import Config, Overflow, Rounding
from hermite_model.fixed.doubt import SHIFT
from hermite_model.golden.solver import Status
from hermite_model.methods import method_of, solver_size

from ..fpga.tally import Tally
from ..lib.casts import Cast, shape_of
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
    return solver_size(config) + (not _is_packed(config)) << column_bits(config)


def solver_limb(config: Config) -> int:
    """A solver that is scaled down cuts its words for the smallest multipliers, if two limbs do."""
    return SMALL_LIMB if is_small(config) and config.solver.width <= 2 * SMALL_LIMB + 1 else LIMB


def is_small(config: Config) -> bool:
    """Whether the solver is scaled down, which it is if it has fewer lanes than orders."""
    return gram_lanes(config) < solver_size(config)


def _is_packed(config: Config) -> bool:
    """Whether row K lies in the unused corner of rows 0 and 1, so that it costs no address bit."""
    return is_small(config) and solver_size(config) == 1 << column_bits(config) > 2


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
        self._rests = is_small(config)
        self._read_registers = int(solver_limb(config) == LIMB)
        self._to_total = 2 + self._read_registers + product_latency(work.width, solver_limb(config))
        self._drain = self._to_total + 1 + Cast.latency
        index = self.input.p.count
        self._i, self._j, self._k = (Signal.like(index, name=name) for name in "ijk")
        self._scaling, self._back = Signal(name="scaling"), Signal(name="back")
        self._explaining = Signal(name="explaining")
        self._checking = self.fit.busy if checks_fit else Const(0)

    def latency(self, count: int) -> int:
        """The cycles that the stage takes for a frame that is solved and has ``count`` orders."""
        pause = self._drain + 1
        explaining = count + pause
        back = count * (count + 1) // 2 + count * pause
        return 1 + 2 * self._factor_cycles(count) + explaining + back + Cast.latency + 1

    def check_cycles(self, count: int) -> int:
        """The cycles that it then goes on for, to check a fit that passes."""
        # Of the last column it needs only the pivot.
        spared = self._reciprocal.latency + 1 + 1 + self._drain + 1
        return SHIFT_LATENCY + 1 + self._factor_cycles(count) - spared

    def _factor_cycles(self, count: int) -> int:
        terms = sum((count - j + 1) * (j + 1) + count - j for j in range(count))
        terms += self._rests * count**2
        return int(terms + count * (2 * (self._drain + 1) + 2 + self._reciprocal.latency + 1))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.reciprocal = reciprocal = self._reciprocal
        count, i, j, k = self.input.p.count, self._i, self._j, self._k
        scaling, back, least = self._scaling, self._back, self._solver.least_pivot
        term = Signal()
        closing = Signal()
        trial = Signal()
        overflow = Signal()
        waited = Signal(range(self._drain + 1))
        pivot = Signal(signed(self._config.solver.width + 1), reset_less=True)
        result, stored, outside = self._datapath(m, term, closing)

        with m.If(stored & ~scaling & (delayed(m, i, self._drain, name="stored_row") == j)):
            m.d.sync += pivot.eq(result - self._shift(trial))
        with m.If(self.matrix.enable & self.matrix.overflow | outside & ~trial):
            m.d.sync += overflow.eq(1)
        with m.If(self.output.valid):
            m.d.sync += overflow.eq(0)
        weak = delayed(m, pivot < least, name="weak")
        m.d.comb += [reciprocal.input.p.eq(pivot), reciprocal.output.ready.eq(1)]

        start = [trial.eq(1), *(signal.eq(0) for signal in (i, j, k, scaling, back))]
        if not self._checks_fit:
            with m.If(stored & self._explaining):
                m.d.sync += self.unexplained.eq(result)
        with m.If(self._checking):
            m.d.comb += self.output.valid.eq(1)
        last = Mux(back | self._explaining, count - 1, j)
        with self._machine(m, "terms", start):
            with m.State("terms"):
                m.d.comb += [term.eq(1), closing.eq(k == last)]
                m.d.sync += [k.eq(k + 1), waited.eq(0)]
                with m.If(closing & (i == count)):
                    m.next = "drain"
                with m.Elif(closing):
                    m.d.sync += [i.eq(i + 1), k.eq(Mux(scaling, j, 0))]
                    if self._rests:
                        m.next = "rest"
            if self._rests:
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
        m.next = "divide"
        with m.If(weak & ~self._checking):
            m.d.sync += self._fail(Status.ILL_CONDITIONED)
            m.next = "done"
        if self._checks_fit:
            with m.If(self._checking & (weak | (self._j == self.input.p.count - 1))):
                m.d.sync += [self.fit.poor.eq(weak), self.fit.busy.eq(0)]
                m.next = "done"

    def _next_phase(self, m: Module, trial: Signal) -> None:
        count, i, j, k = self.input.p.count, self._i, self._j, self._k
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
        corner = Cat(column[: bits - 1], 1, column[bits - 1])
        return Mux(row[bits], corner, Cat(column[:bits], row[:bits]))

    def _datapath(self, m: Module, term: Value, closing: Value) -> tuple[Value, Value, Value]:
        """Build the memories and the multiply-accumulate path.

        Returns each sum's result, when it is stored, and when anything was saturated.
        """
        work, solver, reciprocal = self._config.solver, self._solver, self._reciprocal
        i, j, k, scaling, back = self._i, self._j, self._k, self._scaling, self._back
        depth = matrix_depth(self._config)
        attrs = NO_COLLISIONS if is_small(self._config) else None
        m.submodules.x = x = Memory(shape=shape_of(work), depth=2 * depth, init=[], attrs=attrs)
        m.submodules.y = y = Memory(shape=shape_of(work), depth=depth, init=[], attrs=attrs)
        x_write, y_write, x_read, y_read = (
            x.write_port(),
            y.write_port(),
            x.read_port(),
            y.read_port(),
        )

        from_gram = (k == j) & ~scaling & ~back
        m.d.comb += [
            x_read.addr.eq(delayed(m, Cat(from_gram, self._place(i, k)), name="x_address")),
            y_read.addr.eq(
                delayed(m, Mux(back, self._place(k, j), self._place(j, k)), name="y_address")
            ),
        ]
        left, right = (
            delayed(m, port.data, self._read_registers, name=name)
            for port, name in ((x_read, "left"), (y_read, "right"))
        )
        one = delayed(m, from_gram, 2 + self._read_registers, name="one")
        product = wide_product(
            m,
            left,
            Mux(one, 1 << work.fraction, right)[: work.width].as_signed(),
            solver_limb(self._config),
        )

        def late(value: Value, cycles: int, name: str) -> Value:
            return delayed(m, value, cycles, name=name, reset=True)

        adding, closed = (
            late(term, self._to_total, "adding"),
            late(closing, self._to_total, "closed"),
        )
        total = Signal(shape_of(solver.dot))
        m.submodules.cast = cast = Cast(solver.dot, work, Rounding.HALF_EVEN, Overflow.SATURATE)
        minus = delayed(m, k != j, self._to_total, name="minus")
        grown = add_or_subtract(total, product, minus)
        accumulate(m, total, grown, adding, closed, to=cast.value, rests=self._rests)

        if self._checks_fit:
            m.d.comb += [
                self.fit.unexplained.eq(cast.value),
                self.fit.has_sum.eq(late(closed & self._explaining, 1, "has_sum")),
            ]

        stored, row = (
            late(closed, 1 + Cast.latency, "stored"),
            delayed(m, i, self._drain, name="row"),
        )
        gram, divided = self.matrix, reciprocal.output.valid
        m.d.comb += [
            x_write.addr.eq(
                Mux(
                    gram.enable,
                    Cat(1, self._place(gram.row, gram.column)),
                    Cat(0, self._place(row, j)),
                )
            ),
            x_write.data.eq(Mux(gram.enable, gram.value, cast.result)),
            x_write.en.eq(gram.enable | stored & ~scaling & ~self._explaining),
            y_write.addr.eq(self._place(Mux(divided, j, row), j)),
            y_write.data.eq(Mux(divided, reciprocal.output.p, cast.result)),
            y_write.en.eq(divided | stored & scaling),
        ]

        m.submodules.amplitude = amplitude = Cast(
            solver.solution, self._config.amplitude, Rounding.HALF_EVEN, Overflow.SATURATE
        )
        write = add_list(m, "amplitudes", solver.size, list(self.amplitudes))
        m.d.comb += [
            amplitude.value.eq(cast.result),
            write.addr.eq(delayed(m, j, Cast.latency, name="place")),
            write.data.eq(amplitude.result),
            write.en.eq(late(stored & back, Cast.latency, "solved")),
        ]
        # The judge takes bᵀa as an exact sum, so only ``unexplained`` must fit the solver's format.
        is_used = stored & ~self._explaining if self._checks_fit else stored
        return cast.result, stored, is_used & cast.outside | write.en & amplitude.outside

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
