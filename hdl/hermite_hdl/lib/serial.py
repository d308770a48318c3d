"""Arithmetic a bit a cycle, by shifts and adds.

Each block works on its input where it stands, and takes it only as the result leaves. So a chain
of them needs no registers in between, and the caller's other fields stay put beside it.
"""

import math
from dataclasses import dataclass
from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data

from ..fpga.tally import Tally
from .streams import StreamBlock


def serial_latency(steps: int) -> int:
    """The cycles that a serial block takes for that many bits."""
    return steps + 1


@dataclass(frozen=True)
class RootSize:
    """The widths inside a :class:`SerialRoot` whose input goes up to ``largest``."""

    largest: int
    divisor: int = 1

    @property
    def steps(self) -> int:
        """The width of the root, which is also the count of steps that find it."""
        return max(math.isqrt(self.largest // self.divisor).bit_length(), 1)

    @property
    def remainder_width(self) -> int:
        """The width of the remainder, and of what is subtracted from it."""
        return self.divisor.bit_length() + self.steps + 1


def add_step_counter(m: Module, source: Any, sink: Any, steps: int) -> tuple[Signal, Signal]:
    """Offer ``sink`` a word ``steps`` + 1 cycles after ``source`` does.

    Returns the signals that say whether the count is idle, and whether it is running.
    """
    idle = Signal(init=1)
    running = Signal()
    step = Signal(range(steps + 1))
    m.d.comb += source.ready.eq(sink.valid & sink.ready)
    with m.If(idle & source.valid):
        m.d.sync += [idle.eq(0), running.eq(1)]
    with m.If(running):
        m.d.sync += step.eq(step + 1)
        with m.If(step == steps - 1):
            m.d.sync += [step.eq(0), running.eq(0), sink.valid.eq(1)]
    with m.If(source.ready):
        m.d.sync += [sink.valid.eq(0), idle.eq(1)]
    return idle, running


class SerialProduct(StreamBlock):
    """Multiplies two unsigned words by shift and add, in a cycle for each bit of ``b``.

    Members
    -------
    input : In(stream)     ``a``, ``b``.
    output : Out(stream)   The product.
    """

    def __init__(self, a_width: int, b_width: int) -> None:
        super().__init__(data.StructLayout({"a": a_width, "b": b_width}), a_width + b_width)

    @property
    def latency(self) -> int:
        """The cycles from the operands to their product."""
        return serial_latency(len(self.input.p.b))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        a = self.input.p.a
        b = self.input.p.b
        idle, running = add_step_counter(m, self.input, self.output, len(b))
        product = Signal.like(self.output.p, reset_less=True)
        # The bits of b leave the low part as those of the product enter it.
        low = product[: len(b)]
        high = product[len(b) :]
        with m.If(idle):
            m.d.sync += product.eq(b)
        with m.Elif(running):
            m.d.sync += product.eq(Cat(low[1:], Mux(low[0], high + a, high)))
        m.d.comb += self.output.p.eq(product)
        return m

    @staticmethod
    def count_logic(tally: Tally, a_width: int, b_width: int) -> None:
        """Add the accumulator and the step counter to a cost estimate."""
        width = a_width + b_width
        tally.counter(b_width)
        tally.add(adders=a_width + 1, gates=width + 5, registers=width + 3)


class ScaledRatio(StreamBlock):
    """Finds ``factor`` × ``part`` / ``whole``, in a cycle for each of the ratio's bits.

    The ratio is first rounded down to ``fraction`` bits. ``part`` must be at most ``whole``, and
    if they are equal, the ratio is all ones. The output holds until the next input.

    Members
    -------
    input : In(stream)     ``part``, ``whole``, ``factor``.
    output : Out(stream)   ``product``, which is the result's lowest ``kept`` bits, and ``more``,
                           which says that a higher bit is set.
    """

    def __init__(self, width: int, factor_width: int, fraction: int, kept: int) -> None:
        self._fraction = fraction
        operands = data.StructLayout({"part": width, "whole": width, "factor": factor_width})
        super().__init__(operands, data.StructLayout({"product": kept, "more": 1}))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        given = self.input.p
        result = self.output.p
        # Each bit of the ratio joins the product a step later, which keeps the two adders apart.
        idle, running = add_step_counter(m, self.input, self.output, self._fraction + 1)
        bit = Signal(reset_less=True)
        # Kept inverted, the remainder needs an adder and no subtractor, which is smaller.
        inverted = Signal.like(given.part, name="inverted_remainder", reset_less=True)
        doubled = Cat(1, inverted, 1).as_signed()
        left = doubled + given.whole
        fits = left[-1]
        grown = result.product.shift_left(1) + Mux(bit, given.factor, 0)
        with m.If(idle & self.input.valid):
            m.d.sync += [inverted.eq(~given.part), bit.eq(0), result.eq(0)]
        with m.Elif(running):
            m.d.sync += [
                inverted.eq(Mux(fits, left, doubled)),
                bit.eq(fits),
                result.product.eq(grown),
                result.more.eq(result.more | grown[len(result.product) :].any()),
            ]
        return m


class SerialRoot(StreamBlock):
    """Finds the square root of x / ``divisor``, rounded down, in a cycle for each of its bits.

    That is the largest q with q² ``divisor`` ≤ x, for x up to ``largest``.

    Members
    -------
    input : In(stream)     x.
    output : Out(stream)   q.
    """

    def __init__(self, largest: int, divisor: int = 1) -> None:
        self._size = RootSize(largest, divisor)
        super().__init__(max(largest.bit_length(), 1), self._size.steps)

    @property
    def latency(self) -> int:
        """The cycles from x to its root."""
        return serial_latency(len(self.output.p))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        divisor = self._size.divisor
        steps = self._size.steps
        idle, running = add_step_counter(m, self.input, self.output, steps)
        width = self._size.remainder_width
        unread = Signal(2 * steps, reset_less=True)
        remainder = Signal(width, reset_less=True)
        # divisor ((2q + 1)² − (2q)²) for the bits q so far: what a 1 as the next bit would cost.
        trial = Signal(width, reset_less=True)
        root = Signal(steps, reset_less=True)

        widened = Cat(unread[-2:], remainder)
        left = widened - trial
        fits = ~left[-1]
        with m.If(idle):
            m.d.sync += [Cat(unread, remainder).eq(self.input.p), trial.eq(divisor)]
        with m.Elif(running):
            doubled = trial.shift_left(1)
            m.d.sync += [
                unread.eq(unread.shift_left(2)),
                remainder.eq(Mux(fits, left, widened)),
                trial.eq(Mux(fits, doubled + 3 * divisor, doubled - divisor)),
                root.eq(Cat(fits, root)),
            ]
        m.d.comb += self.output.p.eq(root)
        return m

    @staticmethod
    def count_logic(tally: Tally, size: RootSize) -> None:
        """Add a root of that size to a cost estimate."""
        steps = size.steps
        width = size.remainder_width
        tally.counter(steps)
        tally.add(
            adders=3 * width, gates=2 * steps + 3 * width + 5, registers=3 * steps + 2 * width + 3
        )


class SerialReciprocal(StreamBlock):
    """Finds 1 / d, rounded down in d's own format, in a cycle for each of its bits.

    d must be at least 2 ** -``least``.

    Members
    -------
    input : In(stream)     d, with ``fraction`` fraction bits.
    output : Out(stream)   1 / d.
    """

    def __init__(self, width: int, fraction: int, least: int) -> None:
        self._least = 1 << (fraction - least)
        super().__init__(width, fraction + least + 1)

    @property
    def latency(self) -> int:
        """The cycles from d to its reciprocal."""
        return serial_latency(len(self.output.p))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        idle, running = add_step_counter(m, self.input, self.output, len(self.output.p))
        # The remainder is kept inverted, as in ScaledRatio.
        inverted = Signal(len(self.input.p) + 1, reset_less=True)
        quotient = Signal.like(self.output.p, reset_less=True)
        left = Cat(inverted, 1).as_signed() + self.input.p
        fits = left[-1]
        with m.If(idle):
            m.d.sync += inverted.eq(~self._least)
        with m.Elif(running):
            m.d.sync += [
                inverted.eq(Cat(1, Mux(fits, left, inverted))),
                quotient.eq(Cat(fits, quotient)),
            ]
        m.d.comb += self.output.p.eq(quotient)
        return m
