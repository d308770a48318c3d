# amaranth: UnusedElaboratable=no
"""The front end's blocks, joined up."""

from amaranth import Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from hermite_model import Config
from hermite_model.fixed.front_end import LOST_BITS, TIME_BITS, samples_after

from ..fpga.tally import Tally
from ..lib.casts import shape_of
from ..lib.pipeline import delayed
from .baseline import DelayLine, RunningMean
from .peaks import PeakFinder
from .queue import FrameQueue


def converter_signature(config: Config) -> wiring.Signature:
    """The samples of a converter: a stream that has no ready, since it cannot be stalled."""
    word = data.StructLayout({"sample": shape_of(config.sample), "missing": 1})
    return wiring.Signature({"payload": Out(word), "valid": Out(1)})


def stamp_layout(config: Config) -> data.StructLayout:
    """What each frame says of its pulse."""
    return data.StructLayout(
        {"time": TIME_BITS, "lost": LOST_BITS, "baseline": shape_of(config.sample)}
    )


class FrontEnd(wiring.Component):
    """Cuts a frame about each pulse of a stream: the fixed model's ``Pulses``, bit for bit.

    The samples pass a delay line of M. As a frame's last sample goes in, its first is about to come
    out. What comes out then goes either into the queue of frames, or into the baseline.

    Members
    -------
    input : In             ``valid``, and a ``payload`` of ``sample`` and ``missing``, in any cycle.
    output : Out(stream)   M words for each frame, less its baseline.
    stamp : Out, stamped : Out(1)   A frame was queued, with this ``time``, ``lost``, ``baseline``.
    has_room : In(1)       There is room for a stamp. It may take two cycles to follow ``stamped``.
    """

    _STEP_DELAY = 3
    latency = _STEP_DELAY + 1 + FrameQueue.latency
    """The cycles from a sample until the one that it pushes out of the delay line is offered."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._queue = FrameQueue(config.framed)
        super().__init__(
            {
                "input": In(converter_signature(config)),
                "output": Out(self._queue.output.signature),
                "stamp": Out(stamp_layout(config)),
                "stamped": Out(1),
                "has_room": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        m.submodules.delay = delay = DelayLine(config)
        m.submodules.mean = mean = RunningMean(config)
        m.submodules.peaks = peaks = PeakFinder(config)
        m.submodules.queue = queue = self._queue
        wiring.connect(m, queue.output, wiring.flipped(self.output))

        taken = delayed(m, self.input.valid, name="taken", reset=True)
        sample = delayed(m, self.input.payload.sample, name="sample")
        present = delayed(m, ~self.input.payload.missing, name="present")
        at_rail = (sample == config.sample.min_code) | (sample == config.sample.max_code)
        m.d.comb += delay.step.eq(taken)
        m.d.sync += [delay.newest.sample.eq(sample), delay.newest.usable.eq(present & ~at_rail)]

        # In each step, the blocks see one sample, and the one that it pushes out of the delay line.
        step = delayed(m, taken, self._STEP_DELAY - 1, name="step", reset=True)
        oldest = delay.oldest
        is_framed = self._for_a_frame(m, step, peaks.closed, name="framed")
        m.d.comb += [
            peaks.sample.eq(delay.newest.sample),
            peaks.step.eq(step),
            peaks.present.eq(delayed(m, present, 2, name="still_present")),
            peaks.baseline.eq(mean.baseline),
            peaks.has_baseline.eq(mean.has_started),
            mean.start.eq(step & delayed(m, delay.newest.usable, name="usable")),
            mean.first.eq(delayed(m, delay.newest.sample, name="first")),
            mean.add.eq(step & oldest.usable & ~is_framed),
            mean.sample.eq(oldest.sample),
        ]

        has_room = self.has_room & queue.has_room
        is_kept = peaks.closed & has_room
        m.d.sync += [
            queue.write.eq(step & self._for_a_frame(m, step, is_kept, name="kept")),
            queue.starts.eq(step & is_kept),
            queue.word.sample.eq(oldest.sample - mean.baseline),
            queue.word.missing.eq(~oldest.usable),
        ]
        self._stamp(m, step, mean.baseline, is_lost=peaks.closed & ~has_room)
        return m

    def _for_a_frame(self, m: Module, step: Value, begins: Value, *, name: str) -> Value:
        """A flag that is high in the step in which ``begins`` is, and in the M − 1 after it."""
        steps_left = Signal(range(self._config.length), name=f"{name}_left", reset_less=True)
        goes_on = Signal(name=name)
        with m.If(step):
            m.d.sync += steps_left.eq(steps_left - 1)
            with m.If(begins):
                m.d.sync += [steps_left.eq(self._config.length - 1), goes_on.eq(1)]
            with m.Elif(steps_left == 1):
                m.d.sync += goes_on.eq(0)
        return begins | goes_on

    def _stamp(self, m: Module, step: Value, baseline: Value, *, is_lost: Value) -> None:
        """Count the samples and the lost pulses. The stamp is read in the cycle after its step."""
        # A frame is queued in the step after that of its last sample, which is counted by then.
        steps_after_centre = samples_after(self._config) + 2
        time = Signal(TIME_BITS, init=(1 << TIME_BITS) - steps_after_centre)
        lost = Signal(LOST_BITS)
        with m.If(step):
            m.d.sync += time.eq(time + 1)
        with m.If(delayed(m, step & is_lost, name="losing", reset=True)):
            m.d.sync += lost.eq(lost + 1)
        m.d.comb += [
            self.stamped.eq(self._queue.starts),
            self.stamp.time.eq(time),
            self.stamp.lost.eq(lost),
            self.stamp.baseline.eq(baseline),
        ]

    @staticmethod
    def count_logic(tally: Tally, config: Config) -> None:
        """Add the front end's blocks to a cost estimate."""
        width = config.sample.width
        DelayLine.count_logic(tally, config)
        RunningMean.count_logic(tally, config)
        PeakFinder.count_logic(tally, config)
        FrameQueue.count_logic(tally, config.framed)
        for _ in ("framed", "kept"):
            tally.counter(config.length - 1)
        counted_bits = TIME_BITS + LOST_BITS
        tally.add(adders=counted_bits + width, gates=width, registers=counted_bits + 4 * width + 15)
