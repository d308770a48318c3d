"""The inverse transform (eq. 8) on the detected orders."""

from amaranth import Const, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from hermite_model import Config, Overflow, Rounding
from hermite_model.fixed.solver import signal_sum_width, table_width
from hermite_model.golden.solver import Status
from hermite_model.methods import solver_of, solver_size

from ..fpga.tally import Tally
from ..lib.casts import Cast, shape_of
from ..lib.pipeline import accumulate, add_or_subtract, delayed, registered_product
from ..lib.rom import BankedRom
from .solver import is_small
from .stage import Stage
from .support import entry_layout, lookup


def signal_write(config: Config) -> wiring.Signature:
    """The port that writes two rebuilt samples: those at ``index`` and at M − 1 − ``index``."""
    word, index = Out(shape_of(config.signal)), Out(range(max(config.half_length, 2)))
    return wiring.Signature({"index": index, "early": word, "late": word, "enable": Out(1)})


class Inverse(Stage):
    """Rebuilds the signal Ψ a (eq. 8) with one multiplier, at one term a cycle.

    Each term serves two mirrored samples at once.

    Members
    -------
    entry, amplitude : Out(lookup)
    address : Out, psi : In   The table of Ψ.
    signal : Out
    """

    _TO_TOTAL = 2 + BankedRom.latency + 3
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
        return 1 + count * half + is_small(self._config) * (half - 1) + self._DRAIN

    def elaborate(self, platform: object) -> Module:
        m, small = Module(), is_small(self._config)
        place = Signal.like(self.input.p.count)
        index = Signal.like(self.signal.index)
        term = Signal()
        closing = Signal()
        waited = Signal(range(self._DRAIN))
        # An index is narrower than an amplitude, so a small solver delays that instead.
        late = (self._TO_TOTAL - 3) * small
        m.d.comb += self.entry.index.eq(place)
        m.d.comb += self.amplitude.index.eq(delayed(m, place, late, name="place"))
        m.d.sync += self.address.eq(
            delayed(m, self.entry.value.start, name="start") + delayed(m, index, name="offset")
        )
        amplitude = delayed(m, self.amplitude.value, self._TO_TOTAL - 2 - late, name="amplitude")
        product = registered_product(m, delayed(m, self.psi, name="psi"), amplitude, name="product")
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
        m.d.comb += self.signal.enable.eq(
            delayed(m, closed, 1 + Cast.latency, name="written", reset=True)
        )
        for name, minus in (("early", Const(0)), ("late", odd)):
            cast = Cast(
                self._solver.signal_sum, self._config.signal, Rounding.HALF_EVEN, Overflow.SATURATE
            )
            m.submodules[f"{name}_cast"] = cast
            total = Signal.like(cast.value, name=f"{name}_total")
            grown = add_or_subtract(total, product, minus)
            accumulate(m, total, grown, adding, closed, to=cast.value, rests=small)
            m.d.comb += getattr(self.signal, name).eq(cast.result)
            with m.If(self.signal.enable & cast.outside):
                m.d.sync += self._fail(Status.OVERFLOW)
        return m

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
