# amaranth: UnusedElaboratable=no
"""The reconstructor that takes one frame at a time through a list of stages."""

from abc import abstractmethod
from itertools import pairwise
from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring

from hermite_model import Config
from hermite_model.methods import solver_of

from ..control.prior import PriorStore
from ..detection.fold import Fold
from ..detection.framer import Framer
from ..fpga.tally import Tally
from ..lib.rom import NO_COLLISIONS
from ..lib.streams import connect_handshake, transfers
from ..reconstruction.doubt import BaseJudge, Judge, MisfitJudge, watch_gaps
from ..reconstruction.gram import Gram, stored_layout
from ..reconstruction.inverse import Inverse
from ..reconstruction.passes import WORD_CYCLES, IteratedPasses, MisfitPass, Passes
from ..reconstruction.prior import AllOrders, Misfit, PriorTerms, count_prior_stages
from ..reconstruction.readback import Readback
from ..reconstruction.selection import Selection
from ..reconstruction.solver import Solver
from .circuit import Circuit, count_kept_frame, count_solving, psi_table, solving_cycles
from .detector import Detector


class FrameAtATime(Circuit):
    """Keeps a frame, so that :class:`Passes` can take it through the stages as often as needed.

    A method supplies the stages, and connects those that only it has.
    """

    sender: Passes
    orders: Any
    """The block that lists the orders to solve for, and gives the first stage its job."""
    judge: BaseJudge

    def __init__(self, config: Config, *, tlast: bool, checks_fit: bool) -> None:
        self.config = config
        self.framer = Framer(config, tlast=tlast)
        self.gram = Gram(config)
        self.solver = Solver(config, checks_fit=checks_fit)
        self.inverse = Inverse(config)

    @abstractmethod
    def stages(self) -> dict[str, Any]:
        """The stages between ``orders`` and ``judge`` in turn, by their names in the Verilog."""

    @abstractmethod
    def add_front(self, m: Module) -> None:
        """Add ``orders`` to the module, with the blocks that come before it."""

    @abstractmethod
    def connect(self, m: Module, core: Any) -> None:
        """Connect the core's input and its control port, and the method's own blocks."""

    def build(self, m: Module, core: Any) -> None:
        self.add_front(m)
        for name, stage in self.stages().items():
            m.submodules[name] = stage
        m.submodules.passes = passes = self.sender
        m.submodules.framer = self.framer
        m.submodules.judge = self.judge
        fold = self._keep_frame(m)
        self._share_memories(m, fold)
        self.connect(m, core)
        for source, sink in pairwise((self.orders, *self.stages().values(), self.judge)):
            wiring.connect(m, source.output, sink.input)
        wiring.connect(m, self.judge.output, passes.job)
        wiring.connect(m, passes.output, wiring.flipped(core.output))
        wiring.connect(m, passes.pairs, wiring.flipped(core.pairs))

    def _keep_frame(self, m: Module) -> Fold:
        """Keep a frame and its summary until the frame is sent. The next one waits for that."""
        config = self.config
        framer = self.framer
        passes = self.sender
        m.submodules.fold = fold = Fold(config, stored_layout(config), NO_COLLISIONS)
        word = framer.output
        connect_handshake(m, word, fold.samples)
        m.d.comb += [
            self.judge.frame.energy.eq(passes.frame_energy),
            self.judge.frame.gaps.eq(watch_gaps(m, config, word)),
            fold.samples.p.sample.eq(word.p.sample),
            fold.samples.p.available.eq(~word.p.missing),
            fold.discard.eq(passes.discard),
            passes.loaded.eq(fold.full),
        ]
        m.d.sync += framer.hold.eq((framer.hold | transfers(framer.input)) & ~passes.discard)
        with m.If(transfers(word)):
            m.d.sync += passes.framing_error.eq(word.p.frame.framing_error)
        return fold

    def _share_memories(self, m: Module, fold: Fold) -> None:
        """Add the table of Ψ, and share each memory's one read port among the stages.

        The stages work in turn, so the one that is at work gives the address, and all get the data.
        """
        orders = self.orders
        gram = self.gram
        inverse = self.inverse
        passes = self.sender
        readback = passes.readback
        amplitudes = self.solver.amplitudes[0]
        inverting = inverse.input.valid
        m.submodules.table = table = psi_table(self.config)
        wiring.connect(m, inverse.signal, readback.signal)

        solving_index = Mux(inverting, inverse.entry.index, gram.entry.index)
        m.d.comb += [
            # The list of orders
            orders.entry.index.eq(Mux(passes.sweeping, passes.entry.index, solving_index)),
            gram.entry.value.eq(orders.entry.value),
            inverse.entry.value.eq(orders.entry.value),
            passes.entry.value.eq(orders.entry.value),
            gram.odd.eq(orders.odd),
            # The list of amplitudes
            amplitudes.index.eq(Mux(inverting, inverse.amplitude.index, passes.amplitude.index)),
            inverse.amplitude.value.eq(amplitudes.value),
            passes.amplitude.value.eq(amplitudes.value),
            # The frame
            fold.index.eq(Mux(passes.sweeping, readback.index, gram.index)),
            gram.early.eq(fold.early),
            readback.early.eq(fold.early),
            gram.late.eq(fold.late),
            readback.late.eq(fold.late),
            # The table of Ψ
            table.address.eq(Mux(inverting, inverse.address, gram.address)),
            gram.psi.eq(table.data),
            inverse.psi.eq(table.data),
        ]


