# amaranth: UnusedElaboratable=no
"""The reconstructor with a prior, which solves for all orders and so has no detector."""

from itertools import pairwise

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from hermite_model import Config

from ..control.bus import AXI_LITE
from ..control.prior import PriorStore
from ..detection.framer import Framer, sample_layout
from ..lib.streams import StreamBlock, transfers
from ..reconstruction.doubt import Judge
from ..reconstruction.gram import Gram
from ..reconstruction.inverse import Inverse
from ..reconstruction.passes import WORD_CYCLES, Passes
from ..reconstruction.prior import AllOrders, Misfit, PriorTerms
from ..reconstruction.solver import Solver
from .looped import keep_frame, share_memories


class PriorReconstructor(StreamBlock):
    """A :class:`Reconstructor` that draws each frame toward a learnt prior, one frame at a time.

    Its ``output`` has ``misfit`` too, and its ``control`` port loads another prior. A frame takes
    the prior that is in force as its last word comes in.
    """

    def __init__(self, config: Config, *, tlast: bool = True) -> None:
        self.config = config
        config.check_rtl_limits()
        self._framer = Framer(config, tlast)
        self._stages = tuple(stage(config) for stage in (Gram, PriorTerms, Solver, Inverse, Misfit))
        self._passes = passes = Passes(config)
        members = {"control": In(AXI_LITE), "pairs": Out(passes.pairs.signature)}
        super().__init__(sample_layout(config), passes.output.p.shape(), **members)

    @property
    def cycles_per_frame(self) -> int:
        """The cycles from one frame to the next without stalls, if the frames are solved."""
        return self.latency + (WORD_CYCLES + 1) * (self.config.length - 1) + 2

    @property
    def latency(self) -> int:
        """Cycles from a frame's last sample to its first rebuilt one, if it is solved."""
        solving = sum(stage.latency(self.config.order_count) for stage in self._stages)
        start = Framer.latency + self._passes.energy_cycles + AllOrders.latency + 2
        return int(start + solving + Judge.latency + WORD_CYCLES)

    def timing(self, orders: int) -> tuple[int, int]:
        """The cycles per frame and the latency, which here depend on no count of orders."""
        return self.cycles_per_frame, self.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        gram, terms, solver, inverse, misfit = self._stages
        m.submodules.framer = framer = self._framer
        m.submodules.prior = store = PriorStore(self.config)
        m.submodules.orders = orders = AllOrders(self.config)
        m.submodules.gram, m.submodules.terms, m.submodules.solver = gram, terms, solver
        m.submodules.inverse, m.submodules.misfit = inverse, misfit
        m.submodules.passes = passes = self._passes
        m.submodules.judge = judge = Judge(self.config)
        fold = keep_frame(m, self.config, framer, passes, judge)
        share_memories(m, self.config, orders, gram, solver, inverse, passes, fold)

        wiring.connect(m, wiring.flipped(self.input), framer.input)
        wiring.connect(m, wiring.flipped(self.control), store.bus)
        for source, sink in pairwise((orders, *self._stages, judge)):
            wiring.connect(m, source.output, sink.input)
        wiring.connect(m, judge.output, passes.job)
        wiring.connect(m, gram.matrix, terms.plain)
        wiring.connect(m, terms.matrix, solver.matrix)
        wiring.connect(m, passes.output, wiring.flipped(self.output))
        wiring.connect(m, passes.pairs, wiring.flipped(self.pairs))

        has_read_prior = Signal()
        m.d.sync += has_read_prior.eq((has_read_prior | terms.output.valid) & ~passes.discard)
        m.d.comb += [
            store.choose.eq(transfers(self.input)),
            # The input is refused only from a frame's last word until that frame has left.
            store.in_use.eq(~self.input.ready & ~has_read_prior),
            store.address.eq(terms.address),
            terms.term.eq(store.code),
            orders.start.eq(passes.start),
            misfit.energy.eq(passes.frame_energy),
            misfit.unexplained.eq(solver.unexplained),
            misfit.corner.eq(terms.corner),
            misfit.weight.eq(terms.weight),
            judge.misfit.eq(misfit.misfit),
            passes.misfit.eq(misfit.misfit),
        ]
        return m
