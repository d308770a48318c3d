"""The coverage bins of a front end: its pulses, its baseline and its traffic."""

from collections.abc import Iterator

import numpy as np

from .bins import BinGroup, Hits, PlannedBin, Subject, unless
from .outcome import Outcome
from .tolerance import Allowed


class PulseBins(BinGroup):
    """The corners of a stream that came out as frames."""

    def __init__(self, subject: Subject) -> None:
        super().__init__(subject)
        self._follows_a_cut = False

    def planned(self) -> Iterator[PlannedBin]:
        subject = self._subject
        no_baseline = unless(subject.hardware.whole_config.baseline_samples, "there is no baseline")
        no_ready = subject.lacks("output", "ready")
        yield PlannedBin("a pulse one LSB past the trigger")
        yield PlannedBin("a clipped top")
        yield PlannedBin("a flat top")
        yield PlannedBin("a missing sample in a frame")
        yield PlannedBin("frames that overlap")
        yield PlannedBin("a frame that starts before the stream")
        yield PlannedBin("a baseline that has risen", no_baseline)
        yield PlannedBin("a baseline that has fallen", no_baseline)
        yield PlannedBin("a frame after a lost pulse")
        yield PlannedBin("a sample in every cycle")
        yield PlannedBin("an idle input")
        yield PlannedBin("a stalled output", no_ready)
        yield PlannedBin("a stall on a frame's last word", no_ready)
        yield PlannedBin("a reset in a pulse, then a frame")

    def hits(self, outcome: Outcome, allowed: Allowed) -> Hits:
        stream = outcome.batch.stream
        assert stream
        pulses = stream.pulses
        config = pulses.config
        assert config.trigger
        frames = np.sign(config.trigger) * pulses.frames / config.sample.lsb
        heights = np.nan_to_num(frames, nan=-np.inf)
        peak = heights.max(axis=1)
        is_clipped = pulses.clipped[:, config.length // 2]
        moves = np.diff(pulses.baseline_codes, prepend=pulses.baseline_codes[0])
        cycles_between = np.diff(outcome.accepted, axis=1)
        waits = outcome.outputs["output"].waits
        yield "a pulse one LSB past the trigger", peak == config.trigger_code + 1
        yield "a clipped top", is_clipped
        yield "a flat top", ((heights == peak[:, None]).sum(axis=1) > 1) & ~is_clipped
        yield "a missing sample in a frame", np.isnan(pulses.windows)
        yield "frames that overlap", np.diff(pulses.time, prepend=-config.length) < config.length
        yield "a frame that starts before the stream", pulses.time < config.length // 2
        yield "a baseline that has risen", moves > 0
        yield "a baseline that has fallen", moves < 0
        yield "a frame after a lost pulse", pulses.lost > 0
        yield "a sample in every cycle", (cycles_between == 1).all(axis=1)
        yield "an idle input", cycles_between > 1
        yield "a stalled output", waits > 0
        yield "a stall on a frame's last word", waits[:, -1] > 0
        yield "a reset in a pulse, then a frame", np.full(len(pulses), self._follows_a_cut)
        self._follows_a_cut = not outcome.batch.whole.all()
