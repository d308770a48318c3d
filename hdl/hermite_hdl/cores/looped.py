# amaranth: UnusedElaboratable=no
"""The reconstructor that keeps a frame until it is sent, so that it can go over it again."""

from itertools import pairwise
from typing import Any

from amaranth import Module, Mux
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from hermite_model import Config
from hermite_model.fixed.solver import solver_of

from ..control.bus import AXI_LITE
from ..detection.fold import Fold
from ..detection.framer import Framer, sample_layout
from ..lib.rom import NO_COLLISIONS, BankedRom
from ..lib.streams import StreamBlock, connect_handshake, transfers
from ..reconstruction.doubt import Judge, watch_gaps
from ..reconstruction.gram import Gram, stored_layout
from ..reconstruction.inverse import Inverse
from ..reconstruction.passes import WORD_CYCLES, Passes
from ..reconstruction.selection import Selection
from ..reconstruction.solver import Solver
from ..reconstruction.sweep import Sweep
from .detector import Detector


def needs_loop(config: Config) -> bool:
    """Whether the configuration asks for more than the paper's one pass can do on the fly."""
    return (config.method, config.excess, config.fill) != ("single", "fail", "all")


def solving_cycles(gram: Gram, solver: Solver, inverse: Inverse, orders: int) -> int:
    """The cycles from a frame's support to its status.

    The solver checks the fit while the inverse transform runs.
    """
    side_by_side = max(inverse.latency(orders), solver.check_cycles(orders))
    return gram.latency(orders) + solver.latency(orders) + side_by_side + Judge.latency


class LoopedReconstructor(StreamBlock):
    """A :class:`Reconstructor` that can iterate, keep the largest orders, and fill only the gaps.

    Each pass goes through the one detector and the one solver, so it takes one frame at a time.
    With the iterated method, the ``output`` has ``passes`` and ``residual_energy`` too.
    """

    def __init__(self, config: Config, *, tlast: bool = True) -> None:
        self.config = config
        self._detector = Detector(config, tlast=tlast, overlaps=False)
        self._framer = Framer(config, tlast)
        self._selection = Selection(config, self._detector.output.p.shape())
        self._stages = Gram(config), Solver(config), Inverse(config)
        self._passes = passes = Passes(config)
        members = {"control": In(AXI_LITE)} if config.runtime_threshold else {}
        members["pairs"] = Out(passes.pairs.signature)
        super().__init__(sample_layout(config), passes.output.p.shape(), **members)

    @property
    def cycles_per_frame(self) -> int:
        """A bound on the cycles from one frame to the next, without stalls."""
        return self.timing(solver_of(self.config).size)[0]

    @property
    def latency(self) -> int:
        """A bound on the cycles from a frame's last sample to its first rebuilt one."""
        return self.timing(solver_of(self.config).size)[1]

    def timing(self, orders: int) -> tuple[int, int]:
        """Bounds on the cycles per frame and the latency, for up to that many orders.

        At worst each pass adds one order, and the last fails so that the one before is done again.
        """
        length, selection = self.config.length, self._selection

        def solving(count: int, scans: int) -> int:
            return selection.latency(scans) + solving_cycles(*self._stages, count) + 6

        detecting = max(self._detector.latency, self._passes.energy_cycles + 2)
        latency = detecting + solving(orders, orders)
        if self.config.method == "iterated":
            measuring = self._passes.measuring_cycles
            feeding = length + Sweep.TO_RESIDUAL + self._detector.latency
            passes = (feeding + solving(count, 1) + measuring for count in range(1, orders + 1))
            latency = measuring + sum(passes) + solving(max(orders - 1, 1), 0)
        latency += WORD_CYCLES + 2
        return latency + (WORD_CYCLES + 1) * length, latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, stages = self.config, self._stages
        m.submodules.detector = detector = self._detector
        m.submodules.selection = selection = self._selection
        m.submodules.gram, m.submodules.solver, m.submodules.inverse = gram, solver, inverse = (
            stages
        )
        m.submodules.passes = passes = self._passes
        m.submodules.framer = self._framer
        m.submodules.judge = judge = Judge(config)
        fold = keep_frame(m, config, self._framer, passes, judge)
        share_memories(m, config, selection, gram, solver, inverse, passes, fold)

        self._feed(m)
        if config.runtime_threshold:
            wiring.connect(m, wiring.flipped(self.control), detector.control)
        for source, sink in pairwise((detector, selection, *stages, judge)):
            wiring.connect(m, source.output, sink.input)
        wiring.connect(m, judge.output, passes.job)
        wiring.connect(m, solver.fit, judge.fit)
        wiring.connect(m, gram.matrix, solver.matrix)
        wiring.connect(m, passes.output, wiring.flipped(self.output))
        wiring.connect(m, passes.pairs, wiring.flipped(self.pairs))
        for name in ("start", "again", "number", "silent", "room"):
            m.d.comb += getattr(selection, name).eq(getattr(passes, name))
        return m

    def _feed(self, m: Module) -> None:
        """A frame goes to the detector as it comes, and later each residual does."""
        framer, passes, detector = self._framer, self._passes, self._detector.input
        length, size = self.config.length, solver_of(self.config).size
        m.d.comb += [
            self.input.ready.eq(framer.input.ready & detector.ready),
            framer.input.valid.eq(self.input.valid & detector.ready),
            framer.input.p.eq(self.input.p),
            detector.valid.eq(self.input.valid & framer.input.ready | passes.residual.valid),
            detector.p.eq(Mux(passes.residual.valid, passes.residual.p, self.input.p)),
        ]
        with m.If(transfers(framer.output)):
            gaps = framer.output.p.frame.gaps
            m.d.sync += passes.room.eq(Mux(gaps > length - size, length - gaps, size))


