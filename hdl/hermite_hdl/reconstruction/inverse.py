"""The inverse transform (eq. 8) on the detected orders."""

from amaranth import Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from hermite_model import Config
from hermite_model.fixed.solver import signal_sum_width, table_width
from hermite_model.golden.solver import Status
from hermite_model.methods import solver_of, solver_size

from ..fpga.tally import Tally
from ..lib.casts import Cast, index_shape, nearest_cast, shape_of
from ..lib.pipeline import PRODUCT_LATENCY, accumulate, add_or_subtract, delayed, registered_product
from ..lib.rom import BankedRom
from .solver import is_small
from .stage import Stage
from .support import entry_layout, lookup


def signal_write(config: Config) -> wiring.Signature:
    """The port that writes two rebuilt samples: those at ``index`` and at M − 1 − ``index``."""
    word = Out(shape_of(config.signal))
    index = Out(index_shape(config.half_length))
    return wiring.Signature({"index": index, "early": word, "late": word, "enable": Out(1)})


class Inverse(Stage):
    """Rebuilds the signal Ψ a (eq. 8) with one multiplier, at one term a cycle.

    Each term serves two mirrored samples at once.

    Members
    -------
    entry, amplitude : Out(lookup)   The lists of orders and of amplitudes.
    address : Out, psi : In          The table of Ψ.
    signal : Out                     The rebuilt samples.
    """

    # The cycles from a term to the accumulators, and to the rebuilt samples.
    _TO_TOTAL = 2 + BankedRom.latency + 1 + PRODUCT_LATENCY
    _DRAIN = _TO_TOTAL + 1 + Cast.latency

    def __init__(self, config: Config) -> None:
        super().__init__(
            config,
            entry=Out(lookup(config, entry_layout(config))),
            amplitude=Out(lookup(config, shape_of(config.amplitude))),
            address=Out(entry_layout(config)["start"].shape),
            psi=In(shape_of(solver_of(config).table_format)),
            signal=Out(signal_write(config)),
        )

    def latency(self, count: int) -> int:
        """The cycles that the stage takes for a frame with ``count`` orders."""
        half = self._config.half_length
        pauses = half - 1 if is_small(self._config) else 0
        return 1 + count * half + pauses + self._DRAIN

    def elaborate(self, platform: object) -> Module:
        m = Module()
        small = is_small(self._config)

        place = Signal.like(self.input.p.count)  # in the list of orders
        index = Signal.like(self.signal.index)
        term = Signal()
        closing = Signal()
        waited = Signal(range(self._DRAIN))

        product = self._multiply(m, place, index)
        odd = delayed(m, self.entry.value.order[0], self._TO_TOTAL, name="odd")
        adding = delayed(m, term, self._TO_TOTAL, name="adding", reset=True)
        closed = delayed(m, closing, self._TO_TOTAL, name="closed", reset=True)

        with self._machine(m, "terms", [place.eq(0), index.eq(0), waited.eq(0)]):
            with m.State("terms"):
                m.d.comb += [term.eq(1), closing.eq(place == self.input.p.count - 1)]
                m.d.sync += place.eq(place + 1)
                with m.If(closing):
                    m.d.sync += [place.eq(0), index.eq(index + 1)]
                    if small:
                        m.next = "rest"
                    with m.If(index == self._config.half_length - 1):
                        m.next = "drain"
            if small:
                with m.State("rest"):
                    m.next = "terms"
            with m.State("drain"):
                m.d.sync += waited.eq(waited + 1)
                with m.If(waited == self._DRAIN - 1):
                    m.next = "done"

        if small:
            written = self.signal.index
            m.d.sync += written.eq(Mux(self.input.valid, written + self.signal.enable, 0))
        else:
            m.d.comb += self.signal.index.eq(delayed(m, index, self._DRAIN, name="index"))
        self._sum_terms(m, product, odd=odd, adding=adding, closed=closed)
        return m

    def _multiply(self, m: Module, place: Value, index: Value) -> Value:
        """Multiply the amplitude at ``place`` in the list by its order's sample ``index`` of Ψ."""
        to_operands = self._TO_TOTAL - PRODUCT_LATENCY
        # An index is narrower than an amplitude, so a small solver delays that instead.
        index_delay = to_operands - 1 if is_small(self._config) else 0
        m.d.comb += self.entry.index.eq(place)
        m.d.comb += self.amplitude.index.eq(delayed(m, place, index_delay, name="place"))
        start = delayed(m, self.entry.value.start, name="start")
        offset = delayed(m, index, name="offset")
        m.d.sync += self.address.eq(start + offset)
        amplitude = delayed(m, self.amplitude.value, to_operands - index_delay, name="amplitude")
        psi = delayed(m, self.psi, name="psi")
        return registered_product(m, psi, amplitude, name="product")

    def _sum_terms(
        self, m: Module, product: Value, *, odd: Value, adding: Value, closed: Value
    ) -> None:
        """Sum the products into two mirrored samples. An odd order subtracts from the late one."""
        written = delayed(m, closed, 1 + Cast.latency, name="written", reset=True)
        m.d.comb += self.signal.enable.eq(written)
        for name, minus in (("early", Const(0)), ("late", odd)):
            cast = nearest_cast(self._solver.signal_sum, self._config.signal)
            m.submodules[f"{name}_cast"] = cast
            total = Signal.like(cast.value, name=f"{name}_total")
            accumulate(
                m,
                total,
                add_or_subtract(total, product, minus),
                adding=adding,
                closed=closed,
                result=cast.value,
                pauses=is_small(self._config),
            )
            m.d.comb += getattr(self.signal, name).eq(cast.result)
            with m.If(self.signal.enable & cast.outside):
                m.d.sync += self._fail(Status.OVERFLOW)

    @staticmethod
    def count_logic(tally: Tally, config: Config) -> None:
        """Add the multiplier, the two accumulators and their casts to a cost estimate."""
        entry_width = table_width(config)
        amplitude_width = config.amplitude.width
        total_width = signal_sum_width(config, solver_size(config))
        tally.product(entry_width, amplitude_width, entry_width + amplitude_width)
        tally.add(
            adders=3 * total_width + 30,
            gates=total_width + 40,
            registers=4 * total_width + 7 * amplitude_width + 150,
        )
        for _ in ("early", "late"):
            Cast.count_logic_by_width(tally, config.signal.width)
