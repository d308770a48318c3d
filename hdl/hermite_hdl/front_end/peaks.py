"""The front end's trigger, and its search for the centre of a pulse."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from hermite_model import Config
from hermite_model.fixed.front_end import samples_after

from ..fpga.tally import Tally
from ..lib.casts import shape_of
from ..lib.pipeline import delayed


class PeakFinder(wiring.Component):
    """Finds the last sample of each pulse's frame, as the fixed model's ``PeakFinder`` does.

    Members
    -------
    sample : In         A sample, one cycle before its ``step``.
    step : In(1)
    present : In(1)     The sample is not missing.
    baseline : In, has_baseline : In(1)
    closed : Out(1)     From the cycle after a step to the next step: its sample ended a frame.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        sample = In(shape_of(config.sample))
        super().__init__(
            {
                "sample": sample,
                "step": In(1),
                "present": In(1),
                "baseline": sample,
                "has_baseline": In(1),
                "closed": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        sample = delayed(m, self._upward(self.sample), name="upward")
        lowered = delayed(m, self._upward(self.sample) - config.trigger_code, name="lowered")
        searching = Signal()
        valley = Signal(sample.shape(), init=config.sample.min_code)
        peak = Signal(sample.shape(), reset_less=True)
        after = samples_after(config)
        # For the next sample: its distance from the centre, and from the first sample at the peak.
        since_centre = Signal(range(after + 2), reset_less=True)
        since_first = Signal(range(2 * after + 3), reset_less=True)
        since_middle = since_first[1:]
        # Whether that sample ends the frame. For a fast clock, these are found a step ahead.
        ends_if_level = Signal(reset_less=True)
        ends_if_lower = Signal(reset_less=True)

        passes = (lowered > self._upward(self.baseline)) & (lowered > valley)
        triggers = self.present & self.has_baseline & passes
        takes_peak = Signal()
        # Each sample is compared a cycle early, with both values that the peak may then have.
        coming = self._upward(self.sample)
        is_above = Mux(
            delayed(m, self.step & takes_peak, name="took_peak"),
            delayed(m, coming > sample, name="above_sample"),
            delayed(m, coming > peak, name="above_peak"),
        )
        is_higher = self.present & is_above
        m.d.comb += takes_peak.eq(~searching | is_higher)
        is_level = self.present & (sample == peak)
        closes = searching & ~is_higher & Mux(is_level, ends_if_level, ends_if_lower)

        with m.If(self.step):
            m.d.sync += [
                self.closed.eq(closes),
                searching.eq(Mux(searching, ~closes, triggers)),
            ]
            with m.If(self.present & (searching | (sample < valley))):
                m.d.sync += valley.eq(sample)
            with m.If(takes_peak):
                m.d.sync += [peak.eq(sample), since_centre.eq(1), since_first.eq(1)]
                m.d.sync += [ends_if_level.eq(0), ends_if_lower.eq(0)]
            with m.Else():
                m.d.sync += [
                    since_centre.eq(Mux(is_level, since_middle + 1, since_centre + 1)),
                    since_first.eq(since_first + 1),
                    ends_if_level.eq(since_first >= 2 * after - 1),
                    ends_if_lower.eq(
                        Mux(is_level, since_middle == after - 1, since_centre == after - 1)
                    ),
                ]
        return m

    def _upward(self, value: Value) -> Value:
        """Invert a code if the pulses go down. That negates every difference of two codes."""
        assert self._config.trigger
        return value if self._config.trigger > 0 else ~value

    @staticmethod
    def count_logic(tally: Tally, config: Config) -> None:
        """Add the comparisons, the peak, the valley and the counters to a cost estimate."""
        width = config.sample.width
        tally.counter(config.length // 2)
        tally.counter(config.length)
        tally.add(adders=6 * width, gates=2 * width + 12, registers=4 * width + 3)
