# amaranth: UnusedElaboratable=no
"""Steps 3 to 6 joined up: once, or in as many copies as it takes to keep up with the transform."""

import math
from typing import Any

from amaranth import Module
from amaranth.lib import data, wiring

from hermite_model import Config
from hermite_model.fixed.kappa import kappa_code

from ..fpga.tally import Tally
from ..lib.streams import HoldingRegister, StreamBlock, connect_handshake, copy_fields, round_robin
from .energy import energy_latency, energy_width
from .lanes import LEAST_FULL_RATE_LENGTH, lane_words
from .sigma import NoiseLevel, NoiseLevelSize
from .threshold import Threshold, threshold_latency


class ThresholdUnits:
    """The serial blocks that turn each frame's Σ c² into its T, with their count and their timing.

    One set works on Σ c² where it stands. If that is slower than the transform and the core is to
    ``keep_up``, each frame goes to the next of several :class:`ThresholdUnit`.
    """

    def __init__(self, config: Config, *, keep_up: bool) -> None:
        self._config = config
        serial = NoiseLevelSize(config).latency + threshold_latency(config)
        transform = max(lane_words(config), config.length)
        self.wait = energy_latency(config) + serial
        """The cycles from a frame's last coefficient to its threshold."""
        self.interval = self.wait + 1
        """The fewest cycles from one frame to the next."""
        self.units = 0
        """The count of :class:`ThresholdUnit`, which is 0 for one plain set."""
        if keep_up and config.length >= LEAST_FULL_RATE_LENGTH and self.interval > transform:
            unit_interval = HoldingRegister.latency + serial + 1
            self.units = math.ceil(unit_interval / transform)
            self.wait += 2 * HoldingRegister.latency
            self.interval = transform

    def build(self, m: Module, summaries: Any, verdicts: Any) -> None:
        """Add the blocks to ``m``, between the stream out of ``Energy`` and that into the store."""
        if not self.units:
            _add_serial_blocks(m, self._config, summaries, verdicts)
            return
        units = []
        for number in range(self.units):
            unit = ThresholdUnit(self._config, summaries.p.shape(), verdicts.p.shape())
            m.submodules[f"unit{number}"] = unit
            units.append(unit)
        m.submodules.verdict = verdict = HoldingRegister(verdicts.p.shape())
        round_robin(m, summaries, units, verdict.input)
        wiring.connect(m, verdict.output, verdicts)

    def count_logic(self, tally: Tally, *, frame_bits: int) -> None:
        """Add the blocks to a cost estimate. ``frame_bits`` bits travel with each frame."""
        config = self._config
        for _ in range(max(self.units, 1)):
            NoiseLevel.count_logic(tally, config)
            Threshold.count_logic(tally, config)
        if self.units:
            verdict_bits = config.threshold.width + 3
            tally.add(
                gates=(self.units - 1) * verdict_bits,
                registers=self.units * (energy_width(config) + frame_bits + 4) + verdict_bits,
            )


class ThresholdUnit(StreamBlock):
    """Keeps one frame's summary, and finds its threshold.

    Members
    -------
    input : In(stream)     ``energy``, ``overflow``, ``frame``.
    output : Out(stream)   ``threshold``, ``overflow``, ``framing_error``.
    """

    def __init__(self, config: Config, summary: data.Layout, verdict: data.Layout) -> None:
        self._config = config
        super().__init__(summary, verdict)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.summary = summary = HoldingRegister(self.input.p.shape())
        wiring.connect(m, wiring.flipped(self.input), summary.input)
        _add_serial_blocks(m, self._config, summary.output, self.output)
        return m


def _add_serial_blocks(m: Module, config: Config, summaries: Any, verdicts: Any) -> None:
    """Add σ and T. Each holds its input until the verdict is taken, so the summary stays valid."""
    m.submodules.sigma = sigma = NoiseLevel(config)
    m.submodules.threshold = threshold = Threshold(config)
    summary = summaries.p
    connect_handshake(m, summaries, sigma.input)
    connect_handshake(m, sigma.output, threshold.input)
    connect_handshake(m, threshold.output, verdicts)
    m.d.comb += [
        sigma.input.p.energy.eq(summary.energy),
        sigma.input.p.gaps.eq(summary.frame.gaps),
        threshold.input.p.sigma.eq(sigma.output.p),
        verdicts.p.threshold.eq(threshold.output.p),
        verdicts.p.overflow.eq(summary.overflow),
        verdicts.p.framing_error.eq(summary.frame.framing_error),
    ]
    if config.runtime_threshold:
        copy_fields(m, summary.frame.settings, threshold.input.p)
    else:
        m.d.comb += [
            threshold.input.p.kappa.eq(kappa_code(config)),
            threshold.input.p.floor.eq(config.floor_code),
        ]
