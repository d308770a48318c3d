# amaranth: UnusedElaboratable=no
"""The controller that takes a frame through its passes, and then sends it."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from hermite_model import Config
from hermite_model.fixed.iterated import RATIO_BITS, ratio_code
from hermite_model.fixed.prior import MISFIT
from hermite_model.fixed.solver import energy_width, solver_size
from hermite_model.golden.solver import Status

from ..detection.framer import sample_layout
from ..lib.casts import shape_of
from ..lib.pipeline import delayed
from ..lib.serial import SerialProduct
from ..lib.streams import transfers
from .support import STATUS_BITS, code, entry_layout, is_solved, job_layout, lookup
from .sweep import ResidualEnergy, Sweep, square_cycles

PASS_BITS = 6
WORD_CYCLES = Sweep.TO_WORD + 1
"""Each word that goes out takes this many cycles."""


def quality_widths(config: Config) -> dict[str, int]:
    """The signals by which a method says how good a frame is."""
    if config.method == "iterated":
        return {"passes": PASS_BITS, "residual_energy": energy_width(config)}
    return {"misfit": MISFIT.width} if config.prior else {}


class Passes(wiring.Component):
    """Starts each pass, measures what it leaves, and hands that to the detector for the next.

    If a later pass fails, the one before it is solved again, so that no result is kept twice.

    Members
    -------
    loaded : In(1), framing_error : In(1), room : In   A frame is there, until ``discard``.
    start, again, number, silent : Out                 To the :class:`Selection`.
    job : In(stream)         From the last stage.
    residual : Out(stream)   To the detector, which is idle and so takes a whole frame.
    entry, amplitude : Out(lookup)
    frame_energy : Out       Σ y², from the first ``start`` on.
    misfit : In              With a prior, the figure to send.
    output, pairs : Out(stream)   The core's own.
    """

    def __init__(self, config: Config) -> None:
        self._config, self._iterated = config, config.method == "iterated"
        self.sweep = Sweep(config)
        """Its caller connects the frame and the rebuilt samples to this."""
        self._energy, count = ResidualEnergy(config), range(solver_size(config) + 1)
        flags = {"status": STATUS_BITS, "framing_error": 1, "last": 1}
        word = {"signal": shape_of(config.signal), **flags, **quality_widths(config)}
        order = entry_layout(config)["order"].shape
        pair = {"amplitude": shape_of(config.amplitude), "order": order, **flags}
        super().__init__(
            {
                **({"misfit": In(MISFIT.width)} if config.prior else {}),
                "frame_energy": Out(energy_width(config)),
                **{name: In(1) for name in ("loaded", "framing_error")},
                **{name: Out(1) for name in ("discard", "start", "again", "silent", "sweeping")},
                "room": In(count),
                "number": Out(count),
                "job": In(stream.Signature(job_layout(config))),
                "residual": Out(stream.Signature(sample_layout(config))),
                "entry": Out(lookup(config, entry_layout(config))),
                "amplitude": Out(lookup(config, shape_of(config.amplitude))),
                "output": Out(stream.Signature(data.StructLayout(word))),
                "pairs": Out(stream.Signature(data.StructLayout(pair))),
            }
        )
        self._drain = Sweep.TO_RESIDUAL + self._energy.latency

    @property
    def energy_cycles(self) -> int:
        """The cycles in which a residual's energy is found."""
        return self._config.length * square_cycles(self._config) + self._drain + 1

    @property
    def measuring_cycles(self) -> int:
        """The cycles in which a residual's energy is found and judged."""
        return self.energy_cycles + RATIO_BITS + 3

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.sweep = sweep = self.sweep
        m.submodules.energy = energy = self._energy
        waited = Signal(range(self._drain + 1))
        status = Signal(STATUS_BITS)
        count = Signal.like(self.room)
        is_final = Signal()
        term = Signal()
        feeding = Signal()
        bounding = Signal()
        sending = Signal()
        if self._config.prior:
            m.d.comb += self.output.p.misfit.eq(self.misfit)
        if self._iterated:
            enough, is_bounded = self._bound(m, bounding)
            with m.If(bounding):
                m.d.sync += self.frame_energy.eq(energy.total)
        else:
            m.d.comb += self.frame_energy.eq(energy.total)
        sent = self._send(m, sending, status, count)
        m.d.comb += [
            sweep.blank.eq(~is_solved(status)),
            energy.residual.eq(sweep.residual),
            energy.term.eq(delayed(m, term, Sweep.TO_RESIDUAL, name="term", reset=True)),
            self.residual.valid.eq(delayed(m, feeding, Sweep.TO_RESIDUAL, name="fed", reset=True)),
            self.residual.p.sample.eq(sweep.residual),
            self.residual.p.missing.eq(sweep.missing),
            self.residual.p.last.eq(delayed(m, sweep.last, Sweep.TO_RESIDUAL, name="last")),
            self.sweeping.eq(1),
        ]

        with m.FSM():
            with m.State("idle"):
                m.d.comb += energy.clear.eq(1)
                m.d.sync += [status.eq(code(Status.EMPTY)), self.number.eq(0), is_final.eq(0)]
                with m.If(self.loaded):
                    m.next = "measure"
            with m.State("measure"):
                m.d.comb += term.eq(waited == 0)
                m.d.sync += waited.eq(waited + 1)
                with m.If(waited == square_cycles(self._config) - 1):
                    m.d.comb += sweep.step.eq(1)
                    m.d.sync += waited.eq(0)
                    with m.If(sweep.last):
                        m.next = "drain"
            with m.State("drain"):
                m.d.sync += waited.eq(waited + 1)
                with m.If(waited == self._drain):
                    m.d.sync += waited.eq(0)
                    m.next = "judge" if self._iterated else "start"
            if self._iterated:
                with m.State("judge"):
                    with m.If(self.number == 0):  # that was the frame's own energy
                        m.d.comb += bounding.eq(1)
                        m.d.sync += self.silent.eq(energy.total == 0)
                        with m.If(is_bounded):
                            m.next = "start"
                    with m.Elif(is_final | (count == self.room) | (energy.total <= enough)):
                        m.next = "send"
                    with m.Else():
                        m.next = "feed"
                with m.State("feed"):
                    m.d.comb += [feeding.eq(1), sweep.step.eq(1)]
                    with m.If(sweep.last):
                        m.next = "start"
                with m.State("retreat"):
                    m.d.comb += self.again.eq(1)
                    m.next = "solve"
            with m.State("start"):
                m.d.comb += self.start.eq(1)
                m.d.sync += self.number.eq(self.number + 1)
                m.next = "solve"
            with m.State("solve"):
                m.d.comb += [self.job.ready.eq(1), self.sweeping.eq(0)]
                with m.If(self.job.valid):
                    m.d.sync += [status.eq(self.job.p.status), count.eq(self.job.p.count)]
                    m.next = "send"
                    if self._iterated:
                        self._after_pass(m, is_final)
            with m.State("send"):
                m.d.comb += [sending.eq(1), self.discard.eq(sent)]
                with m.If(sent):
                    m.next = "idle"
        return m

    def _after_pass(self, m: Module, is_final: Signal) -> None:
        with m.If(is_solved(self.job.p.status)):
            m.d.comb += self._energy.clear.eq(1)
            m.next = "measure"
        with m.Else():
            m.d.sync += [self.number.eq(self.number - 1), is_final.eq(1)]
            with m.If(self.number != 1):
                m.next = "retreat"

    def _bound(self, m: Module, start: Value) -> tuple[Value, Value]:
        """Returns ρ Σ y², rounded down and held until the frame is sent, and when it is there."""
        ratio = ratio_code(self._config)
        zeros = max((ratio & -ratio).bit_length() - 1, 0)
        product = SerialProduct(len(self._energy.total), max((ratio >> zeros).bit_length(), 2))
        m.submodules.bound = product
        m.d.comb += [
            product.input.valid.eq(start),
            product.input.p.a.eq(self._energy.total),
            product.input.p.b.eq(ratio >> zeros),
            product.output.ready.eq(self.discard),
        ]
        return product.output.p.shift_right(RATIO_BITS - zeros), product.output.valid

    def _send(self, m: Module, sending: Value, status: Value, count: Value) -> Value:
        """Send both streams, each at its own pace. Returns when both are done."""
        sweep, word, pair, solved = self.sweep, self.output.p, self.pairs.p, is_solved(status)
        place = Signal.like(count)
        m.d.comb += [
            word.signal.eq(sweep.word),
            word.last.eq(sweep.last),
            sweep.step.eq(transfers(self.output)),
            self.entry.index.eq(place),
            self.amplitude.index.eq(place),
            pair.order.eq(Mux(solved, delayed(m, self.entry.value.order, name="order"), 0)),
            pair.amplitude.eq(Mux(solved, delayed(m, self.amplitude.value, name="amplitude"), 0)),
            pair.last.eq(~solved | (place == count - 1)),
        ]
        if self._iterated:
            m.d.comb += [word.passes.eq(self.number), word.residual_energy.eq(self._energy.total)]
        with m.If(transfers(self.pairs)):
            m.d.sync += place.eq(Mux(pair.last, 0, place + 1))
        done = []
        for name, port in (("samples", self.output), ("pairs", self.pairs)):
            # A word stands still on its way through the registers, and then until it is taken.
            age = Signal(range(WORD_CYCLES), name=f"{name}_age")
            done.append(Signal(name=f"{name}_sent"))
            m.d.comb += [
                port.valid.eq(age == WORD_CYCLES - 1),
                port.p.status.eq(status),
                port.p.framing_error.eq(self.framing_error),
            ]
            with m.If(transfers(port)):
                m.d.sync += [age.eq(0), done[-1].eq(port.p.last)]
            with m.Elif(~sending):
                m.d.sync += done[-1].eq(0)
            with m.Elif(~done[-1] & ~port.valid):
                m.d.sync += age.eq(age + 1)
        return done[0] & done[1]
