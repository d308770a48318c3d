# amaranth: UnusedElaboratable=no
"""The controllers that take a frame through its passes, and then send it."""

from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from hermite_model import Config
from hermite_model.fixed.solver import energy_width
from hermite_model.golden.solver import Status
from hermite_model.methods import solver_size
from hermite_model.methods.iterated import RATIO_BITS, ratio_code
from hermite_model.methods.prior import MISFIT

from ..detection.framer import sample_layout
from ..fpga.tally import Tally
from ..lib.casts import shape_of
from ..lib.pipeline import delayed
from ..lib.serial import SerialProduct
from ..lib.streams import transfers
from .readback import Readback, ResidualEnergy, square_cycles
from .support import STATUS_BITS, code, entry_layout, is_solved, job_layout, lookup

PASS_BITS = 6
WORD_CYCLES = Readback.TO_WORD + 1
"""Each word that goes out takes this many cycles."""


class Passes(wiring.Component):
    """Measures a frame's energy, starts its one pass through the stages, and sends the result.

    Members
    -------
    loaded : In(1)           A frame is there, until ``discard``.
    framing_error : In(1)    The frame's flag.
    room : In                The most orders that the frame can take.
    discard : Out(1)         The frame has been sent.
    sweeping : Out(1)        This block reads the frame and the lists, and the stages do not.
    start, again, number, silent : Out   To the :class:`Selection`.
    job : In(stream)         From the last stage.
    residual : Out(stream)   To the detector, which is idle and so takes a whole frame.
    entry, amplitude : Out(lookup)   The lists of orders and of amplitudes.
    frame_energy : Out       Σ y², from the first ``start`` on.
    output, pairs : Out(stream)   The core's own.
    """

    _AFTER_MEASURING = "start"
    """The state that follows the measuring of an energy."""

    def __init__(self, config: Config, **members: Any) -> None:
        self._config = config
        self.readback = Readback(config)
        """The block to which the caller connects the frame and the rebuilt samples."""
        self._energy = ResidualEnergy(config)
        counts = range(solver_size(config) + 1)
        flags = {"status": STATUS_BITS, "framing_error": 1, "last": 1}
        word = {"signal": shape_of(config.signal), **flags, **self.quality_widths(config)}
        order = entry_layout(config)["order"].shape
        pair = {"amplitude": shape_of(config.amplitude), "order": order, **flags}
        super().__init__(
            {
                **members,
                "frame_energy": Out(energy_width(config)),
                "loaded": In(1),
                "framing_error": In(1),
                "discard": Out(1),
                "start": Out(1),
                "again": Out(1),
                "silent": Out(1),
                "sweeping": Out(1),
                "room": In(counts),
                "number": Out(counts),
                "job": In(stream.Signature(job_layout(config))),
                "residual": Out(stream.Signature(sample_layout(config))),
                "entry": Out(lookup(config, entry_layout(config))),
                "amplitude": Out(lookup(config, shape_of(config.amplitude))),
                "output": Out(stream.Signature(data.StructLayout(word))),
                "pairs": Out(stream.Signature(data.StructLayout(pair))),
            }
        )
        self._drain = Readback.TO_RESIDUAL + self._energy.latency
        self._status = Signal(STATUS_BITS, name="status")
        self._count = Signal(counts, name="count")
        self._is_final = Signal(name="is_final")
        self._feeding = Signal(name="feeding")

    @staticmethod
    def quality_widths(config: Config) -> dict[str, int]:
        """The further signals of the output, which say how good a frame is."""
        return {}

    @property
    def energy_cycles(self) -> int:
        """The cycles in which the energy of a frame or of a residual is found."""
        return self._config.length * square_cycles(self._config) + self._drain + 1

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.sweep = readback = self.readback
        m.submodules.energy = energy = self._energy
        status = self._status
        count = self._count
        waited = Signal(range(self._drain + 1))
        term = Signal()
        sending = Signal()
        self._drive_quality(m)
        sent = self._send(m, sending)
        fed = delayed(m, self._feeding, Readback.TO_RESIDUAL, name="fed", reset=True)
        m.d.comb += [
            readback.blank.eq(~is_solved(status)),
            energy.residual.eq(readback.residual),
            energy.term.eq(delayed(m, term, Readback.TO_RESIDUAL, name="term", reset=True)),
            self.residual.valid.eq(fed),
            self.residual.p.sample.eq(readback.residual),
            self.residual.p.missing.eq(readback.missing),
            self.residual.p.last.eq(delayed(m, readback.last, Readback.TO_RESIDUAL, name="last")),
            self.sweeping.eq(1),
        ]

        with m.FSM():
            with m.State("idle"):
                m.d.comb += energy.clear.eq(1)
                m.d.sync += [status.eq(code(Status.EMPTY)), self.number.eq(0), self._is_final.eq(0)]
                with m.If(self.loaded):
                    m.next = "measure"
            with m.State("measure"):
                m.d.comb += term.eq(waited == 0)
                m.d.sync += waited.eq(waited + 1)
                with m.If(waited == square_cycles(self._config) - 1):
                    m.d.comb += readback.step.eq(1)
                    m.d.sync += waited.eq(0)
                    with m.If(readback.last):
                        m.next = "drain"
            with m.State("drain"):
                m.d.sync += waited.eq(waited + 1)
                with m.If(waited == self._drain):
                    m.d.sync += waited.eq(0)
                    m.next = self._AFTER_MEASURING
            self._further_states(m)
            with m.State("start"):
                m.d.comb += self.start.eq(1)
                m.d.sync += self.number.eq(self.number + 1)
                m.next = "solve"
            with m.State("solve"):
                m.d.comb += [self.job.ready.eq(1), self.sweeping.eq(0)]
                with m.If(self.job.valid):
                    m.d.sync += [status.eq(self.job.p.status), count.eq(self.job.p.count)]
                    m.next = "send"
                    self._after_pass(m)
            with m.State("send"):
                m.d.comb += [sending.eq(1), self.discard.eq(sent)]
                with m.If(sent):
                    m.next = "idle"
        return m

    def _drive_quality(self, m: Module) -> None:
        """Drive ``frame_energy``, and the signals of :meth:`quality_widths`."""
        m.d.comb += self.frame_energy.eq(self._energy.total)

    def _further_states(self, m: Module) -> None:
        """Add a subclass's states to the machine."""

    def _after_pass(self, m: Module) -> None:
        """Let a subclass go on from a pass, in place of sending its result."""

    def _send(self, m: Module, sending: Value) -> Value:
        """Send both streams, each at its own pace. Returns the bit that says both are done."""
        count = self._count
        readback = self.readback
        word = self.output.p
        pair = self.pairs.p
        solved = is_solved(self._status)
        place = Signal.like(count)
        m.d.comb += [
            word.signal.eq(readback.word),
            word.last.eq(readback.last),
            readback.step.eq(transfers(self.output)),
            self.entry.index.eq(place),
            self.amplitude.index.eq(place),
            pair.order.eq(Mux(solved, delayed(m, self.entry.value.order, name="order"), 0)),
            pair.amplitude.eq(Mux(solved, delayed(m, self.amplitude.value, name="amplitude"), 0)),
            pair.last.eq(~solved | (place == count - 1)),
        ]
        with m.If(transfers(self.pairs)):
            m.d.sync += place.eq(Mux(pair.last, 0, place + 1))
        samples_sent = self._pace(m, self.output, sending, name="samples")
        pairs_sent = self._pace(m, self.pairs, sending, name="pairs")
        return samples_sent & pairs_sent

    def _pace(self, m: Module, port: Any, sending: Value, *, name: str) -> Value:
        """Offer each word of a stream once it has settled. Returns a bit for when all are sent."""
        # A word stands still on its way through the registers, and then until it is taken.
        age = Signal(range(WORD_CYCLES), name=f"{name}_age")
        sent = Signal(name=f"{name}_sent")
        m.d.comb += [
            port.valid.eq(age == WORD_CYCLES - 1),
            port.p.status.eq(self._status),
            port.p.framing_error.eq(self.framing_error),
        ]
        with m.If(transfers(port)):
            m.d.sync += [age.eq(0), sent.eq(port.p.last)]
        with m.Elif(~sending):
            m.d.sync += sent.eq(0)
        with m.Elif(~sent & ~port.valid):
            m.d.sync += age.eq(age + 1)
        return sent

    @staticmethod
    def count_logic(tally: Tally, config: Config) -> None:
        """Add the block to a cost estimate, with its readback and its sum of squares."""
        signal_width = config.signal.width
        tally.add(
            adders=25,
            gates=3 * signal_width + config.sample.width + config.amplitude.width + 200,
            registers=2 * signal_width + 40,
        )
        Readback.count_logic(tally, config)
        ResidualEnergy.count_logic(tally, config)


