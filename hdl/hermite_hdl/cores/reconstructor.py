# amaranth: UnusedElaboratable=no
"""The reconstructor core: all nine steps of the algorithm and the inverse transform."""

from itertools import pairwise
from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from hermite_model import Config
from hermite_model.fixed.solver import energy_width, solver_of

from ..control.bus import AXI_LITE
from ..detection.fold import Fold
from ..detection.framer import Framer, sample_layout
from ..lib.pipeline import delayed, registered_product
from ..lib.rom import BankedRom
from ..lib.streams import StreamBlock, StreamRegister, connect_handshake, fork, transfers
from ..reconstruction.doubt import Judge, summary_layout, watch_gaps
from ..reconstruction.gram import Gram, stored_layout
from ..reconstruction.inverse import Inverse
from ..reconstruction.results import Results
from ..reconstruction.solver import Solver
from ..reconstruction.support import Support
from .detector import Detector
from .looped import LoopedReconstructor, needs_loop, solving_cycles
from .prior import PriorReconstructor


class Reconstructor(StreamBlock):
    """Rebuilds the signal of a frame with gaps: ``FixedModel(config).reconstruct``, bit for bit.

    The detector works on the next frame while the stages behind it take this one in turn.

    Members
    -------
    input : In(stream)     As the :class:`Detector`'s, and so is ``control``.
    output : Out(stream)   M words of ``signal``, with ``status``, ``framing_error`` and ``last``.
    pairs : Out(stream)    ``order`` and ``amplitude``, with the same three. Hold its ready high
                           if you do not use it.
    """

    def __new__(cls, config: Config | None = None, *, tlast: bool = True) -> Any:
        """A configuration that needs another kind of reconstructor gets that."""
        if config and config.prior:
            return PriorReconstructor(config, tlast=tlast)
        if config and needs_loop(config):
            return LoopedReconstructor(config, tlast=tlast)
        return super().__new__(cls, config, tlast=tlast)

    def __init__(self, config: Config | None = None, *, tlast: bool = True) -> None:
        self.config = config = config or Config()
        self._detector = Detector(config, tlast=tlast)
        self._framer = Framer(config, tlast)
        self._support = Support(config, self._detector.output.p.shape())
        self._stages = Gram(config), Solver(config), Inverse(config)
        self._judge, self._results = Judge(config), Results(config)
        members = {"control": In(AXI_LITE)} if config.runtime_threshold else {}
        pairs = Out(self._results.pairs.signature)
        super().__init__(
            sample_layout(config), self._results.output.p.shape(), pairs=pairs, **members
        )

    @property
    def cycles_per_frame(self) -> int:
        """The cycles from one frame to the next without stalls, at the most orders."""
        return self.timing(solver_of(self.config).size)[0]

    @property
    def latency(self) -> int:
        """Cycles from a frame's last sample to its first rebuilt one, at the most orders."""
        return self.timing(solver_of(self.config).size)[1]

    def timing(self, orders: int) -> tuple[int, int]:
        """The cycles per frame and the latency, for frames that are solved with so many orders."""
        length, detector = self.config.length, self._detector
        solving = length + 1 + solving_cycles(*self._stages, orders)
        # A frame keeps one of two buffers from its first sample until its matrix is built.
        buffered = 2 * length + detector.latency + self._stages[0].latency(orders) + 2
        interval = max(detector.cycles_per_frame, solving + length + 1, -(-buffered // 2))
        return interval, detector.latency + solving + Results.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self.config
        m.submodules.detector = detector = self._detector
        m.submodules.support = support = self._support
        m.submodules.gram, m.submodules.solver, m.submodules.inverse = gram, solver, inverse = (
            self._stages
        )
        m.submodules.judge = judge = self._judge
        m.submodules.results = results = self._results
        rows = solver_of(config).table[:, : config.half_length].ravel().tolist()
        m.submodules.table = table = BankedRom(
            "inverse{}", solver_of(config).table_format.width, rows
        )

        self._keep_samples(m)
        if config.runtime_threshold:
            wiring.connect(m, wiring.flipped(self.control), detector.control)
        for source, sink in pairwise((detector, support, gram, solver, inverse, judge, results)):
            wiring.connect(m, source.output, sink.input)
        for reader, port in zip((gram, inverse, results), support.entries, strict=True):
            wiring.connect(m, reader.entry, port)
        for reader, port in zip((inverse, results), solver.amplitudes, strict=True):
            wiring.connect(m, reader.amplitude, port)
        wiring.connect(m, gram.matrix, solver.matrix)
        wiring.connect(m, solver.fit, judge.fit)
        wiring.connect(m, inverse.signal, results.signal)
        wiring.connect(m, results.output, wiring.flipped(self.output))
        wiring.connect(m, results.pairs, wiring.flipped(self.pairs))
        m.d.comb += [
            gram.odd.eq(support.odd),
            table.address.eq(Mux(inverse.input.valid, inverse.address, gram.address)),
            gram.psi.eq(table.data),
            inverse.psi.eq(table.data),
        ]
        return m

    def _keep_samples(self, m: Module) -> None:
        """Store a second copy of each frame, since the detector's is gone before it is needed."""
        config, gram = self.config, self._stages[0]
        m.submodules.framer = framer = self._framer
        m.submodules.fold = fold = Fold(config, stored_layout(config))
        word, built = framer.output, delayed(m, gram.output.valid, name="built", reset=True)
        fork(m, self.input, self._detector.input, framer.input)
        connect_handshake(m, word, fold.samples)
        m.d.comb += [
            self._detector.input.p.eq(self.input.p),
            framer.input.p.eq(self.input.p),
            fold.samples.p.sample.eq(word.p.sample),
            fold.samples.p.available.eq(~word.p.missing),
            fold.index.eq(gram.index),
            fold.discard.eq(gram.output.valid & ~built),
            gram.early.eq(fold.early),
            gram.late.eq(fold.late),
        ]
        self._keep_summaries(m, fold.discard)

    def _keep_summaries(self, m: Module, discard: Value) -> None:
        """Queue a summary beside each stored frame, and hand it to the judge as the frame goes."""
        word = self._framer.output
        m.submodules.newer_summary = newer = StreamRegister(summary_layout(self.config))
        m.submodules.older_summary = older = StreamRegister(summary_layout(self.config))
        wiring.connect(m, newer.output, older.input)
        summary, oldest = newer.input.p, older.output.p
        square = registered_product(m, word.p.sample, word.p.sample, name="square")
        adding = delayed(m, transfers(word), 2, name="adding", reset=True)
        closed = delayed(m, transfers(word) & word.p.last, 2, name="closed", reset=True)
        total = Signal(energy_width(self.config))
        with m.If(adding):
            m.d.sync += total.eq(Mux(closed, 0, total + square))
        m.d.comb += [
            newer.input.valid.eq(closed),
            summary.energy.eq(total + square),
            summary.gaps.eq(delayed(m, watch_gaps(m, self.config, word), name="gaps")),
            older.output.ready.eq(discard),
            self._support.available.eq(oldest.gaps.available),
        ]
        with m.If(discard):
            m.d.sync += self._judge.frame.eq(oldest)
