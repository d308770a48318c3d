"""Rounding and overflow, as ``hermite_model.fixedpoint.casts`` does them."""

from amaranth import Const, Module, Mux, Shape, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from hermite_model import Format, Overflow, Rounding

from ..fpga.tally import Tally
from .pipeline import delayed


def shape_of(fmt: Format) -> Shape:
    """The Amaranth shape of a format's codes."""
    return Shape(fmt.width, fmt.signed)


def index_shape(count: int) -> range:
    """The shape of an index into ``count`` things. It has at least one bit, even for one thing."""
    return range(max(count, 2))


def drop_bits(value: Value, count: int, rounding: Rounding) -> Value:
    """Divide ``value`` by 2 ** ``count``, and round. A negative count appends zeros."""
    if count <= 0:
        return value.shift_left(-count)
    if len(value) <= count:
        value = value | Const(0, Shape(count + 1, value.shape().signed))
    kept = value.shift_right(count)
    half = value[count - 1]  # the highest bit that is dropped
    rest = value[: count - 1].any()  # whether any lower one is set
    match rounding:
        case Rounding.FLOOR:
            return kept
        case Rounding.HALF_UP:
            return kept + half
        case Rounding.HALF_EVEN:
            return kept + (half & (rest | kept[0]))
        case Rounding.TOWARD_ZERO:
            return kept + (_negative(value) & (half | rest))
        case Rounding.CEILING:
            return kept + (half | rest)
        case Rounding.HALF_AWAY:
            return kept + (half & (rest | ~_negative(value)))


def outside(value: Value, target: Format) -> Value:
    """A bit that is high when ``value`` does not fit ``target``.

    ``value`` must be signed if ``target`` is.
    """
    if len(value) <= target.width:
        return Const(0)
    if not target.signed:
        return value[target.width :].any()
    # A signed value fits if the target's sign bit and all the bits above it are equal.
    top = value[target.width - 1 :]
    return top.any() & ~top.all()


def saturated(value: Value, target: Format) -> Value:
    """Clamp ``value`` to the range of ``target``."""
    limit = Mux(_negative(value), target.min_code, target.max_code)
    return Mux(outside(value, target), limit, value)


def _negative(value: Value) -> Value:
    return value[-1] if value.shape().signed else Const(0)


class Cast(wiring.Component):
    """Rounds a word to the format ``target``, then saturates or wraps it: one word each cycle.

    Members
    -------
    value : In(source)
    result : Out(target)
    outside : Out(1)   The rounded value was out of range.
    """

    latency = 2

    def __init__(
        self, source: Format, target: Format, rounding: Rounding, overflow: Overflow
    ) -> None:
        self._dropped_bits = source.fraction - target.fraction
        self._target = target
        self._rounding = rounding
        self._overflow = overflow
        super().__init__(
            {"value": In(shape_of(source)), "result": Out(shape_of(target)), "outside": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        shortened = drop_bits(self.value, self._dropped_bits, self._rounding)
        rounded = delayed(m, shortened, name="rounded")
        beyond = outside(rounded, self._target)
        if self._overflow is Overflow.WRAP:
            result = rounded
        elif self._overflow is Overflow.SYMMETRIC:
            low, high = self._overflow.limits(self._target)
            beyond |= rounded == low - 1
            result = Mux(beyond, Mux(_negative(rounded), low, high), rounded)
        else:
            result = saturated(rounded, self._target)
        m.d.sync += [self.result.eq(result), self.outside.eq(beyond)]
        return m

    @staticmethod
    def count_logic(
        tally: Tally,
        *,
        source_width: int,
        dropped_bits: int,
        target_width: int,
        rounding: Rounding,
        overflow: Overflow,
    ) -> None:
        """Add a cast in the given modes to a cost estimate."""
        dropped = min(max(dropped_bits, 0), source_width - 1)
        kept = source_width - dropped
        tally.add(registers=kept + target_width + 1)
        # Counted even where no bit is dropped, so that a finer coefficient never looks cheaper.
        if rounding is not Rounding.FLOOR:
            tally.add(adders=kept)
        if rounding not in (Rounding.FLOOR, Rounding.HALF_UP):
            tally.add(gates=dropped / 3)
        if overflow is not Overflow.WRAP:
            tally.add(gates=target_width)
        if overflow is Overflow.SYMMETRIC:
            tally.add(gates=target_width / 3)

    @staticmethod
    def count_logic_by_width(tally: Tally, width: int) -> None:
        """Add a cast that rounds and saturates to a cost estimate, by its result's width alone."""
        tally.add(adders=width + 2, gates=width + 6, registers=2 * width + 3)


def nearest_cast(source: Format, target: Format) -> Cast:
    """Make a cast that rounds to the nearest code, with ties to even, and saturates."""
    return Cast(source, target, Rounding.HALF_EVEN, Overflow.SATURATE)
