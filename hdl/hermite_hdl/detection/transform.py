"""Step 2 of the algorithm in hardware: the forward Hermite transform (eq. 5)."""

import math
from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data

from hermite_model import Config
from hermite_model.fixed.transform import transform_of

from ..fpga.tally import Tally
from ..lib.casts import Cast, index_shape, shape_of
from ..lib.pipeline import delayed
from ..lib.streams import Fifo, StreamBlock, connect_handshake, copy_fields, transfers
from .fold import Fold
from .lanes import (
    Lanes,
    group_count,
    is_paired,
    lane_words,
    lanes_latency,
    sum_width,
    sums_at_once,
)


class TransformSize:
    """The interval and the FIFOs' depths of one configuration's :class:`Transform`."""

    def __init__(self, config: Config) -> None:
        self.interval = lane_words(config)
        """The cycles from one frame to the next."""
        self.to_output = lanes_latency(config) + Cast.latency + Fifo.latency
        """The cycles from a group's last address to its first coefficient."""
        self.words = sums_at_once(config) + self.to_output + 1
        """The most coefficients that may be on their way out."""
        self.frames = 2 + math.ceil(self.words / self.interval)
        """The most frames under way: one in each of the two buffers, and those on their way out."""


class Transform(StreamBlock):
    """Computes c = H y with ``lanes`` multipliers, in ⌈P / lanes⌉ ⌈M/2⌉ cycles a frame.

    The lanes cannot stall, so a group closes only once the output FIFO has room for its words.

    Members
    -------
    input : In(stream)     ``sample`` and ``last``, M a frame; on the last word, ``frame``.
    output : Out(stream)   ``coefficient`` and ``last``. On the last word, ``overflow`` for the
                           whole frame, and ``frame`` as it came in.
    """

    def __init__(self, config: Config, frame: data.Layout) -> None:
        self._config = config
        self._frame = frame
        self._word = {"coefficient": shape_of(config.coefficient), "overflow": 1, "last": 1}
        super().__init__(
            data.StructLayout({"sample": shape_of(config.sample), "last": 1, "frame": frame}),
            data.StructLayout(self._word | {"frame": frame}),
        )

    @property
    def interval(self) -> int:
        """The cycles from one frame to the next."""
        return TransformSize(self._config).interval

    @property
    def latency(self) -> int:
        """The cycles from a frame's last sample to its last coefficient."""
        return self.interval + TransformSize(self._config).to_output + self._last_group_size - 1

    @property
    def spread(self) -> int:
        """The cycles from a frame's first coefficient to its last."""
        first_closing = self.interval if is_paired(self._config) else self._config.half_length
        return self.interval - first_closing + self._last_group_size - 1

    @property
    def _last_group_size(self) -> int:
        return self._config.highest_order % sums_at_once(self._config) + 1

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        size = TransformSize(config)
        m.submodules.fold = fold = Fold(config, shape_of(config.sample))
        m.submodules.lanes = lanes = Lanes(config)
        m.submodules.words = words = Fifo(data.StructLayout(self._word), size.words)
        m.submodules.frames = frames = Fifo(self._frame, size.frames)

        m.d.comb += [
            self.input.ready.eq(fold.samples.ready & frames.input.ready),
            fold.samples.valid.eq(self.input.valid & frames.input.ready),
            fold.samples.p.eq(self.input.p.sample),
            frames.input.valid.eq(transfers(self.input) & self.input.p.last),
            frames.input.p.eq(self.input.p.frame),
            lanes.early.eq(fold.early),
            lanes.late.eq(fold.late),
        ]
        self._schedule(m, fold, lanes, depth=size.words)
        self._collect(m, lanes, fold.discard, words.input)

        connect_handshake(m, words.output, self.output)
        copy_fields(m, words.output.p, self.output.p)
        m.d.comb += [
            self.output.p.frame.eq(frames.output.p),
            frames.output.ready.eq(transfers(self.output) & self.output.p.last),
        ]
        return m

    def _schedule(self, m: Module, fold: Fold, lanes: Lanes, depth: int) -> None:
        """Step through each group's terms, and count the room in a FIFO of ``depth`` words."""
        config = self._config
        group = Signal(index_shape(group_count(config)))
        last_term = Signal(init=config.half_length == 1)
        last_group = Signal(init=group_count(config) == 1)
        room = Signal(range(depth + 1), init=depth)
        sums = sums_at_once(config)
        next_is_last = fold.index == config.half_length - 2
        has_room = room >= sums
        if is_paired(config):
            next_is_last = fold.index == Mux(
                last_group, config.half_length - 3, config.half_length - 2
            )
            has_room &= last_group
            m.d.comb += lanes.parking.eq(fold.full & last_term & ~last_group)
        group_ends = lanes.closing | lanes.parking
        m.d.comb += [
            lanes.closing.eq(fold.full & last_term & has_room),
            lanes.term.eq((fold.full & ~last_term) | group_ends),
            lanes.odd.eq(group[0]),
            fold.discard.eq(lanes.closing & last_group),
        ]
        freed = room + transfers(self.output)
        m.d.sync += room.eq(freed)
        with m.If(lanes.term):
            m.d.sync += [
                fold.index.eq(fold.index + 1),
                last_term.eq(next_is_last),
                lanes.address.eq(lanes.address + 1),
            ]
        with m.If(group_ends):
            m.d.sync += [
                fold.index.eq(0),
                last_term.eq(last_term.init),
                group.eq(group + 1),
                last_group.eq(group == group_count(config) - 2),
            ]
        with m.If(lanes.closing):
            m.d.sync += room.eq(freed - Mux(last_group, self._last_group_size, sums))
        with m.If(fold.discard):
            m.d.sync += [group.eq(0), last_group.eq(last_group.init), lanes.address.eq(0)]

    def _collect(self, m: Module, lanes: Lanes, discard: Signal, words: Any) -> None:
        """Cast the sums as they leave the lanes, and send them on the stream ``words``."""
        config = self._config
        m.submodules.cast = cast = Cast(
            transform_of(config).sum, config.coefficient, config.rounding, config.overflow
        )
        sums = sums_at_once(config)
        # These come one cycle before a group's first coefficient.
        delay = lanes.latency + Cast.latency - 1
        closed = delayed(m, lanes.closing, delay, name="closed", reset=True)
        ended = delayed(m, discard, delay, name="ended")
        waiting = Signal(range(sums + 1))  # the group's coefficients that are still to come
        ending = Signal()  # the group is the frame's last
        overflow = Signal()
        m.d.comb += [
            cast.value.eq(lanes.result),
            words.valid.eq(waiting != 0),
            words.p.coefficient.eq(cast.result),
            words.p.overflow.eq(overflow | cast.outside),
            words.p.last.eq(ending & (waiting == 1)),
        ]
        with m.If(words.valid):
            m.d.sync += [waiting.eq(waiting - 1), overflow.eq(words.p.overflow & ~words.p.last)]
        with m.If(closed):
            size = Mux(ended, self._last_group_size, sums)
            m.d.sync += [waiting.eq(size), ending.eq(ended)]

    @staticmethod
    def count_logic(tally: Tally, config: Config, *, frame_bits: int) -> None:
        """Add the buffers, the lanes, the cast, the FIFOs and the counters to a cost estimate.

        ``frame_bits`` bits travel with each frame.
        """
        size = TransformSize(config)
        Fold.count_logic(tally, config)
        Lanes.count_logic(tally, config)
        sum_fraction = config.sample.fraction + config.basis.fraction
        Cast.count_logic(
            tally,
            source_width=sum_width(config),
            dropped_bits=sum_fraction - config.coefficient.fraction,
            target_width=config.coefficient.width,
            rounding=config.rounding,
            overflow=config.overflow,
        )
        tally.fifo(size.words, config.coefficient.width + 2)
        tally.fifo(size.frames, frame_bits)
        tally.counter(group_count(config) - 1)  # the group
        tally.counter(config.half_length - 1)  # the sample
        tally.counter(size.interval - 1)  # the address in the tables
        for _ in ("up", "down"):
            tally.counter(size.words)  # the room in the FIFO
        tally.counter(sums_at_once(config))  # the sums that wait to leave
        tally.add(gates=12, registers=30)