class SelectingCircuit(FrameAtATime):
    """Detects once, and solves for the orders that a :class:`Selection` finds room for."""

    def __init__(self, config: Config, passes: Passes, *, tlast: bool) -> None:
        super().__init__(config, tlast=tlast, checks_fit=True)
        self.detector = Detector(config, tlast=tlast, overlaps=False, keep_up=False)
        self.orders = Selection(config, self.detector.output.p.shape())
        self.judge = Judge(config)
        self.sender = passes

    def stages(self) -> dict[str, Any]:
        return {"gram": self.gram, "solver": self.solver, "inverse": self.inverse}

    def timing(self, orders: int) -> tuple[int, int]:
        """Bounds on the cycles per frame and the latency, for up to that many orders."""
        latency = self._cycles_to_result(orders) + WORD_CYCLES + 2
        return latency + (WORD_CYCLES + 1) * self.config.length, latency

    def add_front(self, m: Module) -> None:
        m.submodules.detector = self.detector
        m.submodules.selection = self.orders

    def connect(self, m: Module, core: Any) -> None:
        self._feed(m, core.input)
        if self.config.runtime_threshold:
            wiring.connect(m, wiring.flipped(core.control), self.detector.control)
        wiring.connect(m, self.detector.output, self.orders.input)
        wiring.connect(m, self.solver.fit, self.judge.fit)
        wiring.connect(m, self.gram.matrix, self.solver.matrix)
        m.d.comb += [
            self.orders.start.eq(self.sender.start),
            self.orders.again.eq(self.sender.again),
            self.orders.number.eq(self.sender.number),
            self.orders.silent.eq(self.sender.silent),
            self.orders.room.eq(self.sender.room),
        ]

    def _cycles_to_result(self, orders: int) -> int:
        """The most cycles from a frame's last sample until its result can be sent."""
        detecting = max(self.detector.latency, self.sender.energy_cycles + 2)
        return detecting + self._pass_cycles(orders, scans=orders)

    def _pass_cycles(self, orders: int, *, scans: int) -> int:
        """The cycles from the detector's first word to the end of a pass."""
        solving = solving_cycles(self.gram, self.solver, self.inverse, orders)
        return self.orders.latency(scans) + solving + 6

    def _feed(self, m: Module, samples: Any) -> None:
        """Feed the detector: first the frame as it comes in, and later each residual."""
        framer = self.framer
        passes = self.sender
        detector = self.detector.input
        m.d.comb += [
            samples.ready.eq(framer.input.ready & detector.ready),
            framer.input.valid.eq(samples.valid & detector.ready),
            framer.input.p.eq(samples.p),
            detector.valid.eq((samples.valid & framer.input.ready) | passes.residual.valid),
            detector.p.eq(Mux(passes.residual.valid, passes.residual.p, samples.p)),
        ]
        # A frame has room for no more orders than it has samples.
        length = self.config.length
        size = solver_of(self.config).size
        with m.If(transfers(framer.output)):
            gaps = framer.output.p.frame.gaps
            m.d.sync += passes.room.eq(Mux(gaps > length - size, length - gaps, size))

    @staticmethod
    def count_logic(tally: Tally, config: Config) -> None:
        """Add the circuit's blocks to a cost estimate."""
        Detector.count_logic(tally, config, overlaps=False, keep_up=False)
        Framer.count_logic(tally, config, frame_bits=config.length.bit_length())
        count_kept_frame(tally, config, collides=False)
        count_solving(tally, config)
        Judge.count_logic(tally, config)
        Selection.count_logic(tally, config)
        Passes.count_logic(tally, config)


