# amaranth: UnusedElaboratable=no
"""The reconstructor that streams: it detects in one frame while it solves the one before."""

import math
from itertools import pairwise
from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import wiring

from hermite_model import Config
from hermite_model.fixed.solver import energy_width

from ..detection.fold import Fold
from ..detection.framer import Framer
from ..fpga.tally import Tally
from ..lib.pipeline import PRODUCT_LATENCY, delayed, registered_product
from ..lib.streams import StreamRegister, connect_handshake, fork, transfers
from ..reconstruction.doubt import Judge, summary_layout, watch_gaps
from ..reconstruction.gram import Gram, stored_layout
from ..reconstruction.inverse import Inverse
from ..reconstruction.results import Results
from ..reconstruction.solver import Solver
from ..reconstruction.support import Support
from .circuit import Circuit, count_kept_frame, count_solving, psi_table, solving_cycles
from .detector import Detector


class Streaming(Circuit):
    """The paper's one pass. It fails a frame with too many orders, and rebuilds every sample."""

    def __init__(self, config: Config, *, tlast: bool) -> None:
        self._config = config
        self._detector = Detector(config, tlast=tlast, keep_up=False)
        self._framer = Framer(config, tlast=tlast)
        self._support = Support(config, self._detector.output.p.shape())
        self._gram = Gram(config)
        self._solver = Solver(config, checks_fit=True)
        self._inverse = Inverse(config)
        self._judge = Judge(config)
        self.sender = Results(config)

    def timing(self, orders: int) -> tuple[int, int]:
        length = self._config.length
        detector = self._detector
        solving = length + 1 + solving_cycles(self._gram, self._solver, self._inverse, orders)
        # A frame keeps one of two buffers from its first sample until its matrix is built.
        buffered = 2 * length + detector.latency + self._gram.latency(orders) + 2
        interval = max(detector.cycles_per_frame, solving + length + 1, math.ceil(buffered / 2))
        return interval, detector.latency + solving + Results.latency

    def build(self, m: Module, core: Any) -> None:
        config = self._config
        m.submodules.detector = detector = self._detector
        m.submodules.support = support = self._support
        m.submodules.gram = gram = self._gram
        m.submodules.solver = solver = self._solver
        m.submodules.inverse = inverse = self._inverse
        m.submodules.judge = judge = self._judge
        m.submodules.results = results = self.sender
        m.submodules.table = table = psi_table(config)

        self._keep_samples(m, core.input)
        if config.runtime_threshold:
            wiring.connect(m, wiring.flipped(core.control), detector.control)
        for source, sink in pairwise((detector, support, gram, solver, inverse, judge, results)):
            wiring.connect(m, source.output, sink.input)
        for reader, port in zip((gram, inverse, results), support.entries, strict=True):
            wiring.connect(m, reader.entry, port)
        for reader, port in zip((inverse, results), solver.amplitudes, strict=True):
            wiring.connect(m, reader.amplitude, port)
        wiring.connect(m, gram.matrix, solver.matrix)
        wiring.connect(m, solver.fit, judge.fit)
        wiring.connect(m, inverse.signal, results.signal)
        wiring.connect(m, results.output, wiring.flipped(core.output))
        wiring.connect(m, results.pairs, wiring.flipped(core.pairs))
        m.d.comb += [
            gram.odd.eq(support.odd),
            table.address.eq(Mux(inverse.input.valid, inverse.address, gram.address)),
            gram.psi.eq(table.data),
            inverse.psi.eq(table.data),
        ]

    def _keep_samples(self, m: Module, samples: Any) -> None:
        """Store a second copy of each frame, since the detector's is gone before it is needed."""
        config = self._config
        gram = self._gram
        m.submodules.framer = framer = self._framer
        m.submodules.fold = fold = Fold(config, stored_layout(config))
        word = framer.output
        built = delayed(m, gram.output.valid, name="built", reset=True)
        fork(m, samples, self._detector.input, framer.input)
        connect_handshake(m, word, fold.samples)
        m.d.comb += [
            self._detector.input.p.eq(samples.p),
            framer.input.p.eq(samples.p),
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
        m.submodules.newer_summary = newer = StreamRegister(summary_layout(self._config))
        m.submodules.older_summary = older = StreamRegister(summary_layout(self._config))
        wiring.connect(m, newer.output, older.input)
        summary = newer.input.p
        oldest = older.output.p
        square = registered_product(m, word.p.sample, word.p.sample, name="square")
        adding = delayed(m, transfers(word), PRODUCT_LATENCY, name="adding", reset=True)
        closing = transfers(word) & word.p.last
        closed = delayed(m, closing, PRODUCT_LATENCY, name="closed", reset=True)
        total = Signal(energy_width(self._config))
        with m.If(adding):
            m.d.sync += total.eq(Mux(closed, 0, total + square))
        gaps = watch_gaps(m, self._config, word)
        m.d.comb += [
            newer.input.valid.eq(closed),
            summary.energy.eq(total + square),
            summary.gaps.eq(delayed(m, gaps, name="gaps")),
            older.output.ready.eq(discard),
            self._support.available.eq(oldest.gaps.available),
        ]
        with m.If(discard):
            m.d.sync += self._judge.frame.eq(oldest)

    @staticmethod
    def count_logic(tally: Tally, config: Config) -> None:
        """Add the circuit's blocks to a cost estimate."""
        Detector.count_logic(tally, config, keep_up=False)
        Framer.count_logic(tally, config, frame_bits=config.length.bit_length())
        count_kept_frame(tally, config, collides=True)
        count_solving(tally, config)
        Judge.count_logic(tally, config)
        Support.count_logic(tally, config)
        Streaming._count_summaries(tally, config)
        Results.count_logic(tally, config)

    @staticmethod
    def _count_summaries(tally: Tally, config: Config) -> None:
        """Add the sum of a frame's squares and the queue of summaries to a cost estimate."""
        sample_width = config.sample.width
        total_width = energy_width(config)
        summary_bits = total_width + 2 * config.length.bit_length() + 1
        tally.product(sample_width, sample_width, 2 * sample_width)
        tally.add(
            adders=total_width,
            gates=10,
            registers=total_width + 3 * summary_bits + 2 * sample_width,
        )