class MisfitPass(Passes):
    """The one pass with a prior. It sends the further input ``misfit`` with the frame."""

    def __init__(self, config: Config) -> None:
        super().__init__(config, misfit=In(MISFIT.width))

    @staticmethod
    def quality_widths(config: Config) -> dict[str, int]:
        return {"misfit": MISFIT.width}

    def _drive_quality(self, m: Module) -> None:
        m.d.comb += self.output.p.misfit.eq(self.misfit)
        super()._drive_quality(m)


class IteratedPasses(Passes):
    """Measures what each pass leaves, and hands that to the detector for the next one.

    If a later pass fails, the one before it is solved again, so that no result is kept twice.
    """

    _AFTER_MEASURING = "judge"

    @staticmethod
    def quality_widths(config: Config) -> dict[str, int]:
        return {"passes": PASS_BITS, "residual_energy": energy_width(config)}

    @property
    def measuring_cycles(self) -> int:
        """The cycles in which a residual's energy is found and judged."""
        return self.energy_cycles + RATIO_BITS + 3

    def _drive_quality(self, m: Module) -> None:
        word = self.output.p
        total = self._energy.total
        self._bounding = Signal(name="bounding")
        self._enough, self._is_bounded = self._bound(m, self._bounding)
        with m.If(self._bounding):
            m.d.sync += self.frame_energy.eq(total)
        m.d.comb += [word.passes.eq(self.number), word.residual_energy.eq(total)]

    def _further_states(self, m: Module) -> None:
        total = self._energy.total
        with m.State("judge"):
            with m.If(self.number == 0):  # that was the frame's own energy
                m.d.comb += self._bounding.eq(1)
                m.d.sync += self.silent.eq(total == 0)
                with m.If(self._is_bounded):
                    m.next = "start"
            with m.Elif(self._is_final | (self._count == self.room) | (total <= self._enough)):
                m.next = "send"
            with m.Else():
                m.next = "feed"
        with m.State("feed"):
            m.d.comb += [self._feeding.eq(1), self.readback.step.eq(1)]
            with m.If(self.readback.last):
                m.next = "start"
        with m.State("retreat"):
            m.d.comb += self.again.eq(1)
            m.next = "solve"

    def _after_pass(self, m: Module) -> None:
        with m.If(is_solved(self.job.p.status)):
            m.d.comb += self._energy.clear.eq(1)
            m.next = "measure"
        with m.Else():
            m.d.sync += [self.number.eq(self.number - 1), self._is_final.eq(1)]
            with m.If(self.number != 1):
                m.next = "retreat"

    def _bound(self, m: Module, start: Value) -> tuple[Value, Value]:
        """Find ρ Σ y², the energy of a residual that is small enough.

        Returns it, rounded down and held until the frame is sent, and its valid bit.
        """
        ratio = ratio_code(self._config)
        # The ratio's trailing zeros need no steps of the serial product.
        lowest_one = ratio & -ratio
        zeros = max(lowest_one.bit_length() - 1, 0)
        factor = ratio >> zeros
        product = SerialProduct(len(self._energy.total), max(factor.bit_length(), 2))
        m.submodules.bound = product
        m.d.comb += [
            product.input.valid.eq(start),
            product.input.p.a.eq(self._energy.total),
            product.input.p.b.eq(factor),
            product.output.ready.eq(self.discard),
        ]
        return product.output.p.shift_right(RATIO_BITS - zeros), product.output.valid
