"""The first block of every core, which cuts the input stream into frames of exactly M samples."""

from amaranth import Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In

from hermite_model import Config

from ..fpga.tally import Tally
from ..lib.casts import shape_of
from ..lib.streams import StreamBlock, StreamRegister, transfers


def sample_layout(config: Config) -> data.StructLayout:
    """The layout of one word of any core's input."""
    return data.StructLayout({"sample": shape_of(config.sample), "missing": 1, "last": 1})


def frame_layout(config: Config, settings: data.Layout | None = None) -> data.StructLayout:
    """The layout of what travels with each frame: its gaps, framing error and any ``settings``."""
    fields = {"gaps": range(config.length + 1), "framing_error": 1}
    if settings is not None:
        fields["settings"] = settings
    return data.StructLayout(fields)


class Framer(StreamBlock):
    """Cuts the input into frames of exactly M samples, and counts the gaps in each.

    A frame ends at ``last`` or at its Mth word. After an early ``last`` the rest is missing.
    Without ``tlast``, the block only counts words.

    Members
    -------
    input : In(stream)     ``sample``, ``missing``, ``last``.
    output : Out(stream)   ``sample``, which is 0 if ``missing``, and ``last``. On the last word,
                           ``frame`` has the count of ``gaps``, and ``framing_error``,
                           and ``settings`` as they stood at the first word.
    settings : In          Only if it is given a layout.
    hold : In(1)           Start no frame.
    """

    latency = StreamRegister.latency

    def __init__(self, config: Config, *, tlast: bool, settings: data.Layout | None = None) -> None:
        self._length = config.length
        self._tlast = tlast
        self.frame = frame_layout(config, settings)
        word = {"sample": shape_of(config.sample), "missing": 1, "last": 1, "frame": self.frame}
        members = {"hold": In(1)}
        if settings is not None:
            members["settings"] = In(settings)
        super().__init__(sample_layout(config), data.StructLayout(word), **members)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.register = register = StreamRegister(self.output.p.shape())
        wiring.connect(m, register.output, wiring.flipped(self.output))
        word = register.input

        index = Signal(range(self._length))
        gaps = Signal(range(self._length))
        last = Signal()
        padding = Signal()  # the frame ended early, and is being filled up with gaps
        first = Signal(init=1)
        missing = padding | self.input.p.missing
        held = first & self.hold
        ends = self.input.p.last if self._tlast else last
        m.d.comb += [
            self.input.ready.eq(word.ready & ~padding & ~held),
            word.valid.eq((self.input.valid & ~held) | padding),
            word.p.sample.eq(Mux(missing, 0, self.input.p.sample)),
            word.p.missing.eq(missing),
            word.p.last.eq(last),
            word.p.frame.gaps.eq(gaps + missing),
            word.p.frame.framing_error.eq(padding | ~ends),
        ]
        if "settings" in self.frame.members:
            settings = Signal.like(self.settings, reset_less=True)
            m.d.comb += word.p.frame.settings.eq(settings)
            with m.If(first):
                m.d.sync += settings.eq(self.settings)
        with m.If(transfers(word)):
            m.d.sync += [
                index.eq(index + 1),
                first.eq(last),
                last.eq(index == self._length - 2),
                gaps.eq(word.p.frame.gaps),
                padding.eq(padding | ends),
            ]
            with m.If(last):
                m.d.sync += [index.eq(0), last.eq(0), gaps.eq(0), padding.eq(0)]
        return m

    @staticmethod
    def count_logic(tally: Tally, config: Config, *, frame_bits: int) -> None:
        """Add the block to a cost estimate. ``frame_bits`` bits travel with each frame."""
        tally.counter(config.length - 1)
        tally.add(gates=8, registers=config.sample.width + frame_bits + 5)
