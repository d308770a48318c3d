# amaranth: UnusedElaboratable=no
"""The steps that the method with a prior adds: all orders, the prior's terms, and the misfit."""

from amaranth import Array, Module, Mux, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from hermite_model import Config, Format, Overflow, Rounding
from hermite_model.fixed.solver import energy_width
from hermite_model.golden.solver import Status
from hermite_model.methods.prior import MISFIT, cost_format
from hermite_model.methods.prior_words import WEIGHT_FRACTION, code_count

from ..control.prior import PriorStore
from ..fpga.tally import Tally
from ..lib.casts import Cast, saturated, shape_of
from ..lib.pipeline import delayed
from ..lib.serial import SerialProduct
from ..lib.streams import transfers
from .gram import matrix_write
from .stage import Stage
from .support import code, entry_layout, job_layout, lookup, row_start


class AllOrders(wiring.Component):
    """Stands in the detector's place, and makes every order the support.

    Members
    -------
    start : In(1)          Send a job.
    output : Out(stream)   The job.
    entry : In(lookup), odd : Out   The list of orders.
    """

    latency = 1

    def __init__(self, config: Config) -> None:
        self._config = config
        job = stream.Signature(job_layout(config))
        entry = lookup(config, entry_layout(config))
        super().__init__(
            {"start": In(1), "output": Out(job), "entry": In(entry), "odd": Out(config.order_count)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        count = self._config.order_count
        order = self.entry.index
        m.d.comb += [
            self.output.p.count.eq(count),
            self.output.p.status.eq(code(Status.OK)),
            self.entry.value.order.eq(order),
            self.entry.value.start.eq(row_start(self._config, order)),
            self.odd.eq(sum(1 << p for p in range(1, count, 2))),
        ]
        still_waiting = self.output.valid & ~transfers(self.output)
        m.d.sync += self.output.valid.eq(self.start | still_waiting)
        return m


class PriorTerms(Stage):
    """Adds the prior's terms to each entry of the normal equations, on its way to the solver.

    Members
    -------
    plain : In, matrix : Out   The entries before and after.
    address : Out, term : In   The prior, from a :class:`PriorStore`.
    corner, weight : Out       Its last two codes, which are read once the entries have passed.
    """

    _TO_TERM = 1 + PriorStore.latency
    _TO_MATRIX = _TO_TERM + 1 + Cast.latency

    def __init__(self, config: Config) -> None:
        super().__init__(
            config,
            plain=In(matrix_write(config)),
            matrix=Out(matrix_write(config)),
            address=Out(range(code_count(config))),
            term=In(shape_of(config.solver)),
            corner=Out(shape_of(config.solver)),
            weight=Out(config.solver.width),
        )

    def latency(self, count: int) -> int:
        """The cycles that the stage takes."""
        return 1 + self._TO_MATRIX

    def elaborate(self, platform: object) -> Module:
        m = Module()
        work = self._config.solver
        plain = self.plain
        late = self._TO_MATRIX
        exact = Format(signed=True, width=work.width + 1, fraction=work.fraction)
        m.submodules.cast = cast = Cast(exact, work, Rounding.FLOOR, Overflow.SATURATE)
        # The prior's codes hold a lower triangle, row after row.
        starts = Array(row * (row + 1) // 2 for row in range(self._solver.size + 1))
        m.d.sync += [
            self.address.eq(starts[plain.row] + plain.column),
            cast.value.eq(delayed(m, plain.value, self._TO_TERM, name="entry") + self.term),
        ]
        m.d.comb += [
            self.matrix.row.eq(delayed(m, plain.row, late, name="row")),
            self.matrix.column.eq(delayed(m, plain.column, late, name="column")),
            self.matrix.enable.eq(delayed(m, plain.enable, late, name="enable", reset=True)),
            self.matrix.value.eq(cast.result),
            self.matrix.overflow.eq(delayed(m, plain.overflow, late, name="over") | cast.outside),
        ]

        waited = Signal(range(late))
        with self._machine(m, "constants", [waited.eq(0)]):
            with m.State("constants"):
                # Read the last code but one, which is the corner, and from then on the last.
                last = code_count(self._config) - 1
                m.d.sync += [waited.eq(waited + 1), self.address.eq(last - (waited == 0))]
                m.d.sync += self.weight.eq(self.term)
                with m.If(waited == self._TO_TERM):
                    m.d.sync += self.corner.eq(self.term)
                with m.If(waited == late - 1):
                    m.next = "done"
        return m


class Misfit(Stage):
    """Finds how badly a frame fits the prior: what the solution leaves of its cost, over v.

    Members
    -------
    energy : In           Σ y² of the available samples.
    unexplained : In      −bᵀa, from the solver.
    corner, weight : In   μᵀΛμ and 1 / v.
    misfit : Out          It holds until the next job, and is at its largest if that is not ok.
    """

    def __init__(self, config: Config) -> None:
        super().__init__(
            config,
            energy=In(energy_width(config)),
            unexplained=In(shape_of(config.solver)),
            corner=In(shape_of(config.solver)),
            weight=In(config.solver.width),
            misfit=Out(MISFIT.width),
        )
        self._product = SerialProduct(cost_format(config).width - 1, config.solver.width)

    def latency(self, count: int) -> int:
        """The cycles that the stage takes for a frame that is ok."""
        return 2 + int(self._product.latency)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.product = product = self._product
        fmt = cost_format(self._config)
        energy = self.energy.shift_left(fmt.fraction - self._solver.energy.fraction)
        from_solver = fmt.fraction - self._config.solver.fraction
        corner = self.corner.shift_left(from_solver)
        unexplained = self.unexplained.shift_left(from_solver)
        # The inverse transform lies between the solver and this stage, so these have long settled.
        cost = Signal(signed(fmt.width), reset_less=True)
        m.d.sync += cost.eq(delayed(m, energy + corner, name="whole") + unexplained)
        m.d.comb += [
            product.input.p.a.eq(delayed(m, Mux(cost < 0, 0, cost), name="clamped")),
            product.input.p.b.eq(self.weight),
            product.output.ready.eq(1),
        ]
        with m.If(self.input.valid & ~self.output.valid):
            m.d.sync += self.misfit.eq(MISFIT.max_code)
        with self._machine(m, "multiply", []):
            with m.State("multiply"):
                m.d.comb += product.input.valid.eq(1)
                with m.If(product.output.valid):
                    whole = product.output.p.shift_right(fmt.fraction + WEIGHT_FRACTION)
                    m.d.sync += self.misfit.eq(saturated(whole, MISFIT))
                    m.next = "done"
        return m


def count_prior_stages(tally: Tally, config: Config) -> None:
    """Add :class:`PriorTerms`, :class:`Misfit` and the list of amplitudes to a cost estimate."""
    width = config.solver.width
    cost_width = cost_format(config).width
    tally.memory(config.order_count, config.amplitude.width)
    Cast.count_logic_by_width(tally, width)
    tally.add(
        adders=width + 2 * cost_width,
        gates=cost_width + 80,
        registers=7 * width + 3 * cost_width + 100,
    )
    SerialProduct.count_logic(tally, cost_width, width)