class IteratingCircuit(SelectingCircuit):
    """A :class:`SelectingCircuit` whose :class:`IteratedPasses` detect again in each residual."""

    sender: IteratedPasses

    def _cycles_to_result(self, orders: int) -> int:
        """The most cycles from a frame's last sample until its result can be sent.

        At worst each pass adds one order, and the last fails, so that the one before is redone.
        """
        measuring = self.sender.measuring_cycles
        feeding = self.config.length + Readback.TO_RESIDUAL + self.detector.latency
        passes = sum(
            feeding + self._pass_cycles(count, scans=1) + measuring
            for count in range(1, orders + 1)
        )
        return measuring + passes + self._pass_cycles(max(orders - 1, 1), scans=0)


class PriorCircuit(FrameAtATime):
    """Draws each frame toward a prior, which the ``control`` port can load.

    A frame takes the prior that is in force as its last word comes in.
    """

    def __init__(self, config: Config, *, tlast: bool) -> None:
        super().__init__(config, tlast=tlast, checks_fit=False)
        self.store = PriorStore(config)
        self.orders = AllOrders(config)
        self.terms = PriorTerms(config)
        self.misfit = Misfit(config)
        self.judge = MisfitJudge(config)
        self.sender = MisfitPass(config)

    def stages(self) -> dict[str, Any]:
        return {
            "gram": self.gram,
            "terms": self.terms,
            "solver": self.solver,
            "inverse": self.inverse,
            "misfit": self.misfit,
        }

    def timing(self, orders: int) -> tuple[int, int]:
        """The cycles per frame and the latency of a solved frame, which has all the orders."""
        solving = sum(stage.latency(self.config.order_count) for stage in self.stages().values())
        start = Framer.latency + self.sender.energy_cycles + AllOrders.latency + 2
        latency = start + solving + Judge.latency + WORD_CYCLES
        return latency + (WORD_CYCLES + 1) * (self.config.length - 1) + 2, latency

    def add_front(self, m: Module) -> None:
        m.submodules.prior = self.store
        m.submodules.orders = self.orders

    def connect(self, m: Module, core: Any) -> None:
        store = self.store
        terms = self.terms
        misfit = self.misfit
        passes = self.sender
        wiring.connect(m, wiring.flipped(core.input), self.framer.input)
        wiring.connect(m, wiring.flipped(core.control), store.bus)
        wiring.connect(m, self.gram.matrix, terms.plain)
        wiring.connect(m, terms.matrix, self.solver.matrix)

        has_read_prior = Signal()
        m.d.sync += has_read_prior.eq((has_read_prior | terms.output.valid) & ~passes.discard)
        m.d.comb += [
            store.choose.eq(transfers(core.input)),
            # The input is refused only from a frame's last word until that frame has left.
            store.in_use.eq(~core.input.ready & ~has_read_prior),
            store.address.eq(terms.address),
            terms.term.eq(store.code),
            self.orders.start.eq(passes.start),
            misfit.energy.eq(passes.frame_energy),
            misfit.unexplained.eq(self.solver.unexplained),
            misfit.corner.eq(terms.corner),
            misfit.weight.eq(terms.weight),
            self.judge.misfit.eq(misfit.misfit),
            passes.misfit.eq(misfit.misfit),
        ]

    @staticmethod
    def count_logic(tally: Tally, config: Config) -> None:
        """Add the circuit's blocks to a cost estimate."""
        Framer.count_logic(tally, config, frame_bits=1)
        count_kept_frame(tally, config, collides=False)
        count_solving(tally, config)
        MisfitPass.count_logic(tally, config)
        MisfitJudge.count_logic(tally, config)
        PriorStore.count_logic(tally, config)
        count_prior_stages(tally, config)
