"""The delay line of the front end, and the running mean behind it."""

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from hermite_model import Config
from hermite_model.fixed.front_end import QUICK_SAMPLES, QUICK_TIME_CONSTANT

from ..fpga.tally import Tally
from ..lib.casts import shape_of
from ..lib.pipeline import delayed
from ..lib.rom import NO_COLLISIONS


def marked_layout(config: Config) -> data.StructLayout:
    """A converter's sample, and whether it is ``usable``: neither missing nor at a rail."""
    return data.StructLayout({"sample": shape_of(config.sample), "usable": 1})


class DelayLine(wiring.Component):
    """Gives each sample again, M samples later. Those before the first are not usable.

    Members
    -------
    step : In(1)    A sample comes.
    newest : In     That sample, one cycle after ``step``.
    oldest : Out    The one M before it, two cycles after ``step``.
    """

    def __init__(self, config: Config) -> None:
        self._length = config.length
        word = marked_layout(config)
        super().__init__({"step": In(1), "newest": In(word), "oldest": Out(word)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.words = words = Memory(
            shape=self.newest.shape().size, depth=self._length, init=[], attrs=NO_COLLISIONS
        )
        write = words.write_port()
        read = words.read_port()
        place = Signal(range(self._length))
        is_full = Signal()
        with m.If(self.step):
            m.d.sync += place.eq(place + 1)
            with m.If(place == self._length - 1):
                m.d.sync += [place.eq(0), is_full.eq(1)]
        m.d.comb += [
            read.addr.eq(place),
            write.addr.eq(delayed(m, place, name="written_place")),
            write.data.eq(self.newest),
            write.en.eq(delayed(m, self.step, name="writing", reset=True)),
        ]
        was_full = delayed(m, is_full, name="was_full")
        stored = data.View(self.oldest.shape(), read.data)
        m.d.sync += [
            self.oldest.sample.eq(stored.sample),
            self.oldest.usable.eq(stored.usable & was_full),
        ]
        return m

    @staticmethod
    def count_logic(tally: Tally, config: Config) -> None:
        """Add the memory and its place to a cost estimate."""
        width = config.sample.width + 1
        tally.memory(config.length, width, collides=False)
        tally.counter(config.length - 1)
        tally.add(gates=4, registers=width + config.length.bit_length() + 3)


class RunningMean(wiring.Component):
    """The baseline, as the fixed model's ``RunningMean`` has it.

    Members
    -------
    start : In(1), first : In    Set the baseline to ``first``, unless that has been done.
    add : In(1), sample : In     Move the baseline toward ``sample``.
    baseline : Out
    has_started : Out(1)
    """

    def __init__(self, config: Config) -> None:
        self._time_constant = config.baseline_samples
        sample = shape_of(config.sample)
        super().__init__(
            {
                "start": In(1),
                "first": In(sample),
                "add": In(1),
                "sample": In(sample),
                "baseline": Out(sample),
                "has_started": Out(1, init=self._time_constant == 0),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        if not self._time_constant:
            return m
        fraction = self._time_constant.bit_length() - 1
        total = Signal(len(self.baseline) + fraction, reset_less=True)
        m.d.comb += self.baseline.eq(total[fraction:])

        gained = self.sample
        given_up = self.baseline
        if self._time_constant > QUICK_TIME_CONSTANT:
            shift = (self._time_constant // QUICK_TIME_CONSTANT).bit_length() - 1
            seen = Signal(range(QUICK_SAMPLES + 1))
            is_settled = seen[-1]
            with m.If(self.add & ~is_settled):
                m.d.sync += seen.eq(seen + 1)
            gained = Mux(is_settled, gained, gained.shift_left(shift))
            given_up = Mux(is_settled, given_up, given_up.shift_left(shift))

        with m.If(~self.has_started):
            half = Const(self._time_constant // 2, fraction)
            m.d.sync += [total.eq(Cat(half, self.first)), self.has_started.eq(self.start)]
        with m.Elif(self.add):
            m.d.sync += total.eq(total + gained - given_up)
        return m

    @staticmethod
    def count_logic(tally: Tally, config: Config) -> None:
        """Add the sum and the count of its first samples to a cost estimate."""
        if config.baseline_samples:
            width = config.sample.width + config.baseline_samples.bit_length() - 1
            tally.counter(QUICK_SAMPLES)
            tally.add(adders=2 * width, gates=3 * width, registers=width + 1)
