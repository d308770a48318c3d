"""Registers for datapaths that never stall."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value

PRODUCT_LATENCY = 2
"""The cycles that :func:`registered_product` takes."""


def delayed(m: Module, value: Any, cycles: int = 1, *, name: str, reset: bool = False) -> Any:
    """Delay ``value`` by that many clock cycles. Only control signals need ``reset``."""
    for stage in range(cycles):
        register = Signal(value.shape(), name=f"{name}_{stage}", reset_less=not reset)
        m.d.sync += register.eq(value)
        value = register
    return value


def registered_product(m: Module, a: Value, b: Value, *, name: str) -> Value:
    """Multiply ``a`` by ``b``, with two registers behind the product.

    Yosys 0.69 moves both registers into an iCE40's DSP block, and then silently drops the
    multiplier, unless the first is kept.
    """
    first = delayed(m, a * b, name=f"{name}_first")
    first.attrs["keep"] = 1
    return delayed(m, first, name=name)


def constant_product(value: Value, constant: int) -> Value:
    """Multiply an unsigned word by a constant of at least 1, with adders and no multiplier.

    A run of three or more ones in the constant costs only one subtraction.
    """
    terms = []  # the place of each power of two, and whether it is subtracted
    rest = constant
    for bit in range(constant.bit_length() + 1):
        next_three = (rest >> bit) & 0b111
        if next_three == 0b111:
            terms.append((bit, True))
            rest += 1 << bit
        elif next_three & 1:
            terms.append((bit, False))

    highest_bit, _ = terms.pop()
    total = value.shift_left(highest_bit)
    for bit, is_subtracted in reversed(terms):
        if is_subtracted:
            total -= value.shift_left(bit)
        else:
            total += value.shift_left(bit)
    return total[: len(value) + constant.bit_length()]


def add_or_subtract(total: Value, term: Value, minus: Value) -> Value:
    """Add the signed ``term`` to ``total``, or if ``minus`` subtract it, with one adder.

    The carry that completes the negation enters through an extra lowest bit.
    """
    addend = Mux(minus, ~term, term)
    with_carry = Cat(minus, total) + Cat(minus, addend).as_signed()
    return with_carry[1:]


def tree_latency(terms: int) -> int:
    """The cycles that :func:`tree_sum` takes for that many terms."""
    return (terms - 1).bit_length()


def tree_sum(m: Module, terms: Sequence[Value], *, name: str) -> Value:
    """Add ``terms`` in a pipelined tree, two at a time, in :func:`tree_latency` cycles."""
    for level in range(tree_latency(len(terms))):
        sums: list[Value] = []
        for start in range(0, len(terms), 2):
            total = terms[start]
            if start + 1 < len(terms):
                total += terms[start + 1]
            sums.append(delayed(m, total, name=f"{name}_{level}_{len(sums)}"))
        terms = sums
    return terms[0]


def accumulate(
    m: Module,
    total: Signal,
    grown: Value,
    *,
    adding: Value,
    closed: Value,
    result: Signal,
    pauses: bool,
) -> None:
    """Build an accumulator: ``total`` takes the value ``grown`` in each cycle of ``adding``.

    ``closed`` marks a sum's last term, and ``result`` has the sum a cycle later. If the caller
    ``pauses`` for a cycle after each sum, that needs no second register.
    """
    if pauses:
        m.d.comb += result.eq(total)
        clearing = delayed(m, closed, name="clearing", reset=True)
    else:
        m.d.sync += result.eq(grown)
        clearing = closed
    with m.If(clearing):
        m.d.sync += total.eq(0)
    with m.Elif(adding):
        m.d.sync += total.eq(grown)