def keep_frame(m: Module, config: Config, framer: Framer, passes: Passes, judge: Judge) -> Fold:
    """Keep a frame and its summary until the frame is sent. The next one waits for that."""
    m.submodules.fold = fold = Fold(config, stored_layout(config), NO_COLLISIONS)
    word = framer.output
    connect_handshake(m, word, fold.samples)
    m.d.comb += [
        judge.frame.energy.eq(passes.frame_energy),
        judge.frame.gaps.eq(watch_gaps(m, config, word)),
        fold.samples.p.sample.eq(word.p.sample),
        fold.samples.p.available.eq(~word.p.missing),
        fold.discard.eq(passes.discard),
        passes.loaded.eq(fold.full),
    ]
    m.d.sync += framer.hold.eq((framer.hold | transfers(framer.input)) & ~passes.discard)
    with m.If(transfers(word)):
        m.d.sync += passes.framing_error.eq(word.p.frame.framing_error)
    return fold


def share_memories(
    m: Module,
    config: Config,
    orders: Any,
    gram: Gram,
    solver: Solver,
    inverse: Inverse,
    passes: Passes,
    fold: Fold,
) -> None:
    """Add the table of Ψ. The stages work in turn, and so share one port of it and of each list."""
    rows = solver_of(config).table[:, : config.half_length].ravel().tolist()
    m.submodules.table = table = BankedRom("inverse{}", solver_of(config).table_format.width, rows)
    inverting, amplitude = inverse.input.valid, solver.amplitudes[0]
    solving = Mux(inverting, inverse.entry.index, gram.entry.index)
    wiring.connect(m, inverse.signal, passes.sweep.signal)
    m.d.comb += [
        orders.entry.index.eq(Mux(passes.sweeping, passes.entry.index, solving)),
        *(block.entry.value.eq(orders.entry.value) for block in (gram, inverse, passes)),
        amplitude.index.eq(Mux(inverting, inverse.amplitude.index, passes.amplitude.index)),
        *(block.amplitude.value.eq(amplitude.value) for block in (inverse, passes)),
        fold.index.eq(Mux(passes.sweeping, passes.sweep.index, gram.index)),
        *(block.early.eq(fold.early) for block in (gram, passes.sweep)),
        *(block.late.eq(fold.late) for block in (gram, passes.sweep)),
        table.address.eq(Mux(inverting, inverse.address, gram.address)),
        *(block.psi.eq(table.data) for block in (gram, inverse)),
        gram.odd.eq(orders.odd),
    ]
