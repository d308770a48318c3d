# amaranth: UnusedElaboratable=no
"""A walk along a frame, which gives each sample's residual and the word that goes out for it."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from hermite_model import Config
from hermite_model.config.keys import Fill
from hermite_model.fixed.solver import energy_width
from hermite_model.methods.iterated import difference_format

from ..detection.fold import Fold, step_folded
from ..fpga.tally import Tally
from ..lib.casts import Cast, index_shape, nearest_cast, shape_of
from ..lib.pipeline import PRODUCT_LATENCY, delayed, registered_product
from ..lib.rom import NO_COLLISIONS
from ..lib.serial import SerialProduct, serial_latency
from .gram import gram_lanes, stored_layout
from .inverse import signal_write


def square_cycles(config: Config) -> int:
    """The cycles that each square of Σ r² takes."""
    if _squares_serially(config):
        return serial_latency(config.sample.width) + 2
    return 1


def _squares_serially(config: Config) -> bool:
    """Whether the squares get no multiplier block, which is so if the solver has only one lane."""
    return gram_lanes(config) == 1


class Readback(wiring.Component):
    """Keeps the rebuilt samples, and reads them back beside the frame's own.

    Members
    -------
    signal : In                     From :class:`Inverse`.
    index : Out, early, late : In   The frame, from a :class:`Fold`.
    step : In(1)      Move on to the next sample, and after the ``last`` to the first.
    blank : In(1)     Take the rebuilt samples for 0.
    word : Out        What goes out for the sample, ``TO_WORD`` cycles later.
    residual, missing : Out         These come ``TO_RESIDUAL`` cycles later.
    """

    TO_WORD = Fold.latency + 1
    TO_RESIDUAL = TO_WORD + Cast.latency

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__(
            {
                "signal": In(signal_write(config)),
                "index": Out(index_shape(config.half_length)),
                "early": In(stored_layout(config)),
                "late": In(stored_layout(config)),
                "step": In(1),
                "blank": In(1),
                "last": Out(1),
                "missing": Out(1),
                "word": Out(shape_of(config.signal)),
                "residual": Out(shape_of(config.sample)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        mirrored = Signal()
        with m.If(self.step):
            last = step_folded(m, self.index, mirrored, config.length)
        m.d.comb += self.last.eq(last)

        early = self._keep_half(m, "early", self.signal.early)
        late = self._keep_half(m, "late", self.signal.late)
        is_late = delayed(m, mirrored, name="read_late")
        rebuilt = delayed(m, Mux(self.blank, 0, Mux(is_late, late, early)), name="rebuilt")
        own = Signal.like(self.early)
        m.d.comb += own.eq(Mux(delayed(m, is_late, name="is_late"), self.late, self.early))

        kept = own.sample.shift_left(config.signal.fraction - config.sample.fraction)
        fills_only_gaps = config.fill is Fill.GAPS
        m.d.sync += self.word.eq(Mux(own.available & fills_only_gaps, kept, rebuilt))

        exact = difference_format(config)
        m.submodules.cast = cast = nearest_cast(exact, config.sample)
        difference = own.sample.shift_left(exact.fraction - config.sample.fraction)
        difference -= rebuilt.shift_left(exact.fraction - config.signal.fraction)
        m.d.sync += cast.value.eq(Mux(own.available, difference, 0))
        m.d.comb += [
            self.residual.eq(cast.result),
            self.missing.eq(delayed(m, ~own.available, 1 + Cast.latency, name="missing")),
        ]
        return m

    def _keep_half(self, m: Module, name: str, sample: Value) -> Value:
        """Add the memory for one half of the rebuilt samples, and return the word that it reads."""
        depth = max(self._config.half_length, 2)
        memory = Memory(shape=self.word.shape(), depth=depth, init=[], attrs=NO_COLLISIONS)
        m.submodules[name] = memory
        write = memory.write_port()
        read = memory.read_port()
        m.d.comb += [
            write.addr.eq(self.signal.index),
            write.data.eq(sample),
            write.en.eq(self.signal.enable),
            read.addr.eq(self.index),
        ]
        return read.data

    @staticmethod
    def count_logic(tally: Tally, config: Config) -> None:
        """Add the memories, the subtraction and the cast to a cost estimate.

        Its other logic is within the counts of :class:`Passes` and :class:`ResidualEnergy`.
        """
        for _ in ("early", "late"):
            tally.memory(config.half_length, config.signal.width, collides=False)
        tally.add(adders=difference_format(config).width)
        Cast.count_logic_by_width(tally, config.sample.width)


class ResidualEnergy(wiring.Component):
    """Sums the squares of residuals that each stand for :func:`square_cycles` cycles.

    Members
    -------
    residual : In, term : In(1)   ``term`` is high in the first of a residual's cycles.
    clear : In(1)                 Start a new sum.
    total : Out                   It has a term ``latency`` cycles later.
    """

    def __init__(self, config: Config) -> None:
        self._is_serial = _squares_serially(config)
        self.latency = max(square_cycles(config), 1 + PRODUCT_LATENCY) + 1
        super().__init__(
            {
                "residual": In(shape_of(config.sample)),
                "term": In(1),
                "clear": In(1),
                "total": Out(energy_width(config)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        size = delayed(m, abs(self.residual), name="size")
        adding = delayed(m, self.term, name="started", reset=True)
        if self._is_serial:
            m.submodules.square = product = SerialProduct(len(size), len(size))
            m.d.comb += [
                product.input.valid.eq(adding),
                product.input.p.a.eq(size),
                product.input.p.b.eq(size),
                product.output.ready.eq(1),
            ]
            square = product.output.p
            adding = product.output.valid
        else:
            square = registered_product(m, size, size, name="square")
            adding = delayed(m, adding, PRODUCT_LATENCY, name="adding", reset=True)
        with m.If(self.clear):
            m.d.sync += self.total.eq(0)
        with m.Elif(adding):
            m.d.sync += self.total.eq(self.total + square)
        return m

    @staticmethod
    def count_logic(tally: Tally, config: Config) -> None:
        """Add the square and the accumulator to a cost estimate."""
        sample_width = config.sample.width
        total_width = energy_width(config)
        tally.add(
            adders=sample_width + 2 * total_width + 15,
            gates=3 * sample_width + total_width + 50,
            registers=2 * sample_width + 2 * total_width + 25,
        )
        if _squares_serially(config):
            SerialProduct.count_logic(tally, sample_width, sample_width)
        else:
            tally.product(sample_width, sample_width, 2 * sample_width, signed=False)
